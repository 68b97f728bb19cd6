"""Many pairs of variables on the same rows at once, by matrix products.

Only plain cells are done here. One that is undefined, noted or at an edge is left to `Plan`.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..inference.summary import LEAST_GAP, Summary
from ..inference.verdict import FIT_NOISE, VERDICT, IntervalStyle, critical_value, infer, two_sided
from ..influence import join_notes
from ..scores import Scores, is_sparse
from ..threads import each
from ..variable import Variable
from .base import Bivariate, Estimator, stack
from .plan import Plan
from .trend import detrended_within, has_moved, wording

FEW_PAIRS = 8
"""Fewer are quicker one by one."""
MAX_OPERATOR = 2**20
"""Entries in a matrix of units by rows."""


def block_size(n_rows: int, n_units: int) -> int:
    """The variables on a side, so that scores take about 32 MB and influence values 2 MB."""
    return max(2, min(2**22 // max(n_rows, 1), max(32, math.isqrt(2**18 // max(n_units, 1)))))


def block(
    plan: Plan,
    style: IntervalStyle,
    xs: Sequence[Variable],
    ys: Sequence[Variable],
    i: IntArray,
    j: IntArray,
) -> Iterator[tuple[IntArray, np.ndarray]]:
    """For each `xs[i]` with `ys[j]`: positions, and their (pairs, estimators) of `VERDICT`."""
    found = np.zeros((len(i), len(plan.estimators)), VERDICT)
    left = np.ones(found.shape, dtype=bool)
    if len(i) >= FEW_PAIRS and plan.errors != "published" and xs[0].sample.n_rows:
        for at, estimator in enumerate(plan.estimators):
            left[:, at] = ~_fill(found[:, at], plan, estimator, style, xs, ys, i, j)
    if len(done := np.flatnonzero(~left.any(axis=1))):
        yield done, found[done]
    for pair in np.flatnonzero(left.any(axis=1)):
        xy = Bivariate(xs[i[pair]], ys[j[pair]], plan.finite_clusters)
        for at in np.flatnonzero(left[pair]).tolist():
            found[pair, at] = infer(plan.summary(plan.estimators[at], xy), style)
        yield np.array([pair]), found[[pair]]


def prepare(plan: Plan, variables: Sequence[Variable]) -> None:
    """Fit the variables side by side, by running the plan on each with itself."""
    if variables:
        _ = variables[0].sample.repeated_rows  # built once, before the threads share it
    methods = {estimator.method for estimator in plan.estimators}
    checkers = (item for item in plan.checkers if methods.intersection(item.checks))
    each(replace(plan, estimators=(*plan.estimators, *checkers), errors=None), variables, variables)


def _fill(
    cells: np.ndarray,
    plan: Plan,
    estimator: Estimator,
    style: IntervalStyle,
    xs: Sequence[Variable],
    ys: Sequence[Variable],
    i: IntArray,
    j: IntArray,
) -> BoolArray:
    """Write the plain cells, and say which they are."""
    nothing, sample = np.zeros(len(i), dtype=bool), xs[0].sample
    checkers = [item for item in plan.checkers if estimator.method in item.checks]
    if not all(item.challenge_all for item in checkers) or not estimator.rows(sample).n_units > 2:
        return nothing
    if estimator.scores:
        (x_scores, x), (y_scores, y) = stack(estimator.scores, xs), stack(estimator.scores, ys)
        if not (any(x_scores) and any(y_scores)):
            return nothing
        weighting = next(filter(None, x_scores)).weighting
        matrix = (x * weighting.rows) @ y.T
    elif estimator.values:
        matrix, weighting = estimator.values(xs, ys), estimator.rows(sample)
    else:
        return nothing
    values = np.where(np.abs(matrix) > 1 - 1e-13, np.sign(matrix), matrix)[i, j]
    same = np.array([[a is b for b in ys] for a in xs])[i, j]
    challenges = [item.challenge_all(xs, ys, matrix) for item in checkers if item.challenge_all]
    gaps = [np.where(same, 0, gap[i, j]) for gap, _ in challenges]
    plain = ~np.isnan(sum(gaps, values)) & (weighting.dof >= 1)
    if estimator.level == "within":
        detrended = np.where(same, values, detrended_within(xs, ys, matrix)[i, j])
        plain &= ~np.isnan(detrended)
    wanted = np.full(len(i), plan.errors is not None)
    for gap in gaps if plan.errors_if_doubted else ():
        wanted |= (gap > LEAST_GAP) & (gap < np.inf)

    errors = np.full(len(i), np.nan)
    if estimator.scores and (wanted & plain).any():
        errors = _errors(x_scores, y_scores, x, y, matrix)[i, j]
    plain &= ~wanted | ((errors > FIT_NOISE) & (np.abs(values) < 1))
    if not plain.any():
        return nothing

    blank = Summary(estimator.rows(sample).n_rows, plan.count_clusters(estimator, sample)).given(
        sample
    )
    note = join_notes(sample.caveat, blank.dropped)
    cells[:] = infer(blank, style)._replace(note=note)
    cells["estimate"] = values
    if plan.errors:
        cells["std_error"] = errors
        _write_intervals(cells, weighting.dof if style.use_t else math.inf, style)
    for gap, (_, describe) in zip(gaps, challenges, strict=True):
        doubted = np.flatnonzero(plain & (gap > np.fmax(errors, LEAST_GAP)))
        doubts = list(map(describe, i[doubted].tolist(), j[doubted].tolist()))
        distinct = {doubt.note for doubt in doubts}
        texts = {text: join_notes(sample.caveat, text, blank.dropped) for text in distinct}
        cells["note"][doubted] = [texts[doubt.note] for doubt in doubts]
        cells["alert"][doubted] = [doubt.alert for doubt in doubts]
    if estimator.level == "within":
        for at in np.flatnonzero(plain & has_moved(sample, values, detrended)):
            cells["note"][at] = join_notes(wording(sample, detrended[at]), cells["note"][at])
    return plain


def _errors(
    x_scores: Sequence[Scores | None],
    y_scores: Sequence[Scores | None],
    x: FloatArray,
    y: FloatArray,
    values: FloatArray,
) -> FloatArray:
    """The sandwich of `correlation` for every x with every y; NaN where it is better done alone.

    A variable's influence is linear in its partner's scores, so one matrix serves all partners.
    """
    weighting = next(filter(None, x_scores)).weighting
    units, weights = weighting.units, weighting.rows
    if units.count > 4 * min(len(x), len(y)) or units.count * len(weights) > MAX_OPERATOR:
        return np.full(values.shape, np.nan)
    influence = np.zeros((*values.shape, units.count))
    for scores, partners, part, matrix in (
        (x_scores, y, influence, values),
        (y_scores, x, influence.swapaxes(0, 1), values.T),
    ):
        weighted = partners * weights
        for at, own in enumerate(scores):
            if own is None or own.operator is None or (operator := own.operator(units)) is None:
                part[at] = np.nan
                continue
            operator /= own.sd
            operator[np.arange(len(weights)), units.index] += own.values / 2
            part[at] += (weighted - matrix[at, :, None] * (weights * own.values)) @ operator
    errors = np.sqrt(np.square(influence, out=influence) @ weighting.jackknife**2)
    kurtoses = [[item.kurtosis if item else 0 for item in side] for side in (x_scores, y_scores)]
    rarity = np.outer(kurtoses[0], kurtoses[1])
    return np.where(is_sparse(rarity, weighting.sum_of_squares), np.nan, errors)


def _write_intervals(cells: np.ndarray, dof: float, style: IntervalStyle) -> None:
    """`Fisher` or `Plain`, on arrays."""
    centre, spread = cells["estimate"], cells["std_error"]
    if style.fisher:
        centre, spread = np.arctanh(centre), spread / (1 - centre * centre)
    for name, side in (("conf_low", -1), ("conf_high", 1)):
        end = centre + side * critical_value(style.conf_level, dof) * spread
        cells[name] = np.tanh(end) if style.fisher else end
    cells["p_value"] = two_sided(centre / spread, dof)
