"""Hold time fixed in `pairs`, where the clusters share their occasions.

`pairs` takes a cluster's rows to be independent draws, but in a trial everyone has one baseline and
one follow-up. If the occasions' effects on x and y have the covariance c, two different rows of a
cluster of k carry -c / (k - 1) of it. That is the difference between the one-way and the two-way
ICC (Shrout and Fleiss 1979). So `pairs` then works on residuals given the occasion.
"""

from dataclasses import replace

from ... import _notes as notes
from ..._notes import Undefined
from ..caching import cached
from ..data.groups import Groups
from ..data.sample import Sample
from ..data.timeline import LEAST_ROWS_AT_A_TIME, occasions_of
from ..engine.paired_rows import pair_icc, pair_scores
from ..engine.variable import Column, Variable

MOST_ICC_OF_TIME = 0.1
"""The rank ICC of time below which the clusters are taken to share their occasions. Fixed visits,
dropout and random times all stay below it. Above it, as for age in a cohort, time is a real
difference between clusters, and holding it fixed would answer another question."""
MOST_OCCASIONS = 200
"""The most values that an occasion may have. Each is a dense column of the cluster model."""


def are_shared(occasions: Groups, clusters: Groups) -> bool:
    """Whether these groups of rows can serve as occasions: they are few, and many rows share each.

    That is `LEAST_ROWS_AT_A_TIME` rows on average, or with few clusters, one in half of them.
    """
    least = min(LEAST_ROWS_AT_A_TIME, clusters.count / 2)
    return occasions.count <= min(MOST_OCCASIONS, len(occasions.index) / least)


def with_occasions(sample: Sample) -> Sample:
    """The sample with each row's visit number added, if the clusters share a schedule of times."""
    if sample.times is None or not sample.may_trend or sample.named_occasion:
        return sample
    times = Variable(Column(sample.time_name, sample.times, None), Sample(sample.cluster_codes))
    try:
        is_schedule = pair_icc(times).value < MOST_ICC_OF_TIME
    except Undefined:
        is_schedule = False
    occasions = occasions_of(Groups.of(times.ranks().codes)).index if is_schedule else None
    return replace(sample, occasions=occasions)


def at_fixed_occasions(variable: Variable) -> Variable:
    """The variable with the visit number as a covariate, if the clusters share their visits."""
    return variable if variable.sample.occasions is None else _given_occasions(variable)


@cached
def _given_occasions(variable: Variable) -> Variable:
    held = variable.given(variable.sample.given_occasions)
    try:
        pair_scores(held)
    except Undefined as reason:
        if reason.notes[0].kind == notes.DETERMINED:
            variable.total_scores()  # raises if the caller's own covariates are the cause
            time = variable.sample.time_name
            raise Undefined(notes.CONSTANT_AT_OCCASIONS(name=variable.name, time=time)) from None
    return held
