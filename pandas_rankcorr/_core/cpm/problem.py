"""The finite maximisation problem: its parameters, and the likelihood at given values."""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from .likelihood import RowTerms, row_terms
from .links import Link
from .separation import Layout


@dataclass(frozen=True)
class Parameters:
    """A vector in the model's parameter space: a point, a Newton step or a gradient."""

    boundaries: FloatArray
    """(M + 1,) the thresholds around M categories. Entries that stand for infinity are ignored."""
    slopes: FloatArray
    """(n + q,) the cluster effects, then the coefficients of the covariate directions."""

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

    def copies(self) -> FloatArray:
        """(N,) the number of original rows that each row stands for."""
        return np.ones(len(self.layout.rows)) if self.counts is None else self.counts

    def per_copy(self, by_row: FloatArray) -> FloatArray:
        return by_row if self.counts is None else by_row / self.counts

    def predictor(self, slopes: FloatArray) -> FloatArray:
        """Each row's linear predictor, given `slopes`: the cluster effects, then coefficients."""
        clusters = self.layout.clusters
        predictor = clusters.broadcast(slopes)
        if len(self.directions):
            predictor += slopes[clusters.count :] @ self.directions
        return predictor

    def per_slope(self, by_row: FloatArray) -> FloatArray:
        """X' @ `by_row`, for the design X of cluster dummies and covariates."""
        sums = self.layout.clusters.sum(by_row)
        return np.concatenate([sums, self.directions @ by_row]) if len(self.directions) else sums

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
