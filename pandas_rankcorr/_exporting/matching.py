"""Find the rows and columns of a `table`, as it is now, among those that it recorded."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .._results.record import TableRecord
from .._results.table_cells import axis_names
from .._results.view import FramePart, View


class Match(NamedTuple):
    """Where the rows and columns of a `table`, as the user has left it, stood when it was made."""

    variable: int | None
    """The position of the part that names each row's variable."""
    rows: list[int]
    """The recorded position of each row, or nothing if any is not found."""
    columns: dict[int, int]
    """The recorded position of each column that was found, by its position in the view."""
    intact: bool
    """Whether every row was found, and every cell that seems to be a recorded one."""


def match(view: View, table: TableRecord) -> Match:
    """Find each row and column of an edited `table` in the original, by label or else by cells."""
    parts, recorded = view.parts, np.array(table.cells, dtype=object)
    variable = _variable_part(parts, table)
    if not table.cells:
        return Match(variable, [], {}, False)
    texts = {at: part.values.astype(str).to_numpy(object) for at, part in enumerate(parts)}
    groups = {
        table.groups.index(str(part.label)): texts.pop(at)
        for at, part in enumerate(parts)
        if str(part.label) in table.groups
        and at != variable
        and (part.in_index or at < (variable or 0))
    }
    if variable is not None:
        groups[len(table.groups)] = texts.pop(variable)
    named = {
        at: table.columns.index(str(parts[at].label))
        for at in texts
        if table.columns.count(str(parts[at].label)) == 1
    }
    rows = _rows(table, groups, {named[at]: texts[at] for at in named}, view.n_rows)
    if len(rows) < view.n_rows:
        return Match(variable, [], {}, False)

    cells = recorded[rows]
    columns = {at: column for at, column in named.items() if (texts[at] == cells[:, column]).all()}
    others = [at for at in texts if at not in named and not parts[at].in_index]
    free = [column for column in range(len(table.columns)) if column not in named.values()]
    for place, at in enumerate(others):
        alike = [column for column in free if (texts[at] == cells[:, column]).all()]
        if len(alike) > 1 and len(others) == len(free) and free[place] in alike:
            alike = [free[place]]
        if len(alike) == 1:
            columns[at] = alike[0]
    first = len(table.columns) - len(table.variables)
    estimates = set(recorded[:, first:].ravel())
    # An edited count misleads nobody about what the correlations are.
    suspects = [at for at in named if named[at] >= first]
    if not set(range(first, len(table.columns))) <= set(columns.values()):
        suspects += [at for at in others if not estimates.isdisjoint(texts[at])]
    return Match(variable, rows, columns, all(at in columns for at in suspects))


def _variable_part(parts: list[FramePart], table: TableRecord) -> int | None:
    names = axis_names(table.above, table.below)
    by_name = [at for at, part in enumerate(parts) if part.label in names]
    in_index = [
        at
        for at, part in enumerate(parts)
        if part.in_index and str(part.label) not in (*table.groups, *table.columns)
    ]
    return next(iter(by_name + in_index[::-1]), None)


def _rows(
    table: TableRecord, keys: dict[int, np.ndarray], cells: dict[int, np.ndarray], count: int
) -> list[int]:
    """The position in the original `table` of each of `count` rows, up to the first not found.

    `keys` has the rows' labels and `cells` their texts, each by its column's original position.
    """
    holders: dict[tuple[int, str], set[int]] = defaultdict(set)
    for row, key in enumerate(table.rows):
        for at, label in enumerate(key):
            holders[at, label].add(row)
    recorded, found = np.array(table.cells, dtype=object)[:, list(cells)], []
    present = np.array(list(cells.values()), dtype=object).reshape(len(cells), count).T
    for row in range(count):
        known = [holders[at, labels[row]] for at, labels in keys.items()]
        candidates = sorted(set(range(len(table.rows))).intersection(*filter(None, known)))
        agreement = (recorded[candidates] == present[row]).sum(axis=1)
        best = [candidates[at] for at in np.flatnonzero(agreement == agreement.max(initial=0))]
        if len(best) > 1 and count == len(table.rows) and row in best:
            best = [row]
        if len(best) != 1:
            break
        found += best
    return found
