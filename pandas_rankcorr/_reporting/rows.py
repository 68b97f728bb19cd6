"""The methods that give a row for each pair or variable, and level."""

import functools
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.engine.plan import Plan
from .._core.extensions.partials import partial_correlations
from .._core.inference.intervals import Results
from .._core.inference.sandwich import Errors, blank
from .._core.published.comparators import COMPARATORS
from .._core.published.decomposition import Part, decomposition
from .._core.published.rank_icc import iccs
from .._core.published.total import TOTAL
from .._core.registry import LEVELS
from .._reading.request import Request
from .._running.batches import Item
from .._running.jobs import ItemByItem
from .._running.tasks import evaluate, intervals, results
from . import methods
from .multiplicity import adjusted_by_estimator, on_diagonal
from .tidy import describe_rows, frame_of, pair_labels, result_columns
from .wording import lacks_number, report, report_results, text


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
    items = source.cross(request.x, request.y, 1)
    found = results(request, items, plan)
    frame = correlation_frame(request, items, plan, found)
    return methods.with_methods(frame, request, [methods.ADJUSTED], found)


def icc_subjects(request: Request) -> tuple[list[Item], list[Hashable]]:
    """The variables, and the keys that each has an ICC for."""
    source = request.read_for_icc()
    items: list[Item] = [(field,) for field in source.fields(request.x, "x")]
    return items, [key.label for key in (source.cluster, source.outer) if key]


def icc_job(request: Request, errors: Errors, *, keep_influence: bool = False) -> ItemByItem:
    return ItemByItem(
        functools.partial(iccs, errors=errors, keep_influence=keep_influence),
        width=2 if request.source.outer else 1,
        in_resamples=functools.partial(iccs, errors=None),
    )


def icc(request: Request) -> pd.DataFrame:
    items, keys = icc_subjects(request)
    request.source.check_size(len(items) * len(keys))
    found = results(request, items, icc_job(request, request.errors))
    names = describe_rows(
        found.shape, {"variable": [field.label for (field,) in items]}, {"cluster": keys}
    )
    frame = _with_inference(request, items, [False] * len(keys), names, found)
    return methods.with_methods(
        frame, request, [methods.describe_icc(request)], found, modelled=False
    )


def compare(request: Request) -> pd.DataFrame:
    ours = replace(request, between="all").plan().estimators
    ordered = sorted((*ours, *COMPARATORS), key=lambda item: LEVELS.index(item.level))
    plan = Plan(tuple(ordered), finite_clusters=request.finite_clusters, checked=False)
    items = request.source.cross(request.x, request.y, len(ordered))
    found = results(request, items, plan)
    report(request.source, found["notes"][np.isnan(found["estimate"])])
    columns = result_columns(found)
    shown = {name: columns[name] for name in ("estimate", "n_obs", "n_clusters", "note")}
    frame = frame_of(request.source, _pair_names(found.shape, items, plan) | shown)
    return methods.with_methods(
        frame, request, [*methods.describe(request, ours), methods.COMPARATORS]
    )


def decompose(request: Request) -> pd.DataFrame:
    source = request.source
    items = source.cross(request.x, request.y, 2)
    answers = evaluate(request, items, ItemByItem(decomposition))
    parts = [part for answer in answers.flat for part in answer]
    report(source, (part.notes for part in parts if np.isnan(part.correlation)))
    names = describe_rows((*answers.shape, 2), pair_labels(items), {})
    columns = {name: [getattr(part, name) for part in parts] for name in Part._fields}
    columns["note"] = list(map(text, columns.pop("notes")))
    frame = frame_of(source, names | columns)
    return methods.with_methods(frame, request, [methods.DECOMPOSITION], modelled=False)


def pair_results(request: Request, items: list[Item], plan: Plan) -> Results:
    """(groups, items, estimators). With `partial`, the items are a matrix's upper triangle."""
    if not request.partial:
        return results(request, items, plan)
    fields, apart = tuple(dict.fromkeys(x for item in items for x in item)), ~on_diagonal(items)
    if len(fields) < 3:
        raise ValueError(
            "partial=True holds the other columns fixed, so it needs at least three; to adjust "
            "one pair for something, use covariates="
        )
    job = ItemByItem(
        functools.partial(partial_correlations, plan),
        width=int(apart.sum()) * len(plan.estimators),
        needs=(plan.prepare,),
        in_resamples=functools.partial(partial_correlations, plan.for_resamples()),
    )
    shape = len(request.source.groups), len(items), len(plan.estimators)
    found = intervals(request, blank(shape))
    found[:, apart] = results(request, [fields], job).reshape(shape[0], apart.sum(), shape[2])
    first = found[:, [apart.argmax()]]
    found["notes"][:, ~apart] = first["notes"]
    found["estimate"][:, ~apart] = np.where(np.isnan(first["estimate"]), np.nan, 1)
    return found


def _correlations(request: Request, items: list[Item], plan: Plan) -> pd.DataFrame:
    found = pair_results(request, items, plan)
    frame = correlation_frame(request, items, plan, found)
    return methods.with_estimators(frame, request, plan.estimators, found)


def correlation_frame(
    request: Request, items: list[Item], plan: Plan, found: Results
) -> pd.DataFrame:
    modelled = [request.source.adjusted or item.modelled for item in plan.estimators]
    return _with_inference(request, items, modelled, _pair_names(found.shape, items, plan), found)


def _with_inference(
    request: Request, items: list[Item], modelled: list[bool], names: dict, found: Results
) -> pd.DataFrame:
    lacking = lacks_number(on_diagonal(items)[:, None], found["estimate"], found["std_error"])
    report_results(request.source, found, lacking)
    p_adjusted = adjusted_by_estimator(request, items, modelled, found["p_value"])
    return frame_of(request.source, names | result_columns(found, p_adjusted))


def estimator_labels(plan: Plan) -> dict[str, list[str]]:
    return {name: [getattr(e, name) for e in plan.estimators] for name in ("level", "method")}


def _pair_names(shape: tuple[int, ...], items: list[Item], plan: Plan) -> dict:
    return describe_rows(shape, pair_labels(items), estimator_labels(plan))
