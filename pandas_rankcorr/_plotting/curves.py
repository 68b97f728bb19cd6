"""Correlations against a lag, or against a moderator."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray
from .._extras import require
from .._reading.request import Request
from .canvas import (
    LEVEL_MARKERS,
    LITERAL,
    NOTED,
    caption,
    distinct_labels,
    explain,
    inches,
    ink,
    level_colour,
    name_ticks,
    panels,
    short,
    wrapped,
)
from .grids import result_adjustment
from .units import INFINITE, SECONDS_IN, fitting_unit, gap_text

MAX_NAMED = 16
"""Categories on an axis. More would overlap even when they slant."""


def draw_lags(result: pd.DataFrame, long_run: float, request: Request, ax: Any) -> Any:
    """`long_run` is the total correlation that is left at long lags; NaN for no line."""
    (panel,) = panels(ax, 1, (7.5, 4.8))
    lags, unit = result["lag"], f"{_gap_unit(request)} of {short(request.time)}"
    if lags.dtype.kind == "m":
        seconds = lags.dt.total_seconds()
        unit = fitting_unit(seconds.abs()[seconds != 0].min())
        lags = seconds / SECONDS_IN[unit]
    result = result.assign(lag=lags).sort_values("lag")
    for level, rows in result.groupby("level", sort=False):
        colour = level_colour(str(level))
        panel.vlines(rows.lag, rows.conf_low, rows.conf_high, color=colour, linewidth=1.2)
        _line(panel, rows.lag, rows, str(level))
    x, y = _names(result)
    remarks = [f"Bars are {100 * request.conf_level:g}% intervals."]
    if not np.isnan(long_run):
        label = "total at long lags"
        if result.note.str.contains("level off").any():
            label += ", extrapolated"
        style = {"color": level_colour("total"), "linestyle": "--", "linewidth": 1}
        panel.axhline(long_run, label=f"{label}: {long_run:.2f}", **style)
        if x != y:
            remarks.append(
                'The dashed line is not the between correlation; for that, use between="stable".'
            )
    _spread_short_lags(panel, lags)
    direction = "" if x == y else f" (positive: {x} before {y})"
    panel.set_xlabel(f"Lag in {unit}{direction}", **LITERAL)
    title = f"Autocorrelation of {x}" if x == y else f"{x} vs {y}"
    return _finish(panel, result, title, remarks)


def draw_conditional(result: pd.DataFrame, bandwidth: Any, request: Request, ax: Any) -> Any:
    (panel,) = panels(ax, 1, (7.5, 4.8))
    result = result.sort_values(result.columns[0])
    points, label = result.iloc[:, 0], short(request.time)
    if isinstance(points.dtype, pd.CategoricalDtype):
        names = points.cat.categories
        ticks = np.arange(0, len(names), int(np.ceil(len(names) / MAX_NAMED)))
        name_ticks(panel.xaxis, ticks, names[ticks], room=int(9 * inches(panel)[0]))
        points = points.cat.codes
    elif isinstance(points.dtype, pd.PeriodDtype):
        points = points.dt.to_timestamp()
    elif points.dtype.kind == "m":
        seconds = points.dt.total_seconds()
        unit = fitting_unit(seconds.abs().max() / 2)
        points, label = seconds / SECONDS_IN[unit], f"{label} ({unit})"
    for level in result.level.unique():
        rows, at = result[result.level == level], points[result.level == level]
        panel.fill_between(
            at, rows.conf_low, rows.conf_high, color=level_colour(level), alpha=0.2, linewidth=0
        )
        _line(panel, at, rows, level)
    if points.dtype.kind == "M":
        dates = require("matplotlib.dates", "plot", "Plotting")
        panel.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(panel.xaxis.get_major_locator(), tz=points.dt.tz)
        )
    panel.set_xlabel(label, **LITERAL)
    width = gap_text(bandwidth)
    if _gap_unit(request) == "steps" and width != INFINITE:
        width += " step" if width == "1" else " steps"
    remarks = [
        f"Bands are pointwise {100 * request.conf_level:g}% intervals.",
        f"The bandwidth is {width}.",
    ]
    return _finish(panel, result, " vs ".join(_names(result)), remarks)


def _gap_unit(request: Request) -> str:
    assert request.source.times
    return request.source.times.gap_unit


def _names(result: pd.DataFrame) -> list[str]:
    return distinct_labels(result[name].iloc[0] for name in "xy")


def _spread_short_lags(panel: Any, lags: pd.Series) -> None:
    """The default bands widen geometrically, and a logarithmic axis evens them out."""
    sizes = lags.abs()[lags.abs() > 0]
    if not sizes.max() > 12 * sizes.min():
        return
    panel.set_xscale("symlog", linthresh=sizes.min(), linscale=0.3)
    powers = 10.0 ** np.arange(np.floor(np.log10(sizes.min())), np.log10(sizes.max()))
    ticks = np.outer(powers, [1, 3] if len(powers) < 5 else [1]).ravel()
    ticks = ticks[ticks >= sizes.min()]
    ticks = np.concatenate([-ticks, [0], ticks])
    panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    panel.set_xlim(min(lags.min() * 1.3, lags.min() / 1.3), max(lags.max() * 1.3, lags.max() / 1.3))
    panel.minorticks_off()


def _line(panel: Any, at: pd.Series, rows: pd.DataFrame, level: str) -> None:
    style = {"color": level_colour(level), "marker": LEVEL_MARKERS[level], "markersize": 4}
    estimates: FloatArray = rows.estimate.to_numpy()
    label = level
    if (rows.note != "").any():
        label += NOTED
    if np.isnan(estimates).all():
        label += " (undefined)"
    panel.plot(at, estimates, linewidth=1.2, label=label, **style)


def _finish(panel: Any, result: pd.DataFrame, title: str, remarks: list[str]) -> Any:
    panel.axhline(0, color=ink(0.4), linewidth=0.8, zorder=0)
    panel.set_ylabel("Spearman correlation")
    panel.set_title(title, **LITERAL)
    panel.legend(fontsize=9, framealpha=0.7)
    lines = [result_adjustment(result), " ".join(remarks), explain(result.note)]
    caption(panel, wrapped(lines, inches(panel)[0]))
    return panel
