"""How much each row counts in an estimate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import BoolArray, FloatArray, Values, dot, dots
from .groups import Groups


class UnitWeights:
    """What an error needs of the weights W_i of the n independent units, usually clusters.

    The weights are an (n,) array, or (P, n) if each of P estimates has its own.
    """

    by_unit: Values
    n_rows: Values

    def used_rows(self, at: int) -> BoolArray:
        """(N,) which of the sample's rows the estimate at this position uses."""
        raise NotImplementedError

    @cached_property
    def n_units(self) -> Values:
        if self.by_unit.ndim == 1:
            return int(np.count_nonzero(self.by_unit))
        return np.count_nonzero(self.by_unit, axis=1)

    @cached_property
    def dof(self) -> Values:
        """Degrees of freedom: the effective number of units, 1 / sum(W_i^2), less one."""
        return 1 / dots(self.by_unit, self.by_unit) - 1

    @cached_property
    def jackknife(self) -> FloatArray:
        """Small-sample factors on the units' influence values: sqrt((n - 1) / n) / (1 - W_i).

        They approximate a jackknife, and matter when a few units hold much of the weight.
        """
        return np.sqrt((self.n_units - 1) / self.n_units)[..., None] / (1 - self.by_unit)


@dataclass(frozen=True)
class Weighting(UnitWeights):
    """Row weights that sum to 1, with the independent units (usually clusters) of the rows.

    An estimate leaves a row out by giving it no weight, so that all the estimates from one sample
    share their ranks and their numbering of clusters.
    """

    rows: FloatArray
    units: Groups

    @classmethod
    def of(cls, weights: FloatArray, units: Groups, keep: BoolArray | None = None) -> "Weighting":
        if keep is not None:
            weights = weights * keep
        return cls(weights / (weights.sum() or 1), units)

    @cached_property
    def by_unit(self) -> FloatArray:
        """(n,) the total weight W_i of each unit."""
        return self.units.sum(self.rows)

    def used_rows(self, at: int) -> BoolArray:
        return self._has_weight

    @cached_property
    def _has_weight(self) -> BoolArray:
        return self.rows > 0

    @cached_property
    def n_rows(self) -> int:
        return int(np.count_nonzero(self.rows))

    @cached_property
    def sum_of_squares(self) -> float:
        return dot(self.rows, self.rows)

    def mean(self, values: FloatArray) -> float:
        return dot(self.rows, values)
