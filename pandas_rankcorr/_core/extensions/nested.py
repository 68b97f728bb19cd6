"""`pairs` at three levels: between outer units, and between the clusters of one. These are ours.

Two rows of one cluster share its effect and its outer unit's. Two rows of different clusters in
one outer unit share only the latter.
"""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from ... import _notes as notes
from ..._notes import Kind, Undefined
from ..arrays import FloatArray
from ..data.sample import Sample
from ..engine.block import Bivariate
from ..engine.estimator import ROUNDING, Estimator, require_clusters
from ..engine.influence import Estimate, delta_method, latent
from ..engine.members import Pairing, member_correlation
from ..engine.paired_rows import member_scores
from ..engine.points import Points, mean_points
from ..engine.ratio import as_denominator, clipped_ratio
from ..engine.scores import RankScores
from ..engine.variable import Variable
from .occasions import at_fixed_occasions, held_pair_scores


def outer(xy: Bivariate) -> Estimate:
    """The correlation between outer units, such as hospitals whose patients are the clusters.

    It is c(x, y) / sqrt(c(x, x) c(y, y)), taken back to Spearman's scale. Here c is the latent
    normal correlation of two rows from different clusters of one outer unit.
    """
    xy = xy.on(at_fixed_occasions)
    sample, weighting = xy.sample, xy.sample.outer_rows
    units, absorbed = sample.units, sample.n_cluster_covariates(sample.units)
    require_clusters(weighting.n_units - absorbed)
    scores = [member_scores(variable, weighting) for variable in (xy.x, xy.y)]
    cross, *shares = _moments(scores, Pairing(units, sample.clusters))
    _require_positive(xy, shares, notes.OUTER_ICC_NOT_POSITIVE)
    means = [units.broadcast(units.mean(item.values)) for item in scores]
    counts = {"n_clusters": weighting.n_units, "n_absorbed": absorbed}
    return clipped_ratio(
        cross, *as_denominator(shares), means, weighting.rows, is_latent=True, **counts
    )


def between(xy: Bivariate) -> Estimate:
    """The correlation between the clusters of one outer unit, such as one hospital's patients.

    It is d(x, y) / sqrt(d(x, x) d(y, y)), taken back to Spearman's scale. Here d is the latent
    normal correlation of two rows of one cluster, less that of two rows from different clusters of
    one outer unit.
    """
    xy = xy.on(at_fixed_occasions)
    sample, weighting = xy.sample, xy.sample.sibling_rows
    clusters, units, used = sample.clusters, sample.units, weighting.rows > 0
    n_clusters = int(clusters.pick(used).sum())
    absorbed = (
        weighting.n_units
        - 1
        + sample.n_cluster_covariates(clusters)
        - sample.n_cluster_covariates(units)
    )
    require_clusters(n_clusters - absorbed)
    scores = [member_scores(variable, weighting) for variable in (xy.x, xy.y)]
    near, far = (
        _moments(scores, Pairing(clusters)),
        _moments(scores, Pairing(units, clusters, used)),
    )
    cross, *shares = (
        replace(
            delta_method(a.value - b.value, (1, a), (-1, b)),
            notes=a.notes,
            least_variance=a.least_variance,
        )
        for a, b in zip(near, far, strict=True)
    )
    _require_positive(xy, shares, notes.ICC_NOT_ABOVE_OUTER)
    # Deviations from a mean of m clusters have lost a share 1 / m of their variance.
    siblings = units.broadcast(sample.by_unit(clusters.pick(used) * 1.0))
    factors = np.sqrt(siblings / np.maximum(siblings - 1, 1))
    means = [factors * _deviations(item.values, sample) for item in scores]
    counts = {"n_clusters": n_clusters, "n_absorbed": absorbed}
    return clipped_ratio(
        cross, *as_denominator(shares), means, weighting.rows, is_latent=True, **counts
    )


def _deviations(scores: FloatArray, sample: Sample) -> FloatArray:
    """(N,) each row's cluster mean, less the mean of the usable rows in its outer unit."""
    clusters, units, used = sample.clusters, sample.units, sample.sibling_rows.rows > 0
    of_units = units.sum(scores * used) / np.maximum(units.sum(used.astype(float)), 1)
    return clusters.broadcast(clusters.mean(scores)) - units.broadcast(of_units)


def _outer_scores(variable: Variable) -> RankScores:
    """The rows' ridits or residuals, in the outer units of two clusters or more."""
    return member_scores(at_fixed_occasions(variable), variable.sample.outer_rows)


def _inside_units(variable: Variable) -> RankScores:
    """The rows' ridits or residuals, centred on their outer unit's mean."""
    variable = at_fixed_occasions(variable)
    units, scores = variable.sample.units, member_scores(variable, variable.sample.sibling_rows)
    return replace(scores, values=units.deviations(scores.values), backward=None)


def _moments(scores: list[RankScores], pairing: Pairing) -> list[Estimate]:
    """The latent-scale correlations across paired rows: of x with y, x with x, and y with y."""
    x, y = scores
    return [latent(member_correlation(*two, pairing)) for two in ((x, y), (x, x), (y, y))]


def _require_positive(xy: Bivariate, shares: list[Estimate], otherwise: Kind) -> None:
    for variable, share in zip((xy.x, xy.y), shares, strict=True):
        if share.value < ROUNDING:
            raise Undefined(otherwise(name=variable.name))


def _outer_points(variable: Variable) -> Points:
    sample = variable.sample
    scores = _outer_scores(variable).values
    return mean_points(scores, sample.outer_rows, sample.units, "outer unit's mean rank (SD)")


def _between_points(variable: Variable) -> Points:
    variable = at_fixed_occasions(variable)
    sample, weighting = variable.sample, variable.sample.sibling_rows
    scores = _deviations(member_scores(variable, weighting).values, sample)
    return mean_points(scores, weighting, sample.clusters, "cluster minus its outer unit (SD)")


OUTER = Estimator(
    "outer",
    "pairs",
    outer,
    rows=attrgetter("outer_rows"),
    scores=held_pair_scores,
    correlated=_outer_scores,
    supports=("covariates", "occasion", "nested_in"),
    needs=("nested_in",),
    is_ratio=True,
    is_corrected=True,
    divides_by_iccs=True,
    holds_means=True,
    fixes_occasions=True,
    points=_outer_points,
    implied=True,
    description="estimated from pairs of rows in different clusters of one outer unit",
)
NESTED_PAIRS = replace(
    OUTER,
    level="between",
    compute=between,
    correlated=_inside_units,
    rows=attrgetter("sibling_rows"),
    points=_between_points,
    implied=False,
    description="estimated inside the outer units, from how much more alike two rows of one "
    "cluster are than two rows of different clusters",
)
