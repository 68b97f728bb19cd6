"""Say when a trend that the clusters share moves an estimate, and what it is without the trend.

The figure comes from the model that the caller would get, with time as a spline covariate. That
takes a fit for each variable, so least squares on the residuals first says whether it could matter.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..data.sample import Sample
from ..inference.summary import LEAST_GAP
from ..influence import Estimate, Undefined, clip
from ..variable import Variable, once
from .base import Bivariate, stack
from .within import within

STRONG = 0.2
"""A trend with this share of a variable's variance within clusters changes its model so much that
least squares cannot foretell the correlation."""
SLIGHT = 0.01
"""A trend moves a correlation by about its share of the variance. Even with a curve extrapolated to
its level, this share stays well below `LEAST_GAP`."""


def within_note(xy: Bivariate, other: float | None = None) -> str:
    """For the within correlation; or for the value of an `other` estimator of it, which takes no
    covariates."""
    if not xy.sample.may_trend or xy.x is xy.y:
        return ""
    try:
        value = xy.shared(within).value
    except Undefined:
        return ""
    if not _may_move([xy.x], [xy.y], np.array([[value]])).item():
        return ""
    detrended = _detrended_value(xy, within)
    if not has_moved(xy.sample, value, detrended):
        return ""
    if other is None:
        return wording(xy.sample, detrended)
    moved = has_moved(xy.sample, other, detrended)
    return wording(xy.sample, detrended, 'within="cpm" with ') if moved else ""


def trend_note(xy: Bivariate, compute: Callable[[Bivariate], Estimate], value: float) -> str:
    """For any estimate that `compute` gives. Its `value` is NaN if it is undefined."""
    if not _has_trend(xy):
        return ""
    detrended = _detrended_value(xy, compute)
    return wording(xy.sample, detrended) if has_moved(xy.sample, clip(value), detrended) else ""


def detrended_within(
    xs: Sequence[Variable], ys: Sequence[Variable], values: FloatArray
) -> FloatArray:
    """The within correlations of every x with every y, from their `values` with the trend.

    A pair that the trend cannot move keeps its value. NaN means "ask `within_note` about it".
    """
    if not xs[0].sample.may_trend:
        return values
    suspect, found = _may_move(xs, ys, values), values.copy()
    rows, columns = np.flatnonzero(suspect.any(axis=1)), np.flatnonzero(suspect.any(axis=0))
    if len(rows):
        x = stack(Variable.within_scores, [_detrended(xs[at]) for at in rows.tolist()])[1]
        y = stack(Variable.within_scores, [_detrended(ys[at]) for at in columns.tolist()])[1]
        weights = xs[0].sample.repeated_rows.rows
        y = np.broadcast_to(y, (len(y), len(weights)))  # one column of NaN, if none is defined
        found[np.ix_(rows, columns)] = (x * weights) @ y.T
    return np.where(suspect, found, values)


def has_moved(sample: Sample, value: Any, detrended: Any) -> Any:
    """Whether it is worth a note, for one estimate or an array. One that is defined only with the
    trend, or only without it, has moved too."""
    far = np.abs(detrended - value) > _least_move(sample)
    return far | (np.isnan(value) != np.isnan(detrended))


def wording(sample: Sample, detrended: float, other_options: str = "") -> str:
    option = f'covariates={{{sample.time_name}: "spline"}}'
    if sample.covariates:
        option += ", added to those given,"
    figure = "NaN" if math.isnan(detrended) else f"{round(detrended, 2) + 0:.2f}"
    return (
        f"the clusters share a trend along {sample.time_name}: "
        f"without it, {other_options}{option} gives {figure}"
    )


def _has_trend(xy: Bivariate) -> bool:
    """Whether either variable has one that is more than slight, and more than chance."""
    if not xy.sample.may_trend or xy.sample.time_name in (xy.x.name, xy.y.name):
        return False
    loadings = _stacked_loadings([xy.x, xy.y])
    # By chance a direction takes the squared error; 3% of samples give three times as much.
    chance = 3 * loadings.shape[1] * _least_error(xy.sample) ** 2
    return bool(((loadings * loadings).sum(axis=1) > max(SLIGHT, chance)).any())


def _may_move(xs: Sequence[Variable], ys: Sequence[Variable], values: FloatArray) -> BoolArray:
    """For every x with every y, whether its within correlation in `values` is worth a refit."""
    x, y = _stacked_loadings(xs), _stacked_loadings(ys)
    x_share, y_share = (x * x).sum(axis=1), (y * y).sum(axis=1)
    left = np.outer(1 - x_share.clip(max=STRONG), 1 - y_share.clip(max=STRONG))
    partial = (values - x @ y.T) / np.sqrt(left)
    # Half of the move that gets a note leaves room for the error of this forecast.
    moved = np.abs(partial - values) > _least_move(xs[0].sample) / 2
    return moved | (np.maximum.outer(x_share, y_share) > STRONG)


def _least_error(sample: Sample) -> float:
    """That of a within correlation near zero, if the rows were independent."""
    weighting = sample.repeated_rows
    return 1 / math.sqrt(max(weighting.n_rows - weighting.n_units, 1))


def _least_move(sample: Sample) -> float:
    return max(LEAST_GAP, _least_error(sample))


def _detrended_value(xy: Bivariate, compute: Callable[[Bivariate], Estimate]) -> float:
    try:
        return clip(compute(xy.shared(_without_trend)).value)
    except Undefined:
        return math.nan


def _without_trend(xy: Bivariate) -> Bivariate:
    return Bivariate(_detrended(xy.x), _detrended(xy.y), xy.finite_clusters)


@once
def _detrended(variable: Variable) -> Variable:
    return variable.given(variable.sample.detrended)


@once
def _loadings(variable: Variable) -> FloatArray:
    """The correlations of its residuals with the sample's `trend_directions`."""
    scores = variable.within_scores()
    if variable.name == variable.sample.time_name:  # its trend is no news
        raise Undefined("it is the time itself")
    return variable.sample.trend_directions @ (scores.weighting.rows * scores.values)


def _stacked_loadings(variables: Sequence[Variable]) -> FloatArray:
    """NaN for a variable that has none."""
    found = np.full((len(variables), len(variables[0].sample.trend_directions)), np.nan)
    for row, variable in zip(found, variables, strict=True):
        with suppress(Undefined):
            row[:] = _loadings(variable)
    return found
