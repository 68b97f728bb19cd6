"""Each row's log(F(upper) - F(lower)), and its derivatives in the two bounds."""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from .links import Link


@dataclass(frozen=True)
class RowTerms:
    """The likelihood of N rows at one point; every array is (N,).

    The gradient is `upper_pull` in the upper bound and `-lower_pull` in the lower. For moves
    u and l of the bounds, minus the second derivative is the quadratic form

        upper_pull * lower_pull * (u - l)**2 + upper_spring * u**2 + lower_spring * l**2

    With a million distinct values the first coefficient is near 1e12 and the others near 1,
    so they are kept apart: their sums would cancel.
    """

    log_prob: FloatArray
    upper_pull: FloatArray
    lower_pull: FloatArray
    upper_spring: FloatArray
    lower_spring: FloatArray
    residuals: FloatArray
    """Probability-scale residuals, F(upper) + F(lower) - 1."""


def row_terms(link: Link, lower: FloatArray, upper: FloatArray) -> RowTerms:
    lower_cdf, lower_pull, lower_slope = link.curve(lower)
    upper_cdf, upper_pull, upper_slope = link.curve(upper)
    prob = upper_cdf - lower_cdf
    log_prob = np.log(prob)
    lower_pull /= prob
    upper_pull /= prob
    # The difference cancels in the upper tail and underflows in the lower.
    tail = ((lower_cdf > 1 - 1e-4) | (prob < 1e-200)).nonzero()[0]
    if len(tail):
        low, high = lower[tail], upper[tail]
        log_prob[tail] = exact = _tail_log_prob(link, low, high)
        lower_pull[tail] = np.exp(link.log_pdf(low) - exact)
        upper_pull[tail] = np.exp(link.log_pdf(high) - exact)
    net_pull = upper_pull - lower_pull
    return RowTerms(
        log_prob,
        upper_pull,
        lower_pull,
        upper_pull * (net_pull - upper_slope),
        lower_pull * (lower_slope - net_pull),
        upper_cdf + lower_cdf - 1,
    )


def _tail_log_prob(link: Link, lower: FloatArray, upper: FloatArray) -> FloatArray:
    right = lower > 0
    larger = np.where(right, link.log_sf(lower), link.log_cdf(upper))
    smaller = np.where(right, link.log_sf(upper), link.log_cdf(lower))
    return larger + np.log(-np.expm1(smaller - larger))
