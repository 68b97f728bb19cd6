"""From ranks, clusters and covariates to a `Solution`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import FloatArray
from ..data.basis import Basis
from ..data.groups import Groups
from ..data.ranks import Ranks
from .links import Link
from .newton import Optimum, assess, maximise
from .problem import Parameters, Problem
from .separation import Layout, Separation
from .solution import BlockSolution, Solution


def solve(
    ranks: Ranks, clusters: Groups, covariates: FloatArray, link: Link, max_iterations: int
) -> Solution:
    return _solution(
        ranks, clusters, covariates, link, partial(maximise, max_iterations=max_iterations)
    )


def solution_at(
    ranks: Ranks,
    clusters: Groups,
    covariates: FloatArray,
    link: Link,
    predictor: FloatArray,
    thresholds: FloatArray,
) -> Solution:
    """Where another optimiser ended: at these (N,) linear predictors and (K - 1,) thresholds."""

    def locate(problem: Problem) -> Optimum:
        layout = problem.layout
        boundaries = np.append(0, np.append(thresholds, 0)[layout.codes])
        boundaries[layout.ends] = 0
        by_row = predictor[layout.rows]
        slopes = np.concatenate([layout.clusters.mean(by_row), problem.directions @ by_row])
        return assess(problem, Parameters(boundaries, slopes))

    return _solution(ranks, clusters, covariates, link, locate, merge=False)


def _solution(
    ranks: Ranks,
    clusters: Groups,
    covariates: FloatArray,
    link: Link,
    find: Callable[[Problem], Optimum],
    merge: bool = True,
) -> Solution:
    """With `merge`, heavily tied data are fitted on their distinct pairs of cluster and value."""
    columns, cells = covariates, None
    if (
        merge
        and not len(covariates)
        and link.concave
        and ranks.n_levels * clusters.count <= len(ranks.codes)
    ):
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
    problem = Problem(layout, basis.directions, link, counts)
    with np.errstate(all="ignore"):  # trial steps may overflow; the line search rejects them
        optimum = find(problem)
    return BlockSolution(separation, covariates, problem, basis, optimum, cells)
