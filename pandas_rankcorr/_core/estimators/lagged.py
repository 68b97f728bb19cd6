"""The correlation of x on one row with y on a row that is some time later. These are ours."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import _notes as notes
from ..._notes import Undefined, join_notes
from ..arrays import FloatArray, dot
from ..block import Bivariate
from ..data.timeline import Band
from ..data.weighting import Weighting
from ..inference.summary import Errors, Summaries, summarise, undefined, with_covariate_notes
from ..influence import Estimate, derived, geometric_mean, latent, spearman_of_normal
from ..members import Pairing
from ..scores import sparse_floor
from ..variable import Variable
from .base import ROUNDING, require_clusters
from .decay import Decay, moment_influence
from .pairs import pair_scores


class Lagged(NamedTuple):
    summaries: Summaries
    """Level by level, a band each. `n_obs` counts pairs."""
    gaps: list[float]
    """Each band's mean."""
    lasting: float
    """The total correlation that the curve decays to."""


def lagged(
    x: Variable,
    y: Variable,
    *,
    lags: Sequence[tuple[float, float]],
    levels: Sequence[str],
    errors: Errors,
) -> Lagged:
    xy, sample, lasting = Bivariate(x, y), x.sample, math.nan
    if not sample.n_rows:
        empty = undefined(notes.NO_ROWS(), 0, 0, len(lags) * len(levels))
        return Lagged(empty, [math.nan] * len(lags), lasting)
    found: dict[str, list[Summaries]] = {level: [] for level in levels}
    gaps, clusters = [], sample.clusters
    weights = clusters.spread(clusters.mean(sample.all_rows.rows))
    for low, high in lags:
        band = sample.timeline.band(low, high, with_self=low == high == 0 and x.name != y.name)
        n_pairs = int(band.counts.sum())
        gaps.append(sample.timeline.gap_sums(band).sum() / n_pairs if n_pairs else math.nan)
        firsts = Weighting.of(weights * band.counts, clusters)
        for level in levels:
            compute = (
                partial(_total, xy, band, weights, firsts)
                if level == "total"
                else partial(_within, xy, band, firsts)
            )
            summary = summarise(firsts, compute, errors)
            summary["n_obs"] = n_pairs
            found[level].append(with_covariate_notes(summary, sample))
    with suppress(Undefined):
        lasting = spearman_of_normal(xy.shared(_valid_levels)[0].value)
    return Lagged(
        np.concatenate([item for level in levels for item in found[level]]), gaps, lasting
    )


def summaries(x: Variable, y: Variable, **options: Any) -> Summaries:
    return lagged(x, y, **options).summaries


def _require_pairs(firsts: Weighting) -> None:
    if not firsts.n_rows:
        raise Undefined(notes.NO_SUCH_GAP())


def _total(xy: Bivariate, band: Band, weights: FloatArray, firsts: Weighting) -> Estimate:
    """Spearman's correlation of the listed pairs, each with its cluster's mean row weight."""
    _require_pairs(firsts)
    seconds = Weighting.of(weights * band.arrivals, firsts.units)
    x, y = xy.x.total_scores_under(firsts), xy.y.total_scores_under(seconds)
    weights = weights / dot(weights, band.counts)
    in_x = weights * band.ahead(y.values)
    value = dot(in_x, x.values)

    def differentiate() -> FloatArray:
        direct = firsts.units.sum(in_x * x.values) - value * firsts.by_unit
        return direct + moment_influence([x, y], [in_x, weights * band.behind(x.values)])

    floor = sparse_floor(x.kurtosis * y.kurtosis, dot(weights * weights, band.counts), value)
    return Estimate(value, differentiate, join_notes(x.notes, y.notes), floor)


def _within(xy: Bivariate, band: Band, firsts: Weighting) -> Estimate:
    """What the band's latent correlation has above the lasting level, as a share of the rest."""
    _require_pairs(firsts)
    require_clusters(firsts.n_units)
    level, *shares = xy.shared(_valid_levels)
    for variable, share in zip((xy.x, xy.y), shares, strict=True):
        if share.value > 1 - 1e-9:
            raise Undefined(notes.CONSTANT_WITHIN(variable.name))
    rest = geometric_mean(*(derived(1 - share.value, (-1, share)) for share in shares))
    now = latent(_band_correlation(xy, band))
    raw = (now.value - level.value) / rest.value
    slope = 3 / math.pi / math.sqrt(1 - min(raw * raw, 1) / 4) / rest.value
    value = (
        spearman_of_normal(raw) if abs(raw) <= 1 else raw
    )  # which `summarise` clips, with a note
    estimate = derived(value, (slope, now), (-slope, level), (-slope * raw, rest))
    note = join_notes(xy.shared(Decay.of).notes, pair_scores(xy.x).notes, pair_scores(xy.y).notes)
    return replace(estimate, notes=note, least_variance=slope**2 * now.least_variance)


def _band_correlation(xy: Bivariate, band: Band) -> Estimate:
    """As in `Decay`, but in one direction: the same-row correlation, plus the mean of x y' less the
    mean of the two rows' own products."""
    x, y = pair_scores(xy.x), pair_scores(xy.y)
    weighting, counts = x.weighting, band.counts
    weights = Pairing(xy.sample.clusters).pair_weights(weighting)
    if not (mass := dot(weights, counts)):
        raise Undefined(notes.NO_PAIRS())
    weights = weights / mass
    own = weighting.rows - weights * (counts + band.arrivals) / 2
    in_x = own * y.values + weights * band.ahead(y.values)
    value, same_row = dot(in_x, x.values), weighting.mean(x.values * y.values)

    def differentiate() -> FloatArray:
        direct = in_x * x.values - same_row * weighting.rows - (value - same_row) * weights * counts
        in_y = own * x.values + weights * band.behind(x.values)
        return weighting.units.sum(direct) + moment_influence([x, y], [in_x, in_y])

    return Estimate(
        value,
        differentiate,
        least_variance=sparse_floor(x.kurtosis * y.kurtosis, dot(weights * weights, counts)),
    )


def _valid_levels(xy: Bivariate) -> list[Estimate]:
    """The lasting levels, moved if need be to make a covariance matrix."""
    cross, *shares = xy.shared(Decay.of).levels(hold_bound=False)
    shares = [share if share.value > ROUNDING else derived(0, (0, share)) for share in shares]
    if not all(share.value for share in shares):
        return [derived(0, (0, cross)), *shares]
    most, sign = geometric_mean(*shares), math.copysign(1, cross.value)
    return [
        cross if abs(cross.value) <= most.value else derived(sign * most.value, (sign, most)),
        *shares,
    ]
