"""`centroids`: what the cluster model says about single clusters."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from .. import _notes as notes
from .._core.engine import predictions
from .._core.engine.variable import Variable
from .._notes import join_notes
from .._reading.request import Request
from .._reading.source import Field
from .._results.frames import assemble, column, key_columns, take
from .._results.methods_text import CENTROIDS, CENTROIDS_ADJUSTED, with_methods
from .._results.notes_text import report, text
from .._results.record import Record
from .residuals import of_each_variable


def centroids(request: Request) -> pd.DataFrame:
    source = request.source
    fields = source.fields(request.columns, "columns")
    codes = source.sample.cluster_codes
    source.check_total_size(len(fields) * sum(len(pd.unique(codes[r])) for r in source.groups))
    answers = of_each_variable(request, fields, _centres)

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
        "note": column(
            "note", [text(request, n) for answer in answers for n in answer.notes_by_cluster()]
        ),
    }
    leaders = np.array(joined(members), dtype=np.intp)
    table = key_columns(source.cluster, leaders, "cluster", table) | table
    table = key_columns(source.by, leaders, "by", table) | table
    report(request, (a.notes for a in answers if not a.defined), (a.notes for a in answers))
    sentences = [f"{CENTROIDS} {CENTROIDS_ADJUSTED}" if source.adjusted else CENTROIDS]
    return with_methods(assemble(table), request, Record("centroids"), sentences)


def _centres(variable: Variable) -> predictions.Centroids:
    """The clusters' centres, with a note on any covariate that their effects have absorbed."""
    found, sample = predictions.centroids(variable), variable.sample
    if not found.defined:
        return found
    absorbed = [
        item.name
        for item in sample.covariates
        if not sample.clusters.varies(item.values).any() and (item.values != item.values[0]).any()
    ]
    note = notes.CENTRES_NOT_ADJUSTED(names=", ".join(absorbed)) if absorbed else None
    return replace(found, notes=join_notes(found.notes, note))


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
