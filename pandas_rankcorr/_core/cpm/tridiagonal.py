"""Solve symmetric tridiagonal systems, such as the thresholds' block of the information."""

import numpy as np
from scipy.linalg import lapack

from ..arrays import FloatArray, IntArray


class NotPositiveDefinite(Exception):
    """The information is indefinite here, or singular to working precision."""


class Chain:
    """A factored tridiagonal matrix: that of sum(links * diff(v)**2) + sum(grounds * v**2).

    It is the stiffness of a chain of springs. v is held at 0 at `fixed`, which includes both ends.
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
        """Solve for the right-hand side `loads`, which must be 0 at `fixed` and is overwritten."""
        return lapack.dpttrs(self._diagonal, self._beside, loads, True)[0]
