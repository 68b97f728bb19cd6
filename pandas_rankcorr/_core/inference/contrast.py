"""The difference between two estimates, by Zou's (2007) interval."""

import math

from scipy import optimize, special

from .summary import Summary
from .verdict import IntervalStyle, critical_value, sampling_of, two_sided, upper_quantile

FAR = 8.0
"""A normal quantile with a p-value near 1e-15. Further out, the limits stick at their bounds."""


def contrast(
    first: Summary, second: Summary, correlation: float, style: IntervalStyle
) -> tuple[float, float, float, float]:
    """The error, limits and p-value of first - second, for estimates that both have an error.

    Each limit joins the distances to the two estimates' own limits as errors would be joined. The
    p-value is the level at which a limit is zero. All are NaN if the two move as one.
    """
    (a, a_dof), (b, b_dof) = sampling_of(first, style), sampling_of(second, style)
    difference = first.value - second.value

    def joined(left: float, right: float) -> float:
        return math.sqrt(max(left * left + right * right - 2 * correlation * left * right, 0))

    def margins(quantile: float) -> tuple[float, float]:
        tail = special.ndtr(-quantile)
        a_low, a_high = a.limits(_quantile(tail, a_dof))
        b_low, b_high = b.limits(_quantile(tail, b_dof))
        below = joined(first.value - a_low, b_high - second.value)
        return below, joined(a_high - first.value, second.value - b_low)

    def short_of_zero(quantile: float) -> float:
        return abs(difference) - (margins(quantile)[difference < 0] if quantile else 0)

    error = joined(a.std_error, b.std_error)
    if error < 1e-6 * a.std_error:
        return math.nan, math.nan, math.nan, math.nan
    usual = critical_value(style.conf_level, math.inf)
    below, above = margins(usual)
    # Searching on one side of the usual level makes the p-value agree with the interval.
    bracket = (usual, FAR) if short_of_zero(usual) > 0 else (0, usual)
    if short_of_zero(bracket[1]) > 0:
        plain = two_sided(difference / error, min(a_dof, b_dof))
        p_value = min(plain, (1 - style.conf_level) / 2)
    else:
        p_value = two_sided(optimize.brentq(short_of_zero, *bracket, xtol=1e-9), math.inf)
    return error, difference - below, difference + above, float(p_value)


def _quantile(tail: float, dof: float) -> float:
    return min(upper_quantile(tail, dof), 1e10)  # under one degree of freedom it can overflow
