"""Reduce the rows of each cluster to the few numbers that its likelihood depends on.

A cluster's effects reach a variable's rows only along one or two orthonormal directions: their
mean and their trend in time, or with gaps, the mean of the rows that have both variables and the
mean of the others. The projections on those directions, for x and for y, are the cluster's m
*coordinates*. What is left of the rows is pure noise, and is pooled over the clusters.

So the data form independent *cells*: one for each cluster's coordinates, and three for the noise of
the rows that have both variables, x alone and y alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray
from ...data.groups import Groups, sum_by
from ...data.ranks import Ranks

NOISE_CELLS = np.array([[1.0, 1.0, 0.0], [1.0, 0.0, 1.0]])
"""Which of x and y each of the three cells of noise holds."""


@dataclass(frozen=True)
class Rows:
    """The design of a mixed model on J rows: everything about them but their scores."""

    clusters: Groups
    weights: FloatArray
    """(n,) the weight of each cluster's term in the likelihood."""
    observed: FloatArray
    """(2, P, J) 1 where a row has x, and where it has y; 0 in their gaps."""
    is_trait: BoolArray
    """(2,) whether x, and y, is constant within clusters. It then has no noise and one mean."""
    occasions: Groups
    times: FloatArray | None = None
    """(J,) the standardised times, if there is a trend."""
    has_slopes: bool = False
    """Whether each cluster has its own trend."""
    splits_rows: bool = False
    """Whether the second direction is of the rows that have one variable, and not of time."""
    repeats: FloatArray | float = 1.0
    """(J,) how many identical rows of its cluster each row stands for."""

    def take(self, pairs: IntArray) -> "Rows":
        """The design of some of the pairs."""
        shared = self.observed.shape[1] == 1
        return self if shared else replace(self, observed=self.observed[:, pairs])

    def merged(self) -> tuple["Rows", Groups, Groups]:
        """The design with one cluster for all those that are alike, and one row likewise.

        It comes with the groups of the clusters, and of the rows, that were merged. Planned visits
        leave only a few patterns, however many clusters there are.
        """
        kinds = self.occasions
        extras = [] if self.times is None else [self.times]
        if not self.observed.all():
            masks = np.packbits(self.observed.reshape(-1, len(kinds.index)) > 0, axis=0)
            extras.append(np.ascontiguousarray(masks.T).view(f"S{len(masks)}").ravel())
        for ranks in map(Ranks.of, extras):
            kinds = Groups.of(kinds.index * ranks.n_levels + ranks.codes)
        patterns = Groups.of(Ranks.of(self.clusters.fingerprints(kinds.index)).codes)
        of_rows = self.clusters.broadcast(patterns.index)
        alike = Groups.of(of_rows * kinds.count + kinds.index)
        chosen = alike.pick(np.arange(len(of_rows)))
        merged = replace(
            self,
            clusters=Groups.of(of_rows[chosen]),
            weights=patterns.sum(self.weights),
            observed=self.observed[..., chosen],
            occasions=Groups.of(self.occasions.index[chosen]),
            times=None if self.times is None else self.times[chosen],
            repeats=alike.sizes / patterns.sizes[of_rows[chosen]],
        )
        return merged, patterns, alike

    def cluster_sums(self, values: FloatArray) -> FloatArray:
        return sum_by(self.clusters.index, self.clusters.count, values * self.repeats)

    def on_rows(self, by_cluster: FloatArray) -> FloatArray:
        return by_cluster.take(self.clusters.index, axis=-1)

    @cached_property
    def sizes(self) -> FloatArray:
        """(2, P, n) each cluster's number of rows that have x, and y."""
        return self.cluster_sums(self.observed)

    @cached_property
    def cluster_weights(self) -> FloatArray:
        """(P, n) the clusters' `weights`, but 0 for a cluster that lacks x or y."""
        return self.weights * (self.sizes > 0).all(axis=0)

    @cached_property
    def row_weights(self) -> FloatArray:
        """(P, J) the weight of each row's cluster, times the rows that it stands for."""
        return self.on_rows(self.cluster_weights) * self.repeats

    @cached_property
    def varies(self) -> FloatArray:
        """(2, 1, 1) 1 for a variable that has noise, and 0 for a trait."""
        return (~self.is_trait[:, None, None]).astype(float)

    @cached_property
    def _noise_masks(self) -> FloatArray:
        """(3, P, J) which rows belong to each cell of noise."""
        x, y = self.observed * self.varies
        both = x * y
        return np.array([both, x - both, y - both])

    @cached_property
    def _directions(self) -> FloatArray:
        """(m / 2, 2, P, J) the orthonormal directions. A trait's gives the mean of its rows."""
        raw = [self.observed]
        if self.splits_rows:
            both = self._noise_masks[0]
            raw = [np.array([both, both]), self.observed - both]
        elif self.times is not None and self.has_slopes:
            means = self.cluster_sums(self.times) / self.sizes[0, 0]
            raw.append(self.observed * self.varies * (self.times - self.on_rows(means)))
        squares = self.cluster_sums(np.square(raw))
        norms = np.where(self.is_trait[:, None, None], squares, np.sqrt(squares))
        return raw * self.on_rows((squares > 1e-20) / np.maximum(norms, 1e-300))

    def coordinates(self, values: FloatArray) -> FloatArray:
        """(..., m / 2, 2, P, n) each cluster's coordinates, for (..., 2, P, J) values."""
        return self.cluster_sums(self._directions * values[..., None, :, :, :])

    def _expanded(self, coordinates: FloatArray) -> FloatArray:
        return np.einsum("dvpj,...dvpj->...vpj", self._directions, self.on_rows(coordinates))

    @cached_property
    def _is_present(self) -> FloatArray:
        """(m / 2, 2, P, n) 1 for each coordinate that a cluster has."""
        return (self.cluster_sums(self._directions**2) > 0).astype(float)

    @cached_property
    def noise_dof(self) -> FloatArray:
        """(3, P, n) the degrees of freedom that each cluster gives to each cell of noise."""
        counts = self.cluster_sums(self._noise_masks)
        used = self._is_present.sum(axis=0).max(axis=0) if self.has_slopes else 1
        return np.maximum(counts - used, 0)

    @cached_property
    def cell_weights(self) -> FloatArray:
        """(P, n + 3) the weighted number of independent draws in each cell."""
        pooled = (self.noise_dof * self.cluster_weights).sum(axis=-1).T
        return np.concatenate([self.cluster_weights, pooled], axis=-1)

    @cached_property
    def loadings(self) -> FloatArray:
        """(m, q + m, P, n + 3) each cell's loadings on the q effects, and on m terms of noise."""
        effects = [self.observed]
        if self.times is not None and self.has_slopes:
            effects.append(self.observed * self.varies * self.times)
        n_directions, _, n_pairs, n = self._is_present.shape
        found = np.zeros((n_directions, 2, len(effects) + n_directions, 2, n_pairs, n + 3))
        on_effects = self.coordinates(np.array(effects))
        for side in (0, 1):
            found[:, side, : len(effects), side, :, :n] = on_effects[:, :, side].swapaxes(0, 1)
            found[0, side, len(effects), side, :, n:] = NOISE_CELLS[side] * self.varies[side]
            for at, present in enumerate(self._is_present[:, side] * self.varies[side]):
                found[at, side, len(effects) + at, side, :, :n] = present
        return found.reshape(2 * n_directions, -1, n_pairs, n + 3)

    def scatter(self, values: FloatArray) -> FloatArray:
        """(m, m, P, n + 3) each cell's weighted sums of products of (2, P, J) values."""
        coordinates = self.coordinates(values)
        noise = values - self._expanded(coordinates)
        flat = coordinates.reshape(-1, *coordinates.shape[-2:])
        found = np.zeros((len(flat), *flat.shape[:2], self.clusters.count + 3))
        found[..., :-3] = flat * self.cluster_weights * flat[:, None]
        for cell, mask in enumerate(self._noise_masks):
            if mask.any():
                weighted = noise * (mask * self.row_weights)
                found[:2, :2, :, cell - 3] = np.einsum("vpj,wpj->vwp", weighted, noise)
        return found

    def multiply(self, matrices: FloatArray, values: FloatArray) -> FloatArray:
        """Each cluster's (..., 2, P, J) values times its matrix, such as its inverse covariance.

        `matrices` is (..., m, m, P, n + 3), and gives that matrix's action in each cell.
        """
        coordinates = self.coordinates(values)
        flat = coordinates.reshape(*values.shape[:-3], -1, *coordinates.shape[-2:])
        flat = np.einsum("...ikpn,...kpn->...ipn", matrices[..., :-3], flat)
        moved = flat.reshape(*flat.shape[:-3], *coordinates.shape[-4:])
        if not (self.splits_rows or self.is_trait.any()):  # one cell has all the noise
            matrix = matrices[..., :2, :2, :, -3]
            moved -= np.einsum("...vwp,...dwpn->...dvpn", matrix, coordinates)
            return self._expanded(moved) + np.einsum("...vwp,...wpj->...vpj", matrix, values)
        found = self._expanded(moved)
        noise = values - self._expanded(coordinates)
        for cell, mask in enumerate(self._noise_masks):
            held = NOISE_CELLS[:, cell, None]
            matrix = matrices[..., :2, :2, :, cell - 3] * held * held[:, None]
            found += mask * np.einsum("...vwp,...wpj->...vpj", matrix, noise)
        return found

    def fitted(self, means: FloatArray) -> FloatArray:
        """(..., 2, P, J) X beta, for the occasions' (..., 2, P, B) `means` and then any trend."""
        found = means.take(self.occasions.index, axis=-1)
        if self.times is not None:
            found += means[..., -1:] * self.times
        for side in np.flatnonzero(self.is_trait):
            found[..., side, :, :] = means[..., side, :, :1]
        return found * self.observed

    def mean_sums(self, values: FloatArray) -> FloatArray:
        """(..., 2, P, B) X' w values, for the design X of `fitted` and the rows' weights w."""
        values = values * self.row_weights
        count = self.occasions.count + (self.times is not None)
        found = sum_by(self.occasions.index, count, values)
        if self.times is not None:
            found[..., -1] = values @ self.times
        for side in np.flatnonzero(self.is_trait):
            found[..., side, :, :] = 0
            found[..., side, :, 0] = values[..., side, :, :].sum(axis=-1)
        return found

    @cached_property
    def mean_scales(self) -> FloatArray:
        """(2, P, B) about one over the norm of each column of X; 0 for a column with no rows."""
        counts = self.mean_sums(self.observed)
        if self.times is not None:
            counts[..., -1] = counts[..., :-1].sum(axis=-1) * self.varies[..., 0]
        return (counts > 0) / np.sqrt(np.maximum(counts, 1e-300))
