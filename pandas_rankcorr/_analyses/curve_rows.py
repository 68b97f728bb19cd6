"""What `lagged` and `conditional` share: a total and a within curve."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.inference.intervals import Results
from .._core.published.total import TOTAL
from .._core.published.within import WITHIN
from .._reading.options import check_choices
from .._reading.request import Request
from .._results.frames import frame_of, result_columns
from .._results.multiplicity import adjusted_by_family
from .._results.notes_text import report_results

METHODS = {estimator.level: estimator.method for estimator in (TOTAL, WITHIN)}


def scores_needed(levels: list[str]) -> tuple[Any, ...]:
    return tuple(item.scores for item in (TOTAL, WITHIN) if item.level in levels)


def levels_and_rows(request: Request, option: str) -> tuple[list[str], np.ndarray]:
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


def curve_frame(request: Request, names: dict, found: Results, count: str) -> pd.DataFrame:
    report_results(request, found, np.isnan(found["std_error"]))
    p_adjusted = adjusted_by_family(request, found["p_value"], np.array(names["level"]))
    return frame_of(request.source, names | result_columns(request, found, p_adjusted, count))
