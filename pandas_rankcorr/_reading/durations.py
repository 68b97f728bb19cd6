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
_CLOCK = re.compile(r"[-+]?(\d+\s*(days?|D),?\s*\+?)?\d+:\d\d:\d\d(\.\d+)?")
_ISO = re.compile(r"-?P(?=.*\d)(\d+W)?(\d+D)?(T(\d+H)?(\d+M)?(\d+(\.\d+)?S)?)?")


def duration_seconds(value: Any) -> float:
    """NaN for whatever is not plainly one duration of a fixed length."""
    if isinstance(value, str):
        value = value.strip()
        if _TERMS.fullmatch(value):
            return _sum_of_terms(value)
        if not (_CLOCK.fullmatch(value) or _ISO.fullmatch(value)):
            return np.nan
    elif isinstance(value, np.timedelta64):
        if np.datetime_data(value.dtype)[0] == "generic":
            return np.nan
    elif not isinstance(value, dt.timedelta):
        return np.nan
    try:
        duration = pd.Timedelta(value)
    except (ValueError, OverflowError):  # months and years, say
        return np.nan
    return np.nan if pd.isna(duration) else seconds(duration)


def _sum_of_terms(text: str) -> float:
    terms = _TERM.findall(text)
    sizes = [np.nan if unit in _MONTHS else SECONDS.get(unit.lower(), np.nan) for _, unit in terms]
    if len(set(sizes)) < len(sizes):  # "2h, 4h" is a list
        return np.nan
    total = sum(float(number) * size for (number, _), size in zip(terms, sizes, strict=True))
    return round(-total if text.startswith("-") else total, 9)
