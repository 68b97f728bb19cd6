"""Clock times that cross midnight, so that 00:30 ranks below 23:30 although it is later."""

import datetime as dt
import re
from collections.abc import Iterator
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._core.arrays import NumberArray

NIGHT_HOURS = 3
"""The hours on each side of midnight whose rows are compared with those of the quietest hours."""
DAY_LENGTHS = (24, 1440, 2400, 86400)
"""The length of a day, if its times are written in hours, in minutes, as hhmm, or in seconds."""

_CLOCK_NAME = re.compile(r"bed|sleep|onset|clock|time|hour(?!s)", re.IGNORECASE)


class Clock(NamedTuple):
    """A column read as times of day."""

    hours: NumberArray
    """Each row's hours since midnight."""
    remedy: str
    """Code that counts the times from the hour in its field `start`."""
    is_certain: bool = False
    """Whether the values can only be times of day, and not durations or scores."""


def in_clock_times(name: str, present: pd.Series) -> Iterator[str]:
    """A notice if times of day lie on both sides of midnight, and the day has a far quieter part.

    The six hours around midnight must hold at least 10 rows more than three times those of the
    quietest six. Values that could be durations or scores must be heaped on each side by itself.
    """
    clock = _as_clock(name, present)
    if clock is None:
        return
    counts = np.bincount(clock.hours.astype(np.intp), minlength=24)
    # The rows within `NIGHT_HOURS` of each full hour.
    around = np.sum([np.roll(counts, shift + 1) for shift in range(-NIGHT_HOURS, NIGHT_HOURS)], 0)
    start = min(range(24), key=lambda hour: (around[hour], abs(hour - 12)))
    fewer_side = min(counts[-NIGHT_HOURS:].sum(), counts[:NIGHT_HOURS].sum())
    least = 1 if clock.is_certain else around[start] + 3
    if fewer_side >= least and around[0] >= 3 * around[start] + 10:
        yield (
            f"{name} looks like clock times that cross midnight, so 00:30 ranks below 23:30; if "
            f"it is later, count the times from {start}:00 with {clock.remedy.format(start=start)}"
        )


def _as_clock(name: str, present: pd.Series) -> Clock | None:
    """Read times of day, durations under a day, or timestamps that all have one date.

    Plain numbers count only if the column's name suggests a time.
    """
    first = present.iloc[0]
    if isinstance(first, Real) and not isinstance(first, np.timedelta64):
        return _numbers_as_clock(present) if _CLOCK_NAME.search(name) else None
    shift = "pd.Timedelta(hours={start})"
    if isinstance(first, dt.time):
        hours = np.array([time.hour for time in present], dtype=float)
        since_midnight = 'pd.to_timedelta(column.astype("string"))'
        return Clock(hours, f"({since_midnight} - {shift}) % pd.Timedelta(days=1)", is_certain=True)
    if present.dtype.kind == "M" and present.min().date() == present.max().date():
        hours = present.dt.hour.to_numpy(dtype=float)
        return Clock(hours, f"(column - {shift}).dt.time", is_certain=True)
    if isinstance(first, dt.timedelta | np.timedelta64):
        hours = (pd.to_timedelta(present) / np.timedelta64(1, "h")).to_numpy(dtype=float)
        if hours.min() >= 0 and hours.max() < 24:
            return Clock(hours, f"(column - {shift}) % pd.Timedelta(days=1)")
    return None


def _numbers_as_clock(present: pd.Series) -> Clock | None:
    highest = present.max()
    day = next((length for length in DAY_LENGTHS if highest < length), None)
    if day is None or present.min() < 0:
        return None
    per_hour = day // 24
    shift = "{start}" if per_hour == 1 else f"{per_hour} * {{start}}"
    return Clock(present.to_numpy(dtype=float) // per_hour, f"(column - {shift}) % {day}")
