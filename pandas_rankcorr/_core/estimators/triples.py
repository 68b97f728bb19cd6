"""The within correlation from triples of rows, with no model. This estimator is ours.

A probability-scale residual is the mean of sign(x - x') over other rows x' of the cluster. So the
residuals' covariance is the mean of sign(x_j - x_l) * sign(y_j - y_m) over distinct j, l and m.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray, dot
from ..data.groups import Groups
from ..data.ranks import Ranks
from ..inference.summary import Doubt
from ..influence import Estimate, Undefined, derived, geometric_mean
from ..scores import Scores, sparse_floor
from ..variable import Variable, once
from .base import ROUNDING, Bivariate, Doubts, Estimator
from .pairs import pair_icc

_TOO_WEAK = 'may be too weak, since few rows of different clusters overlap; see within="triples"'
WEAKENED = Doubt(math.inf, _TOO_WEAK, f"within-cluster correlations {_TOO_WEAK}")


class _Signs(NamedTuple):
    places: IntArray
    """(N,) codes in the order of cluster, then value."""
    sums: FloatArray
    """(N,) of sign(x_j - x_l) over the cluster's rows l."""
    ties: FloatArray
    """(n,) ordered pairs of equal rows."""
    scores: Scores
    variance: Estimate


def triples(xy: Bivariate) -> Estimate:
    x, y, clusters = _signs(xy.x), _signs(xy.y), xy.sample.clusters
    joint = Ranks.of(x.places * len(y.places) + y.places)
    untied = clusters.sizes * (clusters.sizes - 1.0) - x.ties - y.ties + _ties(joint, clusters)
    # The products of the sums include l = m, which is Kendall's sum over ordered pairs.
    kendall = untied - 4 * _inversions(y.places[joint.order], clusters.sizes)
    covariance = _mean_over_triples(xy.x, clusters.sum(x.sums * y.sums) - kendall)
    scale = geometric_mean(x.variance, y.variance)
    value = covariance.value / scale.value
    floor = sparse_floor(x.scores, y.scores, xy.sample.tripled_rows.sum_of_squares)
    estimate = derived(value, (1 / scale.value, covariance), (-value / scale.value, scale))
    return replace(estimate, least_variance=floor * (1 - min(value * value, 1)) ** 2)


@once
def _signs(variable: Variable) -> _Signs:
    variable.ridits()
    clusters, weighting = variable.sample.clusters, variable.sample.tripled_rows
    if not weighting.n_rows:
        raise Undefined("no cluster has three rows")
    ranks, below = ranks_within(variable)
    sizes, reason = clusters.spread(clusters.sizes), variable.no_variation("within")
    sums, ties = 2 * below - sizes, _ties(ranks, clusters)
    untied = clusters.sizes * (clusters.sizes - 1.0) - ties
    variance = _mean_over_triples(variable, clusters.sum(sums * sums) - untied)
    if variance.value < ROUNDING:
        raise Undefined(reason)
    return _Signs(
        ranks.codes, sums, ties, Scores.of(sums / sizes, weighting, None, reason), variance
    )


def ranks_within(variable: Variable) -> tuple[Ranks, FloatArray]:
    """Ranks by cluster and then value; and the smaller rows of its cluster, with half its ties."""
    overall, clusters = variable.ranks(), variable.sample.clusters
    ranks = Ranks.of(clusters.index * overall.n_levels + overall.codes)
    earlier = clusters.spread(clusters.sizes.cumsum() - clusters.sizes)
    return ranks, ranks.below(np.ones(len(earlier))) - earlier


def _ties(ranks: Ranks, clusters: Groups) -> FloatArray:
    return clusters.sum(np.bincount(ranks.codes).astype(float).take(ranks.codes) - 1)


def _mean_over_triples(variable: Variable, sums: FloatArray) -> Estimate:
    """From each cluster's sum over its ordered triples."""
    sample = variable.sample
    sizes, weights = sample.clusters.sizes * 1.0, sample.clusters.sum(sample.tripled_rows.rows)
    means = sums / np.maximum(sizes * (sizes - 1) * (sizes - 2), 1)
    value = dot(weights, means)
    return Estimate(value, lambda: sample.by_unit(weights * (means - value)))


def _inversions(codes: IntArray, sizes: IntArray) -> IntArray:
    """The pairs out of order in each run of these sizes, in time N log k. Codes rise run by run.

    It is a radix sort from the top bit. Within a run the places are 0 to k - 1, each once, so the
    rows that share the higher bits lie together from a known start.
    """
    at, starts = np.arange(len(codes)), sizes.cumsum() - sizes
    origins, places, counts = starts.repeat(sizes), np.empty_like(at), np.zeros_like(at)
    places[np.argsort(codes * len(codes) + at)] = at - origins
    for bit in reversed(range(math.ceil(math.log2(sizes.max())))):
        ones = places >> bit & 1
        before, first = ones.cumsum() - ones, origins + (places & -(2 << bit))
        before -= before[first]
        counts += before * (1 - ones)
        places[np.where(ones, first + (1 << bit) + before, at - before)] = places.copy()
    return np.add.reduceat(counts, starts)


def _challenge_all(xs: Sequence[Variable], ys: Sequence[Variable], fitted: FloatArray) -> Doubts:
    """The model's thresholds are fitted to the rows that overlap a cluster, about N sqrt(1 - ICC).

    In simulations their noise weakens its correlation r by about r over that count. That is held
    against the error (1 - r^2) / sqrt(N), which takes no triples to find.
    """
    overlap = np.minimum.outer(list(map(_within_share, xs)), list(map(_within_share, ys)))
    size, rows = np.abs(fitted), xs[0].sample.n_rows
    weakened = (size > (1 - size * size) * np.sqrt(rows * overlap)) & (size < 1 - ROUNDING)
    return np.where(weakened, np.inf, 0), lambda *_: WEAKENED


def _challenge(xy: Bivariate, fitted: Estimate) -> Doubt | None:
    gaps, _ = _challenge_all([xy.x], [xy.y], np.array([[fitted.value]]))
    return WEAKENED if gaps.item() else None


def _within_share(variable: Variable) -> float:
    try:
        return max(1 - pair_icc(variable).value, 0)
    except Undefined:
        return math.inf


TRIPLES = Estimator(
    "within",
    "triples",
    triples,
    rows=attrgetter("tripled_rows"),
    supports=("nested_in",),
    checks=("cpm",),
    challenge=_challenge,
    challenge_all=_challenge_all,
)
