"""A result as pandas has left it: which of its columns are still ours, and which the user's."""

from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import takewhile
from typing import NamedTuple

import pandas as pd

from .record import INFERENCE, Record
from .stored import record_of

LABELS = {
    *("x", "y", "variable", "cluster", "level", "method", "first", "second", "check", "variant"),
    *("lag", "lag_low", "lag_high", "cluster_size"),
}
"""Our columns that name a row. The others measure it."""
VARIABLES = ("x", "y", "variable")
_NOT_FLOAT = {"x", "y", "variable", "level", "method", "check"}
_ANY_DTYPE = LABELS | {"note", "median", "matters", "verdict"}
_LARGEST = {"estimate": 2, "p_value": 1, "p_adjusted": 1}
"""A difference of two correlations can reach 2."""

UNRECORDED = Record(
    "",
    columns=[
        *sorted(LABELS - {"cluster", "cluster_size"}),
        *("estimate", "correlation", *INFERENCE, "lowest", "highest", "change", "matters"),
        *("n_obs", "n_pairs", "n_clusters", "note"),
    ],
)
"""For a frame that has no record: the names that mean the same in every result that has them."""


class Part(NamedTuple):
    """A column, or a level of the index."""

    label: Hashable
    values: pd.Series
    role: str
    """Its name if it is ours, and empty if it is the user's."""
    in_index: bool


class View:
    """`parts` are the index and the columns, of which the first `n_keys` name the rows.

    By the names of the parts that are ours, `own` has their values and `places` their positions.
    """

    def __init__(self, result: pd.DataFrame) -> None:
        self.record = record_of(result) or UNRECORDED
        result = _with_index_restored(result)
        if self.record.level and set(map(str, result.index)) <= set(self.record.variables):
            result = result.set_axis(result.index.to_flat_index())  # a variable may be a tuple
        self.n_rows = len(result)
        self.column_names = [name for name in result.columns.names if name is not None]
        self.parts = self._parts(result)
        self.own = {part.role: part.values for part in self.parts if part.role}
        if self._ends_in_row_numbers(result.index):
            del self.parts[result.index.nlevels - 1]
        self.places = {part.role: at for at, part in enumerate(self.parts) if part.role}
        self.n_keys = _count_keys(self.parts)

    def notes(self) -> list[str]:
        """A result read back from a file has NaN for an empty note."""
        notes = self.own.get("note", [""] * self.n_rows)
        return [note if isinstance(note, str) else "" for note in notes]

    def users_names(self) -> Iterator[Hashable]:
        """Of variables, columns and groups."""
        record = self.record
        yield from (record.cluster, *record.adjusted_for, *record.variables)
        yield from record.table.variables if record.table else ()
        for at, part in enumerate(self.parts):
            if not part.role:
                yield part.label
            is_group = part.role in ("first", "second") and record.of == "groups"
            if is_group or part.role in VARIABLES or (not part.role and at < self.n_keys):
                yield from part.values

    def lost_notes(self) -> list[str]:
        """A notice, if the result had a column of notes."""
        if self.record.kind and "note" in self.record.columns and "note" not in self.own:
            return [
                'the frame no longer has its one column "note", so any caveats on these numbers '
                "are not marked; keep that column, or read it before you publish"
            ]
        return []

    def _parts(self, result: pd.DataFrame) -> list[Part]:
        index, uses = result.index, Counter([*result.index.names, *result.columns])
        found = [
            Part(name, pd.Series(index.get_level_values(at)), "", True)
            for at, name in enumerate(index.names)
        ]
        found += [Part(name, values, "", False) for name, values in result.items()]
        parts = []
        for part in found:
            values = part.values.reset_index(drop=True).infer_objects()
            # Columns whose axis has a name are the values of a key, as after `pivot`.
            named_by_us = part.in_index or not self.column_names
            once = named_by_us and uses[part.label] == 1 and part.label in self.record.columns
            role = str(part.label) if once and _fits(str(part.label), values) else ""
            parts.append(part._replace(values=values, role=role))
        return parts

    def _ends_in_row_numbers(self, index: pd.Index) -> bool:
        """Integers without a name only count rows, unless the rows need them to be told apart."""
        last = self.parts[index.nlevels - 1]
        if last.label is not None or last.values.dtype.kind not in "iu":
            return False
        are_variables = (
            self.record.level and last.values.astype(str).isin(self.record.variables).all()
        )
        if self.record.kind == "residuals" or are_variables:
            return False
        if index.equals(pd.RangeIndex(len(index))):
            return True
        others = [part for part in self.parts if part is not last]
        count = _count_keys(others)
        keys = [
            part.values.astype(str)
            for at, part in enumerate(others)
            if at < count or part.role in LABELS
        ]
        if not keys:
            return self.n_rows == 1
        labels = pd.concat(keys, axis=1, ignore_index=True)
        return bool(labels.duplicated().sum() == labels.assign(at=last.values).duplicated().sum())


def _with_index_restored(result: pd.DataFrame) -> pd.DataFrame:
    """`read_csv` makes a column of an index that had no name, and calls it "Unnamed: 0"."""
    names = [f"Unnamed: {at}" for at in range(result.shape[1] - 1)]
    lost = [
        name
        for name, _ in takewhile(lambda two: two[0] == two[1], zip(names, result, strict=False))
    ]
    if not lost or result.index.names != [None]:
        return result
    return result.set_index(lost).rename_axis([None] * len(lost))


def _fits(name: str, values: pd.Series) -> bool:
    """Whether the values can be those of our column of this name."""
    if name in _NOT_FLOAT:
        return values.dtype.kind != "f"
    if name in _LARGEST and values.dtype.kind in "iuf":
        return not (values.abs() > _LARGEST[name]).any()
    return name in _ANY_DTYPE or values.dtype.kind in "iuf" or bool(values.isna().all())


def _count_keys(parts: list[Part]) -> int:
    """Those before our first measurement, or if we have none, before the user's first."""
    columns = [(at, part) for at, part in enumerate(parts) if not part.in_index]
    ours = [at for at, part in columns if part.role not in LABELS and part.role not in ("", "note")]
    theirs = [at for at, part in columns if not part.role and part.values.dtype.kind == "f"]
    notes = [at for at, part in columns if part.role == "note"]
    return min(ours or theirs + notes, default=len(parts))
