"""Fit the cumulative probability model: set up its likelihood, maximise it and read the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import FloatArray
from ..data.basis import Basis
from ..data.groups import Groups
from ..data.ranks import Ranks
from .information import suits_direct_solve
from .joint import maximise_jointly
from .links import Link
from .newton import Optimum, assess, maximise
from .problem import Parameters, Problem
from .separation import Layout, Separation
from .solution import BlockSolution, Solution


def solve(
    ranks: Ranks, clusters: Groups, covariates: FloatArray, link: Link, max_iterations: int
) -> Solution:
    posed = pose(ranks, clusters, covariates, link)
    return _solution(posed, partial(maximise, max_iterations=max_iterations))


def solve_jointly(data: Sequence[tuple[Ranks, Groups, FloatArray]], link: Link) -> list[Solution]:
    """Fit many small data sets, each (ranks, clusters, covariates), in one Newton search.

    Each must satisfy `has_one_maximum`.
    """
    posed = [pose(*item, link) for item in data]
    with np.errstate(all="ignore"):
        optima = iter(maximise_jointly([item.problem for item in posed if isinstance(item, Posed)]))
    return [item.at(next(optima)) if isinstance(item, Posed) else item for item in posed]


def solution_at(
    ranks: Ranks,
    clusters: Groups,
    covariates: FloatArray,
    link: Link,
    predictor: FloatArray,
    thresholds: FloatArray,
) -> Solution:
    """A `Solution` at the point where one of statsmodels' optimisers stopped.

    The point is given by the (N,) linear predictors and the (K - 1,) thresholds.
    """

    def locate(problem: Problem) -> Optimum:
        layout = problem.layout
        boundaries = np.append(0, np.append(thresholds, 0)[layout.codes])
        boundaries[layout.ends] = 0
        by_row = predictor[layout.rows]
        slopes = np.concatenate([layout.clusters.mean(by_row), problem.directions @ by_row])
        return assess(problem, Parameters(boundaries, slopes))

    return _solution(pose(ranks, clusters, covariates, link, merge=False), locate)


@dataclass(frozen=True)
class Posed:
    """A likelihood ready to maximise, with what maps its optimum back to the caller's rows."""

    separation: Separation
    covariates: FloatArray
    problem: Problem
    basis: Basis
    cells: Groups | None

    def at(self, optimum: Optimum) -> Solution:
        return BlockSolution(
            self.separation, self.covariates, self.problem, self.basis, optimum, self.cells
        )


def _solution(posed: Posed | Solution, find: Callable[[Problem], Optimum]) -> Solution:
    if isinstance(posed, Solution):
        return posed
    with np.errstate(all="ignore"):  # trial steps may overflow; the line search rejects them
        return posed.at(find(posed.problem))


def pose(
    ranks: Ranks, clusters: Groups, covariates: FloatArray, link: Link, merge: bool = True
) -> Posed | Solution:
    """Set up the likelihood to maximise, or return the solution if separation leaves no rows.

    With `merge`, heavily tied data are fitted as one counted row for each cluster and value.
    """
    columns, cells, one_maximum = covariates, None, has_one_maximum(covariates, link)
    if merge and one_maximum and ranks.n_levels * clusters.count <= len(ranks.codes):
        keys = ranks.codes * clusters.count + clusters.index
        cells, distinct = Groups.of(keys), np.flatnonzero(np.bincount(keys))
        ranks = Ranks(distinct // clusters.count, np.arange(cells.count), ranks.n_levels)
        clusters, columns = Groups.of(distinct % clusters.count), np.empty((0, cells.count))
    separation = Separation.find(ranks, clusters)
    if not separation.in_block.any():
        return Solution(separation, covariates)
    layout = Layout.of(ranks, clusters, separation)
    if not link.concave:
        layout = layout.canonical(columns)
    basis = Basis.of(columns.take(layout.rows, axis=1), layout.clusters)
    counts = None if cells is None else cells.sizes[layout.rows].astype(float)
    problem = Problem(
        layout, basis.directions, link, counts, direct=one_maximum and suits_direct_solve(layout)
    )
    return Posed(separation, covariates, problem, basis, cells)


def has_one_maximum(covariates: FloatArray, link: Link) -> bool:
    """Whether the likelihood, once separation is removed, surely has a single finite maximum."""
    return link.concave and not len(covariates)
