"""A column of times, or of another moderator, as numbers; and lags and points in its units.

Each kind of time has a reader, which also takes the caller's values in and gives results back.
"""

import datetime as dt
import re
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._core.arrays import BoolArray, FloatArray, NumberArray
from .durations import SECONDS, duration_seconds
from .keys import Key
from .labels import lookup, show
from .suspicions.columns import in_values
from .suspicions.order import in_steps
from .values import Ordered, is_categorical, ordered, plain, seconds

NANOSECOND_RANGE = 9e9
"""The seconds that 64 bits of nanoseconds can hold."""
AS_OCCASION = "; or to remove the effects of visits, pass it as occasion=, which needs no order"


def read_times(frame: pd.DataFrame, label: Any, role: str, notices: list[str]) -> "Times":
    """Read a column with the reader for its kind of values. `role` is "time" or "on"."""
    if pd.api.types.is_list_like(label) and not isinstance(label, tuple):
        raise TypeError(
            "time and on take one column label; add computed values with df.assign, such as "
            "100 * day + beep for a count that restarts each day"
        )
    series = plain(lookup(frame, label, role))
    name = f"column {show(label)}"
    found = ordered(series, label, AS_OCCASION if role == "time" else "")
    notices.extend(in_values(name, series, found, spaced=True))
    if is_categorical(series):
        if role == "time":
            notices.extend(in_steps(name, series.cat.categories, counted=False))
        return Categories(label, found.values.astype(float), found.missing, series.dtype, notices)
    example = None if found.missing.all() else series.iloc[int(found.missing.argmin())]
    if isinstance(example, dt.time):
        raise TypeError(f"{name} has clock times without days; use pd.to_datetime")
    if isinstance(example, dt.date | np.datetime64):
        return Dates.read(label, series, found)
    if isinstance(example, dt.timedelta | np.timedelta64):
        return Durations.read(label, series, found)
    if isinstance(example, pd.Period):
        return Periods.read(label, series, found)
    return Numbers.read(label, found)


@dataclass(frozen=True)
class Times(ABC):
    label: Hashable
    values: FloatArray
    """Since `origin`, in the reader's unit."""
    missing: BoolArray
    origin: Any

    gap_unit: ClassVar[str] = "units"
    """What a gap that is shown as a plain number counts."""
    may_restart: ClassVar[bool] = True
    """Whether it could be a count that starts again each day, as a calendar's times cannot."""

    def as_key(self, frame: pd.DataFrame) -> Key:
        """The times as labels, which group the rows of the `frame` that they were read from."""
        codes = np.where(self.missing, -1, pd.factorize(self.values)[0])
        return Key({self.label: lookup(frame, self.label, "time")}, codes)

    def gap(self, value: Any, option: str) -> float:
        """A lag or a bandwidth in the reader's unit."""
        if not _is_number(value):
            raise ValueError(f"{option} must be in the units of {show(self.label)}: numbers")
        # Through text, so that a single-precision 0.1 is 0.1.
        return float(str(value) if isinstance(value, np.floating) else value)

    def lags(self, lags: Any) -> list[tuple[float, float]]:
        """Exact gaps and (low, high) bands, as bands."""
        many = pd.api.types.is_list_like(lags) and not isinstance(lags, tuple)
        bands = []
        for lag in lags if many else [lags]:
            given = lag if isinstance(lag, tuple | list) else (lag, lag)
            ends = [self.gap(end, "lags") for end in given]
            if len(ends) != 2 or ends[0] > ends[1]:
                raise ValueError(
                    f"a band in lags is (low, high), not {lag!r}; list exact gaps in []"
                )
            bands.append((ends[0], ends[1]))
        if not bands:
            raise ValueError("lags must list at least one gap or (low, high) band")
        return bands

    def points(self, at: Any) -> FloatArray:
        """Convert the values in `at`, which are of the column's own kind, to the reader's unit."""
        given = list(at) if pd.api.types.is_list_like(at) else [at]
        refusal = f"at must list values of the same kind as {show(self.label)}"
        if not given:
            raise ValueError(refusal)
        points = np.empty(len(given))
        for place, value in enumerate(given):
            try:
                points[place] = self._point(value)
            except (TypeError, ValueError, KeyError, OverflowError):
                points[place] = np.nan
            if not np.isfinite(points[place]):
                raise ValueError(f"{refusal}, such as {self._example()}, not {show(value)}")
        return points

    def attainable(self, points: FloatArray) -> FloatArray:
        """The nearest points that the column could hold."""
        return points

    def show_gaps(self, gaps: FloatArray) -> Any:
        return gaps

    @abstractmethod
    def show_points(self, points: FloatArray) -> Any:
        """Convert points in the reader's unit back to values of the column's own kind."""

    @abstractmethod
    def _point(self, value: Any) -> float: ...

    def _example(self) -> str:
        return str(self.show_points(self.values[~self.missing][:1].astype(float))[0])


@dataclass(frozen=True)
class Numbers(Times):
    origin: float

    @classmethod
    def read(cls, label: Hashable, found: Ordered) -> "Numbers":
        numbers = _numbers(found)
        present = numbers[~found.missing]
        if np.isinf(present).any():
            raise ValueError(f"column {show(label)} has infinite values; make them missing")
        if len(present) and (present.round() == present).all():  # so no rounding to allow for
            middle = _middle_row(found)
            return cls(label, _since(numbers, middle), found.missing, numbers[middle].item())
        values: Any = numbers.astype(np.float32 if _is_single(present) else float)
        return cls(label, values, found.missing, 0)

    def show_points(self, points: FloatArray) -> FloatArray:
        return self.origin + points

    def _point(self, value: Any) -> float:
        if not (_is_number(value) or isinstance(value, Decimal | np.bool_)):
            return np.nan
        # Python's integers are exact and do not wrap round, as NumPy's narrow ones do.
        return (int(value) if isinstance(value, Integral) else float(value)) - self.origin


@dataclass(frozen=True)
class _InSeconds(Times):
    def gap(self, value: Any, option: str) -> float:
        if _is_number(value) and value in (0, np.inf, -np.inf):
            return float(value)
        gap = duration_seconds(value)
        if np.isnan(gap) or self._may_mean_months(value):
            band = '; a band is a pair such as ("2h", "4h")' if option == "lags" else ""
            raise ValueError(
                f"{option} must be in the units of {show(self.label)}: durations of a fixed length "
                f'such as "90min", "3h", "30D" or a Timedelta, not {show(value)}{band}'
            )
        return gap

    def show_gaps(self, gaps: FloatArray) -> Any:
        held = np.where(np.abs(gaps) > NANOSECOND_RANGE, np.nan, gaps)
        return pd.to_timedelta(held.round(6), unit="s")

    def show_points(self, points: FloatArray) -> Any:
        zero = self.origin.asm8.astype(np.int64) / _ticks_per_second(self.origin.unit)
        if np.abs([*points, *(zero + points), zero]).max() < NANOSECOND_RANGE:
            return self.origin + self.show_gaps(points)
        microseconds = (points * 1e6).round().astype("timedelta64[us]")
        return self.origin.as_unit("us") + pd.TimedeltaIndex(microseconds)

    def _may_mean_months(self, value: Any) -> bool:
        """Whether a gap such as "3m" may mean months: no two times are under 23 hours apart."""
        if not isinstance(value, str) or not re.fullmatch(r"[-+\d.\s]+m\s*", value):
            return False
        steps = np.diff(np.unique(self.values[~self.missing]))
        return bool(steps.min(initial=np.inf) >= 23 * SECONDS["h"])


@dataclass(frozen=True)
class Dates(_InSeconds):
    origin: pd.Timestamp
    may_restart = False

    @classmethod
    def read(cls, label: Hashable, series: pd.Series, found: Ordered) -> "Dates":
        values, origin = _seconds_since_middle(series, found)
        return cls(label, values, found.missing, pd.Timestamp(origin))

    def _point(self, value: Any) -> float:
        if isinstance(value, Real) or _is_ambiguous_date(value):
            return np.nan
        stamp = pd.Timestamp(value)
        if pd.isna(stamp):
            return np.nan
        return seconds((stamp if stamp.tz else stamp.tz_localize(self.origin.tz)) - self.origin)


@dataclass(frozen=True)
class Durations(_InSeconds):
    origin: pd.Timedelta

    @classmethod
    def read(cls, label: Hashable, series: pd.Series, found: Ordered) -> "Durations":
        values, origin = _seconds_since_middle(series, found)
        return cls(label, values, found.missing, pd.Timedelta(origin))

    def _point(self, value: Any) -> float:
        return self.gap(value, "at") - seconds(self.origin)


@dataclass(frozen=True)
class _InSteps(Times):
    gap_unit = "steps"

    def attainable(self, points: FloatArray) -> FloatArray:
        return pd.unique(points.round())


@dataclass(frozen=True)
class Periods(_InSteps):
    origin: pd.Period
    may_restart = False

    @classmethod
    def read(cls, label: Hashable, series: pd.Series, found: Ordered) -> "Periods":
        numbers = _numbers(found)
        origin = series[~found.missing].min()
        values = (numbers - numbers[~found.missing].min()) / origin.freq.n
        return cls(label, values, found.missing, origin)

    def show_points(self, points: FloatArray) -> pd.PeriodIndex:
        return pd.PeriodIndex([self.origin + int(point) for point in points])

    def _point(self, value: Any) -> float:
        if _is_number(value) and value % 1 == 0:
            value = str(int(value))  # the year 2022, and not the 2022nd period
        if _is_ambiguous_date(value) or pd.isna(value):
            return np.nan
        return (pd.Period(value, self.origin.freqstr) - self.origin).n / self.origin.freq.n


@dataclass(frozen=True)
class Categories(_InSteps):
    origin: Any
    """Their dtype, whose first category is step 0."""
    notices: list[str]

    def gap(self, value: Any, option: str) -> float:
        name = f"column {show(self.label)}"
        self.notices.extend(in_steps(name, self.origin.categories, counted=True))
        return super().gap(value, option)

    def show_points(self, points: FloatArray) -> pd.Categorical:
        return pd.Categorical.from_codes(points.astype(int), dtype=self.origin)

    def _point(self, value: Any) -> float:
        return float(self.origin.categories.get_loc(value))


def _is_number(value: Any) -> bool:
    """Whether this is a real number. NaN is not, nor is a duration, though NumPy says it is."""
    if not isinstance(value, Real) or isinstance(value, np.timedelta64):
        return False
    return isinstance(value, Integral) or not np.isnan(float(value))


def _is_ambiguous_date(value: Any) -> bool:
    """Whether text could start with the day or with the month, as "01/02/2020" could."""
    parts = re.match(r"\s*(\d\d?)[-/. ](\d\d?)[-/. ]\d", value) if isinstance(value, str) else None
    if not parts:
        return False
    first, second = map(int, parts.groups())
    return first != second and max(first, second) <= 12


def _numbers(found: Ordered) -> NumberArray:
    assert found.numbers is not None
    return found.numbers


def _middle_row(found: Ordered) -> int:
    """The row of the median time. Times counted from it stay precise beside a mistyped one."""
    rows = np.flatnonzero(~found.missing)
    return int(rows[found.values[rows].argpartition(len(rows) // 2)[len(rows) // 2]])


def _since(numbers: NumberArray, row: int) -> FloatArray:
    """Differences from one row. Those of integers are taken before any rounding."""
    if numbers.dtype.kind == "f":
        return numbers.astype(float) - float(numbers[row])
    unsigned = numbers.astype(np.uint64)
    after, before = (
        (unsigned - unsigned[row]).astype(float),
        (unsigned[row] - unsigned).astype(float),
    )
    return np.where(numbers >= numbers[row], after, -before)


def _seconds_since_middle(series: pd.Series, found: Ordered) -> tuple[FloatArray, Any]:
    """Each time in seconds since the median time, and that median."""
    middle = _middle_row(found)
    # The numbers of a column of objects are seconds already.
    ticks = _ticks_per_second(series.dt.unit) if series.dtype.kind in "mM" else 1
    values = _since(_numbers(found), middle) / ticks
    return np.where(found.missing, np.nan, values), series.iloc[middle]


def _ticks_per_second(unit: str) -> int:
    return round(1 / SECONDS[unit])


def _is_single(values: np.ndarray) -> bool:
    """Whether these fractions were rounded to single precision, whatever holds them now."""
    distinct = np.unique(values[np.abs(values.astype(float)) < 1e30])
    singles = distinct.astype(np.float32)
    if len(distinct) < 2 or (singles != distinct).any() or not (distinct % 1).any():
        return False
    # Exact fractions, such as multiples of 1 / 256, leave the last bit unused. They can pass
    # for rounded ones as long as they lie far apart.
    uses_last_bit = (singles[distinct % 1 != 0].view(np.uint32) & 1).any()
    return bool(uses_last_bit or np.diff(distinct).min() > 1e-5 * np.abs(distinct).max())
