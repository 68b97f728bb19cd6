"""`decompose`: the total as a between part plus a within part."""

import numpy as np
import pandas as pd

from .._core.published.decomposition import Component, decomposition
from .._reading.request import Request
from .._results import methods_text
from .._results.frames import describe_rows, frame_of, pair_labels
from .._results.notes_text import report, text
from .._results.record import Record
from .._running.jobs import ItemByItem
from .._running.tasks import evaluate


def decompose(request: Request) -> pd.DataFrame:
    source = request.source
    items = source.cross(request.x, request.y, 2)
    answers = evaluate(request, items, ItemByItem(decomposition))
    parts = [part for answer in answers.flat for part in answer]
    report(request, (part.notes for part in parts if np.isnan(part.correlation)))
    names = describe_rows((*answers.shape, 2), pair_labels(items), {})
    columns = {name: [getattr(part, name) for part in parts] for name in Component._fields}
    columns["note"] = [text(request, notes) for notes in columns.pop("notes")]
    frame = frame_of(source, names | columns)
    return methods_text.with_methods(
        frame, request, Record("decompose"), [methods_text.DECOMPOSITION], modelled=False
    )
