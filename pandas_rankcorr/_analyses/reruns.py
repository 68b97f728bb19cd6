"""Run one pair's analysis as asked, and then with one choice changed at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from .. import _notes as notes
from .._core.checks.between_bias import AGAINST_MEDIAN
from .._core.checks.checked_plan import CheckedPlan
from .._core.checks.dropout import AGAINST_MIXED
from .._core.engine.estimator import Estimator
from .._core.extensions.serial.stable import STABLE
from .._core.inference.sandwich import Summaries, blank, undefined
from .._notes import Kind, Note
from .._reading.request import Request
from .._running.batches import Item
from .._running.tasks import bootstrap, evaluate, intervals
from .variants import (
    Variant,
    other_links,
    other_weights,
    sole_carriers,
    with_splines,
    with_trend,
    without_unit,
)

N_STEPS = 7
"""The analysis as asked, and the checks of `Reruns.steps`."""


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
    """The note to give if this rerun moves the estimate enough to matter."""
    question: str = ""
    """The question that this rerun answers, if it is not the caller's."""
    spare: bool = False
    """Whether it is an extra row for the verdict: the largest move in the direction opposite to
    that of the row shown. A small move the other way can still cross zero."""


@dataclass(frozen=True)
class _Run:
    """A variant that has its estimates, but not yet its bootstrap or intervals."""

    variant: Variant
    plan: CheckedPlan
    summaries: Summaries

    def rows(self, check: str, chosen: list[int] | None = None) -> list[Row]:
        """The result's rows for the estimators at the `chosen` positions; by default, for all."""
        chosen = list(range(len(self.summaries))) if chosen is None else chosen
        if not chosen:
            return []
        label, request, item, advice, question = self.variant
        plan = replace(self.plan, estimators=tuple(self.plan.estimators[at] for at in chosen))
        summaries = bootstrap(request, [item], plan, self.summaries[None, None, chosen])
        found = zip(plan.estimators, intervals(request, summaries).ravel(), strict=True)
        return [
            Row(own.level, check, label, own, result, advice, question) for own, result in found
        ]


class _Trial(NamedTuple):
    """One estimator under one variant."""

    size: float
    change: float
    run: _Run
    place: int


class Reruns:
    """The reruns of `sensitivity` for one pair of variables in one group.

    With `both_ways`, it gives the `spare` rows that a verdict needs too.
    """

    def __init__(
        self, request: Request, plan: CheckedPlan, group: int, item: Item, both_ways: bool
    ) -> None:
        self._request = request.changed(progress=False).on(request.source.only(group))
        self._plan = plan
        self._item = item
        self._both_ways = both_ways
        self._asked = blank(len(plan.estimators))

    def steps(self) -> Iterator[list[Row]]:
        request = self._request
        item = self._item
        asked = self._plan.estimators
        # The other estimators run with those asked for, so that they share their fits.
        others = map(_without_comparisons, request.alternatives(asked))
        plan = replace(self._plan, estimators=(*asked, *others), keep_influence=True)
        first = self._run(Variant("", request, item), plan)
        self._asked = first.summaries[: len(asked)]
        rows = first.rows("estimator")
        as_asked = [row._replace(check="as asked", variant=row.estimator.method) for row in rows]
        yield as_asked[: len(asked)]
        by_level = {estimator.level: estimator for estimator in asked}
        tried = (row for row in rows[len(asked) :] if row.result["n_obs"])
        yield [_other_estimator(row, by_level[row.level]) for row in tried]
        everything = list(range(len(asked)))
        held = [at for at in everything if has_note(rows[at], notes.TIME_HELD)]
        modelled = [
            at for at in everything if asked[at].modelled or request.source.adjusted or at in held
        ]
        links = [(link, modelled) for link in other_links(request, item)]
        yield self._furthest("link", links, if_undefined=-1)
        yield self._single("weights", other_weights(request, item), everything)
        yield self._furthest("one cluster", self._influential_units(), if_undefined=math.inf)
        yield self._single("covariates", with_splines(request, item), everything)
        # A spline would put back what it cannot follow of the occasions that `pairs` has held.
        adjustable = [
            at for at in everything if "covariates" in asked[at].supports and at not in held
        ]
        yield self._single("trend", with_trend(request, item), adjustable)

    def _run(self, variant: Variant, plan: CheckedPlan) -> _Run:
        if not len(variant.request.source.analysed_rows(0, variant.item)):
            empty = undefined(notes.NO_ROWS(), 0, 0, len(plan.estimators))
            return _Run(variant, plan, empty)
        return _Run(variant, plan, evaluate(variant.request, [variant.item], plan).ravel())

    def _run_some(self, variant: Variant, chosen: list[int]) -> _Run:
        estimators = tuple(self._plan.estimators[at] for at in chosen)
        plan = replace(self._plan, estimators=estimators, runs_checks=False)
        return self._run(variant, replace(plan, errors=variant.request.errors))

    def _single(self, check: str, variant: Variant | None, chosen: list[int]) -> list[Row]:
        return self._run_some(variant, chosen).rows(check) if variant and chosen else []

    def _furthest(
        self, check: str, candidates: list[tuple[Variant, list[int]]], if_undefined: float
    ) -> list[Row]:
        """For each estimator asked for, the variant that moves it most.

        Each candidate comes with the positions of the estimators to try it on. One that leaves an
        estimate undefined counts as moving it by `if_undefined`.
        """
        tried: dict[int, list[_Trial]] = {}
        for variant, wanted in candidates:
            chosen = [at for at in wanted if not np.isnan(self._asked["estimate"][at])]
            if not chosen:
                continue
            run = self._run_some(variant, chosen)
            # Equal moves but for rounding go to the earlier candidate.
            changes = (run.summaries["estimate"] - self._asked["estimate"][chosen]).round(9)
            for place, (at, change) in enumerate(zip(chosen, changes.tolist(), strict=True)):
                size = if_undefined if math.isnan(change) else abs(change)
                tried.setdefault(at, []).append(_Trial(size, change, run, place))
        rows = []
        for trials in tried.values():
            best = max(trials, key=attrgetter("size"))
            rows += best.run.rows(check, [best.place])
            opposite = [trial for trial in trials if trial.change * best.change < 0]
            if self._both_ways and opposite:
                other = max(opposite, key=attrgetter("size"))
                rows += [row._replace(spare=True) for row in other.run.rows(check, [other.place])]
        return rows

    def _influential_units(self) -> list[tuple[Variant, list[int]]]:
        """The clusters worth leaving out, each with the estimators on which it has most influence.

        A unit that alone makes a variable vary is tried on all, since its influence may be nil.
        """
        shortlist: dict[int, list[int]] = {}
        for at, influence in enumerate(self._asked["influence"]):
            if influence is not None:
                count = np.clip(REFITTED_ROWS // len(influence.used), 1, MAX_REFITS)
                order = np.argsort(-np.abs(influence.values), kind="stable")
                for unit in influence.units[order[:count]].tolist():
                    shortlist.setdefault(unit, []).append(at)
        request = self._request
        item = self._item
        shortlist |= {unit: list(range(len(self._asked))) for unit in sole_carriers(request, item)}
        return [(without_unit(request, item, unit), shortlist[unit]) for unit in sorted(shortlist)]


def _without_comparisons(estimator: Estimator) -> Estimator:
    """An estimator without the checks that compare it with another, as these rows do.

    Those that may blame `pairs` stay, since the verdict depends on them.
    """
    blaming = (AGAINST_MEDIAN, AGAINST_MIXED)
    kept = (item for item in estimator.checks if not item.quotes or item in blaming)
    return replace(estimator, checks=tuple(kept))


def _other_estimator(row: Row, asked: Estimator) -> Row:
    """`stable` and the other between estimators answer different questions."""
    other = row.estimator
    question = ""
    if other.method == STABLE.method:
        question = "what lasts"
    elif asked.method == STABLE.method:
        question = "about the period observed"
    advice = STABLE.as_alternative if question else other.as_alternative
    assert advice
    # Its own note then says why it differs, and the estimator as asked is not to blame.
    is_explained = has_note(row, *notes.PATTERNS, *notes.PAIRS_MISLEADS)
    said = None if other.level == "between" and is_explained else advice()
    return row._replace(variant=other.option, advice=said, question=question)


def has_note(row: Row, *kinds: Kind) -> bool:
    return any(note.kind in kinds for note in row.result["notes"])
