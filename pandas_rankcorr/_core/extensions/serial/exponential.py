"""Curves that level off at one rate, fitted to the bands of gaps by weighted least squares.

Curve c has the value v[c, b] in band b, whose pairs have the mass m[b] and the mean gap h[b]:

    fitted[c, b] = level[c] + height[c] * left[b],    left[b] = exp(-rate * (h[b] - h[0])).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize

from ...arrays import FloatArray

LEFT_AT_SPAN = 0.1
"""The largest share of the decay that may remain at the typical length of follow-up. This bounds
the rate, since a slower decay cannot be told from the level."""


class Rate(NamedTuple):
    value: float
    bound: Literal["slowest", "fastest"] | None


class Partials(NamedTuple):
    """The derivatives of a decay curve's fitted asymptote, in the data that it was fitted to.

    C curves are fitted together. Each has a value in B bands, or ranges of the gap in time.
    """

    in_values: FloatArray
    """(C, B) the derivatives in the curves' values."""
    in_masses: FloatArray
    """(B,) the derivatives in the bands' weights."""
    in_gaps: FloatArray
    """(B,) the derivatives in the bands' mean gaps."""


@dataclass(frozen=True)
class ExponentialFit:
    """The weighted least-squares fit of level + height * exp(-rate * gap) to C curves at once."""

    values: FloatArray
    """(C, B) each curve's value in each of B ranges of the gap in time."""
    masses: FloatArray
    """(B,) the bands' weights in the fit."""
    gaps: FloatArray
    """(B,) the bands' mean gaps, ascending, in units of the typical follow-up."""

    @cached_property
    def rate(self) -> Rate:
        """The least-squares decay rate: the best on a grid, refined unless it lies at a bound."""
        slowest = -math.log(LEFT_AT_SPAN)
        # Any faster, and only the first band would differ from the level.
        rates = np.geomspace(slowest, max(4 / self._since[1], 2 * slowest), 40)
        best = int(self._regress(rates)[2].argmax())
        downhill = 1 if self._slope(rates[best]) < 0 else -1
        beside = best + downhill
        if 0 <= beside < len(rates) and self._slope(rates[beside]) * downhill > 0:
            return Rate(optimize.brentq(self._slope, rates[best], rates[beside], xtol=1e-13), None)
        return Rate(float(rates[best]), "slowest" if best == 0 else "fastest")

    @property
    def levels(self) -> FloatArray:
        """(C,) each curve's asymptote, which is what remains after a long time."""
        return self._best[0]

    @property
    def heights(self) -> FloatArray:
        """(C,) each fitted curve's height above its asymptote, at the shortest gap."""
        return self._best[1]

    def partials(self, curve: int, *, hold_rate: bool) -> Partials:
        """Derivatives of one curve's asymptote (level) in the data, by implicit differentiation.

        Curve c is fitted as level[c] + height[c] * exp(-rate * (h[b] - h[0])). Here b is a range of
        time gaps with mean h[b] and weight m[b]. With `hold_rate`, the rate counts as known. With
        t = (levels, heights, rate), J the fitted values' gradient in t, and misfit the residuals,
        the fit solves the normal equations

            g = sum over c, b of m[b] * misfit[c, b] * J[c, b] = 0.

        A change in the data that moves g by dg moves t by H^-1 dg, where H = -dg/dt. So the level
        moves by u . dg, where u is its row of H^-1. With response = u . J, that is the change in

            sum over c, b of m[b] * misfit[c, b] * response[c, b]

        at fixed t and u. Its derivatives in the curves' values, in m and in h are returned. The
        origin h[0] counts as fixed, since it only rescales the heights.
        """
        rate, heights, since = self.rate.value, self.heights[:, None], self._since
        left, misfit = np.exp(-rate * since), self._best[2]
        u_levels, u_heights, u_rate = self._inverse_row(curve, hold_rate)
        response = u_levels + u_heights * left - u_rate * heights * since * left
        misfit_in_gap = rate * heights * left
        response_in_gap = -rate * u_heights * left - u_rate * heights * (1 - rate * since) * left
        in_gaps = misfit_in_gap * response + misfit * response_in_gap
        return Partials(
            in_values=self.masses * response,
            in_masses=(misfit * response).sum(axis=0),
            in_gaps=self.masses * in_gaps.sum(axis=0),
        )

    def _inverse_row(self, curve: int, hold_rate: bool) -> tuple[FloatArray, FloatArray, float]:
        """The inverse Hessian's row for one curve's asymptote, split into levels, heights and rate.

        Each of C curves is level + height * exp(-rate * s), where s is the time gap less the
        shortest. The first two results are (C, 1), and with `hold_rate` the third is 0. The Hessian
        is the weighted sum of J J' - residual * the curve's second derivatives, where J is 1 for
        the level, exp(-rate * s) for the height, and -height * s * exp(-rate * s) for the rate.
        """
        masses, since, count = self.masses, self._since, len(self.values)
        left, misfit = np.exp(-self.rate.value * since), self._best[2]
        in_rate, identity = -self.heights[:, None] * since * left, np.eye(count)

        level_level = masses.sum() * identity
        level_height = (masses @ left) * identity
        height_height = (masses @ left**2) * identity
        level_rate = in_rate @ masses
        height_rate = in_rate @ (masses * left)
        rate_rate = (in_rate**2).sum(axis=0) @ masses
        if not self.rate.bound:  # at a bound there is no minimum, and only J J' is sure to be > 0
            height_rate += misfit @ (masses * since * left)
            rate_rate -= self.heights @ misfit @ (masses * since**2 * left)

        hessian = np.block([[level_level, level_height], [level_height, height_height]])
        if not hold_rate:
            border = np.concatenate([level_rate, height_rate])
            hessian = np.block([[hessian, border[:, None]], [border, rate_rate]])
        # Flat curves say nothing of the rate, and then H is singular.
        row = np.linalg.lstsq(hessian, np.eye(len(hessian))[curve], rcond=None)[0]
        of_levels, of_heights, of_rate = np.split(row, [count, 2 * count])
        return of_levels[:, None], of_heights[:, None], 0.0 if hold_rate else of_rate.item()

    @cached_property
    def _since(self) -> FloatArray:
        return self.gaps - self.gaps[0]

    @cached_property
    def _best(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self._at(self.rate.value)

    def _regress(self, rates: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Fit at each of R fixed rates: (R, C) levels and heights, and (R,) variance explained."""
        shares = self.masses / self.masses.sum()
        left = np.exp(-rates[:, None] * self._since)
        mean = left @ shares
        centred = left - mean[:, None]
        variance = (centred * centred) @ shares
        heights = (centred * shares) @ self.values.T / variance[:, None]
        levels = self.values @ shares - heights * mean[:, None]
        return levels, heights, variance * (heights**2).sum(axis=1)

    def _at(self, rate: float) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Fit level + height * exp(-rate * gap) at this rate: (levels, heights, residuals)."""
        (levels,), (heights,), _ = self._regress(np.array([rate]))
        fitted = levels[:, None] + heights[:, None] * np.exp(-rate * self._since)
        return levels, heights, self.values - fitted

    def _slope(self, rate: float) -> float:
        """The derivative, in the rate, of half the weighted sum of squared residuals."""
        _, heights, misfit = self._at(rate)
        return float(heights @ misfit @ (self.masses * self._since * np.exp(-rate * self._since)))
