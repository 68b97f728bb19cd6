"""What every estimator returns: a value, and each cluster's influence on it.

An estimate is of one pair of variables, or of P pairs at once. Its value is then a number or a (P,)
array, its influence is (n,) or (P, n), and the formulas here serve both.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._notes import Note, Notes
from ..arrays import FloatArray, Values


@dataclass(frozen=True)
class Estimate:
    """A statistic's value, and each cluster's influence on it, from which its error follows."""

    value: Values
    differentiate: Callable[[], FloatArray]
    """The function that computes `influence`. It runs only if an error is wanted."""
    notes: Notes = ()
    least_variance: Values = 0.0
    """A floor under the variance, positive where events are too rare for the sandwich alone; see
    `sparse_floor`."""
    scale: type[Any] | None = None
    """The class in `inference/scales.py` that builds the confidence interval; None for Fisher's
    z."""
    shape: tuple[Values, ...] = ()
    """The parameters that the `scale` class needs, such as the cluster size for an ICC."""
    parts: tuple["Estimate", ...] = ()
    """The numerator and denominator, if the estimate is a ratio."""
    reasons: Mapping[int, Note] = field(default_factory=dict)
    """Why the value is NaN for some of many pairs, by their positions."""

    @cached_property
    def influence(self) -> FloatArray:
        """The derivative of the value as each cluster's weight is scaled up.

        The sandwich variance is the sum of their squares.
        """
        return self.differentiate()


def delta_method(value: Values, *partials: tuple[Values, Estimate]) -> Estimate:
    """A function of other estimates, with its influence by the delta method.

    `value` is the function's value. Each of `partials` is (the derivative in an estimate, that
    estimate), and the influence is the sum of each derivative times that estimate's influence.
    """

    def differentiate() -> FloatArray:
        first, *rest = (np.asarray(slope)[..., None] * item.influence for slope, item in partials)
        return sum(rest, first)

    return Estimate(value, differentiate)


def quotient(top: Estimate, bottom: Estimate) -> Estimate:
    """The ratio top / bottom of two estimates."""
    value = top.value / bottom.value
    return delta_method(value, (1 / bottom.value, top), (-value / bottom.value, bottom))


def geometric_mean(left: Estimate, right: Estimate) -> Estimate:
    """The geometric mean sqrt(left * right) of two positive estimates."""
    mean = np.sqrt(left.value * right.value)
    return delta_method(mean, (mean / left.value / 2, left), (mean / right.value / 2, right))


def latent(spearman: Estimate) -> Estimate:
    """A Spearman estimate on the latent normal scale, 2 sin(pi r / 6), with its influence."""
    slope = normal_slope(spearman.value)
    pearson = delta_method(normal_of_spearman(spearman.value), (slope, spearman))
    return replace(pearson, notes=spearman.notes, least_variance=slope**2 * spearman.least_variance)


def normal_of_spearman(spearman: Values) -> Values:
    """The Pearson correlation of a bivariate normal with this Spearman: 2 sin(pi r / 6)."""
    return 2 * np.sin(np.pi / 6 * spearman)


def normal_slope(spearman: Values) -> Values:
    """The derivative of `normal_of_spearman`, for the delta method."""
    return np.pi / 3 * np.cos(np.pi / 6 * spearman)


def spearman_of_normal(pearson: Values) -> Values:
    """The Spearman correlation of a bivariate normal with this Pearson: (6 / pi) asin(r / 2)."""
    return clip(6 / np.pi * np.arcsin(pearson / 2))


def spearman_slope(pearson: Values) -> Values:
    """The derivative of `spearman_of_normal`, for the delta method."""
    return 3 / np.pi / np.sqrt(1 - pearson * pearson / 4)


def clip(correlation: Values) -> Values:
    """Clip a correlation to [-1, 1], and make it exactly 1 or -1 if it is so but for rounding."""
    clipped: Any = np.where(abs(correlation) > 1 - 1e-13, np.sign(correlation), correlation)
    return clipped[()]
