"""Errors and intervals for a correlation estimated as a clipped quotient."""

import math

from .estimate import clip, spearman_of_normal
from .result import Result

MAX_INFLATION = 1.5
"""Bounds Fieller's error, as a multiple of that at the estimate. Unbounded, a weak denominator
gave intervals three times as wide as the spread of the estimates, and no better coverage."""


class Quotient:
    """A value is rejected only if two tests reject it, since each fails where the other holds.

    Fieller's, of numerator - q * denominator = 0, allows for a noisy denominator. The other
    allows for the skew of a strong correlation: it takes the error at the estimate, and measures
    distance on Fisher's scale of the correlation that q implies for the clusters' means.

    A raw quotient beyond 1 is judged against 1, the best value it could have come from, as in a
    likelihood ratio. So the interval never collapses or empties at the boundary.
    """

    def __init__(self, result: Result) -> None:
        assert result.covariance is not None
        numerator, denominator = result.parts
        (top, cross), (_, bottom) = (result.covariance / denominator**2).tolist()
        self._value = value = clip(numerator / denominator)
        self._excess = abs(numerator / denominator - value)
        # Fieller's variance at value + d is variance + tilt * d + bend * d**2.
        variance = top - 2 * value * cross + value * value * bottom
        self._variance = variance if variance > 1e-13 * (top + bottom) else 0.0
        self._tilt, self._bend = 2 * (value * bottom - cross), bottom
        self._slope, self._latent = min(max(result.reliability, 1e-6), 0.9999), result.latent
        room = (1 - self._slope) * (1 - 1e-6)
        self._means = self._slope * value + min(max(result.offset, -room), room)
        self._stretch = self._slope / (1 - self._means**2)

    @property
    def std_error(self) -> float:
        """By the delta method, at the clipped quotient."""
        slope = 3 / math.pi / math.sqrt(1 - self._value**2 / 4) if self._latent else 1
        return slope * math.sqrt(self._variance)

    def interval(self, critical: float) -> tuple[float, float]:
        low, high = self._limit(-1, critical), self._limit(1, critical)
        return (spearman_of_normal(low), spearman_of_normal(high)) if self._latent else (low, high)

    def statistic(self) -> float:
        """The critical value at which the interval just reaches zero."""
        distance, side = abs(self._value), -math.copysign(1, self._value)
        variance, tilt, excess = self._variance, side * self._tilt, self._excess
        # Fieller's statistic may peak on the way, and the interval ends at its first rejection.
        peak = min(
            distance,
            _first_root(2 * self._bend * excess - tilt, -2 * variance, 2 * excess * variance),
        )
        fieller = self._squared(peak) / max(variance + tilt * peak + self._bend * peak**2, 1e-40)
        bounded = self._squared(distance) / (MAX_INFLATION**2 * variance)
        moved = math.atanh(self._means) - math.atanh(self._means - self._slope * self._value)
        stretched = self._squared(abs(moved) / self._stretch) / variance
        return math.sqrt(min(max(fieller, bounded), stretched))

    def _limit(self, side: int, critical: float) -> float:
        square, linear = critical**2, 2 * self._excess
        reach = square * self._variance
        fieller = _first_root(1 - square * self._bend, linear - square * side * self._tilt, reach)
        fieller = min(fieller, _first_root(1, linear, MAX_INFLATION**2 * reach))
        moved = math.atanh(self._means) + side * self._stretch * _first_root(1, linear, reach)
        stretched = abs(math.tanh(moved) - self._means) / self._slope
        return clip(self._value + side * max(fieller, stretched))

    def _squared(self, distance: float) -> float:
        """The squared distance from the raw quotient, less that of the estimate."""
        return distance * (distance + 2 * self._excess)


def _first_root(square: float, linear: float, level: float) -> float:
    """The least positive d at which square * d**2 + linear * d reaches a level of 0 or more."""
    discriminant = linear * linear + 4 * square * level
    if discriminant < 0 or (linear <= 0 and square <= 0):
        return math.inf
    root = math.sqrt(discriminant)
    return 2 * level / (linear + root) if linear > 0 else (root - linear) / (2 * square)
