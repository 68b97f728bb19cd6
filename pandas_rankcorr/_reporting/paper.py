"""The table that multilevel papers print: within below the diagonal, between above, ICCs on it."""

from numbers import Number
from typing import Any, get_args

import numpy as np
import pandas as pd

from .._core.arrays import IntArray
from .._reading.options import Show, check_choice, check_count
from .._reading.request import Request
from .._reading.source import Field, Source
from .._running.tasks import results
from .matrices import Matrices, estimate_matrices, report_cells, stacked_index
from .rows import icc_job
from .tidy import TEXT, take

STARS = (0.05, 0.01, 0.001)
UNDEFINED = "n/a"
ROWS_LABEL = "Within below the diagonal, rank ICC on it, between above"
COLUMNS_LABEL = "Between above the diagonal"


def table(request: Request, digits: Any, show: Any) -> pd.DataFrame:
    check_choice("show", show, get_args(Show))
    digits = check_count("digits", digits, 0)
    fields, _, cells, p_values = combined(request, tests=show != "estimate")
    source, rows = request.source, []
    for group, at in np.ndindex(len(cells), len(fields)):
        line = cells[group, 0, at]
        used = source.complete_rows(group, (fields[at],))
        texts = [
            _cell(*both, digits, show) for both in zip(line, p_values[group, 0, at], strict=True)
        ]
        rows.append([*_describe(source, fields[at], used, line["estimate"][at], digits), *texts])
    labels = pd.Index([str(field.label) for field in fields])
    names = pd.Index(
        ["Rows", "Clusters", "Median [Q1, Q3]", "Reliability", *labels], name=COLUMNS_LABEL
    )
    index = stacked_index(source, None, labels)
    return pd.DataFrame(rows, index.set_names([*index.names[:-1], ROWS_LABEL]), names, TEXT)


def combined(request: Request, *, tests: bool) -> Matrices:
    """One matrix a group, from the between and within `estimators`. An ICC has no p-value."""
    source, levels = request.source, request.changed(level=["between", "within"])
    fields, estimators, cells, p_values = estimate_matrices(levels, tests=tests, diagonal=False)
    job = icc_job(request, request.errors if tests else None)
    own = results(request, [(field,) for field in fields], job)
    above, at = np.triu(np.ones((len(fields),) * 2, dtype=bool)), np.arange(len(fields))
    cells, p_values = (np.where(above, both[:, :1], both[:, 1:]) for both in (cells, p_values))
    cells[:, 0, at, at], p_values[:, 0, at, at] = own[..., 0], np.nan
    report_cells(source, cells, len(fields))
    return Matrices(fields, estimators, cells, p_values)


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


def _describe(source: Source, field: Field, rows: IntArray, icc: float, digits: int) -> list[str]:
    if not len(rows):
        return ["0", "0", UNDEFINED, UNDEFINED]
    n_clusters = len(pd.unique(source.sample.cluster_codes[rows]))
    size = len(rows) / n_clusters
    reliability = size * icc / (1 + (size - 1) * icc) if icc > 0 else np.nan  # Spearman-Brown
    low, median, high = _quartiles(field, rows, digits)
    return [
        str(len(rows)),
        str(n_clusters),
        f"{median} [{low}, {high}]",
        fixed(reliability, digits),
    ]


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
