"""How much the clusters' true correlations differ. This estimator is ours.

Two halves of a cluster share its true correlation but no noise. So the variance of the true
correlations is the covariance, over clusters, of the two halves' correlations.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .... import _notes as notes
from ...._notes import Kind, Note, Notes, Undefined, join_notes
from ...arrays import BoolArray, FloatArray, IntArray
from ...data.groups import Groups
from ...engine.estimator import LEAST_GAP, MIN_CLUSTERS, ROUNDING
from ...engine.influence import clip
from ...engine.variable import Variable
from ...inference.normal_theory import FEW_CLUSTERS
from ...inference.variance import VarianceEstimate
from .cluster_correlations import Positions, correlations, is_adjusted, positions
from .halves import LEAST_ROWS, Halves, halves

TYPICAL_SD = 0.2
"""The SD of the true correlations at which the clusters' weights are optimal. It is fixed, because
weights from the data would bias the result."""
CLEAR_GAP = 3
"""The standard errors by which whole series and their halves must differ in correlation for a note
on a trend."""
OPPOSED_P = 0.975
"""The p-value above which the halves' covariance is clearly negative, as no true variance is."""
MOST_CHANCE_SD = 0.25
"""The SD that noise alone may produce, at one standard error, before a note says that the clusters
have too few rows."""


@dataclass(frozen=True)
class Population:
    """The estimated mean and variance of the clusters' true correlations."""

    mean: float
    variance: VarianceEstimate
    noise: FloatArray
    """(n,) the sampling variance of each observed correlation."""
    notes: Notes

    @property
    def has_error(self) -> bool:
        return self.variance.std_error > ROUNDING


@dataclass(frozen=True)
class Clusters:
    """Each cluster's observed correlation, in (n,) arrays, and the estimated population of them."""

    sizes: IntArray
    observed: FloatArray
    reasons: np.ndarray
    """The note on why each cluster has no observed correlation, or None if it has one."""
    population: Population | None = None
    """The mean and variance of the true correlations; None if they cannot be estimated."""
    notes: Notes = ()
    """The notes on the population's estimate, or the reason that there is none."""

    @property
    def used(self) -> BoolArray:
        return ~np.isnan(self.observed)


@dataclass(frozen=True)
class Heterogeneity:
    n_obs: int
    n_clusters: int
    notes: Notes
    mean: float = math.nan
    estimate: float = math.nan
    std_error: float = math.nan
    conf_low: float = math.nan
    conf_high: float = math.nan
    p_value: float = math.nan
    reliability: float = math.nan


def heterogeneity(x: Variable, y: Variable, conf_level: float = 0.95) -> Heterogeneity:
    return summary(describe_clusters(x, y), x.sample.dropped, conf_level)


def summary(clusters: Clusters, dropped: Notes, conf_level: float) -> Heterogeneity:
    used = clusters.used
    population = clusters.population
    found = Heterogeneity(
        int(clusters.sizes[used].sum()), int(used.sum()), clusters.notes + dropped
    )
    if population is None:
        return found
    variance = min(max(population.variance.value, 0), 1)
    found = replace(
        found,
        notes=join_notes(found.notes, _left_out(clusters)),
        mean=population.mean,
        estimate=math.sqrt(variance),
        reliability=variance / (variance + float(population.noise.mean())),
    )
    if not population.has_error:
        return found
    low, high = population.variance.limits(conf_level)
    return replace(
        found,
        # The delta method's error is infinite at zero. This one agrees with it away from there.
        std_error=float(np.sqrt(population.variance.quantiles()).std()),
        conf_low=math.sqrt(low),
        conf_high=math.sqrt(high),
        p_value=population.variance.p_value(),
    )


def describe_clusters(x: Variable, y: Variable) -> Clusters:
    sample = x.sample
    sizes = sample.clusters.sizes
    try:
        placed = positions(x, y)
    except Undefined as reason:
        reasons = np.full(len(sizes), reason.notes[0], dtype=object)
        return Clusters(sizes, np.full(len(sizes), np.nan), reasons, notes=reason.notes)
    reasons = _reasons(x, y, placed)
    whole = correlations(*placed, sample.clusters)
    used = ~reasons.astype(bool)
    found = Clusters(sizes, np.where(used, whole.observed, np.nan), reasons)
    if not used.any():
        return replace(found, notes=tuple(sorted(set(reasons), key=repr)))

    rows = np.flatnonzero(sample.clusters.broadcast(used))
    times = None if sample.times is None else sample.times[rows]
    kept = Groups.of(sample.clusters.index[rows])
    split = halves(placed[0].take(rows), placed[1].take(rows), kept, times)
    if split.usable.sum(axis=1).max() < MIN_CLUSTERS:
        return replace(
            found, notes=(notes.FEW_HALVED_CLUSTERS(clusters=MIN_CLUSTERS, rows=LEAST_ROWS // 2),)
        )
    population = _population(whole.observed[used], whole.unbiased[used], sizes[used], split)
    said: list[Note | Notes | None] = [population.notes]
    said.append(_too_short(population, whole.observed[used]))
    if times is not None:
        kind = notes.HALVES_DIFFER if sample.may_trend else notes.HALVES_DIFFER_DETRENDED
        said.append(_trend(whole.unbiased[used], sizes[used], split, kind))
        if population.has_error and population.variance.p_value() > OPPOSED_P:
            said.append(notes.HALVES_OPPOSED())
    if is_adjusted(sample):
        said += [x.cluster_residuals().notes, y.cluster_residuals().notes, sample.skewed]
    return replace(found, population=population, notes=join_notes(*said))


def mean_weights(sizes: IntArray) -> FloatArray:
    """The clusters' weights in the mean correlation, by inverse variance. They sum to 1.

    A cluster of k rows has the variance `TYPICAL_SD`² + 1 / (k - 3): an assumed variance of the
    true correlations, plus sampling noise. Their estimated variance uses the squared weights.
    """
    weights = 1 / (TYPICAL_SD**2 + 1 / (sizes - 3))
    return weights / weights.sum()


def _population(
    observed: FloatArray, unbiased: FloatArray, sizes: IntArray, split: Halves
) -> Population:
    weights = mean_weights(sizes)
    mean = clip(float(np.average(unbiased, weights=weights)))
    variance = covariance_of_halves(split, weights * weights)
    found: Notes = ()
    if variance.std_error <= ROUNDING:
        found = (notes.NO_INFLUENCE(),)
    elif split.usable.any(axis=0).sum() < FEW_CLUSTERS:
        found = (notes.ROUGH_SPREAD(clusters=FEW_CLUSTERS),)
    return Population(mean, variance, _noise(observed, sizes, mean, variance.value), found)


def covariance_of_halves(split: Halves, weights: FloatArray) -> VarianceEstimate:
    """The variance of the true correlations, as the covariance of the two halves' correlations.

    It is pooled over the splits, and a cluster counts in those where both its halves vary. Each
    half meets that condition on its own, so the two stay independent.
    """
    kept = split.usable.sum(axis=1) >= MIN_CLUSTERS
    weights = (split.usable * weights)[kept]
    shares = weights / weights.sum(axis=1, keepdims=True)
    first, second = (np.nan_to_num(half[kept]) for half in (split.first, split.second))
    first, second = (half - (shares * half).sum(axis=1, keepdims=True) for half in (first, second))

    mass = (weights * (1 - shares)).sum(axis=0)  # less what centring takes, as in n - 1
    products = (weights * first * second).sum(axis=0)
    value = float(products.sum() / mass.sum())
    noise = max(float((weights * (first - second) ** 2).sum() / mass.sum()) / 4, ROUNDING)

    mass_shares = mass / mass.sum()
    influence = (products - value * mass) / mass.sum() / (1 - mass_shares)
    count = np.count_nonzero(mass)
    std_error = math.sqrt((count - 1) / count * (influence * influence).sum())
    dof = float(1 / (mass_shares * mass_shares).sum()) - 1
    value = 0.0 if abs(value) < ROUNDING else value
    found = VarianceEstimate(value, std_error, dof, noise, noise / math.sqrt(len(weights)))
    # The products of a single split have long tails, which make their sandwich unsteady.
    return found.cautious() if len(weights) == 1 and std_error > ROUNDING else found


def _noise(observed: FloatArray, sizes: IntArray, mean: float, variance: float) -> FloatArray:
    """The sampling variance of each cluster's observed correlation.

    `mean` and `variance` are those of the true correlations. For k independent rows it is about
    (1 - r²)² / (k - 1), at a first guess r of the true correlation. Ties and serial correlation add
    to it, so it is scaled up to the observed correlations' variance less `variance`.
    """
    weights = mean_weights(sizes) ** 2
    total = float(np.cov(observed, aweights=weights))
    reliability = min(max(variance, 0) / max(total, ROUNDING), 1)
    guess = mean + reliability * (observed - mean)
    # Even a perfect agreement of k ranks leaves some doubt.
    independent = (1 - guess * guess * (1 - 1 / sizes)) ** 2 / (sizes - 1)
    return independent * max((total - variance) / np.average(independent, weights=weights), 1)


def _too_short(population: Population, observed: FloatArray) -> Note | None:
    """A note if the halves' correlations are so noisy that the estimated SD says little.

    Either the standard error of the variance, were the true one zero, exceeds `MOST_CHANCE_SD`².
    Or the estimate is clearly above the SD of the `observed` correlations, which includes noise.
    """
    if not population.has_error:
        return None
    variance = population.variance
    error_at_zero = math.hypot(variance.noise, variance.noise_error) * math.sqrt(2 / variance.dof)
    observed_sd = float(observed.std(ddof=1))
    if error_at_zero > MOST_CHANCE_SD**2 or variance.value > (observed_sd + LEAST_GAP) ** 2:
        return notes.TOO_SHORT_FOR_SPREAD(observed=observed_sd)
    return None


def _trend(whole: FloatArray, sizes: IntArray, split: Halves, kind: Kind) -> Note | None:
    """A note if whole series correlate differently from their halves, which suggests a trend.

    `whole` has each cluster's correlation over all its rows, and `kind` is the note's template. A
    trend adds more to the correlation of a whole series than to those of its halves.
    """
    usable = split.usable[0]
    weights = mean_weights(sizes[usable])
    parts = (split.first[0, usable] + split.second[0, usable]) / 2
    gaps = whole[usable] - parts
    gap = np.average(gaps, weights=weights)
    error = math.sqrt(np.cov(gaps, aweights=weights) * (weights * weights).sum())
    if abs(gap) > max(LEAST_GAP, CLEAR_GAP * error):
        return kind(mean=np.average(parts, weights=weights))
    return None


def _reasons(x: Variable, y: Variable, placed: tuple[Positions, Positions]) -> np.ndarray:
    clusters = x.sample.clusters
    reasons = np.full(clusters.count, None, dtype=object)
    for variable, own in zip((y, x), reversed(placed), strict=True):
        reasons[~own.varies(clusters)] = notes.CONSTANT_IN_CLUSTER(name=variable.name)
    reasons[clusters.sizes < LEAST_ROWS] = notes.TOO_SMALL_TO_HALVE(rows=LEAST_ROWS)
    return reasons


def _left_out(clusters: Clusters) -> Note | None:
    count = int((~clusters.used).sum())
    return (
        notes.CLUSTERS_LEFT_OUT(count=count, total=len(clusters.sizes), rows=LEAST_ROWS)
        if count
        else None
    )
