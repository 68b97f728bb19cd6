"""The check for a within correlation that is too weak, because the clusters barely overlap."""

import math

import numpy as np

from ... import _notes as notes
from ..._notes import Undefined
from ..engine.block import Block
from ..engine.estimator import ROUNDING, Check, Findings
from ..engine.influence import Estimate
from ..engine.paired_rows import pair_icc
from ..engine.variable import Variable
from ..inference.sandwich import SuspectedBias


def _check_model(xy: Block, fitted: Estimate, _: bool) -> Findings:
    """Note where the `fitted` within correlation is attenuated because clusters barely overlap.

    The cumulative probability model's intercepts are fitted to the rows whose values overlap a
    cluster's, about N sqrt(1 - ICC) of all N. In simulations their noise weakens the correlation r
    by about r over that count. The note is given if this exceeds the error (1 - r^2) / sqrt(N).
    """
    if not xy.sample.covariates:  # `triples` has no adjusted form to turn to
        overlap = np.minimum(*xy.gather(_overlapping_rows))
        size = np.abs(fitted.value)
        weakened = size > (1 - size * size) * np.sqrt(overlap)
        for at in np.flatnonzero(weakened & (size < 1 - ROUNDING)).tolist():
            has_triples = xy.sample.tripled_rows.n_rows > 0
            kind = notes.TOO_WEAK if has_triples else notes.TOO_WEAK_IN_COUPLES
            yield at, SuspectedBias(math.inf, kind())


def _overlapping_rows(variable: Variable) -> float:
    try:
        return variable.sample.n_rows * max(1 - pair_icc(variable).value, 0)
    except Undefined:
        return math.inf


AGAINST_TRIPLES = Check(_check_model)
