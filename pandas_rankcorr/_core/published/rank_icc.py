"""The rank intraclass correlation (Tu, Li, Zeng and Shepherd 2023), at two or three levels."""

from dataclasses import replace
from functools import partial

import numpy as np

from ... import _notes as notes
from ..._notes import Undefined
from ..arrays import FloatArray, dot
from ..caching import cached
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..engine.block import Bivariate
from ..engine.carriers import limit_to_carriers
from ..engine.estimator import ROUNDING
from ..engine.influence import Estimate
from ..engine.leverage import absorbed_share, restored
from ..engine.members import Pairing, member_correlation
from ..engine.paired_rows import paired_scores
from ..engine.scores import RankScores
from ..engine.variable import Variable
from ..inference.anova import Anova, GuardedFisher
from ..inference.normal_theory import ENOUGH_CLUSTERS
from ..inference.sandwich import Errors, Summaries, summarise, undefined, with_covariate_notes

ITERATED = ("ess", "combination")
MAX_ITERATIONS = 200


def iccs(variable: Variable, *, errors: Errors, keep_influence: bool = False) -> Summaries:
    """The rank ICC of the clusters and, in three-level data, of the outer units."""
    sample = variable.sample
    found = [_summary(variable, pairing, errors, keep_influence) for pairing in pairings(sample)]
    return with_covariate_notes(np.concatenate(found), sample)


def _summary(variable: Variable, pairing: Pairing, errors: Errors, keep: bool) -> Summaries:
    weighting, as_in_r = icc_weighting(variable.sample, pairing), errors == "published"
    n_clusters = int(np.count_nonzero(pairing.counts))
    try:
        estimate, weighting = rank_icc(variable, pairing, weighting, hold_weights=as_in_r)
    except Undefined as reason:
        return undefined(reason.notes, weighting.n_rows, n_clusters)
    if not as_in_r:
        estimate = _with_scale(estimate, variable, pairing, weighting)
    found = summarise(
        weighting,
        lambda: estimate,
        "published_icc" if as_in_r else errors,
        keep=variable.sample.unit_codes if keep else None,
    )
    found["n_clusters"] = n_clusters
    scorer = partial(paired_scores, weighting=weighting, residuals=_given_covariates)
    limit_to_carriers(found, Bivariate(variable, variable), scorer, errors)
    return found


def _with_scale(
    icc: Estimate, variable: Variable, pairing: Pairing, weighting: Weighting
) -> Estimate:
    """Fisher's, guarded where the sandwich collapses: with few groups, or a negative ICC."""
    sample, members = variable.sample, pairing.typical_members(weighting)
    if np.count_nonzero(pairing.counts) >= ENOUGH_CLUSTERS and icc.value > -ROUNDING:
        return replace(icc, shape=(members,))
    scores = paired_scores(variable, weighting, _given_covariates)
    absorbed = absorbed_share(sample.design, pairing.groups) if sample.is_adjusted else 0.0
    anova = Anova.of(scores, pairing, absorbed)
    return replace(icc, scale=GuardedFisher, shape=(members, weighting.dof, *anova))


def pairings(sample: Sample) -> list[Pairing]:
    """The pairs of the inner ICC and, in three-level data, those of the outer."""
    inner = Pairing(sample.clusters)
    return (
        [inner] if sample.outer_codes is None else [inner, Pairing(sample.units, sample.clusters)]
    )


def icc_weighting(sample: Sample, pairing: Pairing) -> Weighting:
    """Weights for the rows that are in a pair. Iterated schemes start from these."""
    paired = pairing.groups.broadcast(pairing.counts > 0)
    weights = sample.raw_weights() * paired
    if _scheme(sample) == "outer":
        totals = sample.units.sum(weights)
        weights /= sample.units.broadcast(np.where(totals > 0, totals, 1))
    return Weighting.of(weights, sample.units)


def rank_icc(
    variable: Variable, pairing: Pairing, weighting: Weighting, *, hold_weights: bool = False
) -> tuple[Estimate, Weighting]:
    """The estimate, and the weights it ended with.

    With `hold_weights`, the influence ignores that iterated weights were estimated.
    """
    scheme = _scheme(variable.sample)
    estimate = _weighted_icc(variable, pairing, weighting)
    sizes = pairing.groups.sizes[pairing.counts > 0]
    if scheme not in ITERATED or np.ptp(sizes) == 0:
        return estimate, weighting

    row_sizes, paired = pairing.groups.broadcast(pairing.groups.sizes), weighting.rows > 0
    for _ in range(MAX_ITERATIONS):
        icc = estimate.value
        if scheme == "ess":
            inverse = np.where(paired, 1 + (row_sizes - 1) * icc, 1)
            raw = np.divide(1, inverse, out=np.zeros_like(inverse), where=inverse > 0)
        else:
            raw = (1 - icc) / sizes.sum() + icc / (len(sizes) * row_sizes)
        if (raw[paired] <= 0).any():
            raise Undefined(notes.ICC_TOO_NEGATIVE())
        weighting = Weighting.of(raw, weighting.units, paired)
        estimate = _weighted_icc(variable, pairing, weighting)
        if abs(estimate.value - icc) < 1e-11:
            break
    else:
        raise Undefined(notes.WEIGHTS_DIVERGE())
    if hold_weights:
        return estimate, weighting

    def differentiate() -> FloatArray:
        # The influence at fixed weights of each group, which may be finer than the units.
        by_group, size = Weighting(weighting.rows, pairing.groups), pairing.groups.sizes
        influence = direct = _weighted_icc(variable, pairing, by_group).influence
        if variable.sample.is_adjusted:  # the fit has no weights, so it gives no feedback
            direct = _weighted_icc(variable, pairing, by_group, hold_fit=True).influence
        per_weight = direct / np.where(pairing.counts > 0, pairing.groups.pick(raw), 1)
        if scheme == "ess":
            feedback = -dot(direct, (size - 1) * pairing.groups.pick(raw))
        else:
            of_rows = per_weight.sum() / sizes.sum()
            of_groups = dot(per_weight, 1 / size) / len(sizes)
            feedback = of_groups - of_rows
            # Scaling a group also changes the counts of rows and groups in the weights.
            counted = (1 - icc) * of_rows * size / sizes.sum() + icc * of_groups / len(sizes)
            influence = influence - counted * (pairing.counts > 0)
        return weighting.units.sum(pairing.groups.broadcast(influence / size)) / (1 - feedback)

    return replace(estimate, differentiate=differentiate), weighting


def _weighted_icc(
    variable: Variable, pairing: Pairing, weighting: Weighting, *, hold_fit: bool = False
) -> Estimate:
    scores = paired_scores(variable, weighting, _given_covariates)
    if hold_fit and variable.sample.is_adjusted:
        scores = replace(scores, backward=None)
    return member_correlation(scores, scores, pairing)


@cached
def _given_covariates(variable: Variable) -> RankScores:
    return restored(variable.total_scores(), variable.sample.design, variable.sample)


def _scheme(sample: Sample) -> str:
    return sample.weights if isinstance(sample.weights, str) else "own"
