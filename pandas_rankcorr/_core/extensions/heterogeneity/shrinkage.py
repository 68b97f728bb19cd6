"""Each cluster's own correlation, shrunk toward the mean of all. This estimator is ours."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...arrays import FloatArray, IntArray
from ...engine.estimator import ROUNDING
from ...engine.variable import Variable
from .spread import Heterogeneity, Population, describe_clusters, mean_weights, summary


@dataclass(frozen=True)
class PerCluster:
    """Each cluster's observed and shrunken correlation, with its interval. Every array is (n,)."""

    member_rows: IntArray
    """The number of one row from each cluster, by which its label is found."""
    n_obs: IntArray
    observed: FloatArray
    estimate: FloatArray
    std_error: FloatArray
    conf_low: FloatArray
    conf_high: FloatArray
    notes: np.ndarray
    """Each cluster's tuple of notes."""
    overall: Heterogeneity


def per_cluster(x: Variable, y: Variable, conf_level: float = 0.95) -> PerCluster:
    sample = x.sample
    clusters = describe_clusters(x, y)
    used = clusters.used
    population = clusters.population
    estimate, std_error, low, high = np.full((4, len(used)), np.nan)
    if population is not None:
        estimate[used], errors = _shrunk(clusters.observed[used], clusters.sizes[used], population)
        if population.has_error:
            std_error[used] = errors
            low, high = _limits(estimate, std_error, population.variance.dof, conf_level)
    return PerCluster(
        sample.clusters.pick(np.arange(sample.n_rows)),
        clusters.sizes,
        clusters.observed,
        estimate,
        std_error,
        low,
        high,
        np.fromiter(((why,) if why else clusters.notes for why in clusters.reasons), object),
        summary(clusters, sample.dropped, conf_level),
    )


def _shrunk(
    observed: FloatArray, sizes: IntArray, population: Population
) -> tuple[FloatArray, FloatArray]:
    """Each cluster's correlation shrunk toward the mean by its reliability, and its error.

    Both are averaged over the plausible variances of the true correlations. At the estimated
    variance alone, an estimate of zero would declare all the clusters the same.
    """
    noise = population.noise
    squared_weights = mean_weights(sizes) ** 2
    variances = np.array([max(population.variance.value, 0)])
    if population.has_error:
        variances = population.variance.quantiles()
    reliability, square, squared_error = np.zeros((3, len(sizes)))
    for variance in variances:
        own = variance / (variance + noise)
        of_mean = (squared_weights * (variance + noise)).sum()
        reliability += own / len(variances)
        square += own * own / len(variances)
        squared_error += (own * noise + (1 - own) ** 2 * of_mean) / len(variances)
    deviations = observed - population.mean
    squared_error += (square - reliability * reliability) * deviations * deviations
    return population.mean + reliability * deviations, np.sqrt(squared_error)


def _limits(
    estimate: FloatArray, std_error: FloatArray, dof: float, conf_level: float
) -> tuple[FloatArray, FloatArray]:
    """Confidence limits for correlations, from a t interval on Fisher's z scale.

    The error of z is std_error / (1 - r²). That divisor is kept at 2 * std_error or more, about its
    value one standard error from ±1, so that the error of z stays finite.
    """
    centre = np.arctanh(estimate.clip(ROUNDING - 1, 1 - ROUNDING))
    slope = 1 / np.maximum(1 - estimate * estimate, 2 * std_error)
    margin = special.stdtrit(dof, (1 + conf_level) / 2) * std_error * slope
    return np.tanh(centre - margin), np.tanh(centre + margin)
