"""Say when a trend that the clusters share moves an estimate, and what it is without the trend.

The figure comes from the model that the caller would get, with time as a spline covariate. That
takes a fit for each variable, so least squares on the residuals first says whether it could matter.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from .... import _notes as notes
from ...._notes import Note, Notes, Undefined
from ...arrays import BoolArray, FloatArray, Values, dot, dots
from ...caching import cached
from ...data.ranks import Ranks
from ...data.sample import Sample
from ...data.weighting import Weighting
from ...engine.block import Bivariate, Block
from ...engine.estimator import Check, Estimator, Findings, Gaps, least_error, least_move
from ...engine.influence import Estimate, clip
from ...engine.paired_rows import pair_scores
from ...engine.scores import correlation, standardised_ridits
from ...engine.variable import Variable
from ...inference.quoting import at_the_defaults, is_quotable
from ...inference.sandwich import SuspectedBias, summarise
from ...published.within import within
from ..adjusted_median import adjusted_median
from ..pairs import exchangeable_pairs, pairs

STRONG = 0.2
"""The share of a variable's within-cluster variance from which a trend always gets a refit. It then
changes the model so much that least squares cannot foretell the correlation."""
SLIGHT = 0.01
"""The share of a variable's variance below which a trend is ignored. A trend moves a correlation by
about its share, so even after extrapolation this stays well below `LEAST_GAP`."""
CLEAR = 3
"""The standard errors by which a correlation with time must differ from zero to be a trend."""


def trend_notes(
    xy: Bivariate, compute: Callable[[Bivariate], Estimate], value: float, rows: Weighting
) -> Notes:
    """A note if adjusting for a shared trend in time moves the estimate that `compute` gives.

    `value` is that estimate on these `rows` before the adjustment, or NaN if it is undefined.
    """
    return _if_moved(xy, compute, value, rows) if _has_trend(xy) else ()


def _if_moved(
    xy: Bivariate, compute: Callable[[Bivariate], Estimate], value: float, rows: Weighting
) -> Notes:
    other = xy.cached(_without_trend)
    if not _has_moved(xy.sample, clip(value), _value(other, compute)):
        return ()
    return (_note(xy.sample, _quotable_value(other, compute, rows)),)


def _quotable_value(
    detrended: Bivariate, compute: Callable[[Bivariate], Estimate], rows: Weighting
) -> float:
    """The estimate adjusted for the trend; NaN if it is too uncertain for a note to quote."""
    result = at_the_defaults(summarise(rows, partial(compute, detrended), "sandwich"))[0]
    return float(result["estimate"]) if is_quotable(result) else math.nan


def check_trend(estimator: Estimator) -> Check:
    """A check that adds a note if adjusting for a trend in time moves the `estimator`'s result.

    It is for a between estimator that divides by the ICCs and takes covariates, such as `pairs`. It
    also runs when the estimate is undefined, since a trend may be the cause.
    """
    run = partial(_check_ratio, estimator)
    return Check(run, needs_time=True, by_pair=True, if_undefined=True)


def _check_ratio(estimator: Estimator, xy: Bivariate, found: Estimate) -> Findings:
    is_held = estimator.fixes_occasions and xy.sample.occasions is not None
    if not is_held and (_has_trend(xy) or _follows_time(xy)):
        for note in _if_moved(xy, estimator.compute, found.value, estimator.rows(xy.sample)):
            yield 0, SuspectedBias(math.inf, note)


def _check_median(xy: Bivariate, fitted: Estimate) -> Findings:
    """Suspect a bias in the between estimate `median` if adjusting for a trend moves it.

    A trend biases it where clusters are seen at different times, as after dropout. Otherwise the
    adjustment only refits the effects, so the move must exceed the standard error too.
    """
    for note in trend_notes(xy, adjusted_median, fitted.value, xy.sample.all_rows):
        move = abs(_value(xy.cached(_without_trend), adjusted_median) - fitted.value)
        if not math.isnan(move):
            yield Gaps(xy.i, np.array([move]), {0: note}.__getitem__)


def _check_approx(xy: Bivariate, approx: Estimate) -> Findings:
    """Note a trend in time that moves the between estimate `approx`.

    `approx` takes no covariates, so this is judged on `pairs`, which a trend moves alike.
    """
    if not (_has_trend(xy) or _follows_time(xy)):
        return
    sample, is_held = xy.sample, xy.sample.occasions is not None
    detrended = xy if is_held else xy.cached(_without_trend)
    value = _value(detrended, pairs)
    if _has_moved(sample, _value(xy, exchangeable_pairs), value) and _has_moved(
        sample, approx.value, value
    ):
        remedy = 'between="pairs"' + ("" if is_held else f" with {_spline_option(sample)}")
        figure = _quotable_value(detrended, pairs, sample.repeated_rows)
        yield 0, SuspectedBias(math.inf, _note(sample, figure, remedy))


def _check_model(xy: Block, fitted: Estimate) -> Findings:
    for at, detrended in _moved_within(xy, np.atleast_1d(fitted.value)):
        yield at, SuspectedBias(math.inf, _note(xy.sample, detrended))


def _check_triples(xy: Bivariate, triples: Estimate) -> Findings:
    """Note a trend in time that moves the within estimate `triples`.

    `triples` takes no covariates, so this is judged on the model-based within correlation.
    """
    with suppress(Undefined):
        for at, detrended in _moved_within(xy, np.atleast_1d(xy.cached(within).value)):
            if _has_moved(xy.sample, triples.value, detrended):
                figure = _quotable_value(xy.cached(_without_trend), within, xy.sample.repeated_rows)
                remedy = f'within="cpm" with {_spline_option(xy.sample)}'
                yield at, SuspectedBias(math.inf, _note(xy.sample, figure, remedy))


def _moved_within(xy: Block, values: FloatArray) -> list[tuple[int, float]]:
    """The pairs of variables whose within correlation changes on adjusting for a trend in time.

    `values` are the correlations before that. Each pair is given as (position, adjusted value).
    """
    if not xy.sample.may_trend:
        return []
    suspects, detrended = (
        np.flatnonzero(_may_move(xy, values) & ~np.array(xy.on_diagonal)),
        values.copy(),
    )
    if len(suspects):
        for positions, part in (
            xy.take(suspects).on(detrended_variable).split(Variable.cluster_residuals)
        ):
            detrended[suspects[positions]] = _value(part, within)
    moved = np.flatnonzero(_has_moved(xy.sample, values, detrended))
    return list(zip(moved.tolist(), detrended[moved].tolist(), strict=True))


def _has_moved(sample: Sample, value: Values, detrended: Values) -> Values:
    """Whether adjusting for the trend changes an estimate enough for a note, or to or from NaN."""
    far = np.abs(detrended - value) > least_move(sample)
    return far | (np.isnan(value) != np.isnan(detrended))


def _spline_option(sample: Sample) -> str:
    option = f'covariates={{{sample.time_name}: "spline"}}'
    return f"{option} beside those given" if sample.covariates else option


def _note(sample: Sample, detrended: float, remedy: str = "") -> Note:
    remedy = remedy or _spline_option(sample)
    note = notes.TREND(time=sample.time_name, remedy=remedy, figure=detrended)
    return note.without_figure() if math.isnan(detrended) else note


def _may_trend(xy: Bivariate) -> bool:
    return xy.sample.may_trend and xy.sample.time_name not in (xy.x.name, xy.y.name)


def _follows_time(xy: Bivariate) -> bool:
    """Whether either variable rises or falls with time over all the rows, as in a cohort."""
    return _may_trend(xy) and any(xy.gather(_is_correlated_with_time))


@cached
def _is_correlated_with_time(variable: Variable) -> bool:
    sample = variable.sample
    assert sample.times is not None
    with suppress(Undefined):
        scores, constant = pair_scores(variable), notes.CONSTANT(name=sample.time_name)
        found = correlation(
            scores, standardised_ridits(Ranks.of(sample.times), scores.weighting, constant)
        )
        variance = dot(found.influence, found.influence)
        return bool(found.value**2 > max(SLIGHT, CLEAR**2 * variance))
    return False


def _has_trend(xy: Bivariate) -> bool:
    """Whether x or y has a within-cluster trend in time that is more than slight or chance."""
    if not _may_trend(xy):
        return False
    loadings = np.array(xy.gather(_loadings))
    # By chance a direction takes the squared error; 3% of samples give three times as much.
    chance = 3 * loadings.shape[1] * least_error(xy.sample) ** 2
    return bool((dots(loadings, loadings) > max(SLIGHT, chance)).any())


def _may_move(xy: Block, values: FloatArray) -> BoolArray:
    """For each pair of variables, whether a trend in time may move its within correlation.

    `values` are those correlations. Least squares on the residuals forecasts the move, so that only
    these pairs need refitting with time as a covariate.
    """
    x, y = xy.gather(_loadings)
    x_share, y_share = dots(x, x), dots(y, y)
    left = (1 - np.minimum(x_share, STRONG)) * (1 - np.minimum(y_share, STRONG))
    forecast = (values - dots(x, y)) / np.sqrt(left)
    # Half of the move that gets a note leaves room for the error of this forecast.
    moved = np.abs(forecast - values) > least_move(xy.sample) / 2
    return moved | (np.maximum(x_share, y_share) > STRONG)


def _value(xy: Block, compute: Callable[[Any], Estimate]) -> Values:
    try:
        return clip(compute(xy).value)
    except Undefined:
        return math.nan


def _without_trend(xy: Bivariate) -> Bivariate:
    return xy.on(detrended_variable)


@cached
def detrended_variable(variable: Variable) -> Variable:
    return variable.given(variable.sample.detrended)


@cached
def _loadings(variable: Variable) -> FloatArray:
    """The correlations of the variable's within-cluster residuals with a spline basis of time.

    They are NaN if it has no residuals, or is the time itself.
    """
    directions = variable.sample.trend_directions
    if variable.name != variable.sample.time_name:  # whose trend is no news
        with suppress(Undefined):
            scores = variable.cluster_residuals()
            return directions @ (scores.weighting.rows * scores.values)
    return np.full(len(directions), np.nan)


TREND_IN_MODEL = Check(_check_model, needs_time=True)
TREND_IN_TRIPLES = Check(_check_triples, Variable.cluster_residuals, needs_time=True, by_pair=True)
TREND_IN_MEDIAN = Check(_check_median, needs_time=True, by_pair=True)
TREND_IN_APPROX = Check(_check_approx, needs_time=True, by_pair=True, if_undefined=True)
