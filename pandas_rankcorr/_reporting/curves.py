"""Correlations as functions of a lag, or of a moderator."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._core.estimators import conditional as local
from .._core.estimators import lagged as serial
from .._core.estimators.decay import lasting_total
from .._core.estimators.total import TOTAL
from .._core.estimators.within import WITHIN
from .._reading.labels import show
from .._reading.options import check_choices, check_flag
from .._reading.request import Request
from .._running.batches import Item
from .._running.tasks import evaluate, judged, verdicts
from .._running.workers import Workers
from .multiplicity import adjusted_by_family
from .rows import COUNT_COLUMNS, INFERENCE_COLUMNS, describe_rows, pair_labels
from .tidy import frame_of, report

METHODS = {estimator.level: estimator.method for estimator in (TOTAL, WITHIN)}


def lasting(request: Request) -> float:
    """The level that the total curve of one pair decays to."""
    items: list[Item] = request.source.cross(
        request.x, request.x if request.y is None else request.y, 0
    )
    return evaluate(request.source, items, lasting_total, Workers.of(request))[0]


def lagged(request: Request, lags: Any, is_partial: bool = False) -> pd.DataFrame:
    if check_flag("partial", is_partial) and request.y is None:
        raise ValueError("partial=True holds the past of y fixed, so it needs a y")
    levels, rows = _prepare(request, "time")
    source, times = request.source, request.source.times
    assert times
    items: list[Item] = source.cross(request.x, request.x if request.y is None else request.y, 0)
    if request.y is None:
        items = [(x, y) for x, y in items if x.label == y.label]
    if lags is not None:
        bands = times.lags(lags)
    else:
        if source.by:  # else the rows are in order already
            rows = rows[np.lexsort([times.values[rows], source.sample.cluster_codes[rows]])]
        timeline = source.sample.take(rows).timeline
        if not (bands := [timeline.limits(band) for band in timeline.bands]):
            raise ValueError(f"no cluster has rows at two different values of {show(times.label)}")
        if request.y is not None:
            bands = [*((-high, -low) for low, high in reversed(bands)), (0.0, 0.0), *bands]
        if is_partial:
            bands.remove((0.0, 0.0))
    width = len(levels) * len(bands)
    source.check_size(len(items) * width)
    options: dict[str, Any] = {"lags": bands, "levels": levels, "errors": request.errors}
    options["partial"] = is_partial
    answers = evaluate(source, items, partial(serial.lagged, **options), Workers.of(request))
    found = judged(
        request, items, partial(serial.summaries, **options), [a.summaries for a in answers], width
    )
    names = describe_rows(
        found.shape, pair_labels(items), {"level": np.repeat(levels, len(bands)).tolist()}
    )
    means = np.array([answer.gaps * len(levels) for answer in answers]).ravel()
    ends = np.tile(bands, (found.size // len(bands), 1)).T
    for name, gaps in zip(("lag", "lag_low", "lag_high"), (means, *ends), strict=True):
        names[name] = pd.Series(times.show_gaps(gaps))
    return _finish(request, names, found.ravel(), "n_pairs")


def conditional(request: Request, at: Any, bandwidth: Any) -> tuple[pd.DataFrame, Any]:
    """The frame, and the bandwidth in the moderator's units. `request.time` names the moderator."""
    levels, rows = _prepare(request, "on")
    source, times = request.source, request.source.times
    assert times
    values = times.values[rows].astype(float)
    points = local.default_points(values) if at is None else times.points(at)
    if isinstance(times.origin, pd.Period | pd.CategoricalDtype):
        points = pd.unique(points.round())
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
    found = verdicts(
        request, items, partial(local.conditional, **options), len(points) * len(levels)
    )
    found = found.reshape(len(found), len(items), len(points), len(levels)).swapaxes(1, 2)
    kinds = {"level": levels, "method": [METHODS[level] for level in levels]}
    names = describe_rows(
        (len(found) * len(points), len(items), len(levels)), pair_labels(items), kinds
    )
    taken = {*names, *INFERENCE_COLUMNS, "p_adjusted", *COUNT_COLUMNS}
    label = f"on_{times.label}" if times.label in taken else times.label
    where = times.show_points(np.tile(points.repeat(len(items) * len(levels)), len(found)))
    frame = _finish(request, {label: pd.Series(where)} | names, found.ravel(), "n_obs")
    return frame, times.show_gaps(np.array([width]))[0]


def _prepare(request: Request, option: str) -> tuple[list[str], np.ndarray]:
    """The levels asked for, and the rows from which all groups and pairs take their defaults."""
    request.refuse_published("for a curve")
    if request.time is None:
        raise ValueError(f"{option} must name a column")
    levels = check_choices(
        "level", list(METHODS) if request.level is None else request.level, METHODS
    )
    source = request.source
    source.require_rows(())
    return levels, np.concatenate(
        [source.complete_rows(at, ()) for at in range(len(source.groups))]
    )


def _finish(request: Request, names: dict, found: np.ndarray, count: str) -> pd.DataFrame:
    columns = {name: found[name] for name in INFERENCE_COLUMNS}
    if request.p_adjust:
        families = np.array(names["level"])
        columns["p_adjusted"] = adjusted_by_family(request, found["p_value"], families)
    report(request.source, found["note"][np.isnan(found["std_error"])], found["dropped"])
    counts = {count: found["n_obs"], "n_clusters": found["n_clusters"], "note": found["note"]}
    return frame_of(request.source, names | columns | counts)
