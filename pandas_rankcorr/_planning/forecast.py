"""How an estimator's test and interval would behave with a given number of clusters."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special, stats

from .._core.arrays import FloatArray
from .._core.inference.scales import fisher_z, inverse_fisher_z

SURE = 30.0
"""A noncentrality beyond which the power is 1, and SciPy's noncentral t may fail."""


@dataclass(frozen=True)
class Forecast:
    """Of a correlation, which is tested on Fisher's scale."""

    centre: float
    """The value that the estimates approach."""
    error: float
    """The standard error times the root of the number of clusters."""
    effective: float
    """The effective number of clusters for each one drawn; under 1 if their sizes differ."""
    size: float
    """Of the test."""

    def power(self, count: int) -> float:
        if self.centre == 0:
            return self.size
        centre, error = self._on_fishers_scale(count)
        shift = min(max(centre * math.copysign(1, self.centre) / error, 0), SURE)
        with np.errstate(all="ignore"):  # older SciPy divides by zero on the way to a tail of 0
            tails = stats.nct.sf(self.critical(count), self.dof(count), [shift, -shift])
        return float(np.clip(np.nansum(tails), 0, 1))

    def width(self, count: int) -> float:
        centre, error = self._on_fishers_scale(count)
        margin = self.critical(count) * error
        return self._back(centre + margin) - self._back(centre - margin)

    def fewest_clusters(self, target: float, least: int, most: int) -> int | None:
        """None if even the `most` do not reach the target."""
        enough = least
        while self.power(enough) < target:
            if enough > most:
                return None
            enough *= 2
        counts = range(max(enough // 2, least), enough + 1)
        return counts[bisect_left(counts, target, key=self.power)]

    def dof(self, count: int) -> float:
        return self.effective * (count - 1)

    def critical(self, count: int) -> float:
        return -float(special.stdtrit(self.dof(count), self.size / 2))

    def _on_fishers_scale(self, count: int) -> tuple[float, float]:
        """The mean of the estimates, and their error."""
        return math.atanh(self.centre), self.error / math.sqrt(count - 1) / (1 - self.centre**2)

    def _back(self, transformed: float) -> float:
        return math.tanh(transformed)


class WithinForecast(Forecast):
    """Residuals are centred in each cluster, so centring them again costs no cluster."""

    def _on_fishers_scale(self, count: int) -> tuple[float, float]:
        return super()._on_fishers_scale(count + 1)


@dataclass(frozen=True)
class IccForecast(Forecast):
    """Fisher's scale is that for clusters of `members` rows, on which the estimate is biased."""

    members: float

    def _on_fishers_scale(self, count: int) -> tuple[float, float]:
        z, slope = fisher_z(self.centre, self.members)
        # Centring costs the means a degree of freedom, and the logarithm of a variance runs low.
        bias = (0.5 / (self.members - 1) - 1) / (self.effective * count)
        return z + bias, self.error / math.sqrt(count - 1) * slope

    def _back(self, transformed: float) -> float:
        return inverse_fisher_z(transformed, self.members)


@cache
def even_points(dimensions: int, count: int) -> FloatArray:
    """(dimensions, count) Sobol's points in the unit cube, each in the middle of its cell."""
    return stats.qmc.Sobol(dimensions, scramble=False).random(count).T + 0.5 / count
