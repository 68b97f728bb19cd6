"""The pairs of rows at one lag, and the formulas that all the lagged estimators share."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from .... import _notes as notes
from ...._notes import Undefined, join_notes
from ...arrays import FloatArray, dot
from ...data.sample import Sample
from ...data.timeline import Band
from ...data.weighting import Weighting
from ...engine.block import Bivariate
from ...engine.estimator import ROUNDING
from ...engine.influence import Estimate, delta_method, spearman_of_normal, spearman_slope
from ...engine.scores import RankScores, sparse_floor
from ...engine.variable import Variable
from .variogram import moment_influence


@dataclass(frozen=True)
class Lag:
    """The pairs of rows in one cluster that are from `low` to `high` apart in time.

    Each pair is weighted by its cluster's mean row weight.
    """

    sample: Sample
    low: float
    high: float
    band: Band
    rows: Weighting

    @cached_property
    def weights(self) -> FloatArray:
        clusters = self.sample.clusters
        return clusters.broadcast(self.rows.by_unit / clusters.sizes)

    @cached_property
    def firsts(self) -> Weighting:
        return Weighting.of(self.weights * self.band.counts, self.sample.clusters)

    @cached_property
    def seconds(self) -> Weighting:
        return Weighting.of(self.weights * self.band.arrivals, self.sample.clusters)

    @cached_property
    def pair_weights(self) -> FloatArray:
        """(N,) the weight of each pair in which the row comes first. All the pairs sum to 1."""
        return self.weights / dot(self.weights, self.band.counts)

    @cached_property
    def n_pairs(self) -> int:
        return int(self.band.counts[self.weights > 0].sum())

    @cached_property
    def mirrored(self) -> "Lag":
        """The opposite lag: the same pairs of rows, with first and second swapped."""
        low, high = -self.high, -self.low
        return replace(self, low=low, high=high, band=self.sample.timeline.band(low, high))

    def require_pairs(self) -> None:
        if not self.firsts.n_rows:
            raise Undefined(notes.NO_SUCH_GAP())


def across(x: RankScores, y: RankScores, lag: Lag) -> Estimate:
    """The lagged correlation: of x on each pair's first row with y on its second."""
    band, firsts = lag.band, lag.firsts
    weights = lag.pair_weights
    value = dot(weights * band.ahead(y.values), x.values)

    def differentiate() -> FloatArray:
        in_x = weights * band.ahead(y.values)  # not kept, as a network has many of these
        direct = firsts.units.sum(in_x * x.values) - value * firsts.by_unit
        return direct + moment_influence([x, y], [in_x, weights * band.behind(x.values)])

    floor = sparse_floor(x.kurtosis * y.kurtosis, dot(weights * weights, band.counts), value)
    return Estimate(value, differentiate, join_notes(x.notes, y.notes), floor)


def in_order(xy: Bivariate, lag: Lag, *, own_past: bool = False) -> tuple[Variable, Variable]:
    """The two variables as (earlier, later), according to the sign of the lag.

    With `own_past`, the later one's earlier value is to be held fixed, so the two must differ.
    """
    if own_past and xy.x.name == xy.y.name:
        raise Undefined(notes.OWN_PAST(name=xy.x.name))
    if lag.low >= 0 and lag.high > 0:
        return xy.x, xy.y
    if lag.low < 0 and lag.high <= 0:
        return xy.y, xy.x
    raise Undefined(notes.NO_EARLIER_ROW())


def given_past(cross: Estimate, same_row: Estimate, carried: Estimate, name: str) -> Estimate:
    """The partial correlation of x with later y, given y's earlier value.

    It takes three latent correlations: `cross` of x with later y, `same_row` of x with y, and
    `carried` of y with later y. `name` is y's.
    """
    x_left, y_left = 1 - same_row.value**2, 1 - carried.value**2
    if min(x_left, y_left) < ROUNDING:
        raise Undefined(notes.PAST_DETERMINES(name=name))
    slope = 1 / math.sqrt(x_left * y_left)
    value = slope * (cross.value - same_row.value * carried.value)
    if abs(value) > 1 + 1e-9:
        raise Undefined(notes.LAGS_NOT_POSITIVE_DEFINITE())
    found = delta_method(
        value,
        (slope, cross),
        (value * same_row.value / x_left - slope * carried.value, same_row),
        (value * carried.value / y_left - slope * same_row.value, carried),
    )
    # Independent rows give a partial correlation the same error as a plain one.
    return replace(found, notes=cross.notes, least_variance=cross.least_variance)


def to_spearman(pearson: Estimate) -> Estimate:
    """Convert an estimate from the latent normal scale to Spearman's.

    A value beyond ±1 stays as it is, to be clipped later with a note.
    """
    raw = pearson.value
    slope = spearman_slope(min(abs(raw), 1))
    found = delta_method(spearman_of_normal(raw) if abs(raw) <= 1 else raw, (slope, pearson))
    return replace(found, notes=pearson.notes, least_variance=slope**2 * pearson.least_variance)
