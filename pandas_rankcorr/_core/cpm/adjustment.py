"""How a cluster's effect is adjusted for the covariates and the occasions of its rows."""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..data.crossing import Table
from ..data.groups import Groups
from ..data.traits import Traits


@dataclass(frozen=True)
class Adjustment:
    """The linear map from the coefficients and the levels' effects to the clusters' offsets.

    A cluster's effect is the mean linear predictor of its rows, less its offset. The offset is the
    part of that mean which is due to covariates and levels, centred over all the rows. With
    `traits`, it is the residual of that part given them.
    """

    means: FloatArray
    """(p, n) the covariates' means in each cluster, less those of all the rows."""
    table: Table | None = None
    traits: Traits | None = None

    @classmethod
    def of(
        cls, clusters: Groups, covariates: FloatArray, table: Table | None, traits: Traits | None
    ) -> "Adjustment":
        means = np.empty((len(covariates), clusters.count))
        for row, column in zip(means, covariates, strict=True):
            row[:] = clusters.mean(column - column.mean())
        return cls(means, table, traits)

    def offsets(self, coefficients: FloatArray, level_effects: FloatArray) -> FloatArray:
        """(n,) each cluster's offset."""
        offsets = coefficients @ self.means
        if table := self.table:
            centre = level_effects @ table.level_sizes / table.level_sizes.sum()
            offsets += table.cluster_means(level_effects - centre)
        return self.traits.residual(offsets) if self.traits else offsets

    def backward(self, gradient: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Convert a gradient in the offsets to those in the coefficients and levels' effects."""
        if traits := self.traits:
            gradient = traits.sizes * traits.residual(gradient / traits.sizes)
        in_levels = np.empty(0)
        if table := self.table:
            sizes = table.cluster_sizes
            in_levels = table.level_sums(gradient / sizes - gradient.sum() / sizes.sum())
        return self.means @ gradient, in_levels
