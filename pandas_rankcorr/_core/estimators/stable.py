"""The between correlation that lasts, once serial correlation has died away. It is ours."""

import math
from dataclasses import replace
from operator import attrgetter

from ..arrays import dot
from ..inference.summary import LEAST_GAP, Doubt
from ..influence import Estimate, Undefined, join_notes
from ..members import Pairing, member_floor
from .base import ROUNDING, Bivariate, Estimator
from .decay import Decay
from .pairs import cluster_means, members_note, pair_scores
from .quotient import quotient
from .trend import trend_note

PASSING = (
    'between-cluster correlations may not last beyond the period observed; see between="stable", '
    "and the notes of pairwise"
)


def stable(xy: Bivariate) -> Estimate:
    sample, both, decay = xy.sample, (xy.x, xy.y), xy.shared(Decay.of)
    cross, *shares = decay.levels()
    for variable, share in zip(both, shares, strict=True):
        if share.value < ROUNDING:
            raise Undefined(join_notes(f"{variable.name} has no lasting part", decay.note))
    x, y = map(pair_scores, both)
    note = join_notes(decay.note, members_note(sample, x, y))
    cross = replace(cross, note=note, least_variance=member_floor(x, y, Pairing(sample.clusters)))
    means = list(map(cluster_means, both))
    return quotient(cross, shares, means, sample.repeated_rows.by_unit, is_latent=True)


def stable_trend_note(xy: Bivariate) -> str:
    """A shared trend looks like a decay that never ends, so it often leaves `stable` undefined."""
    try:
        value = xy.shared(stable).value
    except Undefined:
        value = math.nan
    return trend_note(xy, stable, value)


def challenge(xy: Bivariate, other: Estimate) -> Doubt | None:
    """`stable` is the noisier, so its distance is judged by the error of the difference."""
    try:
        lasting = xy.shared(stable)
        gap = abs(lasting.value - other.value)
        if gap <= LEAST_GAP:
            return None
        apart = lasting.influence - other.influence
    except Undefined:
        return None
    if gap <= 2 * math.sqrt(dot(apart, apart)):
        return None
    note = f'over the period observed only: between="stable" gives {lasting.value:.2f}'
    return Doubt(math.inf, note, PASSING)


STABLE = Estimator(
    "between",
    "stable",
    stable,
    rows=attrgetter("repeated_rows"),
    supports=("covariates",),
    needs=("time",),
    checks=("median", "pairs"),
    challenge=challenge,
)
