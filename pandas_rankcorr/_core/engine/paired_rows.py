"""Scores and the rank ICC over the rows that can be paired with another row of their cluster."""

from collections.abc import Callable
from dataclasses import replace

from ... import _notes as notes
from ..._notes import Undefined, join_notes
from ..arrays import FloatArray
from ..caching import cached
from ..data.weighting import Weighting
from .influence import Estimate
from .leverage import restored
from .members import Pairing, member_correlation
from .scores import RankScores, standardised_ridits
from .variable import Variable


def paired_scores(
    variable: Variable, weighting: Weighting, residuals: Callable[[Variable], RankScores]
) -> RankScores:
    """Standardised ridits among the rows with weight; with covariates, `residuals(variable)`.

    The residuals are standardised under `weighting` too.
    """
    ranks = variable.ranks()
    sample = variable.sample
    variable.require_repeats()
    if weighting.n_units < 2:
        raise Undefined(notes.FEW_PAIRED_CLUSTERS())
    reason = (notes.CONSTANT if ranks.n_levels == 1 else notes.CONSTANT_IN_PAIRS)(
        name=variable.name
    )
    if sample.is_adjusted:
        return residuals(variable).under(weighting, reason)
    return (
        variable.ridits()
        if weighting is sample.all_rows
        else standardised_ridits(ranks, weighting, reason)
    )


@cached
def pair_scores(variable: Variable) -> RankScores:
    """Standardised ridits in the clusters of two rows or more; with covariates, residuals."""
    return member_scores(variable, variable.sample.repeated_rows)


def member_scores(variable: Variable, weighting: Weighting) -> RankScores:
    """Standardised ridits among the rows with weight; with covariates, standardised residuals.

    The residuals' model has the covariates and their cluster means, but no cluster effects.
    """
    return paired_scores(variable, weighting, given_means)


@cached
def given_means(variable: Variable) -> RankScores:
    """Residuals from a model on the covariates and their cluster means, without cluster effects."""
    residuals = variable.total_scores()  # raises if the covariates alone determine it
    design = variable.sample.mean_design
    reason = notes.DETERMINED(name=variable.name)
    if design.n_cluster_covariates:
        fit = variable.fit(variable.ranks(), design)
        residuals = variable.residual_scores(fit, variable.sample.all_rows, reason)
    scores = restored(residuals, design, variable.sample)
    return replace(scores, notes=join_notes(scores.notes, design.notes))


@cached
def pair_icc(variable: Variable) -> Estimate:
    """The rank ICC gamma_I, under the sample's weights, over the clusters of two rows or more."""
    scores = pair_scores(variable)
    return member_correlation(scores, scores, Pairing(variable.sample.clusters))


@cached
def cluster_means(variable: Variable) -> FloatArray:
    """(n,) each cluster's mean standardised ridit, or with covariates its mean residual."""
    return variable.sample.clusters.mean(pair_scores(variable).values)
