"""What the three plots share."""

from typing import Any

import numpy as np

from .._extras import require

COLOURS = ("#333333", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""Okabe and Ito's colour-blind-safe set."""
LEVEL_COLOURS = dict(zip(("total", "between", "within"), COLOURS, strict=False))
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text properties under which a `$` in a user's label is a dollar sign."""


def pyplot() -> Any:
    return require("matplotlib.pyplot", "plot", "Plotting")


def panels(ax: Any, count: int, size: tuple[float, float]) -> np.ndarray:
    """The caller's axes, or a new row of them in a figure of this size."""
    if ax is None:
        return pyplot().subplots(1, count, figsize=size, layout="constrained", squeeze=False)[1][0]
    axes = np.ravel(np.asarray(ax, dtype=object))
    if len(axes) != count or not all(isinstance(item, pyplot().Axes) for item in axes):
        raise ValueError(f"ax must hold {count} matplotlib Axes, as from plt.subplots(1, {count})")
    return axes


def short(label: Any, limit: int = 40) -> str:
    """Cut in the middle, since long labels tend to differ at their ends."""
    text = str(label)
    return text if len(text) <= limit else f"{text[: limit // 2]}…{text[1 - limit // 2 :]}"
