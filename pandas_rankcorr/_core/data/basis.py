"""The part of some covariates that a model with group effects can estimate."""

from dataclasses import dataclass

import numpy as np

from ..arrays import EPSILON, BoolArray, FloatArray, dots
from .crossing import Crossing
from .groups import Groups

COLLINEAR = 1e-11
"""A column is redundant when earlier ones leave less than this share of its variance."""


@dataclass(frozen=True)
class Basis:
    """An orthonormal basis for p covariates centred within groups, of which q are independent.

    The covariates are the rows of a (p, N) array. With a crossing, each is first taken less its
    least-squares effects of the crossing's levels.
    """

    kept: BoolArray
    """(p,) which covariates vary within groups, and are not collinear there with earlier ones."""
    directions: FloatArray
    """(q, N) the basis vectors: orthonormal, with mean zero in every group."""
    recipe: FloatArray
    """(q, p) the matrix that turns the group-centred covariates into `directions`."""
    means: FloatArray
    """(p, n) each covariate's mean in each group."""
    redundant: FloatArray
    """(p - q, p) the combinations that are constant within groups: each dropped covariate less its
    fit on the kept ones. Their `means` are group-level covariates."""
    level_effects: FloatArray
    """(p, T) the effects of any crossing's levels on each covariate."""
    crossing: Crossing | None = None

    @classmethod
    def of(
        cls, covariates: FloatArray, groups: Groups, crossing: Crossing | None = None
    ) -> "Basis":
        deviations = np.empty_like(covariates)
        means = np.empty((len(covariates), groups.count))
        effects = np.empty((len(covariates), crossing.levels.count if crossing else 0))
        if not len(covariates):
            none = np.empty((0, 0))
            return cls(np.empty(0, dtype=bool), deviations, none, means, none, effects, crossing)
        for position, covariate in enumerate(covariates):
            deviations[position], means[position] = center(covariate, groups)
        squares = dots(deviations, deviations)
        if crossing:
            for position, row in enumerate(deviations):
                row[:], effects[position] = crossing.regress(row, groups)
                means[position] -= groups.mean(crossing.levels.broadcast(effects[position]))
        gram = deviations @ deviations.T
        # Gram-Schmidt on the recipes, so that the N rows are touched only twice.
        recipes = np.eye(len(covariates))
        kept = np.zeros(len(covariates), dtype=bool)
        for position, recipe in enumerate(recipes):
            earlier = recipes[kept]
            recipe -= (earlier @ gram[position]) @ earlier
            variance = recipe @ gram @ recipe
            if variance > COLLINEAR * squares[position] > 0:
                recipe /= np.sqrt(variance)
                kept[position] = True
        recipe = recipes[kept]
        return cls(kept, recipe @ deviations, recipe, means, recipes[~kept], effects, crossing)

    def residual(self, deviations: FloatArray, groups: Groups) -> FloatArray:
        """Least-squares residuals of group-centred values, on the covariates and any crossing."""
        if self.crossing:
            deviations = self.crossing.regress(deviations, groups)[0]
        return deviations - (self.directions @ deviations) @ self.directions


def center(values: FloatArray, groups: Groups) -> tuple[FloatArray, FloatArray]:
    """Each row's deviation from its group's mean, and the means.

    The deviations are exactly zero if the values differ within groups only by rounding.
    """
    anchors = groups.pick(values)
    offsets = values - groups.broadcast(anchors)
    parts = slice(100), slice(None)  # the first rows nearly always settle it
    if all((np.abs(offsets[at]) <= 16 * EPSILON * np.abs(values[at])).all() for at in parts):
        return np.zeros_like(values), anchors
    shifts = groups.mean(offsets)
    offsets -= groups.broadcast(shifts)
    return offsets, anchors + shifts
