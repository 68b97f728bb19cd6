"""The between correlation: Spearman's, of the fitted cluster effects (the paper's section 5)."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import FloatArray, dot
from ..data.groups import Groups
from ..inference import published
from ..influence import Estimate, Undefined, join_notes
from ..scores import Scores, correlation, ridit_scores
from ..variable import Variable, once
from .base import ROUNDING, Bivariate, Estimator, require_clusters


def median(xy: Bivariate) -> Estimate:
    x, y = xy.x, xy.y
    scores = effect_scores(x), effect_scores(y)
    estimate = correlation(*scores)
    if not len(x.sample.cluster_design.model.columns):
        return estimate

    def differentiate() -> FloatArray:
        through_x = _coefficient_influence(x, scores[1])
        return estimate.influence + through_x + _coefficient_influence(y, scores[0])

    note = join_notes(estimate.note, x.sample.cluster_design.model.note)
    return replace(estimate, differentiate=differentiate, note=note)


def _effect_ridits(variable: Variable) -> Scores:
    weighting = variable.sample.cluster_level
    ridits = ridit_scores(variable.effect_ranks(), weighting, variable.no_variation("between"))
    return replace(ridits, note=variable.cluster_fit().caveat.format(variable.name))


@once
def effect_scores(variable: Variable) -> Scores:
    """Ridits of the cluster effects; with cluster-level covariates, residuals given those."""
    variable.ridits()
    sample = variable.sample
    require_clusters(sample.clusters.count - len(sample.cluster_design.traits))
    ridits = _effect_ridits(variable)
    if not len(sample.cluster_design.traits):
        return ridits
    everyone = Groups.single(sample.clusters.count)
    fit = variable.fit(variable.effect_ranks(), everyone, sample.cluster_design.traits)
    reason = f"the covariates determine the cluster effects of {variable.name}"
    return variable.residual_scores(fit, ridits.weighting, reason)


def _plain_scores(variable: Variable) -> Scores:
    if len(variable.sample.cluster_design.model.columns):
        raise Undefined("the coefficients have an influence too")
    return effect_scores(variable)


def _coefficient_influence(variable: Variable, other: Scores) -> FloatArray:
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
        return root * (values - tiers.spread(tiers.sum(weights * values) / tier_weights))

    traits = np.reshape([demeaned(row) for row in sample.cluster_design.traits], (-1, len(root))).T
    pair = np.column_stack([demeaned(fit.effects()), demeaned(other.values)])
    if traits.size:
        pair -= traits @ np.linalg.lstsq(traits, pair, rcond=None)[0]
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
    scores=_plain_scores,
    published=published.between,
)
