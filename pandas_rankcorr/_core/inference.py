"""Standard errors, intervals and tests, written once for every estimator."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from scipy import special

from .arrays import FloatArray
from .estimate import clip, join_notes
from .fieller import Quotient
from .result import Result

ZERO_ERROR = 1e-10
FIT_NOISE = 1e-7
"""What a fit with an infinite coefficient can leave of an error that is truly zero."""
RIVAL_GAP = 0.05


@dataclass(frozen=True)
class IntervalStyle:
    conf_level: float
    fisher: bool
    use_t: bool


class Inference(NamedTuple):
    std_error: float
    conf_low: float
    conf_high: float
    p_value: float
    note: str


def infer(result: Result, style: IntervalStyle) -> Inference:
    if result.covariance is None:
        lone = not math.isnan(result.value) and not result.dof > 0
        return _without_error(result, "no standard error: too few clusters" if lone else "")
    if result.covariance[0, 0] < result.least_variance:
        return infer(_floored(result, result.covariance), style)
    quotient = Quotient(result) if len(result.parts) == 2 else None
    error = quotient.std_error if quotient else math.sqrt(result.covariance[0, 0])
    if error < max(ZERO_ERROR, FIT_NOISE * (1 - result.value**2)):
        # An interval of no width and a p-value of 0 would claim certainty from any sample.
        why = "the ranks agree perfectly" if abs(result.value) == 1 else "no cluster sways it"
        return _without_error(result, f"no standard error: {why}")

    dof = min(result.dof, result.tail_dof) if style.fisher else result.dof
    dof = dof if style.use_t else math.inf
    critical, value = _critical_value(style.conf_level, dof), result.value
    if style.fisher and quotient:
        (low, high), statistic = quotient.interval(critical), quotient.statistic()
    elif style.fisher and abs(value) < 1:
        low, high, statistic = _fisher(result, error, critical)
    else:
        low, high, statistic = value - critical * error, value + critical * error, value / error
        if style.fisher:
            low, high = clip(low), clip(high)
    tail = special.stdtr(dof, -abs(statistic)) if style.use_t else special.ndtr(-abs(statistic))
    note = result.note
    if quotient and high - low > 2.8 * error * _critical_value(style.conf_level, result.dof):
        note = join_notes(note, "a weak rank ICC or a few clusters make the interval wide")
    if result.dof < 1 - 1e-9:
        note = join_notes(note, 'one cluster holds most of the weight; consider weights="clusters"')
    if result.rival[0] > max(RIVAL_GAP, error):
        note = join_notes(note, result.rival[1])
    return Inference(error, low, high, 2 * float(tail), join_notes(note, result.dropped))


def _floored(result: Result, covariance: FloatArray) -> Result:
    """Published errors stay as R has them, and only get a note."""
    consequence = "the published error is too small"
    if not result.published:
        covariance = covariance.copy()
        covariance[0, 0] = result.least_variance
        consequence = "the error is raised to that of independent rows"
    note = join_notes(result.note, f"few rows stand out from the rest, so {consequence}")
    return replace(result, covariance=covariance, least_variance=0.0, note=note)


def _without_error(result: Result, reason: str) -> Inference:
    note = join_notes(result.note, reason, result.dropped)
    return Inference(math.nan, math.nan, math.nan, math.nan, note)


@lru_cache(maxsize=64)
def _critical_value(conf_level: float, dof: float) -> float:
    tail = (1 - conf_level) / 2
    return -float(special.ndtri(tail) if math.isinf(dof) else special.stdtrit(dof, tail))


def _fisher(result: Result, error: float, critical: float) -> tuple[float, float, float]:
    """The limits and the statistic, on the scale log((1 + (k - 1) r) / (1 - r)) / 2.

    This is Fisher's transformation for an ICC of k members, and with k = 2 for a correlation.
    """
    value, others = result.value, result.members - 1
    if value < 0:  # with unequal sizes, an ICC can fall below -1 / (k - 1)
        others = min(others, max(1, -0.9 / value))
    centre = (math.log1p(others * value) - math.log1p(-value)) / 2
    spread = error * (others + 1) / (2 * (1 + others * value) * (1 - value))
    low, high = (math.tanh(centre + side * critical * spread) for side in (-1, 1))
    low, high = (clip(2 * end / (1 + end + others * (1 - end))) for end in (low, high))
    return low, high, centre / spread
