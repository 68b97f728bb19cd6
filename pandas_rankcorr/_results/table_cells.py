"""The text of `table`: its cells, its descriptive columns and its legend."""

from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray, IntArray
from .._core.engine.estimator import Estimator
from .._core.inference.intervals import Results
from .._reading.request import Request
from .._reading.source import Field, Source
from .figures import STARS, UNDEFINED, fixed, stars
from .frames import take
from .methods_text import LEVEL_NAMES
from .notes_text import texts


def legend(request: Request, estimators: tuple[Estimator, ...], show: str) -> str:
    above, below = (LEVEL_NAMES[item.level] for item in estimators)
    group = "an outer unit" if estimators[0].level == "outer" else "a cluster"
    kind = "partial Spearman" if request.partial else "Spearman"
    p = "Adjusted p" if request.p_adjust else "P"
    marks = ", ".join(f"{stars(level / 2)} < {level}" for level in STARS)
    shown = {
        "stars": f" {p}-values of the correlations: {marks}.",
        "ci": f" Brackets hold {100 * request.conf_level:g}% intervals.",
    }
    return (
        f"Cells are {kind} correlations: the {above} above the diagonal, and the {below} below "
        f"it. The diagonal holds the rank intraclass correlation (ICC) in {group}."
        f"{shown.get(show, '')} Q1 and Q3 are quartiles, reliability is that of {group}'s mean "
        f"rank, and {UNDEFINED} marks what the data do not define."
    )


def footnotes(index: pd.Index, labels: pd.Index, cells: Results) -> list[list[Any]]:
    """Each note with its row and column, as plain values that any file format can store."""
    notes = texts(cells["notes"]).reshape(len(index), len(labels))
    rows = [list(map(str, row)) if index.nlevels > 1 else [row] for row in index]
    return [[rows[row], labels[at], notes[row, at]] for row, at in np.argwhere(notes != "")]


def cell_text(cell: Any, p_value: float, digits: int, show: str) -> str:
    text = fixed(cell["estimate"], digits)
    if show == "ci" and not np.isnan(cell["conf_low"]):
        return f"{text} [{fixed(cell['conf_low'], digits)}, {fixed(cell['conf_high'], digits)}]"
    return text + stars(p_value) if show == "stars" else text


def descriptives(
    source: Source, field: Field, rows: IntArray, iccs: FloatArray, level: str, digits: int
) -> list[str]:
    keys = (source.sample.cluster_codes, source.sample.outer_codes)
    counts = [len(rows), *(len(pd.unique(codes[rows])) for codes in keys if codes is not None)]
    if not len(rows):
        return [*map(str, counts), UNDEFINED, UNDEFINED]
    # The variance of a group's mean is its signal plus each lower level's share over its count.
    signal, noise = iccs[0], (1 - iccs[0]) * counts[1] / counts[0]
    if level == "outer":
        of_clusters = max(iccs[0] - iccs[1], 0) * counts[2] / counts[1]
        signal, noise = iccs[1], of_clusters + (1 - iccs[0]) * counts[2] / counts[0]
    reliability = signal / (signal + noise) if signal > 0 else np.nan  # Spearman and Brown's
    low, median, high = _quartiles(field, rows, digits)
    return [*map(str, counts), f"{median} [{low}, {high}]", fixed(reliability, digits)]


def _quartiles(field: Field, rows: IntArray, digits: int) -> list[str]:
    """Interpolated as pandas does for finite numbers; else values that were observed."""
    shares, numbers = [0.25, 0.5, 0.75], field.column.numbers
    are_numbers = isinstance(field.series.iloc[rows[0]], Number | np.bool_)
    if are_numbers and numbers is not None and np.isfinite(numbers[rows]).all():
        found = np.quantile(numbers[rows].astype(float), shares)
        if (found % 1 == 0).all():
            digits = 0
        elif 0 < (largest := np.abs(found).max()) < 0.1:  # keep as many digits that say something
            digits -= int(np.log10(largest))
        return [fixed(value, digits) for value in found]
    ascending = rows[np.argsort(field.column.values[rows])]
    chosen = np.quantile(np.arange(len(rows)), shares, method="inverted_cdf").astype(np.intp)
    return take(field.series, ascending[chosen]).astype(str).tolist()
