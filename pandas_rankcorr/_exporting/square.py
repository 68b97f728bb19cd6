"""Describe the results that have a row and a column for each variable: `table` and `corr`."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from .._core.arrays import IntArray
from .._results import decimals
from .._results.figures import DIGITS, UNDEFINED, printable
from .._results.glossary import LEVELS
from .._results.methods_text import LEVEL_NAMES
from .._results.record import TableRecord
from .._results.table_cells import QUARTILES, RELIABILITY, Legend, axis_names
from .._results.view import FramePart, View
from . import cells
from .document import MINUS, Cell, Draft, PrintedColumn
from .heading import title_of
from .look import Look
from .matching import Match, match
from .tidy import describe_tidy

_NUMBER = r"-?\d+(?:\.\d+)?"
ESTIMATE = re.compile(rf"{_NUMBER}(?:\**| \[{_NUMBER}, {_NUMBER}\])")

CHANGED = (
    "the table's cells are no longer where table() put them, as after a transpose or an edit, so "
    "its legend is left out, and so are the notes of the columns that changed; use it as it was "
    "returned, or a selection from it, and rename with labels="
)
UNPLACED = "The table was stored with these notes, whose cells may not be shown here: {}."
REORDERED = (
    "the table's variables were reordered, so its two levels no longer lie above and below the "
    "diagonal; give table() the columns in the order that you want"
)


def describe_corr(view: View, look: Look, rows: IntArray) -> Draft:
    """A `corr` matrix as text columns and a legend; no legend if it is no longer correlations."""
    record, parts = view.record, view.parts
    labels = (at for at, part in enumerate(parts) if part.in_index or part.values.dtype.kind != "f")
    n_stubs = max(labels, default=-1) + 1
    stubs, body = parts[:n_stubs], parts[n_stubs:]
    if not (stubs and body and _is_matrix(view, stubs[-1], body)):
        plain = describe_tidy(view, look, rows[:, None])
        notice = (
            "the frame's labels or numbers are no longer those of corr(), so no legend "
            "says what its cells are; export it as it was returned, or a selection from it"
        )
        return replace(plain, legend=[], title="", notices=[notice])

    values = [part.values for part in body]
    digits = decimals.of_statistic(values, DIGITS, look.digits, None)
    columns = [_stub(view, part, rows, is_variable=part is stubs[-1]) for part in stubs]
    for part in body:
        texts = cells.numbers(part.values.iloc[rows], digits)
        columns.append(cells.numeric_column(cells.header_of(view, part), map(look.bounded, texts)))
    draft = Draft(columns, n_stubs, range(1, n_stubs), [])
    if look.for_analyst:
        constants = [f"Level: {view.level_name(record.level)}"] if record.level else []
        return replace(draft, title=title_of(view), constants=constants)
    # The record does not list the variables, so this must hold beside a user's own column.
    quantity = f"{'partial ' if record.partial else ''}Spearman correlation"
    legend = [f"Where one variable's row meets another's column, the cell is their {quantity}."]
    levels = set(view.own["level"].iloc[rows]) if "level" in view.own else {record.level}
    legend += [f"{view.level_name(n)}: {text}." for n, text in LEVELS.items() if n in levels]
    return replace(draft, legend=legend)


def _is_matrix(view: View, rows: FramePart, body: list[FramePart]) -> bool:
    """Whether the columns `body` can be correlations with the variables that `rows` names."""
    names = rows.values.astype(str)
    for column in body:
        values = decimals.floats(column.values)
        with_itself = values[(names == str(column.label)).to_numpy(bool)]
        if (np.abs(values) > 1).any() or (with_itself <= 0).any():  # as in a difference of two
            return False
    if "variable" in view.column_names and isinstance(body[0].label, tuple):  # it was transposed
        return False
    return rows.label in (None, "variable") or bool({str(own.label) for own in body} & set(names))


def _stub(view: View, part: FramePart, rows: IntArray, *, is_variable: bool) -> PrintedColumn:
    """A leading column, which names the rows' groups, levels or variables."""
    if part.role == "level":
        levels = map(view.level_name, part.values.iloc[rows])
        return PrintedColumn(view.words.name("Level"), list(map(Cell, levels)))
    if is_variable:
        return cells.label_column(view.words.name("Variable"), view, part, rows)
    return cells.key_column(cells.header_of(view, part), view, part, rows)


def describe_table(view: View, look: Look, rows: IntArray, legend: str | None) -> Draft:
    """A `table` as text columns, legend and notes. `legend`, from its attrs, may be edited."""
    table = view.record.table
    assert table
    if look.digits not in (None, table.digits):
        raise ValueError(f"a table's cells are text already; pass digits={look.digits} to table()")
    found = match(view, table)
    n_stubs = min(found.columns, default=0) or (found.variable or 0) + 1
    columns = [_table_column(view, found, at, look, rows) for at in range(len(view.parts))]
    for at in list(_variables_by_part(table, found))[:1]:
        columns[at] = replace(columns[at], opens_panel=True)
    places = defaultdict(list)
    for place, row in enumerate(rows if found.rows else ()):
        places[found.rows[row]].append(place)
    notes = [
        (place, at, view.names.note(text))
        for at, texts in _notes_by_part(table, found).items()
        for row, text in texts
        for place in places[row]
    ]
    unplaced = [UNPLACED.format(printable("; ".join(table.unplaced)))] if table.unplaced else []
    draft = Draft(columns, min(n_stubs, len(columns) - 1), range(1, n_stubs), unplaced, notes)
    if not found.intact:
        return replace(draft, notices=[CHANGED])

    sentences, notices = _table_legend(view, found, look)
    if legend is not None and legend != Legend.of(view.record).text():
        sentences[0] = printable(legend)
    shown = table.inference() if _variables_by_part(table, found) else ()
    title = title_of(view) if look.for_analyst and _variables_by_part(table, found) else ""
    return replace(draft, legend=sentences + unplaced, shown=shown, notices=notices, title=title)


def _notes_by_part(table: TableRecord, found: Match) -> dict[int, list[tuple[int, str]]]:
    """Each column's notes as (row in the original table, text), by its current position."""
    by_column = defaultdict(list)
    for row, column, text in table.notes:
        by_column[column].append((row, text))
    return {at: by_column[column] for at, column in found.columns.items()}


def _variables_by_part(table: TableRecord, found: Match) -> dict[int, int]:
    """For each correlation column's current position, its variable's place in the original."""
    first = len(table.columns) - len(table.variables)
    return {at: column - first for at, column in sorted(found.columns.items()) if column >= first}


def _table_column(view: View, found: Match, at: int, look: Look, rows: IntArray) -> PrintedColumn:
    part, table = view.parts[at], view.record.table
    assert table
    if at not in found.columns:
        if at == found.variable and found.intact:
            return _stub(view, part, rows, is_variable=True)
        # The names of the axes say where the levels lie, and so may have become false.
        is_axis = part.label in axis_names(table.above, table.below)
        header = "" if is_axis else cells.header_of(view, part)
        if part.in_index or at <= (found.variable or 0):
            return cells.key_column(header, view, part, rows)
        return cells.plain_column(header, part.values.iloc[rows])
    name = table.columns[found.columns[at]]
    in_matrix = found.columns[at] >= len(table.columns) - len(table.variables)
    column = []
    for row, text in zip(rows, part.values.iloc[rows].astype(str), strict=True):
        if not ESTIMATE.fullmatch(text):  # the quartiles of dates or categories are the user's text
            column.append(Cell(printable(text)))
            continue
        if in_matrix or name == RELIABILITY:
            text = look.bounded(text)
        is_icc = found.intact and in_matrix and table.rows[found.rows[row]][-1] == name
        text = f"({text})" if is_icc and look.for_analyst else text
        column.append(Cell(text.replace("-", MINUS), True, bold=is_icc and not look.for_analyst))
    is_numeric = all(cell.is_number or cell.text == UNDEFINED for cell in column)
    return PrintedColumn(cells.header_of(view, part), column, is_numeric)


def _table_legend(view: View, found: Match, look: Look) -> tuple[list[str], list[str]]:
    """The legend's sentences that are still true of the table, and any notice for the user."""
    table, legend = view.record.table, Legend.of(view.record, view.names.name)
    assert table
    across = _variables_by_part(table, found)
    positions = {name: at for at, name in enumerate(table.variables)}
    down = [positions[table.rows[row][-1]] for row in found.rows]
    described = {table.columns[found.columns[at]] for at in found.columns if at not in across}
    columns, more, notices = list(across.values()), [], []
    if not set(columns) & set(down):
        legend = legend._replace(diagonal="")
    if not columns or len({*columns, *down}) == 1:  # no correlation is left
        legend = legend._replace(cells="", inference=legend.inference * (table.show == "ci"))
    elif columns != sorted(columns) or down != columns * (len(down) // len(columns)):
        legend = legend._replace(sides=_sides(view, found, down))
        diagonal = legend.diagonal.replace("The diagonal holds", "A variable with itself has")
        legend = legend._replace(diagonal=diagonal)
        notices = [REORDERED] if _is_reordered(table, found, down, columns) else []
    legend = legend._replace(inference=look.bounded(legend.inference) if columns else "")
    if legend.diagonal:
        more.append(f"ICCs are in {'parentheses' if look.for_analyst else 'bold'}.")
    if QUARTILES in described:
        more.append("Medians and quartiles are over rows, not clusters.")
    else:
        legend = legend._replace(quartiles="")
    if RELIABILITY not in described:
        legend = legend._replace(reliability="")
    return [legend.text(), *more], notices


def _is_reordered(table: TableRecord, found: Match, down: list[int], across: list[int]) -> bool:
    by_group = defaultdict(list)
    for row, variable in zip(found.rows, down, strict=True):
        by_group[tuple(table.rows[row][:-1])].append(variable)
    return any(order != sorted(order) for order in (across, *by_group.values()))


def _sides(view: View, found: Match, down: list[int]) -> str:
    """The legend's clause on which cells are, say, between or within, once the diagonal is lost.

    `down` has the position of each row's variable in the original table.
    """
    table = view.record.table
    assert table
    names: dict[int, dict[str, None]] = defaultdict(dict)
    if found.variable is not None:
        for variable, label in zip(down, view.parts[found.variable].values, strict=True):
            names[variable][view.names.name(label)] = None
    across = _variables_by_part(table, found)
    for at, variable in across.items():
        names[variable][cells.header_of(view, view.parts[at])] = None
    above, below = LEVEL_NAMES[table.above], LEVEL_NAMES[table.below]
    if max(down) <= min(across.values()):
        return f"each is the {above}"
    if min(down) >= max(across.values()):
        return f"each is the {below}"
    order = ", ".join(" or ".join(names[variable]) for variable in sorted(names))
    return (
        f"the {above} where the row's variable comes before the column's in the order {order}, "
        f"and the {below} where it comes after"
    )
