"""One pair of variables at the three levels."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray, IntArray
from .._core.predictions import Centroids, centroids, residuals
from .._core.variable import Variable
from .._reading.request import Request
from .._reporting.rows import correlation_frame
from .._reporting.tidy import take
from .._running.tasks import judged
from .canvas import LEVEL_COLOURS, LITERAL, panels, pyplot, short

MAX_JITTERED_LEVELS = 12


def draw_levels(request: Request, ax: Any) -> np.ndarray:
    source, plan = request.source, request.plan()
    (pair,) = source.cross(request.x, request.y, 3)
    source.require_rows(pair)
    axes = panels(ax, 3, (13, 4.6))
    rows = source.complete_rows(0, pair)
    sample, columns = source.subset(rows, list(pair))
    variables = [Variable(column, sample) for column in columns]
    names = [short(field.label) for field in pair]
    with np.errstate(all="ignore"):
        found = judged(request, [pair], plan, [plan(*variables)], 3)
        table = correlation_frame(request, [pair], plan, found)
        centres = [centroids(variable) for variable in variables]
        repeated = sample.repeated_rows.rows > 0
        inside = [residuals(variable).values[repeated] for variable in variables]

    _draw_rows(axes[0], variables, [take(field.series, rows) for field in pair], centres, names)

    sizes = centres[0].sizes / centres[0].sizes.mean()
    style = _point_style(len(sizes), "between")
    style["s"] *= 1.5 * np.minimum(sizes, 10)
    axes[1].scatter(centres[0].ridits, centres[1].ridits, **style)
    _frame_square(axes[1], [f"{name}: rank of the cluster's centre" for name in names], 0)

    axes[2].scatter(*inside, **_point_style(len(inside[0]), "within"))
    _frame_square(axes[2], [f"{name}: residual in the cluster" for name in names], -1)

    for panel, row in zip(axes, table.to_dict("records"), strict=True):
        panel.set_title(_title(row, request.conf_level), fontsize=11, **LITERAL)
    return axes


def _draw_rows(
    ax: Any,
    variables: list[Variable],
    series: list[pd.Series],
    centres: list[Centroids],
    names: list[str],
) -> None:
    random = np.random.default_rng(0)
    points, medians = [], []
    for axis, variable, values, centre, name in zip(
        (ax.xaxis, ax.yaxis), variables, series, centres, names, strict=True
    ):
        positions, remark = _positions(axis, variable, values)
        middle = positions[centre.median_rows]
        if remark == "jittered":
            positions = positions + random.uniform(-0.3, 0.3, len(positions))
            middle = middle + random.uniform(-0.15, 0.15, len(middle))
        points.append(positions)
        medians.append(middle)
        axis.set_label_text(f"{name} ({remark})" if remark else name, **LITERAL)
    ax.scatter(*points, **_point_style(len(points[0]), "total") | {"color": "0.45"})
    if not any(centre.reason for centre in centres):
        count = len(medians[0])
        ax.scatter(
            *medians,
            marker="x",
            s=np.clip(600 / np.sqrt(count) - 15, 4, 50),
            alpha=np.clip(20 / np.sqrt(count), 0.15, 0.9),
            linewidths=1.5 if count < 100 else 0.9,
            color=LEVEL_COLOURS["between"],
            rasterized=count > 5000,
            label="fitted cluster median",
        )
        ax.legend(loc="upper left", fontsize=8).legend_handles[0].set_alpha(1)


def _positions(axis: Any, variable: Variable, values: pd.Series) -> tuple[FloatArray, str]:
    """Where each row goes on an axis, which is set up to match, and a remark for its label."""
    ranks = variable.ranks()
    if ranks.n_levels <= MAX_JITTERED_LEVELS:
        _label_ticks(axis, np.arange(ranks.n_levels), ranks.representatives(), values)
        return ranks.codes.astype(float), "jittered"
    numbers = variable.column.numbers
    if values.dtype.kind in "iuf" and numbers is not None and float(np.abs(numbers).max()) < 1e100:
        numbers = numbers.astype(float)
        low, middle, high = np.quantile(numbers, [0, 0.5, 1])
        if low > 0 and high - middle > 10 * (middle - low):
            getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
            axis.set_major_formatter("{x:g}")
            if high < 20 * low:
                axis.set_minor_formatter(pyplot().matplotlib.ticker.LogFormatter())
            return numbers, "log scale"
        return numbers, ""
    # Dates, many categories and infinite values all fit on an axis of ranks.
    ticks = np.linspace(0, ranks.n_levels - 1, 5).round().astype(int)
    _label_ticks(axis, ticks, ranks.representatives()[ticks], values)
    return ranks.codes.astype(float), "in rank order"


def _label_ticks(axis: Any, ticks: IntArray, rows: IntArray, values: pd.Series) -> None:
    chosen = take(values, rows)
    texts = chosen.map("{:g}".format) if values.dtype.kind == "f" else chosen.astype(str)
    labels = [short(text, 20) for text in texts]
    crowded = axis.axis_name == "x" and max(map(len, labels)) * len(labels) > 40
    slant = {"rotation": 30, "ha": "right"} if crowded else {}
    axis.set_ticks(ticks, labels, **slant, **LITERAL)


def _point_style(count: int, level: str) -> dict[str, Any]:
    """Smaller and fainter as the points multiply, so that their density shows."""
    root = np.sqrt(max(count, 1))
    return {
        "s": float(np.clip(400 / root, 2, 30)),
        "alpha": float(np.clip(20 / root, 0.02, 0.8)),
        "color": LEVEL_COLOURS[level],
        "linewidths": 0,
        "rasterized": count > 5000,
    }


def _frame_square(ax: Any, labels: list[str], low: float) -> None:
    margin = 0.04 * (1 - low)
    ticks = np.linspace(low, 1, 5)
    ax.set(xlim=(low - margin, 1 + margin), ylim=(low - margin, 1 + margin))
    ax.set(xticks=ticks, yticks=ticks)
    ax.set_xlabel(labels[0], **LITERAL)
    ax.set_ylabel(labels[1], **LITERAL)


def _title(row: dict, conf_level: float) -> str:
    name = row["level"].capitalize()
    if row["level"] == "between":
        name += f" ({row['method']})"
    if np.isnan(row["estimate"]):
        return f"{name}: undefined\n{textwrap.fill(row['note'], 42)}"
    interval = f"{100 * conf_level:g}% CI {row['conf_low']:.2f} to {row['conf_high']:.2f}"
    lines = [f"{name}: {row['estimate']:.2f}", "" if np.isnan(row["conf_low"]) else interval]
    return "\n".join(filter(None, [*lines, textwrap.fill(row["note"], 42)]))
