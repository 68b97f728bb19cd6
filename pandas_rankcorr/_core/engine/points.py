"""The points that picture an estimate: one variable's side of a scatter plot."""

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray
from ..data.groups import Groups
from ..data.weighting import Weighting
from .paired_rows import pair_scores
from .predictions import centroids, residuals
from .variable import Variable


class Points(NamedTuple):
    """One variable's coordinates in a scatter plot, with the axis's `meaning` and `limits`."""

    values: FloatArray
    weights: FloatArray
    groups: IntArray
    """The cluster of each point, or its outer unit."""
    meaning: str
    limits: tuple[float, float] | None = None


def row_points(residuals: FloatArray, weighting: Weighting, clusters: Groups) -> Points:
    """Plot coordinates with a point for each row that has weight: its residual."""
    used = weighting.rows > 0
    return Points(
        residuals[used],
        weighting.rows[used],
        clusters.index[used],
        "residual in the cluster",
        (-1, 1),
    )


def mean_points(scores: FloatArray, weighting: Weighting, groups: Groups, meaning: str) -> Points:
    """Plot coordinates with a point for each group that has weight: its mean score."""
    weights = groups.sum(weighting.rows)
    used = np.flatnonzero(weights)
    return Points(groups.mean(scores)[used], weights[used], used, meaning)


def cluster_points(variable: Variable) -> Points:
    """Plot coordinates with a point for each cluster of two rows or more: its mean score."""
    sample = variable.sample
    scores = pair_scores(variable).values
    return mean_points(scores, sample.repeated_rows, sample.clusters, "cluster's mean rank (SD)")


def centre_points(variable: Variable) -> Points:
    """Plot coordinates with a point for each cluster: the ridit of its effect."""
    weights = variable.sample.all_rows.by_unit
    ridits = centroids(variable).ridits
    return Points(ridits, weights, np.arange(len(weights)), "rank of the cluster's centre", (0, 1))


def adjusted_row_points(variable: Variable) -> Points:
    """Plot coordinates with a point for each row: its residual given the covariates."""
    scores = variable.total_scores()
    points = row_points(scores.values, scores.weighting, variable.sample.clusters)
    return points._replace(meaning="adjusted rank (SD)", limits=None)


def residual_points(variable: Variable) -> Points:
    """Plot coordinates with a point for each row in a cluster of two or more: its residual."""
    sample = variable.sample
    return row_points(residuals(variable).values, sample.repeated_rows, sample.clusters)
