"""The points that stand for each level but the total: a pair of scores for each row or group."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import FloatArray
from .._core.estimators.base import Estimator
from .._core.estimators.pairs import member_scores
from .._core.estimators.triples import ranks_within
from .._core.influence import Undefined
from .._core.predictions import centroids, residuals
from .._core.variable import Variable


class Cloud(NamedTuple):
    """One variable's side of the points."""

    values: FloatArray
    weights: FloatArray
    meaning: str
    limits: tuple[float, float] | None = None


def cloud(estimator: Estimator, variable: Variable) -> Cloud:
    sample, weights = variable.sample, estimator.rows(variable.sample).rows
    if estimator.level == "within":
        if estimator.method == "triples":
            sizes = sample.clusters.spread(sample.clusters.sizes)
            values = 2 * ranks_within(variable)[1] / sizes - 1
        else:
            values = residuals(variable).values
        return Cloud(values[weights > 0], weights[weights > 0], "residual in the cluster", (-1, 1))
    if sample.outer_codes is None and not (sample.covariates and estimator.method == "pairs"):
        ridits, weights = centroids(variable).ridits, sample.clusters.sum(weights)
        kept = weights > 0
        return Cloud(ridits[kept], weights[kept], "rank of the cluster's centre", (0, 1))
    return _mean_scores(estimator, variable)


def _mean_scores(estimator: Estimator, variable: Variable) -> Cloud:
    """Means of the standardised ranks that `pairs` works with, adjusted as they are."""
    sample, weighting = variable.sample, estimator.rows(variable.sample)
    used = weighting.rows > 0
    try:
        scores = member_scores(variable, weighting).values
    except Undefined:
        scores = np.full(sample.n_rows, np.nan)
    groups, meaning = sample.clusters, "cluster's mean rank (SD)"
    if estimator.level == "outer":
        groups, meaning = sample.units, "outer unit's mean rank (SD)"
    elif sample.outer_codes is not None:
        counts = np.maximum(sample.units.sum(used.astype(float)), 1)
        scores = scores - sample.units.spread(sample.units.sum(scores * used) / counts)
        meaning = "cluster minus its outer unit (SD)"
    kept = groups.pick(used)
    return Cloud(groups.mean(scores)[kept], groups.sum(weighting.rows)[kept], meaning)
