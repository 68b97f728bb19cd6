"""The analysis as asked, and then with one choice changed at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _notes as notes
from .._core.engine.estimator import LEAST_GAP, Estimator
from .._core.engine.plan import Plan
from .._core.inference.intervals import RESULT, Results
from .._core.inference.sandwich import Summaries, blank, undefined
from .._notes import Note, join_notes
from .._reading.request import Request
from .._results.frames import assemble, column, group_rows, key_columns, pair_labels, result_columns
from .._results.methods_text import SENSITIVITY, with_estimators
from .._results.multiplicity import adjusted_by_family
from .._results.notes_text import report_results
from .._results.record import Record
from .._running.batches import Item
from .._running.tasks import bootstrap, evaluate, intervals
from .._running.workers import Workers
from .variants import Variant, other_links, other_weights, with_splines, with_trend, without_unit

N_STEPS = 7
"""The analysis as asked, and the checks of `_Analysis.steps`."""
MAX_REFITS = 10
"""Units to leave out for each level. Influence values rank them only roughly in a small sample."""
REFITTED_ROWS = 200_000
"""Those refits cover about this many rows, so a large sample gets just one."""


class Row(NamedTuple):
    level: str
    check: str
    variant: str
    estimator: Estimator
    result: Any
    """A record of `RESULT`."""
    advice: Note | None = None
    """What it suggests, if the change matters."""


def sensitivity(request: Request) -> pd.DataFrame:
    source, plan = request.source, request.plan(one_each="sensitivity")
    items = source.cross(request.x, request.y, N_STEPS * len(plan.estimators))
    if len(items) == 1:
        source.require_rows(items[0])
    subjects = list(product(range(len(source.groups)), items))
    rows: list[list[Row]] = []

    def steps() -> Iterator[list[Row]]:
        for group, item in subjects:
            rows.append([])
            yield from _Analysis(request, plan, group, item).steps()

    def take(found: list[Row]) -> int:
        rows[-1] += found
        return 1

    Workers(1, request.progress).feed([steps], 1, len(subjects) * N_STEPS, "check", take)
    return _frame(request, plan, subjects, rows)


@dataclass(frozen=True)
class _Run:
    """A variant that has its estimates, but not yet its bootstrap or intervals."""

    variant: Variant
    plan: Plan
    summaries: Summaries

    def rows(self, check: str, chosen: list[int] | None = None) -> list[Row]:
        """Of the estimators at the `chosen` positions; by default, of all."""
        chosen = list(range(len(self.summaries))) if chosen is None else chosen
        if not chosen:
            return []
        label, request, item, advice = self.variant
        plan = replace(self.plan, estimators=tuple(self.plan.estimators[at] for at in chosen))
        summaries = bootstrap(request, [item], plan, self.summaries[None, None, chosen])
        found = zip(plan.estimators, intervals(request, summaries).ravel(), strict=True)
        return [Row(own.level, check, label, own, result, advice) for own, result in found]


class _Analysis:
    """One pair of variables in one group."""

    def __init__(self, request: Request, plan: Plan, group: int, item: Item) -> None:
        self._request = request.changed(progress=False).on(request.source.only(group))
        self._plan, self._item = plan, item
        self._asked = blank(len(plan.estimators))

    def steps(self) -> Iterator[list[Row]]:
        request, item, asked = self._request, self._item, self._plan.estimators
        # The other estimators run with those asked for, so that they share their fits.
        others = (replace(other, checks=()) for other in request.alternatives(asked))
        plan = replace(self._plan, estimators=(*asked, *others), keep_influence=True)
        first = self._run(Variant("", request, item), plan)
        self._asked = first.summaries[: len(asked)]
        rows = first.rows("estimator")
        yield [_as_asked(row) for row in rows[: len(asked)]]
        yield [_other_estimator(row) for row in rows[len(asked) :] if row.result["n_obs"]]
        everything = list(range(len(asked)))
        modelled = [at for at in everything if asked[at].modelled or request.source.adjusted]
        adjustable = [at for at in everything if "covariates" in asked[at].supports]
        yield self._furthest("link", [(link, modelled) for link in other_links(request, item)])
        yield self._single("weights", other_weights(request, item), everything)
        yield self._furthest("one cluster", self._influential_units())
        yield self._single("covariates", with_splines(request, item), everything)
        yield self._single("trend", with_trend(request, item), adjustable)

    def _run(self, variant: Variant, plan: Plan) -> _Run:
        if not len(variant.request.source.complete_rows(0, variant.item)):
            empty = undefined(notes.NO_ROWS(), 0, 0, len(plan.estimators))
            return _Run(variant, plan, empty)
        return _Run(variant, plan, evaluate(variant.request, [variant.item], plan).ravel())

    def _run_some(self, variant: Variant, chosen: list[int]) -> _Run:
        estimators = tuple(self._plan.estimators[at] for at in chosen)
        plan = replace(self._plan, estimators=estimators, checked=False)
        return self._run(variant, replace(plan, errors=variant.request.errors))

    def _single(self, check: str, variant: Variant | None, chosen: list[int]) -> list[Row]:
        return self._run_some(variant, chosen).rows(check) if variant and chosen else []

    def _furthest(self, check: str, candidates: list[tuple[Variant, list[int]]]) -> list[Row]:
        """For each estimator asked for, the variant that moves it most.

        Each candidate comes with the positions of the estimators to try it on. One that leaves an
        estimate undefined is shown only if all do.
        """
        best: dict[int, tuple[float, _Run, int]] = {}
        for variant, wanted in candidates:
            chosen = [at for at in wanted if not np.isnan(self._asked["estimate"][at])]
            if not chosen:
                continue
            run = self._run_some(variant, chosen)
            changes = run.summaries["estimate"] - self._asked["estimate"][chosen]
            moves = np.nan_to_num(np.abs(changes), nan=-1)
            for place, (at, move) in enumerate(zip(chosen, moves, strict=True)):
                # Equal moves but for rounding go to the earlier candidate.
                if at not in best or move > best[at][0] + 1e-9:
                    best[at] = move, run, place
        return [row for _, run, place in best.values() for row in run.rows(check, [place])]

    def _influential_units(self) -> list[tuple[Variant, list[int]]]:
        """The shortlist: each unit with the estimators on which it has most influence."""
        shortlist: dict[int, list[int]] = {}
        for at, influence in enumerate(self._asked["influence"]):
            if influence is not None:
                count = np.clip(REFITTED_ROWS // len(influence.used), 1, MAX_REFITS)
                order = np.argsort(-np.abs(influence.values), kind="stable")
                for unit in influence.units[order[:count]].tolist():
                    shortlist.setdefault(unit, []).append(at)
        request, item = self._request, self._item
        return [(without_unit(request, item, unit), shortlist[unit]) for unit in sorted(shortlist)]


def _as_asked(row: Row) -> Row:
    return row._replace(check="as asked", variant=row.estimator.method)


def _other_estimator(row: Row) -> Row:
    label, advice = f'{row.level}="{row.estimator.method}"', row.estimator.as_alternative
    return row._replace(variant=label, advice=advice() if advice else None)


def _frame(
    request: Request, plan: Plan, subjects: list[tuple[int, Item]], found: list[list[Row]]
) -> pd.DataFrame:
    source, levels = request.source, [estimator.level for estimator in plan.estimators]
    rows = [row for own in found for row in sorted(own, key=lambda row: levels.index(row.level))]
    owners = [subject for subject, own in zip(subjects, found, strict=True) for _ in own]
    results: Results = np.zeros(len(rows), RESULT)
    for at, row in enumerate(rows):
        results[at] = row.result
    is_asked = np.array([row.check == "as asked" for row in rows], dtype=bool)
    asked = results[np.flatnonzero(is_asked)[is_asked.cumsum() - 1]]
    change = results["estimate"] - asked["estimate"]
    least = np.fmax(np.fmin(results["std_error"], asked["std_error"]), LEAST_GAP)
    matters = np.abs(change) > least
    for at in np.flatnonzero(matters).tolist():
        results["notes"][at] = join_notes(rows[at].advice, rows[at].result["notes"])

    report_results(source, results, np.isnan(results["std_error"]))
    names = pair_labels([item for _, item in owners])
    names |= {name: [getattr(row, name) for row in rows] for name in ("level", "check", "variant")}
    families = [f"{row.level} {row.check} {row.estimator.method}" for row in rows]
    p_adjusted = adjusted_by_family(request, results["p_value"], np.array(families))
    columns = result_columns(results, p_adjusted)
    columns |= {"change": change, "matters": pd.Series(matters), "note": columns.pop("note")}
    table = {name: column(name, values) for name, values in (names | columns).items()}
    if source.by:
        leaders = group_rows(source)[[group for group, _ in owners]]
        table = key_columns(source.by, leaders, "by", table) | table
    shown = (*plan.estimators, *request.alternatives(plan.estimators))
    return with_estimators(
        assemble(table), request, shown, results, SENSITIVITY, record=Record("sensitivity")
    )
