"""Intervals and tests, written once for every estimator."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..influence import Sampling, join_notes
from .scales import Plain
from .summary import Summary

ZERO_ERROR = 1e-10
FIT_NOISE = 1e-7
"""What a fit with an infinite coefficient can leave of an error that is truly zero."""
TOO_WIDE = 1.4
"""An interval wider than this times the plain one is out of proportion to its error."""


@dataclass(frozen=True)
class IntervalStyle:
    conf_level: float = 0.95
    fisher: bool = True
    use_t: bool = True


class Verdict(NamedTuple):
    """The end of a row of a result, and two things for the call's warning."""

    estimate: float
    std_error: float
    conf_low: float
    conf_high: float
    p_value: float
    n_obs: int
    n_clusters: int
    note: str
    alert: str
    dropped: str


VERDICT = np.dtype(
    [(name, object if kind is str else kind) for name, kind in Verdict.__annotations__.items()]
)
"""Make arrays of it with `np.zeros`: `np.empty` is many times slower when fields are objects."""


def infer(summary: Summary, style: IntervalStyle) -> Verdict:
    spread, numbers, notes = summary.spread, [math.nan] * 4, [summary.note]
    if spread and not spread.dof > 0:
        notes.append("no standard error: too few clusters")
    elif spread and spread.covariance is not None:
        sampling, dof = sampling_of(summary, style)
        error = sampling.std_error
        if error < max(ZERO_ERROR, FIT_NOISE * (1 - summary.value**2)):
            # An interval of no width and a p-value of 0 would claim certainty from any sample.
            why = "the ranks agree perfectly" if abs(summary.value) == 1 else "no cluster sways it"
            notes.append(f"no standard error: {why}")
        else:
            low, high = sampling.limits(critical_value(style.conf_level, dof))
            numbers = [error, low, high, float(two_sided(sampling.statistic(), dof))]
            plain = 2 * error * critical_value(style.conf_level, spread.dof)
            if spread.dof < 1 - 1e-9:
                notes.append('one cluster holds most of the weight; consider weights="clusters"')
            elif len(spread.parts) > 1 and high - low > TOO_WIDE * plain:
                notes.append("a weak rank ICC or a few clusters make the interval wide")
    doubts = [doubt for doubt in summary.doubts if not doubt.gap <= numbers[0]]
    note = join_notes(*notes, *(doubt.note for doubt in doubts), summary.dropped)
    rest = (
        summary.n_obs,
        summary.n_clusters,
        note,
        doubts[-1].alert if doubts else "",
        summary.dropped,
    )
    return Verdict._make([summary.value, *numbers, *rest])


def sampling_of(summary: Summary, style: IntervalStyle) -> tuple[Sampling, float]:
    """For a summary with a covariance: what makes its interval, and the degrees of freedom."""
    spread = summary.spread
    assert spread
    assert spread.covariance is not None
    sampling, dof = spread.scale(spread.parts, spread.covariance), min(spread.dof, spread.tail_dof)
    if not style.fisher:
        sampling, dof = Plain(summary.value, sampling.std_error), spread.dof
    return sampling, dof if style.use_t else math.inf


@lru_cache(maxsize=64)
def critical_value(conf_level: float, dof: float) -> float:
    return upper_quantile((1 - conf_level) / 2, dof)


def upper_quantile(tail: float, dof: float) -> float:
    return -float(special.ndtri(tail) if math.isinf(dof) else special.stdtrit(dof, tail))


def two_sided(statistic: Any, dof: float) -> Any:
    """The p-value, of one statistic or an array."""
    size = -np.abs(statistic)
    return 2 * (special.ndtr(size) if math.isinf(dof) else special.stdtr(dof, size))
