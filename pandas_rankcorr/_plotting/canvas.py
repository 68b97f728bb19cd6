"""What the plots share."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._extras import require
from .._results.figures import as_text
from .._results.notes_text import facts_in

LEVEL_COLOURS = {"between": "#D55E00", "within": "#0072B2", "outer": "#009E73"}
"""From Okabe and Ito's colour-blind-safe set."""
LEVEL_MARKERS = {"total": "o", "between": "s", "within": "^", "outer": "v"}
"""So that grey print works too."""
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text properties under which a `$` in a user's label is a dollar sign."""
NOTED = "†"
MAX_NOTES = 3
"""More would crowd out the figure that they explain."""
MEANINGFUL_SETTINGS = {
    "image.origin": "upper",
    "lines.linestyle": "-",
    "lines.marker": "None",
    "lines.markeredgecolor": "auto",
    "lines.markeredgewidth": 1.0,
    "lines.markerfacecolor": "auto",
    "markers.fillstyle": "full",
    "scatter.edgecolors": "face",
    "scatter.marker": "o",
    "timezone": "UTC",
}
"""Matplotlib's defaults that titles and keys rely on, as in "above the diagonal", "dashed line",
and a ring beside a disc. The time zone would shift dates that have none."""


def pyplot() -> Any:
    return require("matplotlib.pyplot", "plot", "Plotting")


@contextmanager
def fixed_meaning() -> Iterator[None]:
    """Draw under `MEANINGFUL_SETTINGS`, and leave the rest of the user's style alone.

    `rc_context` would also undo the interactive mode that a notebook's first figure turns on.
    """
    settings = pyplot().rcParams
    theirs = {name: settings[name] for name in MEANINGFUL_SETTINGS}
    settings.update(MEANINGFUL_SETTINGS)
    try:
        yield
    finally:
        settings.update(theirs)


def ink(strength: float = 1.0) -> str:
    """The style's foreground colour. A lower strength fades it, down to the background at 0."""
    settings, colors = pyplot().rcParams, pyplot().matplotlib.colors
    layers = [colors.to_rgba(settings[name]) for name in ("axes.facecolor", "figure.facecolor")]
    front = np.array(colors.to_rgb(settings["text.color"]))
    back = next((np.array(layer[:3]) for layer in layers if layer[3] > 0), 1 - front)
    return str(colors.to_hex(strength * front + (1 - strength) * back))


def level_colour(level: str) -> str:
    """The total, and whatever has no level, is drawn in the style's own ink."""
    return LEVEL_COLOURS.get(level) or ink(0.8)


def panels(ax: Any, count: int, size: tuple[float, float], *, stacked: bool = False) -> np.ndarray:
    """The caller's axes, or a new row or stack of them in a figure of this size."""
    if ax is None:
        shape = (count, 1) if stacked else (1, count)
        return np.ravel(pyplot().subplots(*shape, figsize=size, layout="constrained")[1])
    axes = np.ravel(np.asarray(ax, dtype=object))
    if len(axes) != count or not all(isinstance(item, pyplot().Axes) for item in axes):
        raise ValueError(f"ax must hold {count} matplotlib Axes, as from plt.subplots(1, {count})")
    return axes


def short(label: Any, limit: int = 40) -> str:
    """Cut in the middle, since long labels tend to differ at their ends."""
    text = as_text(label)
    return text if len(text) <= limit else f"{text[: limit // 2]}…{text[1 - limit // 2 :]}"


def distinct_labels(labels: Iterable[Any], limit: int = 40) -> list[str]:
    """Each `short`, unless two different labels would then read the same."""
    texts = list(map(as_text, labels))
    uses = Counter(short(text, limit) for text in set(texts))
    return [short(text, limit) if uses[short(text, limit)] == 1 else text for text in texts]


def name_ticks(axis: Any, ticks: Any, names: Iterable[Any], room: int) -> None:
    """On an x axis, the names slant if side by side they need more than `room` letters."""
    labels = distinct_labels(names, 20)
    crowded = axis.axis_name == "x" and max(map(len, labels)) * len(labels) > room
    slant = {"rotation": 30, "ha": "right"} if crowded else {}
    axis.set_ticks(ticks, labels, **slant, **LITERAL)


def explain(notes: Iterable[str], subject: str = "") -> str:
    """The small print for the mark on noted estimates: their facts, with the commonest first."""
    facts = Counter(fact for note in notes for fact in facts_in(note))
    shown = [fact for fact, _ in facts.most_common(MAX_NOTES)]
    if len(facts) > MAX_NOTES:
        shown.append(f"and {len(facts) - MAX_NOTES} more")
    lead = f"{NOTED} {subject}:" if subject else NOTED
    return f"{lead} {'; '.join(shown)}" if shown else ""


def wrapped(lines: Iterable[str], width: float) -> str:
    """For a `caption` this many inches wide, at about 16 letters to the inch."""
    return "\n".join(textwrap.fill(line, max(int(16 * width), 24)) for line in lines if line)


def caption(panel: Any, text: str) -> None:
    """Small print under the axis label. It belongs to the panel, so layouts leave room for it."""
    place = {"xycoords": ("axes fraction", panel.xaxis.label), "textcoords": "offset points"}
    style = {"va": "top", "fontsize": 8, "color": ink(0.75), "annotation_clip": False}
    if text:
        panel.annotate(text, (0, 0), (0, -5), gid="caption", **place, **style, **LITERAL)


def inches(panel: Any) -> np.ndarray:
    """Its width and height."""
    return panel.bbox.size / panel.figure.dpi
