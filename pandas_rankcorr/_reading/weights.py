"""The caller's own row weights."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray
from .labels import in_native_order, native_copy, show
from .suspicions.columns import in_values
from .text import TEMPORAL
from .values import try_ordered

OwnWeights = pd.Series | Callable[[pd.DataFrame], Any]


def read_weights(frame: pd.DataFrame, weights: Any, notices: list[str]) -> FloatArray:
    """A weight for each row of the frame; NaN where it is missing."""
    if callable(weights):
        weights = weights(native_copy(frame))  # it may change what it is given
    if not isinstance(weights, pd.Series):
        if np.ndim(weights) != 1 or len(weights) != len(frame):
            raise ValueError(
                "weights must be a scheme's name, a Series on the frame's index, or a function "
                "of the frame that returns one"
            )
        weights = pd.Series(np.asarray(weights), index=frame.index)
    name = "weights" if weights.name is None else f"weights {show(weights.name)}"
    weights = _aligned(in_native_order(weights), frame, name, notices)

    found = try_ordered(weights)
    temporal = any(isinstance(value, TEMPORAL) for value in weights.dropna().head(1))
    if found is None or found.numbers is None or temporal:
        raise TypeError(f"{name} must be numbers, not {weights.dtype}; use pd.to_numeric")
    values = np.where(found.missing, np.nan, found.numbers.astype(float))
    invalid = (values < 0) | np.isinf(values)
    if invalid.any():
        raise ValueError(
            f"{name} must be finite and not negative, but row "
            f"{show(frame.index[int(invalid.argmax())])} has {values[invalid][0]}; correct it, or "
            "make it missing to leave the row out"
        )
    notices.extend(in_values(name, weights, found))
    return values


def _aligned(weights: pd.Series, frame: pd.DataFrame, name: str, notices: list[str]) -> pd.Series:
    """The weights in the order of the frame's rows, matched on the index.

    Index levels are paired by name where the names allow it, and otherwise by position.
    """
    index = frame.index
    own = list(weights.index.names)
    shared = [level for level in own if level is not None and index.names.count(level) == 1]
    if len(set(shared)) == len(own) and index.nlevels > 1:
        levels = [index.get_level_values(index.names.index(level)) for level in own]
        index = pd.MultiIndex.from_arrays(levels) if len(own) > 1 else levels[0]
    crossed = any(own.index(level) != index.names.index(level) for level in shared)
    if weights.index.equals(index) and not crossed:
        return weights
    if crossed or not weights.index.is_unique or len(own) != index.nlevels:
        raise ValueError(
            f"{name} cannot be matched to the rows, since its index differs from the frame's; "
            'pass a function such as weights=lambda rows: rows["w"]'
        )
    if len(own) == 1 and not shared and own[0] is not None and own[0] in frame.columns:
        notices.append(
            f"{name} is matched to the frame's index, not to its column {show(own[0])}; for "
            f"that, pass df[{show(own[0])}].map(weights)"
        )
    if not index.isin(weights.index).all():
        notices.append(f"{name} lacks some labels of the frame's index; those rows are left out")
    return weights.reindex(index)
