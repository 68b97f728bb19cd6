"""Apply an estimator to every pair (or variable) in every group, batch by batch."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from .._core.arrays import IntArray
from .._core.data.groups import Groups
from .._core.data.sample import Sample
from .._core.estimators import blocks
from .._core.estimators.plan import Plan
from .._core.inference.bootstrap import replicates, with_bootstrap_errors
from .._core.inference.summary import Summary
from .._core.inference.verdict import VERDICT, IntervalStyle, infer
from .._core.threads import threads
from .._core.variable import Column, Variable
from .._reading.options import generator
from .._reading.request import Request
from .._reading.source import Source
from .batches import Batch, Item, find_batches, load
from .workers import Task, Workers

T = TypeVar("T")

THREADED_ROWS = 5000
"""With fewer, the time goes to Python, which runs one thread at a time."""


def verdicts(
    request: Request, items: list[Item], estimator: Callable[..., list[Summary]], width: int
) -> np.ndarray:
    """(groups, items, width) of `VERDICT`."""
    if isinstance(estimator, Plan) and request.inference != "bootstrap":
        return _in_blocks(request, items, estimator)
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
    batches = find_batches(source, items)
    if workers.count > 1:
        share = -(-len(items) * len(source.groups) // (2 * workers.count))
        batches = [Batch(group, part) for group, whole in batches for part in _chunks(whole, share)]

    def task(batch: Batch) -> Task[T]:
        return partial(_estimate_all, estimator, *load(source, items, batch))

    slots = [group * len(items) + at for group, positions in batches for at in positions]
    unit = "pair" if len(items[0]) == 2 else "column"
    answers = workers.run(map(task, batches), len(batches), len(slots), unit)
    return [answers[at] for at in np.argsort(slots)]


def _in_blocks(request: Request, items: list[Item], plan: Plan) -> np.ndarray:
    """A batch stays whole, so each column is fitted once. A lone batch gets threads instead."""
    source, workers = request.source, Workers.of(request)
    batches = find_batches(source, items)
    found = np.zeros((len(source.groups) * len(items), len(plan.estimators)), VERDICT)
    n_threads = min(workers.count, os.cpu_count() or 1) if len(batches) == 1 else 1

    def task(batch: Batch) -> Task[tuple[IntArray, np.ndarray]]:
        slots = batch.group * len(items) + np.array(batch.positions)
        return partial(
            _estimate_blocks, plan, request.style, n_threads, slots, *load(source, items, batch)
        )

    def store(part: tuple[IntArray, np.ndarray]) -> int:
        found[part[0]] = part[1]
        return len(part[0])

    workers.feed(map(task, batches), len(batches), len(found), "pair", store)
    return found.reshape(-1, len(items), len(plan.estimators))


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


def _estimate_all(
    estimator: Callable[..., T], sample: Sample, columns: list[Column], numbered: IntArray
) -> Iterator[T]:
    variables = {number: Variable(column, sample) for number, column in enumerate(columns)}
    items = numbered.tolist()
    last_use = {number: position for position, item in enumerate(items) for number in item}
    for position, item in enumerate(items):
        yield estimator(*(variables[number] for number in item))
        for number in set(item):
            if last_use[number] == position:
                del variables[number]


def _estimate_blocks(
    plan: Plan,
    style: IntervalStyle,
    n_threads: int,
    slots: IntArray,
    sample: Sample,
    columns: list[Column],
    pairs: IntArray,
) -> Iterator[tuple[IntArray, np.ndarray]]:
    """Block by block. A column's fit is kept until its last block."""
    variables = {number: Variable(column, sample) for number, column in enumerate(columns)}
    parts = [np.arange(len(pairs))]
    if len(columns) > 2:
        corners = pairs // blocks.block_size(sample.n_rows, sample.units.count)
        order, starts = Groups.of(corners[:, 0] * len(columns) + corners[:, 1]).members()
        parts = np.split(order, starts[1:])
    last_use = {
        number: at for at, part in enumerate(parts) for number in np.unique(pairs[part]).tolist()
    }
    n_threads = n_threads if sample.n_rows >= THREADED_ROWS else 1
    for at, part in enumerate(parts):
        (xs, i), (ys, j) = (np.unique(side, return_inverse=True) for side in pairs[part].T)
        with threads(n_threads):
            if n_threads > 1:
                blocks.prepare(
                    plan, [variables[n] for n in np.union1d(xs, ys) if not variables[n].memo]
                )
            sides = [variables[n] for n in xs], [variables[n] for n in ys]
            for done, found in blocks.block(plan, style, *sides, i, j):
                yield slots[part[done]], found
        variables = {number: item for number, item in variables.items() if last_use[number] > at}


def _chunks(sequence: Sequence[T], size: int) -> list[Sequence[T]]:
    return [sequence[start : start + size] for start in range(0, len(sequence), size)]
