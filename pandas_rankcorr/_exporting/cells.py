"""Turn a frame's values into cells."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import IntArray
from .._results.decimals import FIGURES, floats, is_exact, rounded_to, telling_digits
from .._results.figures import UNDEFINED, fixed, limit, printable, typeset
from .._results.view import FramePart, View
from .document import MINUS, Cell, PrintedColumn

MOST_DECIMALS = 10
"""A column that needs more is written with exponents."""

UNITS = {"days": 86_400, "hours": 3_600, "minutes": 60, "seconds": 1}


def is_numeric(series: pd.Series) -> bool:
    return series.dtype.kind in "iuf"


def number(value: float, digits: int) -> str:
    return typeset(fixed(value, digits))


def confidence_limit(value: float, digits: int) -> str:
    return typeset(limit(value, digits))


def p_value(value: float, digits: int) -> str:
    smallest = 10.0**-digits
    if digits and value < smallest:
        return f"< {number(smallest, digits)}"
    return number(value, digits)


def numeric_column(header: str, texts: Iterable[str]) -> PrintedColumn:
    return PrintedColumn(header, [Cell(text, is_number=text != UNDEFINED) for text in texts], True)


def numbers(series: pd.Series, digits: int) -> list[str]:
    return [number(value, digits) for value in floats(series)]


def ranges(lows: list[str], highs: list[str], form: str = "[{}, {}]") -> list[str]:
    both = zip(lows, highs, strict=True)
    return [UNDEFINED if low == high == UNDEFINED else form.format(low, high) for low, high in both]


def label(value: Any) -> str:
    if isinstance(value, tuple | list | np.ndarray):
        return ", ".join(label(part) for part in value)
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    return UNDEFINED if pd.isna(value) else printable(value)


def header_of(view: View, part: FramePart) -> str:
    """The header of a column or index level: its text in `labels=`, or else its own name."""
    return "" if part.label is None else view.names.get(part.label) or label(part.label)


def label_column(header: str, view: View, part: FramePart, rows: IntArray) -> PrintedColumn:
    """These rows of a column of names, which stay text even if they are numbers."""
    texts = (view.label_of(part, value) or label(value) for value in part.values.iloc[rows])
    return PrintedColumn(header, list(map(Cell, texts)))


def key_column(header: str, view: View, part: FramePart, rows: IntArray) -> PrintedColumn:
    """These rows of a grouping or other data column. Numbers stay numbers unless relabelled."""
    values = part.values.iloc[rows]
    column, texts = plain_column(header, values), list(map(view.names.get, values))
    if not any(texts):
        return column
    both = zip(column.cells, texts, strict=True)
    return PrintedColumn(column.header, [Cell(text or cell.text) for cell, text in both])


def plain_column(header: str, series: pd.Series, digits: int | None = None) -> PrintedColumn:
    """A printed column of values in unknown units, such as fitted medians or an added column."""
    if series.dtype.kind == "m":
        unit = time_unit(series)
        header, series = f"{header} ({unit})", in_unit(series, unit)
    if series.dtype.kind in "iu":
        texts = (label(value).replace("-", MINUS) for value in series.astype(object))
        return numeric_column(header, texts)
    if series.dtype.kind == "f":
        return numeric_column(header, _float_texts(series, digits))
    if series.dtype.kind == "M":
        series = _dates(series)
    return PrintedColumn(header, [Cell(label(_shortened(value))) for value in series])


def _float_texts(series: pd.Series, asked: int | None) -> list[str]:
    """Floats as text: in full if all are short, else to `asked` decimals but never to a false 0."""
    values = floats(series)
    if is_exact(series):
        digits = rounded_to([series], MOST_DECIMALS)
        if digits is None or np.abs(values[np.isfinite(values)]).max(initial=0) >= 1e15:
            return [_with_exponent(value, 14) for value in values]
        return numbers(series, digits)
    digits = telling_digits(series) if asked is None else asked
    return [
        _with_exponent(value, FIGURES)
        if value and (round(value, digits) == 0 or (asked is None and digits > MOST_DECIMALS))
        else number(value, digits)
        for value in values.tolist()
    ]


def _with_exponent(value: float, figures: int) -> str:
    return f"{value:.{figures}g}".replace("-", MINUS) if math.isfinite(value) else number(value, 0)


def time_unit(durations: pd.Series) -> str:
    """The longest of days, hours, minutes and seconds that the median non-zero duration reaches."""
    seconds = durations.dt.total_seconds().abs()
    typical = seconds[seconds > 0].median()
    return next((unit for unit, length in UNITS.items() if typical >= length), "seconds")


def in_unit(durations: pd.Series, unit: str) -> pd.Series:
    return durations.dt.total_seconds() / UNITS[unit]


def _shortened(value: Any) -> Any:
    """A value of a column of mixed types, with a float cut to the digits worth printing."""
    if isinstance(value, float) and math.isfinite(value):
        return _float_texts(pd.Series([value]), None)[0]
    return value


def _dates(series: pd.Series) -> pd.Series:
    """Dates as text, without fractions of a second unless those alone tell two times apart."""
    texts = series.astype(str).where(series.notna())
    shorter = texts.astype(object).map(_without_fraction, na_action="ignore")
    return shorter if shorter.nunique() == texts.nunique() else texts


def _without_fraction(time: str) -> str:
    whole, _, rest = time.partition(".")
    return whole + rest.lstrip("0123456789")
