"""`sensitivity`: a row for each check, or one verdict for each pair and level."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray
from .._core.checks.checked_plan import CheckedPlan
from .._core.inference.intervals import RESULT, Results
from .._reading.options import check_flag
from .._reading.request import Request
from .._results.frames import assemble, column, group_rows, key_columns, pair_labels, result_columns
from .._results.methods_text import (
    COMPLETE_CLUSTERS,
    SENSITIVITY,
    VERDICTS,
    describe_inference,
    uses_link,
    with_estimators,
)
from .._results.multiplicity import adjusted_by_estimator, distinct_pairs
from .._results.notes_text import report_results, text
from .._results.record import Record
from .._running.batches import Item
from .._running.workers import Workers
from .reruns import N_STEPS, Reruns, Row
from .verdicts import matters, notes_on, verdict


class Subject(NamedTuple):
    """One level of one pair in one group."""

    group: int
    item: int
    asked: Row
    checks: list[Row]


def sensitivity(request: Request, brief: bool) -> pd.DataFrame:
    source = request.source
    plan = request.plan(one_each="sensitivity")
    items = source.cross(request.x, request.y, N_STEPS * len(plan.estimators))
    if check_flag("brief", brief):
        items = distinct_pairs(items)
        if request.p_adjust:
            raise ValueError("brief=True judges intervals and has no p-values; drop p_adjust=")
    if len(items) == 1:
        source.require_rows(items[0])
    subjects = _subjects(request, plan, items, brief)
    frame = (_verdicts if brief else _all_checks)(request, items, subjects)
    shown = (*plan.estimators, *request.alternatives(plan.estimators))
    sentences = [SENSITIVITY, VERDICTS] if brief else [SENSITIVITY]
    if brief and request.finite_clusters:
        sentences.append(COMPLETE_CLUSTERS)
    tests = describe_inference(request, shown, families="level, estimator and check")
    record = Record("sensitivity")
    return with_estimators(frame, request, record, shown, *sentences, inference=tests)


def _subjects(request: Request, plan: CheckedPlan, items: list[Item], brief: bool) -> list[Subject]:
    rows: list[list[Row]] = []
    places = list(product(range(len(request.source.groups)), range(len(items))))

    def steps() -> Iterator[list[Row]]:
        for group, at in places:
            rows.append([])
            yield from Reruns(request, plan, group, items[at], both_ways=brief).steps()

    def take(found: list[Row]) -> int:
        rows[-1] += found
        return 1

    Workers(1, request.progress).feed([steps], 1, len(places) * N_STEPS, "check", take)
    subjects = []
    for ((group, at), own), estimator in product(zip(places, rows, strict=True), plan.estimators):
        asked, *checks = (row for row in own if row.level == estimator.level)
        subjects.append(Subject(group, at, asked, checks))
    return subjects


def _all_checks(request: Request, items: list[Item], subjects: list[Subject]) -> pd.DataFrame:
    rows = [row for own in subjects for row in (own.asked, *own.checks)]
    owners = [own for own in subjects for _ in range(1 + len(own.checks))]
    compared = [(row, own.asked) for row, own in zip(rows, owners, strict=True)]
    results = _results(rows)
    results["notes"] = np.fromiter((notes_on(*two) for two in compared), object, len(rows))
    report_results(request, results, np.isnan(results["std_error"]))

    columns = {name: [getattr(row, name) for row in rows] for name in ("level", "check", "variant")}
    columns |= result_columns(request, results, _adjusted(request, items, owners, rows))
    more = {
        "change": results["estimate"] - [own.asked.result["estimate"] for own in owners],
        "matters": pd.Series([matters(*two) for two in compared], dtype=bool),
        "note": columns.pop("note"),
    }
    return _frame(request, items, owners, columns | more)


def _verdicts(request: Request, items: list[Item], subjects: list[Subject]) -> pd.DataFrame:
    results = _results([own.asked for own in subjects])
    complete = bool(request.finite_clusters)
    report_results(request, results, np.isnan(results["std_error"]))
    found = [verdict(own.asked, own.checks, complete_clusters=complete) for own in subjects]
    columns: dict[str, Any] = {
        "level": [own.asked.level for own in subjects],
        "method": [own.asked.estimator.method for own in subjects],
        **{name: results[name] for name in ("estimate", "conf_low", "conf_high")},
        **{name: [getattr(v, name) for v in found] for name in ("lowest", "highest", "verdict")},
        "note": [text(request, item.notes) for item in found],
    }
    return _frame(request, items, subjects, columns)


def _results(rows: list[Row]) -> Results:
    return np.fromiter((row.result for row in rows), RESULT, len(rows))


def _adjusted(
    request: Request, items: list[Item], owners: list[Subject], rows: list[Row]
) -> FloatArray | None:
    """A family is one check of one estimator, over the distinct pairs of all the groups."""
    families: dict[tuple[str, str, str, bool], int] = {}
    keys = (
        (row.level, row.check, row.estimator.method, uses_link(request, row.estimator))
        for row in rows
    )
    numbers = [families.setdefault(key, len(families)) for key in keys]
    places = [own.group for own in owners], [own.item for own in owners], numbers
    p_values = np.full((len(request.source.groups), len(items), len(families)), np.nan)
    p_values[places] = [row.result["p_value"] for row in rows]
    modelled = [has_link or check == "trend" for _, check, _, has_link in families]
    adjusted = adjusted_by_estimator(request, items, modelled, p_values)
    return None if adjusted is None else adjusted[places]


def _frame(
    request: Request, items: list[Item], owners: list[Subject], columns: dict[str, Any]
) -> pd.DataFrame:
    source = request.source
    columns = pair_labels([items[own.item] for own in owners]) | columns
    table = {name: column(name, values) for name, values in columns.items()}
    if source.by:
        leaders = group_rows(source)[[own.group for own in owners]]
        table = key_columns(source.by, leaders, "by", table) | table
    return assemble(table)
