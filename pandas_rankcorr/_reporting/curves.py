"""Correlations as functions of a lag, or of a moderator."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._core.extensions import local_correlation as local
from .._core.extensions.serial import lag_correlation as serial
from .._core.extensions.serial.decay import lasting_total
from .._core.inference.intervals import INFERENCE_COLUMNS, Results
from .._core.published.total import TOTAL
from .._core.published.within import WITHIN
from .._reading.labels import show
from .._reading.options import check_choices
from .._reading.request import Request
from .._running.batches import Item
from .._running.jobs import ItemByItem
from .._running.tasks import bootstrap, evaluate, intervals, results
from . import methods
from .multiplicity import adjusted_by_family
from .tidy import describe_rows, frame_of, pair_labels, result_columns
from .wording import report_results

METHODS = {estimator.level: estimator.method for estimator in (TOTAL, WITHIN)}


def long_run(request: Request) -> float:
    """The level that the total curve of one pair decays to."""
    return evaluate(request, _lagged_pairs(request), ItemByItem(lasting_total)).item()


def lagged(request: Request, lags: Any) -> pd.DataFrame:
    if request.partial and request.y is None:
        raise ValueError("partial=True holds the past of y fixed, so it needs a y")
    levels, rows = _prepare(request, "time")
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
    compute = partial(serial.lagged, **options, errors=request.errors)
    answers = evaluate(request, items, ItemByItem(compute, needs=_needs(levels))).ravel()
    job = ItemByItem(partial(serial.summaries, **options, errors=None), width, _needs(levels))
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
    frame = _finish(request, names, found.ravel(), "n_pairs")
    sentences = [methods.LAGGED[level] for level in levels]
    if request.partial:
        sentences.append(methods.PARTIAL_LAG)
    return methods.with_methods(frame, request, sentences, found, modelled="within" in levels)


def _lagged_pairs(request: Request) -> list[Item]:
    """Every x with every y; without y, each x with itself."""
    pairs = request.source.cross(request.x, request.x if request.y is None else request.y, 0)
    return [(x, y) for x, y in pairs if request.y is not None or x.label == y.label]


def _needs(levels: list[str]) -> tuple[Any, ...]:
    return tuple(item.scores for item in (TOTAL, WITHIN) if item.level in levels)


def conditional(request: Request, at: Any, bandwidth: Any) -> tuple[pd.DataFrame, Any]:
    """The frame, and the bandwidth in the moderator's units. `request.time` names the moderator."""
    levels, rows = _prepare(request, "on")
    source, times = request.source, request.source.times
    assert times
    values = times.values[rows].astype(float)
    points = times.attainable(local.default_points(values) if at is None else times.points(at))
    width = (
        local.default_bandwidth(values) if bandwidth is None else times.gap(bandwidth, "bandwidth")
    )
    if not width > 0:
        raise ValueError(f"bandwidth must be positive, not {show(bandwidth)}")
    items: list[Item] = source.cross(request.x, request.y, len(points) * len(levels))
    options: dict[str, Any] = {
        "points": points,
        "bandwidth": width,
        "levels": levels,
        "errors": request.errors,
    }
    job = ItemByItem(
        partial(local.conditional, **options), len(points) * len(levels), _needs(levels)
    )
    found = results(request, items, job)
    found = found.reshape(len(found), len(items), len(points), len(levels)).swapaxes(1, 2)
    kinds = {"level": levels, "method": [METHODS[level] for level in levels]}
    names = describe_rows(
        (len(found) * len(points), len(items), len(levels)), pair_labels(items), kinds
    )
    taken = {*names, *INFERENCE_COLUMNS, "p_adjusted", "n_obs", "n_clusters", "note"}
    label = f"on_{times.label}" if times.label in taken else times.label
    where = times.show_points(np.tile(points.repeat(len(items) * len(levels)), len(found)))
    frame = _finish(request, {label: pd.Series(where)} | names, found.ravel(), "n_obs")
    shown = times.show_gaps(np.array([width]))[0]
    estimators = [item for item in (TOTAL, WITHIN) if item.level in levels]
    kernel = methods.describe_kernel(times.label, shown)
    return methods.with_estimators(frame, request, estimators, found, kernel), shown


def _prepare(request: Request, option: str) -> tuple[list[str], np.ndarray]:
    """The levels asked for, and the rows from which all groups and pairs take their defaults."""
    request.refuse_published("for a curve")
    if request.time is None:
        raise ValueError(f"{option} must name a column")
    levels = check_choices(
        "level", list(METHODS) if request.level is None else request.level, METHODS
    )
    source = request.read(time_role=option)
    source.require_rows(())
    return levels, np.concatenate(
        [source.complete_rows(at, ()) for at in range(len(source.groups))]
    )


def _finish(request: Request, names: dict, found: Results, count: str) -> pd.DataFrame:
    report_results(request.source, found, np.isnan(found["std_error"]))
    p_adjusted = adjusted_by_family(request, found["p_value"], np.array(names["level"]))
    return frame_of(request.source, names | result_columns(found, p_adjusted, count))
