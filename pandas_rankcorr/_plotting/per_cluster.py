"""The clusters' own correlations, in order."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd

from .._analyses import heterogeneity
from .._core.extensions.heterogeneity.spread import Heterogeneity
from .._reading.request import Request
from .._results.figures import fixed, limit
from .._results.methods_text import adjusted_for
from .._results.notes_text import text
from .canvas import (
    LEVEL_COLOURS,
    LITERAL,
    NOTED,
    caption,
    distinct_labels,
    explain,
    fixed_meaning,
    inches,
    ink,
    panels,
    wrapped,
)
from .wording import Wording

WIDTH = 5.0
"""Inches for the intervals themselves."""
LINE = 0.15
"""Inches for each named cluster in a new figure."""
MOST_NAMED = 80
"""More names than these would not fit on a page."""
LEAST_FONT, FONT = 5.5, 8
"""Points, of the names."""
MOST_DRAWN = 1000
"""More lines than these fall on the same pixels."""


@fixed_meaning()
def draw_per_cluster(request: Request, wording: Wording, ax: Any) -> Any:
    result, (overall,) = heterogeneity.per_cluster(request)
    shown = result.dropna(subset="observed").sort_values(["estimate", "observed"], kind="stable")
    count = len(shown)
    if count > MOST_DRAWN:
        shown = shown.iloc[np.linspace(0, count - 1, MOST_DRAWN).round().astype(int)]
    keys = shown.iloc[:, : result.columns.get_loc("x")]
    names = distinct_labels(map(wording.key, keys.itertuples(index=False)), 30)

    height, margin = 4.5, 0.0
    if count <= MOST_NAMED:
        height, margin = max(LINE * count, 1.5), 0.07 * max(map(len, names), default=0)
    key = _key(request, overall, count, wording)
    text_height = 1.5 + 0.14 * len(wrapped(key, WIDTH).splitlines())
    (panel,) = panels(ax, 1, (WIDTH + 0.8 + margin, height + text_height))
    width, height = (WIDTH, height) if ax is None else inches(panel)
    spacing = 72 * height / max(count, 1)

    places = np.linspace(1, count, len(shown))
    _draw_marks(panel, shown, places, overall.mean, spacing)
    assert request.source.cluster
    label = wording.key(request.source.cluster.columns)
    if spacing >= LEAST_FONT:
        panel.set_yticks(places, names, fontsize=min(spacing, FONT), **LITERAL)
        panel.tick_params(axis="y", length=0)
    else:
        label += ", in order of the estimate"
    panel.set_ylabel(label, **LITERAL)
    padding = max(0.7, 0.015 * count)
    panel.set(xlim=(-1.04, 1.04), ylim=(1 - padding, max(count, 1) + padding))
    panel.set_xticks(np.linspace(-1, 1, 5))
    panel.set_xlabel("Spearman correlation in the cluster")
    panel.set_title(_title(request, overall, wording), fontsize=11, pad=22, **LITERAL)
    caption(panel, wrapped(key, width))
    return panel


def _draw_marks(
    panel: Any, shown: pd.DataFrame, places: np.ndarray, mean: float, spacing: float
) -> None:
    """`spacing` is in points, from one cluster to the next."""
    colour, size = LEVEL_COLOURS["within"], float(np.clip(0.7 * spacing, 1.5, 4.5))
    lines = {"color": colour, "alpha": 0.8, "linewidth": np.clip(0.4 * spacing, 0.2, 1.4)}
    panel.hlines(places, shown["conf_low"], shown["conf_high"], **lines)
    panel.plot(shown["estimate"], places, "o", color=colour, ms=size, label="estimate", zorder=3)
    ring = {"color": ink(0.7), "markerfacecolor": "none", "markeredgewidth": 0.7}
    panel.plot(shown["observed"], places, "o", ms=size, label="observed", **ring)
    panel.axvline(0, color=ink(0.3), linewidth=0.8, zorder=1)
    if not np.isnan(mean):
        panel.axvline(mean, color=ink(), linestyle="--", linewidth=1, label="mean")
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
    style = {"frameon": False, "fontsize": 9, "handletextpad": 0.3, "markerscale": 4.5 / size}
    panel.legend(ncols=3, **place, **style)


def _title(request: Request, overall: Heterogeneity, wording: Wording) -> str:
    ((x, y),) = request.source.cross(request.x, request.y, 1)
    pair = textwrap.fill(" vs ".join(wording.each([x.label, y.label])), 55)
    spread = f"Mean {fixed(overall.mean, 2)}, true SD {fixed(overall.estimate, 2)}"
    if np.isnan(overall.estimate):
        spread = "Spread undefined"
    if not np.isnan(overall.conf_low):
        limits = f"{limit(overall.conf_low, 2)} to {limit(overall.conf_high, 2)}"
        spread += f" ({100 * request.conf_level:g}% CI {limits})"
    return f"{pair}\n{spread} {NOTED}" if overall.notes else f"{pair}\n{spread}"


def _key(request: Request, overall: Heterogeneity, count: int, wording: Wording) -> list[str]:
    """The lines of the caption."""
    counts = f"{overall.n_obs:,} rows in {count:,} {'cluster' if count == 1 else 'clusters'}"
    if count > MOST_DRAWN:
        counts += f", of which {MOST_DRAWN:,} evenly spaced ones are drawn"
    lines = [counts]
    if not np.isnan(overall.conf_low):
        level = f"{100 * request.conf_level:g}%"
        lines.append(f"Estimates are shrunk toward the mean, and have {level} intervals")
    if request.time is not None:
        lines.append(f"Allows for serial correlation along {wording.one(request.time)}")
    lines.append(wording.adjustment(adjusted_for(request)))
    lines.append(explain([wording.names.note(text(request, overall.notes))]))
    return lines
