"""The rank intraclass correlation (Tu, Li, Zeng and Shepherd 2023), at two or three levels."""

from dataclasses import replace

import numpy as np

from ... import _notes as notes
from ..._notes import Undefined
from ..arrays import FloatArray, dot
from ..caching import cached
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..engine.influence import Estimate
from ..engine.leverage import restored
from ..engine.members import Pairing, member_correlation
from ..engine.paired_rows import paired_scores
from ..engine.scores import RankScores
from ..engine.variable import Variable

ITERATED = ("ess", "combination")
"""The weighting schemes that depend on the ICC itself."""
MAX_ITERATIONS = 200


def rank_icc(
    variable: Variable, pairing: Pairing, weighting: Weighting, *, hold_weights: bool = False
) -> tuple[Estimate, Weighting]:
    """Rank ICC, gamma_I = corr(F*(X), F*(X')) for two rows of one cluster (section 4).

    It returns the estimate and its final weights. `_weighted_icc` has the formula for given
    weights. Two schemes have weights that depend on gamma_I, so the two are updated in turn,
    starting from equal weights, until gamma_I moves by less than 1e-11:

        "ess":          w_ij is proportional to 1 / (1 + (k_i - 1) gamma_I),
        "combination":  w_ij = (1 - gamma_I) / N + gamma_I / (n k_i).

    With `hold_weights`, the influence treats such weights as known, as R's rankICC does.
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
        # The estimate is a fixed point, so its influence is that at fixed weights divided by
        # 1 - feedback, where feedback is the slope of one update in the ICC it starts from.
        # It is taken for each group, which may be finer than the independent units.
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
    """Rank ICC at fixed weights: the mean product of two different rows' standardised ridits.

    With a_ij the standardised ridits among the rows that are in a pair,

        gamma_I = sum_i w_i. * sum_(j != j') a_ij a_ij' / (k_i (k_i - 1)).

    With covariates, which are our addition, a_ij is from `icc_residuals`. `hold_fit` then leaves
    the fit of their model out of the influence.
    """
    scores = paired_scores(variable, weighting, icc_residuals)
    if hold_fit and variable.sample.is_adjusted:
        scores = replace(scores, backward=None)
    return member_correlation(scores, scores, pairing)


def pairings(sample: Sample) -> list[Pairing]:
    """The pairs of rows behind each ICC.

    The ICC of the clusters pairs two rows of one cluster. Three-level data also have the ICC of the
    outer units, which pairs two rows from different clusters of one outer unit. Its formula is that
    of `_weighted_icc`, with i an outer unit and the mean taken over those pairs.
    """
    inner = Pairing(sample.clusters)
    return (
        [inner] if sample.outer_codes is None else [inner, Pairing(sample.units, sample.clusters)]
    )


def icc_weighting(sample: Sample, pairing: Pairing) -> Weighting:
    """Weights w_ij for the ICC, which are 0 for a row in no pair, as in a cluster of one.

    The iterated schemes start from these. The scheme "outer" gives each outer unit the same total.
    """
    paired = pairing.groups.broadcast(pairing.counts > 0)
    weights = sample.raw_weights() * paired
    if _scheme(sample) == "outer":
        totals = sample.units.sum(weights)
        weights /= sample.units.broadcast(np.where(totals > 0, totals, 1))
    return Weighting.of(weights, sample.units)


@cached
def icc_residuals(variable: Variable) -> RankScores:
    """Residuals given the covariates, which take the ridits' place in an adjusted ICC."""
    return restored(variable.total_scores(), variable.sample.design, variable.sample)


def _scheme(sample: Sample) -> str:
    return sample.weights if isinstance(sample.weights, str) else "own"
