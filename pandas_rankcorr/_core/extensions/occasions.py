"""Which groups of rows are occasions, and how `pairs` holds those of a call's `time` fixed.

`pairs` takes a cluster's rows to be independent draws, but in a trial everyone has one baseline and
one follow-up. If the occasions' effects on x and y have the covariance c, two different rows of a
cluster of k carry -c / (k - 1) of it. That is the difference between the one-way and the two-way
ICC (Shrout and Fleiss 1979). So `pairs` then works on residuals given the occasion.
"""

import math
from dataclasses import replace

import numpy as np

from ..._notes import Undefined
from ..caching import cached
from ..data.groups import Groups
from ..data.ranks import Ranks
from ..data.sample import Sample
from ..engine.block import Block
from ..engine.paired_rows import pair_icc, pair_scores
from ..engine.scores import RankScores
from ..engine.variable import Column, Variable

MOST_ICC_OF_TIME = 0.1
"""The rank ICC of time below which the clusters are taken to follow one schedule. Fixed visits,
light dropout and random times stay below it. Above it, as for age in a cohort, time is a real
difference between clusters, and holding it fixed would answer another question."""
MOST_OCCASIONS = 2000
"""The most values that an occasion may have. At worst, the cluster model factors a matrix with a
row and a column for each."""
LEAST_ROWS_AT_A_TIME = 5
"""The mean number of rows at each distinct time from which every time is an occasion of its own."""


def are_shared(occasions: Groups, clusters: Groups) -> bool:
    """Whether these groups of rows can serve as occasions: they are few, and many rows share each.

    That is `LEAST_ROWS_AT_A_TIME` rows on average, or with few clusters, one in half of them.
    """
    least = min(LEAST_ROWS_AT_A_TIME, clusters.count / 2)
    return occasions.count <= min(MOST_OCCASIONS, len(occasions.index) / least)


def is_plainly_occasion(values: Groups, clusters: Groups) -> bool:
    """Whether a covariate's `values` follow a plan, as raters do and a measurement does not.

    Some cluster has two thirds of them, and nine in ten of a cluster's values have equal counts.
    """
    cells = Groups.of(clusters.index * values.count + values.index)
    most = np.bincount(cells.pick(clusters.index)).max()
    is_even = np.bincount(cells.sizes).max() >= 0.9 * cells.count >= 1.1 * clusters.count
    return bool(is_even and most >= 2 / 3 * values.count)


def occasions_of(times: Groups) -> Groups:
    """Group the N rows into visits: one for each distinct time, or else sqrt(N) bins of time.

    `times` groups the rows by time. Bins are used if few rows share one. Unlike a spline they
    follow a step, such as a drop after baseline, however the visits are jittered. The trend left
    inside a bin acts as row-level noise, which does not bias between="pairs".
    """
    n_rows = len(times.index)
    if n_rows >= LEAST_ROWS_AT_A_TIME * times.count:
        return times
    middles = times.sizes.cumsum() - (times.sizes + 1) // 2
    return Groups.of(times.broadcast(middles * math.isqrt(n_rows) // n_rows))


@cached
def has_schedule(sample: Sample) -> bool:
    """Whether the clusters are seen at much the same times, by `MOST_ICC_OF_TIME`."""
    assert sample.times is not None
    times = Variable(Column(sample.time_name, sample.times, None), Sample(sample.cluster_codes))
    try:
        return bool(pair_icc(times).value < MOST_ICC_OF_TIME)
    except Undefined:
        return False


def with_occasions(sample: Sample) -> Sample:
    """The sample with the occasions that its times imply, unless the call holds them itself."""
    if sample.times is None or not sample.may_trend or sample.named_occasion:
        return sample
    if not has_schedule(sample):
        return replace(sample, occasions=None)
    return replace(sample, occasions=occasions_of(Groups.of(Ranks.of(sample.times).codes)).index)


def at_fixed_occasions(variable: Variable) -> Variable:
    """The variable with the occasions that its times imply, if any, as a covariate."""
    sample = variable.sample
    return variable if sample.occasions is None else variable.adjusted(sample.given_occasions)


def given_schedule(xy: Block) -> Block:
    """The pairs of variables, each `at_fixed_occasions`."""
    return xy if xy.sample.occasions is None else xy.on(at_fixed_occasions)


def held_pair_scores(variable: Variable) -> RankScores:
    """The variable's `pair_scores`, given any occasions that its times imply."""
    return pair_scores(at_fixed_occasions(variable))
