"""Design matrices of the covariates, for the models at each level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ... import _notes as notes
from ..._notes import Notes
from ..arrays import EPSILON, FloatArray
from .basis import Basis, center
from .covariate import Covariate, indicators
from .groups import Groups

RELIABLE = 0.95
"""The reliability below which a covariate's cluster means get a note."""


@dataclass(frozen=True)
class Design:
    """The right-hand side of one model: groups that each get a fixed effect, and covariates."""

    strata: Groups
    columns: FloatArray
    """(p, N) the covariates' columns, linearly independent within the strata."""
    basis: Basis
    notes: Notes = ()


@dataclass(frozen=True)
class TotalDesign(Design):
    """The design with covariates but no cluster effects, for the total correlation and the ICC.

    Redundant covariates are removed, and `notes` name them. The categorical covariate with most
    levels becomes the strata, which a model fits as it would clusters: without dummies, and with
    the exact answer under separation.
    """

    blocks: tuple[FloatArray, ...] = ()
    """The rows of `columns`, split into one array for each covariate."""

    @classmethod
    def of(cls, covariates: Sequence[Covariate]) -> "TotalDesign":
        n_rows = len(covariates[0].values)
        strata, widest = Groups.single(n_rows), None
        for item in covariates:
            if item.form == "category" and (levels := Groups.of(item.values)).count > strata.count:
                strata, widest = levels, item
        others = [(item, item.columns()) for item in covariates if item is not widest]
        columns = _stacked([block for _, block in others], n_rows)
        basis = Basis.of(columns, strata)
        dropped, widths, start = [], [], 0
        for item, block in others:
            survivors = basis.kept[start : start + len(block)]
            start += len(block)
            widths.append(int(survivors.sum()))
            if item.is_occasion and not block.any():
                continue  # one occasion has no effects to remove
            if not (survivors.any() if item.form == "spline" else survivors.all()):
                dropped.append(f"some levels of {item.name}" if survivors.any() else item.name)
        found = (notes.DROPPED(names=", ".join(dropped)),) if dropped else ()
        columns = columns[basis.kept]
        return cls(strata, columns, basis, found, tuple(np.split(columns, np.cumsum(widths)[:-1])))

    @property
    def empty(self) -> bool:
        return self.strata.count == 1 and not len(self.columns)


@dataclass(frozen=True)
class ClusterDesign:
    """The covariates, split into those that vary within clusters and those that do not.

    The first kind enter the `model` beside the cluster effects, which would absorb the second.
    """

    model: Design
    cluster_covariates: FloatArray
    """(r, n) the cluster-level covariates, for which the between correlation is made partial."""

    @classmethod
    def plain(cls, clusters: Groups) -> "ClusterDesign":
        none = np.empty((0, len(clusters.index)))
        return cls(Design(clusters, none, Basis.of(none, clusters)), np.empty((0, clusters.count)))

    @classmethod
    def of(cls, design: TotalDesign, clusters: Groups) -> "ClusterDesign":
        blocks = list(design.blocks)
        if design.strata.count > 1:
            blocks.append(indicators(design.strata))
        columns = _stacked(blocks, len(clusters.index))
        basis = Basis.of(columns, clusters)
        columns, cluster_covariates = columns[basis.kept], basis.leftover
        if not len(columns):
            return cls(Design(clusters, columns, basis), cluster_covariates)

        # An effect is adjusted by coefficients times its cluster's means of the directions.
        means = basis.recipe @ basis.means
        unexplained = _residuals(means, cluster_covariates, clusters)
        ratios, axes = np.linalg.eigh((unexplained * clusters.sizes) @ unexplained.T)
        # A ratio is of between to within sums of squares. Where it is large, the coefficient is
        # estimated from next to nothing, and its noise times the means would swamp the effects.
        weak = axes.T[ratios > max(19, clusters.count / 10)]
        constant = sum(len(block) for block in blocks if _is_constant(block, clusters))
        if len(weak) or len(cluster_covariates) > constant:
            # No adjustment is made along the cluster-level covariates: there it would be noise, or
            # would depend on the covariates' order and coding. The partial correlation removes
            # them.
            wanted = unexplained - weak.T @ (weak @ unexplained)
            shifts = np.linalg.solve(basis.recipe[:, basis.kept], wanted - means)
            columns = columns + shifts[:, clusters.index]
            cluster_covariates = np.vstack([cluster_covariates, weak @ unexplained])
        found = (notes.CLUSTER_LEVEL_COVARIATE(),) if len(weak) else ()
        return cls(Design(clusters, columns, basis, found), cluster_covariates)


@dataclass(frozen=True)
class MeanDesign(Design):
    """A design of the covariates and their cluster means, without cluster effects.

    The means let a covariate have one slope between clusters and another within them.
    """

    n_cluster_covariates: int = 0
    """The number of linearly independent columns of cluster means."""
    n_outer_covariates: int = 0
    """The same number for the means of the outer units, in three-level data."""

    @classmethod
    def of(
        cls, covariates: Sequence[Covariate], design: TotalDesign, clusters: Groups, units: Groups
    ) -> "MeanDesign":
        """Add the covariates' cluster means to `design`, and any outer `units`' means too."""
        blocks, noisy, counts = [], {}, []
        for groups in [clusters] if units is clusters else [units, clusters]:
            for item in (item for item in covariates if not item.is_occasion):
                columns = item.columns()
                means = np.array([groups.mean(column) for column in columns])
                # Means that differ by rounding alone, as in a balanced design, are no covariate.
                differ = np.ptp(means, axis=1) > 1e-9 * np.ptp(columns, axis=1) + 64 * EPSILON
                blocks.append(means[differ][:, groups.index])
                if differ.any() and _has_noisy_means(item, columns, groups):
                    noisy[item.name] = True
            cluster_covariates = _stacked(blocks, len(clusters.index))
            cluster_covariates = cluster_covariates[
                Basis.of(cluster_covariates, Groups.single(len(clusters.index))).kept
            ]
            counts.append(len(cluster_covariates))
        columns = np.vstack([design.columns, cluster_covariates])
        basis = Basis.of(columns, design.strata)
        found = (notes.NOISY_MEANS(names=", ".join(noisy)),) if noisy else ()
        return cls(design.strata, columns[basis.kept], basis, found, counts[-1], counts[0])


def _has_noisy_means(covariate: Covariate, columns: FloatArray, groups: Groups) -> bool:
    if covariate.form == "spline":
        columns = columns[:1]  # its scores, and not its bends
    elif covariate.form == "category":  # the level that has no indicator is one like the others
        columns = np.vstack([columns, 1 - columns.sum(axis=0)])
    return any(
        _is_noisy(item, groups.broadcast(groups.mean(item)), groups.count) for item in columns
    )


def _is_noisy(column: FloatArray, means: FloatArray, n_clusters: int) -> bool:
    """Whether clusters clearly differ in a covariate, yet their means are unreliable.

    Both are judged by the F ratio of a one-way analysis of variance.
    """
    between = means.var() / max(n_clusters - 1, 1)
    within = (column - means).var() / max(len(column) - n_clusters, 1)
    clearly = 1 + 3 * np.sqrt(2 / n_clusters)  # three standard deviations of F, if they do not
    return bool(clearly * within < between < within / (1 - RELIABLE))


def _stacked(blocks: list[FloatArray], n_rows: int) -> FloatArray:
    return np.vstack([np.empty((0, n_rows)), *blocks])


def _is_constant(block: FloatArray, clusters: Groups) -> bool:
    return not any(center(column, clusters)[0].any() for column in block)


def _residuals(
    by_cluster: FloatArray, cluster_covariates: FloatArray, clusters: Groups
) -> FloatArray:
    """Residuals of cluster-level values on the cluster-level covariates, weighted by size."""
    root = np.sqrt(clusters.sizes)
    centred = (
        cluster_covariates - np.average(cluster_covariates, axis=1, weights=clusters.sizes)[:, None]
    )
    regressors = np.vstack([root, centred * root])
    regressors /= np.linalg.norm(regressors, axis=1, keepdims=True).clip(1e-300)
    coefficients = np.linalg.lstsq(regressors.T, (by_cluster * root).T, rcond=None)[0]
    return by_cluster - coefficients.T @ regressors / root
