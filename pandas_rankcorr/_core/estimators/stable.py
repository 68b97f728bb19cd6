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

PASSING = (
    'between-cluster correlations may not last beyond the period observed; see between="stable", '
    "and the notes of pairwise"
)


def stable(xy: Bivariate) -> Estimate:
    sample, both, decay = xy.sample, (xy.x, xy.y), xy.shared(Decay.of)
    cross, *shares = decay.levels(hold_bound=True)
    for variable, share in zip(both, shares, strict=True):
        if share.value < ROUNDING:
            raise Undefined(join_notes(f"{variable.name} has no lasting part", decay.note))
    x, y = map(pair_scores, both)
    note = join_notes(decay.note, members_note(sample, x, y))
    cross = replace(cross, note=note, least_variance=member_floor(x, y, Pairing(sample.clusters)))
    means = list(map(cluster_means, both))
    rows = sample.repeated_rows
    counts = {"n_clusters": rows.n_units, "n_absorbed": sample.n_traits(sample.clusters)}
    return quotient(cross, shares, means, rows.by_unit, is_latent=True, **counts)


def challenge(xy: Bivariate, other: Estimate) -> Doubt | None:
    """`stable` is the noisier, so its distance is judged by the error of the difference."""
    note = ""
    try:
        note = xy.shared(Decay.of).note
        lasting = xy.shared(stable)
        if (gap := abs(lasting.value - other.value)) > LEAST_GAP:
            apart = lasting.influence - other.influence
            if gap > 2 * math.sqrt(dot(apart, apart)):
                note = join_notes(
                    f'over the period observed only: between="stable" gives {lasting.value:.2f}',
                    note,
                )
    except Undefined:
        pass
    return Doubt(math.inf, note, PASSING) if note else None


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
