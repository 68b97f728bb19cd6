"""A preconditioner for a model with two sets of effects: the clusters' and a crossing's levels'."""

import numpy as np

from ..arrays import FloatArray
from ..data.crossing import Crossing
from ..data.groups import Groups


class TwoWay:
    """An approximate inverse of the information in both sets of effects, at fixed thresholds.

    The clusters' block is diagonal, and is eliminated exactly. What remains for the levels is the
    matrix S of `crossing.py`, but with each row weighted by its curvature. Its diagonal stands in
    for it where the clusters overlap well. Otherwise the factored S does, at the mean curvature,
    with a diagonal term for the levels whose likelihood is flatter than that.
    """

    def __init__(
        self, clusters: Groups, crossing: Crossing, curvature: FloatArray, diagonal: FloatArray
    ) -> None:
        levels = crossing.levels
        self._table = crossing.table
        self._diagonal = diagonal
        self._clusters, self._levels, self._curvature = clusters, levels, curvature
        self._weights = levels.sum(np.abs(curvature))
        self._mean = self._weights.sum() / len(curvature) + 1e-200
        # A level may have no rows in the fit, or no curvature left.
        self._weights += 1e-14 * self._mean * len(curvature) / levels.count
        self._scales = 1 / self._weights
        if self._table.direct:
            typical = self._mean * np.maximum(levels.sizes, 1)
            self._scales = np.maximum(self._scales - 1 / typical, 0)

    def solve(self, by_cluster: FloatArray, by_level: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The changes in the clusters' and in the levels' effects that answer these gradients."""
        table, components = self._table, self._table.components
        clusters, levels = self._clusters, self._levels
        alone = by_cluster / self._diagonal
        relief = levels.sum(self._curvature * clusters.broadcast(alone))
        loads = table.balanced(by_level - relief, self._weights)
        effects = self._scales * loads
        if table.direct:
            effects += table.direct(loads) / self._mean
        # The transpose of `balanced`, which keeps the preconditioner symmetric.
        effects -= components.broadcast(
            components.sum(self._weights * effects) / components.sum(self._weights)
        )
        moved = clusters.sum(self._curvature * levels.broadcast(effects))
        return alone - moved / self._diagonal, effects
