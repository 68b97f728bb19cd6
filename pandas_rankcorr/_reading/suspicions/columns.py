"""Columns whose values will not be read as they were meant."""

import re
from collections.abc import Hashable, Iterator
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import IntArray, NumberArray
from ..._core.data.groups import Groups
from ..labels import as_text, show
from ..text import DECLARE_ORDER, diagnosis, folded, holds_complex, holds_intervals, looks_like
from ..values import Ordered, calendar_days, is_categorical, plain
from .codes import IF_MISSING, filler_dates, filler_zeros, missing_codes
from .group_labels import in_labels
from .midnight import in_clock_times
from .order import in_order
from .packed import in_packed

FEW_LEVELS = 10
"""Stages, doses and visits rarely have more levels; ages and scores rarely have fewer."""


ROUNDING_ERROR = {4: 2.0**-21, 8: 2.0**-42}
"""The relative difference that counts as rounding error, by the bytes in a float. It is 4 units in
the last place for single precision, and 1,024 for double, which may have been through sums."""

_ID = re.compile(
    r"(?i:(\b|_)(id|cluster|subject|patient|participant|person|school|clinic|family)|subjid)$"
    r"|[a-z]I[Dd]$"
)
_SCALE_WORD = re.compile(
    r"\b(yes|no|true|false|(dis)?agree|neutral|(dis)?satisfied|never|rarely|sometimes|often|always"
    r"|none|mild|moderate|severe|low|mid|medium|high|poor|fair|good|excellent|not at all|very)\b"
)


def in_values(
    name: str, series: pd.Series, found: Ordered, *, spaced: bool = False
) -> Iterator[str]:
    """Notices of codes that stand for "missing", and of values whose order is not the one meant.

    With `spaced`, the call uses the differences between values, so those are checked too.
    """
    if found.missing.all():
        return
    series = plain(series)
    present = series[~found.missing] if found.missing.any() else series
    if found.numbers is None:
        codes, used = pd.factorize(present, sort=True)
        yield from in_labels(name, "column", np.asarray(used), codes)
        yield from in_order(name, list(used))
        return
    yield from in_clock_times(name, present)
    if isinstance(present.iloc[0], Number):
        numbers = found.numbers[~found.missing] if found.missing.any() else found.numbers
        fillers = dict(missing_codes(numbers, repeated=True))
        if spaced and (zeros := filler_zeros(numbers)):
            fillers[0] = zeros
        for code, rows in fillers.items():
            yield f"{name} has {code} in {rows:,} rows, far from its other values; {IF_MISSING}"
        yield from in_packed(name, numbers, spaced=spaced)
    else:
        for day, rows in filler_dates(calendar_days(present)):
            yield (
                f"{name} has the date {day} in {rows:,} of its rows, unlike its other dates; "
                f"{IF_MISSING}"
            )


def in_indicators(name: str, series: pd.Series, codes: IntArray) -> Iterator[str]:
    """A notice if a covariate of numbers or times is stored as text or categories, so that each
    value gets an indicator.

    Zero-padded IDs and up to `FEW_LEVELS` whole numbers or categories are let through. So are
    categories that are numbered from 0 or 1, or that are all of one size.
    """
    if not looks_like(series):
        return
    sizes = np.bincount(codes[codes >= 0])
    texts = [as_text(value) for value in series.dropna().unique()]
    few = len(sizes) <= FEW_LEVELS
    whole = all(text.isdigit() for text in texts)
    padded = whole and any(text != "0" and text.startswith("0") for text in texts)
    if is_categorical(series):
        numbering = set(map(folded, series.cat.categories)) - {"0"}
        numbered = numbering == {str(n + 1) for n in range(len(numbering))}
        kind = "categorical"
        meant = few or padded or numbered or sizes.min() == sizes.max() > 1
    else:
        kind = "text"
        meant = padded or (few and whole)
    if not meant:
        yield (
            f"{name} is {kind}, so each of its {len(sizes):,} values gets an indicator; if that "
            f"is meant, give it the form 'category' in a dict. It {diagnosis(series, rank=False)}"
        )


def in_covariate_as_cluster(label: Hashable, values: np.ndarray) -> Iterator[str]:
    """A covariate, in a call with no cluster, that looks like the ID of a cluster.

    It has more than `FEW_LEVELS` values with two rows each on average, and either it is named like
    an ID, or the rows of each value lie together.
    """
    count = len(pd.unique(values))
    runs = 1 + np.count_nonzero(values[1:] != values[:-1])
    if FEW_LEVELS < count <= len(values) / 2 and (runs == count or _ID.search(str(label))):
        yield (
            f"covariate {show(label)} looks like the ID of a cluster, but the rows were taken as "
            f"independent; if it is one, pass it as cluster={show(label)}"
        )


def in_left_out(name: str, series: pd.Series, clusters: IntArray) -> Iterator[str]:
    """A column without an order that looks meant as a variable, when the call names none.

    It holds intervals or complex numbers; or text of numbers, dates, times or answers such as
    "agree"; or 3 to 20 unordered categories that vary within clusters. Names and timestamps are
    let through.
    """
    if holds_intervals(series) or holds_complex(series):
        yield f"{name} was left out, since it has no order. It {diagnosis(series)}"
        return
    if (kind := looks_like(series)) == "timestamps":  # they say when a row was recorded
        return
    if kind:
        yield f"{name} was left out: it is mostly {kind}, but has no order. It {diagnosis(series)}"
        return
    try:
        codes, labels = pd.factorize(series)
    except (TypeError, NotImplementedError):  # lists, say
        return
    if not 2 <= len(labels) <= 2 * FEW_LEVELS:
        return
    answers = sum(bool(_SCALE_WORD.search(folded(label))) for label in labels) > len(labels) / 2
    if not answers and is_categorical(series) and len(labels) > 2:
        rows = (codes >= 0) & (clusters >= 0)
        answers = bool(_steps(codes[rows], clusters[rows]).any())  # unlike an arm or a site
    if answers:
        yield f"{name} was left out, since it has no order; to include it, {DECLARE_ORDER}"


def in_last_digits(
    name: str, dtype: Any, numbers: NumberArray, clusters: IntArray, rows: IntArray
) -> Iterator[str]:
    """Floats that differ between clusters in earnest, but within them by rounding error alone."""
    precision = ROUNDING_ERROR.get(getattr(dtype, "itemsize", 8), 0)
    for part in (rows[:2000], rows):  # the first rows nearly always settle it
        part = part[np.isfinite(numbers[part])]
        if not len(part):
            continue
        values = numbers[part].astype(float) / 2  # so that differences cannot overflow
        steps = np.abs(_steps(values, clusters[part]))
        sizes = np.abs(values)
        if steps.max() > precision * sizes.max():  # this spares nearly all data the median
            return
        # A value near zero keeps the error of the larger ones that it was computed from.
        if (steps > precision * np.maximum(sizes, np.median(sizes))).any():
            return
    # If all values differ only in their last digits, those digits are the data.
    if len(part) and 0 < 1000 * steps.max() < np.ptp(values):
        yield (
            f"{name} varies within clusters only by rounding error (at most "
            f"{2 * steps.max():.0e}), so any within-cluster result for it is noise; use .round()"
        )


def _steps(values: np.ndarray, clusters: IntArray) -> np.ndarray:
    """How far each value is from one of its own cluster."""
    groups = Groups.of(clusters)
    return values - groups.broadcast(groups.pick(values))
