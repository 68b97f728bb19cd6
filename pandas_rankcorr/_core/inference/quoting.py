"""Whether a note may quote the figure of another estimate."""

import math
from typing import Any

from ... import _notes as notes
from .intervals import IntervalStyle, Results, infer, spans_most
from .sandwich import Summaries


def is_quotable(result: Any) -> bool:
    """Whether a warning may cite this estimate: it is not NaN, an extrapolation or too imprecise.

    Too imprecise means an interval wider than `intervals.UNINFORMATIVE`.
    """
    is_extrapolated = any(note.kind == notes.NO_PLATEAU for note in result["notes"])
    return not (math.isnan(result["estimate"]) or spans_most(result) or is_extrapolated)


def at_the_defaults(summaries: Summaries) -> Results:
    """Results with the default 95% intervals, by which an estimate is judged fit to quote."""
    return infer(summaries, IntervalStyle(), notes.DOMINANT_CLUSTER())
