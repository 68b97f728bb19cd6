"""Set the models of a combined result side by side, where their rows match."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.arrays import IntArray
from .._results.figures import UNDEFINED
from .._results.glossary import LABELS
from .._results.view import View
from .document import PrintedColumn


def printed_lines(view: View) -> IntArray:
    """(lines, models) the result's rows on each printed line. A plain table has one to a line.

    Rows match if their labels do. Their estimators may differ, if each model has one to a level.
    """
    stacked = np.arange(view.n_rows)[:, None]
    if len(view.record.models) < 2 or view.lacks_models or "estimate" not in view.own:
        return stacked
    if any(part.role == "model" for part in view.parts[view.n_keys :]):
        return stacked
    for ignored in (("model", "method"), ("model",)):
        keys = [
            part.values.astype(object).map(str)
            for at, part in enumerate(view.parts)
            if (at < view.n_keys or part.role in LABELS) and part.role not in ignored
        ]
        lines = pd.factorize(pd.Series(list(zip([""] * view.n_rows, *keys, strict=True))))[0]
        rows = np.full((lines.max() + 1, len(view.record.models)), -1)
        rows[lines, view.model_codes] = np.arange(view.n_rows)
        if rows.size == view.n_rows and (rows >= 0).all():
            return rows
    return stacked


def spread(
    view: View, columns: dict[int, PrintedColumn], statistics: set[int], lead: int
) -> dict[tuple[int, int | None], PrintedColumn]:
    """Cut `columns`, which hold one model's rows after another's, into a set for each model.

    They are keyed by position in the view, as `statistics` and `lead` are, and the result is keyed
    by position and model. A column that is no statistic is shown once, with no model, if all the
    models agree in it. The column `lead` is headed by the model's name alone.
    """
    names = [view.names.name(model.name) for model in view.record.models]
    shared: dict[tuple[int, int | None], PrintedColumn] = {}
    own: dict[tuple[int, int], PrintedColumn] = {}
    for at, column in columns.items():
        size = len(column.cells) // len(names)
        parts = [column.cells[size * model : size * (model + 1)] for model in range(len(names))]
        if at not in statistics and all(part == parts[0] for part in parts):
            shared[at, None] = replace(column, cells=parts[0])
            continue
        for model, (name, part) in enumerate(zip(names, parts, strict=True)):
            if view.parts[at].role == "estimate" or any(cell.text != UNDEFINED for cell in part):
                header = name if at == lead else f"{column.header} ({name})"
                own[at, model] = replace(column, header=header, cells=part, is_bound=False)
    labels = {key: column for key, column in shared.items() if key[0] < view.n_keys}
    return labels | {key: own[key] for key in sorted(own, key=lambda key: key[1])} | shared
