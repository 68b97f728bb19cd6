"""Correlation matrices, a panel for each level."""

from typing import Any

import numpy as np

from .._reporting.matrices import Matrices
from .canvas import LITERAL, panels, pyplot, short

MAX_ANNOTATED = 12


def draw_heatmaps(matrices: Matrices, ax: Any) -> np.ndarray:
    labels = [short(field.label, 28) for field in matrices.fields]
    n_panels = len(matrices.estimators)
    count = len(labels)
    annotated = count <= MAX_ANNOTATED
    side = float(np.clip(count * (0.48 if annotated else 0.17), 2.6, 14))
    margin = 0.08 * max(map(len, labels))
    axes = panels(ax, n_panels, (side * n_panels + margin + 1.2, side + margin + 0.6))
    colours = pyplot().get_cmap("RdBu_r").with_extremes(bad="0.6")
    text = {"fontsize": min(9, 60 * side / count), **LITERAL}
    for panel, estimator, cells in zip(axes, matrices.estimators, matrices.cells[0], strict=True):
        values, title = cells["estimate"], estimator.level.capitalize()
        title += f" ({estimator.method})" * (estimator.level == "between")
        image = panel.imshow(values, cmap=colours, vmin=-1, vmax=1, interpolation="nearest")
        panel.set_title(title)
        panel.set_xticks(range(count), labels, rotation=90, **text)
        panel.set_yticks(range(count), labels, **text)
        panel.tick_params(length=0, labelleft=ax is not None or panel is axes[0])
        for (row, column), value in np.ndenumerate(values) if annotated else ():
            shown = "n/a" if np.isnan(value) else f"{round(value, 2) + 0:.2f}"
            colour = "white" if abs(value) > 0.6 else "black"
            panel.text(column, row, shown, ha="center", va="center", color=colour, fontsize=8)
    axes[0].figure.colorbar(image, ax=list(axes), shrink=0.8, label="Spearman correlation")
    return axes
