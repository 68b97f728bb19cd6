"""What is constant within clusters, and so cannot be told from their effects."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from ..arrays import FloatArray, IntArray
from .basis import Basis
from .groups import Groups
from .lanczos import eigenvectors_above


@dataclass(frozen=True)
class Traits:
    """The cluster-level covariates: groups of clusters that each have a mean, and columns."""

    strata: Groups
    """The n clusters, grouped by site, say, or into sets that share no occasion."""
    columns: FloatArray
    """(r, n) the other cluster-level covariates."""
    sizes: IntArray
    """(n,) the rows in each cluster, which weight the regressions here."""

    @property
    def count(self) -> int:
        """The degrees of freedom that they take from the clusters."""
        return self.strata.count - 1 + len(self.columns)

    def residual(self, by_cluster: FloatArray) -> FloatArray:
        """(n,) the residuals of cluster-level values, regressed on the traits."""
        centred = self._centred(by_cluster)
        if not len(self.columns):
            return centred
        return centred - (self._directions @ (self.sizes * centred)) @ self._directions

    def with_weak_directions(self, basis: Basis) -> "Traits":
        """Add the cluster means of any combination of covariates that barely varies within them.

        `basis` spans the covariates that vary within clusters, and the levels of any crossing. A
        combination is judged by its ratio of between to within sums of squares. Where that is
        large, its coefficient is estimated from next to nothing, and that noise times the cluster
        means would swamp the effects.
        """
        limit = max(19, len(self.sizes) / 10)
        root = np.sqrt(self.sizes)
        table = basis.crossing.table if basis.crossing else None
        means = basis.recipe @ basis.means
        for row in means:
            row[:] = root * self.residual(row)
        if np.sum(means**2) + (table.between_ratios() if table else 0) <= limit:
            return self

        def times(vector: FloatArray) -> FloatArray:
            """Multiply by the (n, n) matrix whose eigenvalues are the ratios."""
            product = (means @ vector) @ means
            if table:
                effects = table.solve(table.level_sums(self.residual(vector / root)))
                product += root * self.residual(table.cluster_means(effects))
            return product

        weak = eigenvectors_above(limit, times, len(root))
        return replace(self, columns=np.vstack([self.columns, weak / root]))

    def _centred(self, by_cluster: FloatArray) -> FloatArray:
        strata = self.strata
        return by_cluster - strata.broadcast(
            strata.sum(self.sizes * by_cluster) / strata.sum(self.sizes.astype(float))
        )

    @cached_property
    def _directions(self) -> FloatArray:
        """A basis of the centred columns that is orthonormal under the weights."""
        root = np.sqrt(self.sizes)
        scaled = np.array([root * self._centred(column) for column in self.columns])
        scaled /= np.linalg.norm(scaled, axis=1, keepdims=True).clip(1e-300)
        return linalg.orth(scaled.T).T / root
