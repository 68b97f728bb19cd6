"""Standardised scores, and the one correlation that all three levels use."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

from .arrays import FloatArray, dot
from .data.ranks import Ranks
from .data.weighting import Weighting
from .influence import Estimate, Undefined, clip, join_notes

RARE = 12
ENOUGH_EVENTS = 25


@dataclass(frozen=True)
class Scores:
    """Ridits or residuals with weighted mean 0 and variance 1, which know how they were made."""

    values: FloatArray
    weighting: Weighting
    sd: float
    """Before standardising."""
    backward: Callable[[FloatArray], FloatArray] | None
    """From a gradient in the raw scores to each row's influence through their estimation."""
    note: str = ""

    @classmethod
    def of(
        cls,
        raw: FloatArray,
        weighting: Weighting,
        backward: Callable[[FloatArray], FloatArray] | None,
        if_constant: str,
        least_sd: float = 1e-10,
    ) -> "Scores":
        centred = raw - weighting.mean(raw)
        sd = math.sqrt(weighting.mean(centred * centred))
        if not sd > least_sd:
            raise Undefined(if_constant)
        centred /= sd
        return cls(centred, weighting, sd, backward)

    def under(self, weighting: Weighting, if_constant: str) -> "Scores":
        """Under other weights; for residuals, which unlike ridits do not depend on them."""
        if weighting is self.weighting:
            return self
        found = Scores.of(
            self.values * self.sd, weighting, self.backward, if_constant, 1e-4 * self.sd
        )
        return replace(found, note=self.note)

    @cached_property
    def kurtosis(self) -> float:
        """1.8 for distinct values; about 1/p if only a share p of the rows stand out."""
        squares = self.values * self.values
        return self.weighting.mean(squares * squares)

    def influence(self, gradient: FloatArray) -> FloatArray:
        """Each row's influence, by way of these scores' estimation, mean and variance, on a
        function with this gradient in them."""
        values, weights = self.values, self.weighting.rows
        shift, stretch = gradient.sum(), dot(gradient, values)
        moments = weights * (shift * values + stretch * (values * values - 1) / 2)
        return self.estimation_influence(gradient - weights * (shift + stretch * values)) - moments

    def estimation_influence(self, gradient: FloatArray) -> FloatArray | float:
        """Each row's influence, by way of these scores, on a function with this gradient."""
        return self.backward(gradient / self.sd) if self.backward else 0.0


def ridit_scores(ranks: Ranks, weighting: Weighting, if_constant: str) -> Scores:
    backward = partial(_through_ridits, ranks, weighting)
    return Scores.of(ranks.below(weighting.rows), weighting, backward, if_constant)


def _through_ridits(ranks: Ranks, weighting: Weighting, gradient: FloatArray) -> FloatArray:
    """More weight on a row raises the ridits above it, and dilutes all the other rows."""
    raised = ranks.above(gradient)
    return weighting.rows * (raised - weighting.mean(raised))


def correlation(x: Scores, y: Scores, row_factors: FloatArray | None = None) -> Estimate:
    """The weighted Pearson correlation of two sets of scores.

    `row_factors` replaces the weights in the estimating equations, but not in the moments.
    """
    weighting = x.weighting
    value = clip(dot(weighting.rows * x.values, y.values))

    def differentiate() -> FloatArray:
        factors = weighting.rows if row_factors is None else row_factors
        in_x = factors * (y.values - value * x.values)
        in_y = factors * (x.values - value * y.values)
        by_row = 0.5 * (in_x * x.values + in_y * y.values)  # w (xy - r (x^2 + y^2) / 2)
        by_row += x.estimation_influence(in_x)
        by_row += y.estimation_influence(in_y)
        return weighting.units.sum(by_row)

    floor = sparse_floor(x, y, weighting.sum_of_squares) * (1 - value * value) ** 2
    return Estimate(value, differentiate, join_notes(x.note, y.note), floor)


def sparse_floor(x: Scores, y: Scores, null_variance: float) -> float:
    """The variance of a mean product under independence, if few products carry it; else 0.

    For two rare events nearly all the variance comes from the rows with both. A sample that has
    none gives a sandwich near zero, and a slightly negative estimate looks highly significant.
    """
    rarity = x.kurtosis * y.kurtosis  # over the number of products: 1 / expected joint events
    return null_variance if rarity > RARE and rarity * null_variance > 1 / ENOUGH_EVENTS else 0.0
