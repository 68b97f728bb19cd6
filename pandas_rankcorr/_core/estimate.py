"""What every estimator returns: a value, and each cluster's influence on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from .arrays import FloatArray


class Undefined(Exception):
    """The data cannot define a quantity. The message is the reason, for the result's note."""


@dataclass(frozen=True)
class Estimate:
    value: float
    differentiate: Callable[[], FloatArray]
    """Computes `influence`, which callers that show no errors never ask for."""
    note: str = ""
    least_variance: float = 0.0
    """Positive where the data are too sparse for the influence alone; see `sparse_floor`."""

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


@dataclass(frozen=True)
class Ratio:
    """A correlation estimated as a quotient with a positive denominator, clipped to [-1, 1]."""

    numerator: Estimate
    denominator: Estimate
    latent: bool
    """Whether the quotient is a normal Pearson correlation, to be reported as Spearman's."""
    reliability: float = 0.0
    """How far the clusters' means reflect their true centres, from 0 to 1; see `Quotient`."""
    offset: float = 0.0
    """The part of the correlation of the clusters' means that is row-level noise."""

    @property
    def value(self) -> float:
        quotient = clip(self.numerator.value / self.denominator.value)
        return spearman_of_normal(quotient) if self.latent else quotient

    @property
    def note(self) -> str:
        clipped = abs(self.numerator.value) > self.denominator.value * (1 + 1e-9)
        return join_notes(f"clipped to {self.value:.0f}" if clipped else "", self.numerator.note)


def clip(correlation: float) -> float:
    """Into [-1, 1], and onto an end if only rounding keeps it off."""
    return math.copysign(1, correlation) if abs(correlation) > 1 - 1e-13 else correlation


def spearman_of_normal(pearson: float) -> float:
    return clip(6 / math.pi * math.asin(pearson / 2))


def join_notes(*notes: str) -> str:
    return "; ".join(dict.fromkeys(note for note in notes if note))
