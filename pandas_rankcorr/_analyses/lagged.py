"""`lagged`: correlations as functions of the gap in time."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from .._core.arrays import IntArray
from .._core.extensions.serial.decay import lasting_total
from .._core.extensions.serial.lag_correlation import LagPlan
from .._reading.labels import show
from .._reading.options import LaggedWithin, check_choice
from .._reading.request import Request
from .._results import methods_text
from .._results.frames import describe_rows, pair_labels
from .._results.record import Record, Sentence
from .._running.batches import Item
from .._running.jobs import ItemByItem
from .._running.tasks import bootstrap, evaluate, intervals
from .curve_rows import curve_frame, levels_and_rows, scores_needed
from .sparse_items import blame_sparse_items


def long_run(request: Request) -> tuple[float, bool]:
    """The level that the total curve of one pair decays to, and whether it is extrapolated."""
    return evaluate(request, _lagged_pairs(request, 1), ItemByItem(lasting_total)).item()


def lagged(request: Request, lags: Any) -> pd.DataFrame:
    within = within_estimator(request)
    if request.partial and not request.holds_all and request.y is None:
        raise ValueError("partial=True holds the past of y fixed, so it needs a y")
    levels, rows = levels_and_rows(request, "time")
    source, times = request.source, request.source.times
    assert times
    bands = _default_bands(request, rows) if lags is None else times.lags(lags)
    plan = LagPlan(bands, levels, request.errors, within, request.partial)
    items = pairs = _lagged_pairs(request, plan.width)
    if request.holds_all:
        network = _network(pairs)
        numbers = {field: at for at, field in enumerate(network)}
        places = [(numbers[x], numbers[y]) for x, y in pairs]
        plan, items = replace(plan, pairs=places), [network]

    answers = evaluate(request, items, ItemByItem(plan, needs=scores_needed(levels))).ravel()
    job = ItemByItem(plan.in_resamples, plan.width, scores_needed(levels))
    summaries = job.blank(len(answers))
    for at, answer in enumerate(answers):
        summaries[at] = answer.summaries
    summaries = bootstrap(request, items, job, summaries.reshape(-1, len(items), plan.width))
    found = intervals(request, summaries).reshape(-1, len(pairs), len(levels) * len(bands))
    blame_sparse_items(source, found, items * len(pairs) if request.holds_all else pairs, bands)

    names = describe_rows(
        found.shape, pair_labels(pairs), {"level": np.repeat(levels, len(bands)).tolist()}
    )
    means = np.array([answer.gaps * (plan.width // len(bands)) for answer in answers]).ravel()
    ends = np.tile(bands, (found.size // len(bands), 1)).T
    for name, gaps in zip(("lag", "lag_low", "lag_high"), (means, *ends), strict=True):
        names[name] = pd.Series(times.show_gaps(gaps))
    frame = curve_frame(request, names, found.ravel(), "n_pairs")
    sentences: list[str | Sentence] = [
        methods_text.LAGGED[within if level == "within" else level] for level in levels
    ]
    if request.partial:
        held = methods_text.describe_network(field.label for field in items[0])
        sentences.append(held if request.holds_all else methods_text.PARTIAL_LAG)
    if not isinstance(request.weights, str):
        sentences.append(methods_text.PAIR_WEIGHTS)
    record = Record("lagged", within=within if "within" in levels else "")
    inference = methods_text.describe_inference(request)
    return methods_text.with_methods(
        frame, request, record, sentences, inference, modelled="within" in levels
    )


def within_estimator(request: Request) -> str:
    if request.within is None:
        return "cpm" if request.holds_all else "stable"
    return check_choice("within", request.within, get_args(LaggedWithin))


def _default_bands(request: Request, rows: IntArray) -> list[tuple[float, float]]:
    source, times = request.source, request.source.times
    assert times
    if source.by:  # else the rows are in order already
        rows = rows[np.lexsort([times.values[rows], source.sample.cluster_codes[rows]])]
    timeline = source.sample.take(rows).timeline
    bands = [timeline.limits(band) for band in timeline.bands]
    if not bands:
        raise ValueError(f"no cluster has rows at two different values of {show(times.label)}")
    if request.y is None:
        return bands
    same_row = [] if request.partial else [(0.0, 0.0)]
    return [*((-high, -low) for low, high in reversed(bands)), *same_row, *bands]


def _network(pairs: list[Item]) -> Item:
    """Each variable once."""
    fields = tuple(dict.fromkeys(field for pair in pairs for field in pair))
    if len(fields) < 2:
        raise ValueError('partial="all" holds the other variables fixed, so it needs at least two')
    if len({field.label for field in fields}) < len(fields):
        raise ValueError('partial="all" fits each variable once; give link= as a dict by column')
    return fields


def _lagged_pairs(request: Request, rows_each: int) -> list[Item]:
    """Every x with every y; without y, each x with itself."""
    if request.y is None:
        return request.source.each_with_itself(request.x, rows_each)
    return request.source.cross(request.x, request.y, rows_each)
