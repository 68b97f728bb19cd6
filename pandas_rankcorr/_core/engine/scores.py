"""Standardised ridits or residuals, and the weighted correlation that all three levels use."""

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
"""The product of two variables' kurtoses above which they are treated as rare events. For two
variables without ties it is 3.2."""
ENOUGH_EVENTS = 25
"""The expected number of rows with both rare events from which the sandwich alone is reliable."""


@dataclass(frozen=True)
class RankScores(Caching):
    """A variable's ridits or residuals, standardised to weighted mean 0 and variance 1.

    They are scores as in a rank test, and not the gradient of a likelihood. They are estimated from
    the data, so they also carry what is needed to put that estimation into a standard error.
    """

    values: FloatArray
    weighting: Weighting
    sd: float
    """The standard deviation of the raw scores, before they were standardised."""
    backward: Callable[[FloatArray], FloatArray] | None
    """The chain rule through the ranking or model fit. Given a statistic's gradient in the raw
    scores, it returns each row's influence on the statistic by that route. None treats the scores
    as known."""
    notes: Notes = ()
    operator: Operator | None = None
    """A function that gives `backward` as an (N, n) matrix, with its output summed in n clusters,
    for use on many pairs at once. None if there is no such form."""
    level: str = "total"
    """What they describe: rows among all the rows ("total"), rows in their cluster ("within"), or
    clusters ("between"). With gaps, that decides which rows two variables are correlated on."""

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
        """Standardise `raw` ridits or residuals; raise `if_constant` unless their SD > `least_sd`.

        `backward` maps a gradient in them to each row's influence through their estimation, and
        `operator` builds that map as a matrix.
        """
        centred = raw - weighting.mean(raw)
        sd = math.sqrt(weighting.mean(centred * centred))
        if not sd > least_sd:
            raise Undefined(if_constant)
        centred /= sd
        return cls(centred, weighting, sd, backward, notes, operator)

    def under(self, weighting: Weighting, if_constant: Note) -> "RankScores":
        """The same residuals, standardised under other weights. Ridits must be ranked afresh."""
        if weighting is self.weighting:
            return self
        found = RankScores.of(
            self.values * self.sd, weighting, self.backward, if_constant, 1e-4 * self.sd
        )
        return replace(found, notes=self.notes, operator=self.operator, level=self.level)

    @cached_property
    def kurtosis(self) -> float:
        """The fourth moment: 1.8 for untied ridits, and about 1/p for an event of rate p."""
        squares = self.values * self.values
        return self.weighting.mean(squares * squares)

    @cached_property
    def unit_means(self) -> FloatArray:
        """(n,) the mean score in each independent unit."""
        return self.weighting.units.mean(self.values)

    @cached_property
    def unit_squares(self) -> FloatArray:
        """(n,) the mean squared score in each independent unit."""
        return self.weighting.units.mean(self.values**2)

    def influence(self, gradient: FloatArray) -> FloatArray:
        """(N,) each row's influence on a statistic that has this `gradient` in the scores.

        It counts every way that a row moves the scores: their estimation, mean and variance.
        """
        values = self.values
        weights = self.weighting.rows
        shift = gradient.sum()
        stretch = dot(gradient, values)
        moments = weights * (shift * values + stretch * (values * values - 1) / 2)
        return self.estimation_influence(gradient - weights * (shift + stretch * values)) - moments

    def estimation_influence(self, gradient: FloatArray) -> FloatArray | float:
        """(N,) each row's influence on a statistic, through the ranking or model fit alone.

        `gradient` is the statistic's, in the standardised scores.
        """
        return self.backward(gradient / self.sd) if self.backward else 0.0


def standardised_ridits(ranks: Ranks, weighting: Weighting, if_constant: Note) -> RankScores:
    """The ridits F*(x) = sum w (I(x_j < x) + I(x_j <= x)) / 2, standardised under the weights."""
    backward = partial(_through_ridits, ranks, weighting)
    operator = partial(_ridit_operator, ranks, weighting)
    raw = ranks.below(weighting.rows)
    return RankScores.of(raw, weighting, backward, if_constant, operator=operator)


def _ridit_operator(ranks: Ranks, weighting: Weighting, units: Groups) -> FloatArray:
    """(N, n) the derivative of each row's ridit as each unit's weight is scaled up."""
    cells = ranks.codes * units.count + units.index
    mass = np.bincount(cells, weighting.rows, ranks.n_levels * units.count).reshape(-1, units.count)
    below = mass.cumsum(axis=0) - mass / 2
    return (below - below.sum(axis=1, keepdims=True) * weighting.by_unit).take(ranks.codes, axis=0)


def _through_ridits(ranks: Ranks, weighting: Weighting, gradient: FloatArray) -> FloatArray:
    """Each row's influence through the ridits, on a statistic with this `gradient` in them.

    More weight on a row raises the ridits above it, and dilutes all the other rows.
    """
    raised = ranks.above(gradient)
    return weighting.rows * (raised - weighting.mean(raised))


def correlation(x: RankScores, y: RankScores, row_factors: FloatArray | None = None) -> Estimate:
    """The weighted Pearson correlation of two sets of standardised scores: r = sum w x y.

    A row's influence is w (x y - r (x^2 + y^2) / 2), plus its part in estimating the scores. For
    the published errors, `row_factors` replaces w in the influence, but not in r.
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
    """A floor under the variance of a correlation of two rare events; 0 for other data.

    The floor is `null_variance` (1 - r^2)^2, where `null_variance` is the variance under
    independence and r is `value`. For two rare events nearly all the variance comes from the rows
    with both. A sample that has none gives a sandwich near zero, and a slightly negative estimate
    looks highly significant. `rarity` is the product of the two kurtoses. Times `null_variance`, it
    is one over the number of joint events expected.
    """
    is_sparse = (rarity > RARE) & (rarity * null_variance > 1 / ENOUGH_EVENTS)
    return is_sparse * null_variance * (1 - np.minimum(value * value, 1)) ** 2
