"""The check for a level that the call did not name, between the row and the cluster.

Technical replicates share a visit's sample, a rater's trials share that rater's view of the
subject, and an eye's visits share the eye. Call such rows a *subgroup*. The check asks whether two
rows of one subgroup resemble each other more than two rows of different subgroups of a cluster. If
so, it splits the scores' covariance in three, and compares the estimate with its three-level form:

    outer = the covariance across subgroups of a cluster,
    middle = the covariance across rows of a subgroup, less outer,
    inner = the covariance on one row, less both.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import _notes as notes
from ..._notes import Added, AsGiven, Note, Undefined, remedy
from ..arrays import FloatArray, IntArray, dot, pair_numbers
from ..caching import cached
from ..data.groups import Groups, sum_by
from ..data.sample import Sample
from ..engine.block import Block
from ..engine.estimator import LEAST_GAP, ROUNDING, Check, Findings, Gaps
from ..engine.influence import Estimate, clip, normal_of_spearman, spearman_of_normal
from ..engine.variable import Variable
from .patterns import beyond_chance

LARGE_MOVE = 0.08
"""A move that gets a note even if it is within the estimate's error, as it may be with few
clusters. It is a little under 0.1, since `_moves` is an approximation."""


@dataclass(frozen=True, eq=False)
class Level:
    """Subgroups of the clusters that could be a level of the data."""

    names: tuple[str, ...]
    """The columns whose values the rows of a subgroup share, as messages show them."""
    subgroups: Groups
    are_replicates: bool
    """Whether they share the whole occasion, and not just one of its columns."""

    def is_seen_in(self, variable: Variable) -> bool:
        return variable.cached(_has_level, self)

    def note(self, level: str, _: int) -> Note:
        """The note for an estimate at this level, with where to find it in the advised call."""
        where = {
            "between": 'the level "outer"',
            "icc": "the outer ICC",
            "within": 'the level "within"',
        }[level]
        if level == "within" and self.are_replicates:
            where = 'the level "between"'
        kind = notes.REPLICATES if self.are_replicates else notes.PARTS
        nested = remedy(cluster=Added(self.names), nested_in=AsGiven("cluster"))
        return kind(names=" and ".join(self.names), where=where, remedy=nested)


def check_hidden_level(level: str) -> Check:
    """The check of an estimate at this level, "between" or "within"."""
    return Check(partial(_findings, level), yields_to=())


def _findings(level: str, xy: Block, _: Estimate, __: bool) -> Findings:
    return hidden_levels(xy, level)


def hidden_levels(xy: Block, level: str) -> Iterator[Gaps]:
    """How far each unnamed level moves the estimates of a `level`: "between", "within" or "icc"."""
    if xy.sample.outer_codes is not None:
        return
    is_open = np.ones(len(xy), dtype=bool)
    for candidate in _candidates(xy.sample):
        is_found = np.logical_or(*xy.gather(candidate.is_seen_in))
        if not len(suspects := np.flatnonzero(is_found & is_open)):
            continue
        gaps = _moves(level, xy.take(suspects), candidate)
        far = suspects[gaps > LEAST_GAP]
        is_open[far] = False
        sizes = np.where(gaps > LARGE_MOVE, np.inf, gaps)[gaps > LEAST_GAP]
        yield Gaps(far, sizes, partial(candidate.note, level))


@cached
def _candidates(sample: Sample) -> list[Level]:
    """The subgroups that share an occasion, one column of it, or else a time; if any repeat."""
    keys: list[tuple[tuple[str, ...], IntArray, bool]] = []
    if occasion := sample.named_occasion:
        parts = occasion.parts or (occasion,)
        if sample.times is None or _has_repeated_times(sample):
            keys.append((tuple(part.name for part in parts), occasion.values, True))
        keys += [((part.name,), part.values, False) for part in occasion.parts]
    elif sample.times is not None:
        keys.append(((sample.time_name,), sample.moments(), True))
    clusters = sample.clusters
    found = []
    for names, codes, are_replicates in keys:
        subgroups = Groups.of(pair_numbers(clusters.index, codes))
        if clusters.count < subgroups.count < sample.n_rows:
            found.append(Level(names, subgroups, are_replicates))
    return found


def _has_repeated_times(sample: Sample) -> bool:
    """Whether some rows of a cluster share a time. One beep on different days is no replicate."""
    return bool((np.diff(sample.moments()) == 0).any())


def _has_level(variable: Variable, level: Level) -> bool:
    """Whether an F test finds that the subgroups of a cluster differ by more than their rows do."""
    subgroups = Groups.of(variable.own_rows(level.subgroups.index))
    clusters = variable.sample.clusters
    try:
        deviations = clusters.deviations(variable.total_scores().values)
    except Undefined:
        return False
    total = dot(deviations, deviations)
    if total < ROUNDING:
        return False
    share = dot(subgroups.sizes.astype(float), subgroups.mean(deviations) ** 2) / total
    count = subgroups.count - clusters.count
    return beyond_chance(share, count, variable.sample.n_rows - clusters.count) > 0


def _moves(level: str, xy: Block, candidate: Level) -> FloatArray:
    """About how far each pair's estimate lies from its three-level form.

    Under replicates, within is sound if it is near either the middle or the inner correlation.
    """
    subgroups = Groups.of(xy.arranged(candidate.subgroups.index))
    on_row, in_subgroup, across, in_cluster = _covariances(xy, subgroups)
    if level == "icc":
        return np.abs(in_cluster[0] - across[0])
    on_row, in_subgroup, across, in_cluster = map(
        normal_of_spearman, (on_row, in_subgroup, across, in_cluster)
    )
    if level == "between":
        return _apart(in_cluster, across)
    from_inner = _apart(on_row - in_cluster, on_row - in_subgroup)
    if not candidate.are_replicates:
        return from_inner
    return np.fmin(from_inner, _apart(on_row - in_cluster, in_subgroup - across))


def _apart(left: FloatArray, right: FloatArray) -> FloatArray:
    """The distance between two Spearman correlations, from their latent (xy, xx, yy)."""
    a, b = (spearman_of_normal(clip(xy / np.sqrt(xx * yy))) for xy, xx, yy in (left, right))
    return np.abs(a - b)


def _covariances(xy: Block, subgroups: Groups) -> FloatArray:
    """(4, 3, P) the scores' mean products xy, xx and yy, over four kinds of pairs of rows.

    The kinds are one row, two rows of a subgroup, two subgroups of a cluster, and any two rows of
    a cluster. Pairs of rows are weighted so that a cluster counts about as its rows do.
    """
    clusters = xy.row_clusters
    root = clusters.broadcast(clusters.sizes**-0.5)

    def products(values: list[FloatArray]) -> FloatArray:
        sums = []
        for groups in (None, subgroups, clusters):
            x, y = (root * side for side in values)
            if groups:
                x, y = (sum_by(groups.index, groups.count, side) for side in (x, y))
            sums.append([(x @ y.T)[xy.i, xy.j], (x * x).sum(1)[xy.i], (y * y).sum(1)[xy.j]])
        row, subgroup, cluster = np.array(sums)
        return np.array([row, subgroup - row, cluster - subgroup, cluster - row])

    scores = xy.on_rows(lambda variable: variable.total_scores().values)
    return products(scores) / products(xy.on_rows(lambda _: 1.0))
