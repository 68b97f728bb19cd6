"""The within correlation from triples of rows, with no model. This estimator is ours.

A probability-scale residual is the mean of sign(x - x') over other rows x' of the cluster. So the
residuals' covariance is the mean of sign(x_j - x_l) * sign(y_j - y_m) over distinct j, l and m.
"""

from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ... import _notes as notes
from ..._notes import Undefined
from ..arrays import FloatArray, IntArray, dot
from ..caching import cached
from ..engine.block import Bivariate
from ..engine.estimator import ROUNDING, Estimator
from ..engine.influence import Estimate, geometric_mean, quotient
from ..engine.kendall import concordance, ranks_in_groups, untied_pairs
from ..engine.points import Points, row_points
from ..engine.scores import RankScores, sparse_floor
from ..engine.variable import Variable
from ..published.comparators import ridits_within


class _Signs(NamedTuple):
    """One variable's within-cluster ranks, as sums of signs, and its residuals' variance."""

    places: IntArray
    """(N,) the rows' rank codes, ordered by cluster and then by value."""
    sums: FloatArray
    """(N,) each row j's sum of sign(x_j - x_l) over the rows l of its cluster."""
    untied: FloatArray
    """(n,) each cluster's number of ordered pairs of rows with unequal values."""
    scores: RankScores
    variance: Estimate


def triples(xy: Bivariate) -> Estimate:
    """The within correlation without a model: m(x, y) / sqrt(m(x, x) m(y, y)).

    m(x, y) is the mean of sign(x_j - x_l) * sign(y_j - y_m) over distinct rows of a cluster.
    """
    x, y, clusters = _signs(xy.x), _signs(xy.y), xy.sample.clusters
    # The products of the sums include l = m, which is Kendall's sum over ordered pairs.
    kendall = concordance(x.places, y.places, x.untied + y.untied, clusters)
    covariance = _mean_over_triples(xy.x, clusters.sum(x.sums * y.sums) - kendall)
    estimate = quotient(covariance, geometric_mean(x.variance, y.variance))
    rarity = x.scores.kurtosis * y.scores.kurtosis
    floor = sparse_floor(rarity, xy.sample.tripled_rows.sum_of_squares, estimate.value)
    return replace(estimate, least_variance=floor)


def _scores(variable: Variable) -> RankScores:
    return _signs(variable).scores


@cached
def _signs(variable: Variable) -> _Signs:
    variable.ridits()
    clusters, weighting = variable.sample.clusters, variable.sample.tripled_rows
    if not weighting.n_rows:
        raise Undefined(notes.NO_TRIPLES())
    ranks, sums = ranks_in_groups(variable.ranks().codes, clusters)
    sizes, reason = clusters.broadcast(clusters.sizes), notes.CONSTANT_WITHIN(name=variable.name)
    untied = untied_pairs(ranks.codes, clusters)
    variance = _mean_over_triples(variable, clusters.sum(sums * sums) - untied)
    if variance.value < ROUNDING:
        raise Undefined(reason)
    return _Signs(
        ranks.codes, sums, untied, RankScores.of(sums / sizes, weighting, None, reason), variance
    )


def _mean_over_triples(variable: Variable, sums: FloatArray) -> Estimate:
    """The weighted mean over clusters of each one's mean over its triples, given their `sums`."""
    sample = variable.sample
    sizes, weights = sample.clusters.sizes * 1.0, sample.clusters.sum(sample.tripled_rows.rows)
    means = sums / np.maximum(sizes * (sizes - 1) * (sizes - 2), 1)
    value = dot(weights, means)
    return Estimate(value, lambda: sample.by_unit(weights * (means - value)))


def _points(variable: Variable) -> Points:
    sample = variable.sample
    return row_points(2 * ridits_within(variable) - 1, sample.tripled_rows, sample.clusters)


TRIPLES = Estimator(
    "within",
    "triples",
    triples,
    rows=attrgetter("tripled_rows"),
    scores=_scores,
    supports=("nested_in",),
    as_alternative=notes.WITHIN_DIFFERS,
    points=_points,
    is_corrected=True,
    description="estimated without a model, from the signs of differences among triples of rows",
)
