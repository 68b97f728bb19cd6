"""Rows that do not fit the call's occasions or times: several at one, or all with one value."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from ..._core.arrays import IntArray, NumberArray, pair_numbers
from ..._core.checks.patterns import CHANCE
from ..._core.data.groups import Groups
from ..keys import Key, combine
from ..labels import show
from ..values import plain
from .columns import FEW_LEVELS

REPEATED_SHARE = 0.25
"""The share of the rows that must repeat a cluster's occasion. Slips of entry repeat fewer."""
SLIPS = 0.02
"""The share of those repeats that may remain in a column which tells the rows apart."""
FIRST_ROWS = 1000
"""These show that most measurements have too many values, which saves sorting the whole column."""

_MEMBER = re.compile(r"pupil|student|child|member|replica|^rep$", re.IGNORECASE)


def in_repeats(
    keys: Sequence[Key],
    clusters: IntArray,
    rows: IntArray,
    columns: Iterable[tuple[Hashable, pd.Series]],
    nest_in: Key | None,
) -> Iterator[str]:
    """A notice if clusters have several rows at an occasion, which another column tells apart.

    `keys` are the occasion, the time or both, and a cell is the `rows` of one cluster at one of
    their values. The column must have at most half as many values again as the fullest cell has
    rows, as a site or a lab test does and a pupil's own ID does not. It must not just number the
    members of each cluster. `nest_in` is the cluster's key, if the call could take another level.
    """
    moments = reduce(combine, (key.codes[rows] for key in keys))
    pairs = pair_numbers(clusters[rows], moments)
    repeats = _count_repeats(pairs)
    if repeats < max(REPEATED_SHARE * len(rows), 1):
        return
    cells = Groups.of(pairs)
    most_values = 1.5 * cells.sizes.max()
    for label, column in columns:
        try:
            series = plain(column)
            if series.iloc[rows[:FIRST_ROWS]].nunique() > most_values:
                continue
            codes, values = pd.factorize(series.iloc[rows], sort=True)
        except (TypeError, ValueError, NotImplementedError):  # lists, or labels with no order
            continue
        if codes.min() < 0 or len(values) > most_values:
            continue
        if _count_repeats(pair_numbers(cells.index, codes)) > SLIPS * repeats:
            continue
        if not _numbers_members(label, codes, values, Groups.of(clusters[rows])):
            when = " and ".join(show(key.label) for key in keys)
            yield (
                f"a cluster has several rows at each {when}, and column {show(label)} tells them "
                f"apart. {_remedies(label, nest_in)}"
            )
            return


def _count_repeats(numbers: IntArray) -> int:
    """How many of the numbers repeat an earlier one."""
    ascending = np.sort(numbers)
    return int(np.count_nonzero(ascending[1:] == ascending[:-1]))


def _remedies(label: Hashable, nest_in: Key | None) -> str:
    """The call to make, for each thing that the column which tells the rows apart could be.

    Eyes and replicates are not occasions. In `occasion`, their own lasting effects or shared noise
    would count as variation within the cluster.
    """
    for_parts = f"pass by={show(label)}"
    if nest_in:
        labels = list(nest_in.columns)
        outer = show(labels[0] if len(labels) == 1 else labels)
        for_parts = (
            f"pass cluster={show(label)}, nested_in={outer} and keep the other arguments, or in a "
            f"method without nested_in, by={show(label)}"
        )
    return (
        "If it is a site in which the cluster labels start again, add it to cluster=. "
        f"If it is a part of the cluster, such as an eye, {for_parts}. "
        "If it numbers replicates or readers of one sample, average them into one row. "
        "If it names different measurements, pivot them into columns or pass it as by=. "
        "Only if it is part of the time, as the day is with a beep, add it to occasion="
    )


def _numbers_members(label: Hashable, codes: IntArray, values: pd.Index, clusters: Groups) -> bool:
    """Whether a column counts each cluster's members, as the number of a pupil in a class does.

    Its name says so, or it has over `FEW_LEVELS` numbers, which in most clusters skip none.
    """
    if _MEMBER.search(str(label)):
        return True
    if len(values) <= FEW_LEVELS or not all(re.search(r"\d", str(value)) for value in values):
        return False
    cells = Groups.of(pair_numbers(clusters.index, codes))
    owners = cells.pick(clusters.index)
    highest = np.zeros(clusters.count, dtype=np.intp)
    np.maximum.at(highest, owners, cells.pick(codes))
    return bool(np.mean(np.bincount(owners) == highest + 1) > 0.5)


def in_constant_occasion(
    name: str, values: NumberArray, rows: IntArray, occasion: Key
) -> Iterator[str]:
    """A notice if these `rows` have one value at some occasion, as a change from baseline has.

    That value must be too rare on the other rows for chance to explain it. An indicator, and a
    variable that every occasion determines, are let through.
    """
    values = values[rows]
    occasions = Groups.of(occasion.codes[rows])
    is_constant = ~occasions.varies(values)
    constant = np.flatnonzero(is_constant & (occasions.sizes > FEW_LEVELS))
    if not len(constant) or is_constant.all():
        return
    codes, distinct = pd.factorize(values)
    sizes = occasions.sizes[constant]
    elsewhere = np.bincount(codes)[occasions.pick(codes)[constant]] - sizes
    values_elsewhere = len(distinct) - (elsewhere == 0)
    chance = (elsewhere / (len(rows) - sizes)) ** sizes
    suspects = constant[(values_elsewhere > 2) & (chance < CHANCE / occasions.count)]
    if len(suspects):
        row = occasions.pick(rows)[suspects[0]]
        where = ", ".join(
            f"{show(label)} is {show(series.iloc[row])}"
            for label, series in occasion.columns.items()
        )
        yield (
            f"{name} has the same value in all {occasions.sizes[suspects[0]]:,} rows where "
            f"{where}; if it is a change from baseline, leave those rows out, since they bias "
            "every level"
        )
