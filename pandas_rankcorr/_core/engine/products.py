"""Correlations of every x with every y at once, by matrix products.

`correlation` and `member_correlation` both have the form sum(x * g(y)), for a linear and symmetric
g that weighs the rows. So their values are one matrix product, and a variable's influence is linear
in g of its partner, so that one operator serves all its partners.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._notes import Undefined
from ..arrays import FloatArray
from ..data.weighting import Weighting
from .scores import RankScores

MAX_OPERATOR = 2**20
"""The most entries in a variable's (N, n) influence matrix. Beyond it, pair by pair is quicker."""
MAX_KEPT = 2**11
"""The most entries in an influence matrix that is cached: about the memory of a small fit."""


class Products:
    """The correlation of every x with every y, as the matrix of dot products x @ weigh(y).

    `xs` and `ys` are standardised ridits or residuals. `weigh` multiplies each row's value by its
    weight; for an ICC-like correlation, it gives the weighted sum over the row's cluster mates.
    """

    def __init__(
        self,
        xs: Sequence[RankScores],
        ys: Sequence[RankScores],
        weigh: Callable[[FloatArray], FloatArray],
    ) -> None:
        self._xs = xs
        self._ys = ys
        self._weigh = weigh
        self.values = np.array([x.values for x in xs]) @ self._weighed(ys).T

    def influence(self, n_pairs: int) -> FloatArray | None:
        """(len(xs), len(ys), n) each cluster's influence on the correlation of every x and y.

        It is None if the `n_pairs` that are wanted would be quicker to do one by one.
        """
        weighting = self._xs[0].weighting
        sides = (len(self._xs), len(self._ys))
        n_units = weighting.units.count
        is_small = n_units * len(weighting.rows) <= MAX_KEPT  # then other blocks share its cost
        n_partners = min(*sides, 4 * n_pairs / sum(sides))
        if not (is_small or _is_worth_an_operator(weighting, n_partners)):
            return None
        influence = np.zeros((*self.values.shape, n_units))
        for own, partners, values, total in (
            (self._xs, self._ys, self.values, influence),
            (self._ys, self._xs, self.values.T, influence.swapaxes(0, 1)),
        ):
            gradients = self._weighed(partners)
            for at, scores in enumerate(own):
                kernel = scores.cached(_kernel) if is_small else _kernel(scores)
                if kernel is None:
                    return None
                total[at] += gradients @ kernel.linear - values[at, :, None] * kernel.stretch
        return influence

    def _weighed(self, side: Sequence[RankScores]) -> FloatArray:
        return np.array([self._weigh(scores.values) for scores in side])


def unit_influences(scores: RankScores, gradients: FloatArray) -> FloatArray:
    """(m, n) `scores.influence` of (m, N) `gradients`, summed in units; NaN for a singular fit."""
    weights = scores.weighting.rows
    units = scores.weighting.units
    kernel = _kernel(scores) if _is_worth_an_operator(scores.weighting, len(gradients)) else None
    if kernel is None:
        found = np.full((len(gradients), units.count), np.nan)
        for at, gradient in enumerate(gradients):
            with suppress(Undefined):
                found[at] = units.sum(scores.influence(gradient))
        return found
    # A kernel includes a half of each row's own product, less its share of their sum.
    kernel.linear[np.arange(len(weights)), units.index] -= scores.values / 2
    stretch = kernel.stretch - scores.weighting.by_unit / 2
    return gradients @ kernel.linear - np.outer(gradients @ scores.values, stretch)


def _is_worth_an_operator(weighting: Weighting, n_partners: float) -> bool:
    """An operator costs about a solve for every four units, so it needs that many partners."""
    n_units = weighting.units.count
    return n_units <= 4 * n_partners and n_units * len(weighting.rows) <= MAX_OPERATOR


class _Kernel(NamedTuple):
    """One variable's part in each cluster's influence on its correlation r with any other.

    That part is g @ `linear` - r * `stretch`, where g is the other's weighted ridits or residuals.
    The parts of the two variables add up to the whole influence.
    """

    linear: FloatArray
    """(N, n) the matrix that multiplies the partner's weighted scores."""
    stretch: FloatArray
    """(n,) the vector that multiplies the correlation."""


def _kernel(scores: RankScores) -> _Kernel | None:
    weights = scores.weighting.rows
    units = scores.weighting.units
    operator = scores.operator(units) if scores.operator else None
    if operator is None:
        return None
    operator /= scores.sd
    weighted = weights * scores.values
    through_mean = weights @ operator + units.sum(weighted)
    operator[np.arange(len(weights)), units.index] += scores.values / 2
    stretch = weighted @ operator
    operator -= through_mean
    return _Kernel(operator, stretch)
