"""Turn a frame's values into cells."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._results.figures import UNDEFINED, fixed
from .document import MINUS, Cell, Column, printable

DIGITS = 2
P_DIGITS = 3

FIGURES = 3
"""Significant ones, for a number whose scale is the user's."""

MOST_ROUNDED = 5
"""Numbers with no more decimals than this are taken to be rounded on purpose."""

MOST_DECIMALS = 10
"""A column that needs more is written as Python writes it."""

UNITS = {"days": 86_400, "hours": 3_600, "minutes": 60, "seconds": 1}


def is_numeric(series: pd.Series) -> bool:
    return series.dtype.kind in "iuf"


def floats(series: pd.Series) -> np.ndarray:
    return series.to_numpy(float, na_value=np.nan)


def rounded_to(columns: Iterable[pd.Series]) -> int | None:
    """The fewest decimals that hold all these numbers, or None if they were not rounded."""
    values = np.concatenate([np.empty(0), *map(floats, columns)])
    values = values[np.isfinite(values)]
    for digits in range(MOST_ROUNDED + 1):
        # The tolerance is that of single precision, in which a file may have kept them.
        if np.allclose(values.round(digits), values, rtol=1e-7, atol=0):
            return digits
    return None


def number(value: float, digits: int) -> str:
    return fixed(value, digits).replace("inf", "\N{INFINITY}").replace("-", MINUS)


def p_value(value: float, digits: int) -> str:
    smallest = 10.0**-digits
    if value < smallest:
        return f"< {number(smallest, digits)}"
    return number(value, digits)


def numeric_column(header: str, texts: Iterable[str]) -> Column:
    return Column(header, [Cell(text, is_number=text != UNDEFINED) for text in texts], True)


def number_column(header: str, series: pd.Series, digits: int) -> Column:
    return numeric_column(header, (number(value, digits) for value in floats(series)))


def range_column(header: str, lows: pd.Series, highs: pd.Series, digits: int) -> Column:
    texts = (
        UNDEFINED
        if math.isnan(low) and math.isnan(high)
        else f"[{number(low, digits)}, {number(high, digits)}]"
        for low, high in zip(floats(lows), floats(highs), strict=True)
    )
    return numeric_column(header, texts)


def label(value: Any) -> str:
    if isinstance(value, tuple | list | np.ndarray):
        return ", ".join(label(part) for part in value)
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    return UNDEFINED if pd.isna(value) else printable(value)


def label_column(header: str, values: Iterable[Any]) -> Column:
    return Column(header, [Cell(label(value)) for value in values])


def plain_column(header: str, series: pd.Series) -> Column:
    """Values on a scale that we do not know: keys, points of a moderator, fitted medians."""
    if series.dtype.kind == "m":
        unit = time_unit(series)
        header, series = f"{header} ({unit})", in_unit(series, unit)
    if series.dtype.kind == "M":
        return label_column(header, _dates(series))
    if series.dtype.kind in "iu":
        texts = (label(value).replace("-", MINUS) for value in series.astype(object))
        return numeric_column(header, texts)
    if series.dtype.kind == "f":
        digits = telling_digits(series)
        if digits <= MOST_DECIMALS:
            return number_column(header, series, digits)
    if series.dtype == object:  # medians of numbers beside medians of categories
        return label_column(header, map(_shortened, series))
    return label_column(header, series)


def telling_digits(series: pd.Series) -> int:
    """Decimals that give a typical value its `FIGURES`, and keep distinct values distinct."""
    values = floats(series)
    values = np.unique(np.append(values[np.isfinite(values)], 0))
    digits = rounded_to([series])
    if digits is None or digits > FIGURES:
        typical = np.median(np.abs(values[values != 0]))
        digits = max(0, FIGURES - 1 - math.floor(math.log10(typical)))
    most = digits + FIGURES  # beyond which a difference is mostly floating-point noise
    while digits < most and len(np.unique(values.round(digits))) < len(values):
        digits += 1
    return digits


def time_unit(durations: pd.Series) -> str:
    """The longest unit that the typical duration fills."""
    seconds = durations.dt.total_seconds().abs()
    typical = seconds[seconds > 0].median()
    return next((unit for unit, length in UNITS.items() if typical >= length), "seconds")


def in_unit(durations: pd.Series, unit: str) -> pd.Series:
    return durations.dt.total_seconds() / UNITS[unit]


def _shortened(value: Any) -> Any:
    if isinstance(value, float) and math.isfinite(value):
        return number(value, telling_digits(pd.Series([value])))
    return value


def _dates(series: pd.Series) -> pd.Series:
    """Without fractions of a second, unless they alone tell two times apart."""
    texts = series.astype(str).where(series.notna())
    shorter = texts.astype(object).map(_without_fraction, na_action="ignore")
    return shorter if shorter.nunique() == texts.nunique() else texts


def _without_fraction(time: str) -> str:
    whole, _, rest = time.partition(".")
    return whole + rest.lstrip("0123456789")
