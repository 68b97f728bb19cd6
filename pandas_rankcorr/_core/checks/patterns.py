"""What the clusters may share though the call did not name it, and which variables follow it.

    the call has                          the pattern is               the advice is
    a covariate that is an occasion       its values                   occasion= with that column
    a time whose values clusters share    those values                 occasion= with that column
    any other time                        a spline of time             that spline
    any time                              a row's place in time        occasion= with the visit
    anything                              a row's place in the frame   occasion= with the visit

Long data come sorted by visit, or stacked by `melt`, so a row's place in its cluster usually gives
its occasion away. A pattern decides notes alone, and never a number.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ... import _notes as notes
from ..._notes import Added, Kind, Remedy, Undefined, remedy
from ..arrays import FloatArray, IntArray, dot, pair_numbers
from ..caching import cached
from ..data.basis import Basis
from ..data.covariate import Covariate
from ..data.groups import Groups
from ..data.ranks import Ranks
from ..data.sample import Sample
from ..engine.block import Scorer
from ..engine.variable import Variable
from ..extensions.occasions import are_shared, has_schedule, is_plainly_occasion, occasions_of

CHANCE = 0.002
"""The significance level of the test for a pattern."""
SLIGHT = 0.01
"""The share of a variable's variance below which a pattern is ignored. It moves a correlation by
about its share, which is then well below `LEAST_GAP`."""
MOST_UNSMOOTHED = 200
"""The most distinct times for which a trend is tried as an occasion. With more it is tried as a
spline, which a check refits at any size."""
LEAD_OF_TIME = 1.1
"""The factor by which a pattern along the caller's time is favoured over one in the rows' order.
Advice on the time is more useful, since it can name the column."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """Something that the clusters may share, such as a trend, with the wording of its note."""

    sample: Sample
    kind: Kind
    name: str
    """The column that it comes from, as messages show it."""
    term: Covariate
    remedy: Remedy
    """The option that holds it fixed."""
    is_named: bool = True
    """Whether it comes from a column that the call names, so that the remedy can be tried."""

    @property
    def covariates(self) -> tuple[Covariate, ...]:
        """The covariates of the advised call: the term, and those that it does not replace."""
        kept = self.sample.covariates
        if self.is_named:
            others = (item for item in kept if item.name != self.name)
            kept = tuple(
                item for item in others if not (item.is_occasion and self.term.is_occasion)
            )
        return (*kept, self.term)

    @cached_property
    def held(self) -> Sample:
        """The sample of the advised call."""
        return self.sample.with_covariates(self.covariates)

    @cached_property
    def occasions(self) -> Groups:
        return Groups.of(self.term.values)

    @cached_property
    def spline(self) -> FloatArray:
        """An orthonormal basis of a spline of time, within clusters."""
        return Basis.of(smooth_trend(self.sample).term.columns(), self.sample.clusters).directions


@cached
def misnamed_occasions(sample: Sample) -> list[Pattern]:
    """A pattern for each covariate that is plainly an occasion, if the call names no occasion."""
    found = (
        _as_occasion(sample, notes.OCCASION_AS_COVARIATE, item.name, Ranks.of(item.values).codes)
        for item in (() if sample.named_occasion else sample.covariates)
    )
    return [item for item in found if item and is_plainly_occasion(item.occasions, sample.clusters)]


@cached
def unnamed_patterns(sample: Sample) -> list[Pattern]:
    """The patterns along the sample's time and in the order of its rows."""
    clusters = sample.clusters
    order = sample.frame_places()
    found = []

    def by_place(kind: Kind, places: IntArray) -> Pattern:
        term = Covariate("the visit", occasions_of(Groups.of(places)).index, "category", True)
        return Pattern(sample, kind, sample.time_name, term, remedy(occasion=Added()), False)

    if sample.times is not None:
        moments = sample.moments()
        visits = moments - clusters.broadcast(moments[clusters.starts])
        if sample.may_trend:
            codes = Ranks.of(sample.times).codes
            shared = _as_occasion(sample, notes.TREND, sample.time_name, codes)
            is_few = codes.max() < MOST_UNSMOOTHED
            found.append(shared if shared and is_few else smooth_trend(sample))
        found.append(by_place(notes.VISIT_PATTERN, visits))
        if np.array_equal(visits, order):
            return found
    return [*found, by_place(notes.ORDER_PATTERN, order)]


def smooth_trend(sample: Sample) -> Pattern:
    """The pattern of a spline of the sample's time."""
    assert sample.times is not None
    name = sample.time_name
    term = Covariate(sample.time_name, sample.times, "spline")
    return Pattern(sample, notes.TREND, name, term, remedy(covariates=Added((name,), "spline")))


def _as_occasion(sample: Sample, kind: Kind, name: str, codes: IntArray) -> Pattern | None:
    """The pattern of adding a column to `occasion`; None if the call would refuse that."""
    names = name
    if named := sample.named_occasion:
        names = f"{named.name}, {name}"
        codes = pair_numbers(named.values, codes)
    if not are_shared(Groups.of(codes), sample.clusters):
        return None
    term = Covariate(names, codes, "category", is_occasion=True)
    return Pattern(sample, kind, name, term, remedy(occasion=Added((name,))))


@cached
def pattern_for(variable: Variable, pattern: Pattern) -> Pattern:
    """The pattern on the rows that the variable has, which with gaps are not all the sample's."""
    if variable.sample is pattern.sample:
        return pattern
    term = replace(pattern.term, values=variable.own_rows(pattern.term.values))
    return replace(pattern, sample=variable.sample, term=term)


@cached
def strength(variable: Variable, pattern: Pattern, scorer: Scorer) -> tuple[float, float]:
    """The shares of a variable's variance, within and between clusters, that a pattern explains.

    The variance is that of the ridits or residuals from `scorer`, and a share that chance could
    explain counts as 0. Each row is judged against the variance of its own cluster, since only the
    largest clusters have late visits, and those may vary most. Between clusters, the pattern is the
    time of entry. The mean time would mistake dropout for a trend.
    """
    sample = variable.sample
    clusters = variable.sample.clusters
    try:
        scores = scorer(variable).values
    except Undefined:
        return 0.0, 0.0
    deviations = clusters.deviations(scores)
    dof = sample.n_rows - clusters.count
    variances = clusters.broadcast(clusters.sum(deviations**2) / np.maximum(clusters.sizes - 1, 1))

    def share(sums: FloatArray, null_variances: FloatArray, count: int) -> float:
        varies = null_variances > 1e-12
        squares = dot(sums[varies], sums[varies] / null_variances[varies])
        return beyond_chance(squares / max(dof, 1), count, dof)

    within = between = 0.0
    if pattern.term.is_occasion:
        occasions = pattern.occasions
        within = share(occasions.sum(deviations), occasions.sum(variances), occasions.count - 1)
    if pattern.kind is not notes.TREND or sample.times is None:
        return within, between
    smooth = pattern.spline
    within = max(within, share(smooth @ deviations, smooth**2 @ variances, len(smooth)))
    if (entries := _order_of_entry(sample)).any() and not has_schedule(sample):
        slope = np.corrcoef(entries, clusters.mean(variable.ridits().values))[0, 1]
        between = beyond_chance(slope**2, 1, clusters.count - 1)
    return LEAD_OF_TIME * within, between


@cached
def _order_of_entry(sample: Sample) -> IntArray:
    """The rank of each cluster's first time, from 0."""
    assert sample.times is not None
    return Ranks.of(sample.times[sample.clusters.starts]).codes


def beyond_chance(share: float, count: int, dof: int) -> float:
    """The `share` of `dof` degrees of freedom that `count` of them explain, less that by chance.

    It is 0 if that is under `SLIGHT`, or if an F test at the level `CHANCE` does not find it.
    """
    if not (0 < count < dof and share - count / dof > SLIGHT):
        return 0.0
    p_value = special.betainc((dof - count) / 2, count / 2, max(1 - share, 0))
    return share - count / dof if p_value < CHANCE else 0.0


@cached
def is_sort_key(variable: Variable, order: Pattern) -> bool:
    """Whether the frame seems to be sorted by this variable, so that its `order` tells nothing.

    A weight that rises at every visit looks sorted too. But among k sorted draws, the place
    explains at most k / (k + 1) of the variance, so a share well above that is a pattern.
    """
    clusters = variable.sample.clusters
    rows = np.lexsort([variable.sample.frame_places(), clusters.index])
    steps = np.diff(variable.ranks().codes[rows])[np.diff(clusters.index[rows]) == 0]
    if (steps > 0).any() == (steps < 0).any():
        return False
    deviations = clusters.deviations(variable.ridits().values)
    left = order.occasions.deviations(deviations)
    typical_size = clusters.broadcast(clusters.sizes).mean()
    return dot(left, left) > 0.5 / (typical_size + 1) * dot(deviations, deviations)
