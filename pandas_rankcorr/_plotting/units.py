"""Gaps in time, in the units that a reader would choose."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

SECONDS_IN = {
    "days": 86400,
    "hours": 3600,
    "minutes": 60,
    "seconds": 1,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
}
INFINITE = "infinite"


def fitting_unit(seconds: float) -> str:
    """The largest of which there is about one or more."""
    return next((name for name, size in SECONDS_IN.items() if seconds >= 0.99 * size), "seconds")


def gap_text(gap: Any) -> str:
    """A number or a duration. A duration without end is NaT."""
    if pd.isna(gap):
        return INFINITE
    if isinstance(gap, pd.Timedelta):
        unit = fitting_unit(abs(gap.total_seconds()))
        count = gap_text(gap.total_seconds() / SECONDS_IN[unit])
        return f"{count} {unit.removesuffix('s') if count.lstrip('-') == '1' else unit}"
    if not isinstance(gap, Real):  # text, in a result that was read back from a file
        return str(gap)
    if np.isinf(float(gap)):
        return INFINITE
    return f"{gap:.0f}" if abs(float(gap)) >= 1000 else f"{gap:.3g}"
