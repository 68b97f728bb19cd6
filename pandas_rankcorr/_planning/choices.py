"""The arguments that both kinds of forecast share. A list of values asks for each in turn."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._reading.options import check_count

FEWEST, MOST = 4, 10**9
"""The numbers of clusters that are searched. Three leave `pairs` one degree of freedom."""


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range | pd.Series | pd.Index) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def choices(name: str, value: Any) -> list[Any]:
    is_range_of_sizes = name == "cluster_size" and isinstance(value, tuple)
    found = list(value) if is_list(value) and not is_range_of_sizes else [value]
    if not found:
        raise ValueError(f"{name} is empty; give at least one value")
    return found


def read_counts(n_clusters: Any, target: Any, conf_level: Any) -> Sequence[int | None]:
    """The numbers of clusters asked for, or `[None]` for the fewest that reach `target`."""
    for name, share in (("target", target), ("conf_level", conf_level)):
        if not isinstance(share, Real) or not 0 < float(share) < 1:
            raise ValueError(f"{name} must lie between 0 and 1, not {share!r}")
    if n_clusters is not None:
        return [check_count("n_clusters", n, FEWEST) for n in choices("n_clusters", n_clusters)]
    if target <= 1 - conf_level + 1e-12:
        raise ValueError(f"target must be above the size of the test, {1 - conf_level:g}")
    return [None]
