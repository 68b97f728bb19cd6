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
from ...arrays import BoolArray, FloatArray, Values, dots
from ...data.sample import Sample
from ...data.weighting import Weighting
from ...engine.block import Bivariate, Block
from ...engine.estimator import LEAST_GAP, Check, Findings
from ...engine.influence import Estimate, clip
from ...engine.variable import Variable, once
from ...inference.quoting import at_the_defaults, is_quotable
from ...inference.sandwich import SuspectedBias, summarise
from ...published.within import within

STRONG = 0.2
"""A trend with this share of a variable's variance within clusters changes its model so much that
least squares cannot foretell the correlation."""
SLIGHT = 0.01
"""A trend moves a correlation by about its share of the variance. Even with a curve extrapolated to
its level, this share stays well below `LEAST_GAP`."""


def trend_notes(
    xy: Bivariate, compute: Callable[[Bivariate], Estimate], value: float, rows: Weighting
) -> Notes:
    """For any estimate that `compute` gives on these `rows`. Its `value` is NaN if undefined."""
    if not _has_trend(xy):
        return ()
    other = xy.shared(_without_trend)
    detrended = _value(other, compute)
    if not _has_moved(xy.sample, clip(value), detrended):
        return ()
    return (_note(xy.sample, _quotable_value(other, compute, rows)),)


def _quotable_value(
    detrended: Bivariate, compute: Callable[[Bivariate], Estimate], rows: Weighting
) -> float:
    """The estimate without the trend; NaN if it is unfit to quote."""
    result = at_the_defaults(summarise(rows, partial(compute, detrended), "sandwich"))[0]
    return float(result["estimate"]) if is_quotable(result) else math.nan


def _check_model(xy: Block, fitted: Estimate) -> Findings:
    for at, detrended in _moved_within(xy, np.atleast_1d(fitted.value)):
        yield at, SuspectedBias(math.inf, _note(xy.sample, detrended))


def _check_triples(xy: Bivariate, triples: Estimate) -> Findings:
    """`triples` takes no covariates, so the model speaks for it."""
    with suppress(Undefined):
        for at, detrended in _moved_within(xy, np.atleast_1d(xy.shared(within).value)):
            if _has_moved(xy.sample, triples.value, detrended):
                figure = _quotable_value(xy.shared(_without_trend), within, xy.sample.repeated_rows)
                yield at, SuspectedBias(math.inf, _note(xy.sample, figure, 'within="cpm" with '))


def _moved_within(xy: Block, values: FloatArray) -> list[tuple[int, float]]:
    """The pairs whose within correlation the trend moves from `values`, and where to."""
    if not xy.sample.may_trend:
        return []
    suspects, detrended = (
        np.flatnonzero(_may_move(xy, values) & ~np.array(xy.on_diagonal)),
        values.copy(),
    )
    if len(suspects):
        for positions, part in (
            xy.take(suspects).on(detrended_variable).split(Variable.within_scores)
        ):
            detrended[suspects[positions]] = _value(part, within)
    moved = np.flatnonzero(_has_moved(xy.sample, values, detrended))
    return list(zip(moved.tolist(), detrended[moved].tolist(), strict=True))


def _has_moved(sample: Sample, value: Values, detrended: Values) -> Values:
    """An estimate that is defined only with the trend, or only without it, has moved too."""
    far = np.abs(detrended - value) > _least_move(sample)
    return far | (np.isnan(value) != np.isnan(detrended))


def _note(sample: Sample, detrended: float, other_estimator: str = "") -> Note:
    remedy = f'{other_estimator}covariates={{{sample.time_name}: "spline"}}'
    if sample.covariates:
        remedy += " beside those given"
    note = notes.TREND(time=sample.time_name, remedy=remedy, figure=detrended)
    return note.without_figure() if math.isnan(detrended) else note


def _has_trend(xy: Bivariate) -> bool:
    """Whether either variable has one that is more than slight, and more than chance."""
    if not xy.sample.may_trend or xy.sample.time_name in (xy.x.name, xy.y.name):
        return False
    loadings = np.array(xy.gather(_loadings))
    # By chance a direction takes the squared error; 3% of samples give three times as much.
    chance = 3 * loadings.shape[1] * _least_error(xy.sample) ** 2
    return bool((dots(loadings, loadings) > max(SLIGHT, chance)).any())


def _may_move(xy: Block, values: FloatArray) -> BoolArray:
    """Whether each pair's within correlation in `values` is worth a refit."""
    x, y = xy.gather(_loadings)
    x_share, y_share = dots(x, x), dots(y, y)
    left = (1 - np.minimum(x_share, STRONG)) * (1 - np.minimum(y_share, STRONG))
    forecast = (values - dots(x, y)) / np.sqrt(left)
    # Half of the move that gets a note leaves room for the error of this forecast.
    moved = np.abs(forecast - values) > _least_move(xy.sample) / 2
    return moved | (np.maximum(x_share, y_share) > STRONG)


def _least_error(sample: Sample) -> float:
    """That of a within correlation near zero, if the rows were independent."""
    weighting = sample.repeated_rows
    return 1 / math.sqrt(max(weighting.n_rows - weighting.n_units, 1))


def _least_move(sample: Sample) -> float:
    return max(LEAST_GAP, _least_error(sample))


def _value(xy: Block, compute: Callable[[Any], Estimate]) -> Values:
    try:
        return clip(compute(xy).value)
    except Undefined:
        return math.nan


def _without_trend(xy: Bivariate) -> Bivariate:
    return xy.on(detrended_variable)


@once
def detrended_variable(variable: Variable) -> Variable:
    return variable.given(variable.sample.detrended)


@once
def _loadings(variable: Variable) -> FloatArray:
    """The correlations of its residuals with the sample's `trend_directions`; NaN for none."""
    directions = variable.sample.trend_directions
    if variable.name != variable.sample.time_name:  # whose trend is no news
        with suppress(Undefined):
            scores = variable.within_scores()
            return directions @ (scores.weighting.rows * scores.values)
    return np.full(len(directions), np.nan)


TREND_IN_MODEL = Check(_check_model, needs_time=True)
TREND_IN_TRIPLES = Check(_check_triples, Variable.within_scores, needs_time=True, by_pair=True)
