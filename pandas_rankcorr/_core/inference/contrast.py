"""Differences between two estimates, by Zou's (2007) interval."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..arrays import FloatArray
from .intervals import IntervalStyle, SamplingDistribution, two_sided
from .sandwich import Summaries

FAR = 8.0
"""The largest normal quantile searched for a p-value, which is then near 1e-15. Further out, the
limits stick at their bounds."""


@np.errstate(all="ignore")
def contrast(
    first: Summaries, second: Summaries, correlation: FloatArray, style: IntervalStyle
) -> FloatArray:
    """(4, P) the standard error, two limits and p-value of P differences first - second.

    By Zou's method, each margin is sqrt(a^2 + b^2 - 2 * correlation * a * b), where a and b are the
    distances from the two estimates to their own limits. The p-value is the level at which a limit
    is zero. All are NaN if the difference has no sampling variance.
    """
    a, b = SamplingDistribution(first, style), SamplingDistribution(second, style)
    difference = first["estimate"] - second["estimate"]

    def joined(left: FloatArray, right: FloatArray) -> FloatArray:
        return np.sqrt(np.maximum(left * left + right * right - 2 * correlation * left * right, 0))

    def margins(quantile: FloatArray) -> tuple[FloatArray, FloatArray]:
        tail = special.ndtr(-quantile)
        a_low, a_high = a.limits(tail) - first["estimate"]
        b_low, b_high = b.limits(tail) - second["estimate"]
        return joined(-a_low, b_high), joined(a_high, -b_low)

    def short_of_zero(quantile: FloatArray) -> FloatArray:
        below, above = margins(quantile)
        toward_zero = np.where(difference < 0, above, below)
        return np.abs(difference) - np.where(quantile > 0, toward_zero, 0)

    error = joined(a.std_error, b.std_error)
    tail = (1 - style.conf_level) / 2
    usual = np.full(len(difference), -special.ndtri(tail))
    below, above = margins(usual)
    # Searching on one side of the usual level makes the p-value agree with the interval.
    significant = np.abs(difference) > np.where(difference < 0, above, below)
    low, high = np.where(significant, usual, 0), np.where(significant, FAR, usual)
    quantile = _root(short_of_zero, low, high)
    beyond_far = np.minimum(two_sided(difference / error, np.minimum(a.dof, b.dof)), tail)
    p_value = np.where(np.isnan(quantile), beyond_far, two_sided(quantile, np.inf))
    found = np.array([error, difference - below, difference + above, p_value])
    return np.where(error < 1e-6 * a.std_error, np.nan, found)


def _root(
    function: Callable[[FloatArray], FloatArray], old: FloatArray, new: FloatArray
) -> FloatArray:
    """The roots of P functions that fall to zero between `old` and `new`; NaN where one does not.

    This is the Illinois form of false position, which always keeps the root in its bracket.
    """
    at_old = function(old)
    at_new = function(new)
    has_root = at_new <= 0
    for _ in range(200):
        active = has_root & (np.abs(new - old) > 1e-9) & (np.abs(at_new) > 1e-13)
        if not active.any():
            break
        guess = np.where(active, new - at_new * (new - old) / (at_new - at_old), new)
        at_guess = function(guess)
        crossed = at_guess * at_new < 0
        old = np.where(crossed, new, old)
        at_old = np.where(crossed, at_new, at_old / 2)
        new = guess
        at_new = at_guess
    return np.where(has_root, new, np.nan)
