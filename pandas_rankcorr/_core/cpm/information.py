"""Solve linear systems in the observed information, in memory linear in the rows.

The matrix is [[T, -C], [-C', D]], for the thresholds and the slopes (cluster effects and
coefficients). T is tridiagonal and is factored. The Schur complement D - C' inv(T) C is solved by
conjugate gradients, without being formed. Only for a few clusters is it quicker to form and factor
it.
"""

import numpy as np
from scipy.linalg import lapack

from ..arrays import FloatArray, dot
from ..data.crossing import Crossing
from ..data.groups import Groups
from .coarse import SmoothWaves
from .crossed import TwoWay
from .likelihood import RowTerms
from .problem import Parameters, Problem
from .separation import Layout
from .tridiagonal import Chain, NotPositiveDefinite

PLAIN_STEPS = 25
"""The conjugate gradient steps after which a solve restarts with a stronger preconditioner."""
MAX_STEPS = 500
MAX_LONE_MOVE = 4.0
"""The furthest that a cluster's effect may move in one Newton step, judged by its own curvature,
before it is damped."""
MAX_DIRECT_CLUSTERS = 48
MAX_DIRECT_ENTRIES = 2**13
"""The most thresholds times clusters for a direct solve. Beyond this or `MAX_DIRECT_CLUSTERS`,
conjugate gradients is as quick."""
CROSSED_ALLOWANCE = 2.5
"""How many times more effects a direct solve may have with a crossing, which makes conjugate
gradients dearer."""
LEAST_PIVOT = 1e-6
"""The smallest Cholesky pivot that is trusted, as a share of its diagonal entry in D. A smaller one
has lost too many digits to cancellation."""


def suits_direct_solve(layout: Layout, crossing: Crossing | None = None) -> bool:
    count = layout.clusters.count
    allowance = CROSSED_ALLOWANCE if crossing else 1
    if crossing:
        count += crossing.levels.count
    entries = count * layout.categories.count
    return count <= allowance * MAX_DIRECT_CLUSTERS and entries <= allowance**2 * MAX_DIRECT_ENTRIES


class Information:
    """The observed information at one point: minus the Hessian of the log-likelihood.

    Positive `damping` adds curvature to every row, less where its threshold is far from its linear
    predictor. A cluster whose curvature is negative or too slight also gets more. Either sets
    `modified`. `slow` says that conjugate gradients has needed the preconditioner `SmoothWaves`.
    """

    _cholesky: FloatArray | None = None
    """The Cholesky factor of the Schur complement, if that was formed and is well conditioned."""
    _two_way: TwoWay | None = None

    def __init__(
        self, problem: Problem, point: Parameters, terms: RowTerms, damping: float, slow: bool
    ) -> None:
        self.damping, self.slow = damping, slow
        self._problem, self._point = problem, point
        layout = problem.layout
        self._lower, self._upper = terms.lower_spring, terms.upper_spring
        clusters = layout.clusters
        self._diagonal = clusters.sum(self._lower + self._upper)
        pull = np.abs(clusters.sum(terms.lower_pull - terms.upper_pull))
        wanted = np.maximum(np.abs(self._diagonal), pull / MAX_LONE_MOVE + 1e-200)
        self.modified = bool(damping or (wanted > self._diagonal).any())
        if self.modified:
            # Stiffen rows, which ties a cluster to its thresholds. Adding to D alone would tie
            # it to the origin and hold back every cluster that must move with it.
            lower, upper = (1 / (1 + bound * bound) for bound in problem.bounds(point))
            strength = damping + (wanted - self._diagonal) / clusters.sum(lower + upper)
            self._lower = self._lower + clusters.broadcast(strength) * lower
            self._upper = self._upper + clusters.broadcast(strength) * upper
            self._diagonal = np.maximum(clusters.sum(self._lower + self._upper), 1e-200)
        self._links = layout.per_category(problem.per_copy(terms.upper_pull * terms.lower_pull))
        grounds = layout.per_boundary(self._lower, self._upper)
        self._thresholds = Chain(self._links, grounds, layout.fixed)
        self._waves: SmoothWaves | None = None
        if problem.has_terms:
            self._curvature = self._lower + self._upper
        if len(problem.directions):
            scaled = problem.directions * np.sqrt(np.abs(self._curvature))
            block = scaled @ scaled.T
            ridge = 1e-14 * np.trace(block) + 1e-200
            self._covariate_inverse = np.linalg.inv(block + ridge * np.eye(len(block)))
        elif problem.direct:
            self._cholesky = self._factor()
        if problem.crossing and self._cholesky is None:
            self._two_way = TwoWay(clusters, problem.crossing, self._curvature, self._diagonal)

    def solve(self, gradient: Parameters, tolerance: float) -> tuple[Parameters, bool]:
        """Solve Information @ step = gradient; return the step and whether it met `tolerance`."""
        # The thresholds start at their answer for unmoved slopes, and follow each move.
        boundaries = self._thresholds.solve(gradient.boundaries.copy())
        residual = gradient.slopes + self._problem.per_slope(self._from_thresholds(boundaries))
        if self._cholesky is not None:
            if crossing := self._problem.crossing:
                residual[len(self._diagonal) :] *= crossing.table.free
            slopes = lapack.dpotrs(self._cholesky, residual)[0]
            boundaries += self._following(self._problem.predictor(slopes))
            return Parameters(boundaries, slopes), True
        if self.slow and not self._waves:
            springs = (self._lower, self._upper)
            layout = self._problem.layout
            self._waves = SmoothWaves(layout, self._point.boundaries, self._links, springs)
        slopes, direction = np.zeros_like(residual), self._precondition(residual)
        size = dot(residual, direction)
        goal = tolerance**2 * size
        for _ in range(MAX_STEPS if self.slow else PLAIN_STEPS):
            if size <= goal:
                # The norm all but ignores clusters on a flat likelihood; this settles them.
                count = len(self._diagonal)
                slopes[:count] += residual[:count] / self._diagonal
                return Parameters(boundaries, slopes), True
            product, following = self._schur(direction)
            curvature = dot(direction, product)
            if not curvature > 0:
                raise NotPositiveDefinite
            following *= size / curvature
            boundaries += following
            slopes += size / curvature * direction
            residual -= size / curvature * product
            corrected = self._precondition(residual)
            size, previous = dot(residual, corrected), size
            direction = corrected + size / previous * direction
        if self.slow:
            return Parameters(boundaries, slopes), False
        self.slow = True
        return self.solve(gradient, tolerance)

    def responses(
        self, in_lower: FloatArray, in_upper: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Solve Information @ step = gradient for k gradients at once; for few clusters only.

        The gradients are with respect to each row's lower and upper bound (threshold less linear
        predictor), and the steps are returned as changes in those bounds. All four are (N, k).
        """
        layout, directions = self._problem.layout, self._problem.directions
        if self._problem.crossing:
            directions = np.vstack([directions, self._problem.crossing.dummies()])
        design = np.hstack([np.eye(layout.clusters.count)[layout.clusters.index], directions.T])
        lower, upper, width = (
            self._lower[:, None] * design,
            self._upper[:, None] * design,
            design.shape[1],
        )
        loads = layout.per_boundary(np.hstack([lower, in_lower]), np.hstack([upper, in_upper]))
        solved = self._thresholds.solve(loads.copy())
        relief = loads[:, :width].T @ solved
        schur = design.T @ (lower + upper) - relief[:, :width]
        slopes = np.linalg.solve(schur, relief[:, width:] - design.T @ (in_lower + in_upper))
        boundaries, predictor = solved[:, width:] + solved[:, :width] @ slopes, design @ slopes
        categories = layout.categories.index
        return boundaries[categories] - predictor, boundaries[categories + 1] - predictor

    def _factor(self) -> FloatArray | None:
        """Form and factor the Schur complement, with any crossing's reference levels held at 0."""
        clusters, crossing = self._problem.layout.clusters, self._problem.crossing
        coupling, diagonal = self._coupling(clusters), self._diagonal
        if crossing:
            levels, free = crossing.levels, crossing.table.free
            coupling = np.hstack([coupling, self._coupling(levels) * free])
            diagonal = np.append(diagonal, np.where(free, levels.sum(self._curvature), 1))
        schur = coupling.T @ self._thresholds.solve(-coupling)
        schur.flat[:: len(schur) + 1] += diagonal
        if crossing:  # only the upper triangle is read
            cells = clusters.index * levels.count + levels.index
            table = np.bincount(cells, self._curvature, clusters.count * levels.count)
            schur[: clusters.count, clusters.count :] += table.reshape(-1, levels.count) * free
        cholesky, failed = lapack.dpotrf(schur)
        if failed or not (cholesky.diagonal() ** 2 > LEAST_PIVOT * diagonal).all():
            return None
        return cholesky

    def _coupling(self, groups: Groups) -> FloatArray:
        """(M + 1, groups) the block C of the information, for the effects of these `groups`."""
        layout = self._problem.layout
        count, size = groups.count, layout.categories.count + 1
        cells = groups.index * size + layout.categories.index
        entries = np.bincount(cells, self._lower, count * size)
        entries[1:] += np.bincount(cells, self._upper, count * size - 1)
        coupling = entries.reshape(count, size).T.astype(float, copy=False)
        coupling[layout.fixed] = 0
        return coupling

    def _following(self, predictor: FloatArray) -> FloatArray:
        """The change in the thresholds that keeps their likelihood score fixed, to first order.

        `predictor` is the (N,) change in the rows' linear predictors that they must make up for.
        """
        loads = self._problem.layout.per_boundary(self._lower * predictor, self._upper * predictor)
        return self._thresholds.solve(loads)

    def _from_thresholds(self, boundaries: FloatArray) -> FloatArray:
        per_row = self._problem.layout.per_row
        by_row = self._lower * per_row(boundaries[:-1])
        by_row += self._upper * per_row(boundaries[1:])
        return by_row

    def _schur(self, slopes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Multiply the information, with the thresholds profiled out, by the vector `slopes`.

        `slopes` is a change in the cluster effects and coefficients. The change in the thresholds
        that goes with it is returned second.
        """
        problem = self._problem
        predictor = problem.predictor(slopes)
        following = self._following(predictor)
        relief = self._from_thresholds(following)
        if not problem.has_terms:
            return self._diagonal * slopes - problem.per_slope(relief), following
        predictor *= self._curvature
        predictor -= relief
        return problem.per_slope(predictor), following

    def _precondition(self, residual: FloatArray) -> FloatArray:
        by_cluster = residual[: len(self._diagonal)]
        if not self._problem.has_terms:
            effects = by_cluster / self._diagonal
            return effects + self._waves.solve(by_cluster) if self._waves else effects
        _, by_direction, by_level = self._problem.split(residual)
        if self._two_way:
            effects, by_level = self._two_way.solve(by_cluster, by_level)
        else:
            effects = by_cluster / self._diagonal
        if self._waves:
            effects += self._waves.solve(by_cluster)
        if len(by_direction):
            by_direction = self._covariate_inverse @ by_direction
        return np.concatenate([effects, by_direction, by_level])
