"""The simpler estimators that `compare` shows beside the paper's.

Each is corr_w of x and y after the change in this table, so it has the weights of the paper's own
estimators. Section 2 defines the Pearson parameters rho, and section 7 estimates them.

    total    pearson     none: rho_t
    between  naive       ridits of the clusters' sample medians (sections 5 and 7)
    between  pearson     cluster means fitted by a random-effects model: rho_b
    within   empirical   ridits within each cluster, with no model (section 5)
    within   naive       ridits of the deviations from the sample medians (section 7)
    within   pearson     deviations from those fitted means: rho_w
    within   centred     deviations from the clusters' own means; not in the paper
"""

import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter

import numpy as np
from scipy import optimize

from ... import _notes as notes
from ..._notes import Note, Undefined
from ..arrays import EPSILON, FloatArray, IntArray, to_floats
from ..caching import cached
from ..data.groups import Groups
from ..data.ranks import Ranks
from ..data.weighting import Weighting
from ..engine.block import Block
from ..engine.estimator import Estimator, require_clusters
from ..engine.influence import Estimate
from ..engine.kendall import ranks_in_groups
from ..engine.scores import RankScores, standardised_ridits
from ..engine.variable import Variable

MAX_ENUMERATED = 12
"""The most clusters with two medians for which every choice of medians is enumerated."""


@cached
def _floats(variable: Variable) -> FloatArray:
    """The variable's values as finite floats; undefined for ordered categories."""
    variable.ridits()  # raises if the variable is constant
    numbers = variable.column.numbers
    if numbers is None:
        raise Undefined(notes.NO_SCALE(name=variable.name))
    if not np.isfinite(numbers).all():
        raise Undefined(notes.INFINITE_VALUES(name=variable.name))
    return to_floats(numbers)


def _numbers(variable: Variable) -> RankScores:
    """The standardised values x_ij themselves, whose correlation is Pearson's rho_t."""
    floats = _floats(variable)
    reason = notes.CONSTANT(name=variable.name)
    return RankScores.of(to_floats(floats - floats[0]), variable.sample.all_rows, None, reason)


@cached
def _middle_rows(variable: Variable) -> tuple[IntArray, IntArray]:
    """The rows that hold each cluster's lower and upper middle value: one row, if k_i is odd."""
    clusters, order = variable.sample.clusters, variable.ranks().order
    members, starts = Groups(clusters.index[order], clusters.sizes).members()
    rows = order[members]
    return rows[starts + (clusters.sizes - 1) // 2], rows[starts + clusters.sizes // 2]


def _sample_medians(variable: Variable) -> FloatArray:
    low, high = _middle_rows(variable)
    return (_floats(variable)[low] + _floats(variable)[high]) / 2


def _ranks_to_rounding(values: FloatArray, magnitudes: FloatArray) -> Ranks:
    """Ranks of sums or differences, in which values that differ only by rounding are tied.

    `magnitudes` is the size of each value's terms, which sets its rounding error.
    """
    order = np.argsort(values)
    noise = 2 * EPSILON * magnitudes[order]
    return Ranks.from_order(order, np.diff(values[order]) > noise[1:] + noise[:-1])


def _median_ridits(variable: Variable) -> RankScores:
    """Standardised ridits of the n sample medians, under the weights w_i. of the clusters."""
    variable.ridits()  # raises if the variable is constant
    weighting, reason = variable.sample.cluster_level, notes.CONSTANT_BETWEEN(name=variable.name)
    require_clusters(weighting.n_units)
    low, high = _middle_rows(variable)
    numbers = variable.column.numbers
    if numbers is None or not np.isfinite(numbers).all():
        codes = variable.ranks().codes
        return _expected_ridits(codes[low], codes[high], weighting, reason)
    magnitudes = np.abs(_floats(variable))
    ranks = _ranks_to_rounding(_sample_medians(variable), magnitudes[low] + magnitudes[high])
    return standardised_ridits(ranks, weighting, reason)


def _expected_ridits(
    low: IntArray, high: IntArray, weighting: Weighting, reason: Note
) -> RankScores:
    """Mean standardised ridits when a cluster has two medians, each with chance 1/2 (section 3).

    The paper then defines gamma_b as the mean correlation over all choices of medians, and we apply
    that rule to the sample medians of ordered categories. The choices for x and y are independent,
    so the mean correlation is the weighted product of these means, which are not standardised
    again. `low` and `high` are the ranks of each cluster's two medians. A choice that makes all the
    medians equal is skipped. Beyond `MAX_ENUMERATED` such clusters, each is split into two halves.
    """
    undecided = np.flatnonzero(low != high)
    if len(undecided) > MAX_ENUMERATED:
        both = np.concatenate([low, high])
        halves = Weighting(np.tile(weighting.rows / 2, 2), Groups.single(len(both)))
        outcomes = list(standardised_ridits(Ranks.of(both), halves, reason).values.reshape(2, -1))
    else:
        outcomes = []
        for coins in range(2 ** len(undecided)):
            heads = undecided[(coins >> np.arange(len(undecided))) % 2 == 1]
            medians = low.copy()
            medians[heads] = high[heads]
            if np.ptp(medians):
                outcomes.append(standardised_ridits(Ranks.of(medians), weighting, reason).values)
    if not outcomes:
        raise Undefined(reason)
    return RankScores(np.mean(outcomes, axis=0), weighting, 1.0, None)


def _deviation_ridits(variable: Variable) -> RankScores:
    """Standardised ridits, among all the rows, of x_ij minus its cluster's sample median."""
    floats, sample = _floats(variable), variable.sample
    medians = sample.clusters.broadcast(_sample_medians(variable))
    deviations = floats - medians
    magnitudes = np.where(deviations == 0, 0, np.abs(floats) + np.abs(medians))
    ranks = _ranks_to_rounding(deviations, magnitudes)
    return standardised_ridits(ranks, sample.all_rows, notes.CONSTANT_WITHIN(name=variable.name))


def _empirical_ridits(variable: Variable) -> RankScores:
    """Standardised F*_X|Z(x_ij) from each cluster's own rows, in the clusters of two or more."""
    ridits = ridits_within(variable)
    return RankScores.of(
        ridits, variable.sample.repeated_rows, None, notes.CONSTANT_WITHIN(name=variable.name)
    )


@cached
def _random_effects(variable: Variable) -> FloatArray:
    """Fitted cluster means U_i of the model x_ij = U_i + R_ij (equation 1), in standard units.

    They are the best linear unbiased predictions (section 7). We fit the two variances by REML.
    """
    values, clusters = _numbers(variable).values, variable.sample.clusters
    means, sizes = clusters.mean(values), clusters.sizes
    within = float(((values - clusters.broadcast(means)) ** 2).sum())
    if within < 1e-20 * len(values) or clusters.count == 1:
        return means

    def profile(log_ratio: float) -> tuple[float, FloatArray]:
        """Minus twice the restricted log-likelihood at a ratio of between to within variance."""
        inflation = 1 + sizes * math.exp(log_ratio)
        precision = sizes / inflation
        offsets = means - np.average(means, weights=precision)
        squares = within + precision @ offsets**2
        deviance = (len(values) - 1) * np.log(squares) + np.log(inflation).sum()
        return deviance + np.log(precision.sum()), means - offsets / inflation

    grid = np.arange(-24.0, 60.0)
    best = grid[np.argmin([profile(point)[0] for point in grid])]
    if profile(-math.inf)[0] <= profile(best)[0] + 1e-9:
        return profile(-math.inf)[1]
    found = optimize.minimize_scalar(
        lambda point: profile(point)[0], bounds=(best - 1, best + 1), options={"xatol": 1e-9}
    )
    return profile(found.x)[1]


def _fitted_means(variable: Variable) -> RankScores:
    """The standardised fitted means U_i, whose correlation estimates rho_b."""
    means, weighting = _random_effects(variable), variable.sample.cluster_level
    require_clusters(weighting.n_units)
    reason = notes.NO_RANDOM_EFFECTS(name=variable.name)
    return RankScores.of(means, weighting, None, reason)


def _mean_deviations(variable: Variable) -> RankScores:
    """The standardised deviations R_ij = x_ij - U_i, whose correlation estimates rho_w."""
    sample = variable.sample
    deviations = _numbers(variable).values - sample.clusters.broadcast(_random_effects(variable))
    return RankScores.of(
        deviations, sample.all_rows, None, notes.CONSTANT_WITHIN(name=variable.name)
    )


def _centred(variable: Variable) -> RankScores:
    """Standardised deviations from the clusters' own means: the repeated-measures correlation."""
    sample, values = variable.sample, _numbers(variable).values
    means = sample.clusters.sum(sample.all_rows.rows * values) / sample.all_rows.by_unit
    deviations = values - sample.clusters.broadcast(means)
    return RankScores.of(
        deviations, sample.repeated_rows, None, notes.CONSTANT_WITHIN(name=variable.name)
    )


def _of(
    level: str, method: str, scores: Callable[[Variable], RankScores], rows: str = "all_rows"
) -> Estimator:
    """Declare the estimator that correlates these `scores`, over the `rows` of the sample."""
    return Estimator(level, method, partial(_correlation, scores), attrgetter(rows))


def _correlation(scores: Callable[[Variable], RankScores], xy: Block) -> Estimate:
    return xy.correlation(scores)


COMPARATORS = (
    _of("total", "pearson", _numbers),
    _of("between", "naive", _median_ridits),
    _of("between", "pearson", _fitted_means),
    _of("within", "empirical", _empirical_ridits, "repeated_rows"),
    _of("within", "naive", _deviation_ridits),
    _of("within", "pearson", _mean_deviations),
    _of("within", "centred", _centred, "repeated_rows"),
)


def ridits_within(variable: Variable) -> FloatArray:
    """Each row's ridit in its own cluster: the share of its rows below, plus half the ties."""
    clusters = variable.sample.clusters
    sums = ranks_in_groups(variable.ranks().codes, clusters)[1]
    return (1 + sums / clusters.broadcast(clusters.sizes)) / 2
