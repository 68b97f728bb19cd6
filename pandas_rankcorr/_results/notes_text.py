"""Notes as text, and the call's one warning."""

import re
from ast import literal_eval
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
from .figures import printable

_QUOTED = r"'(?:[^'\\]|\\.)*'" + r'|"(?:[^"\\]|\\.)*"'
_ESCAPE = re.compile(r"\\(x[0-9a-f]{2}|u[0-9a-f]{4}|U00(0[0-9a-f]|10)[0-9a-f]{4}|[\\'nrt])")
_NAME = r"""(?<!\w)(?:'(?:[^']|\b'\b)*'|"[^"]*")(?!\w)"""
_ADVICE = re.compile(rf"""{_NAME}|( \[advice: (?:{_QUOTED}|[^\]['"])*\](?:; )?)""")
"""A name is in quotes, and may hold brackets of its own, so names are passed over."""


def facts_in(note: str) -> list[str]:
    """The footnotes for one cell of the `note` column: its text, cut at each "[advice: ...]".

    Nothing else is parsed, so a user's own text stays as it is.
    """
    cuts = [end for found in _ADVICE.finditer(note) if found[1] for end in found.span()]
    ends = iter([0, *cuts, len(note)])
    return [fact for start in ends if (fact := note[start : next(ends)].strip())]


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
    fact = note.kind.fact.format_map({name: _as_written(item) for name, item in details.items()})
    advice = (note.kind.quote if "figure" in details else note.kind.advice).format_map(details)
    if about:
        facts, advices = zip(*_worded(about), strict=True)
        fact += ": " + "; ".join(facts)
        advice = "; ".join(dict.fromkeys(filter(None, [*advices, advice])))
    return fact, advice


def _as_written(detail: Any) -> Any:
    """A detail whose names have no escapes. Advice keeps them, since it may be pasted as code."""
    if not isinstance(detail, str) or "\\" not in detail:
        return detail

    def unescaped(name: re.Match[str]) -> str:
        return printable(_ESCAPE.sub(lambda escape: literal_eval(f'"{escape[0]}"'), name[0]))

    return re.sub(_QUOTED, unescaped, detail)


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
