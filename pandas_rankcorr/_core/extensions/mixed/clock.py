"""The time along which each cluster has its own trend: the time since it entered the study."""

import numpy as np

from .... import _notes as notes
from ...._notes import Undefined
from ...arrays import FloatArray
from ...caching import cached
from ...data.groups import Groups
from ...data.ranks import Ranks
from ...data.sample import Sample
from ...engine.estimator import MIN_CLUSTERS

LEAST_ON_TIME = 1 / 3
"""The share of the clusters that must begin at a baseline visit, for the others to count as having
missed it. With fewer, entry is staggered, and each cluster's first row is its entry."""
WILD = 20
"""The multiple of the usual follow-up beyond which one cluster's times are taken for a slip."""


@cached
def has_slopes(sample: Sample) -> bool:
    """Whether enough clusters have three distinct times, which tell a slope from noise."""
    if sample.times is None:
        return False
    clusters = sample.clusters.index
    moments = Groups.of(sample.moments())
    return bool(np.count_nonzero(np.bincount(moments.pick(clusters)) >= 3) >= MIN_CLUSTERS)


@cached
def standard_times(sample: Sample) -> FloatArray | None:
    """The `times_since_entry`, with mean 0 and variance 1; None if there is no trend to fit.

    The errors treat that origin as fixed, since it is a part of the question. It raises if one
    cluster's times would decide the origin.
    """
    if sample.times is None or not (elapsed := times_since_entry(sample)).any():
        return None
    standard = (elapsed - elapsed.mean()) / elapsed.std()
    is_dominated = sample.clusters.sum(standard**2).max() > sample.n_rows / 2
    if is_dominated and elapsed.max() > WILD * sample.timeline.span:
        raise Undefined(notes.WILD_TIME(name=sample.time_name))
    return standard


def times_since_entry(sample: Sample) -> FloatArray:
    """Each row's time since its cluster's first row, or since the baseline visit that it missed.

    Visits are the occasions, or else the distinct times. A baseline is a visit that never comes
    after another. A cluster that begins at a later visit is credited with the time that the others
    took to reach it. Otherwise its slope times that delay would be counted in its level.
    """
    assert sample.times is not None
    clusters = sample.clusters
    firsts = clusters.starts
    times = sample.times.astype(float)
    elapsed = times - clusters.broadcast(times[firsts])
    occasion = sample.named_occasion
    visits = Groups.of(occasion.values if occasion else Ranks.of(times).codes)
    is_on_time = (visits.sum(elapsed) == 0)[visits.index[firsts]]
    if is_on_time.mean() < LEAST_ON_TIME:
        return elapsed
    counted = clusters.broadcast(is_on_time).astype(float)
    usual = visits.sum(elapsed * counted) / np.maximum(visits.sum(counted), 1)
    return elapsed + clusters.broadcast(usual[visits.index[firsts]])
