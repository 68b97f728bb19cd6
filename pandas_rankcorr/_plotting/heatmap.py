"""Correlation matrices as coloured squares."""

from collections import defaultdict
from typing import Any

import numpy as np

from .._results.figures import STARS, fixed, stars
from .canvas import (
    LITERAL,
    NOTED,
    caption,
    distinct_labels,
    explain,
    inches,
    ink,
    panels,
    pyplot,
    wrapped,
)
from .grids import Grids

MAX_ANNOTATED = 30
"""Variables. Beyond this a new figure has small cells, with no room for numbers."""
SMALLEST_FONT = 4.5
"""Points; numbers that would be smaller are left out."""
_SQUARES = {"interpolation": "nearest", "aspect": "auto"}
"""With a fixed aspect, the layout would cut off the caption."""


def draw_heatmaps(grids: Grids, ax: Any) -> np.ndarray:
    labels, count = distinct_labels(grids.labels, 28), len(grids.labels)
    least = 3.0 if len(grids.titles) > 1 else 4.2  # the width of a title
    side = float(np.clip(count * (0.37 if count <= MAX_ANNOTATED else 0.17), least, 14))
    margin = 0.075 * max(map(len, labels))
    upright = margin < 0.9 * side / count
    keys = [_key(grids, cells) for cells in grids.cells]
    below = 0.14 * max(len(wrapped(key, side).splitlines()) for key in keys)
    size = (side + 0.15) * len(keys) + margin + 1.1, side + margin * (not upright) + below + 0.55
    axes = panels(ax, len(keys), size)
    colours = pyplot().get_cmap("RdBu_r").with_extremes(bad="0.7")
    for panel, title, cells, key in zip(axes, grids.titles, grids.cells, keys, strict=True):
        values = np.where(np.eye(count, dtype=bool), np.nan, cells["estimate"])
        image = panel.imshow(values, cmap=colours, vmin=-1, vmax=1, **_SQUARES)
        width = side if ax is None else inches(panel).min()
        text = {"fontsize": min(9, 60 * width / count), **LITERAL}
        panel.set_title(title, fontsize=min(11, 120 * width / len(title)), **LITERAL)
        panel.set_xticks(range(count), labels, rotation=0 if upright else 90, **text)
        panel.set_yticks(range(count), labels, **text)
        panel.tick_params(length=0, labelleft=ax is not None or panel is axes[0])
        panel.grid(visible=False)
        panel.spines[:].set(color=ink(0.3), linewidth=0.6)
        caption(panel, wrapped(key, width))
    bar = axes[-1].inset_axes((1.03, 0.1, min(0.04, 0.16 / side), 0.8))
    axes[-1].figure.colorbar(image, cax=bar, label="Spearman correlation", ticks=[-1, 0, 1])
    if ax is not None:  # the layout decides how much room the numbers have
        axes[0].figure.figure.draw_without_rendering()
    for panel, cells in zip(axes, grids.cells, strict=True):
        width = side if ax is None else inches(panel).min()
        _fill(panel, cells, 72 * width / count, starred=bool(grids.p_name))
    return axes


def _key(grids: Grids, cells: np.ndarray) -> list[str]:
    levels = ", ".join(f"{'*' * (at + 1)} < {level}" for at, level in enumerate(STARS))
    noted = np.where(cells["shown"] & ~np.isnan(cells["estimate"]), cells["note"], "")
    iccs = f"Rank ICCs on the diagonal{grids.icc_sense and f' ({grids.icc_sense})'}"
    return [
        iccs if cells["shown"][0, 0] and len(cells) <= MAX_ANNOTATED else "",
        grids.remark,
        grids.p_name and f"{grids.p_name}: {levels}",
        explain(noted.flat),
    ]


def _fill(panel: Any, cells: np.ndarray, points: float, *, starred: bool) -> None:
    """Write in cells that are this many points wide."""
    font, on_diagonal = min(10, points / 3.2), np.eye(len(cells), dtype=bool)
    for at in range(len(cells)):
        edge = ink(0.7) if cells["shown"][at, at] else "none"
        panel.add_patch(pyplot().Rectangle((at - 0.5,) * 2, 1, 1, fc=ink(0), ec=edge, lw=0.6))
    if len(hidden := np.argwhere(~cells["shown"] & ~on_diagonal)):
        squares = hidden[:, None, ::-1] + np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) / 2
        blanks = pyplot().matplotlib.collections.PolyCollection(squares, fc=ink(0), ec="none")
        panel.add_collection(blanks, autolim=False)
    marks: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    own_ink = ink()
    for row, column in np.argwhere(cells["shown"]).tolist():
        value, p_value, note, _ = cells[row, column]
        mark = NOTED if note and not np.isnan(value) else ""
        signs = stars(p_value) if starred else ""
        colour = own_ink if row == column else "white" if abs(value) > 0.6 else "black"
        if font < SMALLEST_FONT:
            marks[signs + mark, colour].append((column, row))
            continue
        style = {"ha": "center", "va": "center", "color": colour, "in_layout": False, **LITERAL}
        number = fixed(value, 2).replace("0.", ".").replace("-", "\N{MINUS SIGN}")
        weight = "bold" if row == column else "normal"
        panel.text(column, row, number + mark, fontsize=font, fontweight=weight, **style)
        if signs:
            panel.text(column, row + 0.1 + font / points * 0.8, signs, size=0.85 * font, **style)
    for (text, colour), places in marks.items():
        if text:
            _stamp(panel, text, colour, places, points)


def _stamp(
    panel: Any, text: str, colour: str, places: list[tuple[int, int]], points: float
) -> None:
    """The same text in many cells, as markers. A text object for each would take minutes."""
    matplotlib = pyplot().matplotlib
    outline = matplotlib.textpath.TextPath((0, 0), text, usetex=False)
    centre = outline.get_extents().get_points().mean(axis=0)
    marker = outline.transformed(matplotlib.transforms.Affine2D().translate(*-centre))
    size = points * (0.9 if len(text) > 1 else 0.6)
    style = {"linestyle": "", "markeredgewidth": 0, "scalex": False, "scaley": False}
    panel.plot(
        *np.transpose(places),
        marker=marker,
        markersize=size,
        color=colour,
        label=f"_{text}",
        **style,
    )
