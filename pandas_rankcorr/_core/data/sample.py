"""One set of complete rows: everything about them but the variables."""

from dataclasses import dataclass, replace

import numpy as np

from ... import _notes as notes
from ..._notes import Notes
from ..arrays import EPSILON, BoolArray, FloatArray, IntArray
from ..threads import shared_property
from .basis import Basis
from .covariate import Covariate
from .design import ClusterDesign, MeanDesign, TotalDesign
from .groups import Groups
from .timeline import Timeline, occasions_of
from .weighting import Weighting


@dataclass(frozen=True)
class Sample:
    cluster_codes: IntArray
    weights: str | FloatArray = "obs"
    """A named scheme, or a positive weight for each row."""
    covariates: tuple[Covariate, ...] = ()
    outer_codes: IntArray | None = None
    """In three-level data, the outer unit of each row. No cluster spans two."""
    times: FloatArray | None = None
    """If given, the rows are sorted by cluster and then by time."""
    time_name: str = ""
    """How notes refer to the times. Without it, no trend is looked for."""
    occasions: IntArray | None = None
    """Each row's occasion, if the clusters share theirs. A resample keeps its sample's."""

    def take(self, rows: IntArray) -> "Sample":
        return Sample(
            self.cluster_codes[rows],
            self.weights if isinstance(self.weights, str) else self.weights[rows],
            tuple(covariate.take(rows) for covariate in self.covariates),
            None if self.outer_codes is None else self.outer_codes[rows],
            None if self.times is None else self.times[rows],
            self.time_name,
            None if self.occasions is None else self.occasions[rows],
        )

    @property
    def n_rows(self) -> int:
        return len(self.cluster_codes)

    @shared_property
    def clusters(self) -> Groups:
        return Groups.of(self.cluster_codes)

    @shared_property
    def units(self) -> Groups:
        """The groups that are independent of each other."""
        return self.clusters if self.outer_codes is None else Groups.of(self.outer_codes)

    @shared_property
    def timeline(self) -> Timeline:
        assert self.times is not None
        return Timeline(self.times, self.clusters)

    @property
    def may_trend(self) -> bool:
        """Whether there are times, whose trend the covariates do not already take out."""
        adjusted = (item.name for item in self.covariates if item.form != "linear")
        return bool(self.time_name and self.n_rows) and self.time_name not in adjusted

    def covariates_with_trend(self) -> tuple[Covariate, ...]:
        """With the times as a spline, which takes the place of their linear form."""
        assert self.times is not None
        by_name = {item.name: item for item in self.covariates}
        by_name[self.time_name] = Covariate(self.time_name, self.times, "spline")
        return tuple(by_name.values())

    @shared_property
    def detrended(self) -> "Sample":
        """The same rows, with the times as a spline covariate."""
        found = self._with_covariates(self.covariates_with_trend())
        vars(found)["timeline"] = self.timeline
        return found

    @shared_property
    def given_occasions(self) -> "Sample":
        """The same rows, with the `occasions` as a categorical covariate.

        Which visits a cluster has is not held fixed. That would cost a degree of freedom for each
        occasion that anyone missed, and removes no bias.
        """
        assert self.occasions is not None
        visits = Covariate(self.time_name, self.occasions, "category", with_means=False)
        return self._with_covariates((*self.covariates, visits))

    def _with_covariates(self, covariates: tuple[Covariate, ...]) -> "Sample":
        found = replace(self, covariates=covariates, occasions=None)
        for name in ("clusters", "units", "all_rows", "repeated_rows"):
            vars(found)[name] = getattr(self, name)  # no covariate changes these
        return found

    @shared_property
    def places(self) -> Groups:
        """The rows by their position in their cluster, binned as times would be."""
        return occasions_of(Groups.of(self.clusters.places()))

    @shared_property
    def at_standard_nights(self) -> "Sample":
        """The same rows on `Timeline.with_standard_nights`; itself if there are no nights."""
        times = self.timeline.with_standard_nights()
        return self if times is None else replace(self, times=times)

    @shared_property
    def trend_directions(self) -> FloatArray:
        """(q, N) what a spline of the times adds to the clusters and the covariates, as columns
        that are uncorrelated and have variance 1 under `repeated_rows`."""
        assert self.times is not None
        given = self.cluster_design.model.columns
        spline = Covariate(self.time_name, self.times, "spline").columns()
        basis = Basis.of(np.vstack([given, spline]), self.clusters)
        added = basis.directions[basis.kept[: len(given)].sum() :]
        variances, axes = np.linalg.eigh((added * self.repeated_rows.rows) @ added.T)
        kept = variances > EPSILON * variances.max(initial=0)
        return (axes[:, kept] / np.sqrt(variances[kept])).T @ added

    @shared_property
    def unit_codes(self) -> IntArray:
        """What the whole frame calls each of `units`."""
        return self.units.pick(self.cluster_codes if self.outer_codes is None else self.outer_codes)

    @shared_property
    def all_rows(self) -> Weighting:
        return Weighting.of(self.raw_weights(), self.units)

    @shared_property
    def repeated_rows(self) -> Weighting:
        """The rows of clusters of two or more."""
        return self._rows_of(self.clusters.sizes > 1)

    @shared_property
    def tripled_rows(self) -> Weighting:
        return self._rows_of(self.clusters.sizes > 2)

    @shared_property
    def outer_rows(self) -> Weighting:
        """The rows of outer units with two clusters or more."""
        return self._rows_of(self._with_siblings(self.clusters.sizes > 0))

    @shared_property
    def sibling_rows(self) -> Weighting:
        """The rows of clusters of two or more that share an outer unit with another such."""
        return self._rows_of(self._with_siblings(self.clusters.sizes > 1))

    def _with_siblings(self, chosen: BoolArray) -> BoolArray:
        return chosen & self.clusters.pick(
            self.units.broadcast(self.by_unit(chosen.astype(float)) > 1)
        )

    def _rows_of(self, chosen: BoolArray) -> Weighting:
        if chosen.all():
            return self.all_rows
        return Weighting.of(self.all_rows.rows, self.units, self.clusters.broadcast(chosen))

    def by_unit(self, by_cluster: FloatArray) -> FloatArray:
        """Sums over the clusters of each unit."""
        if self.outer_codes is None:
            return by_cluster
        return Groups.of(self.clusters.pick(self.units.index)).sum(by_cluster)

    @shared_property
    def cluster_level(self) -> Weighting:
        """The clusters as rows of their own."""
        count = self.clusters.count
        return Weighting(self.all_rows.by_unit, Groups(np.arange(count), np.ones(count, np.intp)))

    @shared_property
    def design(self) -> TotalDesign:
        return TotalDesign.of(self.covariates)

    @property
    def is_adjusted(self) -> bool:
        """Whether there are covariates that are not all constant."""
        return bool(self.covariates) and not self.design.empty

    @shared_property
    def cluster_design(self) -> ClusterDesign:
        if self.covariates:
            return ClusterDesign.of(self.design, self.clusters)
        return ClusterDesign.plain(self.clusters)

    @shared_property
    def mean_design(self) -> MeanDesign:
        return MeanDesign.of(self.covariates, self.design, self.clusters, self.units)

    def n_cluster_covariates(self, groups: Groups) -> int:
        """The degrees of freedom that the covariates' means take from the clusters, or units."""
        if not self.covariates or not self.n_rows:
            return 0
        return (
            self.mean_design.n_cluster_covariates
            if groups is self.clusters
            else self.mean_design.n_outer_covariates
        )

    @shared_property
    def skewed(self) -> Notes:
        """On the covariates whose scale may decide the answer."""
        found = (item for item in self.covariates if self.n_rows and item.is_skewed())
        return tuple(notes.SKEWED_COVARIATE(name=item.name) for item in found)

    @property
    def dropped(self) -> Notes:
        """On the redundant covariates, if any."""
        return self.design.notes if self.covariates and self.n_rows else ()

    def raw_weights(self) -> FloatArray:
        """Unnormalised. Schemes that only the ICC has build on these."""
        if not isinstance(self.weights, str):
            return self.weights / self.weights.max(initial=0)
        if self.weights in ("clusters", "outer"):
            return self.clusters.broadcast(1 / self.clusters.sizes)
        return np.ones(self.n_rows)
