"""The between correlation from x on one row of a cluster and y on another.

Two different rows share no row-level noise. This estimator is ours, not the paper's.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from operator import attrgetter

import numpy as np

from ..arrays import FloatArray
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..inference.summary import Doubt
from ..influence import Estimate, Undefined, join_notes
from ..leverage import restored
from ..members import Pairing, member_correlation
from ..scores import Scores
from ..variable import Variable, once
from .base import MIN_CLUSTERS, ROUNDING, Bivariate, Doubts, Estimator, require_clusters, stack
from .icc import paired_scores
from .quotient import latent, quotient

BIASED = (
    "between-cluster correlations may be biased by small clusters, weak ICCs or confounding; use "
    'between="pairs", or read the notes of pairwise'
)


class NoShare(Undefined):
    """The clusters hold no share of a variable's variance."""

    @classmethod
    def of(cls, variable: Variable) -> "NoShare":
        return cls(f"the rank ICC of {variable.name} is not positive")


def pairs(xy: Bivariate) -> Estimate:
    sample, both = xy.sample, (xy.x, xy.y)
    x, y = map(pair_scores, both)
    require_clusters(sample.repeated_rows.n_units - sample.n_traits(sample.clusters))
    for variable in both:
        if pair_icc(variable).value < ROUNDING:
            raise NoShare.of(variable)
    cross = latent(member_correlation(x, y, Pairing(sample.clusters)))
    cross = replace(cross, note=members_note(sample, x, y))
    shares, means = [latent(pair_icc(item)) for item in both], list(map(cluster_means, both))
    rows = sample.repeated_rows
    counts = {"n_clusters": rows.n_units, "n_absorbed": sample.n_traits(sample.clusters)}
    return quotient(cross, shares, means, rows.by_unit, is_latent=True, **counts)


def challenge(xy: Bivariate, median: Estimate) -> Doubt | None:
    try:
        return _disagreement(xy.shared(pairs).value, median.value, bool(xy.sample.covariates))
    except NoShare as reason:
        return _no_check(reason)
    except Undefined:
        return None


def _disagreement(value: float, median: float, adjusted: bool) -> Doubt:
    causes = ", or by covariates whose slopes differ between and within clusters" * adjusted
    note = f'may be biased by small clusters{causes}: between="pairs" gives {value:.2f}'
    return Doubt(abs(value - median), note, BIASED)


def _no_check(reason: NoShare) -> Doubt:
    note = f"may be biased unless the clusters are complete, like couples: {reason}"
    return Doubt(math.inf, note, BIASED)


def _quotients(xs: Sequence[Variable], ys: Sequence[Variable]) -> FloatArray:
    """Those of `pairs` for every x with every y, unclipped; infinite if an ICC is not positive."""
    sample, sizes = xs[0].sample, xs[0].sample.clusters.sizes
    (x_scores, x), (y_scores, y) = stack(pair_scores, xs), stack(pair_scores, ys)
    enough = sample.repeated_rows.n_units - sample.n_traits(sample.clusters) >= MIN_CLUSTERS
    if not (enough and any(x_scores) and any(y_scores)):
        return np.full((len(xs), len(ys)), np.nan)
    weights, sums, shares = Pairing(sample.clusters).pair_weights(sample.repeated_rows), [], []
    for variables, scores in ((xs, x_scores), (ys, y_scores)):
        both = list(zip(variables, scores, strict=True))
        sums.append(
            np.array([sizes * (cluster_means(v) if found else np.nan) for v, found in both])
        )
        shares.append(np.array([pair_icc(v).value if found else np.nan for v, found in both]))
    cross = (sums[0] * sample.clusters.pick(weights)) @ sums[1].T - (x * weights) @ y.T
    raw = np.sin(np.pi / 6 * cross) / np.sqrt(np.outer(*(np.sin(np.pi / 6 * r) for r in shares)))
    return np.where(np.minimum.outer(*shares) < ROUNDING, np.inf, raw)


def _values(xs: Sequence[Variable], ys: Sequence[Variable]) -> FloatArray:
    raw, sample = _quotients(xs, ys), xs[0].sample
    noted = bool(sample.covariates and sample.mean_design.note)
    return np.where((np.abs(raw) < 1) & (not noted), 6 / np.pi * np.arcsin(raw / 2), np.nan)


def _challenge_all(xs: Sequence[Variable], ys: Sequence[Variable], medians: FloatArray) -> Doubts:
    raw, adjusted = _quotients(xs, ys), bool(xs[0].sample.covariates)
    values = np.where(np.isinf(raw), np.inf, 6 / np.pi * np.arcsin(raw.clip(-1, 1) / 2))
    of_variable = cache(lambda v: pair_icc(v).value < ROUNDING and _no_check(NoShare.of(v)))
    ours, theirs = values.tolist(), medians.tolist()

    def describe(i: int, j: int) -> Doubt:
        return (
            of_variable(xs[i])
            or of_variable(ys[j])
            or _disagreement(ours[i][j], theirs[i][j], adjusted)
        )

    return np.abs(values - medians), describe


@once
def pair_scores(variable: Variable) -> Scores:
    """`member_scores` in the clusters of two or more."""
    return member_scores(variable, variable.sample.repeated_rows)


def member_scores(variable: Variable, weighting: Weighting) -> Scores:
    """Ridits among the weighted rows, or residuals given the covariates and their means."""
    return paired_scores(variable, weighting, _given_means)


def members_note(sample: Sample, x: Scores, y: Scores) -> str:
    return join_notes(x.note, y.note, sample.mean_design.note if sample.covariates else "")


@once
def _given_means(variable: Variable) -> Scores:
    variable.total_scores()  # raises if the covariates alone determine it
    design, reason = variable.sample.mean_design, f"the covariates determine {variable.name}"
    fit = variable.fit(variable.ranks(), design.strata, design.columns)
    residuals = variable.residual_scores(fit, variable.sample.all_rows, reason)
    return restored(residuals, design, variable.sample)


@once
def pair_icc(variable: Variable) -> Estimate:
    scores = pair_scores(variable)
    return member_correlation(scores, scores, Pairing(variable.sample.clusters))


@once
def cluster_means(variable: Variable) -> FloatArray:
    return variable.sample.clusters.mean(pair_scores(variable).values)


PAIRS = Estimator(
    "between",
    "pairs",
    pairs,
    rows=attrgetter("repeated_rows"),
    supports=("covariates",),
    checks=("median",),
    challenge=challenge,
    values=_values,
    challenge_all=_challenge_all,
)
