"""What a note must add when it quotes a figure that would have had a note of its own."""

from typing import Any

from ... import _notes as notes
from ..._notes import Notes
from .intervals import IntervalStyle, Results, infer, spans_most
from .sandwich import Summaries


def reservations(source: str, quoted: Any) -> Notes:
    """On one record of `RESULT`. `source` says what gives it."""
    found = [notes.UNINFORMATIVE_FIGURE(source)] if spans_most(quoted) else []
    if any(note.kind == notes.NO_PLATEAU for note in quoted["notes"]):
        found.append(notes.EXTRAPOLATED_FIGURE(source))
    return tuple(found)


def at_the_defaults(summaries: Summaries) -> Results:
    """A quoted figure is judged by the interval that its plain call would show."""
    return infer(summaries, IntervalStyle(), notes.DOMINANT_CLUSTER())
