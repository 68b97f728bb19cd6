"""Whether a note may quote the figure of another estimate."""

import math
from typing import Any

from ... import _notes as notes
from .intervals import IntervalStyle, Results, infer, spans_most
from .sandwich import Summaries


def is_quotable(result: Any) -> bool:
    """Whether one record of `RESULT` is a number, and neither uninformative nor extrapolated."""
    is_extrapolated = any(note.kind == notes.NO_PLATEAU for note in result["notes"])
    return not (math.isnan(result["estimate"]) or spans_most(result) or is_extrapolated)


def at_the_defaults(summaries: Summaries) -> Results:
    """The intervals that a plain call would show, by which a quoted figure is judged."""
    return infer(summaries, IntervalStyle(), notes.DOMINANT_CLUSTER())
