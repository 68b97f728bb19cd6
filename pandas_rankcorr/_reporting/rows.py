"""The methods that give a row for each pair or variable, and level."""

import functools
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.estimators.comparators import COMPARATORS
from .._core.estimators.decomposition import Part, decomposition
from .._core.estimators.icc import iccs
from .._core.estimators.plan import Plan
from .._core.estimators.registry import LEVELS
from .._core.estimators.total import TOTAL
from .._reading.request import Request
from .._running.batches import Item
from .._running.tasks import evaluate, verdicts
from .._running.workers import Workers
from .multiplicity import adjusted_by_estimator, on_diagonal
from .tidy import frame_of, report

INFERENCE_COLUMNS = ("estimate", "std_error", "conf_low", "conf_high", "p_value")
COUNT_COLUMNS = ("n_obs", "n_clusters", "note")


def clustered(request: Request) -> pd.DataFrame:
    plan = request.plan()
    return _correlations(
        request, request.source.cross(request.x, request.y, len(plan.estimators)), plan
    )


def pairwise(request: Request) -> pd.DataFrame:
    plan = request.plan()
    return _correlations(
        request, request.source.combinations(request.columns, len(plan.estimators)), plan
    )


def partial(request: Request) -> pd.DataFrame:
    request.refuse_published("adjusted for covariates")
    schemes = ("obs",) if request.cluster is None else ("obs", "clusters")
    source = request.read(schemes=schemes, needs_cluster=False)
    plan = Plan((replace(TOTAL, level="partial", method="cpm"),), request.errors)
    return _correlations(request, source.cross(request.x, request.y, 1), plan)


def icc_subjects(request: Request) -> tuple[list[Item], list[Hashable]]:
    """The variables, and the keys that each has an ICC for."""
    source = request.read_for_icc()
    items: list[Item] = [(field,) for field in source.fields(request.x, "x")]
    return items, [key.label for key in (source.cluster, source.outer) if key]


def icc(request: Request) -> pd.DataFrame:
    items, keys = icc_subjects(request)
    request.source.check_size(len(items) * len(keys))
    found = verdicts(request, items, functools.partial(iccs, errors=request.errors), len(keys))
    names = describe_rows(
        found.shape, {"variable": [field.label for (field,) in items]}, {"cluster": keys}
    )
    return _with_inference(request, items, [False] * len(keys), names, found)


def compare(request: Request) -> pd.DataFrame:
    ours = replace(request, between="all").plan().estimators
    ordered = sorted((*ours, *COMPARATORS), key=lambda item: LEVELS.index(item.level))
    plan = Plan(tuple(ordered), finite_clusters=request.finite_clusters)
    items = request.source.cross(request.x, request.y, len(ordered))
    found = verdicts(request, items, plan, len(ordered))
    report(request.source, found["note"][np.isnan(found["estimate"])])
    columns = {name: found[name].ravel() for name in ("estimate", *COUNT_COLUMNS)}
    return frame_of(request.source, _pair_names(found.shape, items, plan) | columns)


def decompose(request: Request) -> pd.DataFrame:
    source = request.source
    items = source.cross(request.x, request.y, 2)
    answers = evaluate(source, items, decomposition, Workers.of(request))
    parts = [part for answer in answers for part in answer]
    report(source, (part.note for part in parts if np.isnan(part.correlation)))
    names = describe_rows((len(source.groups), len(items), 2), pair_labels(items), {})
    return frame_of(source, names | {n: [getattr(p, n) for p in parts] for n in Part._fields})


def _correlations(request: Request, items: list[Item], plan: Plan) -> pd.DataFrame:
    found = verdicts(request, items, plan, len(plan.estimators))
    return correlation_frame(request, items, plan, found)


def correlation_frame(
    request: Request, items: list[Item], plan: Plan, found: np.ndarray
) -> pd.DataFrame:
    modelled = [request.source.adjusted or item.modelled for item in plan.estimators]
    return _with_inference(request, items, modelled, _pair_names(found.shape, items, plan), found)


def _with_inference(
    request: Request, items: list[Item], modelled: list[bool], names: dict, found: np.ndarray
) -> pd.DataFrame:
    columns = {name: found[name].ravel() for name in INFERENCE_COLUMNS}
    if request.p_adjust:
        columns["p_adjusted"] = adjusted_by_estimator(
            request, items, modelled, found["p_value"]
        ).ravel()
    # Nobody is surprised that a variable's correlation with itself has no error.
    lacking = np.isnan(np.where(on_diagonal(items)[:, None], found["estimate"], found["std_error"]))
    report(request.source, found["note"][lacking], found["dropped"].flat)
    counts = {name: found[name].ravel() for name in COUNT_COLUMNS}
    return frame_of(request.source, names | columns | counts)


def pair_labels(items: list[Item]) -> dict[str, list[Hashable]]:
    return {name: [item[side].label for item in items] for side, name in enumerate("xy")}


def estimator_labels(plan: Plan) -> dict[str, list[str]]:
    return {name: [getattr(e, name) for e in plan.estimators] for name in ("level", "method")}


def _pair_names(shape: tuple[int, ...], items: list[Item], plan: Plan) -> dict:
    return describe_rows(shape, pair_labels(items), estimator_labels(plan))


def describe_rows(shape: tuple[int, ...], of_items: dict, of_rows: dict) -> dict:
    """The columns that say what each of (groups, items, an item's rows) is about."""
    groups, count, width = shape
    repeated = {
        name: [v for v in values for _ in range(width)] * groups
        for name, values in of_items.items()
    }
    return repeated | {name: list(values) * (groups * count) for name, values in of_rows.items()}
