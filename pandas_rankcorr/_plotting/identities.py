"""Tell a few clusters apart, by colour and by marker."""

from typing import Any

import numpy as np

from .._core.arrays import IntArray
from .canvas import LITERAL, distinct_labels, pyplot

MARKERS = "os^vDP<>Xp*h"
"""One for each cluster. With more clusters than these, no reader could follow one."""
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),  # Okabe and Ito's
    *("#8C6BB1", "#999933", "#888888", "#AA4455", "#44AA99", "#A6761D"),
)


def are_few(n_clusters: int) -> bool:
    return 1 < n_clusters <= len(MARKERS)


def tell_apart(points: Any, clusters: IntArray) -> None:
    """Restyle a scatter plot's points, given the cluster of each."""
    styles = [pyplot().matplotlib.markers.MarkerStyle(marker) for marker in MARKERS]
    paths = [style.get_path().transformed(style.get_transform()) for style in styles]
    points.set_paths([paths[at] for at in clusters])
    points.set_facecolor(np.take(COLOURS, clusters))


def name_clusters(panel: Any, title: str, labels: list[Any]) -> None:
    """In a legend to the right of the panel."""
    handles = [
        pyplot().Line2D([], [], linestyle="", marker=marker, color=colour)
        for marker, colour, _ in zip(MARKERS, COLOURS, labels, strict=False)
    ]
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "handletextpad": 0}
    names = distinct_labels(labels, 24)
    legend = panel.legend(handles, ["."] * len(names), title=title, fontsize=8, **place)
    # Set afterwards, since matplotlib would hide a label that starts with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **LITERAL)
    legend.get_title().set(fontsize=8, **LITERAL)
