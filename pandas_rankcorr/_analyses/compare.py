"""`compare`: our estimates beside simpler ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.engine.plan import Plan
from .._core.published.comparators import COMPARATORS
from .._core.registry import LEVELS
from .._reading.request import Request
from .._results import methods_text
from .._results.frames import frame_of, result_columns
from .._results.notes_text import report
from .._results.record import Record
from .._running.tasks import results
from .correlations import pair_names


def compare(request: Request) -> pd.DataFrame:
    ours = replace(request, between="all").plan().estimators
    ordered = sorted((*ours, *COMPARATORS), key=lambda item: LEVELS.index(item.level))
    plan = Plan(tuple(ordered), finite_clusters=request.finite_clusters)
    items = request.source.cross(request.x, request.y, len(ordered))
    found = results(request, items, plan)
    report(request, found["notes"][np.isnan(found["estimate"])])
    columns = result_columns(request, found)
    shown = {name: columns[name] for name in ("estimate", "n_obs", "n_clusters", "note")}
    frame = frame_of(request.source, pair_names(found.shape, items, plan) | shown)
    sentences = [*methods_text.describe(request, ours), methods_text.COMPARATORS]
    return methods_text.with_methods(frame, request, Record("compare"), sentences)
