"""What the cluster model says about single rows and single clusters."""

from itertools import product

import numpy as np
import pandas as pd

from .._core import predictions
from .._reading.request import Request
from .._reading.source import Field
from .._running.tasks import evaluate
from .._running.workers import Workers
from .matrices import label_index
from .tidy import assemble, column, key_columns, report, take


def residuals(request: Request) -> pd.DataFrame:
    source, workers = request.source, Workers.of(request)
    fields = source.fields(request.columns, "columns")
    answers = evaluate(source, [(field,) for field in fields], predictions.residuals, workers)
    values = np.full((len(fields), len(source.frame)), np.nan)
    cells = product(range(len(source.groups)), enumerate(fields))
    for (group, (at, field)), answer in zip(cells, answers, strict=True):
        values[at, source.complete_rows(group, (field,))] = answer.values
    remarks = (note for answer in answers for note in (answer.caveat, answer.dropped))
    report(source, (answer.reason for answer in answers if answer.reason), remarks)
    labels = label_index(source.frame, [field.label for field in fields])
    return pd.DataFrame(values.T, index=source.frame.index.copy(), columns=labels)


def centroids(request: Request) -> pd.DataFrame:
    source, workers = request.source, Workers.of(request)
    fields = source.fields(request.columns, "columns")
    codes = source.sample.cluster_codes
    source.check_total_size(len(fields) * sum(len(pd.unique(codes[r])) for r in source.groups))
    answers = evaluate(source, [(field,) for field in fields], predictions.centroids, workers)

    members, medians, labels = [], [], []
    for (group, field), answer in zip(
        product(range(len(source.groups)), fields), answers, strict=True
    ):
        rows = source.complete_rows(group, (field,))
        members.append(rows[answer.member_rows])
        medians.append(_medians(field, rows[answer.median_rows], defined=not answer.reason))
        labels += [field.label] * len(answer.sizes)

    def joined(parts: list) -> list:
        return np.concatenate(parts).tolist() if parts else []

    table = {
        "variable": column("variable", labels),
        "size": column("size", joined([answer.sizes for answer in answers])),
        "effect": column("effect", joined([answer.effects for answer in answers])),
        "ridit": column("ridit", joined([answer.ridits for answer in answers])),
        "median": _concatenated(medians),
        "note": column("note", [note for answer in answers for note in answer.notes()]),
    }
    leaders = np.array(joined(members), dtype=np.intp)
    table = key_columns(source.cluster, leaders, "cluster", table) | table
    table = key_columns(source.by, leaders, "by", table) | table
    report(source, (a.reason for a in answers if a.reason), (a.dropped for a in answers))
    return assemble(table)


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
