"""The equations for G and R, whose distinct entries are the A parameters theta.

A cell has the covariance V = L (sum_a theta_a D_a) L', for its loadings L. With the cells' scatter
S, their weights w, and the inverse W of a *working* covariance, the equations are

    U_a = sum over the cells of tr(W L D_a L' W (S - w V)) = 0.

If W is the inverse of V, they are those of maximum likelihood. But G is left free to be indefinite,
since an estimate that stops at the boundary has too short an interval. Only the working G and R are
kept positive, and the equations are unbiased whatever those are.
"""

from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ...arrays import FloatArray
from .reduction import Rows

LEAST_EIGENVALUE = 1e-3
"""The floor under the eigenvalues of the working G and R, for scores of variance 1. It keeps the
equations well conditioned when an ICC or a correlation is near 1."""


class Structure(NamedTuple):
    """Where each parameter stands in G and in R."""

    in_g: FloatArray
    """(A, q, q), for the effects in the order u_x, u_y, s_x, s_y."""
    in_r: FloatArray
    """(A, 2, 2)."""
    joint: FloatArray
    """(A, q + m, q + m) the matrices D_a, over the effects and the noise of the m coordinates."""

    @classmethod
    def of(cls, rows: Rows) -> "Structure":
        return _structure(rows.has_slopes, rows.splits_rows)

    def start(self) -> FloatArray:
        """(A,) independent variables with ICCs of a half, and no slopes."""
        return (np.trace(self.in_g[:, :2, :2] + self.in_r, axis1=1, axis2=2)) / 2

    def working(self, theta: FloatArray) -> FloatArray:
        """(..., A) the parameters with the eigenvalues of G and R raised to `LEAST_EIGENVALUE`."""
        found = theta
        for places in (self.in_g, self.in_r):
            values, vectors = np.linalg.eigh(_combination(theta, places))
            if values.min() < LEAST_EIGENVALUE:
                lacking = np.maximum(LEAST_EIGENVALUE - values, 0)[..., None, :]
                added = (vectors * lacking) @ vectors.swapaxes(-1, -2)
                found = found + _entries(added, np.triu(places))
        return found

    def working_slopes(self, theta: FloatArray) -> FloatArray:
        """(P, A, A) the Jacobian of `working`, by central differences."""
        if self.working(theta) is theta:
            return np.eye(theta.shape[-1])
        steps = 1e-7 * np.eye(theta.shape[-1])
        above = self.working(theta[:, None] + steps)
        below = self.working(theta[:, None] - steps)
        return (above - below).swapaxes(1, 2) / 2e-7


def _combination(theta: FloatArray, matrices: FloatArray) -> FloatArray:
    """sum_a theta_a M_a, for (..., A) parameters and (A, k, k) matrices M."""
    flat = theta @ matrices.reshape(len(matrices), -1)
    return flat.reshape(*theta.shape[:-1], *matrices.shape[1:])


def _entries(totals: FloatArray, matrices: FloatArray) -> FloatArray:
    """(..., A) the inner products of (..., k, k) `totals` with each of the (A, k, k) matrices."""
    return totals.reshape(*totals.shape[:-2], -1) @ matrices.reshape(len(matrices), -1).T


@cache
def _structure(has_slopes: bool, splits_rows: bool) -> Structure:
    q = 4 if has_slopes else 2
    entries = [*combinations_with_replacement(range(q), 2), (q, q), (q, q + 1), (q + 1, q + 1)]
    joint = np.zeros((len(entries), q + 4, q + 4))
    for matrix, (row, column) in zip(joint, entries, strict=True):
        matrix[row, column] = matrix[column, row] = 1
    in_r = joint[:, q : q + 2, q : q + 2]
    # Rows that have x alone share no noise with those that have y alone.
    joint[:, -2:, -2:] = in_r * np.eye(2) if splits_rows else in_r
    size = q + (4 if has_slopes or splits_rows else 2)
    return Structure(joint[:, :q, :q], in_r, joint[:, :size, :size])


class Equations:
    """The equations U of P pairs at the (P, A) parameters `theta`, and their derivatives."""

    def __init__(self, rows: Rows, theta: FloatArray) -> None:
        self._rows = rows
        self._structure = Structure.of(rows)
        working = self._structure.working(theta)
        self.noise = _combination(working, self._structure.in_r)
        """(P, 2, 2) the working R."""
        covariance = self._covariance(working)
        self.covariance = covariance.copy() if working is theta else self._covariance(theta)
        """(m, m, P, cells) V."""
        for at, loadings in enumerate(rows.loadings):
            covariance[at, at] += ~loadings.any(axis=0)  # a coordinate that the cell lacks
        self.precision = _inverse(covariance)
        """(m, m, P, cells) W."""
        self._weighted = _product(self.precision, rows.loadings)

    def _covariance(self, theta: FloatArray) -> FloatArray:
        return self._between(self._rows.loadings, theta)

    def _between(self, sides: FloatArray, theta: FloatArray) -> FloatArray:
        """sides (sum_a theta_a D_a) sides' in each cell, for (..., P, A) parameters."""
        middle = _combination(theta, self._structure.joint)
        left = middle[..., None, :, :, :] @ sides.swapaxes(1, 2)
        return np.einsum("...ipln,klpn->...ikpn", left, sides)

    def precision_change(self, direction: FloatArray) -> FloatArray:
        """W L D L' W, which is how fast W falls as the working parameters move in a `direction`."""
        return self._between(self._weighted, direction)

    def _misfit(self, scatter: FloatArray) -> FloatArray:
        return _product(scatter - self._rows.cell_weights * self.covariance, self._weighted)

    def values(self, scatter: FloatArray) -> FloatArray:
        """(P, A) U."""
        totals = self._weighted.transpose(0, 2, 1, 3) @ self._misfit(scatter).transpose(0, 2, 3, 1)
        return _entries(totals.sum(axis=0), self._structure.joint)

    @cached_property
    def _projected(self) -> FloatArray:
        """L' W L in each cell."""
        return _product(self._rows.loadings.swapaxes(0, 1), self._weighted)

    @cached_property
    def information(self) -> FloatArray:
        """(P, A, A) minus the derivative of U in theta, with the working covariance held fixed.

        A parameter that no cell depends on, such as a trait's noise, gets a 1 on the diagonal.
        """
        found = self._traces(self._projected * self._rows.cell_weights)
        return found + np.eye(found.shape[1]) * (found == 0)

    def working_information(self, scatter: FloatArray) -> FloatArray:
        """(P, A, A) minus the derivative of U in the working parameters.

        It is 0 on average, unless which rows were observed depends on the values.
        """
        return 2 * self._traces(_product(self._weighted.swapaxes(0, 1), self._misfit(scatter)))

    def _traces(self, other: FloatArray) -> FloatArray:
        """(P, A, A) the sum over the cells of tr(D_a L' W L D_b other)."""
        size, _, n_pairs, _ = other.shape
        left = self._projected.reshape(size * size, n_pairs, -1).transpose(1, 0, 2)
        right = other.reshape(size * size, n_pairs, -1).transpose(1, 2, 0)
        products = (left @ right).reshape(n_pairs, size, size, size, size)
        products = products.transpose(0, 1, 4, 2, 3).reshape(n_pairs, size * size, -1)
        matrices = self._structure.joint.reshape(-1, size * size)
        return matrices @ products @ matrices.T


def _product(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.einsum("ikpn,klpn->ilpn", left, right)


def _inverse(matrices: FloatArray) -> FloatArray:
    """Invert (m, m, ...) positive definite matrices in place, by the sweep operator."""
    for at in range(len(matrices)):
        pivot = 1 / matrices[at, at]
        row = matrices[at] * pivot
        matrices -= matrices[:, at, None] * row
        matrices[at] = matrices[:, at] = row
        matrices[at, at] = -pivot
    return np.negative(matrices, out=matrices)
