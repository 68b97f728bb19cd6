"""Each pair's correlation given all the other variables, level by level. These are ours.

The level's matrix R is inverted on the latent normal scale, where a partial correlation of zero
means independence given the rest. With P its inverse, the partial correlation of a and b is
r = -P[a, b] / sqrt(P[a, a] * P[b, b]).
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ... import _notes as notes
from ..._notes import Undefined, join_notes
from ..arrays import FloatArray, dots
from ..checks.checked_plan import CheckedPlan
from ..data.sample import Sample
from ..engine.estimator import Estimator
from ..engine.influence import (
    Estimate,
    delta_method,
    latent,
    normal_of_spearman,
    spearman_of_normal,
    spearman_slope,
)
from ..engine.variable import Variable
from ..inference.sandwich import Summaries, add_notes, are_ratios, summarise
from .culprits import LEAST_EIGENVALUE, computed_column, diagnosis


def partial_correlations(plan: CheckedPlan, *variables: Variable) -> Summaries:
    """Each pair's partial correlation given all the other variables, by each of the estimators.

    The result is flat, (pairs * estimators,), for the pairs above the diagonal, row by row.
    """
    pairs = np.transpose(np.triu_indices(len(variables), 1))
    plain = plan.blank(len(pairs))
    of_cells = replace(
        plan, keep_influence=bool(plan.errors), quotes_figures=False, errors_are_final=False
    )
    for positions, summaries in of_cells.run(variables, pairs):
        plain[positions] = summaries
    biases = (bias for found in plain["suspected"].flat for bias in found)
    if plan.estimates_only and any(bias.size < np.inf for bias in biases):
        with_errors = replace(plan, errors="sandwich", estimates_only=False)
        return partial_correlations(with_errors, *variables)
    levels = zip(plan.estimators, plain.T, strict=True)
    found = [_of_level(plan, estimator, cells, list(variables)) for estimator, cells in levels]
    if plan.runs_checks and variables[0].sample.n_rows:
        computed = computed_column(variables)
        for own, cells in zip(found, plain.T, strict=True):
            add_notes(
                own, True, diagnosis(_latent_matrix(cells, len(variables)), variables, computed)
            )
    return np.stack(found, axis=1).ravel()


def square(cells: FloatArray, size: int) -> FloatArray:
    """The correlation matrix with these cells above its diagonal, row by row."""
    matrix, (a, b) = np.eye(size), np.triu_indices(size, 1)
    matrix[a, b] = matrix[b, a] = cells
    return matrix


def given_the_rest(cells: Estimate, size: int) -> Estimate:
    """Each pair's partial correlation given all the other variables, of `size` variables in all.

    `cells` and the result are Pearson correlations above a matrix's diagonal, row by row.
    """
    a, b = np.triu_indices(size, 1)
    matrix = square(cells.value, size)
    if np.linalg.eigvalsh(matrix)[0] < LEAST_EIGENVALUE:
        raise Undefined(notes.NOT_POSITIVE_DEFINITE())
    inverse = np.linalg.inv(matrix)
    scaled = inverse / np.sqrt(inverse.diagonal())[:, None]  # Q, in which r = -(Q R Q')[a, b]
    value = -(scaled @ matrix @ scaled.T)[a, b]

    def differentiate() -> FloatArray:
        """The clusters' influence on the partial correlations r, by the delta method.

        A change dR moves the inverse P by -P dR P. So with M = Q dR Q', r moves by M[a, b] + r *
        (M[a, a] + M[b, b]) / 2.
        """
        parts = []
        for units in np.array_split(cells.influence.T, cells.influence.size // 2**20 + 1):
            change = np.zeros((len(units), size, size))
            change[:, a, b] = change[:, b, a] = units
            moved = scaled @ change @ scaled.T
            parts.append(moved[:, a, b] + value * (moved[:, a, a] + moved[:, b, b]) / 2)
        return np.concatenate(parts).T

    return Estimate(value, differentiate)


def _latent_matrix(cells: Summaries, size: int) -> FloatArray:
    return square(normal_of_spearman(cells["estimate"]), size)


def _of_level(
    plan: CheckedPlan, estimator: Estimator, cells: Summaries, variables: list[Variable]
) -> Summaries:
    sample = variables[0].sample
    left, kept = 1.0, cells["influence"].tolist()
    if all(kept):
        left = share_left(
            cells["estimate"], np.array([item.values for item in kept]), len(variables)
        )
    compute = partial(_estimate, estimator, cells, sample, len(variables), left)
    found = summarise(estimator.rows(sample), compute, plan.errors, count=len(cells))
    found["dof"] = np.maximum(found["dof"] * left, np.minimum(found["dof"], 1))
    found["dof"] = np.minimum(found["dof"], cells["dof"])  # where few clusters carry a column
    found["n_clusters"], found["if_tested"] = cells["n_clusters"], cells["if_tested"]
    for at in np.flatnonzero(~np.isnan(found["estimate"])).tolist():
        biases = cells["suspected"][at]
        found["suspected"][at] = tuple(
            bias._replace(note=notes.BEFORE_PARTIAL(bias.note.without_figure())) for bias in biases
        )
        found["notes"][at] = join_notes(cells["notes"][at], found["notes"][at])
    return found


def share_left(estimates: FloatArray, influence: FloatArray, size: int) -> float:
    """The share of the degrees of freedom left in partial correlations among `size` variables.

    Each variable held fixed takes one, and a sandwich variance is too small by this factor.
    `estimates` are the plain correlations r, and `influence` the clusters' influence on them. They
    count as from m independent points if their variance is (1 - r^2)^2 / m. Between clusters, m is
    about the number of clusters.
    """
    dof = np.sum((1 - estimates**2) ** 2) / dots(influence, influence).sum() - 2
    return max(dof - (size - 2), 1) / dof if dof > 1 else 1.0


def _estimate(
    estimator: Estimator, cells: Summaries, sample: Sample, size: int, left: float
) -> Estimate:
    undefined = np.isnan(cells["estimate"])
    if undefined.any():
        reasons = join_notes(*cells["notes"][undefined])
        raise Undefined(notes.INCOMPLETE_MATRIX(*reasons[:1]), sample.dropped)
    weighting = estimator.rows(sample)

    def influence() -> FloatArray:
        if any(item is None for item in cells["influence"]):
            raise Undefined(notes.SINGULAR())
        return np.array([item.values for item in cells["influence"]]) / weighting.jackknife

    pearson = given_the_rest(latent(Estimate(cells["estimate"], influence)), size)
    value = spearman_of_normal(pearson.value)
    found = delta_method(value, (spearman_slope(pearson.value) / np.sqrt(left), pearson))
    is_ratio = are_ratios(cells)  # whose floor is that of its numerator
    return replace(found, least_variance=np.where(is_ratio, 0, cells["least_variance"]))
