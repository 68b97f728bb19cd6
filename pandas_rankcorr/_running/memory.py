"""Refuse covariates whose columns cannot fit in memory, before they are made."""

import math
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from .._core.data.design import widest_category
from .._reading.source import Field, Source

BYTES_A_CELL, BYTES_A_CELL_WITH_CLUSTERS = 40, 150
"""A little under the peak bytes that a call takes for each row of each column of covariates, if it
fits no model with cluster effects, and if it does."""


def require_room(source: Source, fields: Sequence[Field], fits_clusters: bool) -> None:
    """Raise if the largest `by` group's covariates need more memory than the process can have."""
    if not source.adjusted or not source.groups:
        return
    rows = max((source.complete_rows(group, ()) for group in range(len(source.groups))), key=len)
    if not len(rows):
        return
    covariates = [item.take(rows) for item in source.sample.covariates]
    strata = widest_category(covariates)
    widths = {item.name: item.width() for item in covariates if item is not strata}
    n_rows = len(rows) - min(int(field.missing[rows].sum()) for field in fields)
    n_columns = sum(widths.values())
    needed = n_rows * n_columns * (BYTES_A_CELL_WITH_CLUSTERS if fits_clusters else BYTES_A_CELL)
    if needed > (limit := memory_limit()):
        widest = max(widths, key=widths.__getitem__)
        raise ValueError(
            f"{n_columns:,} columns of covariates on {n_rows:,} rows need about "
            f"{needed / 1e9:.1f} GB, and this process can have {limit / 1e9:.1f} GB; {widest} "
            f"gives {widths[widest]:,} of them. Use fewer covariates, merge their categories, or "
            "split the rows with by="
        )


def memory_limit() -> float:
    """The least of the machine's, the container's and the process's limits that can be read."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    with suppress(OSError, ValueError):  # no container, or one without a limit
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")))
    return min((limit for limit in limits if limit > 0), default=math.inf)
