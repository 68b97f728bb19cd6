"""Points on a panel, drawn so that their density shows, and the axes that they lie on."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray, IntArray
from .._core.engine.variable import Variable
from .._reading.suspicions.packed import packed_layout
from .._results.figures import decoded
from .._results.frames import take
from .canvas import name_ticks, pyplot

MAX_DISCRETE_LEVELS = 12
BINS = 24
"""Along each axis, for merging points: about as many as small discs fit side by side."""


def piles_up(x: FloatArray, y: FloatArray) -> bool:
    """Whether a plain scatter would hide a third of the points exactly behind others."""
    return len(pd.unique(x.round(9) + 1j * y.round(9))) < 2 / 3 * len(x)


def discs(ax: Any, x: FloatArray, y: FloatArray, largest: float, **style: Any) -> int:
    """Merge near neighbours into discs with area by count, and return the greatest count."""
    seen = ax.transScale.transform(np.column_stack([x, y])).T
    column, row = (np.rint(BINS * (v - v.min()) / (np.ptp(v) or 1)).astype(int) for v in seen)
    cells = np.unique(column * (BINS + 1) + row, return_inverse=True)[1]
    counts = np.bincount(cells)
    centres = (np.bincount(cells, values) / counts for values in (x, y))
    ax.scatter(*centres, s=np.maximum(counts * min(largest / counts.max(), 30), 2), **style)
    return int(counts.max())


def point_style(count: int) -> dict[str, Any]:
    """Smaller and fainter as the points multiply."""
    root = np.sqrt(max(count, 1))
    return {
        "s": float(np.clip(400 / root, 2, 30)),
        "alpha": float(np.clip(20 / root, 0.02, 0.8)),
        "linewidths": 0,
        "rasterized": count > 5000,
    }


def is_discrete(variable: Variable) -> bool:
    return variable.ranks().n_levels <= MAX_DISCRETE_LEVELS


def positions(axis: Any, variable: Variable, values: pd.Series) -> tuple[FloatArray, str]:
    """Where each row goes on an axis, which is set up to match, and a remark for its label."""
    ranks, numbers, ticker = variable.ranks(), variable.column.numbers, pyplot().matplotlib.ticker
    if is_discrete(variable):
        _label_ticks(axis, np.arange(ranks.n_levels), ranks.representatives(), values)
        getattr(axis.axes, f"set_{axis.axis_name}lim")(-0.6, ranks.n_levels - 0.4)
        return ranks.codes.astype(float), ""
    if values.dtype.kind in "iuf" and numbers is not None and _fits_a_ruler(numbers.astype(float)):
        numbers = numbers.astype(float)
        low, middle, high = np.quantile(numbers, [0, 0.5, 1])
        if low > 0 and high - middle > 10 * (middle - low) and high > 3 * low:
            getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
            axis.set_major_formatter("{x:g}")
            if high < 20 * low:
                axis.set_minor_formatter(ticker.LogFormatter())
            return numbers, "log scale"
        axis.set_major_formatter(ticker.ScalarFormatter(useOffset=False))
        return numbers, ""
    # Dates, many categories and infinite values all fit on an axis of ranks.
    ticks = np.linspace(0, ranks.n_levels - 1, 5).round().astype(int)
    _label_ticks(axis, ticks, ranks.representatives()[ticks], values)
    return ranks.codes.astype(float), "in rank order"


def _fits_a_ruler(numbers: FloatArray) -> bool:
    """Not if they are vast, or dates typed as 20200101, between which most numbers are none."""
    if not np.abs(numbers).max() < 1e100:
        return False
    return packed_layout(numbers) is None


def _label_ticks(axis: Any, ticks: IntArray, rows: IntArray, values: pd.Series) -> None:
    chosen = decoded(take(values, rows))
    texts = chosen.astype(str).tolist()
    if values.dtype.kind == "f":
        brief = [f"{v:.0f}" if abs(v) < 1e15 and v % 1 == 0 else f"{v:g}" for v in chosen]
        texts = brief if len(set(brief)) == len(brief) else texts
    name_ticks(axis, ticks, texts, room=32)
