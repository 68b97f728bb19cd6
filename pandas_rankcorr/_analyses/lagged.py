"""`lagged`: correlations as functions of the gap in time."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._core.extensions.serial import lag_correlation
from .._core.extensions.serial.decay import lasting_total
from .._reading.labels import show
from .._reading.request import Request
from .._results import methods_text
from .._results.frames import describe_rows, pair_labels
from .._results.record import Record
from .._running.batches import Item
from .._running.jobs import ItemByItem
from .._running.tasks import bootstrap, evaluate, intervals
from .curve_rows import curve_frame, levels_and_rows, scores_needed


def long_run(request: Request) -> float:
    """The level that the total curve of one pair decays to."""
    return evaluate(request, _lagged_pairs(request), ItemByItem(lasting_total)).item()


def lagged(request: Request, lags: Any) -> pd.DataFrame:
    if request.partial and request.y is None:
        raise ValueError("partial=True holds the past of y fixed, so it needs a y")
    levels, rows = levels_and_rows(request, "time")
    source, times, items = request.source, request.source.times, _lagged_pairs(request)
    assert times
    if lags is not None:
        bands = times.lags(lags)
    else:
        if source.by:  # else the rows are in order already
            rows = rows[np.lexsort([times.values[rows], source.sample.cluster_codes[rows]])]
        timeline = source.sample.take(rows).timeline
        bands = [timeline.limits(band) for band in timeline.bands]
        if not bands:
            raise ValueError(f"no cluster has rows at two different values of {show(times.label)}")
        if request.y is not None:
            same_row = [] if request.partial else [(0.0, 0.0)]
            bands = [*((-high, -low) for low, high in reversed(bands)), *same_row, *bands]
    width = len(levels) * len(bands)
    source.check_size(len(items) * width)
    options: dict[str, Any] = {"lags": bands, "levels": levels, "partial": request.partial}
    compute = partial(lag_correlation.lagged, **options, errors=request.errors)
    answers = evaluate(request, items, ItemByItem(compute, needs=scores_needed(levels))).ravel()
    job = ItemByItem(
        partial(lag_correlation.summaries, **options, errors=None), width, scores_needed(levels)
    )
    summaries = job.blank(len(answers))
    for at, answer in enumerate(answers):
        summaries[at] = answer.summaries
    found = intervals(
        request, bootstrap(request, items, job, summaries.reshape(-1, len(items), width))
    )
    names = describe_rows(
        found.shape, pair_labels(items), {"level": np.repeat(levels, len(bands)).tolist()}
    )
    means = np.array([answer.gaps * len(levels) for answer in answers]).ravel()
    ends = np.tile(bands, (found.size // len(bands), 1)).T
    for name, gaps in zip(("lag", "lag_low", "lag_high"), (means, *ends), strict=True):
        names[name] = pd.Series(times.show_gaps(gaps))
    frame = curve_frame(request, names, found.ravel(), "n_pairs")
    sentences = [methods_text.LAGGED[level] for level in levels]
    if request.partial:
        sentences.append(methods_text.PARTIAL_LAG)
    return methods_text.with_methods(
        frame, request, sentences, found, record=Record("lagged"), modelled="within" in levels
    )


def _lagged_pairs(request: Request) -> list[Item]:
    """Every x with every y; without y, each x with itself."""
    pairs = request.source.cross(request.x, request.x if request.y is None else request.y, 0)
    return [(x, y) for x, y in pairs if request.y is not None or x.label == y.label]
