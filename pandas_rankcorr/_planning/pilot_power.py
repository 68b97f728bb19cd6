"""`DataFrame.rankcorr.power`: the power of a planned study, by resampling a pilot."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .. import _notes as notes
from .._analyses.correlations import pair_names
from .._core.checks.checked_plan import CheckedPlan
from .._core.inference.sandwich import Summaries
from .._notes import Note, Notes
from .._reading.labels import show
from .._reading.options import check_count, generator
from .._reading.request import Request
from .._results.frames import frame_of
from .._results.methods_text import adjusted_for, signed_forecast
from .._results.notes_text import report, text
from .._running.batches import Item
from .._running.tasks import RESAMPLES_A_TASK, intervals
from .._running.workers import Workers
from .assumptions import describe_pilot_power
from .choices import MOST, choices, read_counts
from .pilot import Pilot
from .power_curve import Drawn, PowerCurve, Search
from .study import Study

EXCESS_MISSES = 0.05
"""Intervals get a note if they miss this much more often than they should: 10% for 5%."""
MOST_STRETCH = 1.25
"""A value gets a note if its error is taken to differ from the pilot's by more than this factor.
Should half of that be wrong, as when the clusters' correlations differ, the power is 0.1 off."""
MOST_EXTRA_CLUSTERS, MOST_POWER_RANGE = 1.25, 0.1
"""The pilot's own value gets a note if its interval moves the count by more than this factor, or
the power by more than this much. Less is within the accuracy of a forecast."""

Wanted = dict[tuple[Pilot, int], set[int]]
"""For a pilot and a number of clusters, the positions of the estimators that need its studies."""


def power(
    request: Request, n_clusters: Any, cluster_size: Any, value: Any, target: Any
) -> pd.DataFrame:
    if request.inference == "bootstrap":
        raise ValueError(
            'inference="bootstrap" would resample every resample; plan with "sandwich", whose '
            "errors estimate the same"
        )
    counts = _counts(n_clusters, target, request.conf_level)
    sizes = [_size(size) for size in choices("cluster_size", cluster_size)]
    values = [_value(item) for item in choices("value", value)]
    plan, source, workers = request.plan(), request.source, Workers.of(request)
    n_designs = len(counts) * len(sizes) * len(values)
    items = source.cross(request.x, request.y, n_designs * len(plan.estimators))
    if len(items) == 1:
        source.require_rows(items[0])
    seed = int(generator(request.rng).integers(2**63))

    rows = []
    for study in _studies(request, items):
        pilots = [Pilot.of(request, plan, study, size, seed) for size in sizes]
        for count, pilot, asked, at in product(counts, pilots, values, range(len(plan.estimators))):
            rows.append(PowerRow(pilot, at, asked, count, target, request.conf_level))
    while wanted := _wanted(rows):
        _draw(request, workers, plan, wanted, seed)
    searched = target if n_clusters is None else None
    sentences = describe_pilot_power(request, plan.estimators, searched, is_cut=any(sizes))
    frame = _frame(request, items, plan, rows, solved=bool(searched))
    return signed_forecast(frame, sentences, adjusted_for(request))


@dataclass(frozen=True)
class Figures:
    n_clusters: int | None
    notes: Notes
    power: float = math.nan
    width: float = math.nan


@dataclass
class PowerRow:
    """One estimator in one design."""

    pilot: Pilot
    at: int
    """The estimator's position."""
    asked: float | None
    """The value to detect, if it is not the pilot's."""
    count: int | None
    """If None, it is searched for."""
    target: float
    conf_level: float

    def __post_init__(self) -> None:
        prospect = self.pilot.prospects[self.at]
        self.value = prospect.value if self.asked is None else self.asked
        self.curve, self._notes, self._search = prospect.curve, prospect.notes, None
        if prospect.curve is None:
            return
        if self.asked is not None and abs(prospect.curve.centre) == 1:
            self.curve, self._notes = None, (notes.PILOT_AT_BOUND(limit=prospect.curve.centre),)
        elif self.count is None and self.value == 0:
            self.curve, self._notes = None, (notes.NOTHING_TO_DETECT(),)
        elif self.count is None:
            guess = prospect.curve.first_guess(self.value, self.target, self.conf_level)
            self._search = Search(prospect.curve, self.value, self.target, guess)
        if self.asked is not None and self.curve and self.curve.stretch(self.asked) > MOST_STRETCH:
            self._notes = (notes.FAR_VALUE(value=prospect.value), *self._notes)

    def lacking(self) -> int | None:
        """The number of clusters of the studies that must be drawn next, if any."""
        count = self._search.advance() if self._search else self.count
        if self.curve is None or count is None:
            return None
        drawn_count = self.curve.drawn_count(count)
        return None if drawn_count in self.curve.drawn else drawn_count

    def figures(self) -> Figures:
        if self.curve is None:
            return Figures(self.count, (*self._on_own_value(None), *self._notes))
        count = self._search.answer if self._search else self.count
        if count is None:
            unreached = self._why_unreached(self.curve.studies(MOST))
            return Figures(None, (unreached, *self._on_own_value(None), *self._notes))
        studies = self.curve.studies(count)
        said = (*self._on_studies(studies), *self._on_own_value(count), *self._notes)
        found = self.curve.power(self.value, count), self.curve.width(self.value, count)
        return Figures(count, said, *found)

    def _why_unreached(self, largest: Drawn) -> Note:
        failed = largest.n_failed / largest.n_studies
        if 1 - failed < self.target:
            return notes.TOO_MANY_FAIL(share=failed, count=largest.count)
        return notes.NOTHING_TO_DETECT()

    def _on_own_value(self, count: int | None) -> Iterator[Note]:
        """If the value is the pilot's estimate: how far the answer moves over its interval."""
        if self.asked is not None:
            return
        low, high = self.pilot.prospects[self.at].limits
        if low <= 0 <= high:
            yield notes.MAY_BE_ZERO(low=low, high=high)
        elif self.curve and count and (answers := self._answers_at(self.curve, count, low, high)):
            yield notes.NOISY_VALUE(low=low, high=high, answers=answers)

    def _answers_at(self, curve: PowerCurve, count: int, *limits: float) -> str:
        """The answers at these limits of the value, in words; empty if they are much the same."""
        if self._search:
            fewest, most = sorted(curve.scaled_count(end, self.target, count) for end in limits)
            moved = most > MOST_EXTRA_CLUSTERS * count
            most_text = f"{most:,}" if most < MOST else f"over {MOST:,}"
            return f"a study needs from about {fewest:,} to {most_text} clusters" if moved else ""
        least, greatest = sorted(curve.power(end, count) for end in limits)
        moved = greatest - least > MOST_POWER_RANGE
        return f"the power runs from {least:.2f} to {greatest:.2f}" if moved else ""

    def _on_studies(self, studies: Drawn) -> Iterator[Note]:
        if studies.n_failed:
            yield notes.STUDIES_FAILED(failed=studies.n_failed, total=studies.n_studies)
        missed, size = studies.share_excluding(0, studies.count), 1 - self.conf_level
        by_chance = 3 * math.sqrt(size * (1 - size) / studies.n_studies)
        if missed > size + max(EXCESS_MISSES, by_chance):
            yield notes.MISSES_TOO_OFTEN(share=missed)
        if self.pilot.study.sample.outer_codes is not None:
            yield notes.OUTER_UNITS()


def _counts(n_clusters: Any, target: Any, conf_level: Any) -> Sequence[int | None]:
    counts = read_counts(n_clusters, target, conf_level)
    if any(count and count > MOST for count in counts):
        raise ValueError(f"n_clusters must be at most {MOST:,}, not {n_clusters!r}")
    return counts


def _size(size: Any) -> int | None:
    if isinstance(size, tuple):
        raise ValueError(
            f"cluster_size={size!r} cannot be a range here, since the pilot's clusters give the "
            "sizes; pass the most rows to keep of each, or a list of such limits to compare"
        )
    if size is not None and check_count("cluster_size", size, 1) > MOST:
        raise ValueError(f"cluster_size must be at most {MOST:,}; leave it out to keep every row")
    return None if size is None else int(size)


def _value(value: Any) -> float | None:
    if value is None:
        return None
    if not isinstance(value, Real) or isinstance(value, bool) or not -1 < float(value) < 1:
        raise ValueError(
            "value must be a Spearman correlation above -1 and below 1, or a list of those, not "
            f"{show(value)}; for a value at each level, make a call for each with level="
        )
    return float(value)


def _studies(request: Request, items: list[Item]) -> Iterator[Study]:
    """The complete rows of each pair in each group."""
    source = request.source
    for group, item in product(range(len(source.groups)), items):
        yield Study(*source.subset(source.complete_rows(group, item), list(item))).in_order()


def _wanted(rows: list[PowerRow]) -> Wanted:
    wanted: Wanted = defaultdict(set)
    for row in rows:
        if count := row.lacking():
            wanted[row.pilot, count].add(row.at)
    return wanted


def _draw(request: Request, workers: Workers, plan: CheckedPlan, wanted: Wanted, seed: int) -> None:
    """One round of every search, so that all share the workers and the progress bar."""
    numbers = range(request.n_resamples)
    step = len(numbers) if workers.count == 1 else RESAMPLES_A_TASK
    spans = [numbers[start : start + step] for start in numbers[::step]]
    tasks, found = [], []
    for key, ((pilot, count), positions) in enumerate(wanted.items()):
        estimators = tuple(plan.estimators[at] for at in sorted(positions))
        own = replace(plan, estimators=estimators, runs_checks=False)
        analyses = partial(_analyses, key, own, pilot.study, count, pilot.size, seed)
        tasks += [partial(analyses, span) for span in spans]
        found.append(own.blank(len(numbers)))

    def take(answer: tuple[int, int, Summaries]) -> int:
        key, number, summaries = answer
        found[key][number] = summaries
        return 1

    workers.feed(tasks, len(tasks), len(wanted) * len(numbers), "resample", take)
    for ((pilot, count), positions), summaries in zip(wanted.items(), found, strict=True):
        for at, results in zip(sorted(positions), intervals(request, summaries).T, strict=True):
            curve = pilot.prospects[at].curve
            assert curve
            curve.add(count, results)


def _analyses(
    key: int, plan: CheckedPlan, pilot: Study, count: int, size: int, seed: int, numbers: range
) -> Iterator[tuple[int, int, Summaries]]:
    for number, study in zip(numbers, pilot.draws(count, size, seed, numbers), strict=True):
        yield key, number, study.analyse(plan)


def _frame(
    request: Request, items: list[Item], plan: CheckedPlan, rows: list[PowerRow], *, solved: bool
) -> pd.DataFrame:
    source, figures = request.source, [row.figures() for row in rows]
    n_groups = len(source.groups)
    each = [plan.estimators[row.at] for row in rows[: len(rows) // max(n_groups * len(items), 1)]]
    names = pair_names((n_groups, len(items), len(each)), items, replace(plan, estimators=(*each,)))
    numbers = {
        "n_clusters": pd.Series(
            [found.n_clusters for found in figures], dtype="Int64" if solved else np.int64
        ),
        "cluster_size": pd.Series([row.pilot.size for row in rows], dtype=np.int64),
        "value": [row.value for row in rows],
        "power": [found.power for found in figures],
        "width": [found.width for found in figures],
        "note": [text(request, found.notes) for found in figures],
    }
    undefined = (found.notes for found in figures if math.isnan(found.width))
    report(request, undefined, (_unquoted(found.notes) for found in figures))
    return frame_of(source, names | numbers)


def _unquoted(said: Notes) -> Notes:
    """With the pilot's own notes beside them, some of which warn."""
    return sum((note.about for note in said), said)
