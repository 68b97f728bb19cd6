"""Pairs with the same complete rows form a batch, in which each column is fitted once."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import IntArray
from .._core.data.sample import Sample
from .._core.engine.variable import Column
from .._reading.source import Field, Source

Item = tuple[Field, ...]


class Batch(NamedTuple):
    group: int
    positions: Sequence[int]
    """Of items that share their complete rows."""


def find_batches(source: Source, items: list[Item]) -> list[Batch]:
    if len(items) == 1:
        source.require_rows(items[0])
    groups = range(len(source.groups))
    return [Batch(group, at) for group in groups for at in _by_complete_rows(source, group, items)]


def load(source: Source, items: list[Item], batch: Batch) -> tuple[Sample, list[Column], IntArray]:
    """The batch's rows and columns, and a line for each item with the numbers of its columns."""
    numbers: dict[Field, int] = {}
    flat = [
        numbers.setdefault(field, len(numbers)) for at in batch.positions for field in items[at]
    ]
    rows = source.complete_rows(batch.group, items[batch.positions[0]])
    return *source.subset(rows, list(numbers)), np.reshape(flat, (len(batch.positions), -1))


def _by_complete_rows(source: Source, group: int, items: list[Item]) -> list[list[int]]:
    if len(items) == 1:
        return [[0]]
    rows = source.complete_rows(group, ())
    fields = dict.fromkeys(field for item in items for field in item)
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
