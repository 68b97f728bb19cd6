"""`pairs` at three levels: between outer units, and between the clusters of one. These are ours.

Two rows of one cluster share its effect and its outer unit's. Two rows of different clusters in
one outer unit share only the latter.
"""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from ..arrays import FloatArray
from ..data.weighting import Weighting
from ..influence import Estimate, Undefined, derived
from ..members import Pairing, member_correlation
from ..scores import Scores
from .base import ROUNDING, Bivariate, Estimator, require_clusters
from .pairs import member_scores, members_note
from .quotient import latent, quotient


def outer(xy: Bivariate) -> Estimate:
    sample, weighting = xy.sample, xy.sample.outer_rows
    require_clusters(weighting.n_units - sample.n_traits(sample.units))
    scores = [member_scores(variable, weighting) for variable in (xy.x, xy.y)]
    moments = _moments(scores, Pairing(sample.units, sample.clusters))
    means = [sample.units.spread(sample.units.mean(item.values)) for item in scores]
    counts, reason = (
        (weighting.n_units, sample.n_traits(sample.units)),
        "the outer rank ICC of {} is not positive",
    )
    return _ratio(xy, scores, moments, means, weighting, counts, reason)


def between(xy: Bivariate) -> Estimate:
    sample, weighting = xy.sample, xy.sample.sibling_rows
    clusters, units, used = sample.clusters, sample.units, weighting.rows > 0
    siblings = units.spread(sample.by_unit(clusters.pick(used) * 1.0))
    n_clusters = int(clusters.pick(used).sum())
    absorbed = weighting.n_units - 1 + sample.n_traits(clusters) - sample.n_traits(units)
    require_clusters(n_clusters - absorbed)
    scores = [member_scores(variable, weighting) for variable in (xy.x, xy.y)]
    near, far = (
        _moments(scores, Pairing(*groups)) for groups in ((clusters,), (units, clusters, used))
    )
    moments = [
        replace(derived(a.value - b.value, (1, a), (-1, b)), least_variance=a.least_variance)
        for a, b in zip(near, far, strict=True)
    ]
    # Deviations from a mean of m clusters have lost a share 1 / m of their variance.
    factors, totals = (
        np.sqrt(siblings / np.maximum(siblings - 1, 1)),
        np.maximum(units.sum(used.astype(float)), 1),
    )
    means = [
        factors
        * (clusters.spread(clusters.mean(values)) - units.spread(units.sum(values * used) / totals))
        for values in (item.values for item in scores)
    ]
    return _ratio(
        xy,
        scores,
        moments,
        means,
        weighting,
        (n_clusters, absorbed),
        "the rank ICC of {} is not above its outer ICC",
    )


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
    counts: tuple[int, int],
    if_no_share: str,
) -> Estimate:
    cross, *shares = moments
    for variable, share in zip((xy.x, xy.y), shares, strict=True):
        if share.value < ROUNDING:
            raise Undefined(if_no_share.format(variable.name))
    cross = replace(cross, note=members_note(xy.sample, *scores))
    return quotient(
        cross,
        shares,
        means,
        weighting.rows,
        is_latent=True,
        n_clusters=counts[0],
        n_absorbed=counts[1],
    )


OUTER = Estimator(
    "outer",
    "pairs",
    outer,
    rows=attrgetter("outer_rows"),
    supports=("covariates", "nested_in"),
    needs=("nested_in",),
)
NESTED_PAIRS = replace(OUTER, level="between", compute=between, rows=attrgetter("sibling_rows"))
