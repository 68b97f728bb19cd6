"""Scales on which an estimate's error depends little on its value, so that it can be moved."""

import numpy as np

from .._core.arrays import FloatArray, Values
from .._core.engine.influence import spearman_of_normal
from .pairs_forecast import Studies

RATIOS = np.linspace(-1, 1, 2001)
"""The latent values at which a ratio's scale is tabulated."""
VALUES = spearman_of_normal(RATIOS)
SAME, CROSS = np.eye(2), 1 - np.eye(2)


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
        self._reliability, self._members = min(max(reliability, 0.001), 0.999), max(members, 2)
        room = 1 - self._reliability
        self._noise = room * SAME + np.clip(offset, -room, room) * CROSS
        middles = (RATIOS[1:] + RATIOS[:-1]) / 2
        errors = self._studies(middles).error(1, -middles)
        self._steady = np.r_[0, np.cumsum(np.diff(RATIOS) / errors)]

    def of(self, correlation: Values) -> Values:
        return np.interp(correlation, VALUES, self._steady)

    def back(self, steady: FloatArray) -> FloatArray:
        return np.interp(steady, self._steady, VALUES)

    @np.errstate(all="ignore")
    def stand_in(self, value: float, centre: float) -> float:
        """As far by the ratio's own test: a limit of the interval at `centre`, at the level at
        which that at `value` reaches zero. It is the limit toward zero, since on the other side
        the estimates are clipped."""
        shape = np.array([[self._reliability, self._noise[0, 1], 0]])
        new, own = (
            self._studies(np.interp([at], VALUES, RATIOS)).scale(shape, self._members)
            for at in (value, centre)
        )
        low, high = own.limits(new.statistic())
        return float(self.of(low[0] if centre > 0 else high[0]) - self.of(centre))

    def _studies(self, ratios: FloatArray) -> Studies:
        """Of one cluster each, with these true latent ratios."""
        signal = self._reliability * (SAME + ratios[:, None, None] * CROSS)
        return Studies(signal + self._noise, self._noise[None], 1, self._members - 1)
