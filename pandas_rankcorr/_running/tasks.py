"""The one scheduler: it applies a job to every item in every `by` group, and to their resamples.

An item is a tuple of variables, usually a pair. A batch is the items with the same complete rows,
and a bundle is the batches that one worker gets together.
"""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, starmap
from typing import Any

import numpy as np

from .. import _notes as notes
from .._core.arrays import IntArray
from .._core.data.groups import Groups
from .._core.engine.together import JOINT_ROWS, fit_together
from .._core.inference.bootstrap import RunningCovariance, set_bootstrap_errors
from .._core.inference.intervals import RESULT, Results, infer
from .._core.inference.sandwich import Summaries
from .._core.threads import each, threads
from .._reading.request import Request
from .batches import Batch, Item, Items, Loaded, bundled, find_batches, load
from .jobs import Answers, Job
from .memory import require_room
from .workers import Workers

Compute = Callable[[list[Loaded], int], Iterator[Answers]]
"""A task's work: given some loaded batches and a number of threads, it yields their answers."""

THREADED_ROWS = 5000
"""The fewest rows for which threads help. With fewer, the time goes to Python, which runs one
thread at a time."""
ITEMS_AT_ONCE = 256
"""The number of single items' summaries that are collected before they get their intervals, which
are quicker on arrays. Summaries are three times the size of results, so not all are collected."""
COST_OF_GAPS = 4
"""About how many times more memory a pair takes in a block whose variables have their own rows."""
RESAMPLES_A_TASK = 25
"""The bootstrap resamples in one worker's task: enough to outweigh sending it the data, and few
enough to keep all the workers busy."""


def results(request: Request, items: Sequence[Item], job: Job) -> Results:
    """(groups, items, estimates) run the job, and give every estimate its interval and p-value."""
    if request.seed is not None:
        return intervals(request, bootstrap(request, items, job, evaluate(request, items, job)))
    shape = len(request.source.groups), len(items), job.blank(0).shape[1]
    found, waiting = np.zeros((shape[0] * shape[1], shape[2]), RESULT), list[Answers]()

    def finish() -> None:
        places, summaries = map(np.concatenate, zip(*waiting, strict=True))
        found[places] = intervals(request, summaries)
        waiting.clear()

    def take(places: IntArray, summaries: Summaries) -> None:
        if len(places) > 1:
            found[places] = intervals(request, summaries)
            return
        waiting.append((places, summaries))
        if len(waiting) == ITEMS_AT_ONCE:
            finish()

    _run(request, items, job, take)
    if waiting:
        finish()
    return found.reshape(shape)


def evaluate(request: Request, items: Sequence[Item], job: Job) -> np.ndarray:
    """(groups, items, ...) run the job on every item in every `by` group, with no intervals."""
    n_groups = len(request.source.groups)
    found = job.blank(n_groups * len(items))
    _run(request, items, job, found.__setitem__)
    return found.reshape(n_groups, len(items), *found.shape[1:])


def bootstrap(request: Request, items: Sequence[Item], job: Job, summaries: Summaries) -> Summaries:
    """Give the (groups, items, estimates) `summaries` bootstrap errors, if the call asks for them.

    Items (usually pairs of variables) with the same rows share their resamples. If the caller gave
    a seed, each is resampled alone, so its result depends on no label, row order or other column.
    """
    if request.seed is None:
        return summaries
    n_resamples, wanted = int(request.n_resamples), np.count_nonzero(summaries["dof"] > 0, axis=-1)
    batches, items = [], Items.of(items)
    for group, positions in find_batches(request.source, items):
        kept = [at for at in positions if wanted[group, at]]
        together = [kept] if request.rng is None else [[at] for at in kept]
        batches += [Batch(group, part) for part in together if part]
    step = n_resamples if Workers.of(request).count == 1 else RESAMPLES_A_TASK
    spans = [range(n_resamples)[start : start + step] for start in range(0, n_resamples, step)]
    resampled = partial(_in_resamples, job.for_resamples(), request.seed)
    work = [([batch], partial(resampled, span)) for batch in batches for span in spans]
    flat = summaries.reshape(-1, summaries.shape[-1])
    draws = RunningCovariance(flat.shape)
    _schedule(
        request, items, work, int(np.count_nonzero(wanted)) * n_resamples, "resample", draws.add
    )
    set_bootstrap_errors(flat, draws, n_resamples)
    return flat.reshape(summaries.shape)


def intervals(request: Request, summaries: Summaries) -> Results:
    nested = "nested_in" in request.given
    if_dominated = notes.DOMINANT_OUTER_UNIT if nested else notes.DOMINANT_CLUSTER
    return infer(summaries, request.style, if_dominated())


def _run(
    request: Request, items: Sequence[Item], job: Job, take: Callable[[IntArray, Any], None]
) -> None:
    source, items = request.source, Items.of(items)
    batches = find_batches(source, items)
    require_room(source, items.fields, job.fits_clusters)
    bundles = bundled(source, items, batches) if job.fits_clusters else [[b] for b in batches]
    work = [(bundle, partial(_in_bundle, job)) for bundle in bundles]
    unit = "pair" if len(items[0]) == 2 else "column"
    # With more batches than columns, a column is fitted many times over.
    is_slowed = source.missing and len(batches) > len(source.groups) * len(items.fields)
    hint = 'missing="columnwise" is quicker' if is_slowed else ""
    _schedule(request, items, work, len(source.groups) * len(items), unit, take, hint)


def _schedule(
    request: Request,
    items: Items,
    work: Sequence[tuple[list[Batch], Compute]],
    total: int,
    unit: str,
    take: Callable[[IntArray, Any], None],
    hint: str = "",
) -> None:
    """Run the tasks in `work`, and pass each answer with its positions to `take`, in order.

    A task is some batches of `items` and the function to run on them, and goes whole to one worker.
    A lone task uses threads instead. The progress bar counts to `total`, in the `unit` named,
    and shows the `hint`.
    """
    workers = Workers(request.n_jobs, request.progress, hint)
    n_threads = min(workers.count, os.cpu_count() or 1) if len(work) == 1 else 1

    def task(bundle: list[Batch], compute: Compute) -> Callable[[], Iterator[Answers]]:
        return partial(compute, [load(request.source, items, batch) for batch in bundle], n_threads)

    def count(part: Answers) -> int:
        take(*part)
        return len(part[0])

    workers.feed((task(*item) for item in work), len(work), total, unit, count)


def _in_resamples(
    job: Job, seed: int, numbers: range, bundle: list[Loaded], n_threads: int
) -> Iterator[Answers]:
    """Run the job on the bootstrap resamples with these serial `numbers`; yield their estimates.

    `bundle` holds the one data set to resample. Which resamples share a joint fit depends on their
    numbers alone, so that the results are identical for any number of workers.
    """
    (batch,) = bundle
    sample, columns = batch.sample, batch.columns
    drawn = batch.resamples(seed, numbers)
    most = max(JOINT_ROWS // (sample.n_rows * len(columns)), 1) if job.fits_clusters else 1
    for _ in numbers[::RESAMPLES_A_TASK]:
        span = islice(drawn, RESAMPLES_A_TASK)
        while together := list(islice(span, most)):
            for at, summaries in _in_bundle(job, together, n_threads):
                yield at, summaries["parts"].copy()


def _in_bundle(job: Job, bundle: list[Loaded], n_threads: int) -> Iterator[Answers]:
    variables = [batch.variables() for batch in bundle]
    if len(bundle) > 1:
        fit_together(chain.from_iterable(variables))
    for batch, own in zip(bundle, variables, strict=True):
        yield from _placed(batch.places, _in_blocks(job, batch, own, n_threads))


def _in_blocks(job: Job, batch: Loaded, variables: list[Any], n_threads: int) -> Iterator[Answers]:
    """Run the job on the items a block at a time, which bounds the memory of a wide matrix.

    A variable, with its fits, is dropped from the list after its last block.
    """
    n_threads = n_threads if batch.sample.n_rows >= THREADED_ROWS else 1
    items, blocks = batch.items, _blocks(batch, n_threads)
    members = [np.bincount(items[block].ravel()).nonzero()[0].tolist() for block in blocks]
    last_use = {number: at for at, numbers in enumerate(members) for number in numbers}
    for at, (block, numbers) in enumerate(zip(blocks, members, strict=True)):
        own = [variables[number] for number in numbers]
        if job.fits_clusters:
            fit_together(own)
        with threads(n_threads):
            if n_threads > 1:
                each(job.prepare, own)
            yield from _placed(block, job.run(own, np.array(numbers).searchsorted(items[block])))
        for number in numbers:
            if last_use[number] == at:
                variables[number] = None


def _placed(places: IntArray, parts: Iterator[Answers]) -> Iterator[Answers]:
    """Turn each (positions, answers) in `parts` into (places[positions], answers), lazily.

    Unlike a loop, this does not keep one part's answers in memory while the next is computed.
    """
    return starmap(lambda positions, answers: (places[positions], answers), parts)


def _blocks(batch: Loaded, n_threads: int) -> list[IntArray]:
    """Divide the items' positions into blocks, which for pairs are square tiles of their matrix.

    Items of one variable come `n_threads` to a block.
    """
    items, sample, cost = batch.items, batch.sample, COST_OF_GAPS if batch.gaps else 1
    if len(items) == 1:
        return [np.zeros(1, dtype=np.intp)]
    side = block_size(cost * sample.n_rows, cost * sample.units.count)
    side = n_threads if items.shape[1] == 1 else side
    corners = items // side
    order, starts = Groups.of(corners[:, 0] * (corners.max() + 1) + corners[:, -1]).members()
    return np.split(order, starts[1:])


def block_size(n_rows: int, n_units: int) -> int:
    """The side, in variables, of the square piece of a correlation matrix to compute at once.

    It allows about 32 MB for a side's ridits or residuals, and 2 MB for the influence values.
    """
    return max(2, min(2**22 // max(n_rows, 1), math.isqrt(2**18 // max(n_units, 1))))
