"""A column of times, or of another moderator, as numbers; and lags and points in its units."""

import datetime as dt
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import BoolArray, FloatArray
from . import suspicions
from .labels import lookup, show
from .values import is_categorical, ordered, plain

SECOND = pd.Timedelta(1, "s")


@dataclass(frozen=True)
class Times:
    label: Hashable
    values: FloatArray
    """Since `origin`: seconds for dates and durations, steps for periods and categories."""
    missing: BoolArray
    origin: Any
    """A number, Timestamp, Timedelta or Period; for categories, their dtype."""

    @classmethod
    def read(cls, frame: pd.DataFrame, label: Any, notices: list[str]) -> "Times":
        if pd.api.types.is_list_like(label) and not isinstance(label, tuple):
            raise TypeError("time and on take one column label; add computed values with df.assign")
        series = plain(lookup(frame, label, "time"))
        found = ordered(series, label)
        notices.extend(suspicions.in_values(f"column {show(label)}", series, found))
        present = series[~found.missing]
        if is_categorical(series):
            return cls(label, found.values.astype(float), found.missing, series.dtype)
        numbers, origin = found.numbers, present.min() if len(present) else 0
        assert numbers is not None
        values: Any
        if isinstance(origin, dt.date):
            stamps = pd.to_datetime(series, utc=getattr(origin, "tzinfo", None) is not None)
            values, origin = _seconds(stamps), pd.Timestamp(origin)
        elif isinstance(origin, dt.timedelta):
            values, origin = _seconds(pd.to_timedelta(series)), pd.Timedelta(origin)
        elif isinstance(origin, dt.time):
            raise TypeError(
                f"column {show(label)} has clock times without days; use pd.to_datetime"
            )
        elif isinstance(origin, pd.Period):
            values = (numbers - numbers[~found.missing].min()) / origin.freq.n
        elif numbers.dtype.kind in "iu":
            origin = int(least := numbers[~found.missing].min())
            values = (numbers - least).astype(float)
        else:
            values, origin = (
                numbers.astype(np.float32 if _is_single(numbers[~found.missing]) else float),
                0,
            )
        if np.isinf(values[~found.missing]).any():
            raise ValueError(f"column {show(label)} has infinite values; make them missing")
        return cls(label, values, found.missing, origin)

    @property
    def in_seconds(self) -> bool:
        return isinstance(self.origin, pd.Timestamp | pd.Timedelta)

    def gap(self, value: Any, option: str) -> float:
        try:
            if self.in_seconds and isinstance(value, str | dt.timedelta | np.timedelta64):
                bare = isinstance(value, str) and not any(c.isalpha() or c == ":" for c in value)
                value = None if bare else pd.Timedelta(value) / SECOND  # "2" would be nanoseconds
            elif self.in_seconds and value not in (0, np.inf, -np.inf):
                value = None
            if isinstance(value, Real) and not np.isnan(float(value)):
                return float(value)
        except (TypeError, ValueError):
            pass
        wanted = 'durations such as "3h" or a Timedelta' if self.in_seconds else "numbers"
        raise ValueError(f"{option} must be in the units of {show(self.label)}: {wanted}")

    def lags(self, lags: Any) -> list[tuple[float, float]]:
        """Exact gaps and (low, high) bands, as bands."""
        bands = []
        for lag in (
            lags if pd.api.types.is_list_like(lags) and not isinstance(lags, tuple) else [lags]
        ):
            ends = [
                self.gap(end, "lags")
                for end in (lag if isinstance(lag, tuple | list) else (lag, lag))
            ]
            if len(ends) != 2 or ends[0] > ends[1]:
                raise ValueError(
                    f"a band in lags is (low, high), not {lag!r}; list exact gaps in []"
                )
            bands.append((ends[0], ends[1]))
        if not bands:
            raise ValueError("lags must list at least one gap or (low, high) band")
        return bands

    def points(self, at: Any) -> FloatArray:
        """From values like the column's own."""
        given = list(at) if pd.api.types.is_list_like(at) else [at]
        try:
            points = np.array([self._point(value) for value in given], dtype=float)
        except (TypeError, ValueError, KeyError):
            points = np.array([np.nan])
        if not len(points) or not np.isfinite(points).all():
            raise ValueError(f"at must list values of the same kind as {show(self.label)}")
        return points

    def _point(self, value: Any) -> Any:
        origin = self.origin
        if isinstance(origin, pd.CategoricalDtype):
            return origin.categories.get_loc(value)
        if isinstance(origin, pd.Period):
            return (pd.Period(value, origin.freqstr) - origin).n / origin.freq.n
        if isinstance(origin, pd.Timestamp) and not isinstance(value, Real):
            stamp = pd.Timestamp(value)
            return ((stamp if stamp.tz else stamp.tz_localize(origin.tz)) - origin) / SECOND
        return self.gap(value, "at") - origin / SECOND if self.in_seconds else value - origin

    def show_gaps(self, gaps: FloatArray) -> Any:
        return (
            pd.to_timedelta(np.where(np.abs(gaps) > 9e9, np.nan, gaps).round(6), unit="s")
            if self.in_seconds
            else gaps
        )

    def show_points(self, points: FloatArray) -> Any:
        if isinstance(self.origin, pd.CategoricalDtype):
            return pd.Categorical.from_codes(points.astype(int), dtype=self.origin)
        if isinstance(self.origin, pd.Period):
            return pd.PeriodIndex([self.origin + int(point) for point in points])
        return self.origin + self.show_gaps(points)


def _seconds(series: Any) -> FloatArray:
    return ((series - series.min()) / SECOND).to_numpy(float, na_value=np.nan)


def _is_single(values: np.ndarray) -> bool:
    """Whether these fractions were rounded to single precision, whatever holds them now."""
    distinct = np.unique(values[np.abs(values) < 1e30])
    if (
        len(distinct) < 2
        or (distinct.astype(np.float32) != distinct).any()
        or not (distinct % 1).any()
    ):
        return False
    return bool(np.diff(distinct).min() > 1e-5 * np.abs(distinct).max())  # else exact, like 1 / 256
