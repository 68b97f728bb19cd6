"""`clustered`, `pairwise` and `partial`: a row for each pair of variables and level."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .. import _notes as notes
from .._core.checks.checked_plan import CheckedPlan
from .._core.engine.plan import Plan
from .._core.extensions.partials import partial_correlations
from .._core.inference.intervals import Results
from .._core.inference.sandwich import blank
from .._core.published.total import TOTAL
from .._reading.request import Request
from .._reading.source import Source
from .._results import methods_text
from .._results.frames import describe_rows, frame_of, pair_labels, result_columns
from .._results.multiplicity import adjusted_by_estimator, on_diagonal
from .._results.notes_text import lacks_number, report_results
from .._results.record import Record
from .._running.batches import Item
from .._running.jobs import ItemByItem
from .._running.tasks import intervals, results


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
    inference = methods_text.describe_inference(request)
    return methods_text.with_methods(
        frame, request, Record("partial"), [methods_text.ADJUSTED], inference
    )


def pair_results(request: Request, items: Sequence[Item], plan: CheckedPlan) -> Results:
    """(groups, items, estimators). With `partial`, the items are a matrix's upper triangle."""
    if not request.partial:
        found = results(request, items, plan)
        if request.source.missing == "pairwise":
            _note_unshared_rows(request.source, items, plan, found)
        return found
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


def _note_unshared_rows(source: Source, items: Sequence[Item], plan: Plan, found: Results) -> None:
    """Name missing="columnwise" where a pair shares no two rows of a cluster, but has more."""
    is_between = np.array([item.level == "between" for item in plan.estimators])
    for group, at, column in np.argwhere(is_between & (found["n_obs"] == found["n_clusters"])):
        shared = len(source.complete_rows(group, items[at]))
        own = [len(source.complete_rows(group, (field,))) for field in items[at]]
        if min(own) and max(own) > shared:
            found["notes"][group, at, column] += (notes.UNSHARED_ROWS(),)


def _correlations(request: Request, items: list[Item], plan: CheckedPlan) -> pd.DataFrame:
    found = pair_results(request, items, plan)
    frame = correlation_frame(request, items, plan, found)
    labels = dict.fromkeys(field.label for item in items for field in item)
    held = methods_text.describe_partial(request, labels)
    return methods_text.with_estimators(frame, request, Record("clustered"), plan.estimators, held)


def correlation_frame(
    request: Request, items: list[Item], plan: Plan, found: Results
) -> pd.DataFrame:
    modelled = [methods_text.uses_link(request, item) for item in plan.estimators]
    names = pair_names(found.shape, items, plan)
    lacking = lacks_number(on_diagonal(items)[:, None], found["estimate"], found["std_error"])
    report_results(request, found, lacking)
    p_adjusted = adjusted_by_estimator(request, items, modelled, found["p_value"])
    return frame_of(request.source, names | result_columns(request, found, p_adjusted))


def estimator_labels(plan: Plan) -> dict[str, list[str]]:
    return {name: [getattr(e, name) for e in plan.estimators] for name in ("level", "method")}


def pair_names(shape: tuple[int, ...], items: list[Item], plan: Plan) -> dict:
    return describe_rows(shape, pair_labels(items), estimator_labels(plan))
