"""Partial correlations in a chain, where each variable depends on the one before it alone."""

from functools import partial

import numpy as np
import pandas as pd
from worlds import Cell, measures, spearman

LEVELS = ("total", "between", "within")
PAIRS = {"direct": (1, 2), "indirect": (0, 2)}


def chain(count, strength):
    return strength ** np.abs(np.subtract.outer(range(count), range(count)))


def run(matrix, size, random):
    cluster, root = np.arange(100).repeat(size), np.linalg.cholesky(matrix)
    effects, errors = (random.normal(size=(n, len(root))) @ root.T for n in (100, len(cluster)))
    data = pd.DataFrame(np.exp(effects[cluster] + errors)).assign(cluster=cluster)
    result = data.rankcorr.pairwise(cluster="cluster", partial=True)
    found = {}
    for name, (x, y) in PAIRS.items():
        rows = result[(result.x == x) & (result.y == y)]
        found |= measures(rows, [f"{level}, {name}" for level in rows.level])
    return found


def truth(matrix, draws):
    inverse = np.linalg.inv(matrix)
    partials = -inverse / np.sqrt(np.outer(inverse.diagonal(), inverse.diagonal()))
    return {
        f"{level}, {name}": spearman(partials[pair].round(12))
        for name, pair in PAIRS.items()
        for level in LEVELS
    }


def partials():
    """There are 100 clusters, and both levels have the same chain."""
    for count, strength, size in (
        (4, 0.3, 5),
        (4, 0.7, 5),
        (4, 0.7, 30),
        (10, 0.5, 10),
        (30, 0.3, 10),
    ):
        matrix = chain(count, strength)
        yield Cell(
            f"{count} columns, 100 of {size}",
            f"neighbours {strength}",
            partial(run, matrix, size),
            partial(truth, matrix),
        )
