"""Each cluster's own correlation, and how much those differ."""

from collections.abc import Callable
from functools import partial
from itertools import compress, product
from typing import Any

import numpy as np
import pandas as pd

from .._core.engine.variable import Variable
from .._core.extensions.heterogeneity import shrinkage, spread
from .._reading.request import Request
from .._results import methods_text
from .._results.frames import assemble, column, frame_of, key_columns, pair_labels, take
from .._results.multiplicity import adjusted_by_estimator, on_diagonal
from .._results.notes_text import lacks_number, report, text, texts
from .._results.record import Record
from .._running.batches import Item
from .._running.jobs import ItemByItem
from .._running.tasks import evaluate

_INTERVAL = ("estimate", "std_error", "conf_low", "conf_high")


def heterogeneity(request: Request) -> pd.DataFrame:
    source = request.source
    items = source.cross(request.x, request.y, 1)
    estimator = partial(spread.heterogeneity, conf_level=float(request.conf_level))
    answers = _of_each_pair(request, items, estimator)

    def gathered(*names: str) -> dict[str, list]:
        return {name: [getattr(answer, name) for answer in answers] for name in names}

    table = pair_labels(items * len(source.groups)) | gathered("mean", *_INTERVAL, "p_value")
    p_values = np.reshape([answer.p_value for answer in answers], (-1, len(items), 1))
    adjusted = adjusted_by_estimator(request, items, [source.adjusted], p_values)
    if adjusted is not None:
        table["p_adjusted"] = adjusted.ravel().tolist()
    table |= gathered("reliability", "n_obs", "n_clusters")
    table["note"] = [text(request, answer.notes) for answer in answers]
    of_itself = np.tile(on_diagonal(items), len(source.groups))
    notes = [answer.notes for answer in answers]
    lacking = lacks_number(of_itself, table["estimate"], table["std_error"])
    report(request, compress(notes, lacking), notes)
    return _with_methods(frame_of(source, table), request, shrunk=False)


def per_cluster(request: Request) -> tuple[pd.DataFrame, list[spread.Heterogeneity]]:
    """The frame, and the heterogeneity of each pair in each group."""
    source = request.source
    items = source.cross(request.x, request.y, 1)
    codes = source.sample.cluster_codes
    source.check_total_size(len(items) * sum(len(pd.unique(codes[r])) for r in source.groups))
    estimator = partial(shrinkage.per_cluster, conf_level=float(request.conf_level))
    answers = _of_each_pair(request, items, estimator)

    def joined(parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(parts) if parts else np.empty(0, dtype=np.intp)

    cells = zip(product(range(len(source.groups)), items), answers, strict=True)
    leaders = joined([source.complete_rows(*cell)[answer.member_rows] for cell, answer in cells])
    pairs = joined([np.full(len(a.n_obs), at % len(items)) for at, a in enumerate(answers)])
    table = {name: take(column(name, labels), pairs) for name, labels in pair_labels(items).items()}
    for name in ("observed", *_INTERVAL, "n_obs"):
        table[name] = column(name, joined([getattr(answer, name) for answer in answers]))
    notes = joined([answer.notes for answer in answers])
    table["note"] = column("note", texts(request, notes))
    lacking = lacks_number(on_diagonal(items)[pairs], table["estimate"], table["std_error"])
    reasons = notes[lacking].tolist()
    reasons += [answer.overall.notes for answer in answers if not len(answer.n_obs)]
    table = key_columns(source.cluster, leaders, "cluster", table) | table
    table = key_columns(source.by, leaders, "by", table) | table
    report(request, reasons, (answer.overall.notes for answer in answers))
    overall = [answer.overall for answer in answers]
    return _with_methods(assemble(table), request, shrunk=True), overall


def _of_each_pair(request: Request, items: list[Item], estimator: Callable) -> list[Any]:
    """The estimator's answer for every pair of variables, one `by` group after another."""
    needs = Variable.cluster_residuals if request.source.adjusted else Variable.ranks
    return evaluate(request, items, ItemByItem(estimator, needs=(needs,))).ravel().tolist()


def _with_methods(frame: pd.DataFrame, request: Request, *, shrunk: bool) -> pd.DataFrame:
    estimator, inference = methods_text.describe_spread(request, shrunk=shrunk)
    record = Record("per_cluster" if shrunk else "heterogeneity")
    return methods_text.with_methods(
        frame, request, record, estimator, inference, modelled=False, weighted=False
    )
