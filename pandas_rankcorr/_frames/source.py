"""A caller's frame, read once into the arrays that one call needs."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import BoolArray, IntArray
from .._core.cpm.links import LINKS
from .._core.groups import Groups
from .._core.sample import Sample
from .._core.variable import Column
from .covariates import read_covariates
from .keys import Key, combine
from .labels import as_list, lookup, show
from .options import check_choice
from .text import diagnosis, looks_like
from .values import Ordered, ordered, try_ordered
from .weights import read_weights

MAX_RESULT_ROWS = 10_000_000


@dataclass(frozen=True, eq=False)
class Field:
    """A variable over the whole frame."""

    label: Hashable
    series: pd.Series
    column: Column
    missing: BoolArray


class Source:
    """`notices` collects what the call's one warning will say."""

    def __init__(
        self,
        frame: pd.DataFrame,
        cluster: Any,
        *,
        by: Any = None,
        weights: Any = "obs",
        schemes: tuple[str, ...] = ("obs", "clusters"),
        covariates: Any = None,
        nested_in: Any = None,
        link: Any = "probit",
        needs_cluster: bool = True,
    ) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"rankcorr works on a DataFrame, not a {type(frame).__name__}")
        self.frame, self._link = frame, _check_link(frame, link)
        self.notices: list[str] = []
        self._fields: dict[tuple[Hashable, str], Field] = {}
        self.cluster = self._key(cluster, "cluster", required=needs_cluster)
        self.outer = self._key(nested_in, "nested_in")
        self.by = self._key(by, "by")
        self.covariate_labels = as_list(covariates, "covariates")

        codes = self.cluster.codes if self.cluster else np.arange(len(frame))
        if self.outer:
            codes = combine(self.outer.codes, codes)
        self.groups = self._group_rows()
        adjustments, incomplete = read_covariates(frame, self.covariate_labels, self.notices)
        self.usable = (codes >= 0) & ~incomplete
        if isinstance(weights, str):
            hint = '; for your own weights pass a Series, as in weights=df["w"]'
            if weights == "outer":
                hint = '; "outer" is for icc with nested_in='
            check_choice("weights", weights, schemes, hint)
        else:
            weights = self._own_weights(weights)
            self.usable &= weights > 0
        self.sample = Sample(codes, weights, adjustments, self.outer.codes if self.outer else None)

    @property
    def adjusted(self) -> bool:
        return bool(self.covariate_labels)

    def fields(self, labels: Any, role: str) -> list[Field]:
        """The named variables, or with None every orderable column that has no other role."""
        if isinstance(self._link, tuple):
            raise ValueError(
                "a tuple of links is for x and y; here pass one link, or a dict by column"
            )
        return self._named(labels, role, 0) if labels is not None else self._all_fields(role)

    def cross(self, x: Any, y: Any, rows_each: int) -> list[tuple[Field, ...]]:
        """Every x with every y."""
        xs, ys = self._named(x, "x", 0), self._named(y, "y", 1)
        self.check_size(len(xs) * len(ys) * rows_each)
        return list(product(xs, ys))

    def pairs(self, columns: Any, rows_each: int) -> list[tuple[Field, ...]]:
        """Every unordered pair."""
        fields = self.fields(columns, "columns")
        if len(fields) < 2:
            raise ValueError(self._explained("pairs need at least two orderable columns"))
        self.check_size(len(fields) * (len(fields) - 1) // 2 * rows_each)
        return list(combinations(fields, 2))

    def check_size(self, rows_per_group: int) -> None:
        self.check_total_size(rows_per_group * len(self.groups))

    @staticmethod
    def check_total_size(rows: int) -> None:
        if rows > MAX_RESULT_ROWS:
            raise ValueError(
                f"the result would have {rows:,} rows, over the limit of {MAX_RESULT_ROWS:,} "
                "(10 million); choose fewer columns or groups"
            )

    def require_rows(self, fields: tuple[Field, ...]) -> None:
        if not any(len(self.complete_rows(group, fields)) for group in range(len(self.groups))):
            names = " and ".join(field.column.name for field in fields)
            raise ValueError(
                self._explained(
                    f"no usable rows: none has {names} together with its keys, its covariates "
                    "and a positive weight. Check those columns for missing values"
                )
            )

    def _explained(self, message: str) -> str:
        return "\n".join([message, *self.notices])

    def _key(self, labels: Any, role: str, *, required: bool = False) -> Key | None:
        if labels is None and not required:
            return None
        return Key.read(self.frame, labels, role, self.notices)

    def _group_rows(self) -> list[IntArray]:
        if self.by is None:
            return [np.arange(len(self.frame))]
        rows = np.flatnonzero(self.by.codes >= 0)
        members, starts = Groups.of(self.by.codes[rows]).members()
        return np.split(rows[members], starts[1:]) if len(rows) else []

    def _own_weights(self, weights: Any) -> np.ndarray:
        if self.by is None or not callable(weights):
            return read_weights(self.frame, weights, self.notices)
        values = np.full(len(self.frame), np.nan)
        for rows in self.groups:
            values[rows] = read_weights(self.frame.iloc[rows], weights, self.notices)
        return values

    def _named(self, labels: Any, role: str, side: int) -> list[Field]:
        names = as_list(labels, role)
        if not names:
            raise ValueError(f"{role} must name at least one column")
        found = [(label, lookup(self.frame, label, role)) for label in names]
        return [self._field(label, item, ordered(item, label), side) for label, item in found]

    def _all_fields(self, role: str) -> list[Field]:
        taken = set(self.covariate_labels)
        for key in (self.cluster, self.outer, self.by):
            if key:
                taken.update(key.columns, (item.name for item in key.columns.values()))
        if isinstance(self.frame.columns, pd.MultiIndex):  # df["id"] is short for df["id", ""]
            padding = ("",) * (self.frame.columns.nlevels - 1)
            taken.update([(label, *padding) for label in taken])
        fields = []
        for label, series in self.frame.items():
            if label in taken:
                continue
            if (found := try_ordered(series)) is not None:
                if not self.frame.columns.is_unique:
                    lookup(self.frame, label, role)
                fields.append(self._field(label, series, found, 0))
            elif kind := looks_like(series):
                self.notices.append(
                    f"column {show(label)} was left out: it is mostly {kind}, but has no order. "
                    f"It {diagnosis(series)}"
                )
        if not fields:
            raise ValueError(self._explained("the frame has no orderable column besides its keys"))
        return fields

    def _field(self, label: Hashable, series: pd.Series, found: Ordered, side: int) -> Field:
        link = self._link
        if isinstance(link, Mapping):
            link = link.get(label, "probit")
        elif isinstance(link, tuple):
            link = link[side]
        column = Column(show(label), found.values, found.numbers, link)
        return self._fields.setdefault((label, link), Field(label, series, column, found.missing))

    def subset(self, rows: IntArray, fields: list[Field]) -> tuple[Sample, list[Column]]:
        if len(rows) == len(self.frame):  # a fresh sample, so that what it caches can be freed
            return replace(self.sample), [field.column for field in fields]
        return self.sample.take(rows), [field.column.take(rows) for field in fields]

    def complete_rows(self, group: int, fields: tuple[Field, ...]) -> IntArray:
        rows = self.groups[group]
        where = slice(None) if self.by is None else rows
        keep = self.usable[where].copy()
        for field in fields:
            keep &= ~field.missing[where]
        return rows if keep.all() else rows[keep]


def _check_link(frame: pd.DataFrame, link: Any) -> Any:
    names = [link]
    if isinstance(link, Mapping):
        names = list(link.values())
        for label in link:
            lookup(frame, label, "link key")
    elif isinstance(link, tuple | list) and len(link) == 2:
        names, link = list(link), tuple(link)
    for name in names:
        check_choice("link", name, LINKS, "; a tuple for x and y or a dict by column also works")
    return link
