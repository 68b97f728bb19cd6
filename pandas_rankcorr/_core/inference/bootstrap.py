"""Resample whole clusters, in a way that depends on neither labels, row order nor workers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import IntArray, scrambled
from ..data.groups import Groups
from ..data.ranks import Ranks
from ..data.sample import Sample
from ..variable import Column, Variable
from .summary import Summary

Replicate = list[tuple[float, ...]]
"""The `parts` of each result in one resample; empty where it was undefined."""


def replicates(
    estimator: Callable[..., list[Summary]],
    sample: Sample,
    columns: Sequence[Column],
    seed: int,
    numbers: Sequence[int],
) -> Iterator[Replicate]:
    """The resamples with these numbers. Each has a random stream of its own."""
    units = sample.units
    members, starts = units.members()
    order = _order_by_content(sample, columns)
    for number in numbers:
        drawn = order[np.random.default_rng([seed, number]).integers(units.count, size=units.count)]
        sizes = units.sizes[drawn]
        copies = np.repeat(np.arange(units.count), sizes)  # a unit drawn twice counts as two
        offsets = starts[drawn] - (sizes.cumsum() - sizes)
        rows = members[np.arange(len(copies)) + offsets[copies]]
        resample = replace(sample.take(rows), time_name="")  # a resample needs no trend note
        if sample.outer_codes is None:
            resample = replace(resample, cluster_codes=copies)
        else:
            inner = copies * sample.clusters.count + sample.clusters.index[rows]
            resample = replace(resample, cluster_codes=inner, outer_codes=copies)
        results = estimator(*(Variable(column.take(rows), resample) for column in columns))
        yield [item.spread.parts if item.spread else () for item in results]


def with_bootstrap_errors(summaries: list[Summary], draws: Sequence[Replicate]) -> list[Summary]:
    finished = []
    for position, summary in enumerate(summaries):
        if (spread := summary.spread) and spread.dof > 0:
            usable = [draw[position] for draw in draws if draw[position]]
            failed = len(draws) - len(usable)
            note = f"{failed} of {len(draws)} resamples failed" if failed else ""
            if len(usable) >= max(2, len(draws) / 2):
                covariance = np.atleast_2d(np.cov(usable, rowvar=False))
                summary = summary.noting(note).with_covariance(covariance)
            else:
                summary = replace(summary, spread=replace(spread, covariance=None))
                summary = summary.noting(f"no standard error: {note}")
        finished.append(summary)
    return finished


def _order_by_content(sample: Sample, columns: Sequence[Column]) -> IntArray:
    """The units sorted by a fingerprint of their rows' ranks."""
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
        rows = scrambled(rows) + levels.spread(levels.fingerprints(rows))
    units = Groups.of(sample.clusters.pick(sample.units.index))
    keys = (scrambled(rows) + variables[0], rows)
    return np.lexsort([units.fingerprints(sample.clusters.fingerprints(key)) for key in keys])
