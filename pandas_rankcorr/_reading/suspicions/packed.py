"""Dates and clock times typed as numbers, such as 20200126, whose differences are not durations."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._core.arrays import FloatArray, NumberArray

FIELDS = {
    "YYYY": (1800, 2100),
    "YY": (0, 99),
    "Q": (1, 4),
    "MM": (1, 12),
    "WW": (1, 53),
    "DD": (0, 32),  # single precision rounds 20200131 to 20200132
    "hh": (0, 24),
    "mm": (0, 59),
    "ss": (0, 59),
}
"""The least and greatest value of each part. It has as many digits as its name has letters."""

FIRST_ROWS = 100
"""These rule out most layouts, which saves sorting the whole column."""


class PackedFormat(NamedTuple):
    pattern: str
    least: int
    """The fewest distinct values for which other numbers would rarely all fit by chance."""
    remedy: str
    keeps_order: bool = True


def _parse(code: str) -> str:
    return f'pd.to_datetime(column.astype("Int64").astype("string"), format="{code}")'


def _parse_padded(code: str, digits: int) -> str:
    return _parse(code).replace('"string")', f'"string").str.zfill({digits})')


LAYOUTS = (
    PackedFormat("YYYYMMDD", 2, _parse("%Y%m%d")),
    PackedFormat("YYYYMMDDhh", 2, _parse("%Y%m%d%H")),
    PackedFormat("YYYYMMDDhhmm", 2, _parse("%Y%m%d%H%M")),
    PackedFormat("YYYYMMDDhhmmss", 2, _parse("%Y%m%d%H%M%S")),
    PackedFormat("YYYYMM", 3, _parse("%Y%m") + '.dt.to_period("M")'),
    PackedFormat("YYMMDD", 8, _parse_padded("%y%m%d", 6)),
    PackedFormat("YYYYWW", 8, "the date on which each week starts"),
    PackedFormat("YYYYQ", 5, "4 * (column // 10) + column % 10"),
    PackedFormat("YYYY.Q", 5, "4 * (column // 1) + (10 * (column % 1)).round()"),
    PackedFormat("YYYY.MM", 4, "12 * (column // 1) + (100 * (column % 1)).round()"),
    PackedFormat("MMDDYYYY", 4, _parse_padded("%m%d%Y", 8), keeps_order=False),
    PackedFormat("DDMMYYYY", 4, _parse_padded("%d%m%Y", 8), keeps_order=False),
    PackedFormat("hhmm", 30, "60 * (column // 100) + column % 100"),
)


def in_packed(name: str, numbers: NumberArray, *, spaced: bool) -> Iterator[str]:
    """A notice if the numbers look like packed dates or times, in a layout that harms the call.

    Layouts that keep the order, such as YYYYMMDD, do harm only if the call uses the spacing.
    """
    harmful = [layout for layout in LAYOUTS if spaced or not layout.keeps_order]
    if layout := packed_layout(numbers, harmful):
        harm = "gaps are" if layout.keeps_order else "order is"
        yield (
            f"{name} has numbers such as {_candidates(numbers)[-1]:.14g} that look like times "
            f"written as {layout.pattern}; if so, their {harm} wrong: use {layout.remedy}"
        )


def packed_layout(
    numbers: NumberArray, layouts: Sequence[PackedFormat] = LAYOUTS
) -> PackedFormat | None:
    largest = float(numbers.max())
    # Only a leading zero can be lost, so shorter numbers fit no layout.
    layouts = [layout for layout in layouts if largest >= 10.0 ** (_digits(layout.pattern) - 2)]
    if not layouts:
        return None
    first = _candidates(numbers[:FIRST_ROWS])
    layouts = [layout for layout in layouts if _parts(first, layout.pattern)]
    distinct = _candidates(numbers) if layouts else first
    plausible = (layout for layout in layouts if len(distinct) >= layout.least)
    return next((layout for layout in plausible if _fits(distinct, layout.pattern)), None)


def _digits(pattern: str) -> int:
    """The number of digits before the decimal point."""
    return len(pattern.partition(".")[0])


def _candidates(numbers: NumberArray) -> FloatArray:
    """Distinct values but those that stand for an unknown date: 0 or less, and all nines."""
    distinct = np.unique(numbers).astype(float)
    is_nines = np.isin(distinct, 10.0 ** np.arange(4, 15) - 1)
    return distinct[(distinct > 0) & np.isfinite(distinct) & ~is_nines]


def _parts(distinct: FloatArray, pattern: str) -> dict[str, FloatArray]:
    """Split the numbers into the pattern's fields; empty unless each field is in its range."""
    if (distinct >= 10.0 ** _digits(pattern)).any():
        return {}
    scaled = distinct * 10 ** len(pattern.partition(".")[2])
    rest = scaled.round()
    if (np.abs(scaled - rest) > 0.02).any():  # single precision leaves less than this
        return {}
    parts = {}
    for field in reversed(re.findall("|".join(FIELDS), pattern)):
        rest, parts[field] = np.divmod(rest, 10 ** len(field))
        low, high = FIELDS[field]
        if ((parts[field] < low) | (parts[field] > high)).any():
            return {}
    return parts


def _fits(distinct: FloatArray, pattern: str) -> bool:
    """Whether every part is in its range, and two vary: one alone would be evenly spaced."""
    if not (parts := _parts(distinct, pattern)):
        return False
    # Without a full year to go by, 100 * day + beep would fit too, but for its narrow last part.
    if pattern == "hhmm":
        minutes = parts["mm"]
        return len(np.unique(parts["hh"])) > 2 and minutes.min() == 0 and minutes.max() >= 45
    if pattern == "YYMMDD":
        return bool(parts["YY"].max() > 0 and np.ptp(parts["MM"]) > 0 and parts["DD"].max() >= 28)
    return sum(bool(np.ptp(part)) for part in parts.values()) > 1
