"""Errors and intervals for a correlation estimated as a clipped quotient."""

import math

from scipy import optimize

from .estimate import clip, spearman_of_normal
from .result import Result


class Quotient:
    """Tests of numerator - q * denominator = 0, as Fieller's, with two refinements.

    Distances from the estimate are measured on Fisher's scale of `reliability * q`. With large
    clusters the estimate is skewed like any correlation; with small ones it is mostly noise,
    and hardly skewed at all.

    A raw quotient beyond 1 is judged against 1, the best value it could have come from, as in a
    likelihood ratio. So the interval never collapses or empties at the boundary.
    """

    def __init__(self, result: Result) -> None:
        assert result.covariance is not None
        numerator, self._denominator = result.parts
        (self._top, self._cross), (_, self._bottom) = result.covariance.tolist()
        self._value = clip(numerator / self._denominator)
        self._excess = abs(numerator / self._denominator - self._value)
        self._reliability, self._latent = min(result.reliability, 0.99), result.latent

    @property
    def std_error(self) -> float:
        """By the delta method, at the clipped quotient."""
        slope = 3 / math.pi / math.sqrt(1 - self._value**2 / 4) if self._latent else 1
        return slope * self._error_if(self._value)

    def statistic(self, q: float) -> float:
        """The size of the test statistic for the hypothesis that the quotient is q."""
        distance, shrink = abs(self._value - q), self._reliability
        if shrink:
            stretched = abs(math.atanh(shrink * self._value) - math.atanh(shrink * q))
            distance = stretched * (1 - (shrink * self._value) ** 2) / shrink
        return math.sqrt(distance * (distance + 2 * self._excess)) / max(self._error_if(q), 1e-20)

    def interval(self, critical: float) -> tuple[float, float]:
        low, high = self._limit(-1.0, critical), self._limit(1.0, critical)
        return (spearman_of_normal(low), spearman_of_normal(high)) if self._latent else (low, high)

    def _limit(self, end: float, critical: float) -> float:
        # Trying zero on the way makes the interval agree with the p-value, even where a weak
        # denominator makes the statistic fall again.
        accepted = self._value
        for stop in (0.0, end) if self._value * end < 0 else (end,):
            if self.statistic(stop) > critical:
                return optimize.brentq(lambda q: self.statistic(q) - critical, accepted, stop)
            accepted = stop
        return end

    def _error_if(self, q: float) -> float:
        variance = self._top - 2 * q * self._cross + q * q * self._bottom
        real = variance > 1e-13 * (self._top + self._bottom)
        return math.sqrt(variance) / self._denominator if real else 0.0
