"""The between correlation from x on one row of a cluster and y on another.

Two different rows share no row-level noise. This estimator is ours, not the paper's.
"""

from functools import partial
from operator import attrgetter

import numpy as np

from ... import _notes as notes
from ..._notes import Note, Undefined
from ..arrays import FloatArray
from ..caching import cached
from ..engine.block import Block
from ..engine.estimator import (
    LEAST_GAP,
    ROUNDING,
    Check,
    Estimator,
    Findings,
    Gaps,
    require_clusters,
)
from ..engine.influence import Estimate, latent
from ..engine.members import Pairing
from ..engine.paired_rows import pair_icc, pair_scores
from ..engine.points import Points, centre_points, mean_points
from ..engine.ratio import between_ratio
from ..engine.scores import RankScores
from ..engine.variable import Variable
from ..inference.sandwich import SuspectedBias
from .occasions import at_fixed_occasions
from .row_order import moves_between

WEAK_ICC, MANY_ROWS = 0.25, 10
"""The ICC below which, and the mean cluster size from which, a note blames the bias of `median` on
a weak ICC and not on small clusters."""


def pairs(xy: Block) -> Estimate:
    """The between correlation from pairs of rows, adjusted for any visits that clusters share."""
    return exchangeable_pairs(xy if xy.sample.occasions is None else xy.on(at_fixed_occasions))


def exchangeable_pairs(xy: Block) -> Estimate:
    """The correlation across two rows of a cluster, over the geometric mean of the rank ICCs.

    With c the rank correlation of x on one row with y on another, and s(r) = 2 sin(pi r / 6),

        rho = s(c) / sqrt(s(ICC_x) s(ICC_y)),

    which is clipped to [-1, 1] and taken back to Spearman's scale.
    """
    cross = xy.member_correlation(_clustered_scores, Pairing(xy.sample.clusters))
    return between_ratio(xy, latent(cross), [latent(icc) for icc in xy.estimates(pair_icc)])


def _scores(variable: Variable) -> RankScores:
    return _clustered_scores(at_fixed_occasions(variable))


@cached
def _clustered_scores(variable: Variable) -> RankScores:
    """The variable's ridits or residuals for `pairs`; it raises unless their ICC is positive."""
    sample, scores = variable.sample, pair_scores(variable)
    require_clusters(sample.repeated_rows.n_units - sample.n_cluster_covariates(sample.clusters))
    if pair_icc(variable).value < ROUNDING:
        raise Undefined(notes.ICC_NOT_POSITIVE(name=variable.name))
    return scores


def _check_median(xy: Block, median: Estimate) -> Findings:
    """Flag a likely bias in the between="median" estimate where between="pairs" is far from it.

    `median` correlates the fitted cluster effects, whose noise pulls it toward the within
    correlation. `pairs` correlates x and y on different rows, which share no such noise.
    """
    values, is_misled = np.full(len(xy), np.nan), moves_between(xy)
    unchecked = notes.ORDER_HIDES_BIAS()
    for positions, part in xy.split(_scores):
        try:
            values[positions] = part.cached(pairs).value
        except Undefined as reason:
            why = reason.notes[0]
            if why.kind == notes.ICC_NOT_POSITIVE:
                bias = SuspectedBias(np.inf, notes.BIASED_UNLESS_COMPLETE(**dict(why.details)))
                yield from ((at, bias) for at in positions.tolist() if not is_misled[at])
    yield from ((at, SuspectedBias(np.inf, unchecked)) for at in is_misled.nonzero()[0].tolist())
    gaps = np.abs(values - median.value)
    apart = ((gaps > LEAST_GAP) & ~is_misled & np.logical_not(xy.on_diagonal)).nonzero()[0]
    if len(apart):
        yield Gaps(apart, gaps[apart], partial(_cause_of_bias, xy, values))


def _cause_of_bias(xy: Block, by_pairs: FloatArray, at: int) -> Note:
    sample, value = xy.sample, float(by_pairs[at])
    if sample.covariates:
        return notes.BIASED_BY_COVARIATES(figure=value)
    size = sample.n_rows / sample.clusters.count
    if size >= MANY_ROWS:
        pair = xy.xs[xy.i[at]], xy.ys[xy.j[at]]
        icc, name = min((pair_icc(at_fixed_occasions(item)).value, item.name) for item in pair)
        if icc < WEAK_ICC:
            return notes.BIASED_BY_WEAK_ICC(name=name, icc=icc, figure=value)
    return notes.BIASED_BY_SIZE(figure=value)


def cluster_points(variable: Variable) -> Points:
    """Each cluster's plot coordinate: its effect's ridit, or with covariates its mean residual."""
    sample, weighting = variable.sample, variable.sample.repeated_rows
    if not sample.covariates:
        return centre_points(variable, weighting)
    scores = pair_scores(variable).values
    return mean_points(scores, weighting, sample.clusters, "cluster's mean rank (SD)")


def _points(variable: Variable) -> Points:
    return cluster_points(at_fixed_occasions(variable))


PAIRS = Estimator(
    "between",
    "pairs",
    pairs,
    rows=attrgetter("repeated_rows"),
    scores=_scores,
    blockwise=True,
    supports=("covariates", "occasion"),
    as_alternative=notes.BETWEEN_DIFFERS,
    is_ratio=True,
    fixes_occasions=True,
    points=_points,
    description="the rank correlation of x on one row of a cluster with y on another, divided "
    "by the geometric mean of the two rank ICCs on the latent normal scale",
)
AGAINST_PAIRS = Check(_check_median, _scores, quotes=PAIRS)
