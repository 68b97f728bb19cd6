"""The between correlation that lasts, once serial correlation has died away. It is ours."""

import math
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter

from .... import _notes as notes
from ...._notes import Undefined, join_notes
from ...arrays import dot
from ...engine.block import Bivariate
from ...engine.estimator import LEAST_GAP, ROUNDING, Check, Estimator, Findings
from ...engine.influence import Estimate
from ...engine.members import Pairing, member_floor
from ...engine.paired_rows import pair_scores
from ...engine.quotient import between_quotient
from ...inference.sandwich import SuspectedBias
from ..pairs import cluster_points
from .decay import Decay, extrapolated
from .trend import trend_notes


def stable(xy: Bivariate) -> Estimate:
    sample, both, decay = xy.sample, (xy.x, xy.y), xy.shared(Decay.of)
    cross, *shares = decay.levels()
    plateau = extrapolated(xy)
    for variable, share in zip(both, shares, strict=True):
        if share.value < ROUNDING:
            raise Undefined(notes.NO_LASTING_PART(name=variable.name), plateau)
    x, y = map(pair_scores, both)
    found = join_notes(plateau, x.notes, y.notes)
    cross = replace(cross, notes=found, least_variance=member_floor(x, y, Pairing(sample.clusters)))
    return between_quotient(xy, cross, shares)


def _check_trend(xy: Bivariate, lasting: Estimate) -> Findings:
    """A shared trend looks like a decay that never ends, so it often leaves `stable` undefined."""
    for note in trend_notes(xy, stable, lasting.value, xy.sample.repeated_rows):
        yield 0, SuspectedBias(math.inf, note)


def _check_lasting(xy: Bivariate, other: Estimate) -> Findings:
    """`stable` is the noisier, so its distance is judged by the error of the difference."""
    with suppress(Undefined):
        lasting = xy.shared(stable)
        gap = abs(lasting.value - other.value)
        if gap > LEAST_GAP:
            apart = lasting.influence - other.influence
            if gap > 2 * math.sqrt(dot(apart, apart)):
                yield 0, SuspectedBias(math.inf, notes.PERIOD_ONLY(figure=lasting.value))


STABLE = Estimator(
    "between",
    "stable",
    stable,
    rows=attrgetter("repeated_rows"),
    supports=("covariates",),
    needs=("time",),
    scores=pair_scores,
    checks=(Check(_check_trend, needs_time=True, by_pair=True, if_undefined=True),),
    as_alternative=notes.LASTING_DIFFERS,
    is_quotient=True,
    points=cluster_points,
    description="the part that lasts, from the level to which the correlation of two rows of a "
    "cluster decays as their gap in time grows",
)
AGAINST_STABLE = Check(_check_lasting, pair_scores, needs_time=True, by_pair=True, quotes=STABLE)
