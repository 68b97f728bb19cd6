"""The part of some covariates that a model with group effects can estimate."""

from dataclasses import dataclass

import numpy as np

from ..arrays import EPSILON, BoolArray, FloatArray
from .groups import Groups

COLLINEAR = 1e-11
"""A column is redundant when earlier ones leave less than this share of its variance."""


@dataclass(frozen=True)
class Basis:
    """An orthonormal basis for p covariates centred within groups, of which q are independent.

    The covariates are the rows of a (p, N) array.
    """

    kept: BoolArray
    """(p,) which covariates vary within groups, and are not collinear there with earlier ones."""
    directions: FloatArray
    """(q, N) the basis vectors: orthonormal, with mean zero in every group."""
    recipe: FloatArray
    """(q, p) the matrix that turns the group-centred covariates into `directions`."""
    means: FloatArray
    """(p, n) each covariate's mean in each group."""
    leftover: FloatArray
    """(p - q, n) each dropped covariate less its fit on the kept ones. What is left is constant
    within groups, and so is a group-level covariate."""

    @classmethod
    def of(cls, covariates: FloatArray, groups: Groups) -> "Basis":
        deviations = np.empty_like(covariates)
        means = np.empty((len(covariates), groups.count))
        if not len(covariates):
            return cls(np.empty(0, dtype=bool), deviations, np.empty((0, 0)), means, means)
        for position, covariate in enumerate(covariates):
            deviations[position], means[position] = center(covariate, groups)
        gram = deviations @ deviations.T
        # Gram-Schmidt on the recipes, so that the N rows are touched only twice.
        recipes = np.eye(len(covariates))
        kept = np.zeros(len(covariates), dtype=bool)
        for position, recipe in enumerate(recipes):
            earlier = recipes[kept]
            recipe -= (earlier @ gram[position]) @ earlier
            variance = recipe @ gram @ recipe
            if variance > COLLINEAR * gram[position, position] > 0:
                recipe /= np.sqrt(variance)
                kept[position] = True
        return cls(kept, recipes[kept] @ deviations, recipes[kept], means, recipes[~kept] @ means)

    def residual(self, deviations: FloatArray) -> FloatArray:
        """Least-squares residuals of group-centred values, regressed on the covariates."""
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
