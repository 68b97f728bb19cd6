"""Design matrices of the covariates, for the models at each level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ... import _notes as notes
from ..._notes import Notes
from ..arrays import EPSILON, FloatArray
from .basis import COLLINEAR, Basis, center
from .covariate import Covariate
from .crossing import Crossing
from .groups import Groups
from .traits import Traits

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
    traits: Traits | None = None
    """If given, the strata's effects are not adjusted along these traits of theirs."""

    @property
    def crossing(self) -> Crossing | None:
        """A second set of effects, such as the occasions' beside the clusters'."""
        return self.basis.crossing

    @property
    def has_terms(self) -> bool:
        """Whether the model has more than the strata's effects."""
        return bool(len(self.columns) or self.crossing)

    @classmethod
    def plain(cls, strata: Groups) -> "Design":
        none = np.empty((0, len(strata.index)))
        return Design(strata, none, Basis.of(none, strata))


@dataclass(frozen=True)
class TotalDesign(Design):
    """The design with covariates but no cluster effects, for the total correlation and the ICC.

    Redundant covariates are removed, and `notes` name them. The categorical covariate with most
    levels becomes the strata, which a model fits as it would clusters: without dummies, and with
    the exact answer under separation.
    """

    blocks: tuple[FloatArray, ...] = ()
    """The rows of `columns`, split into one array for each covariate."""
    occasion: str = ""
    """The occasion's name, if the strata are its values."""

    @classmethod
    def of(cls, covariates: Sequence[Covariate]) -> "TotalDesign":
        n_rows = len(covariates[0].values)
        widest = widest_category(covariates)
        strata = Groups.of(widest.values) if widest else Groups.single(n_rows)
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
        blocks = tuple(np.split(columns, np.cumsum(widths)[:-1]))
        occasion = widest.name if widest and widest.is_occasion else ""
        return cls(strata, columns, basis, found, blocks=blocks, occasion=occasion)

    @property
    def empty(self) -> bool:
        return self.strata.count == 1 and not len(self.columns)


@dataclass(frozen=True)
class ClusterDesign:
    """The covariates, split into those that vary within clusters and those that do not.

    The first kind enter the `model` beside the cluster effects, which would absorb the second. The
    strata of the total design, usually the occasions, enter it as a crossing.
    """

    model: Design
    traits: Traits
    """The cluster-level covariates, for which the between correlation is made partial."""

    @classmethod
    def plain(cls, clusters: Groups) -> "ClusterDesign":
        none = np.empty((0, clusters.count))
        traits = Traits(Groups.single(clusters.count), none, clusters.sizes)
        return cls(Design.plain(clusters), traits)

    @classmethod
    def of(cls, design: TotalDesign, clusters: Groups) -> "ClusterDesign":
        crossing = None
        strata = Groups.single(clusters.count)
        constant = sum(len(block) for block in design.blocks if _is_constant(block, clusters))
        if design.strata.count > 1:
            crossing = Crossing.of(clusters, design.strata)
            strata = crossing.table.cluster_components
            if strata.count == design.strata.count:  # each cluster has one level, such as its site
                crossing = None
                constant += strata.count - 1
        basis = Basis.of(design.columns, clusters, crossing)
        model = Design(clusters, design.columns[basis.kept], basis)
        exact = Traits(strata, basis.redundant @ basis.means, clusters.sizes)
        if not model.has_terms:
            return cls(model, exact)
        traits = exact.with_weak_directions(basis)
        if traits.count > constant:
            # Some trait is a combination of covariates that vary within clusters. An adjustment
            # along it would be noise, or would depend on the covariates' order and coding. So none
            # is made, and the partial correlation removes it.
            model = replace(model, traits=traits)
        if traits.count > exact.count:
            note = notes.CLUSTER_LEVEL_COVARIATE()
            if design.occasion and not len(model.columns):
                note = notes.LITTLE_OVERLAP(occasion=design.occasion)
            model = replace(model, notes=(note,))
        return cls(model, traits)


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
        others = [item for item in covariates if not (item.is_occasion or item.follows_dropout)]
        occasion = next((item for item in covariates if item.is_occasion and others), None)
        for groups in [clusters] if units is clusters else [units, clusters]:
            crossing = Crossing.of(groups, Groups.of(occasion.values)) if occasion else None
            for item in others:
                columns = item.columns()
                means = np.array([groups.mean(column) for column in columns])
                # Means that differ by rounding alone, as in a balanced design, are no covariate.
                differ = np.ptp(means, axis=1) > 1e-9 * np.ptp(columns, axis=1) + 64 * EPSILON
                blocks.append(means[differ][:, groups.index])
                if differ.any() and _has_noisy_means(item, columns, groups, crossing):
                    noisy[item.name] = True
            cluster_covariates = _stacked(blocks, len(clusters.index))
            cluster_covariates = cluster_covariates[
                Basis.of(cluster_covariates, Groups.single(len(clusters.index))).kept
            ]
            counts.append(len(cluster_covariates))
        columns = np.vstack([design.columns, cluster_covariates])
        basis = Basis.of(columns, design.strata)
        found = (notes.NOISY_MEANS(names=", ".join(noisy)),) if noisy else ()
        return cls(design.strata, columns[basis.kept], basis, found, None, counts[-1], counts[0])


def widest_category(covariates: Sequence[Covariate]) -> Covariate | None:
    """The occasion or categorical covariate with most levels, which needs no dummies."""
    categories = [item for item in covariates if item.form == "category" and np.ptp(item.values)]
    return max(categories, key=Covariate.width, default=None)


def _has_noisy_means(
    covariate: Covariate, columns: FloatArray, groups: Groups, occasions: Crossing | None
) -> bool:
    """Whether a column of the covariate `_is_noisy`, and still is less the `occasions`' effects.

    Age changes within clusters, but if the visit explains that, it is no noise.
    """
    if covariate.form == "spline":
        columns = columns[:1]  # its scores, and not its bends
    elif covariate.form == "category":  # the level that has no indicator is one like the others
        columns = np.vstack([columns, 1 - columns.sum(axis=0)])
    dof = len(groups.index) - groups.count
    noisy = (column for column in columns if _is_noisy(column, groups, dof))
    if occasions is None:
        return next(noisy, None) is not None
    for column in noisy:
        effects = occasions.regress(groups.deviations(column), groups)[1]
        rest = column - occasions.levels.broadcast(effects)
        varies = rest.var() > COLLINEAR * column.var()
        if varies and _is_noisy(rest, groups, dof - int(occasions.table.free.sum())):
            return True
    return False


def _is_noisy(column: FloatArray, groups: Groups, dof: int) -> bool:
    """Whether clusters clearly differ in a covariate, yet their means are unreliable.

    Both are judged by the F ratio of a one-way analysis of variance, with `dof` degrees of freedom
    within clusters.
    """
    means = groups.broadcast(groups.mean(column))
    between = means.var() / max(groups.count - 1, 1)
    within = (column - means).var() / max(dof, 1)
    clearly = 1 + 3 * np.sqrt(2 / groups.count)  # three standard deviations of F, if they do not
    return bool(clearly * within < between < within / (1 - RELIABLE))


def _stacked(blocks: list[FloatArray], n_rows: int) -> FloatArray:
    return np.vstack([np.empty((0, n_rows)), *blocks])


def _is_constant(block: FloatArray, clusters: Groups) -> bool:
    return not any(center(column, clusters)[0].any() for column in block)
