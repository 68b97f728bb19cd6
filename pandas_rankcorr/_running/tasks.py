"""Apply an estimator to every pair (or variable) in every group.

Pairs with the same complete rows share a task, in which each column is fitted once.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from .._core.data.sample import Sample
from .._core.estimators.plan import Plan
from .._core.inference.bootstrap import replicates, with_bootstrap_errors
from .._core.inference.summary import Summary
from .._core.inference.verdict import VERDICT, infer
from .._core.variable import Column, Variable
from .._reading.options import generator
from .._reading.request import Request
from .._reading.source import Field, Source
from .workers import Task, Workers

T = TypeVar("T")
Item = tuple[Field, ...]


class Batch(NamedTuple):
    group: int
    positions: Sequence[int]
    """Of items that share their complete rows."""


def verdicts(
    request: Request, items: list[Item], estimator: Callable[..., list[Summary]], width: int
) -> np.ndarray:
    """(groups, items, width) of `VERDICT`."""
    answers = evaluate(request.source, items, estimator, Workers.of(request))
    return judged(request, items, estimator, answers, width)


def judged(
    request: Request,
    items: list[Item],
    estimator: Callable[..., list[Summary]],
    answers: list[list[Summary]],
    width: int,
) -> np.ndarray:
    """`verdicts`, for a caller who has the estimator's answers already."""
    style, answers = request.style, bootstrap(request, items, estimator, answers)
    found = (infer(summary, style) for answer in answers for summary in answer)
    return np.fromiter(found, VERDICT).reshape(-1, len(items), width)


def evaluate(
    source: Source, items: list[Item], estimator: Callable[..., T], workers: Workers
) -> list[T]:
    """The estimator's answer for each item in the first group, then in the second, and so on."""
    if len(items) == 1:
        source.require_rows(items[0])
    batches = [
        Batch(group, positions)
        for group in range(len(source.groups))
        for positions in _by_complete_rows(source, group, items)
    ]
    if workers.count > 1:
        share = -(-len(items) * len(source.groups) // (2 * workers.count))
        batches = [Batch(group, part) for group, whole in batches for part in _chunks(whole, share)]

    def task(batch: Batch) -> Task[T]:
        chosen = [items[position] for position in batch.positions]
        fields = list(dict.fromkeys(field for item in chosen for field in item))
        numbers = {field: number for number, field in enumerate(fields)}
        sample, columns = source.subset(source.complete_rows(batch.group, chosen[0]), fields)
        numbered = [tuple(numbers[field] for field in item) for item in chosen]
        return partial(_estimate_all, estimator, sample, columns, numbered)

    slots = [group * len(items) + at for group, positions in batches for at in positions]
    unit = "pair" if len(items[0]) == 2 else "column"
    answers = workers.run(map(task, batches), len(batches), len(slots), unit)
    return [answers[at] for at in np.argsort(slots)]


def bootstrap(
    request: Request,
    items: list[Item],
    estimator: Callable[..., list[Summary]],
    answers: list[list[Summary]],
) -> list[list[Summary]]:
    """`answers` with resampled errors, if asked for. With one seed, none depends on the others."""
    if request.inference != "bootstrap":
        return answers
    source, workers, n_resamples = request.source, Workers.of(request), int(request.n_resamples)
    seed = int(generator(request.rng).integers(2**63))
    if isinstance(estimator, Plan):
        estimator = replace(estimator, errors=None, checkers=(), keep_influence=False)
    wanted = [at for at, results in enumerate(answers) if any(r.spread for r in results)]
    spans = _chunks(range(n_resamples), n_resamples if workers.count == 1 else 25)

    def tasks() -> Iterator[Task]:
        for at in wanted:
            item = items[at % len(items)]
            sample, columns = source.subset(source.complete_rows(at // len(items), item), [*item])
            for span in spans:
                yield partial(replicates, estimator, sample, columns, seed, span)

    draws = workers.run(tasks(), len(wanted) * len(spans), len(wanted) * n_resamples, "resample")
    finished = list(answers)
    for at, own in zip(wanted, _chunks(draws, n_resamples), strict=True):
        finished[at] = with_bootstrap_errors(answers[at], own)
    return finished


def _by_complete_rows(source: Source, group: int, items: list[Item]) -> list[list[int]]:
    if len(items) == 1:
        return [[0]]
    rows = source.complete_rows(group, ())
    fields = dict.fromkeys(field for item in items for field in item)
    gaps = {field: np.packbits(field.missing[rows]) for field in fields}
    gaps = {field: bits for field, bits in gaps.items() if bits.any()}
    shared: dict[bytes, list[int]] = {}
    for position, item in enumerate(items):
        patterns = [gaps[field] for field in item if field in gaps]
        key = hashlib.sha256((patterns[0] | patterns[-1]).data).digest() if patterns else b""
        shared.setdefault(key, []).append(position)
    return list(shared.values())


def _estimate_all(
    estimator: Callable[..., T], sample: Sample, columns: list[Column], items: list[tuple[int, ...]]
) -> Iterator[T]:
    variables = {number: Variable(column, sample) for number, column in enumerate(columns)}
    last_use = {number: position for position, item in enumerate(items) for number in item}
    for position, item in enumerate(items):
        yield estimator(*(variables[number] for number in item))
        for number in set(item):
            if last_use[number] == position:
                del variables[number]


def _chunks(sequence: Sequence[T], size: int) -> list[Sequence[T]]:
    return [sequence[start : start + size] for start in range(0, len(sequence), size)]
