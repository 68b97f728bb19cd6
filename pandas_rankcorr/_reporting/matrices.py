"""Square frames of estimates."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.estimators.base import Estimator
from .._reading.request import Request
from .._reading.source import Field, Source
from .._running.tasks import Item, verdicts
from .tidy import group_rows, key_columns, report


class Matrices(NamedTuple):
    fields: list[Field]
    estimators: tuple[Estimator, ...]
    cells: np.ndarray
    """(groups, levels, variables, variables) of `VERDICT`."""


def corr(request: Request) -> pd.DataFrame:
    fields, estimators, cells = estimate_matrices(request)
    labels = label_index(request.frame, [field.label for field in fields])
    levels = None if isinstance(request.level, str) else [item.level for item in estimators]
    index = _stacked_index(request.source, levels, labels)
    return pd.DataFrame(cells["estimate"].reshape(-1, len(fields)).copy(), index, labels)


def estimate_matrices(request: Request) -> Matrices:
    """Estimates without intervals. A matrix has no notes, so its warning says what they would."""
    source = request.source
    plan = replace(request.plan(one_each=True), errors=None, errors_if_doubted=True)
    fields = source.fields(request.columns, "columns")
    size = len(fields)
    source.check_size(size * (size - 1) // 2 * len(plan.estimators))
    items: list[Item] = list(combinations_with_replacement(fields, 2))
    found = verdicts(request, items, plan, len(plan.estimators))
    for alert, count in Counter(found["alert"].flat).items():
        if alert:
            total = len(source.groups) * size * (size - 1) // 2
            source.notices.append(f"{count} of {total} between-cluster correlations {alert}")
    report(source, found["note"][np.isnan(found["estimate"])], found["dropped"].flat)
    cells = np.empty((len(found), len(plan.estimators), size, size), found.dtype)
    rows, columns = np.triu_indices(size)
    cells[..., rows, columns] = cells[..., columns, rows] = found.transpose(0, 2, 1)
    return Matrices(fields, plan.estimators, cells)


def label_index(frame: pd.DataFrame, labels: list[Any]) -> pd.Index:
    """The labels as an index like the frame's own columns."""
    depth = frame.columns.nlevels
    if depth > 1 and all(isinstance(label, tuple) and len(label) == depth for label in labels):
        return pd.MultiIndex.from_tuples(labels, names=frame.columns.names)
    return pd.Index(labels, name=frame.columns.name, tupleize_cols=False)


def _stacked_index(source: Source, levels: list[str] | None, labels: pd.Index) -> pd.Index:
    if levels is None and source.by is None:
        return labels
    per_group = len(labels) * len(levels or [None])
    at = np.arange(len(source.groups) * per_group)
    inner = {"variable": labels.to_flat_index()[at % len(labels)]}
    if levels:
        inner = {"level": pd.Index(levels)[at // len(labels) % len(levels)]} | inner
    arrays = key_columns(source.by, group_rows(source).repeat(per_group), "by", inner) | inner
    # Levels in order of appearance keep the index sorted, so .loc[level, name] stays quiet.
    codes, distinct = zip(*(pd.factorize(array) for array in arrays.values()), strict=True)
    return pd.MultiIndex(levels=distinct, codes=codes, names=list(arrays))
