"""The total correlation as a between part plus a within part."""

import math
from typing import NamedTuple

from ... import _notes as notes
from ..._notes import Notes, Undefined
from ..arrays import FloatArray
from ..caching import cached
from ..engine.influence import clip
from ..engine.variable import Variable


class Component(NamedTuple):
    """One of the two terms of gamma_t, whose `contribution` is `correlation` times `weight`."""

    level: str
    correlation: float
    weight: float
    contribution: float
    n_obs: int
    n_clusters: int
    notes: Notes


def decomposition(x: Variable, y: Variable) -> list[Component]:
    """The exact decomposition of gamma_t in section 4, which equation 6 approximates.

        gamma_t = S_1 sqrt(B_X B_Y) + S_2 sqrt((1 - B_X)(1 - B_Y)).

    Each standardised ridit is split into its cluster's weighted mean and its deviation from that.
    S_1 is corr_w of x's and y's means, and S_2 is corr_w of their deviations. B is the weighted
    variance of the means, and 1 - B is that of the deviations. All the rows count, so the two terms
    add up to the unadjusted `total` exactly. B is the paper's gamma_I - D if no cluster has a
    single row and the weights are equal within each cluster.
    """
    weighting = x.sample.all_rows
    counts = weighting.n_rows, weighting.n_units
    parts = []
    for level in ("between", "within"):
        try:
            a, b = _components(x)[level], _components(y)[level]
        except Undefined as reason:
            parts.append(Component(level, math.nan, math.nan, math.nan, *counts, reason.notes))
            continue
        shares = weighting.mean(a * a), weighting.mean(b * b)
        if min(shares) < 1e-20:
            flat = x if shares[0] < 1e-20 else y
            kind = notes.CONSTANT_BETWEEN if level == "between" else notes.CONSTANT_WITHIN
            parts.append(Component(level, math.nan, 0.0, 0.0, *counts, (kind(name=flat.name),)))
        else:
            weight, covariance = math.sqrt(shares[0] * shares[1]), weighting.mean(a * b)
            parts.append(
                Component(level, clip(covariance / weight), weight, covariance, *counts, ())
            )
    return parts


@cached
def _components(variable: Variable) -> dict[str, FloatArray]:
    """Each row's standardised ridit, split into its cluster's weighted mean and the rest."""
    ridits, clusters = variable.ridits(), variable.sample.clusters
    weighting = ridits.weighting
    means = clusters.broadcast(clusters.sum(weighting.rows * ridits.values) / weighting.by_unit)
    return {"between": means, "within": ridits.values - means}
