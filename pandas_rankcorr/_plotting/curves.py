"""Correlations against a lag, or against a moderator."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray
from .._extras import require
from .canvas import (
    LEVEL_COLOURS,
    LEVEL_MARKERS,
    LITERAL,
    NOTED,
    caption,
    explain,
    inches,
    panels,
    short,
    wrapped,
)

UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def draw_lags(result: pd.DataFrame, lasting: float, time: Any, conf_level: float, ax: Any) -> Any:
    (panel,) = panels(ax, 1, (7.5, 4.8))
    lags, unit = result["lag"], f"in units of {short(time)}"
    if lags.dtype.kind == "m":
        seconds = lags.dt.total_seconds()
        least = seconds.abs()[seconds != 0].min()
        unit = next((name for name, size in UNITS.items() if least >= size * 0.99), "seconds")
        lags, unit = seconds / UNITS[unit], f"in {unit}"
    result = result.assign(lag=lags).sort_values("lag")
    for level, rows in result.groupby("level", sort=False):
        colour = LEVEL_COLOURS[str(level)]
        panel.vlines(rows.lag, rows.conf_low, rows.conf_high, color=colour, linewidth=1.2)
        _line(panel, rows.lag, rows, str(level))
    if not np.isnan(lasting) and "total" in set(result.level):
        style = {"color": LEVEL_COLOURS["between"], "linestyle": "--", "linewidth": 1.2}
        guessed = ", extrapolated" * bool(result.note.str.contains("level off").any())
        panel.axhline(lasting, label=f"lasting part{guessed}: {lasting:.2f}", **style)
    sizes = lags.abs()[lags.abs() > 0]
    if sizes.max() > 12 * sizes.min():  # the default bands widen geometrically
        panel.set_xscale("symlog", linthresh=sizes.min(), linscale=0.3)
        powers = 10.0 ** np.arange(np.floor(np.log10(sizes.min())), np.log10(sizes.max()))
        ticks = np.outer(powers, [1, 3] if len(powers) < 5 else [1]).ravel()
        ticks = ticks[ticks >= sizes.min()]
        ticks = np.concatenate([-ticks, [0], ticks])
        panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        panel.set_xlim(
            min(lags.min() * 1.3, lags.min() / 1.3), max(lags.max() * 1.3, lags.max() / 1.3)
        )
        panel.minorticks_off()
    x, y = (short(result[name].iloc[0]) for name in "xy")
    direction = "" if x == y else f" (positive: {x} before {y})"
    panel.set_xlabel(f"Lag {unit}{direction}", **LITERAL)
    title = f"Autocorrelation of {x}" if x == y else f"{x} vs {y}"
    return _finish(panel, result, title, f"Bars are {100 * conf_level:g}% intervals.")


def draw_conditional(
    result: pd.DataFrame, on: Any, bandwidth: Any, conf_level: float, ax: Any
) -> Any:
    (panel,) = panels(ax, 1, (7.5, 4.8))
    result = result.sort_values(result.columns[0])
    points = result.iloc[:, 0]
    if isinstance(points.dtype, pd.CategoricalDtype):
        names = [short(name, 16) for name in points.cat.categories]
        panel.set_xticks(range(len(names)), names, **LITERAL)
        points = points.cat.codes
    elif isinstance(points.dtype, pd.PeriodDtype):
        points = points.dt.to_timestamp()
    elif points.dtype.kind == "m":
        points, on = points.dt.total_seconds() / UNITS["days"], f"{on} (days)"
    for level in result.level.unique():
        rows, at = result[result.level == level], points[result.level == level]
        panel.fill_between(
            at, rows.conf_low, rows.conf_high, color=LEVEL_COLOURS[level], alpha=0.15, linewidth=0
        )
        _line(panel, at, rows, level)
    if points.dtype.kind == "M":
        dates = require("matplotlib.dates", "plot", "Plotting")
        panel.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(panel.xaxis.get_major_locator(), tz=points.dt.tz)
        )
    panel.set_xlabel(short(on), **LITERAL)
    width = bandwidth.round("s") if isinstance(bandwidth, pd.Timedelta) else f"{bandwidth:.3g}"
    title = f"{short(result['x'].iloc[0])} vs {short(result['y'].iloc[0])}"
    return _finish(
        panel,
        result,
        title,
        f"Bands are pointwise {100 * conf_level:g}% intervals. The bandwidth is {width}.",
    )


def _line(panel: Any, at: pd.Series, rows: pd.DataFrame, level: str) -> None:
    style = {"color": LEVEL_COLOURS[level], "marker": LEVEL_MARKERS[level], "markersize": 4}
    estimates: FloatArray = rows.estimate.to_numpy()
    label = (
        level
        + NOTED * bool((rows.note != "").any())
        + " (undefined)" * bool(np.isnan(estimates).all())
    )
    panel.plot(at, estimates, linewidth=1.2, label=label, **style)


def _finish(panel: Any, result: pd.DataFrame, title: str, remark: str) -> Any:
    panel.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    panel.set_ylabel("Spearman correlation")
    panel.set_title(title, **LITERAL)
    panel.legend(fontsize=9, framealpha=0.7)
    caption(panel, wrapped([remark, explain(result.note)], inches(panel)[0]))
    return panel
