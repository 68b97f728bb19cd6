"""Least squares for a second set of effects beside the clusters', such as those of the visits.

The second set has T levels. With C the table of row counts by cluster and level, the levels'
effects b solve S b = (sums by level of the values, centred within clusters), where

    S = diag(rows at each level) - C' diag(1 / rows in each cluster) C.

So the table stands in for the dummies, and no array of rows by levels is formed. S is singular: in
each connected component of the table, a constant can pass from the clusters to the levels.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from ..arrays import BoolArray, FloatArray, IntArray, dot
from .groups import Groups
from .lanczos import generic

FEW_LEVELS = 64
"""The most levels for which S is simply inverted."""
SMALL_TABLE = 2**12
"""The most cells for which a table is held dense even if most are empty."""
QUICK_STEPS, QUICK_TOLERANCE = 10, 1e-5
"""Conjugate gradients reaches this tolerance in these steps if the clusters overlap well. Otherwise
S is factored, which is cheap just then, because it is sparse."""
MOST_FACTORED = 5000
"""The most levels for which S is factored, since its factors can fill in. Only the occasions that
a call's times imply can be more."""
MOST_STEPS = 1000
TOLERANCE = 1e-13


class Table:
    """The counts of rows by cluster and level, and the equations S b = loads that they define."""

    def __init__(self, clusters: Groups, levels: Groups) -> None:
        self.cluster_sizes = clusters.sizes
        self.level_sizes = levels.sizes
        self.counts = _counts(clusters, levels)
        """(n, T) a dense array if it is small or mostly full, and otherwise a sparse one."""
        by_cluster, by_level = _components(self.counts)
        self.cluster_components = Groups.of(by_cluster)
        """The clusters, grouped so that no two groups share a level."""
        self.components = Groups.of(by_level)
        """The levels, grouped so that no two groups share a cluster."""
        self.free: BoolArray = np.ones(levels.count, dtype=bool)
        """(T,) which levels have an effect of their own. One in each component is its reference:
        the first level of all, and in the other components the last."""
        references = self.components.pick(np.arange(levels.count))
        references[self.components.index[0]] = 0
        self.free[references] = False

    def solve(self, loads: FloatArray) -> FloatArray:
        """(T,) the effects b with S b = `loads` that are 0 at the reference levels."""
        if self.direct is None:
            effects = self._iterate(loads, MOST_STEPS, TOLERANCE)[0]
            return effects - self.at_references(effects)
        effects = self.direct(loads)
        if len(effects) <= FEW_LEVELS:
            return effects
        return effects + self.direct(loads - self._times(effects))  # a long chain loses digits

    def at_references(self, by_level: FloatArray) -> FloatArray:
        """(T,) for each level, the value of its component's reference level."""
        return self.components.broadcast(self.components.sum(by_level * ~self.free))

    def balanced(self, loads: FloatArray, weights: FloatArray) -> FloatArray:
        """The `loads`, less the multiple of `weights` that makes each component's sum 0."""
        components = self.components
        return loads - weights * components.broadcast(
            components.sum(loads) / components.sum(weights)
        )

    def cluster_means(self, by_level: FloatArray) -> FloatArray:
        """(n,) each cluster's mean, over its rows, of a value that each level has."""
        return self.counts @ by_level / self.cluster_sizes

    def level_sums(self, by_cluster: FloatArray) -> FloatArray:
        """(T,) each level's sum, over its rows, of a value that each cluster has."""
        return by_cluster @ self.counts

    def between_ratios(self) -> float:
        """An upper bound on any effects' ratio of between- to within-cluster sums of squares.

        It is the sum of the ratios along their principal axes, or infinity if that is costly.
        """
        if len(self.free) > FEW_LEVELS:
            return np.inf
        sizes = self.level_sizes
        total = np.diag(sizes) - np.outer(sizes, sizes / sizes.sum())
        return float((self._inverse * total).sum() - self.free.sum())

    @cached_property
    def direct(self) -> Callable[[FloatArray], FloatArray] | None:
        """`solve` by a factorisation of S; None where conjugate gradients is to serve."""
        if len(self.free) <= FEW_LEVELS:
            return self._inverse.dot
        if len(self.free) > MOST_FACTORED:
            return None
        if self._iterate(generic(len(self.free)), QUICK_STEPS, QUICK_TOLERANCE)[1]:
            return None
        free = self.free
        matrix = sparse.diags(self.level_sizes.astype(float)) - sparse.csc_matrix(self._shared())
        factor = splu(
            matrix.tocsr()[free].tocsc()[:, free],
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )

        def solve(loads: FloatArray) -> FloatArray:
            effects = np.zeros(len(free))
            effects[free] = factor.solve(loads[free])
            return effects

        return solve

    @cached_property
    def _inverse(self) -> FloatArray:
        """(T, T) the inverse of S among the free levels, with zeros for the reference levels."""
        shared = self._shared()
        matrix = np.diag(self.level_sizes) - (
            shared.toarray() if sparse.issparse(shared) else shared
        )
        both_free = np.outer(self.free, self.free)
        return np.linalg.inv(np.where(both_free, matrix, np.eye(len(matrix)))) * both_free

    def _shared(self) -> Any:
        """(T, T) the matrix C' diag(1 / rows in each cluster) C, which is sparse if C is."""
        if sparse.issparse(self.counts):
            return self.counts.T @ (sparse.diags(1 / self.cluster_sizes) @ self.counts)
        return self.counts.T / self.cluster_sizes @ self.counts

    def _times(self, effects: FloatArray) -> FloatArray:
        return self.level_sizes * effects - self.level_sums(self.cluster_means(effects))

    def _iterate(
        self, loads: FloatArray, most_steps: int, tolerance: float
    ) -> tuple[FloatArray, bool]:
        """Solve S b = `loads` by conjugate gradients; return b, and whether it met `tolerance`."""
        sizes = np.maximum(self.level_sizes, 1.0)
        effects = np.zeros(len(sizes))
        residual = self.balanced(loads, sizes)
        direction = residual / sizes
        size = dot(residual, direction)
        goal = tolerance**2 * dot(loads, loads / sizes)
        for _ in range(most_steps):
            if size <= goal:
                break
            product = self._times(direction)
            length = size / dot(direction, product)
            effects += length * direction
            residual = self.balanced(residual - length * product, sizes)
            size, previous = dot(residual, residual / sizes), size
            direction = residual / sizes + size / previous * direction
        return effects, size <= goal


@dataclass(frozen=True)
class Crossing:
    """A second grouping of the rows, whose levels have effects beside those of the clusters."""

    levels: Groups
    """Each row's level. On part of the rows, some levels may be empty."""
    table: Table

    @classmethod
    def of(cls, clusters: Groups, levels: Groups) -> "Crossing":
        return cls(levels, Table(clusters, levels))

    def reordered(self, rows: IntArray) -> "Crossing":
        """The same crossing, with all its rows in another order."""
        return Crossing(Groups(self.levels.index.take(rows), self.levels.sizes), self.table)

    def on_part(self, rows: IntArray, clusters: Groups) -> "Crossing":
        """The crossing of some `rows`, which lie in these `clusters`. Levels keep their numbers."""
        index = self.levels.index.take(rows)
        return Crossing.of(clusters, Groups(index, np.bincount(index, minlength=self.levels.count)))

    def regress(self, deviations: FloatArray, clusters: Groups) -> tuple[FloatArray, FloatArray]:
        """The (N,) residuals and (T,) levels' effects, of values centred within the `clusters`."""
        effects = self.table.solve(self.levels.sum(deviations))
        return deviations - clusters.deviations(self.levels.broadcast(effects)), effects

    def dummies(self) -> FloatArray:
        """(free levels, N) the dense columns that the crossing stands for; for small data only."""
        return (self.levels.index == np.flatnonzero(self.table.free)[:, None]).astype(float)


def _counts(clusters: Groups, levels: Groups) -> Any:
    n_rows = len(clusters.index)
    n_cells = clusters.count * levels.count
    shape = clusters.count, levels.count
    if n_cells > max(2 * n_rows, SMALL_TABLE):
        return sparse.csr_matrix((np.ones(n_rows), (clusters.index, levels.index)), shape)
    cells = clusters.index * levels.count + levels.index
    return np.bincount(cells, minlength=n_cells).reshape(shape).astype(float)


def _components(counts: Any) -> tuple[IntArray, IntArray]:
    """The number of the connected component that holds each cluster, and each level."""
    n_clusters, n_levels = counts.shape
    if not sparse.issparse(counts) and (counts[:, 0] @ counts).all():  # all meet the first level
        return np.zeros(n_clusters, dtype=np.intp), np.zeros(n_levels, dtype=np.intp)
    links = sparse.csr_matrix(counts)
    starts = np.pad(links.indptr, (0, n_levels), "edge")
    size = n_clusters + n_levels
    graph = sparse.csr_matrix((links.data, links.indices + n_clusters, starts), (size, size))
    labels = csgraph.connected_components(graph, directed=False)[1].astype(np.intp)
    return labels[:n_clusters], labels[n_clusters:]
