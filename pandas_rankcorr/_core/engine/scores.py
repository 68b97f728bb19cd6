"""Standardised scores, and the one correlation that all three levels use."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..._notes import Note, Notes, Undefined, join_notes
from ..arrays import FloatArray, Values, dot
from ..caching import Caching
from ..data.groups import Groups
from ..data.ranks import Ranks
from ..data.weighting import Weighting
from ..threads import each
from .influence import Estimate, clip

Operator = Callable[[Groups], FloatArray | None]

RARE = 12
"""A product of two kurtoses; it is 3.2 for distinct values."""
ENOUGH_EVENTS = 25
"""Rows with both rare events, from which the sandwich alone is reliable."""


@dataclass(frozen=True)
class RankScores(Caching):
    """Ridits or residuals with weighted mean 0 and variance 1, which know how they were made."""

    values: FloatArray
    weighting: Weighting
    sd: float
    """Before standardising."""
    backward: Callable[[FloatArray], FloatArray] | None
    """From a gradient in the raw scores to each row's influence through their estimation."""
    notes: Notes = ()
    operator: Operator | None = None
    """`backward` summed over these n units, as an (N, n) matrix; None if there is none."""

    @classmethod
    def of(
        cls,
        raw: FloatArray,
        weighting: Weighting,
        backward: Callable[[FloatArray], FloatArray] | None,
        if_constant: Note,
        least_sd: float = 1e-10,
        *,
        notes: Notes = (),
        operator: Operator | None = None,
    ) -> "RankScores":
        centred = raw - weighting.mean(raw)
        sd = math.sqrt(weighting.mean(centred * centred))
        if not sd > least_sd:
            raise Undefined(if_constant)
        centred /= sd
        return cls(centred, weighting, sd, backward, notes, operator)

    def under(self, weighting: Weighting, if_constant: Note) -> "RankScores":
        """Under other weights; for residuals, which unlike ridits do not depend on them."""
        if weighting is self.weighting:
            return self
        found = RankScores.of(
            self.values * self.sd, weighting, self.backward, if_constant, 1e-4 * self.sd
        )
        return replace(found, notes=self.notes, operator=self.operator)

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


def standardised_ridits(ranks: Ranks, weighting: Weighting, if_constant: Note) -> RankScores:
    backward = partial(_through_ridits, ranks, weighting)
    operator = partial(_ridit_operator, ranks, weighting)
    raw = ranks.below(weighting.rows)
    return RankScores.of(raw, weighting, backward, if_constant, operator=operator)


def _ridit_operator(ranks: Ranks, weighting: Weighting, units: Groups) -> FloatArray:
    cells = ranks.codes * units.count + units.index
    mass = np.bincount(cells, weighting.rows, ranks.n_levels * units.count).reshape(-1, units.count)
    below = mass.cumsum(axis=0) - mass / 2
    return (below - below.sum(axis=1, keepdims=True) * weighting.by_unit).take(ranks.codes, axis=0)


def _through_ridits(ranks: Ranks, weighting: Weighting, gradient: FloatArray) -> FloatArray:
    """More weight on a row raises the ridits above it, and dilutes all the other rows."""
    raised = ranks.above(gradient)
    return weighting.rows * (raised - weighting.mean(raised))


def correlation(x: RankScores, y: RankScores, row_factors: FloatArray | None = None) -> Estimate:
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
        for part in (map if x is y else each)(
            RankScores.estimation_influence, (x, y), (in_x, in_y)
        ):
            by_row += part
        return weighting.units.sum(by_row)

    floor = sparse_floor(x.kurtosis * y.kurtosis, weighting.sum_of_squares, value)
    return Estimate(value, differentiate, join_notes(x.notes, y.notes), floor)


def sparse_floor(rarity: Values, null_variance: Values, value: Values = 0.0) -> Values:
    """The variance of a correlation of independent rows, if few products carry it; else 0.

    For two rare events nearly all the variance comes from the rows with both. A sample that has
    none gives a sandwich near zero, and a slightly negative estimate looks highly significant.
    `rarity` is the product of the two kurtoses. Times the variance under independence, it is one
    over the number of joint events expected.
    """
    is_sparse = (rarity > RARE) & (rarity * null_variance > 1 / ENOUGH_EVENTS)
    return is_sparse * null_variance * (1 - np.minimum(value * value, 1)) ** 2
