"""The eigenvectors of a large symmetric matrix whose eigenvalues exceed a limit."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ..arrays import FloatArray

UNSEEN = 1e-9
"""The search ends when its start can have at most this component along such an eigenvector. By
chance it has about 1 / sqrt(size)."""
CONVERGED = 1e-11
"""The residual of an eigenvector that is accepted, as a share of its eigenvalue."""


def generic(size: int, seed: int = 0) -> FloatArray:
    """A fixed vector that is orthogonal to nothing in particular."""
    return np.random.default_rng(seed).standard_normal(size)


def eigenvectors_above(
    limit: float, times: Callable[[FloatArray], FloatArray], size: int
) -> FloatArray:
    """(k, size) orthonormal eigenvectors for all the eigenvalues over `limit`; k may be 0.

    `times` multiplies a vector by the matrix. One Lanczos run finds a repeated eigenvalue only
    once, so runs go on, each orthogonal to what was found, until one finds nothing.
    """
    found = np.empty((0, size))
    while len(found) < size and len(more := _run(limit, times, found)):
        found = np.vstack([found, more])
    return found


def _run(limit: float, times: Callable[[FloatArray], FloatArray], known: FloatArray) -> FloatArray:
    """One Lanczos run with full reorthogonalisation, in the complement of the `known` vectors."""
    n_known, size = known.shape
    vectors, count = known, n_known
    diagonal: list[float] = []
    beside: list[float] = []
    vector = _orthogonal(generic(size, seed=n_known), known)
    while True:
        if count == len(vectors):
            vectors = np.vstack([vectors, np.empty((max(count // 2, 4), size))])
        vectors[count] = vector / np.linalg.norm(vector)
        product = times(vectors[count])
        diagonal.append(float(product @ vectors[count]))
        count += 1
        vector = _orthogonal(product, vectors[:count])
        values, axes = eigh_tridiagonal(diagonal, beside) if beside else (diagonal, [[1.0]])
        values, axes = np.asarray(values), np.asarray(axes)
        beside.append(float(np.linalg.norm(vector)) if count < size else 0.0)
        above = values > limit
        if above.any():
            is_done = (beside[-1] * np.abs(axes[-1, above]) <= CONVERGED * values[above]).all()
        else:  # the characteristic polynomial bounds the start's part along any larger eigenvalue
            is_done = np.prod(beside / np.maximum(limit - values, UNSEEN)) < UNSEEN
        if is_done:
            return axes[:, above].T @ vectors[n_known:count]


def _orthogonal(vector: FloatArray, others: FloatArray) -> FloatArray:
    for _ in range(2):  # once leaves too much rounding when most of the vector goes
        vector = vector - (others @ vector) @ others
    return vector
