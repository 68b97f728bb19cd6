"""What the cluster model says about single rows and single clusters."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._core.engine import predictions
from .._reading.request import Request
from .._reading.source import Field
from .._running.jobs import ItemByItem
from .._running.tasks import evaluate
from .matrices import label_index
from .methods import CENTROIDS, RESIDUALS, with_methods
from .tidy import assemble, column, key_columns, take
from .wording import report, report_without_notes, text


def residuals(request: Request) -> pd.DataFrame:
    source = request.source
    fields = source.fields(request.columns, "columns")
    answers = _of_each(request, fields, predictions.residuals)
    values = np.full((len(fields), len(source.frame)), np.nan)
    cells = product(range(len(source.groups)), enumerate(fields))
    for (group, (at, field)), answer in zip(cells, answers, strict=True):
        values[at, source.complete_rows(group, (field,))] = answer.values
    notes = np.fromiter((answer.notes for answer in answers), object, len(answers))
    undefined = np.array([not answer.defined for answer in answers], dtype=bool)
    report_without_notes(source, notes, undefined, len(answers))
    labels = label_index(source.frame, [field.label for field in fields])
    frame = pd.DataFrame(values.T, index=source.frame.index.copy(), columns=labels)
    return with_methods(frame, request, [RESIDUALS])


def centroids(request: Request) -> pd.DataFrame:
    source = request.source
    fields = source.fields(request.columns, "columns")
    codes = source.sample.cluster_codes
    source.check_total_size(len(fields) * sum(len(pd.unique(codes[r])) for r in source.groups))
    answers = _of_each(request, fields, predictions.centroids)

    members, medians, labels = [], [], []
    for (group, field), answer in zip(
        product(range(len(source.groups)), fields), answers, strict=True
    ):
        rows = source.complete_rows(group, (field,))
        members.append(rows[answer.member_rows])
        medians.append(_medians(field, rows[answer.median_rows], defined=answer.defined))
        labels += [field.label] * len(answer.sizes)

    def joined(parts: list) -> list:
        return np.concatenate(parts).tolist() if parts else []

    table = {
        "variable": column("variable", labels),
        "size": column("size", joined([answer.sizes for answer in answers])),
        "effect": column("effect", joined([answer.effects for answer in answers])),
        "ridit": column("ridit", joined([answer.ridits for answer in answers])),
        "median": _concatenated(medians),
        "note": column("note", [text(n) for answer in answers for n in answer.notes_by_cluster()]),
    }
    leaders = np.array(joined(members), dtype=np.intp)
    table = key_columns(source.cluster, leaders, "cluster", table) | table
    table = key_columns(source.by, leaders, "by", table) | table
    report(source, (a.notes for a in answers if not a.defined), (a.notes for a in answers))
    return with_methods(assemble(table), request, [CENTROIDS])


def _of_each(request: Request, fields: list[Field], predict: Callable) -> list[Any]:
    """Group by group, then variable by variable."""
    return evaluate(request, [(field,) for field in fields], ItemByItem(predict)).ravel().tolist()


def _medians(field: Field, rows: np.ndarray, *, defined: bool) -> pd.Series:
    """Values of the column itself; numbers as floats wherever that is exact."""
    values = take(field.series, rows)
    if values.dtype.kind in "biuf":
        floats = values.astype(float)
        if values.dtype.kind == "f" or not (floats.abs() >= 2**53).any():
            values = floats
    return values if defined else values.iloc[:0].reindex(values.index)


def _concatenated(parts: list[pd.Series]) -> pd.Series:
    if any(part.dtype != parts[0].dtype for part in parts):
        parts = [part.astype(object) for part in parts]
    return pd.concat(parts, ignore_index=True) if parts else pd.Series(dtype=float)
