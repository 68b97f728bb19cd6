"""What every estimator returns: a value, and each cluster's influence on it.

An estimate is of one pair of variables, or of P pairs at once. Its value is then a number or a (P,)
array, its influence is (n,) or (P, n), and the formulas here serve both.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._notes import Notes
from ..arrays import FloatArray, Values


@dataclass(frozen=True)
class Estimate:
    value: Values
    differentiate: Callable[[], FloatArray]
    """Computes `influence`, which callers that show no errors never ask for."""
    notes: Notes = ()
    least_variance: Values = 0.0
    """Positive where the data are too sparse for the influence alone; see `sparse_floor`."""
    scale: type[Any] | None = None
    """The class in `inference/scales.py` that builds its interval; by default Fisher's."""
    shape: tuple[Values, ...] = ()
    """The parameters of that scale."""
    parts: tuple["Estimate", ...] = ()
    """The numerator and denominator, if it is a ratio."""

    @cached_property
    def influence(self) -> FloatArray:
        """The derivative of the value with respect to scaling each cluster's weight."""
        return self.differentiate()


def delta_method(value: Values, *partials: tuple[Values, Estimate]) -> Estimate:
    """A function of estimates, given its partial derivative in each: the chain rule."""

    def differentiate() -> FloatArray:
        first, *rest = (np.asarray(slope)[..., None] * item.influence for slope, item in partials)
        return sum(rest, first)

    return Estimate(value, differentiate)


def geometric_mean(left: Estimate, right: Estimate) -> Estimate:
    """Of two positive estimates."""
    mean = np.sqrt(left.value * right.value)
    return delta_method(mean, (mean / left.value / 2, left), (mean / right.value / 2, right))


def latent(spearman: Estimate) -> Estimate:
    """The Pearson correlation of a normal pair with this Spearman correlation."""
    slope = normal_slope(spearman.value)
    pearson = delta_method(normal_of_spearman(spearman.value), (slope, spearman))
    return replace(pearson, notes=spearman.notes, least_variance=slope**2 * spearman.least_variance)


def normal_of_spearman(spearman: Values) -> Values:
    """The value of `latent`."""
    return 2 * np.sin(np.pi / 6 * spearman)


def normal_slope(spearman: Values) -> Values:
    """The derivative of `normal_of_spearman`."""
    return np.pi / 3 * np.cos(np.pi / 6 * spearman)


def spearman_of_normal(pearson: Values) -> Values:
    """The inverse of `latent`."""
    return clip(6 / np.pi * np.arcsin(pearson / 2))


def spearman_slope(pearson: Values) -> Values:
    """The derivative of `spearman_of_normal`."""
    return 3 / np.pi / np.sqrt(1 - pearson * pearson / 4)


def clip(correlation: Values) -> Values:
    """Into [-1, 1], and onto an end if only rounding keeps it off."""
    clipped: Any = np.where(abs(correlation) > 1 - 1e-13, np.sign(correlation), correlation)
    return clipped[()]
