"""The table that multilevel papers print: within below the diagonal, between above, ICCs on it."""

from typing import Any, get_args

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray
from .._core.registry import LEVELS
from .._reading.options import Show, check_choice, check_choices, check_count
from .._reading.request import Request
from .._results.figures import as_text
from .._results.frames import TEXT, stacked_index
from .._results.methods_text import (
    describe_icc,
    describe_inference,
    describe_partial,
    with_estimators,
)
from .._results.notes_text import texts
from .._results.record import Record, TableRecord
from .._results.stored import record_of
from .._results.table_cells import (
    COUNTS,
    QUARTILES,
    RELIABILITY,
    Legend,
    axis_names,
    cell_text,
    descriptives,
)
from .._running.tasks import results
from .icc import icc_job
from .matrices import Matrices, estimate_matrices, report_cells


def table(request: Request, digits: Any, show: Any) -> pd.DataFrame:
    check_choice("show", show, get_args(Show))
    digits = check_count("digits", digits, 0)
    request = on_shared_rows(request)
    (fields, estimators, cells, p_values), iccs = combined(request, tests=show != "estimate")
    source, rows = request.source, []
    above, below = (estimator.level for estimator in estimators)
    for group, at in np.ndindex(len(cells), len(fields)):
        used = source.complete_rows(group, (fields[at],))
        line = zip(cells[group, 0, at], p_values[group, 0, at], strict=True)
        leading = descriptives(source, fields[at], used, iccs[group, at], above, digits)
        rows.append([*leading, *(cell_text(cell, p_value, digits, show) for cell, p_value in line)])
    labels = pd.Index([as_text(field.label) for field in fields])
    counts = COUNTS if source.outer else COUNTS[:2]
    corner, top = axis_names(above, below)
    names = pd.Index([*counts, QUARTILES, RELIABILITY, *labels], name=top)
    index = stacked_index(source, None, labels)
    frame = pd.DataFrame(rows, index.set_names([*index.names[:-1], corner]), names, TEXT)
    notes = texts(request, cells["notes"]).reshape(len(index), len(labels))
    first = len(names) - len(labels)
    recorded = TableRecord(
        above,
        below,
        show,
        digits,
        groups=[str(name) for name in index.names[:-1]],
        rows=[list(map(as_text, row)) if index.nlevels > 1 else [row] for row in index],
        variables=labels.tolist(),
        columns=names.tolist(),
        cells=rows,
        notes=[(row, first + at, notes[row, at]) for row, at in np.argwhere(notes != "").tolist()],
    )
    sentences = [describe_partial(request, labels), describe_icc(request)]
    # An ICC has an interval, but no stars.
    tests = (
        () if show == "estimate" else describe_inference(request, estimators, has_icc=show == "ci")
    )
    record = Record("table", table=recorded)
    frame = with_estimators(frame, request, record, estimators, *sentences, inference=tests)
    frame.attrs["legend"] = Legend.of(record_of(frame)).text()
    return frame


def combined(request: Request, *, tests: bool) -> tuple[Matrices, FloatArray]:
    """One matrix a group, from two levels, and the (groups, variables, 1 or 2) rank ICCs.

    The diagonal has the ICC of the upper level's groups, with no p-value. The request is one of
    `on_shared_rows`.
    """
    levels = two_levels(request.level)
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
    report_cells(request, cells)
    return Matrices(fields, estimators, cells, p_values), iccs["estimate"]


def on_shared_rows(request: Request) -> Request:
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
