"""`icc`: a row for each variable, and for each key that groups its rows."""

import functools
from collections.abc import Hashable

import pandas as pd

from .._core.extensions.icc_summaries import iccs
from .._core.inference.sandwich import Errors
from .._reading.request import Request
from .._results import methods_text
from .._results.frames import describe_rows
from .._results.record import Record
from .._running.batches import Item
from .._running.jobs import ItemByItem
from .._running.tasks import results
from .correlations import frame_with_inference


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


def icc(request: Request) -> pd.DataFrame:
    items, keys = icc_subjects(request)
    request.source.check_size(len(items) * len(keys))
    found = results(request, items, icc_job(request, request.errors))
    names = describe_rows(
        found.shape, {"variable": [field.label for (field,) in items]}, {"cluster": keys}
    )
    frame = frame_with_inference(request, items, [False] * len(keys), names, found)
    sentences = [methods_text.describe_icc(request)]
    inference = methods_text.describe_inference(request, has_icc=True)
    return methods_text.with_methods(
        frame, request, Record("icc"), sentences, inference, modelled=False
    )
