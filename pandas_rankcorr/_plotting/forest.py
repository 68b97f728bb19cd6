"""Estimates and intervals from any result frame."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray
from .._core.registry import IMPLIED
from .._results.decimals import of_statistics
from .._results.figures import DIGITS, fixed, limit, typeset
from .._results.glossary import INTERVAL, PLAIN
from .._results.kinds import ForestAxis
from .._results.view import View
from .._warning import warn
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
    panels,
    wrapped,
)
from .identities import COLOURS, MARKERS
from .subjects import Subjects, joined, subjects
from .wording import Wording

MAX_HEIGHT = 300
"""Inches; matplotlib refuses images much taller."""
MAX_NAMED_CHANGES = 6
"""More notes than this would crowd out the figure."""
WIDTH = 4.0
"""Inches for the intervals themselves."""
LEGEND_COLUMNS = 4
MEASURES = ("estimate", "correlation")
"""The first of these columns that a frame has is drawn."""


@fixed_meaning()
def draw_forest(result: pd.DataFrame, labels: Any, ax: Any) -> Any:
    view = View(result, labels)
    notices = view.lost_notes()
    theirs = {part.label for part in view.parts if not part.role}
    if not theirs.isdisjoint(INTERVAL) or view.own.keys().isdisjoint(MEASURES):
        view = View(result, labels, by_name=True)  # the user has made or changed these columns
    measure = next((name for name in MEASURES if name in view.own), None)
    if measure is None or result.empty:
        raise ValueError(
            "forest draws a result frame, which has rows and one estimate column; call it as in "
            "df.rankcorr.clustered(...).rankcorr.plot.forest()"
        )
    warn(notices)
    about, notes = subjects(view), view.notes()
    numbers, ranges = _numbers(view, measure, *INTERVAL), _numbers(view, "lowest", "highest")
    has_ranges = bool(np.isfinite(ranges).all(axis=1).any())
    kinds, legend, asides = _kinds(view, about)
    title, labels, grouped = _labels(view, about, kinds)
    has_models = any(about.models)
    if has_models:  # then the marks tell the models apart, and the labels name the levels
        labels = list(map(joined, labels, kinds)) if grouped else labels
        grouped = not any(about.checks)
        asides = [""] * len(asides)
    series = _series(about, legend)
    legend_rows = math.ceil(len(series) / LEGEND_COLUMNS) if grouped or has_models else 0
    lines = pd.factorize(np.array(labels, dtype=object))[0] if grouped else np.arange(len(labels))
    has_checks = any(about.checks)
    sets = list(map(joined, about.labels, about.levels)) if has_checks else about.variables
    blocks = pd.factorize(np.array(sets, dtype=object))[0]
    heights = _heights(blocks, lines)
    if "verdict" in view.own:
        verdicts = (text if isinstance(text, str) else "" for text in view.own["verdict"])
        asides = [
            joined(aside * grouped, text) for aside, text in zip(asides, verdicts, strict=True)
        ]
    elif not grouped:
        asides = [""] * len(asides)
    own = {name: view.own[name] for name in (measure, *INTERVAL) if name in view.own}
    decimals = of_statistics(own, PLAIN, DIGITS)  # fewer, if the user has rounded them
    usual = np.full(view.n_rows, DIGITS)
    digits = np.column_stack([decimals.get(name, usual) for name in (measure, *INTERVAL)])
    printed = list(map(_printed, numbers, digits.tolist(), notes, asides))

    matters = _matters(view) if has_checks else np.zeros(len(result), dtype=bool)
    key = [
        Wording(view.names, view.words).adjustment(view.record.adjusted_for),
        " ".join(view.model_legend()),
        _interval_key(view, numbers),
        "Shaded bars run from the lowest estimate under the checks to the highest." * has_ranges,
        "An arrow points from the earlier variable to the later." if about.has_arrows else "",
        *(
            _explained_verdicts(
                list(map(joined, labels, about.models if has_models else kinds))
                if grouped
                else labels,
                notes,
            )
            if "verdict" in view.own
            else _explained_changes(labels, notes, matters)
        ),
    ]
    width = WIDTH + 0.075 * (max(map(len, labels)) + max(map(len, printed))) + 0.5
    text_lines = len(wrapped(key, WIDTH).splitlines()) + 2 * legend_rows + 2 * bool(title)
    height = 0.9 + 0.14 * text_lines + (0.17 if grouped else 0.25) * (heights.max() + 1.4)
    (panel,) = panels(ax, 1, (width, min(height, MAX_HEIGHT)))
    _scale(panel, view.kind.axis, np.hstack([numbers, ranges]))
    limits = numbers[:, 1:].clip(*panel.get_xlim())  # an open interval runs to the edge
    handles = []
    for name, rows, colour, marker in series:
        if has_ranges:
            bars = {"color": colour, "linewidth": 7, "alpha": 0.3, "gid": "range"}
            panel.hlines(heights[rows], *ranges[rows].T, **bars)
        panel.hlines(heights[rows], *limits[rows].T, color=colour, linewidth=1.3)
        handles += panel.plot(
            numbers[rows, 0], heights[rows], marker, color=colour, markersize=5, label=name
        )
    panel.axvline(0, color=ink(0.4), linewidth=0.8, zorder=1)
    panel.set_xlabel(view.kind.axis.label.format(sense=view.record.sense))

    panel.set_ylim(heights.max() + 0.7, -0.7)
    font = min(9, 62 * inches(panel)[1] / (heights.max() + 1.4)) if ax or height > MAX_HEIGHT else 9
    middles = pd.Series(heights).groupby(lines).mean().sort_values()
    names = dict(zip(lines, labels, strict=True))
    panel.set_yticks(middles, [names[line] for line in middles.index], fontsize=font, **LITERAL)
    panel.tick_params(axis="y", length=0, labelleft=True, labelright=False)
    beside = panel.secondary_yaxis("right")
    beside.set_ticks(heights, printed, fontsize=font, **LITERAL)
    beside.tick_params(length=0, pad=6)
    if has_checks:
        _mark_changes(panel, numbers[:, 0], heights, blocks, about.checks)
        for side, rows in ((panel, np.argsort(heights)), (beside, np.arange(len(result)))):
            for label, row in zip(side.get_yticklabels(), rows, strict=True):
                label.set_fontweight("bold" if matters[row] else "normal")
    bands = blocks if 0 < blocks.max() < lines.max() else lines if grouped else 0 * lines
    for low, high in pd.Series(heights).groupby(bands).agg(["min", "max"]).to_numpy()[1::2]:
        panel.axhspan(low - 0.7, high + 0.7, color=ink(0.07), linewidth=0, zorder=-1)

    tall = len(result) > 40
    panel.tick_params(axis="x", top=tall, labeltop=tall)
    if legend_rows:
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 2 * tall}
        style = {"frameon": False, "fontsize": 9, "handletextpad": 0, "columnspacing": 0.8}
        drawn = panel.legend(handles, ["."] * len(handles), ncols=LEGEND_COLUMNS, **place, **style)
        # Set afterwards, since matplotlib would hide a label that starts with an underscore.
        for text, (name, *_) in zip(drawn.get_texts(), series, strict=True):
            text.set(text=name, **LITERAL)
    above = {"y": 1, "pad": 6 + 18 * legend_rows + 18 * tall}
    panel.set_title(textwrap.fill(title, 55), fontsize=11, **above, **LITERAL)
    caption(panel, wrapped(key, WIDTH if ax is None else inches(panel)[0]))
    return panel


def _series(about: Subjects, legend: dict[str, str]) -> list[tuple[str, np.ndarray, str, str]]:
    """The name, rows, colour and marker of each model, or without models, of each level."""
    if not any(about.models):
        levels = np.array(about.levels)
        return [
            (name, levels == level, level_colour(level), LEVEL_MARKERS.get(level, "D"))
            for level, name in legend.items()
        ]
    codes, names = pd.factorize(np.array(about.models, dtype=object))
    count = len(MARKERS)  # beyond it, markers recur in other colours
    return [
        (name, codes == at, COLOURS[(at + at // count) % count], MARKERS[at % count])
        for at, name in enumerate(names)
    ]


def _numbers(view: View, *names: str) -> FloatArray:
    """A column for each name, which is NaN if the frame lacks it."""
    numbers = np.full((view.n_rows, len(names)), np.nan)
    for at, name in enumerate(names):
        if name in view.own:
            numbers[:, at] = pd.to_numeric(view.own[name]).to_numpy(float, na_value=np.nan)
    return numbers


def _interval_key(view: View, numbers: FloatArray) -> str:
    level = view.record.conf_level
    if level is None or np.isnan(numbers[:, 1:]).any(axis=1).all():
        return ""
    return f"Lines are {100 * level:g}% confidence intervals."


def _matters(view: View) -> np.ndarray:
    return view.own.get("matters", pd.Series([False] * view.n_rows)).isin([True]).to_numpy()


def _explained_changes(labels: list[str], notes: list[str], matters: np.ndarray) -> list[str]:
    """In `sensitivity`, a few notes go each under its row's name; any others go together."""
    noted = [at for at, note in enumerate(notes) if note]
    marked = np.flatnonzero(matters).tolist()
    named = next(
        (rows for rows in (noted, marked) if marked and len(rows) <= MAX_NAMED_CHANGES), []
    )
    lines = ["Bold: the change matters."] if marked else []
    lines += [explain([notes[at]], labels[at]) for at in named]
    return [*lines, explain(note for at, note in enumerate(notes) if at not in named)]


def _explained_verdicts(labels: list[str], notes: list[str]) -> list[str]:
    """Each note on a verdict goes under its row's name."""
    lines = [explain([note], label) for label, note in zip(labels, notes, strict=True) if note]
    return lines if len(lines) <= MAX_NAMED_CHANGES else [f"{NOTED} See the result's note."]


def _mark_changes(
    panel: Any, estimates: FloatArray, heights: FloatArray, blocks: np.ndarray, checks: list[str]
) -> None:
    """A dotted line runs down from each estimate as asked, past its variants."""
    for at in (at for at, check in enumerate(checks) if check.startswith("as asked")):
        own = heights[blocks == blocks[at]]
        style = {"color": ink(0.6), "linestyle": ":", "linewidth": 1, "zorder": 1}
        panel.vlines(estimates[at], own.min(), own.max() + 0.4, **style)


def _kinds(view: View, about: Subjects) -> tuple[list[str], dict[str, str], list[str]]:
    """Each row's level and method; each level's legend entry; the methods that it leaves open."""
    rows = list(zip(about.levels, about.methods, strict=True))
    distinct = [level for level, _ in set(rows)]
    asides = [
        view.words.name(method) if distinct.count(level) > 1 else "" for level, method in rows
    ]
    kinds, legend = [], {}
    for (level, method), aside in zip(rows, asides, strict=True):
        name = view.words.get(level) or view.words.get(level.capitalize()) or level
        is_named = not aside and method and (level, method) not in IMPLIED
        legend[level] = f"{name} ({view.words.name(method)})" if is_named else name
        kinds.append(f"{name} ({aside})" if aside else legend[level])
    return kinds, legend, asides


def _labels(view: View, about: Subjects, kinds: list[str]) -> tuple[str, list[str], bool]:
    """The title, each row's label, and whether the levels of a subject share one label."""
    rows = list(zip(about.labels, kinds, strict=True))
    if any(about.checks):
        both = zip(about.levels, about.checks, strict=True)
        named = [
            check if check.startswith(f"{level}=") else joined(view.words.name(level), check)
            for level, check in both
        ]
        return about.common, list(map(joined, about.labels, named)), False
    if len(set(about.labels)) == 1:
        return (
            (about.common, kinds, False) if any(kinds) else ("", [about.common] * len(rows), False)
        )
    if len(set(kinds)) == 1:
        return joined(about.common, kinds[0]), about.labels, False
    if len(set(rows)) == len(rows):
        return about.common, about.labels, True
    return about.common, [joined(*row) for row in rows], False


def _heights(blocks: np.ndarray, lines: np.ndarray) -> FloatArray:
    """Rows go down by block, then line, a step apart, with a gap around any set of several."""
    order, heights = np.lexsort([lines, blocks]), np.empty(len(lines))
    sets = lines if lines.max() + 1 < len(lines) else blocks
    gaps = np.diff(sets[order], prepend=sets[order[0]]) != 0
    heights[order] = np.arange(len(lines)) + 0.4 * gaps.cumsum() * (not gaps[1:].all())
    return heights


def _printed(numbers: FloatArray, digits: list[int], note: str, aside: str) -> str:
    estimate, low, high = numbers
    text = "undefined" if np.isnan(estimate) else fixed(estimate, digits[0])
    if not np.isnan(low + high):
        text += f" [{limit(low, digits[1])}, {limit(high, digits[2])}]"
    if estimate > -0.005:
        text = "\N{FIGURE SPACE}\N{THIN SPACE}" + text  # as wide as a minus
    if note:
        text += f" {NOTED}"
    return typeset(text) + (f"  {aside}" if aside else "")


def _scale(panel: Any, axis: ForestAxis, numbers: FloatArray) -> None:
    shown = np.append(numbers[np.isfinite(numbers)], axis.ends)
    margin = 0.03 * np.ptp(shown)
    panel.set_xlim(shown.min() - margin, shown.max() + margin)
    panel.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    panel.grid(axis="x", color=ink(0.15))
    panel.set_axisbelow(True)
