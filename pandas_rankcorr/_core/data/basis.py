"""The part of some covariates that a model with group effects can estimate."""

from dataclasses import dataclass

import numpy as np

from ..arrays import EPSILON, BoolArray, FloatArray
from .groups import Groups

COLLINEAR = 1e-11
"""A column is redundant when earlier ones leave less than this share of its variance."""


@dataclass(frozen=True)
class Basis:
    """Orthonormal within-group directions for q of p covariates, which are stored as rows."""

    kept: BoolArray
    """(p,) the covariates that vary within groups independently of earlier ones."""
    directions: FloatArray
    """(q, N) mean zero in every group, and orthonormal."""
    recipe: FloatArray
    """(q, p) `directions` as combinations of the covariates' deviations from group means."""
    means: FloatArray
    """(p, n) the group means."""
    leftover: FloatArray
    """(p - q, n) what the kept covariates leave of each other one: a trait of the group."""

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
        """What least squares on the directions leaves of within-group deviations."""
        return deviations - (self.directions @ deviations) @ self.directions


def center(values: FloatArray, groups: Groups) -> tuple[FloatArray, FloatArray]:
    """Deviations from group means, exactly zero if they are only rounding, and the means."""
    anchors = groups.pick(values)
    offsets = values - groups.broadcast(anchors)
    parts = slice(100), slice(None)  # the first rows nearly always settle it
    if all((np.abs(offsets[at]) <= 16 * EPSILON * np.abs(values[at])).all() for at in parts):
        return np.zeros_like(values), anchors
    shifts = groups.mean(offsets)
    offsets -= groups.broadcast(shifts)
    return offsets, anchors + shifts
