"""The cluster model's view of single rows (residuals) and single clusters (centroids)."""

from dataclasses import dataclass

import numpy as np

from .arrays import FloatArray, IntArray
from .cpm.newton import Outcome
from .influence import Undefined, join_notes
from .variable import Variable


@dataclass(frozen=True)
class Residuals:
    values: FloatArray
    reason: str
    """Why the values are NaN, if they are."""
    dropped: str
    caveat: str = ""


@dataclass(frozen=True)
class Centroids:
    """Every array is (n,)."""

    member_rows: IntArray
    sizes: IntArray
    effects: FloatArray
    """Centred on the largest block of overlapping clusters, and infinite outside it."""
    ridits: FloatArray
    median_rows: IntArray
    """A row of the sample that holds each cluster's fitted median."""
    reason: str
    dropped: str
    caveat: str = ""

    def notes(self) -> list[str]:
        usual = join_notes(self.reason, self.caveat, self.dropped)
        apart = join_notes("separated from the main body of clusters; ridit gives its rank", usual)
        return [apart if infinite else usual for infinite in np.isinf(self.effects)]


def residuals(variable: Variable) -> Residuals:
    sample = variable.sample
    try:
        fit = variable.cluster_fit()
        if fit.outcome is Outcome.ADRIFT:
            variable.within_scores()  # raises if only numerical dust is left
    except Undefined as reason:
        return Residuals(np.full(sample.n_rows, np.nan), str(reason), sample.dropped)
    return Residuals(fit.resid_prob, "", sample.dropped, _caveat(variable))


def centroids(variable: Variable) -> Centroids:
    sample = variable.sample
    members, sizes = sample.clusters.pick(np.arange(sample.n_rows)), sample.clusters.sizes
    try:
        ranks, fit = variable.effect_ranks(), variable.cluster_fit()
    except Undefined as reason:
        unknown = np.full(len(sizes), np.nan)
        return Centroids(members, sizes, unknown, unknown, members, str(reason), sample.dropped)
    tiers, in_block = fit.separation.cluster_tiers, fit.separation.in_block
    main = np.bincount(tiers, sizes * in_block if in_block.any() else sizes).argmax()
    effects = fit.effects()
    effects -= effects[tiers == main].mean()
    effects[tiers < main], effects[tiers > main] = -np.inf, np.inf
    ridits = ranks.below(sample.cluster_level.rows)
    medians = variable.ranks().representatives()[fit.median_codes()]
    caveat = join_notes(_caveat(variable), sample.cluster_design.model.note)
    return Centroids(members, sizes, effects, ridits, medians, "", sample.dropped, caveat)


def _caveat(variable: Variable) -> str:
    """What the correlations from this fit would say in their notes."""
    return join_notes(variable.cluster_fit().caveat.format(variable.name), variable.sample.caveat)
