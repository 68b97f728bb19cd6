"""Assemble tidy frames whose columns and dtypes do not depend on the data."""

from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray, IntArray
from .._core.inference.intervals import INFERENCE_COLUMNS, Results
from .._reading.keys import Key
from .._reading.request import Request
from .._reading.source import Source
from .._running.batches import Item
from .figures import as_text
from .glossary import COUNTS, NAMES, TEXTS
from .notes_text import texts

TEXT: Any = pd.Series(["text"]).dtype
"""`str` from pandas 3, `object` before."""


def column(name: str, values: Any) -> Any:
    """The values in the dtype that the result column of this name always has."""
    if isinstance(values, pd.Series):
        return values
    if name in NAMES:
        return label_array(values)
    if name in TEXTS:
        return pd.Series(values, dtype=TEXT)
    return np.array(values, dtype=np.int64 if name in (*COUNTS, "mean_of") else float)


def result_columns(
    request: Request, results: Results, p_adjusted: FloatArray | None = None, count: str = "n_obs"
) -> dict[str, Any]:
    """A result's last columns, from estimate to note. `count` names the one for `n_obs`."""
    columns = {name: results[name].ravel() for name in INFERENCE_COLUMNS}
    if p_adjusted is not None:
        columns["p_adjusted"] = p_adjusted.ravel()
    columns[count], columns["n_clusters"] = results["n_obs"].ravel(), results["n_clusters"].ravel()
    return columns | {"note": texts(request, results["notes"].ravel())}


def describe_rows(shape: tuple[int, ...], of_items: dict, of_rows: dict) -> dict:
    """The label columns for results of this `shape`: (groups, items, rows of an item).

    An item is a variable or a pair. `of_items` has a value for each item, and `of_rows` for each
    of an item's rows, such as its levels.
    """
    groups, count, width = shape
    repeated = {
        name: [v for v in values for _ in range(width)] * groups
        for name, values in of_items.items()
    }
    return repeated | {name: list(values) * (groups * count) for name, values in of_rows.items()}


def pair_labels(items: list[Item]) -> dict[str, list[Hashable]]:
    return {name: [item[side].label for item in items] for side, name in enumerate("xy")}


def label_array(labels: Sequence[Hashable]) -> Any:
    """The labels as they are, or as text if they mix kinds, which no file format stores."""
    kinds = {_kind(label) for label in set(labels)}
    if kinds <= {str} or len(kinds) > 1 or None in kinds:
        return pd.Series(list(map(as_text, labels)), dtype=TEXT)
    if kinds <= {pd.Period, pd.Interval}:  # parquet takes these only in pandas' own dtypes
        return pd.Series(list(labels))
    return pd.Series(np.fromiter(labels, dtype=object, count=len(labels)), dtype=object)


def _kind(label: Hashable) -> Any:
    """The type under which a file would store the label, or None for a tuple of mixed types."""
    if isinstance(label, tuple):
        inner = {_kind(part) for part in label}
        return (tuple, *inner) if len(inner) == 1 else None
    return next((kind for kind in (str, bool, Real) if isinstance(label, kind)), type(label))


def take(series: pd.Series, rows: IntArray) -> pd.Series:
    """These rows of a series, on a fresh index and without flags that could forbid repeats."""
    return pd.Series(series.array.take(rows), dtype=series.dtype)


def key_columns(key: Key | None, rows: IntArray, role: str, taken: Iterable[Hashable]) -> dict:
    """The grouping columns `key` at these rows. A name already `taken` gets `role` as prefix."""
    columns: dict[Hashable, pd.Series] = {}
    used = set(taken)
    for label, series in (key.columns if key else {}).items():
        while label in used:
            label = f"{role}_{label}"
        used.add(label)
        columns[label] = take(series, rows)
    return columns


def group_rows(source: Source) -> IntArray:
    """The position in the data of one row from each `by` group."""
    return np.array([rows[0] for rows in source.groups if len(rows)], dtype=np.intp)


def frame_of(source: Source, columns: dict[str, Any]) -> pd.DataFrame:
    """A result's `columns` as a frame, led by any `by` columns. Groups have equally many rows."""
    table = {name: column(name, values) for name, values in columns.items()}
    if source.by:
        leaders = group_rows(source).repeat(len(table["note"]) // max(len(source.groups), 1))
        table = key_columns(source.by, leaders, "by", columns) | table
    return assemble(table)


def assemble(columns: dict) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(columns.values())), copy=False)
    frame.columns = pd.Index(list(columns), tupleize_cols=False)
    return frame


def label_index(frame: pd.DataFrame, labels: list[Any]) -> pd.Index:
    """The labels as an index like the frame's own columns."""
    depth = frame.columns.nlevels
    if depth > 1 and all(isinstance(label, tuple) and len(label) == depth for label in labels):
        return pd.MultiIndex.from_tuples(labels, names=frame.columns.names)
    return pd.Index(labels, name=frame.columns.name, tupleize_cols=False)


def stacked_index(source: Source, levels: list[str] | None, labels: pd.Index) -> pd.Index:
    """The row index of correlation matrices stacked by `by` group, then by level (as "within")."""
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
