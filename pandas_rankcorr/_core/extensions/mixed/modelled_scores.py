"""The scores that the mixed model is fitted to, and the weights of its clusters."""

from dataclasses import replace

import numpy as np

from .... import _notes as notes
from ...arrays import FloatArray
from ...caching import cached
from ...data.sample import Sample
from ...data.weighting import Weighting
from ...engine.block import Block
from ...engine.estimator import require_clusters
from ...engine.leverage import absorbed_share
from ...engine.paired_rows import given_means
from ...engine.scores import RankScores
from ...engine.variable import Variable


@cached
def mixed_scores(variable: Variable) -> RankScores:
    """The standardised ridits of all the rows; with covariates or an occasion, residuals."""
    ridits = variable.ridits()
    modelled = _as_modelled(variable)
    scores = given_means(modelled) if modelled.sample.is_adjusted else ridits
    require_clusters(variable.sample.clusters.count - _n_cluster_covariates(variable))
    return scores


def _n_cluster_covariates(variable: Variable) -> int:
    sample = _as_modelled(variable).sample
    return sample.n_cluster_covariates(sample.clusters)


def lost_dof(xy: Block, observed: FloatArray) -> FloatArray:
    """(P,) the degrees of freedom that covariates and occasions take from the clusters' means.

    Occasions take none if every cluster has them all, and nearly one each if clusters have one row.
    They take the same ones from x and y only as far as the two are `observed` on the same rows.
    """
    covariates = np.maximum(*np.atleast_1d(*xy.gather(_n_cluster_covariates)))
    further = np.maximum(np.atleast_1d(*xy.gather(_n_absorbed_by_chance)) - covariates, 0)
    shared = observed.min(axis=0).sum(axis=1) / observed.max(axis=0).sum(axis=1)
    return covariates + further.max(axis=0) + (1 - shared) * further.min(axis=0)


@cached
def _n_absorbed_by_chance(variable: Variable) -> float:
    sample = _as_modelled(variable).sample
    if not sample.is_adjusted:
        return 0
    return absorbed_share(sample.mean_design, sample.clusters) * (sample.clusters.count - 1)


def _as_modelled(variable: Variable) -> Variable:
    sample = _modelled_sample(variable.sample, variable.is_trait())
    return variable.adjusted(sample) if sample else variable


@cached
def _modelled_sample(sample: Sample, is_trait: bool) -> Sample | None:
    """The sample with the covariates that the scores are adjusted for; None if it has them.

    A trait is not adjusted for the occasion, or it would differ from visit to visit according to
    who had dropped out. The cluster means of the time are left to the model's trend.
    """
    covariates = [item for item in sample.covariates if not (is_trait and item.is_occasion)]
    is_time = [item.name == sample.time_name and not item.is_occasion for item in covariates]
    if len(covariates) == len(sample.covariates) and not any(is_time):
        return None
    marked = zip(covariates, is_time, strict=True)
    return sample.with_covariates(tuple(replace(c, follows_dropout=own) for c, own in marked))


@cached
def equal_clusters(sample: Sample) -> Weighting:
    """Weights under which each cluster counts once, or for the mean of the caller's weights."""
    weights = np.ones(sample.n_rows) if isinstance(sample.weights, str) else sample.raw_weights()
    return Weighting.of(weights / sample.clusters.broadcast(sample.clusters.sizes), sample.units)


@cached
def counted_scores(variable: Variable) -> RankScores:
    """The scores, standardised as the clusters count in the model."""
    reason = notes.CONSTANT(name=variable.name)
    return mixed_scores(variable).under(equal_clusters(variable.sample), reason)
