"""A caller's frame, read once into the arrays that one call needs."""

from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any, get_args

import numpy as np
import pandas as pd

from .._core.arrays import BoolArray, IntArray
from .._core.cpm.links import LINKS
from .._core.data.groups import Groups
from .._core.data.sample import Sample
from .._core.engine.variable import Column, Optimizer
from .._core.extensions.occasions import with_occasions
from .covariates import covariate_forms, read_covariates
from .keys import Key, combine
from .labels import (
    as_list,
    columns_and_levels,
    full_label,
    in_native_order,
    lookup,
    native_copy,
    show,
)
from .occasion import as_covariate, require_shared
from .options import check_choice
from .suspicions.columns import in_covariate_as_cluster, in_last_digits, in_left_out, in_values
from .suspicions.group_labels import in_index
from .suspicions.layout import (
    in_clusters,
    in_gaps,
    in_nesting,
    in_repeated_times,
    in_shared_labels,
    on_separate_rows,
)
from .suspicions.repeats import in_constant_occasion, in_repeats
from .times import read_times
from .values import Ordered, ordered, plain, try_ordered
from .weights import read_weights

MAX_RESULT_ROWS = 10_000_000
LINK_ALIASES = {"logistic": "logit"}


@dataclass(frozen=True, eq=False)
class Field:
    """A variable over the whole frame."""

    label: Hashable
    series: pd.Series
    column: Column
    missing: BoolArray


class Source:
    """The columns that one call uses, read as arrays and checked for likely mistakes.

    `notices` collects what the call's one warning will say.

    With `time_role="on"`, `time` names a moderator, whose values may repeat at will.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        cluster: Any,
        *,
        by: Any = None,
        weights: Any = "obs",
        schemes: tuple[str, ...] = ("obs", "clusters"),
        covariates: Any = None,
        occasion: Any = None,
        nested_in: Any = None,
        time: Any = None,
        time_role: str = "time",
        link: Any = "probit",
        optimizer: Any = "sparse",
        needs_cluster: bool = True,
        missing: str = "",
    ) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"rankcorr works on a DataFrame, not a {type(frame).__name__}")
        self.frame = frame
        self._link = _read_link(frame, link)
        self._optimizer = check_choice("optimizer", optimizer, get_args(Optimizer))
        self.notices: list[str] = []
        self.missing = missing
        """The call's `missing`. It is empty if the call cannot take "columnwise", so that no
        warning advises that."""
        self._fields: dict[tuple[Hashable, str], Field] = {}
        self._gaps: list[tuple[str, str, BoolArray]] = []
        self._key_labels: set[Hashable] = set()
        self._has_levels = needs_cluster
        self._time_role = time_role
        self.cluster = self._key(cluster, "cluster", required=needs_cluster)
        self.outer = self._key(nested_in, "nested_in")
        self.by = self._key(by, "by")
        self.occasion = self._key(occasion, "occasion")
        self.forms = covariate_forms(covariates)
        """Each covariate's form, by its label."""
        for label in self.occasion.columns if self.occasion else ():
            self.forms.pop(label, None)  # as an occasion, it is held fixed already

        codes = self.cluster.codes if self.cluster else np.arange(len(frame))
        if self.outer:
            codes = combine(self.outer.codes, codes)
        self.times = None if time is None else read_times(frame, time, time_role, self.notices)
        self.groups = self._group_rows()
        adjustments, gaps = read_covariates(frame, self.forms, self._key_labels, self.notices)
        self.usable = codes >= 0
        for covariate, lacking in zip(adjustments, gaps, strict=True):
            self._gaps.append((f"covariate {covariate.name}", "covariate", lacking))
            self.usable &= ~lacking
        for (label, form), covariate in zip(self.forms.items(), adjustments, strict=True):
            if self.cluster is None and form is None:
                self.notices.extend(in_covariate_as_cluster(label, covariate.values[self.usable]))
        if self.occasion:
            adjustments += (as_covariate(self.occasion),)
            self.usable &= self.occasion.codes >= 0
        if self.times:
            self._key_labels.add(full_label(frame, time))
            self._gaps.append((f"column {show(time)}", "time", self.times.missing))
            self.usable &= ~self.times.missing
        if isinstance(weights, str):
            hint = '; for your own weights pass a Series, as in weights=df["w"]'
            if weights == "outer":
                hint = '; "outer" is for icc with nested_in='
            check_choice("weights", weights, schemes, hint)
        else:
            weights = self._own_weights(weights)
            self._gaps.append(("the weight", "weights", np.isnan(weights)))
            self.usable &= weights > 0
        self.sample = Sample(codes, weights, adjustments, self.outer.codes if self.outer else None)
        if self.occasion:
            require_shared(self.occasion, codes, self._usable_groups())
        if self.times:
            times = self.times.values
            numbers = np.arange(len(frame))
            self.sample = replace(
                self.sample, times=times, time_name=show(time), row_numbers=numbers
            )
            self.groups = [rows[np.lexsort([times[rows], codes[rows]])] for rows in self.groups]
            if time_role == "time" and self.times.may_restart:
                self.notices.extend(in_repeated_times(time, times, codes, self._usable_groups()))

    @property
    def adjusted(self) -> bool:
        """Whether the call has covariates or an occasion."""
        return bool(self.sample.covariates)

    def fields(self, labels: Any, role: str) -> list[Field]:
        """The named variables, or with None every orderable column that has no other role."""
        if isinstance(self._link, tuple):
            raise ValueError(
                "a tuple of links is for x and y; here pass one link, or a dict by column"
            )
        fields = self._named(labels, role, 0) if labels is not None else self._all_fields(role)
        self._examine(fields, are_named=labels is not None)
        return fields

    def cross(self, x: Any, y: Any, rows_each: int) -> list[tuple[Field, ...]]:
        """Every x with every y. Each pair will give `rows_each` rows of the result."""
        xs, ys = self._named(x, "x", 0), self._named(y, "y", 1)
        self.check_size(len(xs) * len(ys) * rows_each)
        self._examine(xs + ys)
        if xs != ys:
            self._examine_pairs(xs, ys)
        return list(product(xs, ys))

    def each_with_itself(self, x: Any, rows_each: int) -> list[tuple[Field, ...]]:
        """Each x paired with itself, as for autocorrelations."""
        xs, ys = self._named(x, "x", 0), self._named(x, "y", 1)
        self.check_size(len(xs) * rows_each)
        self._examine(xs + ys)
        return list(zip(xs, ys, strict=True))

    def combinations(self, columns: Any, rows_each: int) -> list[tuple[Field, ...]]:
        """Every unordered pair."""
        fields = self.fields(columns, "columns")
        if len(fields) < 2:
            raise ValueError(self._explained("pairs need at least two orderable columns"))
        self.check_size(len(fields) * (len(fields) - 1) // 2 * rows_each)
        self._examine_pairs(fields, fields)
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
        if self.is_columnwise(fields):
            for field in fields:
                self.require_rows((field,))
        elif not any(len(self.complete_rows(group, fields)) for group in range(len(self.groups))):
            names = " and ".join(dict.fromkeys(field.column.name for field in fields)) or "a time"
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
        key = Key.read(self.frame, labels, role, self.notices)
        self._key_labels.update(full_label(self.frame, label) for label in key.columns)
        self._gaps.append((f"{role} {show(key.label)}", role, key.codes < 0))
        return key

    def _examine(self, fields: list[Field], *, are_named: bool = True) -> None:
        """Add the suspicions that need the variables, or several roles at once."""
        say = self.notices.extend
        codes = self.sample.cluster_codes
        has_data = np.zeros(len(self.frame), dtype=bool)
        for field in dict.fromkeys(fields):
            column = field.column
            name = f"column {column.name}"
            dtype = field.series.dtype
            has_data |= ~field.missing
            found = Ordered(column.values, column.numbers, field.missing)
            say(in_values(name, field.series, found))
            if self._has_levels and column.numbers is not None and dtype.kind in "fO":
                for group in range(len(self.groups)):
                    rows = self.complete_rows(group, (field,))
                    where = " in a by group" if self.by else ""
                    say(in_last_digits(name + where, dtype, column.numbers, codes, rows))
        for name, role, gaps in self._gaps:
            say(in_gaps(name, role, gaps, has_data))
        if self._has_levels:
            self._examine_occasions(fields, are_named)
            self._examine_sites()
        say(in_index(self.frame.index, self._key_labels))
        if self.cluster and self.outer:
            inner, outer = self.cluster, self.outer
            say(in_nesting(inner.label, outer.label, inner.codes, outer.codes, codes))
        elif self._has_levels and self.cluster:
            say(in_clusters(f"cluster {show(self.cluster.label)}", codes))
        if isinstance(self._link, Mapping):
            idle = self._taken() - {full_label(self.frame, field.label) for field in fields}
            unused = [label for label in self._link if label in idle]
            say(
                f"link key {show(label)} is not used: only variables have links" for label in unused
            )

    def _examine_occasions(self, fields: list[Field], are_named: bool) -> None:
        """Add the suspicions that the rows do not fit the occasion, or failing that the time."""
        keys = [self.occasion] if self.occasion else []
        if self.times and self._time_role == "time":
            keys.append(self.times.as_key(self.frame))
        if not keys:
            return
        clusters = self.sample.cluster_codes
        if self.by:
            clusters = combine(self.by.codes, clusters)
        rows = np.flatnonzero(self.usable & (clusters >= 0))
        if not len(rows):
            return
        # A covariate may be what tells the rows apart, as a site is where IDs start again.
        taken = self._key_labels | {
            full_label(self.frame, field.label) for field in fields if are_named
        }
        others = (item for item in columns_and_levels(self.frame) if item[0] not in taken)
        can_nest = not self.outer and self.missing != "columnwise"
        nest_in = self.cluster if can_nest else None
        # If each visit is a cluster in an outer unit, its rows are declared to be replicates.
        inner = self.cluster.columns if self.cluster and self.outer else {}
        if not keys[0].columns.keys() <= inner.keys():
            self.notices.extend(in_repeats(keys, clusters, rows, others, nest_in))
        for field in dict.fromkeys(fields):
            if len(own := rows[~field.missing[rows]]):
                name = f"column {field.column.name}"
                self.notices.extend(in_constant_occasion(name, field.column.values, own, keys[0]))

    def _examine_sites(self) -> None:
        """Add the suspicion that cluster labels start again in each value of a covariate."""
        clusters = self.sample.cluster_codes
        for label, covariate in zip(self.forms, self.sample.covariates, strict=False):
            self.notices.extend(in_shared_labels(label, covariate.values, clusters, self.usable))

    def _examine_pairs(self, xs: list[Field], ys: list[Field]) -> None:
        """Add a notice if two variables are never on the same row.

        To save trying every pair, it tries those with each side's most often missing variable.
        """
        if self.missing == "columnwise":
            return
        for own, others in ((xs, ys), (ys, xs)):
            filled = [field for field in own if not field.missing.all()]
            if not filled:
                return
            sparsest = max(filled, key=lambda field: np.count_nonzero(field.missing))
            for other in others:
                if (sparsest.missing | other.missing).all() and not other.missing.all():
                    names = sparsest.column.name, other.column.name
                    self.notices.append(on_separate_rows(*names, has_option=bool(self.missing)))
                    return

    def _taken(self) -> set[Hashable]:
        """The columns that have a role other than variable."""
        return self._key_labels | {full_label(self.frame, name) for name in self.forms}

    def _usable_groups(self) -> list[IntArray]:
        return [rows[self.usable[rows]] for rows in self.groups]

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
        frame = native_copy(self.frame)
        for rows in self.groups:
            values[rows] = read_weights(frame.iloc[rows], weights, self.notices)
        return values

    def _named(self, labels: Any, role: str, side: int) -> list[Field]:
        names = as_list(labels, role)
        if not names:
            raise ValueError(f"{role} must name at least one column")
        found = [(label, lookup(self.frame, label, role)) for label in names]
        return [self._field(label, item, ordered(item, label), side) for label, item in found]

    def _all_fields(self, role: str) -> list[Field]:
        taken = self._taken()
        fields = []
        for label, series in self.frame.items():
            if label in taken:
                continue
            series = in_native_order(series)
            if (found := try_ordered(series)) is not None:
                if not self.frame.columns.is_unique:
                    lookup(self.frame, label, role)
                fields.append(self._field(label, series, found, 0))
            else:
                name = f"column {show(label)}"
                self.notices.extend(in_left_out(name, plain(series), self.sample.cluster_codes))
        if not fields:
            raise ValueError(self._explained("the frame has no orderable column besides its keys"))
        return fields

    def _field(self, label: Hashable, series: pd.Series, found: Ordered, side: int) -> Field:
        link = self._link
        if isinstance(link, Mapping):
            link = link.get(full_label(self.frame, label), "probit")
        elif isinstance(link, tuple):
            link = link[side]
        column = Column(show(label), found.values, found.numbers, link, self._optimizer)
        return self._fields.setdefault((label, link), Field(label, series, column, found.missing))

    def only(self, group: int) -> "Source":
        return self._with(groups=[self.groups[group]])

    def without(self, rows: BoolArray) -> "Source":
        return self._with(usable=self.usable & ~rows)

    def with_sample(self, **changes: Any) -> "Source":
        return self._with(sample=replace(self.sample, **changes))

    def _with(self, **attributes: Any) -> "Source":
        other = copy(self)
        vars(other).update(attributes)
        return other

    def subset(self, rows: IntArray, fields: list[Field]) -> tuple[Sample, list[Column]]:
        if len(rows) == len(self.frame) and not self.times:
            # A fresh sample, so that what it caches can be freed.
            return replace(self.sample), [field.column for field in fields]
        sample = self.sample.take(rows)
        if self._time_role == "time":
            sample = with_occasions(sample)
        return sample, [field.column.take(rows) for field in fields]

    def analysed_rows(self, group: int, fields: tuple[Field, ...]) -> IntArray:
        """The rows on which these variables are analysed together, with any gaps that it allows."""
        return self.complete_rows(group, () if self.is_columnwise(fields) else fields)

    def is_columnwise(self, fields: tuple[Field, ...]) -> bool:
        """Whether these are a pair whose variables are each fitted on their own rows."""
        return self.missing == "columnwise" and len(fields) == 2

    def complete_rows(self, group: int, fields: tuple[Field, ...]) -> IntArray:
        rows = self.groups[group]
        where = slice(None) if self.by is None and not self.times else rows
        keep = self.usable[where].copy()
        for field in fields:
            keep &= ~field.missing[where]
        return rows if keep.all() else rows[keep]


def _read_link(frame: pd.DataFrame, link: Any) -> Any:
    """One link, a tuple for x and y, or a dict by full column label."""
    if isinstance(link, Mapping):
        links: dict[Hashable, str] = {}
        for label, name in link.items():
            lookup(frame, label, "link key")
            if links.setdefault(full_label(frame, label), _link_name(name)) != _link_name(name):
                raise ValueError(f"link gives column {show(label)} two links; name it once")
        return links
    if isinstance(link, tuple | list) and len(link) == 2:
        return tuple(map(_link_name, link))
    return _link_name(link)


def _link_name(name: Any) -> str:
    name = LINK_ALIASES.get(name, name) if isinstance(name, str) else name
    return check_choice("link", name, LINKS, "; a tuple for x and y or a dict by column also works")
