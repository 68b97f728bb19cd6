"""The table that multilevel papers print: within below the diagonal, between above, ICCs on it."""

from numbers import Number
from typing import Any, get_args

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray, IntArray
from .._core.engine.estimator import Estimator
from .._core.inference.intervals import Results
from .._core.registry import LEVELS
from .._reading.options import Show, check_choice, check_choices, check_count
from .._reading.request import Request
from .._reading.source import Field, Source
from .._running.tasks import results
from .matrices import Matrices, estimate_matrices, report_cells, stacked_index
from .methods import LEVEL_NAMES, describe_icc, with_estimators
from .rows import icc_job
from .tidy import TEXT, take
from .wording import texts

STARS = (0.05, 0.01, 0.001)
UNDEFINED = "n/a"


def table(request: Request, digits: Any, show: Any) -> pd.DataFrame:
    check_choice("show", show, get_args(Show))
    digits = check_count("digits", digits, 0)
    request = _on_shared_rows(request)
    (fields, estimators, cells, p_values), iccs = combined(request, tests=show != "estimate")
    source, rows = request.source, []
    above, below = (estimator.level for estimator in estimators)
    for group, at in np.ndindex(len(cells), len(fields)):
        used = source.complete_rows(group, (fields[at],))
        line = zip(cells[group, 0, at], p_values[group, 0, at], strict=True)
        leading = _describe(source, fields[at], used, iccs[group, at], above, digits)
        rows.append([*leading, *(_cell(cell, p_value, digits, show) for cell, p_value in line)])
    labels = pd.Index([str(field.label) for field in fields])
    counts = ["Rows", "Clusters", "Outer units"] if source.outer else ["Rows", "Clusters"]
    names = pd.Index(
        [*counts, "Median [Q1, Q3]", "Reliability", *labels],
        name=f"{above.capitalize()} above the diagonal",
    )
    index = stacked_index(source, None, labels)
    # Most writers drop the name of the columns, so that of the index says it all.
    corner = f"{below.capitalize()} below the diagonal, rank ICC on it, {above} above"
    frame = pd.DataFrame(rows, index.set_names([*index.names[:-1], corner]), names, TEXT)
    frame.attrs["legend"] = _legend(request, estimators, show)
    frame.attrs["variables"] = labels.tolist()
    frame.attrs["notes"] = _footnotes(frame.index, labels, cells)
    tested = None if show == "estimate" else cells
    return with_estimators(frame, request, estimators, tested, describe_icc(request))


def combined(request: Request, *, tests: bool) -> tuple[Matrices, FloatArray]:
    """One matrix a group, from two levels, and the (groups, variables, 1 or 2) rank ICCs.

    The diagonal has the ICC of the upper level's groups, with no p-value.
    """
    request = _on_shared_rows(request)
    source, levels = request.source, two_levels(request.level)
    if not tests:  # nothing that is shown would come of a bootstrap
        request = request.changed(inference="sandwich", seed=None)
    fields, estimators, cells, p_values = estimate_matrices(
        request.changed(level=levels), tests=tests, diagonal=False
    )
    job = icc_job(request, request.errors if tests else None)
    iccs = results(request, [(field,) for field in fields], job)
    above, at = np.triu(np.ones((len(fields),) * 2, dtype=bool)), np.arange(len(fields))
    cells, p_values = (np.where(above, both[:, :1], both[:, 1:]) for both in (cells, p_values))
    cells[:, 0, at, at], p_values[:, 0, at, at] = iccs[..., int(levels[0] == "outer")], np.nan
    report_cells(source, cells, len(fields))
    return Matrices(fields, estimators, cells, p_values), iccs["estimate"]


def _on_shared_rows(request: Request) -> Request:
    """Partial correlations use the rows complete in all columns, so the rest of a table must."""
    if not request.partial:
        return request
    fields = request.source.fields(request.columns, "columns")
    return request.on(request.source.without(np.any([field.missing for field in fields], axis=0)))


def two_levels(level: Any) -> list[str]:
    """The one above the diagonal, then the one below."""
    asked = check_choices("level", ["between", "within"] if level is None else level, LEVELS)
    if len(asked) != 2:
        raise ValueError(
            'level must name the two levels of one matrix, as in ["between", "within"]; for a '
            "single level, use corr"
        )
    return sorted(asked, key=LEVELS.index)


def _legend(request: Request, estimators: tuple[Estimator, ...], show: str) -> str:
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


def _footnotes(index: pd.Index, labels: pd.Index, cells: Results) -> list[list[Any]]:
    """Each note with its row and column, as plain values that any file format can store."""
    notes = texts(cells["notes"]).reshape(len(index), len(labels))
    rows = [list(map(str, row)) if index.nlevels > 1 else [row] for row in index]
    return [[rows[row], labels[at], notes[row, at]] for row, at in np.argwhere(notes != "")]


def stars(p_value: float) -> str:
    return "*" * sum(bool(p_value < level) for level in STARS)


def fixed(value: float, digits: int) -> str:
    """With no minus on a zero."""
    return UNDEFINED if np.isnan(value) else f"{round(float(value), digits) + 0:.{digits}f}"


def _cell(cell: Any, p_value: float, digits: int, show: str) -> str:
    text = fixed(cell["estimate"], digits)
    if show == "ci" and not np.isnan(cell["conf_low"]):
        return f"{text} [{fixed(cell['conf_low'], digits)}, {fixed(cell['conf_high'], digits)}]"
    return text + stars(p_value) if show == "stars" else text


def _describe(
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
