"""`residuals`: what the cluster model says about single rows."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._core.engine import predictions
from .._reading.request import Request
from .._reading.source import Field
from .._results.frames import label_index
from .._results.methods_text import RESIDUALS, with_methods
from .._results.notes_text import report_without_notes
from .._results.record import Record
from .._running.jobs import ItemByItem
from .._running.tasks import evaluate


def residuals(request: Request) -> pd.DataFrame:
    source = request.source
    fields = source.fields(request.columns, "columns")
    answers = of_each_variable(request, fields, predictions.residuals)
    values = np.full((len(fields), len(source.frame)), np.nan)
    cells = product(range(len(source.groups)), enumerate(fields))
    for (group, (at, field)), answer in zip(cells, answers, strict=True):
        values[at, source.complete_rows(group, (field,))] = answer.values
    notes = np.fromiter((answer.notes for answer in answers), object, len(answers))
    undefined = np.array([not answer.defined for answer in answers], dtype=bool)
    report_without_notes(request, notes, undefined)
    labels = label_index(source.frame, [field.label for field in fields])
    frame = pd.DataFrame(values.T, index=source.frame.index.copy(), columns=labels)
    return with_methods(frame, request, Record("residuals"), [RESIDUALS])


def of_each_variable(request: Request, fields: list[Field], predict: Callable) -> list[Any]:
    """Group by group, then variable by variable."""
    return evaluate(request, [(field,) for field in fields], ItemByItem(predict)).ravel().tolist()
