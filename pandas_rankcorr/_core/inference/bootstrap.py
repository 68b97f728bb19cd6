"""Resample whole clusters, and take the covariance of the estimates over the resamples."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ... import _notes as notes
from ..arrays import FloatArray, IntArray, scrambled
from ..data.groups import Groups
from ..data.ranks import Ranks
from ..data.sample import Sample
from ..engine.variable import Column
from .sandwich import Summaries, set_covariance


def resamples(
    sample: Sample, columns: Sequence[Column], item: IntArray, seed: int, numbers: Sequence[int]
) -> Iterator[tuple[Sample, list[Column]]]:
    """Yield the cluster-bootstrap resamples that have these serial `numbers`.

    Each has its own random stream, so it does not matter which worker draws it. The clusters are
    first ordered by their data in the columns at positions `item`, so that labels do not matter.
    """
    units = sample.units
    members, starts = units.members()
    order = order_by_content(sample, [columns[at] for at in item])
    for number in numbers:
        drawn = order[np.random.default_rng([seed, number]).integers(units.count, size=units.count)]
        sizes = units.sizes[drawn]
        copies = np.repeat(np.arange(units.count), sizes)  # a unit drawn twice counts as two
        offsets = starts[drawn] - (sizes.cumsum() - sizes)
        rows = members[np.arange(len(copies)) + offsets[copies]]
        resample = sample.take(rows)
        if sample.outer_codes is None:
            resample = replace(resample, cluster_codes=copies)
        else:
            inner = copies * sample.clusters.count + sample.clusters.index[rows]
            resample = replace(resample, cluster_codes=inner, outer_codes=copies)
        yield resample, [column.take(rows) for column in columns]


class RunningCovariance:
    """The bootstrap covariance of each estimate's parts: its value, or a ratio's two terms.

    It uses Welford's updates, so that no resample need be stored.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.counts = np.zeros(shape, dtype=np.intp)
        self._means = np.zeros((*shape, 2))
        self._products = np.zeros((*shape, 2, 2))

    def add(self, at: IntArray, parts: FloatArray) -> None:
        """Add one resample's values of the estimates at positions `at`, skipping any NaN."""
        usable = ~np.isnan(parts[..., :1])
        parts = np.where(usable, np.nan_to_num(parts), self._means[at])
        self.counts[at] += usable[..., 0]
        before = parts - self._means[at]
        self._means[at] += before / np.maximum(self.counts[at], 1)[..., None]
        self._products[at] += before[..., None] * (parts - self._means[at])[..., None, :]

    def covariance(self) -> FloatArray:
        return self._products / np.maximum(self.counts - 1, 1)[..., None, None]


def set_bootstrap_errors(summaries: Summaries, draws: RunningCovariance, n_resamples: int) -> None:
    """Give the summaries their bootstrap covariance, and a note if some resamples failed."""
    possible = summaries["dof"] > 0
    enough = draws.counts >= max(2, n_resamples / 2)
    for at in zip(*np.nonzero(possible & (draws.counts < n_resamples)), strict=True):
        kind = notes.RESAMPLES_FAILED if enough[at] else notes.MOST_RESAMPLES_FAILED
        failed = n_resamples - int(draws.counts[at])
        summaries["notes"][at] += (kind(failed=failed, total=n_resamples),)
    covariance = np.where((possible & enough)[..., None, None], draws.covariance(), np.nan)
    set_covariance(summaries, covariance, published=False)


def order_by_content(sample: Sample, columns: Sequence[Column]) -> IntArray:
    """An order of the clusters, or outer units, that depends only on a hash of their data's ranks.

    Drawing from this order makes a seeded result independent of labels and row order.
    """
    variables = [scrambled(Ranks.of(column.values).codes) for column in columns]
    rows = sum(variables[1:], variables[0])  # the same with x and y swapped
    extras = [item.values for item in sample.covariates if item.form != "category"]
    if not isinstance(sample.weights, str):
        extras.append(sample.weights)
    if sample.times is not None:
        extras.append(sample.times)
    for values in extras:
        rows = scrambled(rows) + scrambled(Ranks.of(values).codes)
    for levels in (Groups.of(item.values) for item in sample.covariates if item.form == "category"):
        rows = scrambled(rows) + levels.broadcast(levels.fingerprints(rows))
    units = Groups.of(sample.clusters.pick(sample.units.index))
    keys = (scrambled(rows) + variables[0], rows)
    return np.lexsort([units.fingerprints(sample.clusters.fingerprints(key)) for key in keys])
