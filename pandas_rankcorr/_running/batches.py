"""Pairs with the same complete rows form a batch, in which each column is fitted once."""

import hashlib
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._core.arrays import IntArray
from .._core.data.sample import Sample
from .._core.engine.together import JOINT_ROWS, can_join
from .._core.engine.variable import Column
from .._reading.source import Field, Source

Item = tuple[Field, ...]


class Batch(NamedTuple):
    group: int
    positions: Sequence[int]
    """Of items that share their complete rows."""


class Loaded(NamedTuple):
    """A batch's data, or a resample of them."""

    places: IntArray
    """Of its items, among those of all the groups."""
    sample: Sample
    columns: list[Column]
    items: IntArray
    """A line for each, with the numbers of its columns."""


def find_batches(source: Source, items: list[Item]) -> list[Batch]:
    if len(items) == 1:
        source.require_rows(items[0])
    groups = range(len(source.groups))
    return [Batch(group, at) for group in groups for at in _by_complete_rows(source, group, items)]


def bundled(source: Source, items: list[Item], batches: list[Batch]) -> list[list[Batch]]:
    """Runs of batches that are small enough to share a joint fit. A large one is alone."""
    if len(batches) == 1 or not all(
        can_join(field.column, source.sample) for field in set(chain.from_iterable(items))
    ):
        return [[batch] for batch in batches]
    bundles: list[list[Batch]] = []
    room = 0
    for batch in batches:
        most_columns = len(batch.positions) * len(items[0])
        size = most_columns * len(source.groups[batch.group])
        if size > room or not bundles:
            bundles.append([])
            room = JOINT_ROWS
        bundles[-1].append(batch)
        room -= size
    return bundles


def load(source: Source, items: list[Item], batch: Batch) -> Loaded:
    fields = list(chain.from_iterable(map(items.__getitem__, batch.positions)))
    numbers = {field: number for number, field in enumerate(dict.fromkeys(fields))}
    lines = np.fromiter(map(numbers.__getitem__, fields), np.intp, len(fields))
    rows = source.complete_rows(batch.group, items[batch.positions[0]])
    places = batch.group * len(items) + np.array(batch.positions)
    return Loaded(places, *source.subset(rows, list(numbers)), lines.reshape(len(places), -1))


def _by_complete_rows(source: Source, group: int, items: list[Item]) -> list[list[int]]:
    if len(items) == 1:
        return [[0]]
    rows = source.complete_rows(group, ())
    fields = set(chain.from_iterable(items))
    gaps = {field: np.packbits(field.missing[rows]) for field in fields}
    gaps = {field: bits for field, bits in gaps.items() if bits.any()}
    if not gaps:
        return [list(range(len(items)))]
    shared: dict[bytes, list[int]] = {}
    for position, item in enumerate(items):
        patterns = [gaps[field] for field in item if field in gaps]
        key = hashlib.sha256((patterns[0] | patterns[-1]).data).digest() if patterns else b""
        shared.setdefault(key, []).append(position)
    return list(shared.values())
