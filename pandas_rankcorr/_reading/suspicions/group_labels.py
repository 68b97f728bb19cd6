"""Labels that name no group, or name one group in two ways."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import IntArray
from ..labels import as_text, show
from ..text import folded
from ..values import calendar_days
from .codes import CODES, IF_MISSING, filler_dates, missing_codes

UNITS = ("cluster", "nested_in")
"""The roles whose labels name single things. Elsewhere "None" and "Average" are fair answers."""

_AS_MISSING = f"has the label {{}}, which counts like any other; {IF_MISSING}"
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
    ("", lambda role, rows: True, f"has the blank label {{}}, which is one group; {IF_MISSING}"),
    (_MISSING, lambda role, rows: True, _AS_MISSING),
    ("none|-|--|-1", lambda role, rows: role in UNITS, _AS_MISSING),
    (_SUMMARIES, lambda role, rows: role in UNITS or (rows == 1 and role != "column"), _AS_SUMMARY),
)


def in_labels(name: str, role: str, labels: np.ndarray, codes: IntArray) -> Iterator[str]:
    """One group typed in two ways, and labels that name no group. `codes` index `labels`."""
    for day, _ in filler_dates(calendar_days(labels)):
        yield f"{name} {_AS_MISSING.format(day)}"
    if labels.dtype.kind == "O":
        texts = list(map(folded, labels))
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
        if any(str(code) in where for code in CODES if not 0 < code < len(labels)):
            numbers = np.nan_to_num(pd.to_numeric(texts, errors="coerce"), posinf=0, neginf=0)
    elif labels.dtype.kind in "iuf":
        numbers = labels
        where = {"-1": int(labels.argmin())} if labels.min(initial=0) == -1 else {}
    else:
        return
    for words, applies, warning in SUSPECT_LABELS:
        for at in (where[word] for word in words.split("|") if word in where):
            if as_text(labels[at]) not in _ORDINARY and applies(
                role, int(np.count_nonzero(codes == at))
            ):
                yield f"{name} {warning.format(show(labels[at]))}"
    for code, _ in missing_codes(numbers, repeated=False):
        if code != 9 or role not in UNITS:  # a handful of clusters may be numbered anyhow
            yield f"{name} {_AS_MISSING.format(code)}"


def in_index(index: pd.Index, examined: Iterable[Any]) -> Iterator[str]:
    """A notice if the last row is labelled like a pivot table's margin, such as "All".

    The index is skipped if it is among the `examined` keys, whose labels are checked anyway.
    """
    if len(index) and index.names[0] not in examined:
        last = index[-1][0] if isinstance(index, pd.MultiIndex) else index[-1]
        if folded(last) in _SUMMARIES.split("|") and index[-2:].get_level_values(0).is_unique:
            yield f"the index {_AS_SUMMARY.format(show(last))}"
