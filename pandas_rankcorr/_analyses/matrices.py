"""Square frames of estimates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray
from .._core.engine.estimator import Estimator
from .._core.inference.intervals import Results
from .._reading.request import Request
from .._reading.source import Field
from .._results.frames import label_index, stacked_index
from .._results.methods_text import describe_partial, with_estimators
from .._results.multiplicity import adjusted_by_estimator, on_diagonal
from .._results.notes_text import report_without_notes
from .._results.record import Record
from .._running.batches import Items
from .correlations import pair_results

_NO_NOTES = np.fromiter([()], object)


class Matrices(NamedTuple):
    fields: list[Field]
    estimators: tuple[Estimator, ...]
    cells: Results
    """(groups, levels, variables, variables)."""
    p_values: FloatArray
    """The same shape; adjusted if the request says so."""


def corr(request: Request) -> pd.DataFrame:
    fields, estimators, found = _triangle(request, tests=False, diagonal=True, notes=False)[:3]
    report_cells(request, found)
    labels = label_index(request.frame, [field.label for field in fields])
    levels = None if isinstance(request.level, str) else [item.level for item in estimators]
    values = _square(found["estimate"], len(fields)).reshape(-1, len(fields))
    frame = pd.DataFrame(values, stacked_index(request.source, levels, labels), labels)
    record = Record("corr", level="" if levels else request.level)
    held = describe_partial(request, labels)
    return with_estimators(frame, request, record, estimators, held, inference=())


def estimate_matrices(request: Request, *, tests: bool, diagonal: bool = True) -> Matrices:
    """Without `tests`, cells have estimates and notes alone. With the `diagonal`, the matrices are
    complete and the warning is raised; without, the caller fills it and calls `report_cells`."""
    fields, estimators, found, p_values = _triangle(request, tests=tests, diagonal=diagonal)
    if diagonal:
        report_cells(request, found)
    return Matrices(fields, estimators, _square(found, len(fields)), _square(p_values, len(fields)))


def _triangle(request: Request, *, tests: bool, diagonal: bool, notes: bool = True) -> Matrices:
    """With arrays of (groups, pairs, levels)."""
    source, plan = request.source, request.plan(one_each="a matrix")
    if not tests:
        plan = replace(plan, errors=None, estimates_only=True, quotes_figures=notes)
    fields, width = source.fields(request.columns, "columns"), len(plan.estimators)
    if len(fields) < 2 - diagonal:
        raise ValueError("a table needs at least two orderable columns")
    source.check_size(len(fields) * (len(fields) - 1) // 2 * width)
    items = Items(fields, np.transpose(np.triu_indices(len(fields), 0 if diagonal else 1)))
    found = pair_results(request, items, plan)
    adjusted = adjusted_by_estimator(request, items, [False] * width, found["p_value"])
    p_values = found["p_value"] if adjusted is None else adjusted
    # A variable's correlation with itself has no error, and needs no note to say so.
    found["notes"][on_diagonal(items)[:, None] & (found["estimate"] == 1)] = _NO_NOTES
    return Matrices(fields, plan.estimators, found, p_values)


def _square(triangle: np.ndarray, size: int) -> np.ndarray:
    """(groups, levels, size, size). A diagonal that the triangle lacks is arbitrary."""
    rows, columns = np.triu_indices(size, int(triangle.shape[1] < size * (size + 1) // 2))
    positions = np.zeros((size, size), dtype=np.intp)
    positions[rows, columns] = positions[columns, rows] = np.arange(len(rows))
    return triangle.transpose(0, 2, 1)[..., positions]


def report_cells(request: Request, cells: Results) -> None:
    report_without_notes(request, cells["notes"], np.isnan(cells["estimate"]))
