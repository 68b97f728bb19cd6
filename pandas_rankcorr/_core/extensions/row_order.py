"""Notice occasions that the caller has not named, from each row's place in its cluster.

Long data come sorted by cluster and visit, or stacked by `melt`, so a row's place usually gives its
occasion away. The place decides notes alone, and never a number. No model is fitted for it: the
places' means are taken from the scores, to see whether the estimate would move.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from ... import _notes as notes
from ..._notes import Undefined
from ..arrays import BoolArray, FloatArray, dot
from ..caching import cached
from ..data.sample import Sample
from ..engine.block import Block, Scorer
from ..engine.estimator import Check, Findings, least_move
from ..engine.influence import Estimate, clip
from ..engine.members import Pairing, member_correlation
from ..engine.paired_rows import pair_scores
from ..engine.scores import RankScores
from ..engine.variable import Variable
from ..inference.sandwich import SuspectedBias

CHANCE = 0.002
"""The significance level of the test for a pattern in the order of a cluster's rows."""


def moves_between(xy: Block) -> BoolArray:
    """For which pairs of variables the between correlation changes on adjusting for row order.

    A row's position in its cluster stands in for a visit number that the analyst did not give.
    """
    return _moves(xy, pair_scores, _between_ratio)


def _moves(
    xy: Block, scorer: Scorer, correlate: Callable[[Block, Scorer], FloatArray]
) -> BoolArray:
    """Which pairs get a clearly different value from `correlate` after adjusting for row order.

    The adjustment subtracts the mean score at each position in the cluster: first, second and so
    on.
    """
    moved = np.zeros(len(xy), dtype=bool)
    x, y = xy.gather(_in_ridits)
    if not np.count_nonzero(x + y):
        return moved
    is_suspect = np.logical_or(*xy.gather(partial(_has_pattern, scorer=scorer)))
    is_sorted = np.logical_or(*xy.gather(_is_sort_key))
    suspects = np.flatnonzero(is_suspect & ~is_sorted & np.logical_not(xy.on_diagonal))
    held = partial(_without_pattern, scorer=scorer)
    for positions, part in xy.take(suspects).split(held) if len(suspects) else ():
        try:
            before, after = correlate(part, scorer), correlate(part, held)
        except Undefined:  # the place determines a variable, as it does the visit number
            continue
        is_near = np.abs(after - before) <= least_move(xy.sample)
        moved[suspects[positions]] = ~np.isnan(after) & ~is_near
    return moved


def _within_correlation(xy: Block, scorer: Scorer) -> FloatArray:
    return xy.correlation(scorer).value


def _between_ratio(xy: Block, scorer: Scorer) -> FloatArray:
    """A rough between correlation, c / sqrt(ICC_x ICC_y); NaN unless both ICCs are positive.

    c correlates x on one row of a cluster with y on another, in the ridits or residuals that
    `scorer` gives.
    """
    pairing = Pairing(xy.sample.clusters)

    def icc(variable: Variable) -> float:
        scores = scorer(variable)
        value = member_correlation(scores, scores, pairing).value
        return value if value > 0 else math.nan

    of_x, of_y = xy.gather(icc)
    return clip(xy.member_correlation(scorer, pairing).value / np.sqrt(of_x * of_y))


def _without_pattern(variable: Variable, scorer: Scorer) -> RankScores:
    scores = scorer(variable)
    rest = variable.sample.places.deviations(scores.values)
    return RankScores.of(rest, scores.weighting, None, notes.CONSTANT_HERE(name=variable.name))


def _has_pattern(variable: Variable, scorer: Scorer) -> bool:
    """Whether the variable depends on a row's position in its cluster, given any covariates."""
    if not _in_ridits(variable) or not variable.sample.covariates:
        return bool(_in_ridits(variable))
    try:
        return bool(_share_of_place(scorer(variable).values, variable.sample))
    except Undefined:
        return False


@cached
def _in_ridits(variable: Variable) -> float:
    if variable.sample.occasions is not None:  # they are named, and have notes of their own
        return 0.0
    try:
        return _share_of_place(variable.ridits().values, variable.sample)
    except Undefined:
        return 0.0


def _share_of_place(values: FloatArray, sample: Sample) -> float:
    """The share of the within-cluster variance that a row's position in its cluster explains.

    It is 0 unless an F test finds it significant. Only the largest clusters reach the last
    positions, and if they also vary most, that test is too ready. So a share that passes is tested
    again, with each position's sum scaled by the variance of the clusters that reach it.
    """
    clusters, places = sample.clusters, sample.places
    deviations = clusters.deviations(values)
    sums, total = places.sum(deviations), dot(deviations, deviations)
    of_places = places.count - 1
    left = sample.n_rows - clusters.count - of_places
    if not (of_places and left > 0 and total > 1e-12):
        return 0.0

    def is_significant(share: float) -> bool:
        return bool(special.betainc(left / 2, of_places / 2, max(1 - share, 0)) < CHANCE)

    share = dot(sums, sums / places.sizes) / total
    if not is_significant(share):
        return 0.0
    variances = places.sum(clusters.broadcast(clusters.mean(deviations**2)))
    varies = variances > 1e-12 * total
    scaled = dot(sums[varies], sums[varies] / variances[varies]) / sample.n_rows
    return share if is_significant(scaled) else 0.0


@cached
def _is_sort_key(variable: Variable) -> bool:
    """Whether the frame seems to be sorted by this variable, so that its order tells nothing.

    A weight that rises at every visit looks sorted too. But among k sorted draws, the place
    explains at most k / (k + 1) of the variance, so a share well above that is a pattern.
    """
    clusters = variable.sample.clusters
    order = clusters.members()[0]
    steps = np.diff(variable.ranks().codes[order])[np.diff(clusters.index[order]) == 0]
    if (steps > 0).any() == (steps < 0).any():
        return False
    typical_size = clusters.broadcast(clusters.sizes).mean()
    return 1 - _in_ridits(variable) > 0.5 / (typical_size + 1)


def check_order(scorer: Scorer | None = None) -> Check:
    """A check that adds a note if adjusting for rows' positions in a cluster moves an estimate.

    With a `scorer`, which gives a variable's residuals, the estimate is their within correlation.
    Without one it is the between correlation from pairs of rows.
    """
    moves = moves_between
    if scorer:
        moves = partial(_moves, scorer=scorer, correlate=_within_correlation)
    return Check(partial(_findings, moves), if_undefined=not scorer, yields_to=notes.TREND)


def _findings(moves: Callable[[Block], BoolArray], xy: Block, _: Estimate) -> Findings:
    bias = SuspectedBias(math.inf, notes.ORDER_PATTERN())
    return [(at, bias) for at in np.flatnonzero(moves(xy)).tolist()]
