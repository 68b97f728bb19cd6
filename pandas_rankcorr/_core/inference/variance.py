"""Inference on a variance that is estimated as a total less its noise, and may come out negative.

Its error grows with the variance itself, so it is judged on a scale where the error is constant.
The interval is that of Feldman and Cousins (1998) for a mean that cannot be negative. It is never
empty, and it leaves out zero exactly when the one-sided test rejects.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from ..arrays import FloatArray

N_QUANTILES = 32
"""The number of quantiles that stand for the plausible true variances. Averages over them are good
to about 1% of the spread."""


@dataclass(frozen=True)
class VarianceEstimate:
    """An estimate of the variance v among the clusters' true correlations, so 0 <= v <= 1.

    `noise` is the sampling variance of a cluster's observed correlation, and `noise_error` scales
    its uncertainty: the estimate's variance is proportional to (v + noise)² + noise_error².
    """

    value: float
    std_error: float
    dof: float
    noise: float
    noise_error: float

    def p_value(self) -> float:
        """The one-sided p-value for a true variance of zero."""
        return self._tail(self._distance(self.value))

    def cautious(self) -> "VarianceEstimate":
        """The same estimate, with its standard error raised to at least that of normal data."""
        normal = math.hypot(self.value + self.noise, self.noise_error) * math.sqrt(2 / self.dof)
        return replace(self, std_error=max(self.std_error, normal))

    def limits(self, conf_level: float) -> tuple[float, float]:
        """Confidence limits for the true variance. The upper one uses the `cautious` error.

        A sample that misses the tails has both too low a variance and too small an error.
        """
        return self._limits(conf_level)[0], self.cautious()._limits(conf_level)[1]

    def quantiles(self) -> FloatArray:
        """Equally likely values of the true variance, given that it is not negative."""
        found = self._distance(self.value)
        tails = (np.arange(N_QUANTILES) + 0.5) / N_QUANTILES * max(self._tail(-found), 1e-100)
        distances = found - special.stdtrit(self.dof, tails)
        return self._variance(distances.clip(0, self._distance(1)))

    def _limits(self, conf_level: float) -> tuple[float, float]:
        found = self._distance(self.value)
        alpha = 1 - conf_level
        top = self._distance(1)
        best = min(max(found, 0), top)

        def excess(true: float) -> float:
            return self._plausibility(true, found) - alpha

        low, high = 0.0, top
        if found > 0 and excess(0) < 0:
            low = optimize.brentq(excess, 0, best) if excess(best) > 0 else best
        if excess(top) < 0:
            high = optimize.brentq(excess, best, top) if excess(best) > 0 else best
        lower, upper = self._variance(np.array([low, high])).tolist()
        return lower if low else 0.0, upper

    def _plausibility(self, true: float, found: float) -> float:
        """The Feldman-Cousins p-value of a `true` value, given the estimate `found`.

        Both are in standard errors from zero. It is the chance of an estimate whose likelihood
        ratio speaks at least as strongly against `true`.
        """
        root = math.sqrt(max((found - true) ** 2 - min(found, 0) ** 2, 0))
        if root <= true:
            return 2 * self._tail(root)
        below = self._tail((true * true + root * root) / (2 * true)) if true else 0.0
        return self._tail(root) + below

    def _tail(self, distance: float) -> float:
        return float(special.stdtr(self.dof, -distance))

    def _distance(self, variance: float) -> float:
        """A variance's distance from zero in standard errors, on the variance-stabilised scale."""
        return (self._stabilised(variance) - self._stabilised(0)) / self._stabilised_error

    def _variance(self, distances: FloatArray) -> FloatArray:
        """The variances that lie these many standard errors from zero: `_distance` inverted."""
        stabilised = self._stabilised(0) + distances * self._stabilised_error
        return (self.noise_error * np.sinh(stabilised) - self.noise).clip(0, 1)

    def _stabilised(self, variance: float) -> float:
        return math.asinh((variance + self.noise) / self.noise_error)

    @property
    def _stabilised_error(self) -> float:
        return self.std_error / math.hypot(self.value + self.noise, self.noise_error)
