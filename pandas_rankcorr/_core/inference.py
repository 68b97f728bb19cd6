"""Standard errors, intervals and tests, written once for every estimator."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from scipy import special

from .estimate import clip, join_notes, spearman_of_normal
from .result import Result

ZERO_ERROR = 1e-10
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
    is_ratio = len(result.parts) == 2
    error = _ratio_error(result) if is_ratio else math.sqrt(result.covariance[0, 0])
    if error < ZERO_ERROR:
        # An interval of no width and a p-value of 0 would claim certainty from any sample.
        why = "the ranks agree perfectly" if abs(result.value) == 1 else "the clusters are alike"
        return _without_error(result, f"no standard error: {why}")

    dof = result.dof if style.use_t else math.inf
    critical, value = _critical_value(style.conf_level, dof), result.value
    if style.fisher and is_ratio:
        low, high, statistic = _fieller(result, critical)
    elif style.fisher and abs(value) < 1:
        centre, spread = math.atanh(value), error / (1 - value * value)
        low, high = math.tanh(centre - critical * spread), math.tanh(centre + critical * spread)
        statistic = centre / spread
    else:
        low, high, statistic = value - critical * error, value + critical * error, value / error
        if style.fisher:
            low, high = clip(low), clip(high)
    tail = special.stdtr(dof, -abs(statistic)) if style.use_t else special.ndtr(-abs(statistic))
    note = result.note
    if abs(value - result.rival) > max(RIVAL_GAP, error):
        advice = f'may be biased by small clusters: between="pairs" gives {result.rival:.2f}'
        note = join_notes(note, advice)
    return Inference(error, low, high, 2 * float(tail), join_notes(note, result.dropped))


def _without_error(result: Result, reason: str) -> Inference:
    note = join_notes(result.note, reason, result.dropped)
    return Inference(math.nan, math.nan, math.nan, math.nan, note)


@lru_cache(maxsize=64)
def _critical_value(conf_level: float, dof: float) -> float:
    tail = (1 - conf_level) / 2
    return -float(special.ndtri(tail) if math.isinf(dof) else special.stdtrit(dof, tail))


def _contrast_variance(result: Result, quotient: float) -> float:
    """Of numerator - quotient * denominator."""
    assert result.covariance is not None
    (top, cross), (_, bottom) = result.covariance.tolist()
    variance = top - 2 * quotient * cross + quotient**2 * bottom
    return variance if variance > 1e-13 * (top + bottom) else 0.0


def _ratio_error(result: Result) -> float:
    """By the delta method, at the clipped quotient."""
    numerator, denominator = result.parts
    quotient = clip(numerator / denominator)
    slope = 3 / math.pi / math.sqrt(1 - quotient**2 / 4) if result.latent else 1
    return slope * math.sqrt(_contrast_variance(result, quotient)) / denominator


def _fieller(result: Result, critical: float) -> tuple[float, float, float]:
    """The quotients q, around the estimate, that a test of numerator - q * denominator accepts.

    A Fisher interval would collapse at a clipped estimate. The numerator is clipped too, or
    the interval could be empty. Also returns the statistic of the test of q = 0.
    """
    assert result.covariance is not None
    numerator, denominator = result.parts
    quotient = clip(numerator / denominator)
    (_, cross), (_, bottom) = result.covariance.tolist()
    # At q = quotient + d the test accepts while  a d^2 - 2 b d - c <= 0;  c > 0, so d = 0 does.
    a = (denominator / critical) ** 2 - bottom
    b, c = quotient * bottom - cross, _contrast_variance(result, quotient)
    low, high = -1.0, 1.0
    if b * b + a * c >= 0:
        root = math.sqrt(b * b + a * c)
        if root + b > 0:
            low = max(low, quotient - c / (root + b))
        if root - b > 0:
            high = min(high, quotient + c / (root - b))
    if result.latent:
        low, high = spearman_of_normal(low), spearman_of_normal(high)
    at_zero = math.sqrt(_contrast_variance(result, 0))
    return low, high, quotient * denominator / max(at_zero, ZERO_ERROR**2)
