"""The rank ICC with its error, and our choice of scale for its interval."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._notes import Notes, Undefined
from ..checks.hidden_level import hidden_levels
from ..checks.pattern_check import pattern_notes
from ..data.weighting import Weighting
from ..engine.block import Bivariate
from ..engine.carriers import limit_to_carriers
from ..engine.estimator import ROUNDING, Estimator
from ..engine.influence import Estimate
from ..engine.leverage import absorbed_share
from ..engine.members import Pairing
from ..engine.paired_rows import paired_scores
from ..engine.variable import Variable
from ..inference.anova import Anova, GuardedFisher
from ..inference.normal_theory import ENOUGH_CLUSTERS
from ..inference.sandwich import (
    Errors,
    Summaries,
    SuspectedBias,
    add_notes,
    summarise,
    undefined,
    with_covariate_notes,
)
from ..published.rank_icc import icc_residuals, icc_weighting, pairings, rank_icc


def iccs(
    variable: Variable, *, errors: Errors, keep_influence: bool = False, runs_checks: bool = True
) -> Summaries:
    """The rank ICC of the clusters and, in three-level data, that of the outer units."""
    sample, found = variable.sample, []
    for pairing in pairings(sample):
        found.append(_summary(variable, pairing, errors, keep_influence))
        if runs_checks and sample.covariates:
            add_notes(found[-1], True, _pattern_notes(variable, pairing))
        if runs_checks and not np.isnan(found[-1]["estimate"][0]):
            for gaps in hidden_levels(Bivariate(variable, variable), "icc"):
                biases = (SuspectedBias(size, gaps.note(0)) for size in gaps.sizes)
                found[-1]["suspected"][0] += tuple(biases)
        add_notes(found[-1], ~np.isnan(found[-1]["estimate"]), sample.uneven_weights)
    return with_covariate_notes(np.concatenate(found), sample)


def _pattern_notes(variable: Variable, pairing: Pairing) -> Notes:
    """The note, if any, that a covariate is an occasion and would give another ICC as one."""
    rows = icc_weighting(variable.sample, pairing)
    judge = Estimator("icc", "", lambda xy: rank_icc(xy.x, pairing, rows)[0], lambda _: rows)
    return tuple(pattern_notes(Bivariate(variable, variable), judge).values())


def _summary(variable: Variable, pairing: Pairing, errors: Errors, keep: bool) -> Summaries:
    """One rank ICC with its standard error, counts and notes. `keep` adds its influence values.

    `pairing` says which rows are correlated: two of one cluster, or for the outer ICC, two from
    different clusters of one outer unit.
    """
    weighting, as_in_r = icc_weighting(variable.sample, pairing), errors == "published"
    n_clusters = int(np.count_nonzero(pairing.counts))
    try:
        estimate, weighting = rank_icc(variable, pairing, weighting, hold_weights=as_in_r)
        if variable.sample.covariates and pairing.subgroups is None and variable.is_trait():
            # Its rows agree perfectly, and their residuals differ only by the noise of the fit.
            variable = variable.adjusted(variable.sample.with_covariates(()))
            estimate, weighting = rank_icc(variable, pairing, weighting)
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
    scorer = partial(paired_scores, weighting=weighting, residuals=icc_residuals)
    limit_to_carriers(found, Bivariate(variable, variable), scorer, errors)
    return found


def _with_scale(
    icc: Estimate, variable: Variable, pairing: Pairing, weighting: Weighting
) -> Estimate:
    """The ICC, set to get its interval on Fisher's z scale for an ICC, which uses cluster size.

    With few clusters or a negative ICC the sandwich is too small, so the upper limit is then at
    least that of an analysis of variance.
    """
    sample, members = variable.sample, pairing.typical_members(weighting)
    if np.count_nonzero(pairing.counts) >= ENOUGH_CLUSTERS and icc.value > -ROUNDING:
        return replace(icc, shape=(members,))
    scores = paired_scores(variable, weighting, icc_residuals)
    absorbed = absorbed_share(sample.design, pairing.groups) if sample.is_adjusted else 0.0
    anova = Anova.of(scores, pairing, absorbed)
    return replace(icc, scale=GuardedFisher, shape=(members, weighting.dof, *anova))
