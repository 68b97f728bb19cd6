"""The rows of one analysis: their clusters, weights, covariates and times."""

from dataclasses import dataclass, replace

import numpy as np

from ... import _notes as notes
from ..._notes import Added, Kind, Note, Notes, remedy
from ..arrays import BoolArray, FloatArray, IntArray, run_codes
from ..caching import Caching
from ..threads import shared_property
from .covariate import Covariate
from .design import ClusterDesign, MeanDesign, TotalDesign
from .groups import Groups
from .timeline import Timeline
from .weighting import Weighting

EVEN = 0.01
"""The relative difference up to which weights count as equal, as when they were rounded."""


@dataclass(frozen=True, eq=False)
class Sample(Caching):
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
    """The time column's name, for messages."""
    row_numbers: IntArray | None = None
    """Each row's position in the frame, if the rows are no longer in that order."""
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
            None if self.row_numbers is None else self.row_numbers[rows],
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

    def moments(self) -> IntArray:
        """Number the rows from 0, so that those of one cluster at one time share a number."""
        assert self.times is not None
        return run_codes((np.diff(self.times) != 0) | (np.diff(self.clusters.index) != 0))

    @property
    def named_occasion(self) -> Covariate | None:
        return next((item for item in self.covariates if item.is_occasion), None)

    def covariate_note(self, kind: Kind, **details: object) -> Note:
        """A note about the covariates, which names the occasion instead if there is only that."""
        occasion = self.named_occasion
        if occasion and len(self.covariates) == 1 and kind in notes.OF_OCCASION:
            return notes.OF_OCCASION[kind](occasion=occasion.name, **details)
        return kind(**details)

    @property
    def may_trend(self) -> bool:
        """Whether the rows have times, and no covariate or occasion adjusts flexibly for them."""
        adjusted = (item.name for item in self.covariates if item.form != "linear")
        return bool(self.time_name and self.n_rows) and self.time_name not in adjusted

    @shared_property
    def given_occasions(self) -> "Sample":
        """The same rows, with the `occasions` that their times imply as if the call named them."""
        assert self.occasions is not None
        visits = Covariate(self.time_name, self.occasions, "category", is_occasion=True)
        return self.with_covariates((*self.covariates, visits))

    def with_covariates(self, covariates: tuple[Covariate, ...]) -> "Sample":
        found = replace(self, covariates=covariates, occasions=None)
        timed = () if self.times is None else ("timeline",)
        for name in ("clusters", "units", "all_rows", "repeated_rows", *timed):
            vars(found)[name] = getattr(self, name)  # no covariate changes these
        return found

    def frame_places(self) -> IntArray:
        """Each row's position among the rows of its cluster, in the order of the frame."""
        if self.row_numbers is None:
            return self.clusters.places()
        order, places = self.row_numbers.argsort(), np.empty(self.n_rows, dtype=np.intp)
        places[order] = Groups.of(self.clusters.index[order]).places()
        return places

    @shared_property
    def at_standard_nights(self) -> "Sample":
        """The same rows, with a diary's overnight gaps in time all set to one standard length."""
        times = self.timeline.with_standard_nights()
        return self if times is None else replace(self, times=times)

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
        names = [item.name for item in self.covariates if self.n_rows and item.is_skewed()]
        return tuple(
            notes.SKEWED_COVARIATE(name=name, remedy=remedy(covariates=Added((name,), "spline")))
            for name in names
        )

    @property
    def dropped(self) -> Notes:
        """A note that names the covariates dropped as constant or collinear, if there are any."""
        return self.design.notes if self.covariates and self.n_rows else ()

    @shared_property
    def uneven_weights(self) -> Notes:
        """A note if the caller's weights vary in a cluster by more than `EVEN` of their mean."""
        if isinstance(self.weights, str) or not self.n_rows:
            return ()
        ratios = self.weights / self.clusters.broadcast(self.clusters.mean(self.weights))
        return (notes.UNEVEN_WEIGHTS(),) if np.abs(ratios - 1).max() > EVEN else ()

    def raw_weights(self) -> FloatArray:
        """The rows' weights before they are scaled to sum to 1: given, 1 / cluster size, or 1."""
        if not isinstance(self.weights, str):
            return self.weights / self.weights.max(initial=0)
        if self.weights in ("clusters", "outer"):
            return self.clusters.broadcast(1 / self.clusters.sizes)
        return np.ones(self.n_rows)
