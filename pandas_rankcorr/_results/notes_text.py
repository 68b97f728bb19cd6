"""Notes as text, and the call's one warning."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from .._core.arrays import BoolArray, Values
from .._core.inference.intervals import Results
from .._notes import RESERVATIONS, Note, Notes
from .._reading.source import Source
from .._warning import shortlist, warn

_QUOTED = r"'(?:[^'\\]|\\.)*'" + r'|"(?:[^"\\]|\\.)*"'
_ADVICE = re.compile(rf""" \[advice: (?:{_QUOTED}|[^\]['"])*\](?:; )?""")
"""A label in the advice is in quotes, and may hold brackets of its own."""


def facts_in(note: str) -> list[str]:
    """The footnotes for one cell of `note`: its text, cut wherever advice stood.

    Nothing else is parsed, so a user's own text and an earlier release's stay as they are.
    """
    return [fact.strip() for fact in _ADVICE.split(note) if fact.strip()]


def text(notes: Iterable[Note]) -> str:
    """What concerns the estimate comes before what concerns the whole call."""
    ordered = sorted(notes, key=lambda note: note.kind.warns)
    return "; ".join(dict.fromkeys(map(_worded, ordered)))


def _worded(note: Note) -> str:
    """A fact may itself be some notes. A figure that rounds to zero has no minus."""
    return note.kind.wording.format(*(_fact(fact, note.kind.wording) for fact in note.facts))


def _fact(fact: Any, wording: str) -> Any:
    if isinstance(fact, tuple):
        return text(fact)
    return round(fact, 2) + 0 if isinstance(fact, float) and "{:.2f}" in wording else fact


def texts(notes: np.ndarray) -> np.ndarray:
    """`text`, for an array of any shape."""
    found, noted = np.full(notes.shape, "", dtype=object), np.nonzero(notes)
    found[noted] = list(map(lru_cache(maxsize=4096)(text), notes[noted]))
    return found


def report(source: Source, undefined: Iterable[Notes], others: Iterable[Notes] = ()) -> None:
    """Warn of the input, of why results are `undefined`, and of those `others` that warn."""
    warned = (text([note]) for notes in others for note in notes if note.kind.warns)
    notices = [*source.notices, shortlist(warned)]
    if reasons := shortlist(map(text, dict.fromkeys(undefined))):
        notices.append(f"some results are NaN: {reasons}")
    warn(filter(None, notices))


def lacks_number(of_itself: BoolArray, estimate: Values, std_error: Values) -> BoolArray:
    """Nobody is surprised that a variable's correlation with itself has no error."""
    return np.isnan(np.where(of_itself, estimate, std_error))


def report_results(source: Source, results: Results, undefined: BoolArray) -> None:
    notes = results["notes"]
    report(source, notes[undefined], notes[np.nonzero(notes)] if source.adjusted else ())


def report_without_notes(
    source: Source, notes: np.ndarray, undefined: BoolArray, total: int
) -> None:
    """For a result with no `note` column, the warning says all that they would.

    `total` is the number of cells at one level, of which some kinds of note give a count.
    """
    beside_numbers = [found for found in notes[~undefined].tolist() if found]
    counts = Counter(
        summary for found in beside_numbers for summary in {note.kind.in_matrix for note in found}
    )
    source.notices += [key.format(counts[key], total) for key in sorted(counts) if key]
    rest = (
        note
        for found in beside_numbers
        for note in found
        if not note.kind.in_matrix and note.kind not in RESERVATIONS
    )
    if listed := shortlist(text([note]) for note in dict.fromkeys(rest) if not note.kind.warns):
        source.notices.append(f"some results have notes: {listed}")
    report(source, notes[undefined], beside_numbers if source.adjusted else ())
