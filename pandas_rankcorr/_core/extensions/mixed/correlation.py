"""The estimator between="mixed": the correlation of the clusters' levels in the mixed model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .... import _notes as notes
from ...._notes import Note, Undefined, join_notes
from ...arrays import FloatArray, IntArray, dots
from ...data.groups import Groups
from ...engine.block import Bivariate, Block
from ...engine.estimator import MIN_CLUSTERS, ROUNDING, Estimator
from ...engine.influence import (
    Estimate,
    geometric_mean,
    latent,
    normal_slope,
    quotient,
    spearman_of_normal,
)
from ...engine.points import Points, mean_points
from ...engine.ratio import clipped_ratio
from ...engine.scores import sparse_floor
from ...engine.variable import Variable
from .clock import has_slopes, standard_times
from .covariances import Structure
from .igls import MOST_VALUES, MixedFit, Solution
from .modelled_scores import counted_scores, equal_clusters, lost_dof, mixed_scores
from .reduction import Rows


def mixed(xy: Block) -> Estimate:
    """The between correlation of a two-variable mixed model of the ridits or residuals.

    With c the covariance matrix of the clusters' levels u, over the scores' standard deviations
    under the model, and s(r) = 2 sin(pi r / 6),

        rho = s(c_xy) / sqrt(s(c_xx) s(c_yy)),

    which is clipped to [-1, 1] and taken back to Spearman's scale. The fit is by maximum
    likelihood and not REML, so that on complete, balanced data this is exactly `pairs`.
    """
    found = join_notes(mixed_scores(xy.xs[0]).notes, mixed_scores(xy.ys[0]).notes)
    if not xy.sample.repeated_rows.n_rows:
        raise Undefined(notes.NO_PAIRS())
    if xy.sample.times is not None:
        kind = notes.OWN_TRENDS if has_slopes(xy.sample) else notes.NO_OWN_TRENDS
        found += (kind(name=xy.sample.time_name),)

    positions, parts = zip(*_in_batches(xy), strict=True)
    order = np.concatenate(positions).argsort()

    def joined(get: Callable[[_Levels], FloatArray]) -> FloatArray:
        return xy.shaped(np.concatenate([get(part) for part in parts])[order])

    def gathered(at: int) -> Estimate:
        values = joined(lambda part: part.values[at])
        return Estimate(values, lambda: joined(lambda part: part.influences()[at]))

    floor = joined(lambda part: part.least_variance)
    ratio = clipped_ratio(
        replace(gathered(0), notes=found, least_variance=floor),
        gathered(1),
        [joined(lambda part: part.values[2]), joined(lambda part: part.values[3])],
        [joined(lambda part: part.means[0]), joined(lambda part: part.means[1])],
        joined(lambda part: part.shares),
        is_latent=True,
        n_clusters=xy.weighting("between").n_units,
        n_absorbed=joined(lambda part: part.n_absorbed),
        n_effective=joined(lambda part: part.n_effective),
    )
    reasons = [reason for part in parts for reason in part.reasons]
    return xy.explained(ratio, {at: reasons[own] for at, own in enumerate(order) if reasons[own]})


class _Levels(NamedTuple):
    """What the correlation of P pairs needs from their fit."""

    values: FloatArray
    """(4, P) s(c_xy), sqrt(s(c_xx) s(c_yy)), s(c_xx) and s(c_yy); NaN where there is a reason."""
    influences: Callable[[], list[FloatArray]]
    """The function for the clusters' (P, n) influence on each of the first two."""
    least_variance: FloatArray
    means: FloatArray
    """(2, P, n) the clusters' mean residuals, over the scores' standard deviations."""
    shares: FloatArray
    """(P, n) each cluster's share of the information on the correlation."""
    n_absorbed: FloatArray
    n_effective: FloatArray
    reasons: list[Note | None]


def _in_batches(xy: Block) -> Iterator[tuple[IntArray, _Levels]]:
    """Fit the pairs in batches that have the same traits, and are of a bounded size."""
    x_is_trait, y_is_trait = np.atleast_1d(*xy.gather(Variable.is_trait))
    order, starts = Groups.of(2 * x_is_trait + y_is_trait).members()
    size = max(MOST_VALUES // (2 * xy.sample.n_rows), 1)
    for alike in np.split(order, starts[1:]):
        for positions in np.split(alike, range(size, len(alike), size)):
            yield positions, _levels(xy.take(positions), keeps_fit=len(xy) <= size)


def _fit(xy: Block, solution: Solution | None = None) -> MixedFit:
    sample = xy.sample
    clusters = xy.row_clusters
    x, y = xy.on_rows(lambda variable: mixed_scores(variable).values)
    occasions = Groups.single(sample.n_rows)
    if occasion := sample.named_occasion:
        occasions = Groups.of(xy.arranged(occasion.values))
    weights = clusters.sum(xy.arranged(equal_clusters(sample).rows))
    observed = xy.observed()
    is_trait = np.array([xy.xs[0].is_trait(), xy.ys[0].is_trait()])
    rows = Rows(
        clusters,
        weights * len(weights),
        observed,
        is_trait,
        occasions,
        standard_times(sample),
        has_slopes=has_slopes(sample),
        splits_rows=not (is_trait.any() or observed.all()),
    )
    return MixedFit(rows, np.array([x[xy.i], y[xy.j]]), solution)


def _levels(xy: Block, *, keeps_fit: bool) -> _Levels:
    """Fit one batch. Unless it `keeps_fit`, its large arrays are built again for the influence."""
    fit = _fit(xy)
    rows = fit.rows
    levels, variances = _moments(fit)
    cross, x_icc, y_icc = (
        latent(quotient(levels[a][b], geometric_mean(variances[a], variances[b])))
        for a, b in ((0, 1), (0, 0), (1, 1))
    )
    reasons = _reasons(xy, fit, [x_icc, y_icc])
    is_defined = np.array([reason is None for reason in reasons])
    terms = [cross, geometric_mean(x_icc, y_icc), x_icc, y_icc]
    fit_again = (lambda kept=fit: kept) if keeps_fit else partial(_fit, xy, fit.solution)
    influences = cache(partial(_influences, xy, fit_again, terms[:2]))
    values = np.where(is_defined, [term.value for term in terms], np.nan)

    sizes = np.maximum(rows.sizes, 1)
    spreads = np.array([variance.value for variance in variances])[..., None]
    iccs = np.clip(np.array([levels[0][0].value, levels[1][1].value])[..., None] / spreads, 1e-6, 1)
    reliabilities = iccs / (iccs + (1 - iccs) / sizes)
    shares = rows.cluster_weights * reliabilities.prod(axis=0)
    means = rows.cluster_sums(fit.residuals) / sizes / np.sqrt(spreads)
    shares /= shares.sum(axis=1, keepdims=True)
    floor = _floor(xy, rows, cross.value)
    n_effective = _n_effective(rows, iccs, values[0] / values[1])
    n_absorbed = lost_dof(xy, rows.observed)
    return _Levels(values, influences, floor, means, shares, n_absorbed, n_effective, reasons)


def _n_effective(rows: Rows, iccs: FloatArray, correlation: FloatArray) -> FloatArray:
    """(P,) the number of equal clusters that would tell as much about each correlation r.

    It rests on the difference of the two levels, whose variance is a share 1 - |r| of theirs. So
    near 1, only the largest clusters tell that difference from noise, and a sandwich is too small.
    """
    signal = np.maximum(1 - np.abs(correlation), 0.01)[:, None] * iccs.mean(axis=0)
    noise = ((1 - iccs) / np.maximum(rows.sizes, 1)).mean(axis=0)
    information = (rows.cluster_weights > 0) / (signal + noise) ** 2
    return (information.sum(axis=1) ** 2 / dots(information, information)).round(6)


def _moments(fit: MixedFit) -> tuple[list[list[Estimate]], list[Estimate]]:
    """The covariances of the levels u, and the variances of x's and y's scores under the model.

    In place of an influence, each has its gradient in theta.
    """
    theta = fit.solution.theta
    in_g, in_r, _ = Structure.of(fit.rows)

    def linear(coefficients: FloatArray) -> Estimate:
        return Estimate(theta @ coefficients, lambda: np.broadcast_to(coefficients, theta.shape))

    def variance(side: int) -> Estimate:
        if fit.rows.is_trait[side]:
            return linear(in_g[:, side, side])
        return linear(np.einsum("aii->a", in_g[:, side::2, side::2]) + in_r[:, side, side])

    return [[linear(in_g[:, a, b]) for b in (0, 1)] for a in (0, 1)], [variance(0), variance(1)]


def _influences(
    xy: Block, fit_again: Callable[[], MixedFit], terms: list[Estimate]
) -> list[FloatArray]:
    """(P, n) each cluster's influence on each function of `_moments`, through the ranks too."""
    fit = fit_again()
    derivatives = (fit.influence(np.nan_to_num(term.influence)) for term in terms)
    return [direct + xy.through_scores(mixed_scores, slopes) for direct, slopes in derivatives]


def _floor(xy: Block, rows: Rows, value: FloatArray) -> FloatArray:
    """The floor for rare events under the variance of s(c_xy), as `pairs` has it."""
    x_rows, y_rows = np.where(rows.is_trait[:, None, None], 1, rows.sizes)
    n_products = x_rows * y_rows - rows.cluster_sums((rows.observed * rows.varies).prod(axis=0))
    weighted = rows.cluster_weights * n_products
    null_variance = dots(weighted, rows.cluster_weights) / weighted.sum(axis=1) ** 2
    rarity = np.multiply(*xy.gather(lambda variable: mixed_scores(variable).kurtosis))
    spearman = spearman_of_normal(value)
    return normal_slope(spearman) ** 2 * sparse_floor(rarity, null_variance, spearman)


def _reasons(xy: Block, fit: MixedFit, iccs: list[Estimate]) -> list[Note | None]:
    """Why each pair has no estimate, or None if it has one."""
    n_clusters = np.broadcast_to(np.count_nonzero(fit.rows.cluster_weights, axis=1), len(xy))

    def reason(at: int) -> Note | None:
        if n_clusters[at] < MIN_CLUSTERS:
            return notes.TOO_FEW_CLUSTERS()
        if not fit.solution.is_identified[at]:
            return notes.MIXED_UNIDENTIFIED()
        if not fit.solution.has_converged[at]:
            return notes.MIXED_NOT_CONVERGED()
        for variable, icc in zip((xy.xs[xy.i[at]], xy.ys[xy.j[at]]), iccs, strict=True):
            if not icc.value[at] > ROUNDING:
                return notes.ICC_NOT_POSITIVE(name=variable.name)
        return None

    return list(map(reason, range(len(xy))))


def _points(variable: Variable) -> Points:
    """Each cluster's mean score, less the means that a mixed model of this variable alone fits."""
    sample = variable.sample
    residuals = _fit(Bivariate(variable, variable)).residuals[0, 0]
    return mean_points(
        residuals, equal_clusters(sample), sample.clusters, "cluster's mean rank (SD)"
    )


MIXED = Estimator(
    "between",
    "mixed",
    mixed,
    rows=equal_clusters,
    weights="mixed",
    scores=mixed_scores,
    correlated=counted_scores,
    blockwise=True,
    supports=("covariates", "occasion", "missing"),
    is_in_all=False,
    is_ratio=True,
    is_corrected=True,
    divides_by_iccs=True,
    holds_means=True,
    points=_points,
    description="from a maximum-likelihood mixed model of the ranks",
    with_gaps="It uses all the rows of the clusters that have both variables.",
    fits_trends=True,
)
