"""Turn the columns that group rows into integer codes."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import IntArray
from .labels import as_list, lookup, show

SUMMARY_LABELS = ("total", "totals", "grand total", "subtotal", "sum", "mean", "average")


@dataclass(frozen=True)
class Key:
    """One or more columns that together name a group."""

    columns: dict[Hashable, pd.Series]
    codes: IntArray
    """In the order of the labels; -1 where any is missing."""

    @classmethod
    def read(cls, frame: pd.DataFrame, labels: Any, role: str, notices: list[str]) -> "Key":
        columns = {label: lookup(frame, label, role) for label in as_list(labels, role)}
        if not columns:
            raise ValueError(f"{role} must name at least one column or index level")
        first, *rest = (label_codes(item, label, role, notices) for label, item in columns.items())
        for codes in rest:
            first = combine(first, codes)
        return cls(columns, first)

    @property
    def label(self) -> Hashable:
        labels = list(self.columns)
        return labels[0] if len(labels) == 1 else ", ".join(map(str, labels))


def combine(major: IntArray, minor: IntArray) -> IntArray:
    """Codes for pairs of codes."""
    present = (major >= 0) & (minor >= 0)
    codes = np.full(len(major), -1)
    pairs = major[present] * (minor.max(initial=0) + 1) + minor[present]
    codes[present] = pd.factorize(pairs, sort=True)[0]
    return codes


def label_codes(series: pd.Series, label: Hashable, role: str, notices: list[str]) -> IntArray:
    try:
        codes, distinct = pd.factorize(series, sort=True)
    except (TypeError, NotImplementedError):
        try:
            codes, distinct = pd.factorize(series)  # labels of kinds that do not compare
        except (TypeError, NotImplementedError):
            raise TypeError(
                f"{role} {show(label)} holds lists or other unhashable values; use plain labels"
            ) from None
    if np.asarray(distinct).dtype.kind == "O":
        doubts = _doubts(distinct.tolist(), role)
        notices.extend(f"{role} {show(label)} {doubt}" for doubt in doubts)
    return codes.astype(np.intp, copy=False)


def _doubts(labels: list[Any], role: str) -> list[str]:
    """Signs that a group was typed in two ways, or that a label is not a group's name."""
    doubts: list[str] = []
    seen: dict[str, Any] = {}
    for label in labels:
        whole = not isinstance(label, str) and isinstance(label, Real) and label % 1 == 0
        text = str(int(label)) if whole else str(label).strip().casefold()
        if seen.setdefault(text, label) is not label and not doubts:
            doubts.append(
                f"has labels that differ only in case, outer spaces or type, such as "
                f"{show(seen[text])} and {show(label)}. They are kept distinct; to merge them, "
                "use .astype('string').str.strip().str.casefold()"
            )
    if "" in seen:
        doubts.append(
            f"has the blank label {show(seen[''])}, which forms one group; if it means unknown, "
            "replace it with a missing value"
        )
    if role == "cluster" and (summary := next((t for t in SUMMARY_LABELS if t in seen), None)):
        doubts.append(
            f"has the label {show(seen[summary])}; if that is a spreadsheet's summary row, drop it"
        )
    return doubts
