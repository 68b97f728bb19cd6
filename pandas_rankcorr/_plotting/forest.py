"""Estimates and intervals from any result frame."""

from typing import Any

import numpy as np
import pandas as pd

from .canvas import COLOURS, LEVEL_COLOURS, LITERAL, panels, short

_MEASURES = {
    *("estimate", "std_error", "conf_low", "conf_high", "p_value", "p_adjusted"),
    *("correlation", "weight", "contribution", "n_obs", "n_clusters", "note"),
}
_MARKERS = "osD^v<>"
MAX_HEIGHT = 300
"""Inches; matplotlib refuses images much taller."""


def draw_forest(result: pd.DataFrame, ax: Any) -> Any:
    measure = next((name for name in ("estimate", "correlation") if name in result), None)
    if measure is None or result.empty:
        raise ValueError(
            "forest draws a result frame, which has rows and an estimate column; call it as in "
            "df.rankcorr.clustered(...).rankcorr.plot.forest()"
        )
    subjects, series = _subjects(result, measure), _series(result)
    kinds = list(dict.fromkeys(series))
    distinct = len(set(zip(subjects, series, strict=True))) == len(result)
    grouped = distinct and len(kinds) > 1 and len(set(subjects)) > 1
    title = ""
    if grouped:  # a line for each subject, with its levels side by side
        lines, names = pd.factorize(np.array(subjects, dtype=object))
        labels = list(names)
        heights = lines + 0.7 * (pd.Index(kinds).get_indexer(pd.Index(series)) + 0.5) / len(kinds)
        heights -= 0.35
    else:
        heights = np.arange(len(result), dtype=float)
        labels = [", ".join(filter(None, parts)) for parts in zip(subjects, series, strict=True)]
        if len(set(subjects)) == 1 and len(kinds) > 1:
            title, labels = subjects[0], series

    pitch = max(0.3, 0.11 * len(kinds) if grouped else 0)
    size = (6 + 0.07 * max(map(len, labels)), min(1.3 + pitch * len(labels), MAX_HEIGHT))
    (panel,) = panels(ax, 1, size)
    values = result[measure].to_numpy(dtype=float, na_value=np.nan)
    for kind, (colour, marker) in _styles(kinds).items():
        rows = np.array(series, dtype=object) == kind
        if "conf_low" in result and "conf_high" in result:
            limits = result[["conf_low", "conf_high"]].to_numpy(dtype=float, na_value=np.nan)[rows]
            panel.hlines(heights[rows], *limits.T, color=colour, linewidth=1.3)
        panel.plot(values[rows], heights[rows], marker, color=colour, markersize=5, label=kind)
        for height in heights[rows & np.isnan(values)]:
            panel.text(0.02, height, "undefined", color=colour, fontsize=7, va="center")

    panel.axvline(0, color="0.6", linewidth=0.8, zorder=1)
    panel.set_yticks(range(len(labels)), labels, **LITERAL)
    is_icc = "variable" in result and "x" not in result
    panel.set(xticks=np.linspace(-1, 1, 5), xlim=(-1.05, 1.05), ylim=(len(labels) - 0.5, -0.5))
    panel.set_xlabel("Rank ICC" if is_icc else "Correlation")
    panel.set_title(title, **LITERAL)
    panel.tick_params(axis="x", top=len(labels) > 20, labeltop=len(labels) > 20)
    panel.grid(axis="x", color="0.92")
    panel.set_axisbelow(True)
    if grouped:
        for line in range(1, len(labels), 2):
            panel.axhspan(line - 0.5, line + 0.5, color="0.96", zorder=-1)
        legend = panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for text in legend.get_texts():
            text.set(**LITERAL)
    return panel


def _subjects(result: pd.DataFrame, measure: str) -> list[str]:
    """What each row is about: its groups and its variables."""
    parts = [_texts(result.index.to_series())] if any(result.index.names) else []
    leading = True
    for name, values in result.items():
        leading &= name != measure
        if name in _MEASURES or name in ("level", "method"):
            continue
        if name == "y" and "x" in result:
            continue
        texts = _texts(values)
        if name == "x" and "y" in result:
            partners = _texts(result["y"])
            parts.append([a and f"{a} vs {b}" for a, b in zip(texts, partners, strict=True)])
        elif name == "variable":
            parts.append(texts)
        elif (leading or values.dtype.kind not in "fb") and (
            name != "cluster" or len(set(texts)) > 1
        ):
            parts.append([text and f"{short(name)} = {text}" for text in texts])
    return [", ".join(filter(None, row)) for row in zip(*parts, strict=True)] or [""] * len(result)


def _series(result: pd.DataFrame) -> list[str]:
    """Each row's level, with its method where that is not implied."""
    blank = [""] * len(result)
    levels = _texts(result["level"]) if "level" in result else blank
    methods = _texts(result["method"]) if "method" in result else blank
    rows = list(zip(levels, methods, strict=True))
    kinds = [level for level, _ in set(rows)]
    named = {level for level in kinds if level == "between" or kinds.count(level) > 1}
    return [f"{level} ({method})" if method and level in named else level for level, method in rows]


def _styles(kinds: list[str]) -> dict[str, tuple[str, str]]:
    """A colour for each level, and a marker for each kind so that grey print works too."""
    return {
        kind: (
            LEVEL_COLOURS.get(kind.partition(" ")[0], COLOURS[3] if len(kinds) > 1 else COLOURS[0]),
            _MARKERS[number % len(_MARKERS)],
        )
        for number, kind in enumerate(kinds)
    }


def _texts(values: pd.Series) -> list[str]:
    return ["" if gap else short(value) for value, gap in zip(values, values.isna(), strict=True)]
