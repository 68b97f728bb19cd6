"""The check of `mixed` for centres that are far from normal, as in a mixture of groups."""

import numpy as np

from ..engine.block import Block
from ..engine.estimator import LEAST_GAP, Check, Findings
from ..engine.influence import Estimate
from ..extensions.adjusted_median import ADJUSTED_MEDIAN
from ..extensions.between_bias import AGAINST_MEDIAN
from ..extensions.pairs import PAIRS


def _check_mixed(xy: Block, mixed: Estimate, quoting: bool) -> Findings:
    """Give `mixed` the note that `pairs` would get, where the two agree within `LEAST_GAP`.

    Where they differ, dropout or the clusters' own trends explain the gap of `pairs`.
    """
    findings = dict(AGAINST_MEDIAN.run(xy, mixed, quoting))
    if findings:
        places = np.array(list(findings))
        gaps = np.abs(np.atleast_1d(mixed.value)[places] - PAIRS.values(xy.take(places)))
        yield from ((at, findings[at]) for at in places[gaps <= LEAST_GAP].tolist())


MIXED_AGAINST_MEDIAN = Check(_check_mixed, quotes=ADJUSTED_MEDIAN)
