"""`conditional`: correlations as functions of a moderator."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._core.extensions import local_correlation
from .._core.inference.intervals import INFERENCE_COLUMNS
from .._core.published.total import TOTAL
from .._core.published.within import WITHIN
from .._reading.labels import show
from .._reading.request import Request
from .._results import methods_text
from .._results.frames import describe_rows, pair_labels
from .._results.record import Record
from .._running.batches import Item
from .._running.jobs import ItemByItem
from .._running.tasks import results
from .curve_rows import METHODS, curve_frame, levels_and_rows, scores_needed


def conditional(request: Request, at: Any, bandwidth: Any) -> tuple[pd.DataFrame, Any]:
    """The frame, and the bandwidth in the moderator's units. `request.time` names the moderator."""
    levels, rows = levels_and_rows(request, "on")
    source, times = request.source, request.source.times
    assert times
    values = times.values[rows].astype(float)
    points = times.attainable(
        local_correlation.default_points(values) if at is None else times.points(at)
    )
    width = (
        local_correlation.default_bandwidth(values)
        if bandwidth is None
        else times.gap(bandwidth, "bandwidth")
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
        partial(local_correlation.conditional, **options),
        len(points) * len(levels),
        scores_needed(levels),
        in_resamples=partial(local_correlation.conditional, **options, runs_checks=False),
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
    frame = curve_frame(request, {label: pd.Series(where)} | names, found.ravel(), "n_obs")
    shown = times.show_gaps(np.array([width]))[0]
    estimators = [item for item in (TOTAL, WITHIN) if item.level in levels]
    kernel = methods_text.describe_kernel(times.label, None if bandwidth is None else shown)
    record = Record("conditional")
    return methods_text.with_estimators(frame, request, record, estimators, kernel), shown
