"""Rows that are not laid out as the call assumes."""

import re
from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from ..._core.arrays import BoolArray, FloatArray, IntArray, run_codes
from ..._core.data.groups import Groups
from ..labels import MELT, show
from .group_labels import UNITS

TOLERATED_GAPS = dict.fromkeys(UNITS, 0.05)
"""By role, the share of rows with a missing label from which there is a warning.

For other roles it is a half. Covariates are often missing, but a spreadsheet's merged cells leave
at least half of the rows empty."""

RESTARTED_SHARE = 0.25
"""The share of the rows that must repeat a time in their cluster. A count that restarts repeats
most of its values; slips of entry repeat few."""

_WITHIN_A_DAY = re.compile(r"beep|prompt|signal|trial", re.IGNORECASE)
_SITE = re.compile(
    r"(?<![a-z])(site|cent(er|re)|clinic|hospital|school|study|cohort|country)(\W|_)?(id)?$",
    re.IGNORECASE,
)


def in_gaps(name: str, role: str, gaps: BoolArray, has_data: BoolArray) -> Iterator[str]:
    """A notice if many rows with data are left out for a missing label, covariate or weight."""
    lost, rows = np.count_nonzero(gaps & has_data), np.count_nonzero(has_data)
    if lost and lost >= TOLERATED_GAPS.get(role, 0.5) * rows:
        yield (
            f"{name} is missing in {lost:,} of {rows:,} rows with data, which are left out; if "
            "these were merged cells, fill them with .ffill()"
        )


def in_clusters(name: str, codes: IntArray) -> Iterator[str]:
    """A notice if every cluster has one row, as in wide data. `codes` must skip no number."""
    if 1 < codes.max(initial=0) + 1 == np.count_nonzero(codes >= 0):
        yield f"{name} has a different label in every row; {MELT}"


def in_nesting(
    cluster: Hashable, outer: Hashable, labels: IntArray, units: IntArray, clusters: IntArray
) -> Iterator[str]:
    """A notice if `cluster` and `nested_in` are swapped, the same, or crossed and not nested.

    `labels` and `units` are the codes of those two columns, and `clusters` those of their pairs.
    """
    rows = clusters >= 0
    n_labels, n_units, n_clusters = (
        np.count_nonzero(np.bincount(codes[rows])) for codes in (labels, units, clusters)
    )
    inner, around = show(cluster), show(outer)
    if 1 < n_units == n_clusters:
        remedy = "the two name the same groups, so drop nested_in="
        if n_labels < n_clusters:
            remedy = f"if they are swapped, pass cluster={around}, nested_in={inner}"
        yield f"each unit of nested_in {around} holds only one cluster {inner}; {remedy}"
    elif n_labels < n_clusters == np.count_nonzero(rows):
        yield (
            f"cluster {inner} has one row in each unit of nested_in {around}, so the two are "
            "crossed, not nested; drop nested_in=, and pass the one that counts visits as occasion="
        )
    else:
        yield from in_clusters(f"cluster {inner}", clusters)


def in_shared_labels(
    label: Hashable, values: np.ndarray, clusters: IntArray, usable: BoolArray
) -> Iterator[str]:
    """A notice if cluster labels seem to start again in each value of a covariate, such as a site.

    The data alone cannot tell that from a covariate which changes within clusters. So it must be
    named like a site, the rows of each value must lie together, as when the sites' files are
    stacked, and most clusters must have rows at several values.
    """
    if not _SITE.search(str(label)) or not usable.any():
        return
    sites = pd.factorize(values[usable])[0]
    if (np.diff(sites) < 0).any():
        return
    groups = Groups.of(clusters[usable])
    shared = np.count_nonzero(groups.varies(sites))
    if 2 * shared > groups.count:
        yield (
            f"{shared:,} of {groups.count:,} clusters have rows in several values of covariate "
            f"{show(label)}; if the cluster labels start again in each, add it to cluster="
        )


def in_repeated_times(
    label: Hashable, times: FloatArray, clusters: IntArray, groups: list[IntArray]
) -> Iterator[str]:
    """A count that starts again, as a beep number does each day.

    Each of `groups` lists rows by cluster, then by time, then in the frame's order. Replicates
    share a time too, but they lie together, whereas a count comes back to it after other values.
    Any shared time counts if its name suggests a beep. `RESTARTED_SHARE` of the rows must have one.
    """
    restarted = 0
    for rows in groups:
        same_cluster = np.diff(clusters[rows]) == 0
        tied = same_cluster & (np.diff(times[rows]) == 0)
        if not tied.any() or (tied == same_cluster).all():
            continue
        if _WITHIN_A_DAY.search(str(label)):  # such a name is a sign however the rows are sorted
            returns = tied
        else:
            places = np.lexsort([rows, clusters[rows]]).argsort()
            returns = tied & (np.diff(places) > 1)
        moments = run_codes(~tied)
        restarted += int(np.isin(moments, moments[1:][returns]).sum())
    total = sum(map(len, groups))
    if restarted and restarted >= RESTARTED_SHARE * total:
        yield (
            f"time {show(label)} repeats within a cluster in {restarted:,} of {total:,} rows, "
            "which count as simultaneous. If it restarts each day, pass a time that runs on, "
            "such as 100 * day + beep, with which lags=[1] stops at night. If it restarts in each "
            "period or series, add that column to cluster= or by="
        )


def on_separate_rows(first: str, second: str, *, has_option: bool) -> str:
    option = '. Otherwise missing="columnwise" correlates the clusters that have both'
    return (
        f"{first} and {second} are never on the same row; if they belong to one occasion, put "
        "them on one row with df.groupby([cluster, occasion], as_index=False).first()"
    ) + (option if has_option else "")
