"""Pairs with the same complete rows form a batch, in which each column is fitted once.

Scattered gaps give each pair its own batch. Starting its two fits from the columns' own would save
under a fifth of the time, so it is not done. With missing="columnwise", all the pairs of a
`by` group are one batch.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import BoolArray, IntArray
from .._core.data.groups import Groups
from .._core.data.ranks import Ranks
from .._core.data.sample import Sample
from .._core.engine.columnwise import on_own_rows
from .._core.engine.together import JOINT_ROWS, can_join
from .._core.engine.variable import Column, Variable
from .._core.inference.bootstrap import resamples
from .._reading.source import Field, Source

Item = tuple[Field, ...]
"""The variables of one computation: a pair to correlate, or one variable for its ICC."""


@dataclass(frozen=True)
class Items(Sequence[Item]):
    """A sequence of items (tuples of variables, usually pairs), stored as an array of numbers.

    A tuple for each pair of a wide matrix would keep the garbage collector busy.
    """

    fields: list[Field]
    lines: IntArray
    """(items, variables in each) the positions in `fields` of each item's variables."""

    @classmethod
    def of(cls, items: Sequence[Item]) -> "Items":
        if isinstance(items, Items):
            return items
        numbers: dict[Field, int] = {}
        flat = [numbers.setdefault(field, len(numbers)) for item in items for field in item]
        return cls(list(numbers), np.reshape(flat, (len(items), -1)))

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, at: Any) -> Any:
        return tuple(self.fields[number] for number in self.lines[at].tolist())


class Batch(NamedTuple):
    """The items (usually pairs of variables) that have the same complete rows in one `by` group."""

    group: int
    positions: Sequence[int]
    """The positions of the batch's items among all the call's items."""


class Loaded(NamedTuple):
    """The arrays of one batch (pairs with the same complete rows), or of a resample of it."""

    places: IntArray
    """Where each item's answer goes, among the items of all the `by` groups."""
    sample: Sample
    columns: list[Column]
    items: IntArray
    """(items, variables in each) the positions in `columns` of each item's variables."""
    gaps: list[BoolArray] | None = None
    """The rows that each column lacks, if each is to be fitted on its own."""

    def variables(self) -> list[Variable]:
        if self.gaps:
            return on_own_rows(self.columns, self.gaps, self.sample)
        return [Variable(column, self.sample) for column in self.columns]

    def resamples(self, seed: int, numbers: Sequence[int]) -> Iterator["Loaded"]:
        """The bootstrap resamples that have these serial `numbers`. Gaps go with their rows."""
        count = len(self.columns)
        # Ranks from 1, with 0 in the gaps, both mark the gaps and give the clusters their order.
        marked = [
            Column("", np.where(missing, 0, Ranks.of(column.values).codes + 1), None)
            for column, missing in zip(self.columns, self.gaps or (), strict=False)
        ]
        item = self.items[0] + (count if marked else 0)
        for sample, drawn in resamples(self.sample, [*self.columns, *marked], item, seed, numbers):
            gaps = [column.values == 0 for column in drawn[count:]]
            yield self._replace(sample=sample, columns=drawn[:count], gaps=gaps)


def find_batches(source: Source, items: Items) -> list[Batch]:
    groups = range(len(source.groups))
    if len(items) == 1:
        source.require_rows(items[0])
    if source.is_columnwise(items[0]):
        return [Batch(group, range(len(items))) for group in groups]
    return [Batch(group, at) for group in groups for at in _by_complete_rows(source, group, items)]


def bundled(source: Source, items: Items, batches: list[Batch]) -> list[list[Batch]]:
    """Pack consecutive small batches into lists whose models are fitted jointly, for speed.

    A batch is the `items` (usually pairs of variables) that have the same complete rows.
    """
    if len(batches) == 1 or not all(
        can_join(field.column, source.sample) for field in items.fields
    ):
        return [[batch] for batch in batches]
    bundles: list[list[Batch]] = []
    room = 0
    for batch in batches:
        most_columns = len(batch.positions) * items.lines.shape[1]
        size = most_columns * len(source.groups[batch.group])
        if size > room or not bundles:
            bundles.append([])
            room = JOINT_ROWS
        bundles[-1].append(batch)
        room -= size
    return bundles


def load(source: Source, items: Items, batch: Batch) -> Loaded:
    positions = np.array(batch.positions)
    numbers = items.lines[positions].ravel()
    used = Groups.of(numbers)
    fields = [items.fields[number] for number in used.pick(numbers).tolist()]
    first = items[batch.positions[0]]
    rows = source.analysed_rows(batch.group, first)
    gaps = [field.missing[rows] for field in fields] if source.is_columnwise(first) else []
    places = batch.group * len(items) + positions
    lines = used.index.reshape(len(places), -1)
    return Loaded(places, *source.subset(rows, fields), lines, gaps if np.any(gaps) else None)


def _by_complete_rows(source: Source, group: int, items: Items) -> list[list[int]]:
    if len(items) == 1:
        return [[0]]
    rows = source.complete_rows(group, ())
    gaps = {field: np.packbits(field.missing[rows]) for field in items.fields}
    gaps = {field: bits for field, bits in gaps.items() if bits.any()}
    if not gaps:
        return [list(range(len(items)))]
    shared: dict[bytes, list[int]] = {}
    for position, item in enumerate(items):
        patterns = [gaps[field] for field in item if field in gaps]
        key = hashlib.sha256((patterns[0] | patterns[-1]).data).digest() if patterns else b""
        shared.setdefault(key, []).append(position)
    return list(shared.values())
