"""The correlation of x on one row with y on a row that is some time later. These are ours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from functools import partial as bind
from typing import Any, NamedTuple

import numpy as np

from .... import _notes as notes
from ...._notes import Undefined, join_notes
from ...arrays import FloatArray, dot
from ...data.sample import Sample
from ...data.timeline import Band
from ...data.weighting import Weighting
from ...engine.block import Bivariate
from ...engine.carriers import limit_to_carriers
from ...engine.estimator import ROUNDING, require_clusters
from ...engine.influence import (
    Estimate,
    derived,
    geometric_mean,
    latent,
    spearman_of_normal,
    spearman_slope,
)
from ...engine.scores import Scores, correlation, sparse_floor
from ...engine.variable import LEVEL_SCORES, Variable
from ...inference.sandwich import (
    Errors,
    Summaries,
    add_notes,
    summarise,
    undefined,
    with_covariate_notes,
)
from .asymmetry import Asymmetry
from .sills import Sills, normal_scores
from .trend import trend_notes
from .variogram import banded_pairs, moment_influence


class Lagged(NamedTuple):
    summaries: Summaries
    """Level by level, a band each. `n_obs` counts pairs."""
    gaps: list[float]
    """Each band's mean."""


@dataclass(frozen=True)
class _Lag:
    """The pairs of rows from `low` to `high` apart. Each has its cluster's mean row weight."""

    sample: Sample
    low: float
    high: float
    band: Band
    weights: FloatArray

    @cached_property
    def firsts(self) -> Weighting:
        return Weighting.of(self.weights * self.band.counts, self.sample.clusters)

    @cached_property
    def seconds(self) -> Weighting:
        return Weighting.of(self.weights * self.band.arrivals, self.sample.clusters)

    @cached_property
    def mirrored(self) -> "_Lag":
        """The same pairs, each the other way round."""
        low, high = -self.high, -self.low
        return replace(self, low=low, high=high, band=self.sample.timeline.band(low, high))

    def require_pairs(self) -> None:
        if not self.firsts.n_rows:
            raise Undefined(notes.NO_SUCH_GAP())


def lagged(
    x: Variable,
    y: Variable,
    *,
    lags: Sequence[tuple[float, float]],
    levels: Sequence[str],
    errors: Errors,
    partial: bool = False,
) -> Lagged:
    """With `partial`, the later variable's own value on the earlier row is held fixed."""
    xy, sample = Bivariate(x, y), x.sample
    if not sample.n_rows:
        empty = undefined(notes.NO_ROWS(), 0, 0, len(lags) * len(levels))
        return Lagged(empty, [math.nan] * len(lags))
    found: dict[str, list[Summaries]] = {level: [] for level in levels}
    gaps, clusters = [], sample.clusters
    weights = clusters.spread(clusters.mean(sample.all_rows.rows))
    for low, high in lags:
        band = sample.timeline.band(low, high, with_self=low == high == 0 and x.name != y.name)
        lag, n_pairs = _Lag(sample, low, high, band, weights), int(band.counts.sum())
        gaps.append(sample.timeline.gap_sums(band).sum() / n_pairs if n_pairs else math.nan)
        for level in levels:
            compute = bind(_total if level == "total" else _within, lag=lag, partial=partial)
            summary = summarise(lag.firsts, bind(compute, xy), errors)
            summary["n_obs"] = n_pairs
            limit_to_carriers(summary, xy, LEVEL_SCORES[level], errors, lag.firsts)
            if level == "within":
                value = summary["estimate"].item()
                add_notes(summary, True, trend_notes(xy, compute, value, lag.firsts))
            found[level].append(summary)
    ordered = np.concatenate([summary for level in levels for summary in found[level]])
    return Lagged(with_covariate_notes(ordered, sample), gaps)


def summaries(x: Variable, y: Variable, **options: Any) -> Summaries:
    return lagged(x, y, **options).summaries


def _total(xy: Bivariate, lag: _Lag, partial: bool) -> Estimate:
    """Spearman's correlation of the listed pairs. The partial one takes all from those pairs."""
    lag.require_pairs()
    if not partial:
        x, y = xy.x.total_scores_under(lag.firsts), xy.y.total_scores_under(lag.seconds)
        return _across(x, y, lag)
    earlier, later = _in_order(xy, lag)
    if later is xy.x:
        lag = lag.mirrored
    x, past = earlier.total_scores_under(lag.firsts), later.total_scores_under(lag.firsts)
    y = later.total_scores_under(lag.seconds)
    cross, carried = latent(_across(x, y, lag)), latent(_across(past, y, lag))
    return _spearman(_given_past(cross, latent(correlation(x, past)), carried, later.name))


def _across(x: Scores, y: Scores, lag: _Lag) -> Estimate:
    """The correlation of scores on the pairs' first rows with scores on their second rows."""
    band, firsts = lag.band, lag.firsts
    weights = lag.weights / dot(lag.weights, band.counts)
    in_x = weights * band.ahead(y.values)
    value = dot(in_x, x.values)

    def differentiate() -> FloatArray:
        direct = firsts.units.sum(in_x * x.values) - value * firsts.by_unit
        return direct + moment_influence([x, y], [in_x, weights * band.behind(x.values)])

    floor = sparse_floor(x.kurtosis * y.kurtosis, dot(weights * weights, band.counts), value)
    return Estimate(value, differentiate, join_notes(x.notes, y.notes), floor)


def _within(xy: Bivariate, lag: _Lag, partial: bool) -> Estimate:
    """On the latent scale, a covariance at a lag is its sill less the `_drop` at that lag."""
    lag.require_pairs()
    require_clusters(lag.firsts.n_units)
    later = _in_order(xy, lag)[1] if partial else None
    sills = xy.shared(Sills.of)
    covariance, of_x, of_y = sills.estimates
    scale = geometric_mean(of_x, of_y)
    found = _share(covariance, _drop(xy, lag), scale)
    if later:
        variance = of_y if later is xy.y else of_x
        same_row = _share(covariance, derived(0, (0, covariance)), scale)
        carried = _share(variance, _drop(Bivariate(later, later), lag), variance)
        found = _given_past(found, same_row, carried, later.name)
    of_scores = (normal_scores(variable).notes for variable in (xy.x, xy.y))
    return replace(_spearman(found), notes=join_notes(sills.notes, *of_scores))


def _drop(xy: Bivariate, lag: _Lag) -> Estimate:
    """The variogram in one direction: the mean of (x y + x' y') / 2 - x y' over the pairs, where
    a prime marks the second row, less what centring has hidden of the `Asymmetry`."""
    x, y, band = normal_scores(xy.x), normal_scores(xy.y), lag.band
    weights = banded_pairs(xy.x).weights
    mass = dot(weights, band.counts)
    if not mass:
        raise Undefined(notes.NO_PAIRS())
    weights = weights / mass
    own = (band.counts + band.arrivals) / 2
    in_x = weights * (own * y.values - band.ahead(y.values))
    observed = dot(in_x, x.values)
    asymmetry = None if x is y else xy.shared(Asymmetry.of)

    def differentiate() -> FloatArray:
        direct = x.weighting.units.sum(in_x * x.values - observed * weights * band.counts)
        gradients = [in_x, weights * (own * x.values - band.behind(x.values))]
        if asymmetry:
            of_hidden, in_scores = asymmetry.derivatives(band, weights)
            direct -= of_hidden
            gradients = [whole - part for whole, part in zip(gradients, in_scores, strict=True)]
        return direct + moment_influence([x, y], gradients)

    hidden = asymmetry.hidden(band, weights) if asymmetry else 0.0
    floor = sparse_floor(x.kurtosis * y.kurtosis, dot(weights * weights, band.counts))
    return Estimate(observed - hidden, differentiate, least_variance=floor)


def _share(sill: Estimate, drop: Estimate, scale: Estimate) -> Estimate:
    """(sill - drop) / scale."""
    value, slope = (sill.value - drop.value) / scale.value, 1 / scale.value
    found = derived(value, (slope, sill), (-slope, drop), (-slope * value, scale))
    floor = slope**2 * drop.least_variance * (1 - min(value * value, 1)) ** 2
    return replace(found, least_variance=floor)


def _in_order(xy: Bivariate, lag: _Lag) -> tuple[Variable, Variable]:
    """The variable on the earlier row, and that on the later one."""
    if xy.x.name == xy.y.name:
        raise Undefined(notes.OWN_PAST(xy.x.name))
    if lag.low >= 0 and lag.high > 0:
        return xy.x, xy.y
    if lag.low < 0 and lag.high <= 0:
        return xy.y, xy.x
    raise Undefined(notes.NO_EARLIER_ROW())


def _given_past(cross: Estimate, same_row: Estimate, carried: Estimate, name: str) -> Estimate:
    """The partial correlation of x with later y given y, from three latent correlations: x with
    later y, x with y, and y with later y."""
    x_left, y_left = 1 - same_row.value**2, 1 - carried.value**2
    if min(x_left, y_left) < ROUNDING:
        raise Undefined(notes.PAST_DETERMINES(name))
    slope = 1 / math.sqrt(x_left * y_left)
    value = slope * (cross.value - same_row.value * carried.value)
    if abs(value) > 1 + 1e-9:
        raise Undefined(notes.LAGS_NOT_POSITIVE_DEFINITE())
    found = derived(
        value,
        (slope, cross),
        (value * same_row.value / x_left - slope * carried.value, same_row),
        (value * carried.value / y_left - slope * same_row.value, carried),
    )
    # Independent rows give a partial correlation the same error as a plain one.
    return replace(found, notes=cross.notes, least_variance=cross.least_variance)


def _spearman(pearson: Estimate) -> Estimate:
    """Back from the latent scale. A value beyond 1 stays, for `summarise` to clip with a note."""
    raw = pearson.value
    slope = spearman_slope(min(abs(raw), 1))
    found = derived(spearman_of_normal(raw) if abs(raw) <= 1 else raw, (slope, pearson))
    return replace(found, notes=pearson.notes, least_variance=slope**2 * pearson.least_variance)
