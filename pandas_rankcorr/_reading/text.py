"""Recognise numbers, dates and times that were read as text, and say how to repair them."""

import datetime as dt
import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .labels import as_text, show

SAMPLED_VALUES = 2000
DECLARE_ORDER = "declare an order with pd.Categorical(..., categories=[...], ordered=True)"
TEMPORAL = (dt.date, dt.time, dt.timedelta, np.datetime64, np.timedelta64, pd.Period)

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf", re.IGNORECASE)
_DECORATED_NUMBER = re.compile(r"[<>≤≥=~$€£(\s]*[-+\u2212]?[\d.,' \xa0\u202f]*\d[-\s%$€£)*]*")
_DATE = re.compile(
    r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[- ][a-z]{3,9}[- ]\d{2,4}"
    r"|\d{1,2}(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\d{2,4}"
    r"|[a-z]{3,9} \d{1,2},? \d{4})([ T:].*)?",
    re.IGNORECASE,
)
_TIME = re.compile(r"\d{1,3}:\d\d(:\d\d(\.\d+)?)?\s*([ap]\.?m\.?)?", re.IGNORECASE)
_PAST_LIMIT = re.compile(
    r"[<>≤≥].*|[ab]l?(oq|od|q)|[ab](ql|dl)|[lu]?lo[dq]|n\.?d\.?|tnd|trace|tntc|(below|above) .*"
    r"|(not|non|un)[- ]?(detect|quantif)\w*",
    re.IGNORECASE,
)
"""A value past a limit of detection or quantification, such as "<0.1", "BLQ" or "ND"."""
_KINDS = {
    "timestamps": (re.compile(rf"(?=.*:){_DATE.pattern}", re.IGNORECASE),),
    "dates": (_DATE,),
    "times": (_TIME,),
    "numbers": (_NUMBER, _DECORATED_NUMBER),
}
_REMEDIES = (
    (_TIME, "parse the times with pd.to_timedelta, or pd.to_datetime and an explicit format="),
    (re.compile(r"[\d.,]+-"), "move the minus sign to the front, then use pd.to_numeric"),
    (_DATE, "parse the dates with pd.to_datetime and an explicit format="),
    (
        _PAST_LIMIT,
        "replace values past a detection limit by one number past that limit, since only order "
        "matters, then use pd.to_numeric; making them missing would bias the result, unless they "
        "were never measured",
    ),
    (
        re.compile(r"[-+]?[\d.,' \xa0\u202f]*\d[,' \xa0\u202f]\d[\d.,]*"),
        'read the file with decimal="," or thousands=, whichever the separator is',
    ),
)
_TYPOGRAPHY = str.maketrans("\u2019\u2010\u2013\u2212", "'---", "\u200b\u2060\ufeff\xad")


def folded(label: Any) -> str:
    """A label without the differences that a reader would not notice."""
    if not isinstance(label, str):
        whole = isinstance(label, float | np.floating) and label.is_integer()
        label = str(int(label)) if whole else as_text(label).removesuffix(" 00:00:00")
    if not label.isascii():
        label = unicodedata.normalize("NFKC", label).translate(_TYPOGRAPHY)
    if label.isalnum():
        return label.casefold()
    text = " ".join(label.casefold().split())
    return text.rstrip(". \u3002") or text


def holds_intervals(series: pd.Series) -> bool:
    present = series.dropna()
    return len(present) > 0 and isinstance(present.iloc[0], pd.Interval)


def holds_complex(series: pd.Series) -> bool:
    if series.dtype != object:
        return series.dtype.kind == "c"
    return any(isinstance(value, complex | np.complexfloating) for value in _spaced(series))


def looks_like(series: pd.Series) -> str | None:
    """What most of a text column's rows or distinct values are: one of `_KINDS`, or None."""
    counts = Counter(_sample(series))
    for kind, patterns in _KINDS.items():
        rows = [n for text, n in counts.items() if any(p.fullmatch(text) for p in patterns)]
        if 2 * sum(rows) > counts.total() or 2 * len(rows) > len(counts):
            return kind
    return None


def diagnosis(series: pd.Series, *, rank: bool = True) -> str:
    """Why a column has no order, with an example and the remedy, worded to follow "It ".

    Declaring an order is offered as a remedy only if the call will `rank` the column.
    """
    values: list[Any] = series.dropna().tolist()
    if holds_intervals(series):
        remedy = ".astype(pd.CategoricalDtype(ordered=True))"
        return f"holds intervals such as {values[0]}: if they do not overlap, use {remedy}"
    if holds_complex(series):
        return "holds complex numbers: take their real part with np.real, or their size with np.abs"
    if mixture := _mixed_times(values):
        return mixture
    distinct = {as_text(value): value for value in values}
    odd = [value for text, value in distinct.items() if not _NUMBER.fullmatch(text)]
    if not odd:
        example = next((value for value in values if isinstance(value, str)), values[0])
        remedy = "convert it with pd.to_numeric" + (f", or {DECLARE_ORDER}" if rank else "")
        return f"holds {show(example)}: {remedy}"
    kind = looks_like(series)
    for pattern, remedy in _REMEDIES:
        if pattern is _PAST_LIMIT and len(odd) == len(distinct) and not kind:
            continue  # among words alone, "ND" may be a state
        for value in odd[:SAMPLED_VALUES]:
            if pattern.fullmatch(as_text(value)):
                stray = _stray(odd) if pattern in (_DATE, _TIME) else ""
                return f"holds {show(value)}, which is not a number: {remedy}{stray}"
    remedy = "if it means missing, read the file with na_values=; else repair it and use "
    remedy = f"{remedy}pd.to_numeric" if kind else DECLARE_ORDER
    return f"holds {show(odd[0])}, which is not a number: {remedy}"


def _stray(texts: list[Any]) -> str:
    """A word among dates or times, which would stop them being parsed."""
    for value in texts:
        if not any(map(str.isdigit, as_text(value))):
            return f"; first make {show(value)} missing"
    return ""


def _mixed_times(values: list[Any]) -> str:
    """What keeps true dates or durations from being compared, if the values include any."""
    times = [value for value in values if isinstance(value, TEMPORAL)]
    if not times:
        return ""
    if len(times) < len(values):
        others = [value for value in values if not isinstance(value, TEMPORAL)]
        odd = next((value for value in others if not _DATE.fullmatch(as_text(value))), others[0])
        return (
            f"holds {show(odd)} among times such as {times[0]}: make it missing or repair it, "
            "then use pd.to_datetime, or pd.to_timedelta for durations"
        )
    zoned = {getattr(value, "tzinfo", None) is not None: value for value in times}
    if len(zoned) > 1:
        return (
            f"holds times with a zone ({zoned[True]}) and without ({zoned[False]}): give the "
            "latter their zone with .dt.tz_localize, then use pd.to_datetime(..., utc=True)"
        )
    kinds = list({(type(value), getattr(value, "freqstr", "")): value for value in times}.values())
    if len(kinds) > 1:
        return f"holds both {kinds[0]!r} and {kinds[-1]!r}: convert them all to one kind of time"
    return f"holds times such as {times[0]}: use pd.to_datetime, or pd.to_timedelta for durations"


def _spaced(series: pd.Series) -> pd.Series:
    """About `SAMPLED_VALUES` of the values that are not missing, evenly spaced."""
    present = series.dropna()
    return present.iloc[:: max(1, len(present) // SAMPLED_VALUES)]


def _sample(series: pd.Series) -> list[str]:
    return [text for value in _spaced(series) if (text := as_text(value))]
