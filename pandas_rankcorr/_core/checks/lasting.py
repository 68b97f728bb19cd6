"""The check for a between correlation that may not last beyond the period observed."""

import math
from contextlib import suppress

import numpy as np

from ... import _notes as notes
from ..._notes import Note, Undefined
from ..arrays import dot
from ..engine.block import Bivariate, Block
from ..engine.estimator import LEAST_GAP, Check, Findings, between_error
from ..engine.influence import Estimate
from ..engine.paired_rows import pair_scores
from ..engine.variable import Variable
from ..extensions.occasions import at_fixed_occasions, given_schedule
from ..extensions.serial.decay import decays
from ..extensions.serial.stable import STABLE, stable
from ..inference.sandwich import SuspectedBias


def _check_lasting(xy: Block, other: Estimate, _: bool) -> Findings:
    """Note where the between estimate `other` differs from that of the clusters' lasting levels.

    Only pairs with a variable that `decays` are tried. The difference must exceed `LEAST_GAP`, the
    estimate's `between_error`, and twice its own standard error. Any occasions that the times imply
    are held fixed, or their effects would pass for a slow decay.
    """
    is_suspect = np.logical_or(*xy.gather(_decays)) & np.logical_not(xy.on_diagonal)
    suspects = np.flatnonzero(is_suspect)
    values = np.atleast_1d(other.value)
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
    note quotes what between="stable" would give. If a trend moves that away from `lasting`, it
    advises the occasion as well.
    """
    is_near = abs(STABLE.values(xy)[0] - lasting) <= LEAST_GAP
    return notes.PERIOD_ONLY() if is_near else notes.PERIOD_ONLY_UNDER_TREND()


AGAINST_STABLE = Check(_check_lasting, pair_scores, needs_time=True, quotes=STABLE)
