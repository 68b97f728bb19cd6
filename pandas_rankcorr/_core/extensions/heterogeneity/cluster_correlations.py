"""The correlation inside each cluster, or inside each part of one, from its own rows alone."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .... import _notes as notes
from ...._notes import Undefined
from ...arrays import BoolArray, FloatArray, IntArray
from ...caching import cached
from ...data.groups import Groups
from ...data.ranks import Ranks
from ...data.sample import Sample
from ...engine.kendall import concordance, ranks_in_groups, untied_pairs
from ...engine.variable import Variable

MOST_TIED = 0.02
"""The share of a variable's rank variance that ties may take, if its residuals are to be ranked.

A covariate, however irrelevant, puts the tied rows of x and of y in the same or the opposite
order. Ranking their residuals would therefore invent a correlation of up to this share.
"""
RESIDUAL_DIGITS = 8
"""The decimals to which residuals are rounded. Later ones depend on where the fit stopped."""
MOST_CELLS = 4
"""The most cells of a contingency table, for each row of data, at which counting beats sorting."""


@dataclass(frozen=True)
class Positions:
    """One variable's ranks, or residuals, from which each cluster's own correlation is computed."""

    codes: IntArray
    """(N,) rank codes from 0, in the order of the rows' values or residuals."""
    residuals: FloatArray | None = None
    """(N,) the model's residuals, if they are correlated unranked. `codes` then rank the
    variable."""

    def take(self, rows: IntArray) -> "Positions":
        return Positions(self.codes[rows], None if self.residuals is None else self.residuals[rows])

    def varies(self, groups: Groups) -> BoolArray:
        """(n,) in which groups the variable, and its residuals if any, are not constant.

        Both are tested, because the residuals of a constant only mirror the covariates.
        """
        found = groups.varies(self.codes)
        return found if self.residuals is None else found & groups.varies(self.residuals)


class Correlations(NamedTuple):
    """Each cluster's Spearman correlation, and a form without its bias; NaN if x or y is flat."""

    observed: FloatArray
    unbiased: FloatArray
    """The correlation from triples of rows. Spearman's, in `observed`, is too weak in k rows by
    about 1 / (k + 1), and this is not."""


def positions(x: Variable, y: Variable) -> tuple[Positions, Positions]:
    """What each cluster's correlation uses of x and y: ranks, or with covariates residuals."""
    x_codes, y_codes = x.ranks().codes, y.ranks().codes
    if not is_adjusted(x.sample):
        return Positions(x_codes), Positions(y_codes)
    if max(_tied_share(x), _tied_share(y)) > MOST_TIED:
        return Positions(x_codes, _residuals(x)), Positions(y_codes, _residuals(y))
    return Positions(_residual_codes(x)), Positions(_residual_codes(y))


def is_adjusted(sample: Sample) -> bool:
    """Whether some covariate varies within clusters. One that does not changes no order there."""
    return bool(sample.covariates) and sample.cluster_design.model.has_terms


def correlations(x: Positions, y: Positions, groups: Groups) -> Correlations:
    defined = x.varies(groups) & y.varies(groups) & (groups.sizes > 2)

    def ratio(sums: FloatArray) -> FloatArray:
        xy, xx, yy = sums
        return xy / np.sqrt(np.where(defined, xx * yy, np.nan))

    if x.residuals is not None and y.residuals is not None:
        a, b = groups.deviations(x.residuals), groups.deviations(y.residuals)
        pearson = ratio(_products(a, b, groups)).clip(-1, 1)
        return Correlations(pearson, pearson)

    shape = (int(x.codes.max()) + 1, int(y.codes.max()) + 1, groups.count)
    if math.prod(shape) <= MOST_CELLS * len(x.codes):
        spearman, kendall = _sums_by_counting(x.codes, y.codes, groups, shape)
    else:
        spearman, kendall = _sums_by_sorting(x.codes, y.codes, groups)
    # Spearman's sums are of sign(x_j - x_l) * sign(y_j - y_m), and Kendall's are their terms with
    # l = m. What is left is over triples of distinct rows.
    return Correlations(ratio(spearman).clip(-1, 1), ratio(spearman - kendall))


def centred_ranks(codes: IntArray, groups: Groups) -> IntArray:
    """(N,) the number of rows in its group below each row, less the number above it."""
    n_levels = int(codes.max()) + 1
    if n_levels * groups.count > MOST_CELLS * len(codes):
        return ranks_in_groups(codes, groups)[1].astype(np.intp)
    cells = codes * groups.count + groups.index
    counts = np.bincount(cells, minlength=n_levels * groups.count).reshape(n_levels, -1)
    return _below_less_above(counts, 0).take(cells)


def _sums_by_sorting(x: IntArray, y: IntArray, groups: Groups) -> tuple[FloatArray, FloatArray]:
    """The sums of products behind Spearman's and Kendall's correlations in each of n groups.

    `x` and `y` are rank codes. Each result is (3, n): for x with y, x with x, and y with y.
    """
    (x_ranks, a), (y_ranks, b) = ranks_in_groups(x, groups), ranks_in_groups(y, groups)
    x_untied, y_untied = untied_pairs(x_ranks.codes, groups), untied_pairs(y_ranks.codes, groups)
    kendall = concordance(x_ranks.codes, y_ranks.codes, x_untied + y_untied, groups)
    return _products(a, b, groups), np.array([kendall, x_untied, y_untied])


def _sums_by_counting(
    x: IntArray, y: IntArray, groups: Groups, shape: tuple[int, int, int]
) -> tuple[FloatArray, FloatArray]:
    """The sums of products behind Spearman's and Kendall's correlations, from contingency tables.

    `x` and `y` are rank codes, and `shape` counts the values of x, those of y, and the n groups.
    Each result is (3, n): for x with y, x with x, and y with y.
    """
    cells = np.ravel_multi_index((x, y, groups.index), shape)
    table = np.bincount(cells, minlength=math.prod(shape)).reshape(shape).astype(float)
    margins = table.sum(axis=1), table.sum(axis=0)
    a, b = (_below_less_above(margin, 0) for margin in margins)
    squares = (margins[0] * a * a).sum(axis=0), (margins[1] * b * b).sum(axis=0)
    signs = _below_less_above(_below_less_above(table, 0), 1)
    untied = ((margin * (groups.sizes - margin)).sum(axis=0) for margin in margins)
    return (
        np.array([np.einsum("ijn,in,jn->n", table, a, b), *squares]),
        np.array([np.einsum("ijn,ijn->n", table, signs), *untied]),
    )


def _below_less_above(counts: np.ndarray, axis: int) -> np.ndarray:
    return 2 * counts.cumsum(axis) - counts - counts.sum(axis, keepdims=True)


def _products(a: FloatArray, b: FloatArray, groups: Groups) -> FloatArray:
    return np.array([groups.sum(a * b), groups.sum(a * a), groups.sum(b * b)])


@cached
def _residuals(variable: Variable) -> FloatArray:
    variable.cluster_residuals()  # raises if the covariates leave nothing
    return variable.cluster_fit().resid_prob.round(RESIDUAL_DIGITS)


@cached
def _residual_codes(variable: Variable) -> IntArray:
    clusters = variable.sample.clusters
    varies = clusters.broadcast(clusters.varies(variable.ranks().codes))
    return np.where(varies, Ranks.of(_residuals(variable)).codes, 0)


@cached
def _tied_share(variable: Variable) -> float:
    """The mean, over rows, of the share of their cluster's rank variance that ties take."""
    clusters = variable.sample.clusters
    sizes = clusters.sizes.astype(float)
    ranks = centred_ranks(variable.ranks().codes, clusters).astype(float)
    squares = clusters.sum(ranks * ranks)
    sizes, squares = sizes[squares > 0], squares[squares > 0]
    if not len(sizes):
        raise Undefined(notes.CONSTANT_WITHIN(name=variable.name))
    return float(1 - np.average(3 * squares / (sizes**3 - sizes), weights=sizes))
