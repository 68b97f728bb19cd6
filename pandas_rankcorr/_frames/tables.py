"""The methods that give a row for each pair or variable, and level."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests, multitest_alias

from .._core import estimators
from .._core.comparators import comparison
from .._core.decomposition import Part, decomposition
from .._core.inference import infer
from .._core.result import Result
from .options import InferenceOptions, between_methods, check_flag
from .source import Source
from .tasks import Item, bootstrap, evaluate
from .tidy import frame_of, report
from .workers import Workers

INFERENCE_COLUMNS = ("estimate", "std_error", "conf_low", "conf_high", "p_value")
COUNT_COLUMNS = ("n_obs", "n_clusters", "note")
PAIR_COLUMNS = ("x", "y", "level", "method")


def correlation_table(
    source: Source,
    choose_pairs: Callable[[int], list[Item]],
    between: Any,
    finite_clusters: Any,
    options: InferenceOptions,
    workers: Workers,
) -> pd.DataFrame:
    methods = ("ridit", *between_methods(between, adjusted=source.adjusted), "cpm")
    estimator = partial(
        estimators.correlations,
        methods=methods,
        finite_clusters=check_flag("finite_clusters", finite_clusters, optional=True),
        errors=options.errors,
    )
    items = choose_pairs(len(methods))
    answers = evaluate(source, items, partial(estimator, check_median=True), workers)
    return _with_inference(source, items, estimator, answers, options, workers)


def partial_table(
    source: Source, x: Any, y: Any, options: InferenceOptions, workers: Workers
) -> pd.DataFrame:
    items = source.cross(x, y, 1)
    estimator = partial(estimators.partial_correlation, errors=options.errors)
    answers = evaluate(source, items, estimator, workers)
    return _with_inference(source, items, estimator, answers, options, workers)


def icc_table(source: Source, x: Any, options: InferenceOptions, workers: Workers) -> pd.DataFrame:
    items: list[Item] = [(field,) for field in source.fields(x, "x")]
    source.check_size(len(items) * (2 if source.outer else 1))
    estimator = partial(estimators.iccs, errors=options.errors)
    answers = evaluate(source, items, estimator, workers)
    return _with_inference(source, items, estimator, answers, options, workers)


def decomposition_table(source: Source, x: Any, y: Any, workers: Workers) -> pd.DataFrame:
    items = source.cross(x, y, 2)
    found = _flatten(items, evaluate(source, items, decomposition, workers))
    rows = [(a.label, b.label, *part) for (a, b), part in found]
    report(source, (part.note for _, part in found if math.isnan(part.correlation)))
    return frame_of(source, ("x", "y", *Part._fields), rows)


def comparison_table(
    source: Source, x: Any, y: Any, finite_clusters: Any, workers: Workers
) -> pd.DataFrame:
    check_flag("finite_clusters", finite_clusters, optional=True)
    items = source.cross(x, y, 12)
    estimator = partial(comparison, finite_clusters=finite_clusters)
    found = _flatten(items, evaluate(source, items, estimator, workers))
    rows = [
        (
            *_describe(source, item, result),
            result.value,
            result.n_obs,
            result.n_clusters,
            result.note,
        )
        for item, result in found
    ]
    report(source, (result.note for _, result in found if math.isnan(result.value)))
    return frame_of(source, (*PAIR_COLUMNS, "estimate", *COUNT_COLUMNS), rows)


def _flatten(items: list[Item], answers: Sequence[Sequence[Any]]) -> list[tuple[Item, Any]]:
    return [(item, row) for item, rows in zip(cycle(items), answers, strict=False) for row in rows]


def _describe(source: Source, item: Item, result: Result) -> tuple[Hashable, ...]:
    if len(item) == 2:
        return item[0].label, item[1].label, result.level, result.method
    key = source.outer if result.level == "outer" else source.cluster
    return item[0].label, key and key.label


def _with_inference(
    source: Source,
    items: list[Item],
    estimator: Callable[..., list[Result]],
    answers: list[list[Result]],
    options: InferenceOptions,
    workers: Workers,
) -> pd.DataFrame:
    if options.n_resamples:
        answers = bootstrap(
            source, items, estimator, answers, options.n_resamples, options.seed, workers
        )
    found = _flatten(items, answers)
    inferred = [infer(result, options.style) for _, result in found]
    numbers = [[r.value, *inference[:4]] for (_, r), inference in zip(found, inferred, strict=True)]
    names = [*(PAIR_COLUMNS if len(items[0]) == 2 else ("variable", "cluster")), *INFERENCE_COLUMNS]
    if options.p_adjust:
        names.append("p_adjusted")
        p_values = [inference.p_value for inference in inferred]
        adjusted = _adjusted(_tests(source, found), p_values, options)
        numbers = [[*row, p_value] for row, p_value in zip(numbers, adjusted, strict=True)]

    rows, reasons = [], []
    for (item, result), values, inference in zip(found, numbers, inferred, strict=True):
        counts = result.n_obs, result.n_clusters, inference.note
        rows.append((*_describe(source, item, result), *values, *counts))
        # Nobody is surprised that a variable's correlation with itself has no error.
        if math.isnan(result.value if _is_diagonal(item) else inference.std_error):
            reasons.append(inference.note)
    report(source, reasons, (result.dropped for _, result in found))
    return frame_of(source, (*names, *COUNT_COLUMNS), rows)


def _is_diagonal(item: Item) -> bool:
    return len(item) == 2 and item[0].label == item[1].label


def _tests(source: Source, found: list[tuple[Item, Result]]) -> list[tuple | None]:
    """For each row, its family and what it tests. Mirrored pairs test the same thing."""
    per_group = len(found) // max(len(source.groups), 1)
    tests: list[tuple | None] = []
    for at, (item, result) in enumerate(found):
        modelled = source.adjusted or result.method not in ("ridit", "pairs")
        subject = frozenset(field if modelled else field.label for field in item)
        family = result.level, result.method
        tests.append(None if _is_diagonal(item) else (family, (at // per_group, subject)))
    return tests


def _adjusted(
    tests: list[tuple | None], p_values: list[float], options: InferenceOptions
) -> list[float]:
    families: dict[Hashable, dict[Hashable, float]] = {}
    for test, p_value in zip(tests, p_values, strict=True):
        if test and not math.isnan(p_value):
            families.setdefault(test[0], {}).setdefault(test[1], p_value)
    adjusted: dict[tuple | None, float] = {}
    for family, members in families.items():
        values = np.array(list(members.values()))
        if multitest_alias[options.p_adjust] == "lfdr":
            values = values.clip(1e-280)  # it divides by the gaps between 0 and the p-values
        with np.errstate(all="ignore"):
            corrected = multipletests(values, 1 - options.style.conf_level, options.p_adjust)[1]
        adjusted.update(zip(((family, member) for member in members), corrected, strict=True))
    return [adjusted.get(test, math.nan) for test in tests]
