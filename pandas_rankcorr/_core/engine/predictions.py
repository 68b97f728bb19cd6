"""What the model with cluster effects says of each row (residuals) and cluster (centroids)."""

from dataclasses import dataclass

import numpy as np

from ... import _notes as notes
from ..._notes import Notes, Undefined, join_notes
from ..arrays import FloatArray, IntArray
from ..cpm.newton import Outcome
from .variable import Variable


@dataclass(frozen=True)
class Residuals:
    values: FloatArray
    notes: Notes
    defined: bool = True
    """Whether the model could be fitted. If not, the values are NaN and the notes say why."""


@dataclass(frozen=True)
class Centroids:
    """Each cluster's fitted centre, in (n,) arrays: its effect, the effect's ridit, its median."""

    member_rows: IntArray
    sizes: IntArray
    effects: FloatArray
    """The cluster effects, centred in the largest set of clusters whose values overlap. They are
    infinite for the clusters that lie wholly above or below that set."""
    ridits: FloatArray
    median_rows: IntArray
    """The number of a row whose value is each cluster's fitted median."""
    notes: Notes
    defined: bool = True

    def notes_by_cluster(self) -> list[Notes]:
        apart = join_notes(notes.SEPARATED_CLUSTER(), self.notes)
        return [apart if infinite else self.notes for infinite in np.isinf(self.effects)]


def residuals(variable: Variable) -> Residuals:
    sample = variable.sample
    try:
        fit = variable.cluster_fit()
        if fit.outcome is Outcome.ADRIFT:
            variable.cluster_residuals()  # raises if only numerical dust is left
    except Undefined as reason:
        return Residuals(np.full(sample.n_rows, np.nan), reason.notes + sample.dropped, False)
    return Residuals(fit.resid_prob, _fit_notes(variable))


def centroids(variable: Variable) -> Centroids:
    sample = variable.sample
    members = sample.clusters.pick(np.arange(sample.n_rows))
    sizes = sample.clusters.sizes
    try:
        ranks = variable.effect_ranks()
        fit = variable.cluster_fit()
    except Undefined as reason:
        unknown = np.full(len(sizes), np.nan)
        return Centroids(
            members, sizes, unknown, unknown, members, reason.notes + sample.dropped, False
        )
    tiers = fit.separation.cluster_tiers
    in_block = fit.separation.in_block
    main = np.bincount(tiers, sizes * in_block if in_block.any() else sizes).argmax()
    effects = fit.effects()
    effects -= effects[tiers == main].mean()
    effects[tiers < main] = -np.inf
    effects[tiers > main] = np.inf
    ridits = ranks.below(sample.cluster_level.rows)
    medians = variable.ranks().representatives()[fit.median_codes()]
    found = _fit_notes(variable) + sample.cluster_design.model.notes
    return Centroids(members, sizes, effects, ridits, medians, found)


def _fit_notes(variable: Variable) -> Notes:
    """The notes on the variable's cluster model and covariates, as its correlations have them."""
    sample = variable.sample
    return join_notes(variable.notes_on(variable.cluster_fit()), sample.skewed, sample.dropped)
