"""The scales on which intervals are built, for P estimates at once.

Each takes the (P, 2) values of the estimates' parts, their (P, 2, 2) covariance and the
parameters of its shape, a column each. An estimate that is not a ratio is its own first part.
"""

from typing import Protocol

import numpy as np

from ..arrays import FloatArray, Values
from ..engine.influence import clip, spearman_of_normal, spearman_slope

NUMERATOR, DENOMINATOR = 0, 1
"""The columns of `parts`, and the rows and columns of their covariance."""
MEMBERS = 0
"""The column of a `Fisher` shape that holds the cluster size k: 2 for a plain correlation."""
RELIABILITY, OFFSET, LEAST_Z_VARIANCE = 0, 1, 2
"""The columns of the shape of a `Ratio`, whose docstring defines them."""

MAX_INFLATION = 1.5
"""The cap on Fieller's error, as a multiple of the error at the estimate. Without it, a weak
denominator gave intervals three times as wide as the estimates' spread, and no better coverage."""


class Scale(Protocol):
    """A way to build confidence limits and a test from estimates and their errors."""

    std_error: FloatArray

    def limits(self, critical: FloatArray) -> tuple[FloatArray, FloatArray]: ...

    def statistic(self) -> FloatArray:
        """The test statistic for a true value of 0: the critical value at which a limit is 0."""


class Wald:
    """The Wald interval: the estimate, plus and minus a multiple of its standard error."""

    def __init__(self, value: FloatArray, std_error: FloatArray) -> None:
        self.value = value
        self.std_error = std_error

    def limits(self, critical: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.value - critical * self.std_error, self.value + critical * self.std_error

    def statistic(self) -> FloatArray:
        return self.value / self.std_error


def fisher_z(r: Values, members: Values) -> tuple[Values, Values]:
    """Fisher's z for an ICC of k `members`, log((1 + (k - 1) r) / (1 - r)) / 2, and its slope.

    With k = 2 it is atanh, for a correlation.
    """
    others = members - 1
    z = (np.log1p(others * r) - np.log1p(-r)) / 2
    return z, members / (2 * (1 + others * r) * (1 - r))


def inverse_fisher_z(z: Values, members: Values) -> Values:
    r = np.tanh(z)
    return 2 * r / (1 + r + (members - 1) * (1 - r))


def fitting_members(r: Values, members: Values) -> Values:
    """The cluster size k for `fisher_z`, lowered if need be so that a negative ICC r has a z.

    The scale ends at -1 / (k - 1), and with unequal sizes an ICC can fall below that.
    """
    return np.minimum(members, 1 + np.maximum(1, 0.9 / np.maximum(-r, 1e-300)))


class Fisher:
    """An interval that is symmetric on Fisher's z scale.

    `shape` holds the cluster size k for an ICC, and 2 for any other correlation.
    """

    def __init__(self, parts: FloatArray, covariance: FloatArray, shape: FloatArray) -> None:
        value: FloatArray = clip(parts[:, NUMERATOR])
        self.std_error = np.sqrt(covariance[:, NUMERATOR, NUMERATOR])
        self._members = fitting_members(value, shape[:, MEMBERS])
        self._inside = np.abs(value) < 1
        z, slope = fisher_z(value, self._members)
        self._wald = Wald(
            np.where(self._inside, z, value), self.std_error * np.where(self._inside, slope, 1)
        )

    def limits(self, critical: FloatArray) -> tuple[FloatArray, FloatArray]:
        low, high = self._wald.limits(critical)
        return self._inverse(low), self._inverse(high)

    def statistic(self) -> FloatArray:
        return self._wald.statistic()

    def _inverse(self, z: FloatArray) -> FloatArray:
        return clip(np.where(self._inside, inverse_fisher_z(z, self._members), z))


class Ratio:
    """The interval of a between-cluster correlation q = numerator / denominator, within [-1, 1].

    It holds the values that either of two tests accepts. Fieller's test allows for a noisy
    denominator. A Wald test allows for skew, on Fisher's z of the correlation of the clusters'
    means, reliability * q + offset. Here reliability is the share of the means' variance that is
    truly between clusters, and offset is what within-cluster noise adds to their correlation.
    The columns of `shape` are those two and a lower bound on the sampling variance of z.

    A raw ratio beyond 1 is judged against 1, the best value it could have come from, as in a
    likelihood ratio. So the interval never collapses or empties at the boundary.
    """

    def __init__(self, parts: FloatArray, covariance: FloatArray, shape: FloatArray) -> None:
        numerator, denominator = parts.T
        reliability, offset, least = shape.T[[RELIABILITY, OFFSET, LEAST_Z_VARIANCE]]
        (top, cross), (_, bottom) = covariance.T / denominator**2
        self._value = value = clip(numerator / denominator)
        self._excess = np.abs(numerator / denominator - value)
        # Fieller's variance at value + d is variance + linear * d + quadratic * d**2.
        variance = top - 2 * value * cross + value * value * bottom
        self._linear = 2 * (value * bottom - cross)
        self._quadratic = bottom
        # The correlation of the means must stay inside (-1, 1).
        self._reliability = np.clip(reliability, 1e-6, 0.9999)
        room = (1 - self._reliability) * (1 - 1e-6)
        self._of_means = self._reliability * value + np.clip(offset, -room, room)
        self._z_slope = self._reliability / (1 - self._of_means**2)
        is_zero = variance <= 1e-13 * (top + bottom) + 1e-24  # but for rounding
        self._variance = np.where(is_zero, 0.0, np.maximum(variance, least / self._z_slope**2))
        self.std_error = np.sqrt(self._variance)

    def limits(self, critical: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self._limit(-1, critical), self._limit(1, critical)

    def statistic(self) -> FloatArray:
        distance = np.abs(self._value)
        variance = self._variance
        excess = self._excess
        linear = -np.copysign(1, self._value) * self._linear
        quadratic = self._quadratic
        # Fieller's statistic may peak on the way, and the interval ends at its first rejection.
        turn = _first_root(2 * quadratic * excess - linear, -2 * variance, 2 * excess * variance)
        peak = np.minimum(distance, turn)
        at_peak = np.maximum(variance + linear * peak + quadratic * peak**2, 1e-40)
        bounded = self._squared(distance) / (MAX_INFLATION**2 * variance)
        fieller = np.maximum(self._squared(peak) / at_peak, bounded)
        at_zero = self._of_means - self._reliability * self._value
        moved = np.abs(np.arctanh(self._of_means) - np.arctanh(at_zero))
        return np.sqrt(np.minimum(fieller, self._squared(moved / self._z_slope) / variance))

    def _limit(self, side: int, critical: FloatArray) -> FloatArray:
        square = critical**2
        beyond = 2 * self._excess
        reach = square * self._variance
        fieller = np.minimum(
            _first_root(1 - square * self._quadratic, beyond - square * side * self._linear, reach),
            _first_root(1, beyond, MAX_INFLATION**2 * reach),
        )
        z = np.arctanh(self._of_means) + side * self._z_slope * _first_root(1, beyond, reach)
        fisher = np.abs(np.tanh(z) - self._of_means) / self._reliability
        return clip(self._value + side * np.maximum(fieller, fisher))

    def _squared(self, distance: FloatArray) -> FloatArray:
        """(q - raw)^2 - (clipped - raw)^2, for a value q at `distance` from the clipped estimate.

        Here raw is the ratio before it is clipped to [-1, 1]. Over a variance, this tests q.
        """
        return distance * (distance + 2 * self._excess)


class LatentRatio(Ratio):
    """The interval of a ratio on the latent normal scale, converted to Spearman's scale."""

    def __init__(self, parts: FloatArray, covariance: FloatArray, shape: FloatArray) -> None:
        super().__init__(parts, covariance, shape)
        self.std_error = spearman_slope(self._value) * self.std_error

    def _limit(self, side: int, critical: FloatArray) -> FloatArray:
        return spearman_of_normal(super()._limit(side, critical))


def _first_root(square: Values, linear: FloatArray, level: FloatArray) -> FloatArray:
    """The least positive d with square * d**2 + linear * d = `level` (>= 0); infinity if none."""
    discriminant = linear * linear + 4 * square * level
    root = np.sqrt(discriminant)
    found = np.where(linear > 0, 2 * level / (linear + root), (root - linear) / (2 * square))
    return np.where((discriminant < 0) | ((linear <= 0) & (square <= 0)), np.inf, found)
