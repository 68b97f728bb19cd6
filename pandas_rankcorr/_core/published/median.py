"""The between correlation: Spearman's, of the fitted cluster effects (the paper's section 5)."""

import math
from dataclasses import replace

import numpy as np

from ... import _notes as notes
from ..._notes import join_notes
from ..arrays import FloatArray, dot
from ..caching import cached
from ..data.groups import Groups
from ..data.weighting import Weighting
from ..engine.block import Bivariate, Block
from ..engine.estimator import ROUNDING, Estimator, require_clusters
from ..engine.influence import Estimate
from ..engine.points import Points
from ..engine.predictions import centroids
from ..engine.scores import RankScores, correlation, standardised_ridits
from ..engine.variable import Variable
from . import standard_errors


def median(xy: Block) -> Estimate:
    if xy.sample.n_rows and len(xy.sample.cluster_design.model.columns):
        return xy.pair_by_pair(_with_coefficients)
    return xy.correlation(effect_scores)


def _with_coefficients(xy: Bivariate) -> Estimate:
    """Where covariates vary within clusters, their coefficients have an influence too."""
    x, y = xy.x, xy.y
    scores = effect_scores(x), effect_scores(y)
    estimate = correlation(*scores)

    def differentiate() -> FloatArray:
        through_x = _coefficient_influence(x, scores[1])
        return estimate.influence + through_x + _coefficient_influence(y, scores[0])

    found = join_notes(estimate.notes, x.sample.cluster_design.model.notes)
    return replace(estimate, differentiate=differentiate, notes=found)


def _effect_ridits(variable: Variable) -> RankScores:
    weighting = variable.sample.cluster_level
    ridits = standardised_ridits(
        variable.effect_ranks(), weighting, notes.CONSTANT_BETWEEN(name=variable.name)
    )
    return replace(ridits, notes=variable.notes_on(variable.cluster_fit()))


@cached
def effect_scores(variable: Variable) -> RankScores:
    """Ridits of the cluster effects; with cluster-level covariates, residuals given those."""
    variable.ridits()
    sample = variable.sample
    require_clusters(sample.clusters.count - len(sample.cluster_design.cluster_covariates))
    ridits = _effect_ridits(variable)
    if not len(sample.cluster_design.cluster_covariates):
        return ridits
    everyone = Groups.single(sample.clusters.count)
    fit = variable.fit(variable.effect_ranks(), everyone, sample.cluster_design.cluster_covariates)
    reason = notes.EFFECTS_DETERMINED(name=variable.name)
    return variable.residual_scores(fit, ridits.weighting, reason)


def centre_points(variable: Variable, weighting: Weighting | None = None) -> Points:
    """The ranks of the fitted effects, for the clusters that have weight."""
    weights = (weighting or variable.sample.all_rows).by_unit
    ridits, used = centroids(variable).ridits, np.flatnonzero(weights)
    return Points(ridits[used], weights[used], used, "rank of the cluster's centre", (0, 1))


def _coefficient_influence(variable: Variable, other: RankScores) -> FloatArray:
    """Each cluster's influence by way of the covariate coefficients that adjust the effects.

    A rank correlation is a step function of those coefficients, so its slope is taken from
    its smooth counterpart: the correlation of the effects themselves with `other`. Without
    this term the error is far too small when a covariate varies little within clusters.
    """
    sample, fit = variable.sample, variable.cluster_fit()
    weights = other.weighting.rows
    tiers = Groups.of(fit.separation.cluster_tiers)
    tier_weights, root = tiers.sum(weights), np.sqrt(weights)

    def demeaned(values: FloatArray) -> FloatArray:
        return root * (values - tiers.broadcast(tiers.sum(weights * values) / tier_weights))

    cluster_covariates = np.reshape(
        [demeaned(row) for row in sample.cluster_design.cluster_covariates], (-1, len(root))
    ).T
    pair = np.column_stack([demeaned(fit.effects()), demeaned(other.values)])
    if cluster_covariates.size:
        pair -= cluster_covariates @ np.linalg.lstsq(cluster_covariates, pair, rcond=None)[0]
    effects, scores = pair.T
    variance = dot(effects, effects)
    if variance < ROUNDING:
        return np.zeros_like(weights)
    gradient = root * (scores - dot(effects, scores) / variance * effects) / math.sqrt(variance)
    return sample.clusters.sum(fit.effect_influence(gradient, coefficients_only=True))


MEDIAN = Estimator(
    "between",
    "median",
    median,
    supports=("covariates",),
    modelled=True,
    scores=effect_scores,
    blockwise=True,
    published=standard_errors.between,
    as_alternative=notes.BETWEEN_DIFFERS,
    points=centre_points,
    description="Spearman's correlation of the cluster effects of cumulative probability models",
    peer_reviewed=True,
)
