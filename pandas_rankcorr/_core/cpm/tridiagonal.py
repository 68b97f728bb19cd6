"""Solve symmetric tridiagonal systems, such as the thresholds' block of the information."""

import numpy as np
from scipy.linalg import lapack

from ..arrays import FloatArray, IntArray


class NotPositiveDefinite(Exception):
    """The information is indefinite here, or singular to working precision."""


class Chain:
    """The factored tridiagonal matrix A with v'Av = sum(links * diff(v)**2) + sum(grounds * v**2).

    The entries of v at the positions `fixed`, which include the first and last, are held at 0.
    """

    def __init__(self, links: FloatArray, grounds: FloatArray, fixed: IntArray) -> None:
        diagonal = grounds.copy()
        diagonal[1:-1] += links[:-1] + links[1:]
        diagonal[fixed] = 1
        beside = -links
        beside[np.minimum(fixed, len(links) - 1)] = 0
        beside[fixed - 1] = 0
        self._diagonal, self._beside, failed = lapack.dpttrf(diagonal, beside, True, True)
        if failed:
            raise NotPositiveDefinite

    def solve(self, loads: FloatArray) -> FloatArray:
        """Solve A v = `loads`, overwriting `loads`, which must be 0 wherever v is held at 0."""
        return lapack.dpttrs(self._diagonal, self._beside, loads, True)[0]
