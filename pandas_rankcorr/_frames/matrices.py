"""Square frames of estimates."""

import math
from functools import partial
from itertools import combinations_with_replacement
from typing import Any, get_args

import numpy as np
import pandas as pd

from .._core.estimators import correlations
from .._core.inference import RIVAL_GAP, IntervalStyle, infer
from .options import LevelName, between_methods, check_choices, check_flag
from .source import Source
from .tasks import Item, evaluate
from .tidy import group_rows, key_columns, report
from .workers import Workers

STYLE = IntervalStyle(0.95, True, True)


def correlation_matrix(
    source: Source, columns: Any, level: Any, between: Any, finite_clusters: Any, workers: Workers
) -> pd.DataFrame:
    every_level = get_args(LevelName)
    levels = check_choices("level", every_level if level is None else level, every_level)
    estimator, *others = between_methods(between, adjusted=source.adjusted)
    if others:
        raise ValueError("a matrix shows one between estimator; for several, use pairwise")
    methods = {"total": "ridit", "between": estimator, "within": "cpm"}
    estimate = partial(
        correlations,
        methods=tuple(methods[name] for name in levels),
        finite_clusters=check_flag("finite_clusters", finite_clusters, optional=True),
        errors=None,
        check_median="with error",
    )
    fields = source.fields(columns, "columns")
    size = len(fields)
    source.check_size(size * (size - 1) // 2 * len(levels))
    items: list[Item] = list(combinations_with_replacement(fields, 2))
    results = [r for answer in evaluate(source, items, estimate, workers) for r in answer]

    values = np.reshape([result.value for result in results], (-1, len(items), len(levels)))
    matrices = np.empty((len(source.groups), len(levels), size, size))
    rows, cols = np.triu_indices(size)
    matrices[..., rows, cols] = matrices[..., cols, rows] = values.transpose(0, 2, 1)
    notes = [infer(r, STYLE).note for r in results if r.rival[0] > RIVAL_GAP]
    if biased := sum("may be biased" in note for note in notes):
        source.notices.append(
            f"{biased} of {len(source.groups) * size * (size - 1) // 2} between-cluster "
            'correlations may be biased, as "median" is by small clusters or weak ICCs. Use '
            'between="pairs"; the notes of pairwise say which'
        )
    report(source, (r.note for r in results if math.isnan(r.value)), (r.dropped for r in results))

    labels = label_index(source.frame, [field.label for field in fields])
    index = _stacked_index(source, None if isinstance(level, str) else levels, labels)
    return pd.DataFrame(matrices.reshape(-1, size), index=index, columns=labels)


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
