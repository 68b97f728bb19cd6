"""Numbers and dates that stand for "missing"."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._core.arrays import NumberArray

IF_MISSING = "if it means unknown, replace it with a missing value"

_LONG_CODES = {
    *(10**n - k for n in range(2, 10) for k in (1, 2, 3)),  # 99, 98, 97, 999, ...
    *(int(digit * n) for digit in "78" for n in range(2, 6)),
    *(99.9, 99.99, 999.9, 999.99, 9999.9),
}
_NEGATIVE_CODES = {-8, -9, *(-code for code in _LONG_CODES)}
_SHORT_SCALES = [set(range(low, high + 1)) for low in (0, 1) for high in range(low + 1, 6)]

# Numbers that stand for "missing"; the fewest rows that rule out chance; and when one lies far
# outside the other values. At twice their size, an age of 99 or the 999th patient is not far.
MISSING_CODES: tuple[tuple[set[Any], int, Callable[[float, NumberArray], Any]], ...] = (
    (_LONG_CODES | _NEGATIVE_CODES, 2, lambda code, rest: abs(code) > 2 * np.abs(rest).max()),
    (_NEGATIVE_CODES, 2, lambda code, rest: rest.min() >= 0),
    ({9}, 3, lambda code, rest: rest.max() <= 5 and set(np.unique(rest)) in _SHORT_SCALES),
)
CODES = set().union(*(codes for codes, _, _ in MISSING_CODES))


FILLER_DATES = np.array(
    [
        *("1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01"),  # day zero in spreadsheets
        *("1582-10-14", "1960-01-01", "1969-12-31", "1970-01-01"),  # in SPSS, SAS, Stata and Unix
        *("1677-09-21", "1753-01-01"),  # the first day of pandas and of SQL Server
        *("1800-01-01", "1901-01-01", "1909-09-09", "1911-11-11"),  # typed for "unknown"
        *("2099-01-01", "2099-09-09", "2099-12-31"),  # typed for "not yet"
    ],
    dtype="datetime64[D]",
)
CREDIBLE_DATES = np.array(["1000-01-01", "2200-01-01"], dtype="datetime64[D]")
"""Any date outside these may be a filler too, as 0001-01-01 and 9999-12-31 are."""


def missing_codes(values: NumberArray, *, repeated: bool) -> Iterator[tuple[float, int]]:
    """The numbers that seem to stand for "missing", each with its count of rows.

    Codes are peeled off both ends of the values, and judged by `MISSING_CODES` against the rest. So
    a repeated 99, 888 or -999 counts at over twice the size of the others, -8 or -9 where nothing
    else is negative, and 9 on a scale that ends by 5.
    """
    peeled = {}
    for end in (np.min, np.max):
        while len(values) and (code := _as_typed(extreme := end(values))) in CODES:
            rest = values[values != extreme]
            peeled[code], values = len(values) - len(rest), rest
    for code, rows in peeled.items() if len(values) else ():
        if any(
            code in codes and (rows >= least or not repeated) and is_far(code, values)
            for codes, least, is_far in MISSING_CODES
        ):
            yield (int(code) if code % 1 == 0 else code), rows


def _as_typed(value: Any) -> float:
    """A 99.9 that was once held in single precision is 99.9, whatever holds it now."""
    with np.errstate(over="ignore"):
        single = np.float32(value)
    return float(str(single if float(single) == float(value) else value))


def filler_zeros(values: NumberArray) -> int:
    """How many zeros lie among years, or among days or seconds since an epoch."""
    others = values[values != 0]
    if len(others) in (0, len(values)) or others.min() < 1000:
        return 0
    is_far = others.min() > 10 * (others.max() - others.min()) and len(np.unique(others)) > 2
    return len(values) - len(others) if is_far else 0


def filler_dates(days: np.ndarray) -> Iterator[tuple[str, int]]:
    """The well-known fillers among these days, each with its count.

    A filler lies over a year and four of the longest gaps from every other day, or is on over ten
    times as many rows as any.
    """
    suspect = np.isin(days, FILLER_DATES) | (days < CREDIBLE_DATES[0]) | (days > CREDIBLE_DATES[1])
    if not suspect.any() or suspect.all():
        return
    others, counts = np.unique(days[~suspect], return_counts=True)
    # A series may well start on 1970-01-01, but then the next date follows at its usual pace.
    # One other date shows no pace, so allow for waves a decade apart.
    pace = np.diff(others).max() if len(others) > 1 else np.timedelta64(3653, "D")
    far = max(4 * pace, np.timedelta64(366, "D"))
    suspects, sizes = np.unique(days[suspect], return_counts=True)
    after = others.searchsorted(suspects)
    neighbours = others.take([after - 1, after], mode="clip")
    is_far = np.abs(neighbours - suspects).min(axis=0) > far
    is_heap = sizes > 10 * counts.max()  # as 1970-01-01 is among dates of birth
    for at in np.flatnonzero(is_far | is_heap):
        yield str(suspects[at]), int(sizes[at])
