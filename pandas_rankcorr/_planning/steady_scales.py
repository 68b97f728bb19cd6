"""Scales on which an estimate's error depends little on its value, so that it can be moved."""

import numpy as np

from .._core.arrays import FloatArray, Values
from .._core.engine.influence import spearman_of_normal
from .pairs_forecast import Studies

N_STEPS = 2000
"""Of the table of a ratio's scale, from -1 to 1."""


class SteadyScale:
    """Fisher's."""

    def of(self, correlation: Values) -> Values:
        return np.arctanh(np.clip(correlation, -1 + 1e-15, 1 - 1e-15))

    def back(self, steady: FloatArray) -> FloatArray:
        return np.tanh(steady)

    def slope(self, correlation: float) -> float:
        low, high = np.clip([correlation - 1e-3, correlation + 1e-3], -1, 1)
        return float((self.of(high) - self.of(low)) / (high - low))

    def stand_in(self, value: float, centre: float) -> float:
        """The point that is as far from `centre` as zero is from `value`, less `centre`."""
        return float(self.of(0.0) - self.of(value))


class SteadyRatioScale(SteadyScale):
    """The integral of one over a ratio's error under normal theory.

    Noise in the clusters' means keeps that error from vanishing toward 1, as Fisher's scale would
    have it. `offset` is the part of the means' correlation that comes from the noise.
    """

    def __init__(self, reliability: float, offset: float, members: float) -> None:
        edges = np.linspace(-1, 1, N_STEPS + 1)
        ratios, reliability = (edges[1:] + edges[:-1]) / 2, min(max(reliability, 0.001), 0.999)
        same, cross = np.eye(2), 1 - np.eye(2)
        noise = (1 - reliability) * (same + np.clip(offset / (1 - reliability), -1, 1) * cross)
        means = reliability * (same + ratios[:, None, None] * cross) + noise
        errors = Studies(means, noise[None], 1, max(members - 1, 1)).error(1, -ratios)
        self._values = spearman_of_normal(edges)
        self._steady = np.r_[0, np.cumsum(np.diff(edges) / errors)]

    def of(self, correlation: Values) -> Values:
        return np.interp(correlation, self._values, self._steady)

    def back(self, steady: FloatArray) -> FloatArray:
        return np.interp(steady, self._steady, self._values)

    def stand_in(self, value: float, centre: float) -> float:
        """On the side toward zero, since on the other the estimates are clipped."""
        return -float(np.copysign(super().stand_in(value, centre), centre))
