"""Give residuals back the between-cluster variance that fitting the covariates took by chance.

Each covariate that is constant within clusters absorbs one degree of freedom of their means, row
noise included. Left so, a dozen sites among 60 clusters bias an ICC by -0.06, and `pairs` by more.
"""

from dataclasses import replace

import numpy as np

from ... import _notes as notes
from ..._notes import Undefined
from ..arrays import FloatArray, dot
from ..data.design import Design
from ..data.groups import Groups
from ..data.sample import Sample
from .scores import RankScores

MOST_LOST = 0.9
"""The largest share of the cluster means' variance that covariates may absorb. Beyond it, what is
left is numerical noise, and is not scaled back up."""


def restored(residuals: RankScores, design: Design, sample: Sample) -> RankScores:
    """Residuals whose cluster means are scaled up for the variance that the covariates absorbed.

    The factor is 1 / sqrt(1 - `absorbed_share`). In three-level data each level has its own.
    """
    clusters = sample.clusters
    units = sample.units
    reason = sample.covariate_note(notes.CLUSTERS_IDENTIFIED)
    of_units = absorbed_share(design, units)
    inside = 0.0
    if clusters.count > units.count:
        absorbed = absorbed_share(design, clusters) * (clusters.count - 1) - of_units * (
            units.count - 1
        )
        inside = max(absorbed / (clusters.count - units.count), 0)
    if (inside if clusters.count > units.count else of_units) > MOST_LOST:
        raise Undefined(reason)
    # Covariates that identify the outer units leave that level nothing, but spare the clusters.
    outer, inner = (
        0 if lost > MOST_LOST else (1 - lost) ** -0.5 - 1 for lost in (of_units, inside)
    )

    def stretch(values: FloatArray) -> FloatArray:
        stretched = values + (outer - inner) * units.broadcast(units.mean(values))
        return stretched + inner * clusters.broadcast(clusters.mean(values)) if inner else stretched

    def backward(gradient: FloatArray) -> FloatArray:
        return np.asarray(residuals.estimation_influence(stretch(gradient)))  # it is symmetric

    stretched = stretch(residuals.values)
    scores = RankScores.of(stretched, residuals.weighting, backward, reason)
    return replace(scores, notes=residuals.notes)


def absorbed_share(design: Design, groups: Groups) -> float:
    """The share of the group means' variance that regression on the design absorbs by chance.

    It comes from the leverages, and is about p / n for p group-level covariates and n groups.
    """
    strata = design.strata
    sizes = groups.sizes.astype(float)
    shares = sizes / sizes.sum()
    leverages = sum(groups.sum(direction) ** 2 for direction in design.basis.directions) / sizes
    if strata.count > 1:
        cells = Groups.of(groups.index * strata.count + strata.index)
        leverages += (
            groups.mean(cells.broadcast(cells.sizes) / strata.broadcast(strata.sizes)) - shares
        )
    return dot(shares, leverages) / (1 - dot(shares, shares) or 1)
