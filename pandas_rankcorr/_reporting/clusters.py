"""Each cluster's own correlation, and how much those differ."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from .._core.estimators import heterogeneity as spread
from .._core.estimators import per_cluster as shrinkage
from .._reading.request import Request
from .._running.batches import Item
from .._running.tasks import evaluate
from .._running.workers import Workers
from .multiplicity import adjusted_by_estimator, on_diagonal
from .tidy import assemble, column, frame_of, key_columns, report, take

_INTERVAL = ("estimate", "std_error", "conf_low", "conf_high")


def heterogeneity(request: Request) -> pd.DataFrame:
    source = request.source
    items = source.cross(request.x, request.y, 1)
    estimator = partial(spread.heterogeneity, conf_level=float(request.conf_level))
    answers = evaluate(source, items, estimator, Workers.of(request))

    def gathered(*names: str) -> dict[str, list]:
        return {name: [getattr(answer, name) for answer in answers] for name in names}

    table = _labels(items * len(source.groups)) | gathered("mean", *_INTERVAL, "p_value")
    if request.p_adjust:
        p_values = np.reshape(table["p_value"], (-1, len(items), 1))
        adjusted = adjusted_by_estimator(request, items, [source.adjusted], p_values)
        table["p_adjusted"] = adjusted.ravel().tolist()
    table |= gathered("reliability", "n_obs", "n_clusters", "note")
    # Nobody is surprised that a variable's correlation with itself has no error.
    lacking = (
        answer.note
        for answer, same in zip(
            answers, np.tile(on_diagonal(items), len(source.groups)), strict=True
        )
        if np.isnan(answer.estimate if same else answer.std_error)
    )
    report(source, lacking, (answer.dropped for answer in answers))
    return frame_of(source, table)


def per_cluster(request: Request) -> tuple[pd.DataFrame, list[spread.Heterogeneity]]:
    """The frame, and the heterogeneity of each pair in each group."""
    source = request.source
    items, codes = source.cross(request.x, request.y, 1), source.sample.cluster_codes
    source.check_total_size(len(items) * sum(len(pd.unique(codes[r])) for r in source.groups))
    estimator = partial(shrinkage.per_cluster, conf_level=float(request.conf_level))
    answers = evaluate(source, items, estimator, Workers.of(request))

    def joined(parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(parts) if parts else np.empty(0, dtype=np.intp)

    cells = zip(product(range(len(source.groups)), items), answers, strict=True)
    leaders = joined([source.complete_rows(*cell)[answer.member_rows] for cell, answer in cells])
    pairs = joined([np.full(len(a.n_obs), at % len(items)) for at, a in enumerate(answers)])
    table = {name: take(column(name, labels), pairs) for name, labels in _labels(items).items()}
    for name in ("observed", *_INTERVAL, "n_obs", "note"):
        table[name] = column(name, joined([getattr(answer, name) for answer in answers]))
    lacking = np.isnan(np.where(on_diagonal(items)[pairs], table["estimate"], table["std_error"]))
    reasons = [*table["note"][lacking].unique()]
    reasons += [answer.overall.note for answer in answers if not len(answer.n_obs)]
    table = key_columns(source.cluster, leaders, "cluster", table) | table
    table = key_columns(source.by, leaders, "by", table) | table
    report(source, reasons, (answer.overall.dropped for answer in answers))
    return assemble(table), [answer.overall for answer in answers]


def _labels(items: list[Item]) -> dict[str, list]:
    return {name: [item[side].label for item in items] for side, name in enumerate("xy")}
