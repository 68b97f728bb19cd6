"""`pairs` at three levels: between outer units, and between the clusters of one. These are ours.

Two rows of one cluster share its effect and its outer unit's. Two rows of different clusters in
one outer unit share only the latter.
"""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from ... import _notes as notes
from ..._notes import Kind, Undefined, join_notes
from ..arrays import FloatArray
from ..block import Bivariate
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..influence import Estimate, derived, latent
from ..members import Pairing, member_correlation
from ..points import Points, mean_points
from ..scores import Scores
from ..variable import Variable
from .base import ROUNDING, Estimator, require_clusters
from .pairs import member_scores, pair_scores
from .quotient import quotient


def outer(xy: Bivariate) -> Estimate:
    sample, weighting = xy.sample, xy.sample.outer_rows
    require_clusters(weighting.n_units - sample.n_traits(sample.units))
    scores = [member_scores(variable, weighting) for variable in (xy.x, xy.y)]
    moments = _moments(scores, Pairing(sample.units, sample.clusters))
    means = [sample.units.spread(sample.units.mean(item.values)) for item in scores]
    return _ratio(xy, scores, moments, means, weighting, notes.OUTER_ICC_NOT_POSITIVE)


def between(xy: Bivariate) -> Estimate:
    sample, weighting = xy.sample, xy.sample.sibling_rows
    clusters, units, used = sample.clusters, sample.units, weighting.rows > 0
    siblings = units.spread(sample.by_unit(clusters.pick(used) * 1.0))
    n_clusters = int(clusters.pick(used).sum())
    require_clusters(
        n_clusters - weighting.n_units + 1 - sample.n_traits(clusters) + sample.n_traits(units)
    )
    scores = [member_scores(variable, weighting) for variable in (xy.x, xy.y)]
    near, far = (
        _moments(scores, Pairing(*groups)) for groups in ((clusters,), (units, clusters, used))
    )
    moments = [
        replace(derived(a.value - b.value, (1, a), (-1, b)), least_variance=a.least_variance)
        for a, b in zip(near, far, strict=True)
    ]
    # Deviations from a mean of m clusters have lost a share 1 / m of their variance.
    factors = np.sqrt(siblings / np.maximum(siblings - 1, 1))
    means = [factors * _deviations(item.values, sample) for item in scores]
    return _ratio(xy, scores, moments, means, weighting, notes.ICC_NOT_ABOVE_OUTER)


def _deviations(scores: FloatArray, sample: Sample) -> FloatArray:
    """For each row, its cluster's mean less that of the siblings in its outer unit."""
    clusters, units, used = sample.clusters, sample.units, sample.sibling_rows.rows > 0
    of_units = units.sum(scores * used) / np.maximum(units.sum(used.astype(float)), 1)
    return clusters.spread(clusters.mean(scores)) - units.spread(of_units)


def _moments(scores: list[Scores], pairing: Pairing) -> list[Estimate]:
    """The latent correlations of x with y, x with x, and y with y."""
    x, y = scores
    return [latent(member_correlation(*two, pairing)) for two in ((x, y), (x, x), (y, y))]


def _ratio(
    xy: Bivariate,
    scores: list[Scores],
    moments: list[Estimate],
    means: list[FloatArray],
    weighting: Weighting,
    if_no_share: Kind,
) -> Estimate:
    cross, *shares = moments
    for variable, share in zip((xy.x, xy.y), shares, strict=True):
        if share.value < ROUNDING:
            raise Undefined(if_no_share(variable.name))
    cross = replace(cross, notes=join_notes(*(item.notes for item in scores)))
    return quotient(cross, shares, means, weighting.rows, is_latent=True)


def _outer_points(variable: Variable) -> Points:
    sample, weighting = variable.sample, variable.sample.outer_rows
    scores = member_scores(variable, weighting).values
    return mean_points(scores, weighting, sample.units, "outer unit's mean rank (SD)")


def _between_points(variable: Variable) -> Points:
    sample, weighting = variable.sample, variable.sample.sibling_rows
    scores = _deviations(member_scores(variable, weighting).values, sample)
    return mean_points(scores, weighting, sample.clusters, "cluster minus its outer unit (SD)")


OUTER = Estimator(
    "outer",
    "pairs",
    outer,
    rows=attrgetter("outer_rows"),
    scores=pair_scores,
    supports=("covariates", "nested_in"),
    needs=("nested_in",),
    points=_outer_points,
    implied=True,
    description="estimated from pairs of rows in different clusters of one outer unit",
)
NESTED_PAIRS = replace(
    OUTER,
    level="between",
    compute=between,
    rows=attrgetter("sibling_rows"),
    points=_between_points,
    implied=False,
    description="estimated inside the outer units, from how much more alike two rows of one "
    "cluster are than two rows of different clusters",
)
