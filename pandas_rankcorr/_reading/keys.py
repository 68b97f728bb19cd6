"""Turn the columns that group rows into integer codes."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import IntArray, pair_numbers
from .._core.data.groups import Groups
from .._core.data.ranks import Ranks
from .labels import as_list, lookup, show
from .suspicions.group_labels import in_labels


@dataclass(frozen=True)
class Key:
    """One or more columns that together name a group."""

    columns: dict[Hashable, pd.Series]
    codes: IntArray
    """In the order of the labels; -1 where any is missing."""
    parts: tuple[IntArray, ...] = ()
    """Each column's own codes, if there are several."""

    @classmethod
    def read(cls, frame: pd.DataFrame, labels: Any, role: str, notices: list[str]) -> "Key":
        columns = {label: lookup(frame, label, role) for label in as_list(labels, role)}
        if not columns:
            raise ValueError(f"{role} must name at least one column or index level")
        parts = tuple(label_codes(item, label, role, notices) for label, item in columns.items())
        return cls(columns, reduce(combine, parts), parts if len(parts) > 1 else ())

    @property
    def label(self) -> Hashable:
        labels = list(self.columns)
        return labels[0] if len(labels) == 1 else ", ".join(map(str, labels))


def combine(major: IntArray, minor: IntArray) -> IntArray:
    """Number the distinct pairs of codes from 0, in sorted order; -1 where either is missing."""
    present = (major >= 0) & (minor >= 0)
    codes = np.full(len(major), -1)
    if present.any():
        pairs = pair_numbers(major, minor)[present]
        is_dense = pairs.max() < 2 * len(pairs)  # then counting is quicker than sorting
        codes[present] = Groups.of(pairs).index if is_dense else Ranks.of(pairs).codes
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
    labels = np.asarray(distinct)
    if (absent := pd.isna(labels)).any():  # Arrow and nullable floats tell NaN from missing
        renumbered = np.where(absent, -1, (~absent).cumsum() - 1)
        codes, labels = np.append(renumbered, -1)[codes], labels[~absent]
    notices.extend(in_labels(f"{role} {show(label)}", role, labels, codes))
    return codes.astype(np.intp, copy=False)
