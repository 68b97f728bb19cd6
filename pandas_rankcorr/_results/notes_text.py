"""Notes as text, and the call's one warning."""

import re
from ast import literal_eval
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache, partial
from itertools import chain, starmap
from typing import Any

import numpy as np

from .._core.arrays import BoolArray, Values
from .._core.inference.intervals import Results
from .._notes import Kind, Note, Notes
from .._reading.advice import advice_for
from .._reading.request import Request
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


def text(request: Request, notes: Iterable[Note]) -> str:
    """One result's notes as text: first those on the estimate, then those on the whole call."""
    ordered = sorted(notes, key=lambda note: note.kind.warns)
    return "; ".join(starmap(_joined, _worded(request, ordered)))


def _joined(fact: str, advice: str) -> str:
    return f"{fact} [advice: {advice}]" if advice else fact


def _worded(request: Request, notes: Iterable[Note]) -> list[tuple[str, str]]:
    """Each distinct note as (fact, advice). Notes with the same opening phrase are merged."""
    subjects: dict[Note, list[Note]] = {}
    for note in notes:
        subjects.setdefault(Note(note.kind, note.details), []).extend(note.about)
    return list(dict.fromkeys(_fact_and_advice(request, *item) for item in subjects.items()))


def _fact_and_advice(request: Request, note: Note, about: list[Note]) -> tuple[str, str]:
    details = {name: _without_minus_zero(value) for name, value in note.details}
    fact = note.kind.fact.format_map({name: _as_written(item) for name, item in details.items()})
    advice = _advice(request, note.kind, details)
    if about:
        facts, advices = zip(*_worded(request, about), strict=True)
        fact += ": " + "; ".join(facts)
        advice = "; ".join(dict.fromkeys(filter(None, [*advices, advice])))
    return fact, advice


def _advice(request: Request, kind: Kind, details: dict[str, Any]) -> str:
    """A note's advice, with its remedy as the call can take it, and any figure that this gives."""
    is_quoted = "figure" in details
    if remedy := details.get("remedy", kind.remedy):
        if not (advice := advice_for(request, remedy)):
            return kind.otherwise.format_map(details)
        details = details | {"remedy": advice.text()}
        is_quoted &= advice.keeps_estimator
    return (kind.quote if is_quoted else kind.advice).format_map(details)


def _as_written(detail: Any) -> Any:
    """A detail whose names have no escapes. Advice keeps them, since it may be pasted as code."""
    if not isinstance(detail, str) or "\\" not in detail:
        return detail

    def unescaped(name: re.Match[str]) -> str:
        return printable(_ESCAPE.sub(lambda escape: literal_eval(f'"{escape[0]}"'), name[0]))

    return re.sub(_QUOTED, unescaped, detail)


def _without_minus_zero(detail: Any) -> Any:
    return 0.0 if isinstance(detail, float) and round(detail, 2) == 0 else detail


def texts(request: Request, notes: np.ndarray) -> np.ndarray:
    """The text of the `note` column, for an array that holds each result's notes."""
    found, noted = np.full(notes.shape, "", dtype=object), np.nonzero(notes)
    found[noted] = list(map(lru_cache(maxsize=4096)(partial(text, request)), notes[noted]))
    return found


def report(request: Request, undefined: Iterable[Notes], others: Iterable[Notes] = ()) -> None:
    """Warn once: of input problems, of why results are NaN, and of serious notes on `others`."""
    warned = (text(request, [note]) for notes in others for note in notes if note.kind.warns)
    notices = [*request.source.notices, shortlist(warned)]
    if reasons := shortlist(text(request, notes) for notes in dict.fromkeys(undefined)):
        notices.append(f"some results are NaN: {reasons}")
    warn(filter(None, notices))


def lacks_number(of_itself: BoolArray, estimate: Values, std_error: Values) -> BoolArray:
    """Which results lack a standard error, or for a variable with itself, lack an estimate."""
    return np.isnan(np.where(of_itself, estimate, std_error))


def report_results(request: Request, results: Results, undefined: BoolArray) -> None:
    notes = results["notes"]
    report(request, notes[undefined], notes[np.nonzero(notes)] if request.source.adjusted else ())


def report_without_notes(request: Request, notes: np.ndarray, undefined: BoolArray) -> None:
    """Warn of the notes of a result with no `note` column, counting the cells that have each."""
    beside_numbers = [found for found in notes[~undefined].tolist() if found]
    counts: Counter[Note] = Counter()
    for note in chain.from_iterable(beside_numbers):
        if not note.kind.warns:  # notes that differ in their figures count as one
            counts[note.without_figure() if note.kind.quote else note] += 1
    totals: Counter[str] = Counter()
    advice: dict[str, list[str]] = defaultdict(list)
    for note, count in counts.items():
        fact, own = _fact_and_advice(request, note, list(note.about))
        totals[fact] += count
        advice[fact] += filter(None, [own])
    if listed := shortlist(
        f"in {count:,} of them, {_joined(fact, shortlist(advice[fact]))}"
        for fact, count in totals.most_common()
    ):
        request.source.notices.append(f"some results have notes: {listed}")
    report(request, notes[undefined], beside_numbers if request.source.adjusted else ())
