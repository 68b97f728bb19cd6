"""A partition of rows, and sums over its parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, scrambled
from .ranks import Ranks


@dataclass(frozen=True)
class Groups:
    """A partition of N rows into n groups, such as clusters. No group is empty."""

    index: IntArray
    """(N,) the group of each row."""
    sizes: IntArray
    """(n,) the number of rows in each group."""

    @classmethod
    def of(cls, codes: IntArray) -> "Groups":
        """Groups numbered in the order of their non-negative codes, which may have gaps."""
        if len(codes) and codes.max() > 8 * len(codes):  # a few rows of a much larger frame
            codes = Ranks.of(codes).codes
        sizes = np.bincount(codes)
        if np.count_nonzero(sizes) == len(sizes):
            return cls(codes, sizes)
        used = sizes > 0
        return cls((used.cumsum() - 1).take(codes), sizes[used])

    @classmethod
    def single(cls, n_rows: int) -> "Groups":
        return cls(np.zeros(n_rows, dtype=np.intp), np.array([n_rows]))

    @classmethod
    def end_to_end(cls, parts: Sequence["Groups"]) -> "Groups":
        """Concatenate several partitions, renumbering so that no two share a group."""
        counts = np.array([part.count for part in parts])
        index = np.concatenate([part.index for part in parts])
        index += (counts.cumsum() - counts).repeat([len(part.index) for part in parts])
        return cls(index, np.concatenate([part.sizes for part in parts]))

    @property
    def count(self) -> int:
        return len(self.sizes)

    @property
    def starts(self) -> IntArray:
        """(n,) where each group starts, if the rows are arranged group by group."""
        return self.sizes.cumsum() - self.sizes

    def sum(self, values: FloatArray) -> FloatArray:
        if self.count == 1:
            return values.sum(keepdims=True)
        return cast(FloatArray, np.bincount(self.index, values, self.count))

    def mean(self, values: FloatArray) -> FloatArray:
        return self.sum(values) / self.sizes

    def broadcast(self, by_group: np.ndarray) -> np.ndarray:
        """(N,) each row's value, given one value for each group."""
        if self.count == 1:
            return np.full(len(self.index), by_group[0])
        return by_group.take(self.index)

    def deviations(self, values: FloatArray) -> FloatArray:
        """(N,) each row's value, less the mean of its group."""
        return values - self.broadcast(self.mean(values))

    def pick(self, values: np.ndarray) -> np.ndarray:
        """(n,) the value of one row from each group; the inverse of `broadcast`."""
        if self.count == 1:
            return values[-1:].copy()
        picked = np.empty(self.count, dtype=values.dtype)
        picked[self.index] = values
        return picked

    def varies(self, values: np.ndarray) -> BoolArray:
        """(n,) whether each group has two different values."""
        return self.sum(values != self.broadcast(self.pick(values))) > 0

    def fingerprints(self, integers: np.ndarray) -> np.ndarray:
        """A hash of each group's integers that does not depend on their order."""
        sums = np.zeros(self.count, dtype=np.uint64)
        np.add.at(sums, self.index, scrambled(integers))
        return sums

    def members(self) -> tuple[IntArray, IntArray]:
        """The rows arranged group by group, and where each group starts among them."""
        return np.argsort(self.index, kind="stable"), self.starts

    def places(self) -> IntArray:
        """Each row's position among the rows of its group, from 0."""
        order, starts = self.members()
        places = np.empty_like(order)
        places[order] = np.arange(len(order)) - starts.repeat(self.sizes)
        return places


def sum_by(index: IntArray, count: int, values: FloatArray) -> FloatArray:
    """Sum the last axis of `values` in `count` groups, which `index` numbers."""
    lines = values.reshape(-1, len(index))
    if len(index) > 1000:
        sums = np.array([np.bincount(index, line, count) for line in lines])
    else:
        cells = index + count * np.arange(len(lines))[:, None]
        sums = np.bincount(cells.ravel(), lines.ravel(), count * len(lines))
    return cast(FloatArray, sums.reshape(*values.shape[:-1], count))
