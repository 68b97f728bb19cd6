"""The paper's between correlation `median`, extended to covariates. This form is ours."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ... import _notes as notes
from ..._notes import Undefined, join_notes
from ..arrays import FloatArray, dot
from ..caching import cached
from ..data.basis import Basis, center
from ..data.design import Design
from ..data.groups import Groups
from ..engine.block import Block
from ..engine.estimator import MIN_CLUSTERS, ROUNDING, require_clusters
from ..engine.influence import Estimate
from ..engine.points import Points, centre_points
from ..engine.scores import RankScores
from ..engine.variable import Variable
from ..published.median import MEDIAN, effect_ridits, median


def adjusted_median(xy: Block) -> Estimate:
    """Spearman correlation of x's and y's fitted cluster effects, adjusted for any covariates.

    A covariate that varies within clusters joins the model, and so adjusts the effects. One that is
    constant within clusters cannot, so the correlation of the effects is made partial for it.
    """
    if not xy.xs[0].sample.covariates:
        return median(xy)
    estimate = xy.correlation(effect_scores)
    return replace(estimate, differentiate=partial(_with_coefficients, xy, estimate))


@cached
def effect_scores(variable: Variable) -> RankScores:
    """Ridits of the cluster effects, or their residuals given the cluster-level covariates."""
    variable.ridits()  # raises if the variable is constant
    clusters, design = variable.sample.clusters, variable.sample.cluster_design
    traits = design.traits
    occasion = variable.sample.design.occasion if traits.count else ""
    lost = traits.count if len(variable.sample.covariates) == 1 else traits.strata.count - 1
    if occasion and clusters.count - lost < MIN_CLUSTERS <= clusters.count:
        raise Undefined(notes.FEW_CLUSTERS_SHARE(occasion=occasion))
    require_clusters(clusters.count - traits.count)
    scores = ridits = effect_ridits(variable)
    if traits.count:
        basis = Basis.of(traits.columns, traits.strata)
        fit = variable.fit(variable.effect_ranks(), Design(traits.strata, traits.columns, basis))
        reason = variable.sample.covariate_note(notes.EFFECTS_DETERMINED, name=variable.name)
        scores = variable.residual_scores(fit, scores.weighting, reason)
    found = join_notes(ridits.notes, scores.notes, design.model.notes)
    return replace(scores, level="between", notes=found)


def _with_coefficients(xy: Block, estimate: Estimate) -> FloatArray:
    """The influence on the effects' correlation, with that through the fitted coefficients."""
    influence = np.atleast_2d(estimate.influence).copy()
    weights = np.broadcast_to(xy.weighting("between").by_unit, influence.shape)
    x_scores, y_scores = map(np.atleast_2d, xy.by_cluster(lambda item: effect_scores(item).values))
    for variables, at, others in ((xy.xs, xy.i, y_scores), (xy.ys, xy.j, x_scores)):
        for pair in np.flatnonzero(~np.isnan(estimate.value)).tolist():
            variable = variables[at[pair]]
            if variable.sample.cluster_design.model.has_terms:
                own = pair, xy.places(variable)
                influence[own] += _coefficient_influence(variable, others[own], weights[own])
    return influence.reshape(estimate.influence.shape)


def _coefficient_influence(
    variable: Variable, other: FloatArray, weights: FloatArray
) -> FloatArray:
    """Each cluster's influence by way of the covariate coefficients that adjust the effects.

    A rank correlation is a step function of those coefficients, so its slope is taken from its
    smooth counterpart: the correlation of the effects themselves with `other`, the other variable's
    scores. Without this term the error is far too small when a covariate varies little within
    clusters.
    """
    sample, fit = variable.sample, variable.cluster_fit()
    other = other / math.sqrt(dot(weights, (other - dot(weights, other)) ** 2))
    groups, columns = _held_fixed(variable)
    totals, root = np.maximum(groups.sum(weights), ROUNDING), np.sqrt(weights)

    def demeaned(values: FloatArray) -> FloatArray:
        return root * (values - groups.broadcast(groups.sum(weights * values) / totals))

    effects, scores = demeaned(fit.effects()), demeaned(other)
    if columns:
        design = np.column_stack([demeaned(column) for column in columns])
        pair = np.column_stack([effects, scores])
        effects, scores = (pair - design @ np.linalg.lstsq(design, pair, rcond=None)[0]).T
    variance = dot(effects, effects)
    if variance < ROUNDING:
        return np.zeros_like(weights)
    gradient = root * (scores - dot(effects, scores) / variance * effects) / math.sqrt(variance)
    try:
        return sample.clusters.sum(fit.effect_influence(gradient, coefficients_only=True))
    except Undefined:  # a singular fit, which must not cost the other pairs their errors
        return np.full_like(weights, np.nan)


@cached
def _held_fixed(variable: Variable) -> tuple[Groups, list[FloatArray]]:
    """The groups of clusters with free means, and the columns, that the effects are partial for.

    Both the tiers of separation and the traits' strata are such groups. The finer are returned,
    and the others become dummies among the columns, less any that the finer make redundant.
    """
    traits = variable.sample.cluster_design.traits
    tiers = Groups.of(variable.cluster_fit().separation.cluster_tiers)
    coarse, fine = sorted([tiers, traits.strata], key=lambda groups: groups.count)
    dummies = [(coarse.index == number).astype(float) for number in range(1, coarse.count)]
    return fine, [row for row in [*traits.columns, *dummies] if center(row, fine)[0].any()]


def _points(variable: Variable) -> Points:
    """The effects' ridits, or their residuals if the correlation is partial."""
    points = centre_points(variable)
    if not variable.sample.cluster_design.traits.count:
        return points
    scores = effect_scores(variable).values
    return points._replace(values=scores, meaning="centre's adjusted rank (SD)", limits=None)


ADJUSTED_MEDIAN = replace(
    MEDIAN,
    compute=adjusted_median,
    scores=effect_scores,
    points=_points,
    supports=("covariates", "occasion", "missing"),
    with_gaps="It uses all the rows of the clusters that have both variables.",
)
