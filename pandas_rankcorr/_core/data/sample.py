"""One set of complete rows: everything about them but the variables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import FloatArray, IntArray
from .design import ClusterDesign, Covariate, MeanDesign, TotalDesign
from .groups import Groups
from .weighting import Weighting


@dataclass(frozen=True)
class Sample:
    cluster_codes: IntArray
    weights: str | FloatArray = "obs"
    """A named scheme, or a positive weight for each row."""
    covariates: tuple[Covariate, ...] = ()
    outer_codes: IntArray | None = None
    """In three-level data, the outer unit of each row. No cluster spans two."""

    def take(self, rows: IntArray) -> "Sample":
        return Sample(
            self.cluster_codes[rows],
            self.weights if isinstance(self.weights, str) else self.weights[rows],
            tuple(covariate.take(rows) for covariate in self.covariates),
            None if self.outer_codes is None else self.outer_codes[rows],
        )

    @property
    def n_rows(self) -> int:
        return len(self.cluster_codes)

    @cached_property
    def clusters(self) -> Groups:
        return Groups.of(self.cluster_codes)

    @cached_property
    def units(self) -> Groups:
        """The groups that are independent of each other."""
        return self.clusters if self.outer_codes is None else Groups.of(self.outer_codes)

    @cached_property
    def unit_codes(self) -> IntArray:
        """What the whole frame calls each of `units`."""
        return self.units.pick(self.cluster_codes if self.outer_codes is None else self.outer_codes)

    @cached_property
    def all_rows(self) -> Weighting:
        return Weighting.of(self.raw_weights(), self.units)

    @cached_property
    def repeated_rows(self) -> Weighting:
        """The rows of clusters of two or more."""
        repeated = self.clusters.sizes > 1
        if repeated.all():
            return self.all_rows
        return Weighting.of(self.all_rows.rows, self.units, self.clusters.spread(repeated))

    @cached_property
    def cluster_level(self) -> Weighting:
        """The clusters as rows of their own."""
        return Weighting(self.all_rows.by_unit, Groups.of(np.arange(self.clusters.count)))

    @cached_property
    def design(self) -> TotalDesign:
        return TotalDesign.of(self.covariates)

    @cached_property
    def cluster_design(self) -> ClusterDesign:
        if self.covariates:
            return ClusterDesign.of(self.design, self.clusters)
        return ClusterDesign.plain(self.clusters)

    @cached_property
    def mean_design(self) -> MeanDesign:
        return MeanDesign.of(self.covariates, self.design, self.clusters)

    @property
    def dropped(self) -> str:
        """Names the redundant covariates, if any."""
        return self.design.note if self.covariates and self.n_rows else ""

    def raw_weights(self) -> FloatArray:
        """Unnormalised. Schemes that only the ICC has build on these."""
        if not isinstance(self.weights, str):
            return self.weights / self.weights.max(initial=0)
        if self.weights in ("clusters", "outer"):
            return self.clusters.spread(1 / self.clusters.sizes)
        return np.ones(self.n_rows)
