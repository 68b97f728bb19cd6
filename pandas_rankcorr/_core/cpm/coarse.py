"""A preconditioner for clusters that barely overlap.

When each cluster spans a small part of the range, thresholds and effects can drift together
in long, smooth waves at almost no cost in likelihood, and diagonally preconditioned
conjugate gradients needs about as many steps as there are clusters. The cost of such a wave
is close to that of bending one chain of springs along the latent axis, and a chain can be
solved directly.
"""

import numpy as np

from ..arrays import FloatArray
from .separation import Layout
from .tridiagonal import Chain


class SmoothWaves:
    """A preconditioner for conjugate gradients, for data whose clusters barely overlap in value.

    Cluster effects and nearby thresholds can then shift together at almost no cost in likelihood,
    which slows the solver. This approximates the information for such shifts by a tridiagonal one.
    """

    def __init__(
        self,
        layout: Layout,
        boundaries: FloatArray,
        links: FloatArray,
        springs: tuple[FloatArray, FloatArray],
    ) -> None:
        clusters, size = layout.clusters, len(boundaries)
        is_threshold = np.ones(size, dtype=bool)
        is_threshold[layout.ends] = False
        sides = (layout.categories.index, layout.categories.index + 1)
        pulls = [
            (np.abs(spring) + 1e-100) * is_threshold[side]
            for side, spring in zip(sides, springs, strict=True)
        ]
        # Each cluster rides on the threshold at the centre of its rows.
        centres = clusters.sum(pulls[0] * sides[0] + pulls[1] * sides[1])
        seats = np.rint(centres / clusters.sum(pulls[0] + pulls[1])).astype(np.intp)

        # A spring of stiffness s and length L stiffens each category it spans by s * L / width.
        row_seats = clusters.broadcast(seats)
        changes = np.zeros(size)
        for side, pull in zip(sides, pulls, strict=True):
            tension = pull * (boundaries[side] - boundaries[row_seats])
            changes += np.bincount(row_seats, tension, size) - np.bincount(side, tension, size)
        inner = is_threshold[:-1] & is_threshold[1:]
        widths = np.where(inner, np.diff(boundaries), 1)
        stiffness = np.maximum(links + changes.cumsum()[:-1] / widths, 1e-12)
        slack = np.where(inner, 1 / stiffness, np.inf)

        nodes = np.union1d(seats, layout.fixed)
        self._seats = np.searchsorted(nodes, seats)
        self._fixed = np.searchsorted(nodes, layout.fixed)
        self._size = len(nodes)
        merged = 1 / np.add.reduceat(slack, nodes[:-1])
        # A trace of grounding keeps the factorisation positive under rounding.
        self._chain = Chain(merged, 1e-14 * np.append(merged, 0), self._fixed)

    def solve(self, by_cluster: FloatArray) -> FloatArray:
        loads = np.bincount(self._seats, by_cluster, self._size).astype(float, copy=False)
        loads[self._fixed] = 0
        return self._chain.solve(loads)[self._seats]
