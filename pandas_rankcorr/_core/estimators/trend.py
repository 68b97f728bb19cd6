"""Say when a trend that the clusters share moves an estimate, and what it is without the trend.

The figure comes from the model that the caller would get, with time as a spline covariate. That
takes a fit for each variable, so least squares on the residuals first says whether it could matter.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ..arrays import FloatArray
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
"""A trend with less than this share moved no curve over time by `LEAST_GAP` in simulations."""


def within_note(xy: Bivariate, value: float | None = None) -> str:
    """For the within correlation. Pass the `value` of an estimator that takes no covariates."""
    if not xy.sample.may_trend or xy.x is xy.y:
        return ""
    try:
        modelled = xy.shared(within).value
    except Undefined:
        return ""
    if not may_move_within([xy.x], [xy.y], np.array([[modelled]])).item():
        return ""
    found = _detrended_value(xy, within)
    if value is None:
        return _note(xy, modelled, found)
    if not _note(xy, modelled, found):  # the two estimators may differ for other reasons
        return ""
    return _note(xy, value, found, 'within="cpm" with ')


def trend_note(
    xy: Bivariate, compute: Callable[[Bivariate], Estimate], value: float, error: float = 0.0
) -> str:
    """For any estimate that `compute` gives. Its `value` is NaN if undefined, and a move counts
    only if it is larger than `error`."""
    if not has_trend(xy):
        return ""
    return _note(xy, value, _detrended_value(xy, compute), error=error)


def has_trend(xy: Bivariate) -> bool:
    """Whether either variable has one that is more than slight, and more than chance."""
    if not xy.sample.may_trend:
        return False
    for variable in (xy.x, xy.y):
        with suppress(Undefined):
            loadings = _loadings(variable)
            # By chance each direction takes the squared error; three times that is rare (3%).
            if loadings @ loadings > max(SLIGHT, 3 * len(loadings) * _least_error(xy.sample) ** 2):
                return True
    return False


def may_move_within(
    xs: Sequence[Variable], ys: Sequence[Variable], values: FloatArray
) -> np.ndarray:
    """For every x with every y, whether its within correlation in `values` is worth a refit."""
    sample = xs[0].sample
    if not sample.may_trend:
        return np.zeros(values.shape, dtype=bool)
    x, y = _stacked_loadings(xs), _stacked_loadings(ys)
    x_share, y_share = (x * x).sum(axis=1), (y * y).sum(axis=1)
    left = np.outer(1 - x_share.clip(max=STRONG), 1 - y_share.clip(max=STRONG))
    partial = (values - x @ y.T) / np.sqrt(left)
    # Half of the move that gets a note leaves room for the error of this forecast.
    moved = np.abs(partial - values) > _least_move(sample) / 2
    return moved | (np.maximum.outer(x_share, y_share) > STRONG)


def within_moves(xs: Sequence[Variable], ys: Sequence[Variable], values: FloatArray) -> FloatArray:
    """`values` without the trend, by one matrix product; NaN where a pair must be done alone."""
    suspect, found = may_move_within(xs, ys, values), values.copy()
    rows, columns = np.flatnonzero(suspect.any(axis=1)), np.flatnonzero(suspect.any(axis=0))
    if len(rows):
        x = stack(Variable.within_scores, [_detrended(xs[at]) for at in rows])[1]
        y = stack(Variable.within_scores, [_detrended(ys[at]) for at in columns])[1]
        weights = xs[0].sample.repeated_rows.rows
        y = np.broadcast_to(y, (len(y), len(weights)))  # one column of NaN, if none is defined
        found[np.ix_(rows, columns)] = (x * weights) @ y.T
    return np.where(suspect, found, values)


def is_material(sample: Sample, move: FloatArray | float) -> np.ndarray:
    return np.abs(move) > _least_move(sample)


def wording(sample: Sample, detrended: float, other_options: str = "") -> str:
    option = f'covariates={{{sample.time_name}: "spline"}}'
    if sample.covariates:
        option += ", added to those given,"
    figure = "NaN" if math.isnan(detrended) else f"{round(detrended, 2) + 0:.2f}"
    return (
        f"the clusters share a trend along {sample.time_name}: "
        f"without it, {other_options}{option} gives {figure}"
    )


def _note(
    xy: Bivariate, value: float, detrended: float, other_options: str = "", error: float = 0.0
) -> str:
    """An estimate that is defined only with the trend, or only without it, has moved too."""
    move = clip(detrended) - clip(value)
    if math.isnan(move):
        moved = math.isnan(value) != math.isnan(detrended)
    else:
        moved = bool(is_material(xy.sample, move)) and abs(move) > error
    return wording(xy.sample, clip(detrended), other_options) if moved else ""


def _least_error(sample: Sample) -> float:
    """That of a within correlation near zero, if the rows were independent."""
    weighting = sample.repeated_rows
    return 1 / math.sqrt(max(weighting.n_rows - weighting.n_units, 1))


def _least_move(sample: Sample) -> float:
    return max(LEAST_GAP, _least_error(sample))


def _detrended_value(xy: Bivariate, compute: Callable[[Bivariate], Estimate]) -> float:
    try:
        return compute(xy.shared(_without_trend)).value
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
