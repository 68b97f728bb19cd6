"""The correlation between two different members of a group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._notes import join_notes
from ..arrays import BoolArray, FloatArray, Values, dot
from ..data.groups import Groups
from ..data.weighting import Weighting
from .influence import Estimate
from .scores import RankScores, sparse_floor


@dataclass(frozen=True)
class Pairing:
    """Pairs of rows in the same group: any two, or two from different `subgroups`."""

    groups: Groups
    subgroups: Groups | None = None
    used: BoolArray | None = None
    """(N,) which rows may be in a pair, if there are `subgroups`; by default all."""

    def partners(self, values: FloatArray) -> FloatArray:
        """(N,) the sum of `values` over the rows that each row is paired with."""
        values = self._among_used(values)
        own = (
            values
            if self.subgroups is None
            else self.subgroups.broadcast(self.subgroups.sum(values))
        )
        return self._among_used(self.groups.broadcast(self.groups.sum(values)) - own)

    def _among_used(self, values: FloatArray) -> FloatArray:
        return values if self.used is None else values * self.used

    @cached_property
    def counts(self) -> FloatArray:
        """The number of ordered pairs in each group: k (k - 1), if there are no subgroups."""
        if self.subgroups is None:
            return self.groups.sizes * (self.groups.sizes - 1.0)
        return self.groups.sum(self.partners(np.ones(len(self.groups.index))))

    def shares(self, weighting: Weighting) -> FloatArray:
        """Each group's total weight."""
        if self.groups is weighting.units:
            return weighting.by_unit
        return self.groups.sum(weighting.rows)

    def typical_members(self, weighting: Weighting) -> float:
        """The typical group size k, in rows or subgroups, for Fisher's transformation of an ICC.

        It is the harmonic mean under squared weights, which is how groups contribute to a variance.
        """
        members = self.groups.sizes
        if self.subgroups is not None:
            members = np.bincount(self.subgroups.pick(self.groups.index))
        squares = self.shares(weighting) ** 2
        return squares.sum() / (squares / members).sum()

    def pair_weights(self, weighting: Weighting) -> FloatArray:
        """(N,) the weight of each pair that a row is in: its group's weight, shared equally."""
        return self.groups.broadcast(self.shares(weighting) / np.maximum(self.counts, 1))


def member_correlation(x: RankScores, y: RankScores, pairing: Pairing) -> Estimate:
    """The correlation of x on one row with y on another row of the same group.

        r = sum_i W_i * (mean over the pairs j != j' in group i of x_ij y_ij'),

    for standardised scores and the groups' weights W_i. With x for y, it is the rank ICC.
    """
    weighting = x.weighting
    pair_weights = pairing.pair_weights(weighting)
    value = dot(pair_weights * x.values, pairing.partners(y.values))

    def one_side(own: RankScores, other: RankScores) -> FloatArray:
        gradient = pair_weights * pairing.partners(other.values)
        direct = (gradient * own.values - value * weighting.rows) / 2
        return weighting.units.sum(direct + own.influence(gradient))

    def differentiate() -> FloatArray:
        return 2 * one_side(x, x) if x is y else one_side(x, y) + one_side(y, x)

    floor = member_floor(x, y, pairing, value)
    return Estimate(value, differentiate, join_notes(x.notes, y.notes), floor)


def member_floor(x: RankScores, y: RankScores, pairing: Pairing, value: float = 0.0) -> float:
    """A lower bound on the sampling variance of `member_correlation`, whose estimate is `value`.

    It is 0 unless x and y are rare events, for which the sandwich variance can be far too small.
    """
    variance = member_variance(pairing, x.weighting, x is y)
    return sparse_floor(x.kurtosis * y.kurtosis, variance, value)


def member_variance(pairing: Pairing, weighting: Weighting, is_icc: Values) -> Values:
    """The variance of `member_correlation` if all the rows are independent.

    It is doubled for an ICC, in which each pair occurs twice.
    """
    shares = pairing.shares(weighting)
    return dot(shares, shares / np.maximum(pairing.counts, 1)) * (1 + is_icc)
