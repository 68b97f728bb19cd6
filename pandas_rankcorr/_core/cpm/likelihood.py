"""Each row's log(F(upper) - F(lower)), and its derivatives in the two bounds."""

from dataclasses import dataclass, fields

import numpy as np

from ..arrays import FloatArray
from .links import Link

CHUNK = 8192
"""The rows handled at a time, so that the temporaries stay in the processor's cache."""
NARROW = 5e-3
"""The scaled width below which an interval's probability is found by the trapezoid rule. The
relative error is about this to the fourth power, over 720."""


@dataclass(frozen=True)
class RowTerms:
    """Each row's log-likelihood, log(F(upper) - F(lower)), and its first two derivatives.

    Every array is (N,). A "pull" is the density at a bound over the row's probability, so the
    gradient is `upper_pull` in the upper bound and `-lower_pull` in the lower. For moves u and l of
    the bounds, minus the second derivative is the quadratic form

        upper_pull * lower_pull * (u - l)**2 + upper_spring * u**2 + lower_spring * l**2

    With a million distinct values the first coefficient is near 1e12 and the others near 1, so they
    are kept apart: their sums would cancel.
    """

    log_prob: FloatArray
    upper_pull: FloatArray
    lower_pull: FloatArray
    upper_spring: FloatArray
    lower_spring: FloatArray

    def times(self, counts: FloatArray) -> "RowTerms":
        """The terms multiplied by `counts`, for rows that each stand for several equal ones.

        `upper_pull * lower_pull`, in the second derivative, must then be divided by the count once.
        """
        return RowTerms(*(getattr(self, item.name) * counts for item in fields(self)))


def row_terms(link: Link, lower: FloatArray, upper: FloatArray) -> RowTerms:
    if len(lower) <= CHUNK:
        return RowTerms(*_chunk_terms(link, lower, upper))
    terms = [np.empty(len(lower)) for _ in fields(RowTerms)]
    for start in range(0, len(lower), CHUNK):
        rows = slice(start, start + CHUNK)
        for whole, part in zip(terms, _chunk_terms(link, lower[rows], upper[rows]), strict=True):
            whole[rows] = part
    return RowTerms(*terms)


def _chunk_terms(link: Link, lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, ...]:
    lower_pdf, lower_slope = link.density(lower)
    upper_pdf, upper_slope = link.density(upper)
    # Between distinct values of a large sample, the trapezoid rule with its end correction is
    # exact to rounding. It needs no distribution function, and does not cancel.
    width = upper - lower
    bend = upper_pdf * upper_slope - lower_pdf * lower_slope
    prob = width * (3 * (lower_pdf + upper_pdf) - 0.5 * width * bend) / 6
    wide = (width * (1 + np.abs(lower_slope)) > NARROW).nonzero()[0]
    lower_cdf = link.cdf(lower[wide])
    # Differences cancel in the upper tail, and both ways underflow in the far tails.
    prob[wide] = np.where(lower_cdf < 1 - 1e-4, link.cdf(upper[wide]) - lower_cdf, 0)
    log_prob, lower_pull, upper_pull = np.log(prob), lower_pdf / prob, upper_pdf / prob
    tail = (prob < 1e-200).nonzero()[0]
    if len(tail):
        low, high = lower[tail], upper[tail]
        log_prob[tail] = exact = _tail_log_prob(link, low, high)
        lower_pull[tail] = np.exp(link.log_pdf(low) - exact)
        upper_pull[tail] = np.exp(link.log_pdf(high) - exact)
    net_pull = upper_pull - lower_pull
    upper_spring = upper_pull * (net_pull - upper_slope)
    return log_prob, upper_pull, lower_pull, upper_spring, lower_pull * (lower_slope - net_pull)


def _tail_log_prob(link: Link, lower: FloatArray, upper: FloatArray) -> FloatArray:
    right = lower > 0
    larger = np.where(right, link.log_sf(lower), link.log_cdf(upper))
    smaller = np.where(right, link.log_sf(upper), link.log_cdf(lower))
    return larger + np.log(-np.expm1(smaller - larger))
