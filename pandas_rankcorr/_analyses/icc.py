"""`icc`: a row for each variable, and for each key that groups its rows."""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .. import _notes as notes
from .._core.extensions.icc_summaries import iccs
from .._core.inference.intervals import INFERENCE_COLUMNS, Results
from .._core.inference.sandwich import Errors, add_notes
from .._reading.options import check_count
from .._reading.request import Request
from .._results import methods_text
from .._results.frames import describe_rows, frame_of, result_columns
from .._results.multiplicity import adjusted_by_estimator
from .._results.notes_text import report_results
from .._results.record import Record
from .._running.batches import Item
from .._running.jobs import ItemByItem
from .._running.tasks import results


def icc_subjects(request: Request) -> tuple[list[Item], list[Hashable]]:
    """The variables, and the keys that each has an ICC for."""
    source = request.read_for_icc()
    items: list[Item] = [(field,) for field in source.fields(request.x, "x")]
    return items, [key.label for key in (source.cluster, source.outer) if key]


def icc_job(request: Request, errors: Errors, *, keep_influence: bool = False) -> ItemByItem:
    return ItemByItem(
        functools.partial(iccs, errors=errors, keep_influence=keep_influence),
        width=2 if request.source.outer else 1,
        in_resamples=functools.partial(iccs, errors=None, runs_checks=False),
    )


def icc(request: Request, mean_of: Any = None) -> pd.DataFrame:
    sizes = [1] if mean_of is None else _sizes(mean_of)
    items, keys = icc_subjects(request)
    request.source.check_size(len(items) * len(keys) * len(sizes))
    found = results(request, items, icc_job(request, request.errors))
    # The means of one ICC share its test.
    p_adjusted = adjusted_by_estimator(request, items, [False] * len(keys), found["p_value"])
    found = np.stack([_of_mean(found, size) for size in sizes], -1).reshape(
        *found.shape[:2], len(keys) * len(sizes)
    )
    if p_adjusted is not None:
        p_adjusted = np.where(np.isnan(found["p_value"]), np.nan, p_adjusted.repeat(len(sizes), -1))
    of_rows: dict[str, Any] = {"cluster": [key for key in keys for _ in sizes]}
    sentences = [methods_text.describe_icc(request)]
    if mean_of is not None:
        of_rows["mean_of"] = sizes * len(keys)
        sentences.append(methods_text.MEAN_OF)
    names = describe_rows(found.shape, {"variable": [field.label for (field,) in items]}, of_rows)
    report_results(request, found, np.isnan(found["std_error"]))
    frame = frame_of(request.source, names | result_columns(request, found, p_adjusted))
    inference = methods_text.describe_inference(request, has_icc=True)
    return methods_text.with_methods(
        frame, request, Record("icc"), sentences, inference, modelled=False
    )


def _sizes(mean_of: Any) -> list[int]:
    sizes = list(mean_of) if pd.api.types.is_list_like(mean_of) else [mean_of]
    return list(dict.fromkeys(check_count("mean_of", size, 1) for size in sizes or [mean_of]))


@np.errstate(divide="ignore", invalid="ignore")
def _of_mean(single: Results, k: int) -> Results:
    """The reliability of a mean of k rows, k r / (1 + (k - 1) r), from the ICC r of `single` rows.

    This is Spearman and Brown's formula. It rises with r, and falls without bound as r nears
    -1 / (k - 1). So it converts the limits too, and the error is multiplied by its slope.
    """
    if k == 1:
        return single
    mean = single.copy()
    for name in ("estimate", "conf_low", "conf_high"):
        inflation = 1 + (k - 1) * single[name]
        mean[name] = np.where(inflation <= 0, -np.inf, k * single[name] / inflation)
    mean["std_error"] *= k / (1 + (k - 1) * single["estimate"]) ** 2
    for at in zip(*np.nonzero(mean["notes"]), strict=True):  # a quoted figure is of one row
        mean["notes"][at] = tuple(note.without_figure() for note in mean["notes"][at])
    is_undefined = np.isinf(mean["estimate"])
    for name in INFERENCE_COLUMNS:
        mean[name][is_undefined] = np.nan
    add_notes(mean, is_undefined, notes.NO_SUCH_MEAN())
    add_notes(mean, np.isinf(mean["conf_low"]), notes.UNBOUNDED_MEAN())
    return mean
