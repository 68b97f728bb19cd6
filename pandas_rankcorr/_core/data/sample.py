"""The rows of one analysis: their clusters, weights, covariates and times."""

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
    """Everything about a set of complete rows except the variables that are correlated."""

    cluster_codes: IntArray
    weights: str | FloatArray = "obs"
    """The name of a weighting scheme, such as "obs", or a positive weight for each row."""
    covariates: tuple[Covariate, ...] = ()
    outer_codes: IntArray | None = None
    """In three-level data, the outer unit of each row. No cluster spans two."""
    times: FloatArray | None = None
    """Each row's time, if there is one. The rows are then sorted by cluster and by time."""
    time_name: str = ""
    """The time column's name, for messages. If it is empty, no trend is looked for."""
    occasions: IntArray | None = None
    """Each row's occasion (a visit, or a bin of times), if the clusters are seen at much the same
    times. A bootstrap resample keeps those of its sample."""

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
        """The independent units: the clusters, or in three-level data the outer units."""
        return self.clusters if self.outer_codes is None else Groups.of(self.outer_codes)

    @shared_property
    def timeline(self) -> Timeline:
        assert self.times is not None
        return Timeline(self.times, self.clusters)

    @property
    def named_occasion(self) -> Covariate | None:
        return next((item for item in self.covariates if item.is_occasion), None)

    @property
    def may_trend(self) -> bool:
        """Whether the rows have times, and the covariates do not yet adjust flexibly for them."""
        adjusted = (item.name for item in self.covariates if item.form != "linear")
        return bool(self.time_name and self.n_rows) and self.time_name not in adjusted

    def covariates_with_trend(self) -> tuple[Covariate, ...]:
        """The covariates plus a spline of time, which replaces any linear term in time."""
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
        """The same rows, with the `occasions` that their times imply as if the call named them."""
        assert self.occasions is not None
        visits = Covariate(self.time_name, self.occasions, "category", is_occasion=True)
        return self._with_covariates((*self.covariates, visits))

    def _with_covariates(self, covariates: tuple[Covariate, ...]) -> "Sample":
        found = replace(self, covariates=covariates, occasions=None)
        for name in ("clusters", "units", "all_rows", "repeated_rows"):
            vars(found)[name] = getattr(self, name)  # no covariate changes these
        return found

    @shared_property
    def places(self) -> Groups:
        """The rows grouped by position in their cluster (first, second, ...).

        Neighbouring positions are binned together if few rows share each.
        """
        return occasions_of(Groups.of(self.clusters.places()))

    @shared_property
    def at_standard_nights(self) -> "Sample":
        """The same rows, with a diary's overnight gaps in time all set to one standard length."""
        times = self.timeline.with_standard_nights()
        return self if times is None else replace(self, times=times)

    @shared_property
    def trend_directions(self) -> FloatArray:
        """(q, N) a spline basis of time, less what the clusters and covariates explain of it.

        The q vectors are uncorrelated and have variance 1, over the clusters of two rows or more.
        """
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
        """Each independent unit's code in the whole frame, by which two samples are aligned."""
        return self.units.pick(self.cluster_codes if self.outer_codes is None else self.outer_codes)

    @shared_property
    def all_rows(self) -> Weighting:
        """The weights w_ij of all the rows."""
        return Weighting.of(self.raw_weights(), self.units)

    @shared_property
    def repeated_rows(self) -> Weighting:
        """Weights for the rows in clusters of two or more; the other rows get 0."""
        return self._rows_of(self.clusters.sizes > 1)

    @shared_property
    def tripled_rows(self) -> Weighting:
        """Weights for the rows in clusters of three or more; the other rows get 0."""
        return self._rows_of(self.clusters.sizes > 2)

    @shared_property
    def outer_rows(self) -> Weighting:
        """Weights for the rows in outer units of two clusters or more; the other rows get 0."""
        return self._rows_of(self._with_siblings(self.clusters.sizes > 0))

    @shared_property
    def sibling_rows(self) -> Weighting:
        """Weights for clusters of two rows or more, in outer units with at least two of them.

        An outer unit is a group of clusters in three-level data. The other rows get 0.
        """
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
        """Sum the clusters' values within each outer unit; unchanged in two-level data."""
        if self.outer_codes is None:
            return by_cluster
        return Groups.of(self.clusters.pick(self.units.index)).sum(by_cluster)

    @shared_property
    def cluster_level(self) -> Weighting:
        """Weights for an analysis with one row for each cluster: the sums w_i. of its rows'."""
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
        """The degrees of freedom that covariates take from `groups`: clusters, or outer units.

        It is the number of independent columns among the covariates' means in those groups.
        """
        if not self.covariates or not self.n_rows:
            return 0
        return (
            self.mean_design.n_cluster_covariates
            if groups is self.clusters
            else self.mean_design.n_outer_covariates
        )

    @shared_property
    def skewed(self) -> Notes:
        """A note for each linear covariate that is so skewed that its scale may matter."""
        found = (item for item in self.covariates if self.n_rows and item.is_skewed())
        return tuple(notes.SKEWED_COVARIATE(name=item.name) for item in found)

    @property
    def dropped(self) -> Notes:
        """A note that names the covariates dropped as constant or collinear, if there are any."""
        return self.design.notes if self.covariates and self.n_rows else ()

    def raw_weights(self) -> FloatArray:
        """The rows' weights before they are scaled to sum to 1: given, 1 / cluster size, or 1."""
        if not isinstance(self.weights, str):
            return self.weights / self.weights.max(initial=0)
        if self.weights in ("clusters", "outer"):
            return self.clusters.broadcast(1 / self.clusters.sizes)
        return np.ones(self.n_rows)
