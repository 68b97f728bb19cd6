"""Rows that do not fit the call's occasions or times: several at one, or all with one value."""

import re
from collections.abc import Hashable, Iterable, Iterator

import numpy as np
import pandas as pd

from ..._core.arrays import IntArray, NumberArray
from ..._core.data.groups import Groups
from ..._core.extensions.patterns import CHANCE
from ..keys import Key
from ..labels import show
from .columns import FEW_LEVELS

REPEATED_SHARE = 0.25
"""The share of the rows that must repeat a cluster's occasion. Slips of entry repeat fewer."""
SLIPS = 0.02
"""The share of those repeats that may remain in a column which tells the rows apart."""

_MEMBER = re.compile(r"pupil|student|child|member|replica|^rep$", re.IGNORECASE)


def in_repeats(
    when: str, cells: Groups, clusters: Groups, columns: Iterable[tuple[Hashable, pd.Series]]
) -> Iterator[str]:
    """A notice if clusters have several rows at an occasion, which another column tells apart.

    `cells` groups the rows by cluster and occasion, and `when` names the occasion. The column must
    have at most half as many values again as the fullest cell has rows, as a site or a lab test
    does and a pupil's own ID does not. It must not just number the members of each cluster.
    """
    repeats = len(cells.index) - cells.count
    if repeats < max(REPEATED_SHARE * len(cells.index), 1):
        return
    for label, series in columns:
        try:
            codes, values = pd.factorize(series, sort=True)
        except (TypeError, NotImplementedError):  # lists, or labels that do not compare
            continue
        if codes.min() < 0 or len(values) > 1.5 * cells.sizes.max():
            continue
        left = len(codes) - Groups.of(cells.index * len(values) + codes).count
        if left <= SLIPS * repeats and not _numbers_members(label, codes, values, clusters):
            yield (
                f"a cluster has several rows at each {when}, and column {show(label)} tells them "
                "apart. If cluster labels start again in each of its values, add it to cluster=; "
                "if it names different measurements, pivot them into columns or pass it as by=; "
                "if it is a rater, side or day, add it to occasion="
            )
            return


def _numbers_members(label: Hashable, codes: IntArray, values: pd.Index, clusters: Groups) -> bool:
    """Whether a column counts each cluster's members, as the number of a pupil in a class does.

    Its name says so, or it has over `FEW_LEVELS` numbers, which in most clusters skip none.
    """
    if _MEMBER.search(str(label)):
        return True
    if len(values) <= FEW_LEVELS or not all(re.search(r"\d", str(value)) for value in values):
        return False
    present = np.zeros((clusters.count, len(values)), dtype=bool)
    present[clusters.index, codes] = True
    return bool(np.mean((present[:, 1:] <= present[:, :-1]).all(axis=1)) > 0.5)


def in_constant_occasion(
    name: str, values: NumberArray, rows: IntArray, occasion: Key
) -> Iterator[str]:
    """A notice if these `rows` have one value at some occasion, as a change from baseline has.

    That value must be too rare on the other rows for chance to explain it. An indicator, and a
    variable that every occasion determines, are let through.
    """
    values, occasions = values[rows], Groups.of(occasion.codes[rows])
    typical = occasions.pick(values)
    is_constant = occasions.sum(values != occasions.broadcast(typical)) == 0
    for at in np.flatnonzero(is_constant & (occasions.sizes > FEW_LEVELS)):
        others = values[occasions.index != at]
        if is_constant.all() or len(pd.unique(others)) <= 2:
            return
        if np.mean(others == typical[at]) ** occasions.sizes[at] < CHANCE / occasions.count:
            row, columns = occasions.pick(rows)[at], occasion.columns.items()
            where = ", ".join(f"{show(label)} is {show(own.iloc[row])}" for label, own in columns)
            yield (
                f"{name} has the same value in all {occasions.sizes[at]:,} rows where {where}; if "
                "it is a change from baseline, leave those rows out, since they bias every level"
            )
            return
