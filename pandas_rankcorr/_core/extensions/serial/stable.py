"""The between correlation that lasts, once serial correlation has died away. It is ours."""

import math
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter

import numpy as np

from .... import _notes as notes
from ...._notes import Note, Undefined, join_notes
from ...arrays import dot
from ...engine.block import Bivariate, Block
from ...engine.estimator import LEAST_GAP, ROUNDING, Check, Estimator, Findings, between_error
from ...engine.influence import Estimate
from ...engine.members import Pairing, member_floor
from ...engine.paired_rows import pair_scores
from ...engine.ratio import between_ratio
from ...engine.variable import Variable
from ...inference.sandwich import SuspectedBias
from ..occasions import at_fixed_occasions, given_schedule
from ..pairs import cluster_points
from .decay import Decay, decays, extrapolated


def stable(xy: Bivariate) -> Estimate:
    """The between correlation of the clusters' lasting levels: b_xy / sqrt(b_xx b_yy).

    Each b is the level to which the latent correlation of two rows decays as their gap grows.
    """
    sample, both, decay = xy.sample, (xy.x, xy.y), xy.cached(Decay.of)
    cross, *shares = decay.levels()
    plateau = extrapolated(xy)
    for variable, share in zip(both, shares, strict=True):
        if share.value < ROUNDING:
            raise Undefined(notes.NO_LASTING_PART(name=variable.name), plateau)
    x, y = map(pair_scores, both)
    found = join_notes(plateau, x.notes, y.notes)
    cross = replace(cross, notes=found, least_variance=member_floor(x, y, Pairing(sample.clusters)))
    return between_ratio(xy, cross, shares)


def _check_lasting(xy: Block, other: Estimate, _: bool) -> Findings:
    """Note where the between estimate `other` differs from that of the clusters' lasting levels.

    Only pairs with a variable that `decays` are tried. The difference must exceed `LEAST_GAP`, the
    estimate's `between_error`, and twice its own standard error. Any occasions that the times imply
    are held fixed, or their effects would pass for a slow decay.
    """
    is_suspect = np.logical_or(*xy.gather(_decays)) & np.logical_not(xy.on_diagonal)
    suspects, values = np.flatnonzero(is_suspect), np.atleast_1d(other.value)
    if not len(suspects):
        return
    for at, pair in zip(suspects.tolist(), xy.take(suspects), strict=True):
        with suppress(Undefined):
            lasting = given_schedule(pair).cached(stable)
            gap = abs(lasting.value - values[at])
            if gap > max(LEAST_GAP, between_error(values[at], pair)):
                apart = lasting.influence - np.atleast_2d(other.influence)[at]
                if gap > 2 * math.sqrt(dot(apart, apart)):
                    yield at, SuspectedBias(math.inf, _period_only(pair, lasting.value))


def _decays(variable: Variable) -> bool:
    try:
        return decays(at_fixed_occasions(variable))
    except Undefined:
        return False


def _period_only(xy: Bivariate, lasting: float) -> Note:
    """The note that a between estimate holds only for the period observed, and does not last.

    `lasting` is the long-run between correlation, adjusted for any visits that clusters share. The
    note quotes what between="stable" would give, unless a trend moves that away from `lasting`.
    """
    with suppress(Undefined):
        quoted = xy.cached(stable).value
        if abs(quoted - lasting) <= LEAST_GAP:
            return notes.PERIOD_ONLY(figure=quoted)
    return notes.PERIOD_ONLY()


STABLE = Estimator(
    "between",
    "stable",
    stable,
    rows=attrgetter("repeated_rows"),
    supports=("covariates", "occasion"),
    needs=("time",),
    scores=pair_scores,
    as_alternative=notes.LASTING_DIFFERS,
    is_ratio=True,
    points=cluster_points,
    description="the part that lasts, from the level to which the correlation of two rows of a "
    "cluster decays as their gap in time grows",
)
AGAINST_STABLE = Check(_check_lasting, pair_scores, needs_time=True, quotes=STABLE, yields=True)
