"""The paper's between correlation `median`, extended to covariates. This form is ours."""

import math
from dataclasses import replace

import numpy as np

from ... import _notes as notes
from ..._notes import join_notes
from ..arrays import FloatArray, dot
from ..caching import cached
from ..data.groups import Groups
from ..engine.block import Bivariate, Block
from ..engine.estimator import ROUNDING, require_clusters
from ..engine.influence import Estimate
from ..engine.scores import RankScores, correlation
from ..engine.variable import Variable
from ..published.median import MEDIAN, effect_ridits, median


def adjusted_median(xy: Block) -> Estimate:
    """Spearman correlation of x's and y's fitted cluster effects, adjusted for any covariates.

    A covariate that varies within clusters joins the model, and so adjusts the effects. One that is
    constant within clusters cannot, so the correlation of the effects is made partial for it.
    """
    if not xy.sample.covariates:
        return median(xy)
    if xy.sample.n_rows and len(xy.sample.cluster_design.model.columns):
        return xy.pair_by_pair(_with_coefficients)
    return xy.correlation(effect_scores)


@cached
def effect_scores(variable: Variable) -> RankScores:
    """Ridits of the cluster effects, or their residuals given the cluster-level covariates."""
    variable.ridits()  # raises if the variable is constant
    clusters = variable.sample.clusters
    covariates = variable.sample.cluster_design.cluster_covariates
    require_clusters(clusters.count - len(covariates))
    ridits = effect_ridits(variable)
    if not len(covariates):
        return ridits
    fit = variable.fit(variable.effect_ranks(), Groups.single(clusters.count), covariates)
    reason = notes.EFFECTS_DETERMINED(name=variable.name)
    return variable.residual_scores(fit, ridits.weighting, reason)


def _with_coefficients(xy: Bivariate) -> Estimate:
    """Adjusted correlation of the cluster effects; its error allows for the fitted coefficients."""
    x, y = xy.x, xy.y
    scores = effect_scores(x), effect_scores(y)
    estimate = correlation(*scores)

    def differentiate() -> FloatArray:
        through_x = _coefficient_influence(x, scores[1])
        return estimate.influence + through_x + _coefficient_influence(y, scores[0])

    found = join_notes(estimate.notes, x.sample.cluster_design.model.notes)
    return replace(estimate, differentiate=differentiate, notes=found)


def _coefficient_influence(variable: Variable, other: RankScores) -> FloatArray:
    """Each cluster's influence by way of the covariate coefficients that adjust the effects.

    A rank correlation is a step function of those coefficients, so its slope is taken from its
    smooth counterpart: the correlation of the effects themselves with `other`, the other variable's
    scores. Without this term the error is far too small when a covariate varies little within
    clusters.
    """
    sample, fit = variable.sample, variable.cluster_fit()
    weights = other.weighting.rows
    tiers = Groups.of(fit.separation.cluster_tiers)
    tier_weights, root = tiers.sum(weights), np.sqrt(weights)

    def demeaned(values: FloatArray) -> FloatArray:
        return root * (values - tiers.broadcast(tiers.sum(weights * values) / tier_weights))

    covariates = [demeaned(row) for row in sample.cluster_design.cluster_covariates]
    design = np.reshape(covariates, (-1, len(root))).T
    pair = np.column_stack([demeaned(fit.effects()), demeaned(other.values)])
    if design.size:
        pair -= design @ np.linalg.lstsq(design, pair, rcond=None)[0]
    effects, scores = pair.T
    variance = dot(effects, effects)
    if variance < ROUNDING:
        return np.zeros_like(weights)
    gradient = root * (scores - dot(effects, scores) / variance * effects) / math.sqrt(variance)
    return sample.clusters.sum(fit.effect_influence(gradient, coefficients_only=True))


ADJUSTED_MEDIAN = replace(
    MEDIAN, compute=adjusted_median, scores=effect_scores, supports=("covariates", "occasion")
)
