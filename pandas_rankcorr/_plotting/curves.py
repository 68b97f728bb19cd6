"""Correlations against a lag, or against a moderator."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray
from .._extras import require
from .._reading.request import Request
from .._results.figures import fixed
from .._results.stored import record_of
from .canvas import (
    LEVEL_MARKERS,
    LITERAL,
    NOTED,
    caption,
    explain,
    fixed_meaning,
    inches,
    ink,
    level_colour,
    name_ticks,
    panels,
    wrapped,
)
from .units import INFINITE, SECONDS_IN, fitting_unit, gap_text
from .wording import Wording

MAX_NAMED = 16
"""Categories on an axis. More would overlap even when they slant."""
LETTER = 0.09
"""Inches for a digit of a tick's label."""
WIDE = 5
"""Inches in which the legend's entries fit side by side."""


@fixed_meaning()
def draw_lags(
    result: pd.DataFrame, long_run: tuple[float, bool], request: Request, wording: Wording, ax: Any
) -> Any:
    """`long_run` is the total that is left at long lags, or NaN, and whether it is extrapolated."""
    (panel,) = panels(ax, 1, (7.5, 4.8))
    lags, unit = result["lag"], f"{_gap_unit(request)} of {wording.one(request.time)}"
    if lags.dtype.kind == "m":
        seconds = lags.dt.total_seconds()
        unit = fitting_unit(seconds.abs()[seconds != 0].min())
        lags = seconds / SECONDS_IN[unit]
    result = result.assign(lag=lags).sort_values("lag")
    for level, rows in result.groupby("level", sort=False):
        colour = level_colour(str(level))
        panel.vlines(rows.lag, rows.conf_low, rows.conf_high, color=colour, linewidth=1.2)
        _line(panel, rows.lag, rows, str(level), wording)
    x, y = _names(result, wording)
    remarks = [f"Bars are {100 * request.conf_level:g}% intervals."]
    lasting, is_extrapolated = long_run
    if not np.isnan(lasting):
        label = "total at long lags"
        if is_extrapolated:
            label += ", extrapolated"
        style = {"color": level_colour("total"), "linestyle": "--", "linewidth": 1}
        panel.axhline(lasting, label=f"{label}: {fixed(lasting, 2)}", **style)
        if x != y:
            remarks.append(
                'The dashed line is not the between correlation; for that, use between="stable".'
            )
    _spread_short_lags(panel, lags)
    direction = "" if x == y else f" (positive: {x} before {y})"
    panel.set_xlabel(f"Lag in {unit}{direction}", **LITERAL)
    title = f"Autocorrelation of {x}" if x == y else f"{x} vs {y}"
    return _finish(panel, result, title, remarks, wording)


@fixed_meaning()
def draw_conditional(
    result: pd.DataFrame, bandwidth: Any, request: Request, wording: Wording, ax: Any
) -> Any:
    (panel,) = panels(ax, 1, (7.5, 4.8))
    result = result.sort_values(result.columns[0])
    points, label = result.iloc[:, 0], wording.one(request.time)
    if isinstance(points.dtype, pd.CategoricalDtype):
        names = points.cat.categories
        ticks = np.arange(0, len(names), int(np.ceil(len(names) / MAX_NAMED)))
        name_ticks(
            panel.xaxis, ticks, wording.each(names[ticks], 20), room=int(9 * inches(panel)[0])
        )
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
        _line(panel, at, rows, level, wording)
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
    return _finish(panel, result, " vs ".join(_names(result, wording)), remarks, wording)


def _gap_unit(request: Request) -> str:
    assert request.source.times
    return request.source.times.gap_unit


def _names(result: pd.DataFrame, wording: Wording) -> list[str]:
    return wording.each(result[name].iloc[0] for name in "xy")


def _spread_short_lags(panel: Any, lags: pd.Series) -> None:
    """The default bands widen geometrically, and a logarithmic axis evens them out."""
    sizes = lags.abs()[lags.abs() > 0]
    if not sizes.max() > 12 * sizes.min():
        return
    panel.set_xscale("symlog", linthresh=sizes.min(), linscale=0.3)
    low, high = min(lags.min() * 1.3, lags.min() / 1.3), max(lags.max() * 1.3, lags.max() / 1.3)
    powers = 10.0 ** np.arange(np.floor(np.log10(sizes.min())), np.log10(sizes.max() * 1.3))
    # The densest ticks whose labels have room: at 1 and 3, at each power, or at every few.
    choices = [np.outer(powers, [1, 3]).ravel(), *(powers[::step] for step in (1, 2, 3, 5))]
    for choice in choices:
        positive = choice[choice >= sizes.min()]
        ticks = np.concatenate([-positive[::-1], [0], positive])
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        labels = [f"{tick:g}" for tick in ticks]
        left, *places, right = panel.xaxis.get_transform().transform([low, *ticks, high])
        widths = LETTER * np.array([len(label) + 1 for label in labels])
        room = np.diff(places) / (right - left) * inches(panel)[0]
        if (room > (widths[1:] + widths[:-1]) / 2).all():
            break
    panel.set_xticks(ticks, labels)
    panel.set_xlim(low, high)
    panel.minorticks_off()


def _line(panel: Any, at: pd.Series, rows: pd.DataFrame, level: str, wording: Wording) -> None:
    style = {"color": level_colour(level), "marker": LEVEL_MARKERS[level], "markersize": 4}
    estimates: FloatArray = rows.estimate.to_numpy()
    label = wording.level(level)
    if (rows.note != "").any():
        label += NOTED
    if np.isnan(estimates).all():
        label += " (undefined)"
    panel.plot(at, estimates, linestyle="-", linewidth=1.2, label=label, **style)


def _finish(
    panel: Any, result: pd.DataFrame, title: str, remarks: list[str], wording: Wording
) -> Any:
    panel.axhline(0, color=ink(0.4), linewidth=0.8, zorder=0)
    panel.set_ylabel("Spearman correlation")
    # The legend lies between the title and the panel, where it can hide no interval.
    entries = len(panel.get_legend_handles_labels()[1])
    columns = entries if inches(panel)[0] > WIDE else 1
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
    for text in panel.legend(**place, ncols=columns, fontsize=9, frameon=False).get_texts():
        text.set(**LITERAL)
    panel.set_title(title, pad=10 + 14 * (entries // columns), **LITERAL)
    adjusted = wording.adjustment(record_of(result).adjusted_for)
    lines = [adjusted, " ".join(remarks), explain(map(wording.names.note, result.note))]
    caption(panel, wrapped(lines, inches(panel)[0]))
    return panel
