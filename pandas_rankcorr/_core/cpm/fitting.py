"""Fit the cumulative probability model: set up its likelihood, maximise it and read the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..data.basis import Basis
from ..data.crossing import Crossing
from ..data.groups import Groups
from ..data.ranks import Ranks
from ..data.traits import Traits
from .adjustment import Adjustment
from .information import suits_direct_solve
from .joint import maximise_jointly
from .links import Link
from .newton import Optimum, assess, maximise
from .problem import Parameters, Problem
from .separation import Layout, Separation
from .solution import BlockSolution, Solution


class Data(NamedTuple):
    """What one model is fitted to."""

    ranks: Ranks
    clusters: Groups
    covariates: FloatArray
    crossing: Crossing | None = None
    """A second set of effects, such as the occasions'."""
    traits: Traits | None = None
    """Cluster-level covariates along which the cluster effects are to be left unadjusted."""


def solve(data: Data, link: Link, max_iterations: int) -> Solution:
    return _solution(pose(data, link), partial(maximise, max_iterations=max_iterations))


def solve_jointly(data: Sequence[Data], link: Link) -> list[Solution]:
    """Fit many small data sets in one Newton search; `maximise_jointly` says which may be."""
    posed = [pose(item, link) for item in data]
    with np.errstate(all="ignore"):
        optima = iter(maximise_jointly([item.problem for item in posed if isinstance(item, Posed)]))
    return [item.at(next(optima)) if isinstance(item, Posed) else item for item in posed]


def solution_at(data: Data, link: Link, predictor: FloatArray, thresholds: FloatArray) -> Solution:
    """A `Solution` at the point where one of statsmodels' optimisers stopped.

    The point is given by the (N,) linear predictors and the (K - 1,) thresholds.
    """

    def locate(problem: Problem) -> Optimum:
        layout = problem.layout
        boundaries = np.append(0, np.append(thresholds, 0)[layout.codes])
        boundaries[layout.ends] = 0
        slopes = problem.least_squares(predictor[layout.rows])
        return assess(problem, Parameters(boundaries, slopes))

    return _solution(pose(data, link, merge=False), locate)


@dataclass(frozen=True)
class Posed:
    """A likelihood ready to maximise, with what maps its optimum back to the caller's rows."""

    separation: Separation
    data: Data
    problem: Problem
    basis: Basis
    cells: Groups | None

    def at(self, optimum: Optimum) -> Solution:
        data = self.data
        table = data.crossing.table if data.crossing else None
        adjustment = Adjustment.of(data.clusters, data.covariates, table, data.traits)
        return BlockSolution(
            self.separation,
            data.covariates,
            self.problem,
            self.basis,
            optimum,
            self.cells,
            adjustment,
        )


def _solution(posed: Posed | Solution, find: Callable[[Problem], Optimum]) -> Solution:
    if isinstance(posed, Solution):
        return posed
    with np.errstate(all="ignore"):  # trial steps may overflow; the line search rejects them
        return posed.at(find(posed.problem))


def pose(data: Data, link: Link, merge: bool = True) -> Posed | Solution:
    """Set up the likelihood to maximise, or return the solution if separation leaves no rows.

    With `merge`, heavily tied data are fitted as one counted row for each cluster and value.
    """
    ranks, clusters, columns, crossing, _ = data
    cells = None
    # Once separation is removed, such a likelihood surely has a single finite maximum.
    one_maximum = link.concave and not len(columns) and not crossing
    if merge and one_maximum and ranks.n_levels * clusters.count <= len(ranks.codes):
        keys = ranks.codes * clusters.count + clusters.index
        cells, distinct = Groups.of(keys), np.flatnonzero(np.bincount(keys))
        ranks = Ranks(distinct // clusters.count, np.arange(cells.count), ranks.n_levels)
        clusters, columns = Groups.of(distinct % clusters.count), np.empty((0, cells.count))
    separation = Separation.find(ranks, clusters)
    if not separation.in_block.any():
        return Solution(separation, data.covariates)
    layout = Layout.of(ranks, clusters, separation)
    if not link.concave:
        layout = layout.canonical(
            np.vstack([columns, crossing.levels.index]) if crossing else columns
        )
    if crossing and separation.in_block.all():
        crossing = crossing.reordered(layout.rows)
    elif crossing:
        crossing = crossing.on_part(layout.rows, layout.clusters)
    basis = Basis.of(columns.take(layout.rows, axis=1), layout.clusters, crossing)
    counts = None if cells is None else cells.sizes[layout.rows].astype(float)
    direct = link.concave and not len(columns) and suits_direct_solve(layout, crossing)
    problem = Problem(layout, basis.directions, link, counts, direct, crossing)
    return Posed(separation, data, problem, basis, cells)
