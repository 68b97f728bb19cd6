"""Signs that input is not what was meant. Each check yields warnings and changes nothing."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import BoolArray, IntArray, NumberArray
from .._core.data.groups import Groups
from .labels import MELT, show
from .text import DECLARE_ORDER, as_text, diagnosis, looks_like
from .values import Ordered, is_categorical

UNITS = ("cluster", "nested_in")
"""The roles whose labels name single things. Elsewhere "None" and "Average" are fair answers."""

_IF_MISSING = "if it means unknown, replace it with a missing value"
_AS_MISSING = f"has the label {{}}, which counts like any other; {_IF_MISSING}"
_AS_SUMMARY = "has the label {}; if that is a summary row, drop it"
_SUMMARIES = "total|totals|grand total|subtotal|sum|mean|average|all"
_MISSING = (
    ".|..|.a|.b|.c|.d|.m|.r|?|nan|nat|na|n/a|n.a|<na>|#n/a|#null!|#value!|#div/0!|null|\\n|"
    "missing|unknown|not known|don't know|dont know|do not know|refused|refusal|"
    "no answer|no response|not answered|not asked|not applicable|inapplicable|not available|"
    "not recorded|not reported|not stated|prefer not to say|prefer not to answer|"
    "declined to answer"
)
_ORDINARY = ("Na", "ALL")  # sodium and a leukaemia

# Folded labels; where they are suspect, given the role and their number of rows; the warning.
SUSPECT_LABELS: tuple[tuple[str, Callable[[str, int], bool], str], ...] = (
    ("", lambda role, rows: True, f"has the blank label {{}}, which is one group; {_IF_MISSING}"),
    (_MISSING, lambda role, rows: True, _AS_MISSING),
    ("none|-|--|-1", lambda role, rows: role in UNITS, _AS_MISSING),
    (_SUMMARIES, lambda role, rows: role in UNITS or (rows == 1 and role != "column"), _AS_SUMMARY),
)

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
_CODES = set().union(*(codes for codes, _, _ in MISSING_CODES))

FEW_LEVELS = 10
"""Stages, doses and visits rarely have more levels; ages and scores rarely have fewer."""

TOLERATED_GAPS = dict.fromkeys(UNITS, 0.05)
"""The share of rows that may lack a label quietly, like any missing value. For other roles it is
a half: they often have gaps, but cells merged over two rows or more leave at least that."""

ROUNDING_ERROR = {4: 2.0**-21, 8: 2.0**-42}
"""By bytes in a float: 4 last places of a stored single, 1,024 of a computed double."""

_SCALE_WORD = re.compile(
    r"\b(yes|no|true|false|(dis)?agree|neutral|(dis)?satisfied|never|rarely|sometimes|often|always"
    r"|none|mild|moderate|severe|low|mid|medium|high|poor|fair|good|excellent|not at all|very)\b"
)
_TYPOGRAPHY = str.maketrans("\u2019\u2010\u2013\u2212", "'---", "\u200b\u2060\ufeff\xad")


def in_labels(name: str, role: str, labels: np.ndarray, codes: IntArray) -> Iterator[str]:
    """One group typed in two ways, and labels that name no group. `codes` index `labels`."""
    if labels.dtype.kind == "O":
        texts = list(map(_folded, labels))
        where = dict(zip(texts, range(len(texts)), strict=True))
        if len(where) < len(texts):
            at = next(at for at, text in enumerate(texts) if where[text] != at)
            pair = f"{show(labels[at])} and {show(labels[where[texts[at]]])}"
            if not unicodedata.is_normalized("NFKC", pair):  # they may look the same on screen
                pair = pair.encode("ascii", "backslashreplace").decode()
            yield (
                f"{name} has labels that differ only in case, outer spaces, type, Unicode form or "
                f"punctuation, such as {pair}. They are kept distinct; to "
                "merge them, use .replace or .astype('string').str.normalize('NFKC').str.strip()"
            )
        numbers = np.zeros(0)
        # Parsing is slow, and running ids hold every code up to their count.
        if any(str(code) in where for code in _CODES if not 0 < code < len(labels)):
            numbers = np.nan_to_num(pd.to_numeric(texts, errors="coerce"), posinf=0, neginf=0)
    elif labels.dtype.kind in "if":
        numbers, where = labels, {"-1": int(labels.argmin())} if labels.min(initial=0) == -1 else {}
    else:
        return
    for words, applies, warning in SUSPECT_LABELS:
        for at in (where[word] for word in words.split("|") if word in where):
            if as_text(labels[at]) not in _ORDINARY and applies(
                role, int(np.count_nonzero(codes == at))
            ):
                yield f"{name} {warning.format(show(labels[at]))}"
    for code, _ in _missing_codes(numbers, repeated=False):
        if code != 9 or role not in UNITS:  # a handful of clusters may be numbered anyhow
            yield f"{name} {_AS_MISSING.format(code)}"


def in_values(name: str, series: pd.Series, found: Ordered) -> Iterator[str]:
    """Codes for "missing" among numbers or ordered categories."""
    if found.missing.all():
        return
    if found.numbers is None:
        codes, used = pd.factorize(series[~found.missing])
        yield from in_labels(name, "column", np.asarray(used), codes)
    elif isinstance(series.iloc[int(found.missing.argmin())], Number):
        present = found.numbers[~found.missing] if found.missing.any() else found.numbers
        for code, rows in _missing_codes(present, repeated=True):
            yield f"{name} has {code} in {rows:,} rows, far from its other values; {_IF_MISSING}"


def in_index(index: pd.Index, examined: Iterable[Any]) -> Iterator[str]:
    """The margin of a pivot table, where no key shows it."""
    if len(index) and index.names[0] not in examined:
        last = index[-1][0] if isinstance(index, pd.MultiIndex) else index[-1]
        if _folded(last) in _SUMMARIES.split("|") and index[-2:].get_level_values(0).is_unique:
            yield f"the index {_AS_SUMMARY.format(show(last))}"


def in_indicators(name: str, series: pd.Series, codes: IntArray) -> Iterator[str]:
    """Quantities that are about to get an indicator for each value."""
    if not looks_like(series):
        return
    sizes = np.bincount(codes[codes >= 0])
    texts = [as_text(value) for value in series.dropna().unique()]
    few, whole = len(sizes) <= FEW_LEVELS, all(text.isdigit() for text in texts)
    padded = whole and any(text != "0" and text.startswith("0") for text in texts)
    if is_categorical(series):
        numbering = set(map(_folded, series.cat.categories)) - {"0"}
        numbered = numbering == {str(n + 1) for n in range(len(numbering))}
        kind, meant = "categorical", few or padded or numbered or sizes.min() == sizes.max() > 1
    else:
        kind, meant = "text", padded or (few and whole)
    if not meant:
        yield (
            f"{name} is {kind}, so each of its {len(sizes):,} values gets an indicator; if that "
            f"is meant, give it the form 'category' in a dict. It {diagnosis(series, rank=False)}"
        )


def in_left_out(name: str, series: pd.Series, clusters: IntArray) -> Iterator[str]:
    """A column without an order that looks meant as a variable."""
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
    answers = sum(bool(_SCALE_WORD.search(_folded(label))) for label in labels) > len(labels) / 2
    if not answers and is_categorical(series) and len(labels) > 2:
        rows = (codes >= 0) & (clusters >= 0)
        answers = bool(_steps(codes[rows], clusters[rows]).any())  # unlike an arm or a site
    if answers:
        yield f"{name} was left out, since it has no order; to include it, {DECLARE_ORDER}"


def in_gaps(name: str, role: str, gaps: BoolArray, has_data: BoolArray) -> Iterator[str]:
    """Rows lost for want of a label, a covariate or a weight."""
    lost, rows = np.count_nonzero(gaps & has_data), np.count_nonzero(has_data)
    if lost and lost >= TOLERATED_GAPS.get(role, 0.5) * rows:
        yield (
            f"{name} is missing in {lost:,} of {rows:,} rows with data, which are left out; if "
            "these were merged cells, fill them with .ffill()"
        )


def in_clusters(name: str, codes: IntArray) -> Iterator[str]:
    """Wide data. `codes` have no gaps."""
    if 1 < codes.max(initial=0) + 1 == np.count_nonzero(codes >= 0):
        yield f"{name} has a different label in every row; {MELT}"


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
        steps, sizes = np.abs(_steps(values, clusters[part])), np.abs(values)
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
    return values - groups.spread(groups.pick(values))


def _missing_codes(values: NumberArray, *, repeated: bool) -> Iterator[tuple[float, int]]:
    """Peel codes off both ends of the values, then judge each against what is left."""
    peeled = {}
    for end in (np.min, np.max):
        # Through text, so that a single-precision 99.9 is 99.9.
        while len(values) and (code := float(str(extreme := end(values)))) in _CODES:
            rest = values[values != extreme]
            peeled[code], values = len(values) - len(rest), rest
    for code, rows in peeled.items() if len(values) else ():
        if any(
            code in codes and (rows >= least or not repeated) and is_far(code, values)
            for codes, least, is_far in MISSING_CODES
        ):
            yield (int(code) if code % 1 == 0 else code), rows


def _folded(label: Any) -> str:
    """A label without the differences that a reader would not notice."""
    if not isinstance(label, str):
        whole = isinstance(label, float | np.floating) and label.is_integer()
        label = str(int(label)) if whole else as_text(label)
    if not label.isascii():
        label = unicodedata.normalize("NFKC", label).translate(_TYPOGRAPHY)
    if label.isalnum():
        return label.casefold()
    text = " ".join(label.casefold().split())
    return text.rstrip(". \u3002") or text
