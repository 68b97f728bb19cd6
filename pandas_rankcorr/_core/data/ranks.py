"""A variable reduced to its order."""

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, NumberArray, run_codes


@dataclass(frozen=True)
class Ranks:
    """Dense ranks of N rows: the K distinct values are coded 0 to K - 1, in ascending order."""

    codes: IntArray
    """(N,) each row's dense rank, from 0 to K - 1."""
    order: IntArray
    """(N,) the row numbers, sorted from the smallest value to the largest."""
    n_levels: int

    @classmethod
    def of(cls, values: NumberArray) -> "Ranks":
        order = values.argsort()
        ascending = values[order]
        return cls.from_order(order, ascending[1:] != ascending[:-1])

    @classmethod
    def from_order(cls, order: IntArray, rises: BoolArray) -> "Ranks":
        """Ranks from the rows' sorted `order`, and whether each value `rises` above the last."""
        ascending = run_codes(rises)
        codes = np.empty_like(ascending)
        codes[order] = ascending
        return cls(codes, order, int(ascending[-1]) + 1)

    def below(self, mass: FloatArray) -> FloatArray:
        """Sum `mass` over the rows with a smaller value than each row, plus half of its ties.

        With weights that sum to 1 as the mass, this is the ridit F*(x).
        """
        by_level = np.bincount(self.codes, mass, self.n_levels)
        return (by_level.cumsum() - 0.5 * by_level).take(self.codes)

    def above(self, mass: FloatArray) -> FloatArray:
        """Sum `mass` over the rows with a larger value than each row, plus half of its ties."""
        return mass.sum() - self.below(mass)

    def representatives(self) -> IntArray:
        """(K,) the number of one row that holds each distinct value."""
        rows = np.empty(self.n_levels, dtype=np.intp)
        rows[self.codes] = np.arange(len(self.codes))
        return rows
