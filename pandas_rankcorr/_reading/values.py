"""Turn a column of any orderable dtype into an array with exactly the same order."""

import datetime as dt
import re
from collections.abc import Hashable
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import BoolArray, NumberArray
from .labels import show
from .text import diagnosis

_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")


class Ordered(NamedTuple):
    values: NumberArray
    """Arbitrary where missing."""
    numbers: NumberArray | None
    """With the data's own spacing; None for categories."""
    missing: BoolArray


def ordered(series: pd.Series, label: Hashable, other_remedy: str = "") -> Ordered:
    found = try_ordered(series)
    if found is None:
        kind = "an unordered Categorical" if is_categorical(series) else "not orderable"
        raise TypeError(f"column {show(label)} is {kind}. It {diagnosis(series)}{other_remedy}")
    return found


def is_categorical(series: pd.Series) -> bool:
    return isinstance(series.dtype, pd.CategoricalDtype)


def try_ordered(series: pd.Series) -> Ordered | None:
    series = plain(series)
    dtype = series.dtype
    missing = np.asarray(series.array.isna())
    values: NumberArray
    if missing.all():
        values = np.zeros(len(series))
    elif isinstance(dtype, pd.CategoricalDtype):
        return Ordered(series.cat.codes.to_numpy(), None, missing) if dtype.ordered else None
    elif dtype.kind in "mM" or isinstance(dtype, pd.PeriodDtype):
        values = pd.Index(series).asi8
    elif dtype.kind in "biu":
        exact = np.dtype(np.uint64 if dtype.kind == "u" else np.int64)
        zero = False if dtype.kind == "b" else 0
        values = (series.fillna(zero) if missing.any() else series).to_numpy(dtype=exact)
    elif dtype.kind == "f":
        native = isinstance(dtype, np.dtype)
        values = series.to_numpy() if native else series.to_numpy(dtype=float, na_value=np.nan)
        missing = np.isnan(values)  # nullable floats can hold NaN as well as NA
    elif pd.api.types.is_object_dtype(dtype):
        return _ordered_objects(series.to_numpy(), missing)
    else:
        return None
    return Ordered(values, values, missing)


def plain(series: pd.Series) -> pd.Series:
    """Sparse columns, and Arrow ones other than numbers, in their NumPy-backed form."""
    if isinstance(series.dtype, pd.SparseDtype):
        return pd.Series(np.asarray(series))
    if isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind not in "biuf":
        return series.array.__arrow_array__().to_pandas()
    return series


def seconds(duration: pd.Timedelta) -> float:
    """A duration in seconds, computed without nanoseconds, which hold only 292 years."""
    return float(duration.to_timedelta64() / np.timedelta64(1, "s"))


def calendar_days(values: pd.Series | np.ndarray) -> np.ndarray:
    """The local days of dates, periods or ISO text, none missing; empty for any other values."""
    if isinstance(values.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(values).asfreq("D", "S").asi8.astype("datetime64[D]")
    if values.dtype.kind == "M":
        return pd.DatetimeIndex(values).tz_localize(None).to_numpy().astype("datetime64[D]")
    if values.dtype.kind == "O" and all(_ISO_DAY.match(str(value)) for value in values):
        with suppress(ValueError):  # an id such as 1234-56-78
            return np.array([str(value)[:10] for value in values], dtype="datetime64[D]")
    return np.array([], dtype="datetime64[D]")


def _ordered_objects(objects: np.ndarray, missing: BoolArray) -> Ordered | None:
    """Order a column of Python objects of one kind, such as numbers or dates; else return None.

    It uses Python's own comparisons, which are exact across int, float, Decimal and Fraction.
    """
    present = objects[~missing]
    kinds = {_kind(cls) for cls in set(map(type, present))}
    if len(kinds) > 1 or None in kinds:
        return None
    (convert,) = kinds
    assert convert is not None
    try:
        exact = np.array([convert(value) for value in present], dtype=object)
        codes, distinct = pd.factorize(exact, sort=True)
        spacing = np.array([_position(value, distinct[0]) for value in distinct])
    except (TypeError, ValueError):  # dates with and without a time zone, say
        return None
    values, numbers = np.zeros(len(objects), dtype=np.intp), np.zeros(len(objects))
    values[~missing], numbers[~missing] = codes, spacing[codes]
    return Ordered(values, numbers, missing)


def _kind(cls: type) -> Any:
    """The converter that makes values of this class comparable with others of their kind."""
    if issubclass(cls, dt.timedelta | np.timedelta64):
        return pd.Timedelta
    if issubclass(cls, Real | Decimal | np.bool_):
        return _python_number
    if issubclass(cls, dt.date | np.datetime64):
        return pd.Timestamp
    if issubclass(cls, dt.time):
        return _time_of_day
    return pd.Period if issubclass(cls, pd.Period) else None


def _python_number(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _time_of_day(value: dt.time) -> pd.Timestamp:
    return pd.Timestamp(dt.datetime.combine(dt.date(2000, 1, 1), value))


def _position(value: Any, first: Any) -> float:
    if isinstance(value, pd.Period):
        return float((value - first).n)
    if isinstance(value, pd.Timestamp | pd.Timedelta):
        return seconds(value - first)
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf
