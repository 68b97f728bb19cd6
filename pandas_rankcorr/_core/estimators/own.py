"""The correlation inside each cluster, or inside each part of one, from its own rows alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..data.groups import Groups
from ..data.ranks import Ranks
from ..influence import Undefined
from ..variable import Variable, once
from .triples import _inversions, _ties

MOST_TIED = 0.02
"""The share of a variable's rank variance that ties may take, if its residuals are to be ranked.

A covariate, however irrelevant, puts the tied rows of x and of y in the same or the opposite
order. Ranking their residuals would therefore invent a correlation of up to this share.
"""
RESIDUAL_DIGITS = 8
"""Beyond these, a residual depends on where the model's fit stopped."""


@dataclass(frozen=True)
class Positions:
    """Where N rows lie in their clusters. Reversing the variable changes only the signs."""

    ranks: IntArray
    """(N,) the rows of its cluster below a row, less those above it."""
    residuals: FloatArray | None = None
    """(N,) if they are to be correlated as they are. `ranks` are then of the variable itself."""

    def take(self, rows: IntArray) -> "Positions":
        return Positions(self.ranks[rows], None if self.residuals is None else self.residuals[rows])

    def varies(self, groups: Groups) -> BoolArray:
        """(n,) where the variable does. The residuals of a constant only mirror the covariates."""
        found = _differs(self.ranks, groups)
        return found if self.residuals is None else found & _differs(self.residuals, groups)


class Correlations(NamedTuple):
    """(n,) for each group of rows; NaN where x or y is constant."""

    observed: FloatArray
    unbiased: FloatArray
    """Spearman's formula is too weak in k rows, by about 1 / (k + 1). The triples' is not."""


def positions(x: Variable, y: Variable) -> tuple[Positions, Positions]:
    """By the variables' ranks; with covariates, by the cluster model's residuals."""
    plain = Positions(_own_ranks(x)), Positions(_own_ranks(y))
    sample = x.sample
    if not sample.covariates or not len(sample.cluster_design.model.columns):
        return plain
    if max(_tied_share(x), _tied_share(y)) > MOST_TIED:
        return Positions(_own_ranks(x), _residuals(x)), Positions(_own_ranks(y), _residuals(y))
    return Positions(_residual_ranks(x)), Positions(_residual_ranks(y))


def correlations(x: Positions, y: Positions, groups: Groups) -> Correlations:
    defined = x.varies(groups) & y.varies(groups) & (groups.sizes > 2)

    def ratio(xy: FloatArray, xx: FloatArray, yy: FloatArray) -> FloatArray:
        return xy / np.sqrt(np.where(defined, xx * yy, np.nan))

    if x.residuals is not None and y.residuals is not None:
        a, b = (item - groups.spread(groups.mean(item)) for item in (x.residuals, y.residuals))
        pearson = ratio(groups.sum(a * b), groups.sum(a * a), groups.sum(b * b)).clip(-1, 1)
        return Correlations(pearson, pearson)

    (x_ranks, a), (y_ranks, b) = _ranked(x.ranks, groups), _ranked(y.ranks, groups)
    xy, xx, yy = groups.sum(a * b), groups.sum(a * a), groups.sum(b * b)
    # Those are sums over triples of rows j, l, m. Less Kendall's sums, which are their terms with
    # l = m, they are over distinct rows.
    pairs = groups.sizes * (groups.sizes - 1.0)
    x_untied, y_untied = pairs - _ties(x_ranks, groups), pairs - _ties(y_ranks, groups)
    joint = Ranks.of(x_ranks.codes * y_ranks.n_levels + y_ranks.codes)
    untied = x_untied + y_untied - pairs + _ties(joint, groups)
    kendall = untied - 4 * _inversions(y_ranks.codes[joint.order], groups.sizes)
    return Correlations(
        ratio(xy, xx, yy).clip(-1, 1), ratio(xy - kendall, xx - x_untied, yy - y_untied)
    )


def centred_ranks(values: FloatArray, groups: Groups) -> IntArray:
    """(N,) the rows of its group below each row, less those above it."""
    return _ranked(Ranks.of(values).codes, groups)[1].astype(np.intp)


def _ranked(codes: IntArray, groups: Groups) -> tuple[Ranks, FloatArray]:
    """Ranks by group and then code; and `centred_ranks`, as floats."""
    ranks = Ranks.of(groups.index * (np.ptp(codes) + 1) + codes)
    middles = groups.spread(2 * groups.sizes.cumsum() - groups.sizes)
    return ranks, 2 * ranks.below(np.ones(len(codes))) - middles


def _differs(values: np.ndarray, groups: Groups) -> BoolArray:
    return groups.sum(values != groups.spread(groups.pick(values))) > 0


@once
def _own_ranks(variable: Variable) -> IntArray:
    return centred_ranks(variable.column.values, variable.sample.clusters)


@once
def _residuals(variable: Variable) -> FloatArray:
    variable.within_scores()  # raises if the covariates leave nothing
    return variable.cluster_fit().resid_prob.round(RESIDUAL_DIGITS)


@once
def _residual_ranks(variable: Variable) -> IntArray:
    clusters = variable.sample.clusters
    varies = clusters.spread(_differs(_own_ranks(variable), clusters))
    return np.where(varies, centred_ranks(_residuals(variable), clusters), 0)


def _tied_share(variable: Variable) -> float:
    """The mean, over rows, of the share of their cluster's rank variance that ties take."""
    clusters = variable.sample.clusters
    sizes, ranks = clusters.sizes.astype(float), _own_ranks(variable).astype(float)
    squares = clusters.sum(ranks * ranks)
    sizes, squares = sizes[squares > 0], squares[squares > 0]
    if not len(sizes):
        raise Undefined(variable.no_variation("within"))
    return float(1 - np.average(3 * squares / (sizes**3 - sizes), weights=sizes))
