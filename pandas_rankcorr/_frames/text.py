"""Recognise numbers and dates that were read as text, and say how to repair them."""

import re
from typing import Any

import pandas as pd

from .labels import show

SAMPLED_VALUES = 2000

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf", re.IGNORECASE)
_DECORATED_NUMBER = re.compile(r"[<>≤≥=~$€£(\s]*[-+\u2212]?[\d.,' \xa0\u202f]*\d[\s%$€£)*]*")
_DATE = re.compile(
    r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[- ][a-z]{3,9}[- ]\d{2,4}"
    r"|[a-z]{3,9} \d{1,2},? \d{4})([ T].*)?",
    re.IGNORECASE,
)
_REMEDIES = (
    (_DATE, "parse the dates with pd.to_datetime and an explicit format="),
    (
        re.compile(r"[<>≤≥].*"),
        "replace values past a detection limit by one number past that limit, since only order "
        "matters, then use pd.to_numeric; making them missing would bias the result",
    ),
    (
        re.compile(r"[-+]?[\d.,' \xa0\u202f]*\d[,' \xa0\u202f]\d[\d.,]*"),
        'read the file with decimal="," or thousands=, whichever the separator is',
    ),
)


def looks_like(series: pd.Series) -> str | None:
    """What most of a text column's values are: "numbers", "dates", or None for neither."""
    texts = _sample(series)
    dates = sum(bool(_DATE.fullmatch(text)) for text in texts)
    if dates > len(texts) / 2:
        return "dates"
    numbers = sum(bool(_NUMBER.fullmatch(t) or _DECORATED_NUMBER.fullmatch(t)) for t in texts)
    return "numbers" if numbers > len(texts) / 2 else None


def is_integer_labels(series: pd.Series) -> bool:
    """Whether every value is a run of digits, as in an identifier."""
    return all(str(value).isdigit() for value in series.dropna().unique())


def diagnosis(series: pd.Series) -> str:
    """A value that is not a number, and the remedy."""
    values: list[Any] = series.dropna().tolist()
    distinct = {str(value).strip(): value for value in values}
    odd = [value for text, value in distinct.items() if not _NUMBER.fullmatch(text)]
    order = "declare an order with pd.Categorical(..., categories=[...], ordered=True)"
    if not odd:
        example = next((value for value in values if isinstance(value, str)), values[0])
        return f"holds {show(example)}: convert it with pd.to_numeric, or {order}"
    for pattern, remedy in _REMEDIES:
        for value in odd[:SAMPLED_VALUES]:
            if pattern.fullmatch(str(value).strip()):
                return f"holds {show(value)}, which is not a number: {remedy}"
    remedy = "if it means missing, read the file with na_values=; else repair it and use "
    remedy = f"{remedy}pd.to_numeric" if looks_like(series) else order
    return f"holds {show(odd[0])}, which is not a number: {remedy}"


def _sample(series: pd.Series) -> list[str]:
    present = series.dropna()
    spaced = present.iloc[:: max(1, len(present) // SAMPLED_VALUES)]
    return [text for value in spaced if (text := str(value).strip())]
