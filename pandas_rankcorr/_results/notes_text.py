"""Notes as text, and the call's one warning."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain, starmap
from typing import Any

import numpy as np

from .._core.arrays import BoolArray, Values
from .._core.inference.intervals import Results
from .._notes import Note, Notes
from .._reading.source import Source
from .._warning import shortlist, warn

_QUOTED = r"'(?:[^'\\]|\\.)*'" + r'|"(?:[^"\\]|\\.)*"'
_ADVICE = re.compile(rf""" \[advice: (?:{_QUOTED}|[^\]['"])*\](?:; )?""")
"""A label in the advice is in quotes, and may hold brackets of its own."""


def facts_in(note: str) -> list[str]:
    """The footnotes for one cell of the `note` column: its text, cut at each "[advice: ...]".

    Nothing else is parsed, so a user's own text and an earlier release's stay as they are.
    """
    return [fact.strip() for fact in _ADVICE.split(note) if fact.strip()]


def text(notes: Iterable[Note]) -> str:
    """One result's notes as text: first those on the estimate, then those on the whole call."""
    ordered = sorted(notes, key=lambda note: note.kind.warns)
    return "; ".join(starmap(_joined, _worded(ordered)))


def _joined(fact: str, advice: str) -> str:
    return f"{fact} [advice: {advice}]" if advice else fact


def _worded(notes: Iterable[Note]) -> list[tuple[str, str]]:
    """Each distinct note as (finding, advice). Notes with the same opening phrase are merged."""
    subjects: dict[Note, list[Note]] = {}
    for note in notes:
        subjects.setdefault(Note(note.kind, note.details), []).extend(note.about)
    return list(dict.fromkeys(starmap(_fact_and_advice, subjects.items())))


def _fact_and_advice(note: Note, about: list[Note]) -> tuple[str, str]:
    details = {name: _without_minus_zero(value) for name, value in note.details}
    fact = note.kind.fact.format_map(details)
    advice = (note.kind.quote if "figure" in details else note.kind.advice).format_map(details)
    if about:
        facts, advices = zip(*_worded(about), strict=True)
        fact += ": " + "; ".join(facts)
        advice = "; ".join(dict.fromkeys(filter(None, [*advices, advice])))
    return fact, advice


def _without_minus_zero(detail: Any) -> Any:
    return 0.0 if isinstance(detail, float) and round(detail, 2) == 0 else detail


def texts(notes: np.ndarray) -> np.ndarray:
    """The text of the `note` column, for an array that holds each result's notes."""
    found, noted = np.full(notes.shape, "", dtype=object), np.nonzero(notes)
    found[noted] = list(map(lru_cache(maxsize=4096)(text), notes[noted]))
    return found


def report(source: Source, undefined: Iterable[Notes], others: Iterable[Notes] = ()) -> None:
    """Warn once: of input problems, of why results are NaN, and of serious notes on `others`."""
    warned = (text([note]) for notes in others for note in notes if note.kind.warns)
    notices = [*source.notices, shortlist(warned)]
    if reasons := shortlist(map(text, dict.fromkeys(undefined))):
        notices.append(f"some results are NaN: {reasons}")
    warn(filter(None, notices))


def lacks_number(of_itself: BoolArray, estimate: Values, std_error: Values) -> BoolArray:
    """Which results lack a standard error, or for a variable with itself, lack an estimate."""
    return np.isnan(np.where(of_itself, estimate, std_error))


def report_results(source: Source, results: Results, undefined: BoolArray) -> None:
    notes = results["notes"]
    report(source, notes[undefined], notes[np.nonzero(notes)] if source.adjusted else ())


def report_without_notes(source: Source, notes: np.ndarray, undefined: BoolArray) -> None:
    """Warn of the notes of a result with no `note` column, counting the cells that have each."""
    beside_numbers = [found for found in notes[~undefined].tolist() if found]
    counts: Counter[Note] = Counter()
    for note in chain.from_iterable(beside_numbers):
        if not note.kind.warns:  # notes that differ in their figures count as one
            counts[note.without_figure() if note.kind.quote else note] += 1
    totals: Counter[str] = Counter()
    advice: dict[str, list[str]] = defaultdict(list)
    for note, count in counts.items():
        fact, own = _fact_and_advice(note, list(note.about))
        totals[fact] += count
        advice[fact] += filter(None, [own])
    if listed := shortlist(
        f"in {count:,} of them, {_joined(fact, shortlist(advice[fact]))}"
        for fact, count in totals.most_common()
    ):
        source.notices.append(f"some results have notes: {listed}")
    report(source, notes[undefined], beside_numbers if source.adjusted else ())
