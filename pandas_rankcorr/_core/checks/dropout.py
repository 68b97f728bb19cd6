"""The check of `pairs` for clusters whose size goes with their values, as it does after dropout.

`pairs` then describes the rows that are left, and `mixed` the clusters that began the study.
"""

import numpy as np

from ... import _notes as notes
from ..._notes import Undefined
from ..arrays import BoolArray, FloatArray, dots
from ..caching import cached
from ..engine.block import Block
from ..engine.estimator import LEAST_GAP, Check, Findings, Gaps
from ..engine.influence import Estimate
from ..engine.variable import Variable
from ..extensions.mixed.correlation import MIXED
from ..extensions.occasions import at_fixed_occasions, given_schedule

LEAST_CORRELATION, LEAST_Z = 0.1, 2.5
"""The correlation of the clusters' sizes with their mean ranks from which the mixed model is
fitted, and the number of its standard errors. Few pairs of a matrix pass by chance."""


def _check_sizes(xy: Block, by_pairs: Estimate, _: bool) -> Findings:
    """Note the pairs whose sizes go with their values, if `mixed` differs by over `LEAST_GAP`."""
    gaps = gaps_from_mixed(xy, np.atleast_1d(by_pairs.value))
    if len(far := np.flatnonzero(gaps > LEAST_GAP)):
        is_held = xy.sample.occasions is not None
        kind = notes.SIZE_GOES_WITH_VALUES_AT_VISITS if is_held else notes.SIZE_GOES_WITH_VALUES
        yield Gaps(far, gaps[far], lambda _: kind())


def gaps_from_mixed(xy: Block, values: FloatArray) -> FloatArray:
    """How far each pair's value lies from `mixed`; NaN unless its sizes go with its values."""
    gaps = np.full(len(xy), np.nan)
    suspects = np.flatnonzero(_size_goes_with_values(xy) & np.logical_not(xy.on_diagonal))
    if len(suspects):
        gaps[suspects] = np.abs(MIXED.values(given_schedule(xy.take(suspects))) - values[suspects])
    return gaps


def _size_goes_with_values(xy: Block) -> BoolArray:
    """Whether a cluster's number of x's or y's correlates with its mean rank in x or y."""
    found = np.logical_or(*xy.gather(_goes_with_own_size))
    x_rows, y_rows, _ = xy.sizes
    if x_rows is not y_rows:
        x_means, y_means = xy.by_cluster(_mean_ridits)
        has_both = x_rows * y_rows > 0
        found |= _correlates(x_rows, y_means, has_both) | _correlates(y_rows, x_means, has_both)
    return np.atleast_1d(found)


@cached
def _goes_with_own_size(variable: Variable) -> bool:
    sizes = variable.sample.clusters.sizes
    return bool(np.ptp(sizes) and _correlates(sizes, _mean_ridits(variable), sizes > 0))


@cached
def _mean_ridits(variable: Variable) -> FloatArray:
    """(n,) each cluster's mean score, less the occasions' effects, which go with its size too."""
    try:
        return at_fixed_occasions(variable).total_scores().unit_means
    except Undefined:
        return np.zeros(variable.sample.clusters.count)


def _correlates(sizes: np.ndarray, means: FloatArray, used: BoolArray) -> BoolArray:
    count = used.sum(axis=-1)
    a, b = (
        used * (values - ((values * used).sum(axis=-1) / count)[..., None])
        for values in (np.log(np.maximum(sizes, 1)), means)
    )
    correlation = np.abs(dots(a, b)) / np.sqrt(dots(a, a) * dots(b, b) + 1e-12)
    return correlation > np.maximum(LEAST_CORRELATION, LEAST_Z / np.sqrt(count))


AGAINST_MIXED = Check(_check_sizes, quotes=MIXED)
