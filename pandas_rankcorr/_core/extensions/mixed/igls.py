"""Fit the mixed model by iterated generalised least squares, and differentiate the fit.

The means beta solve X' W (z - X beta) = 0 for the scores z, and theta solves the equations U of
`covariances.py`. The two are updated in turn. The means are found by conjugate gradients, so the
occasions need no dummies.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import BoolArray, FloatArray
from ...data.groups import sum_by
from .covariances import Equations, Structure
from .reduction import Rows

TOLERANCE = 1e-8
"""The step in theta, for scores of variance 1, below which a fit has converged."""
DIVERGED = 1e3
"""The step beyond which a fit is given up."""
MAX_STEPS = 200
MAX_MEAN_STEPS = 1000
MEMORY = 4
"""The number of earlier steps from which the next is extrapolated."""
COLLINEAR = 1e-10
"""The smallest eigenvalue of the scaled information for which the parameters are identified."""
MOST_VALUES = 2**18
"""The most values in a batch of right-hand sides."""


class Solution(NamedTuple):
    theta: FloatArray
    """(P, A) the distinct entries of G and R."""
    means: FloatArray
    """(2, P, B) beta."""
    is_identified: BoolArray
    has_converged: BoolArray


class MixedFit:
    """The model of P pairs of variables, fitted to their (2, P, J) `scores`, with 0 in the gaps.

    The fit works on the `merged` rows, with the scores' averages there and their scatter about
    those. A `solution` that is known already is not sought again.
    """

    def __init__(self, rows: Rows, scores: FloatArray, solution: Solution | None = None) -> None:
        self.rows = rows
        self._scores = scores
        self._merged, self._patterns, self._alike = rows.merged()
        alike = self._alike
        weights = rows.on_rows(rows.weights)
        self._averages = sum_by(alike.index, alike.count, scores * weights) / alike.sum(weights)
        about = rows.scatter(scores - self._averages.take(alike.index, axis=-1))
        self._about_averages = sum_by(self._cells, self._patterns.count + 3, about)
        self.solution = solution or self._solve()

    @cached_property
    def _cells(self) -> np.ndarray:
        """The merged cell of each cluster, and of each cell of noise."""
        return np.append(self._patterns.index, self._patterns.count + np.arange(3))

    def _solve(self) -> Solution:
        """Iterate until each pair converges. A pair's steps do not depend on the other pairs."""
        rows = self._merged
        start = Structure.of(rows).start()
        active = np.arange(self._scores.shape[1])
        theta = np.tile(start, (len(active), 1))
        means = np.zeros_like(rows.mean_sums(self._averages))
        has_converged = np.zeros(len(active), dtype=bool)
        history = np.empty((len(active), 0, 2, len(start)))
        for number in range(MAX_STEPS):
            equations = Equations(rows, theta[active])
            residuals = self._averages[:, active] - rows.fitted(means[:, active])
            pull = rows.mean_sums(rows.multiply(equations.precision, residuals))
            shift = _solve_means(rows, equations, pull, 1e-3)
            means[:, active] += shift
            residuals -= rows.fitted(shift)
            scatter = self._about_averages[:, :, active] + rows.scatter(residuals)
            step = _solved(equations.information, equations.values(scatter))
            if number == 0:
                is_identified = _is_regular(equations.information)
                step[~is_identified] = np.nan
            size = np.abs(step).max(axis=1)
            has_converged[active] = size < TOLERANCE
            latest = np.stack([theta[active], step], axis=1)[:, None]
            history = np.concatenate([history[:, -MEMORY:], latest], axis=1)
            kept = np.flatnonzero((size >= TOLERANCE) & (size < DIVERGED))
            if not len(kept):
                break
            if len(kept) < len(active):
                rows, active, history = rows.take(kept), active[kept], history[kept]
            theta[active] = _extrapolated(history, number)
        theta[~has_converged] = start
        means[:, ~has_converged] = 0
        return Solution(theta, means, is_identified, has_converged)

    @cached_property
    def residuals(self) -> FloatArray:
        """(2, P, J) the scores less their fitted means."""
        return self._scores - self.rows.fitted(self.solution.means)

    def influence(self, gradient: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The derivatives of a function of theta that has this (P, A) `gradient`.

        They are (P, n) in the logarithm of each cluster's weight, and (2, P, J) in the scores.
        """
        rows, merged = self.rows, self._merged
        equations, jacobian, mean_slopes = self._derivatives
        multipliers = _solved(jacobian.swapaxes(1, 2), gradient)
        change = equations.precision_change(multipliers)
        through_theta = rows.multiply(change.take(self._cells, axis=-1), self.residuals)
        shift = merged.fitted(np.einsum("avpb,pa->vpb", mean_slopes, multipliers))
        through_means = merged.multiply(equations.precision, shift).take(self._alike.index, axis=-1)

        traces = np.einsum("ikpn,ikpn->pn", change, equations.covariance)
        expected = traces.take(self._patterns.index, axis=-1)
        expected += np.einsum("cpn,pc->pn", rows.noise_dof, traces[:, -3:])
        products = (self.residuals * (through_theta - 2 * through_means)).sum(axis=0)
        direct = rows.cluster_weights * (rows.cluster_sums(products) - expected)
        return direct, 2 * rows.row_weights * (through_theta - through_means)

    @cached_property
    def _derivatives(self) -> tuple[Equations, FloatArray, FloatArray]:
        """The equations at the solution, and two derivatives of them as they are.

        These are the (P, A, A) Jacobian of -U in theta as the means follow it, and the (A, 2, P, B)
        rates at which the means fall as each working parameter rises. The expected information
        would not do, since it is wrong under dropout.
        """
        rows, structure = self._merged, Structure.of(self.rows)
        theta, means, _, has_converged = self.solution
        equations = Equations(rows, theta)
        residuals = self._averages - rows.fitted(means)
        n_pairs, count = theta.shape
        directions = np.broadcast_to(np.eye(count)[:, None], (count, n_pairs, count))
        batch = max(MOST_VALUES // residuals.size, 1)
        pulls, slopes = [], []
        for some in np.split(directions, range(batch, count, batch)):
            pulls.append(rows.mean_sums(rows.multiply(equations.precision_change(some), residuals)))
            slopes.append(_solve_means(rows, equations, pulls[-1], 1e-4))
        mean_slopes = np.concatenate(slopes)
        in_working = equations.working_information(self._about_averages + rows.scatter(residuals))
        in_working -= 2 * np.einsum("avpb,cvpb->pac", np.concatenate(pulls), mean_slopes)
        jacobian = equations.information + in_working @ structure.working_slopes(theta)
        jacobian[~has_converged] = np.eye(count)
        return equations, jacobian, mean_slopes


def _solve_means(
    rows: Rows, equations: Equations, target: FloatArray, accuracy: float
) -> FloatArray:
    """Solve X' W X beta = `target` to this relative `accuracy`, by conjugate gradients.

    The preconditioner is what X' W X would be for independent rows. A trend that the occasions
    already hold makes the system singular, which does no harm.
    """

    def dot(left: FloatArray, right: FloatArray) -> FloatArray:
        return np.einsum("...vpb,...vpb->...p", left, right)[..., None, :, None]

    def preconditioned(values: FloatArray) -> FloatArray:
        return scales * np.einsum("pvw,...wpb->...vpb", equations.noise, scales * values)

    scales = rows.mean_scales
    found, rest = np.zeros_like(target), target.copy()
    direction = preconditioned(rest)
    size = dot(rest, direction)
    enough = np.maximum(accuracy**2 * size, 1e-23 * rows.row_weights.sum(axis=-1, keepdims=True))
    for _ in range(MAX_MEAN_STEPS):
        if not (is_open := size > enough).any():
            break
        image = rows.mean_sums(rows.multiply(equations.precision, rows.fitted(direction)))
        length = np.where(is_open, size / dot(direction, image), 0)
        found += length * direction
        rest -= length * image
        better = preconditioned(rest)
        before, size = size, dot(rest, better)
        direction = better + np.where(is_open, size / before, 0) * direction
    return found


def _extrapolated(history: FloatArray, number: int) -> FloatArray:
    """The next (P, A) parameters by Anderson's method, from the last (theta, step) of each pair."""
    theta, step = history[:, -1].swapaxes(0, 1)
    if number < 2:
        return theta + step
    moves, changes = np.diff(history[:, -min(number, MEMORY + 1) :], axis=1).transpose(2, 0, 1, 3)
    gram = changes @ changes.swapaxes(1, 2)
    gram += np.eye(gram.shape[1]) * (1e-8 * gram + 1e-300)
    shares = _solved(gram, (changes @ step[..., None])[..., 0])
    return theta + step - np.einsum("pk,pka->pa", shares, moves + changes)


def _is_regular(information: FloatArray) -> np.ndarray:
    scales = information.diagonal(axis1=1, axis2=2) ** -0.5
    return np.linalg.eigvalsh(information * scales[:, None] * scales[..., None])[:, 0] > COLLINEAR


def _solved(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    """(P, A) the solution of each pair's linear system; NaN if its matrix is singular."""
    try:
        return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0], float)
    except np.linalg.LinAlgError:
        is_singular = np.linalg.slogdet(matrices)[0] == 0
        return _solved(np.where(is_singular[:, None, None], np.nan, matrices), vectors)
