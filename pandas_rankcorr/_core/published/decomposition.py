"""The total correlation as a between part plus a within part (the paper's section 4)."""

import math
from typing import NamedTuple

from ... import _notes as notes
from ..._notes import Notes, Undefined
from ..arrays import FloatArray
from ..caching import cached
from ..engine.influence import clip
from ..engine.variable import Variable


class Component(NamedTuple):
    level: str
    correlation: float
    weight: float
    contribution: float
    n_obs: int
    n_clusters: int
    notes: Notes


def decomposition(x: Variable, y: Variable) -> list[Component]:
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
    """Each row's standardised ridit, as its cluster's weighted mean and the rest."""
    ridits, clusters = variable.ridits(), variable.sample.clusters
    weighting = ridits.weighting
    means = clusters.broadcast(clusters.sum(weighting.rows * ridits.values) / weighting.by_unit)
    return {"between": means, "within": ridits.values - means}
