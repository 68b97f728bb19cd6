"""Which between estimator to blame, when `median` and `pairs` differ.

Noise in the clusters' centres biases `median`, by an amount that is known. `pairs` is free of that,
but fails when the centres are far from normal, or when size or dropout depends on the values. So
`median` is blamed only if noise explains the gap, and otherwise `pairs` is.

With s(r) = 2 sin(pi r / 6), a variable's latent ICC I, and h = sum W_i / k_i over all the clusters,
the centres have the reliability R = I / (I + h (1 - I)). As in the paper's equation 7,

    s(median) = s(between) sqrt(R_x R_y) + s(within) sqrt((1 - R_x)(1 - R_y)).

If each variable has its own rows, only those with both share noise: h = sum W_i k_xy / (k_x k_y)
in the second term's covariance.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import _notes as notes
from ..._notes import Note, Remedy, Undefined
from ..arrays import FloatArray, IntArray, Values, dots
from ..caching import cached
from ..data.basis import Basis
from ..data.groups import Groups
from ..data.ranks import Ranks
from ..data.sample import Sample
from ..engine.block import Block
from ..engine.estimator import LEAST_GAP, Check, Estimator, Findings, Gaps
from ..engine.influence import Estimate, clip, normal_of_spearman, spearman_of_normal
from ..engine.paired_rows import cluster_means, pair_icc
from ..engine.plan import sandwich_errors
from ..engine.scores import RankScores, standardised_ridits
from ..engine.variable import Variable
from ..extensions.adjusted_median import ADJUSTED_MEDIAN, effect_scores
from ..extensions.mixed.correlation import MIXED
from ..extensions.occasions import at_fixed_occasions, given_schedule, held_pair_scores
from ..extensions.pairs import PAIRS, pairs
from ..inference.sandwich import SuspectedBias
from .dropout import gaps_from_mixed

WEAK_ICC, MANY_ROWS = 0.25, 10
"""The ICC below which, and the mean cluster size from which, a note blames the bias of `median` on
a weak ICC and not on small clusters."""


class _Comparison(NamedTuple):
    """How `median` and `pairs` differ, in arrays with an entry for each pair of variables."""

    gap: FloatArray
    """Their absolute difference; 0 for a variable with itself."""
    explained: FloatArray
    """How much of the gap closes when the formula is solved for between, from `median`."""
    miss: FloatArray
    """How far the formula lands from `median`, when `pairs` is put in for between."""
    errors: FloatArray
    """The standard errors of `median` that `explained` must exceed. That is one, but up to two
    where the centres are so noisy that chance alone would often explain as much."""

    @classmethod
    def of(cls, xy: Block, median: FloatArray, by_pairs: Estimate) -> "_Comparison":
        """The comparison of these two estimates.

        The within correlation comes from the scores of `pairs`, so that it is free of any occasions
        which those are. It is their latent correlation on one row, less that across two.
        """
        apart = (by_pairs.value - median) * np.logical_not(xy.on_diagonal)
        cross, shared_icc = (part.value for part in by_pairs.parts)
        weights, (kx, ky, both) = xy.weighting("between").by_unit, xy.sizes
        of_x, of_y, share = (
            dots(weights, terms) for terms in (_over(1, kx), _over(1, ky), _over(both, kx * ky))
        )
        # With gaps, the variance between the shared clusters need not be 1 less the noise.
        x_icc, y_icc = (normal_of_spearman(icc.value) for icc in given_schedule(xy).iccs())
        x_noise, y_noise = (1 - normal_of_spearman(icc) for icc in xy.gather(_icc))
        scale = np.sqrt((x_icc + of_x * x_noise) * (y_icc + of_y * y_noise))
        same_row = np.nan_to_num(normal_of_spearman(xy.correlation(held_pair_scores).value))
        same_row *= np.sqrt((x_icc + x_noise) * (y_icc + y_noise))
        signal = shared_icc / scale
        noise = share * (same_row - cross) / scale
        solved = spearman_of_normal(clip((normal_of_spearman(median) - noise) / signal))
        expected = spearman_of_normal(clip(normal_of_spearman(by_pairs.value) * signal + noise))
        explained = np.minimum((solved - median) * np.sign(apart), np.abs(apart))
        by_chance = (1 / signal - 1) / np.sqrt(1 - share)  # its SD, in those standard errors
        gap = np.abs(apart)
        is_confounded = np.atleast_1d(np.logical_or(*xy.gather(_has_two_slopes)))
        return cls(
            gap,
            np.where(is_confounded, gap, explained),
            np.where(is_confounded, 0, np.abs(expected - median)),
            np.where(is_confounded, 1, np.clip(2 * by_chance, 1, 2)),
        )


def _over(count: Values, rows: FloatArray) -> FloatArray:
    return count / np.maximum(rows, 1)


def _icc(variable: Variable) -> float:
    return pair_icc(at_fixed_occasions(variable)).value


@cached
def _has_two_slopes(variable: Variable) -> bool:
    """Whether the variable has other slopes on the covariates between clusters than within them.

    `median` removes only those within, which can explain any gap. It has, if the covariates'
    cluster means explain over `LEAST_GAP` of the variance of the effects' ranks, beyond chance.
    """
    if not len(means := _covariate_means(variable.sample)):
        return False
    scores = effect_scores(variable).values
    explained = np.sum((means @ scores) ** 2) / scores.var()  # by chance, 1 for each direction
    return bool((explained - len(means)) / len(scores) > LEAST_GAP)


@cached
def _covariate_means(sample: Sample) -> FloatArray:
    """(p, n) an orthonormal basis of the cluster means of the covariates that vary within."""
    if not sample.n_cluster_covariates(sample.clusters):
        return np.empty((0, 0))
    columns = np.vstack([item.columns() for item in sample.covariates if not item.is_occasion])
    within = Basis.of(columns, sample.clusters)
    return Basis.of(within.means[within.kept], Groups.single(sample.clusters.count)).directions


def _check_median(xy: Block, median: Estimate, _: bool, *, has_schedule: bool) -> Findings:
    """Note that `median` is biased, where noise in the centres explains its gap from `pairs`.

    The part that is explained must exceed `LEAST_GAP` and the `errors` of the comparison.

    If an ICC is not positive, there is no `pairs` and the centres may be all noise. If `mixed`
    agrees with `median`, then dropout has biased `pairs`, and `median` is not blamed.

    The note advises `mixed`. But where the times imply a schedule that the call did not name, it
    advises `pairs`, which alone holds that fixed.
    """
    if has_schedule == (xy.sample.occasions is None):
        return
    own = np.atleast_1d(median.value)
    explained, errors = np.full((2, len(xy)), np.nan)
    for positions, part in PAIRS.parts(xy):
        try:
            by_pairs = part.cached(pairs)
        except Undefined as reason:
            if (why := reason.notes[0]).kind == notes.ICC_NOT_POSITIVE:
                bias = SuspectedBias(math.inf, notes.BIASED_UNLESS_COMPLETE(**dict(why.details)))
                yield from ((at, bias) for at in positions.tolist())
            continue
        comparison = _Comparison.of(part, own[positions], by_pairs)
        explained[positions] = comparison.explained
        errors[positions] = comparison.errors
    if len(blamed := np.flatnonzero(explained > LEAST_GAP)):
        blamed = blamed[~(gaps_from_mixed(xy.take(blamed), own[blamed]) <= LEAST_GAP)]
    if len(blamed):
        advised = notes.remedy(between="pairs" if has_schedule else "mixed")
        yield Gaps(blamed, (explained / errors)[blamed], partial(_cause_of_bias, xy, advised))


def _cause_of_bias(xy: Block, advised: Remedy, at: int) -> Note:
    both = xy.xs[xy.i[at]], xy.ys[xy.j[at]]
    if any(map(_has_two_slopes, both)):
        return notes.BIASED_BY_COVARIATES(remedy=advised)
    if all(item.sample.n_rows >= MANY_ROWS * item.sample.clusters.count for item in both):
        icc, name = min((_icc(item), item.name) for item in both)
        if icc < WEAK_ICC:
            return notes.BIASED_BY_WEAK_ICC(name=name, icc=icc, remedy=advised)
    return notes.BIASED_BY_SIZE(remedy=advised)


def _check_pairs(xy: Block, _: Estimate, __: bool) -> Findings:
    return [(at, _UNEXPLAINED) for at in _unexplained_gaps(xy)]


def _check_mixed(xy: Block, mixed: Estimate, _: bool) -> Findings:
    """Give `mixed` the note that `pairs` would get, where the two agree within `LEAST_GAP`.

    Where they differ, dropout or the clusters' own trends explain the gap of `pairs`.
    """
    if not len(places := _unexplained_gaps(xy)):
        return []
    gaps = np.abs(np.atleast_1d(mixed.value)[places] - PAIRS.values(xy.take(places)))
    return [(at, _UNEXPLAINED) for at in places[gaps <= LEAST_GAP]]


def _unexplained_gaps(xy: Block) -> IntArray:
    """The positions where `pairs` is far from `median`, and noise in the centres is not why.

    `median` takes two fits, so the clusters' mean ranks first stand in for it, with looser limits.
    """
    suspects = _unexplained(xy, _MEAN_RANKS, 0.5)
    if not len(suspects):
        return suspects
    return suspects[_unexplained(xy.take(suspects), ADJUSTED_MEDIAN, 1)]


def _unexplained(xy: Block, centres: Estimator, strictness: float) -> IntArray:
    """The positions where `pairs` is far from the correlation of the `centres`, unexplained.

    Both the gap and the formula's miss exceed `LEAST_GAP` and that estimate's standard error, and
    noise explains less than that. A `strictness` under 1 loosens each limit by that factor.
    """
    is_far = np.zeros(len(xy), dtype=bool)
    for positions, part in centres.parts(xy):
        with suppress(Undefined):
            median = np.atleast_1d(part.cached(centres.compute).value)
            gap, explained, miss, _ = _Comparison.of(part, median, part.cached(pairs))
            left = np.minimum(gap, miss)
            if len(far := np.flatnonzero(left > strictness * LEAST_GAP)):
                least = np.maximum(sandwich_errors(part.take(far), centres), LEAST_GAP)
                far = far[(left[far] > strictness * least) & (strictness * explained[far] <= least)]
                is_far[positions[far]] = True
    return np.flatnonzero(is_far)


@cached
def _mean_ridits(variable: Variable) -> RankScores:
    """The standardised ridits of the clusters' mean ranks, which need no model."""
    means = Ranks.of(cluster_means(at_fixed_occasions(variable)))
    reason = notes.CONSTANT_BETWEEN(name=variable.name)
    ridits = standardised_ridits(means, variable.sample.cluster_level, reason)
    return replace(ridits, level="between")


def _of_mean_ranks(xy: Block) -> Estimate:
    return xy.correlation(_mean_ridits)


_MEAN_RANKS = Estimator("between", "", _of_mean_ranks, scores=_mean_ridits, blockwise=True)
_UNEXPLAINED = SuspectedBias(math.inf, notes.PAIRS_UNEXPLAINED())
AGAINST_PAIRS = (
    Check(partial(_check_median, has_schedule=False), PAIRS.scores, quotes=MIXED),
    Check(partial(_check_median, has_schedule=True), needs_time=True, quotes=PAIRS),
)
AGAINST_MEDIAN = Check(
    _check_pairs, quotes=ADJUSTED_MEDIAN, yields_to=(*notes.DESIGN_UNNAMED, *notes.PAIRS_MISLEADS)
)
MIXED_AGAINST_MEDIAN = Check(_check_mixed, quotes=ADJUSTED_MEDIAN)
