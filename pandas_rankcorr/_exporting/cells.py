"""Turn a frame's values into cells."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._results.figures import UNDEFINED, fixed
from .decimals import FIGURES, floats, is_exact, rounded_to, telling_digits
from .document import MINUS, Cell, Column, printable
from .look import Look

MOST_DECIMALS = 10
"""A column that needs more is written with exponents."""

UNITS = {"days": 86_400, "hours": 3_600, "minutes": 60, "seconds": 1}


def is_numeric(series: pd.Series) -> bool:
    return series.dtype.kind in "iuf"


def number(value: float, digits: int) -> str:
    return fixed(value, digits).replace("inf", "\N{INFINITY}").replace("-", MINUS)


def p_value(value: float, digits: int) -> str:
    smallest = 10.0**-digits
    if digits and value < smallest:
        return f"< {number(smallest, digits)}"
    return number(value, digits)


def numeric_column(header: str, texts: Iterable[str]) -> Column:
    return Column(header, [Cell(text, is_number=text != UNDEFINED) for text in texts], True)


def number_column(header: str, series: pd.Series, digits: int) -> Column:
    return numeric_column(header, (number(value, digits) for value in floats(series)))


def ranges(lows: list[str], highs: list[str], look: Look) -> list[str]:
    form = "{} to {}" if look.for_analyst else "[{}, {}]"
    both = zip(lows, highs, strict=True)
    return [UNDEFINED if low == high == UNDEFINED else form.format(low, high) for low, high in both]


def label(value: Any) -> str:
    if isinstance(value, tuple | list | np.ndarray):
        return ", ".join(label(part) for part in value)
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    return UNDEFINED if pd.isna(value) else printable(value)


def label_column(header: str, values: Iterable[Any], look: Look) -> Column:
    return Column(header, [Cell(relabelled(value, look)) for value in values])


def relabelled(value: Any, look: Look) -> str:
    text = look.relabelled(value)
    return label(value) if text is None else text


def key_column(header: str, series: pd.Series, look: Look) -> Column:
    """Values that name rows, with the caller's text for any of them."""
    column = plain_column(header, series, Look())
    texts = [look.relabelled(value) for value in series] if look.labels else []
    if all(text is None for text in texts):
        return column
    both = zip(column.cells, texts, strict=True)
    return Column(column.header, [Cell(cell.text if text is None else text) for cell, text in both])


def plain_column(header: str, series: pd.Series, look: Look) -> Column:
    """Values on a scale that we do not know: the user's own, or fitted medians."""
    if series.dtype.kind == "m":
        unit = time_unit(series)
        header, series = f"{header} ({unit})", in_unit(series, unit)
    if series.dtype.kind in "iu":
        texts = (label(value).replace("-", MINUS) for value in series.astype(object))
        return numeric_column(header, texts)
    if series.dtype.kind == "f":
        return numeric_column(header, _float_texts(series, look.digits))
    if series.dtype.kind == "M":
        series = _dates(series)
    return Column(header, [Cell(label(_shortened(value))) for value in series])


def _float_texts(series: pd.Series, asked: int | None) -> list[str]:
    """Short numbers in full, and others rounded, though never to a zero that they are not."""
    values = floats(series)
    if is_exact(series):
        digits = rounded_to([series], MOST_DECIMALS)
        if digits is None or np.abs(values[np.isfinite(values)]).max(initial=0) >= 1e15:
            return [_with_exponent(value, 14) for value in values]
        return [number(value, digits) for value in values]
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
    """The longest unit that the typical duration fills."""
    seconds = durations.dt.total_seconds().abs()
    typical = seconds[seconds > 0].median()
    return next((unit for unit, length in UNITS.items() if typical >= length), "seconds")


def in_unit(durations: pd.Series, unit: str) -> pd.Series:
    return durations.dt.total_seconds() / UNITS[unit]


def _shortened(value: Any) -> Any:
    """A number among labels, as the median of one variable is beside that of another."""
    if isinstance(value, float) and math.isfinite(value):
        return _float_texts(pd.Series([value]), None)[0]
    return value


def _dates(series: pd.Series) -> pd.Series:
    """Without fractions of a second, unless they alone tell two times apart."""
    texts = series.astype(str).where(series.notna())
    shorter = texts.astype(object).map(_without_fraction, na_action="ignore")
    return shorter if shorter.nunique() == texts.nunique() else texts


def _without_fraction(time: str) -> str:
    whole, _, rest = time.partition(".")
    return whole + rest.lstrip("0123456789")
