"""The scales on which intervals are built. Each is a `Sampling`."""

import math
from dataclasses import dataclass

from ..arrays import FloatArray
from ..influence import clip, spearman_of_normal

MAX_INFLATION = 1.5
"""Bounds Fieller's error, as a multiple of that at the estimate. Unbounded, a weak denominator
gave intervals three times as wide as the spread of the estimates, and no better coverage."""


@dataclass
class Plain:
    value: float
    std_error: float

    def limits(self, critical: float) -> tuple[float, float]:
        return self.value - critical * self.std_error, self.value + critical * self.std_error

    def statistic(self) -> float:
        return self.value / self.std_error


class Fisher:
    """log((1 + (k - 1) r) / (1 - r)) / 2: for an ICC of k members, or with 2 for a correlation."""

    def __init__(
        self, parts: tuple[float, ...], covariance: FloatArray, members: float = 2
    ) -> None:
        self._value, self.std_error = value, error = clip(parts[0]), math.sqrt(covariance[0, 0])
        # With unequal sizes, an ICC can fall below -1 / (k - 1).
        self._others = others = min(members - 1, max(1, -0.9 / value)) if value < 0 else members - 1
        self._centre, self._spread = value, error
        if abs(value) < 1:
            self._centre = (math.log1p(others * value) - math.log1p(-value)) / 2
            self._spread = error * (others + 1) / (2 * (1 + others * value) * (1 - value))

    def limits(self, critical: float) -> tuple[float, float]:
        ends = [self._centre + side * critical * self._spread for side in (-1, 1)]
        if abs(self._value) < 1:
            ends = [2 * end / (1 + end + self._others * (1 - end)) for end in map(math.tanh, ends)]
        return clip(ends[0]), clip(ends[1])

    def statistic(self) -> float:
        return self._centre / self._spread


class Quotient:
    """For a clipped ratio. A value is rejected only if two tests reject it.

    Fieller's, of numerator - q * denominator = 0, allows for a noisy denominator. The other
    allows for the skew of a strong correlation: it takes the error at the estimate, and measures
    distance on Fisher's scale of the correlation that q implies for the clusters' means.

    A raw quotient beyond 1 is judged against 1, the best value it could have come from, as in a
    likelihood ratio. So the interval never collapses or empties at the boundary.
    """

    def __init__(
        self,
        parts: tuple[float, ...],
        covariance: FloatArray,
        *,
        is_latent: bool,
        reliability: float,
        offset: float,
        means_variance: float = 0.0,
    ) -> None:
        numerator, denominator = parts
        (top, cross), (_, bottom) = (covariance / denominator**2).tolist()
        self._value = value = clip(numerator / denominator)
        self._excess = abs(numerator / denominator - value)
        # Fieller's variance at value + d is variance + tilt * d + bend * d**2.
        variance = top - 2 * value * cross + value * value * bottom
        self._variance = variance if variance > 1e-13 * (top + bottom) else 0.0
        self._tilt, self._bend = 2 * (value * bottom - cross), bottom
        # The clusters' means correlate at reliability * q + offset, which must stay inside (-1, 1).
        self._slope, self._latent = min(max(reliability, 1e-6), 0.9999), is_latent
        room = (1 - self._slope) * (1 - 1e-6)
        self._means = self._slope * value + min(max(offset, -room), room)
        self._stretch = self._slope / (1 - self._means**2)
        if self._variance:  # `means_variance` is the least that their correlation's atanh may have
            self._variance = max(self._variance, means_variance / self._stretch**2)
        slope = 3 / math.pi / math.sqrt(1 - value**2 / 4) if is_latent else 1
        self.std_error = slope * math.sqrt(self._variance)

    def limits(self, critical: float) -> tuple[float, float]:
        low, high = self._limit(-1, critical), self._limit(1, critical)
        return (spearman_of_normal(low), spearman_of_normal(high)) if self._latent else (low, high)

    def statistic(self) -> float:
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
