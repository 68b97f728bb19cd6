"""Durations as callers write them. Text is read strictly: pandas takes "2-4h" for -24 hours."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from .values import seconds

_UNITS = {
    "w week weeks": 604800.0,
    "d day days": 86400.0,
    "h hr hrs hour hours": 3600.0,
    "m t min mins minute minutes": 60.0,
    "s sec secs second seconds": 1.0,
    "ms l milli millis millisecond milliseconds": 1e-3,
    "us \N{MICRO SIGN}s u micro micros microsecond microseconds": 1e-6,
    "ns n nano nanos nanosecond nanoseconds": 1e-9,
}
SECONDS = {name: size for names, size in _UNITS.items() for name in names.split()}
_MONTHS = ("M", "MS")
"""Frequencies of pandas, which in lower case would be minutes and milliseconds."""

_TERM = re.compile(r"(\d+(?:\.\d*)?|\.\d+)\s*([^\W\d_]+)")
_TERMS = re.compile(rf"[-+]?\s*{_TERM.pattern}(,?\s*{_TERM.pattern})*")
_CLOCK = re.compile(
    r"(?P<sign>[-+]?)((?P<d>\d+)\s*(days?|d),?\s*\+?)?"
    r"(?P<h>\d+):(?P<m>\d\d):(?P<s>\d\d(\.\d+)?)",
    re.IGNORECASE,
)
_ISO = re.compile(
    r"(?P<sign>-?)P(?=.*\d)((?P<w>\d+)W)?((?P<d>\d+)D)?"
    r"(T((?P<h>\d+)H)?((?P<m>\d+)M)?((?P<s>\d+(\.\d+)?)S)?)?"
)


def duration_seconds(value: Any) -> float:
    """NaN for whatever is not plainly one duration of a fixed length."""
    if isinstance(value, str):
        value = value.strip()
        if _TERMS.fullmatch(value):
            return _sum_of_terms(value)
        fields = _CLOCK.fullmatch(value) or _ISO.fullmatch(value)
        return _sum_of_fields(fields) if fields else np.nan
    if isinstance(value, np.timedelta64):
        if np.datetime_data(value.dtype)[0] == "generic":
            return np.nan
    elif not isinstance(value, dt.timedelta):
        return np.nan
    try:
        duration = pd.Timedelta(value)
    except (ValueError, OverflowError):  # months and years, say
        return np.nan
    return np.nan if pd.isna(duration) else seconds(duration)


def _sum_of_fields(found: re.Match[str]) -> float:
    """Not by pandas, which misreads "PT120M"."""
    fields = found.groupdict()
    sizes = {unit: float(fields.get(unit) or 0) * SECONDS[unit] for unit in "wdhms"}
    total = sum(sizes.values())
    if fields["sign"] != "-":
        return round(total, 9)
    # As Python and pandas print them, "-1 day, 23:00:00" and "-1 days +23:00:00" are -1 hour.
    days_alone = found.re is _CLOCK and fields["d"]
    return round(total - 2 * sizes["d"] if days_alone else -total, 9)


def _sum_of_terms(text: str) -> float:
    terms = _TERM.findall(text)
    sizes = [np.nan if unit in _MONTHS else SECONDS.get(unit.lower(), np.nan) for _, unit in terms]
    if len(set(sizes)) < len(sizes):  # "2h, 4h" is a list
        return np.nan
    total = sum(float(number) * size for (number, _), size in zip(terms, sizes, strict=True))
    return round(-total if text.startswith("-") else total, 9)
