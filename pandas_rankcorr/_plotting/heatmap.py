"""Correlation matrices as coloured squares."""

from collections import defaultdict
from typing import Any

import numpy as np

from .._results.figures import STARS, fixed, stars
from .canvas import (
    LITERAL,
    NOTED,
    caption,
    explain,
    fixed_meaning,
    inches,
    ink,
    panels,
    pyplot,
    wrapped,
)
from .grids import Grids

MAX_ANNOTATED, MAX_ANNOTATED_LENGTH = 30, 70
"""Variables on the shorter and the longer side. Beyond these a new figure has small cells, with
no room for numbers."""
SMALLEST_FONT = 4.5
"""Points; numbers that would be smaller are left out."""
_SQUARES = {"interpolation": "nearest", "aspect": "auto"}
"""With a fixed aspect, the layout would cut off the caption."""


@fixed_meaning()
def draw_heatmaps(grids: Grids, ax: Any) -> np.ndarray:
    rows, columns = (grids.wording.each(side, 28) for side in (grids.rows, grids.columns))
    counts, diagonal = np.array([len(columns), len(rows)]), grids.diagonal
    room, stacked = _panel_size(counts, len(grids.titles)), len(columns) > 2 * len(rows)
    left, under = (0.075 * max(map(len, side)) for side in (rows, columns))
    upright = under < 0.9 * room[0] / len(columns)
    keys = [_key(grids, cells, diagonal) for cells in grids.cells]
    below = 0.14 * max(len(wrapped(key, room[0]).splitlines()) for key in keys)
    width, height = room[0] + 0.15, room[1] + under * (not upright) + below + 0.55
    size = (width, height * len(keys)) if stacked else (width * len(keys), height)
    axes = panels(ax, len(keys), (size[0] + left + 1.1, size[1]), stacked=stacked)
    colours = pyplot().get_cmap("RdBu_r").with_extremes(bad="0.7")
    for panel, title, cells, key in zip(axes, grids.titles, grids.cells, keys, strict=True):
        values = np.where(diagonal, np.nan, cells["estimate"])
        image = panel.imshow(values, cmap=colours, vmin=-1, vmax=1, **_SQUARES)
        panel.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5))
        own = room if ax is None else inches(panel)
        text = {"fontsize": min(9, 60 * min(own / counts)), **LITERAL}
        panel.set_title(title, fontsize=min(11, 120 * own[0] / len(title)), **LITERAL)
        panel.set_xticks(range(len(columns)), columns, rotation=0 if upright else 90, **text)
        panel.set_yticks(range(len(rows)), rows, **text)
        panel.tick_params(length=0, labelleft=ax is not None or stacked or panel is axes[0])
        panel.grid(visible=False)
        panel.spines[:].set(color=ink(0.3), linewidth=0.6)
        caption(panel, wrapped(key, own[0]))
    _colour_bar(axes[-1], image, room)
    if ax is not None:  # the layout decides how much room the numbers have
        axes[0].figure.figure.draw_without_rendering()
    for panel, cells in zip(axes, grids.cells, strict=True):
        points = 72 * min((room if ax is None else inches(panel)) / counts)
        _fill(panel, cells, diagonal, points, starred=bool(grids.p_name))
    return axes


def _panel_size(counts: np.ndarray, n_panels: int) -> np.ndarray:
    """A new panel's width and height in inches, for these numbers of columns and rows."""
    if counts.min() <= MAX_ANNOTATED and counts.max() <= MAX_ANNOTATED_LENGTH:
        size = counts * 0.37
    else:
        size = np.minimum(counts * 0.17, 14)
    least = 3.0 if n_panels > 1 else 4.2  # the width of a title and a caption
    return np.maximum(size, [least, least if counts[0] == counts[1] else 0.65])


def _colour_bar(panel: Any, image: Any, room: np.ndarray) -> None:
    width, height = room
    length = 0.8 if height > 2 else 1
    bar = panel.inset_axes(
        (1 + min(0.03, 0.2 / width), (1 - length) / 2, min(0.04, 0.16 / width), length)
    )
    label = "Spearman correlation" if height > 2 else "Spearman"
    panel.figure.colorbar(image, cax=bar, label=label, ticks=[-1, 0, 1])


def _key(grids: Grids, cells: np.ndarray, on_diagonal: np.ndarray) -> list[str]:
    levels = ", ".join(f"{'*' * (at + 1)} < {level}" for at, level in enumerate(STARS))
    noted = np.where(cells["shown"] & ~np.isnan(cells["estimate"]), cells["note"], "")
    iccs = f"Rank ICCs on the diagonal{grids.icc_sense and f' ({grids.icc_sense})'}"
    return [
        iccs if cells["shown"][on_diagonal].any() and len(cells) <= MAX_ANNOTATED else "",
        grids.remark,
        grids.p_name and f"{grids.p_name}: {levels}",
        explain(noted.flat),
    ]


def _fill(
    panel: Any, cells: np.ndarray, on_diagonal: np.ndarray, points: float, *, starred: bool
) -> None:
    """Write in cells that are this many points wide."""
    font = min(10, points / 3.2)
    for row, column in np.argwhere(on_diagonal):
        edge = ink(0.7) if cells["shown"][row, column] else "none"
        corner = column - 0.5, row - 0.5
        panel.add_patch(pyplot().Rectangle(corner, 1, 1, fc=ink(0), ec=edge, lw=0.6))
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
        is_icc = on_diagonal[row, column]
        colour = own_ink if is_icc else "white" if abs(value) > 0.6 else "black"
        if font < SMALLEST_FONT:
            marks[signs + mark, colour].append((column, row))
            continue
        style = {"ha": "center", "va": "center", "color": colour, "in_layout": False, **LITERAL}
        number = fixed(value, 2).replace("0.", ".").replace("-", "\N{MINUS SIGN}")
        weight = "bold" if is_icc else "normal"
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
