"""The finite maximisation problem: its parameters, and the likelihood at given values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import FloatArray
from ..data.crossing import Crossing
from ..data.groups import Groups
from .likelihood import RowTerms, row_terms
from .links import Link
from .separation import Layout


@dataclass(frozen=True)
class Parameters:
    """A vector in the model's parameter space: a point, a Newton step or a gradient."""

    boundaries: FloatArray
    """(M + 1,) the thresholds around M categories. Entries that stand for infinity are ignored."""
    slopes: FloatArray
    """(n + q + T,) the cluster effects, the coefficients of the covariate directions, and the
    effects of any crossing's levels."""

    def moved(self, step: "Parameters", size: float) -> "Parameters":
        return Parameters(
            self.boundaries + size * step.boundaries, self.slopes + size * step.slopes
        )


@dataclass(frozen=True)
class Problem:
    """The likelihood to maximise: the sorted rows, their covariates and the link."""

    layout: Layout
    directions: FloatArray
    """(q, N) the covariates, centred within clusters and orthonormal, in the layout's row order."""
    link: Link
    counts: FloatArray | None = None
    """(N,) the number of equal rows that each row stands for; None if no rows were merged."""
    direct: bool = False
    """Whether Newton's equations are solved by Cholesky factors, and not by conjugate gradients."""
    crossing: Crossing | None = None
    """A second set of effects, in the layout's row order."""
    sources: Groups | None = None
    """In a joint fit, the blocks grouped by the data set that they come from."""

    @cached_property
    def has_terms(self) -> bool:
        """Whether the predictor has more than the cluster effects."""
        return bool(len(self.directions) or self.crossing)

    def split(self, slopes: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Views of the three parts of `slopes`: for clusters, covariate directions and levels."""
        first = self.layout.clusters.count
        last = first + len(self.directions)
        return slopes[:first], slopes[first:last], slopes[last:]

    def copies(self) -> FloatArray:
        """(N,) the number of original rows that each row stands for."""
        return np.ones(len(self.layout.rows)) if self.counts is None else self.counts

    def per_copy(self, by_row: FloatArray) -> FloatArray:
        return by_row if self.counts is None else by_row / self.counts

    def predictor(self, slopes: FloatArray) -> FloatArray:
        """Each row's linear predictor, given the `slopes` of a `Parameters`."""
        predictor = self.layout.clusters.broadcast(slopes)
        if len(self.directions):
            predictor += self.split(slopes)[1] @ self.directions
        if self.crossing:
            predictor += self.crossing.levels.broadcast(self.split(slopes)[2])
        return predictor

    def per_slope(self, by_row: FloatArray) -> FloatArray:
        """X' @ `by_row`, for the design X of cluster dummies, covariates and level dummies."""
        sums = self.layout.clusters.sum(by_row)
        if not self.has_terms:
            return sums
        levels = [self.crossing.levels.sum(by_row)] if self.crossing else []
        return np.concatenate([sums, self.directions @ by_row, *levels])

    def least_squares(self, by_row: FloatArray) -> FloatArray:
        """The slopes whose `predictor` is closest to `by_row`."""
        clusters, copies = self.layout.clusters, self.copies()
        means = clusters.sum(copies * by_row) / clusters.sum(copies)
        if not self.crossing:
            return np.concatenate([means, self.directions @ by_row])
        levels = self.crossing.levels
        effects = self.crossing.table.solve(levels.sum(by_row - clusters.broadcast(means)))
        means -= clusters.mean(levels.broadcast(effects))
        return np.concatenate([means, self.directions @ by_row, effects])

    def bounds(self, point: Parameters) -> tuple[FloatArray, FloatArray]:
        """The two bounds of each row's latent error: its thresholds less its linear predictor."""
        lower, upper = self.layout.intervals(point.boundaries)
        predictor = self.predictor(point.slopes)
        return self.layout.per_row(lower) - predictor, self.layout.per_row(upper) - predictor

    def bound_moves(self, step: Parameters) -> tuple[FloatArray, FloatArray]:
        """The changes that `step` makes in each row's lower and upper threshold less predictor."""
        per_row, predictor = self.layout.per_row, self.predictor(step.slopes)
        return per_row(step.boundaries[:-1]) - predictor, per_row(step.boundaries[1:]) - predictor

    def gradient(self, in_lower: FloatArray, in_upper: FloatArray) -> Parameters:
        """Convert a gradient in the rows' bounds (threshold - predictor) to the parameters."""
        return Parameters(
            self.layout.per_boundary(in_lower, in_upper), -self.per_slope(in_lower + in_upper)
        )

    def terms(self, point: Parameters) -> RowTerms:
        terms = row_terms(self.link, *self.bounds(point))
        return terms if self.counts is None else terms.times(self.counts)
