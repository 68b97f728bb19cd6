"""What every estimator returns: a value, and each cluster's influence on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from .arrays import FloatArray


class Undefined(Exception):
    """The data cannot define a quantity. The message is the reason, for the result's note."""


class Sampling(Protocol):
    """How an estimate varies from sample to sample."""

    std_error: float

    def limits(self, critical: float) -> tuple[float, float]: ...

    def statistic(self) -> float:
        """The critical value at which a limit is zero."""


Scale = Callable[[tuple[float, ...], FloatArray], Sampling]
"""From the values of an estimate's parts and their covariance; see `inference/scales.py`."""


@dataclass(frozen=True)
class Estimate:
    value: float
    differentiate: Callable[[], FloatArray]
    """Computes `influence`, which callers that show no errors never ask for."""
    note: str = ""
    least_variance: float = 0.0
    """Positive where the data are too sparse for the influence alone; see `sparse_floor`."""
    scale: Scale | None = None
    """Of its interval; by default Fisher's for a correlation."""
    parts: tuple["Estimate", ...] = ()
    """What the scale works from, if not the estimate itself."""

    @cached_property
    def influence(self) -> FloatArray:
        """(n,) the derivative of the value with respect to scaling each cluster's weight."""
        return self.differentiate()


def derived(value: float, *partials: tuple[float, Estimate]) -> Estimate:
    """A function of estimates, given its partial derivative in each: the chain rule."""

    def differentiate() -> FloatArray:
        first, *rest = (slope * estimate.influence for slope, estimate in partials)
        return sum(rest, first)

    return Estimate(value, differentiate)


def geometric_mean(left: Estimate, right: Estimate) -> Estimate:
    """Of two positive estimates."""
    mean = math.sqrt(left.value * right.value)
    return derived(mean, (mean / left.value / 2, left), (mean / right.value / 2, right))


def clip(correlation: float) -> float:
    """Into [-1, 1], and onto an end if only rounding keeps it off."""
    return math.copysign(1, correlation) if abs(correlation) > 1 - 1e-13 else correlation


def spearman_of_normal(pearson: float) -> float:
    return clip(6 / math.pi * math.asin(pearson / 2))


def join_notes(*notes: str) -> str:
    return "; ".join(dict.fromkeys(note for note in notes if note))
