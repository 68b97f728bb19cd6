"""A variable reduced to its order."""

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, NumberArray, run_codes


@dataclass(frozen=True)
class Ranks:
    """Integer codes 0..K-1 for the distinct values of N rows."""

    codes: IntArray
    """(N,) the code of each row."""
    order: IntArray
    """(N,) the rows from smallest to largest."""
    n_levels: int

    @classmethod
    def of(cls, values: NumberArray) -> "Ranks":
        order = values.argsort()
        ascending = values[order]
        return cls.from_order(order, ascending[1:] != ascending[:-1])

    @classmethod
    def from_order(cls, order: IntArray, rises: BoolArray) -> "Ranks":
        """Ranks from sorted rows and, for each but the first, whether it exceeds the last."""
        ascending = run_codes(rises)
        codes = np.empty_like(ascending)
        codes[order] = ascending
        return cls(codes, order, int(ascending[-1]) + 1)

    def below(self, mass: FloatArray) -> FloatArray:
        """For each row, the mass of smaller rows plus half the mass of its ties."""
        by_level = np.bincount(self.codes, mass, self.n_levels)
        return (by_level.cumsum() - 0.5 * by_level).take(self.codes)

    def above(self, mass: FloatArray) -> FloatArray:
        """For each row, the mass of larger rows plus half the mass of its ties."""
        return mass.sum() - self.below(mass)

    def representatives(self) -> IntArray:
        """(K,) one row for each code."""
        rows = np.empty(self.n_levels, dtype=np.intp)
        rows[self.codes] = np.arange(len(self.codes))
        return rows
