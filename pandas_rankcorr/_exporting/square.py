"""Describe the results that have a row and a column for each variable: `table` and `corr`."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from .._core.arrays import IntArray
from .._results.figures import UNDEFINED
from .._results.methods_text import LEVEL_NAMES
from .._results.record import Table
from .._results.table_cells import QUARTILES, RELIABILITY, Legend, axis_names
from .._results.view import Part, View
from . import cells, decimals
from .document import MINUS, Cell, Column, Draft, printable
from .glossary import kind_of, level_meanings, level_name
from .look import Look
from .matching import Match, match
from .tidy import describe_tidy, header_of

_NUMBER = r"-?\d+(?:\.\d+)?"
ESTIMATE = re.compile(rf"{_NUMBER}(?:\**| \[{_NUMBER}, {_NUMBER}\])")

CHANGED = (
    "the table's cells are no longer where table() put them, as after a transpose or an edit, so "
    "its legend is left out, and so are the notes of the columns that changed; use it as it was "
    "returned, or a selection from it, and rename with labels="
)
REORDERED = (
    "the table's variables were reordered, so its two levels no longer lie above and below the "
    "diagonal; give table() the columns in the order that you want"
)


def describe_corr(view: View, look: Look, rows: IntArray) -> Draft:
    """As any other frame, unless its rows and its columns are still the recorded variables."""
    record, parts = view.record, view.parts
    variables = set(record.variables)
    body = {
        at: part.values
        for at, part in enumerate(parts)
        if not part.in_index and str(part.label) in variables and part.values.dtype.kind == "f"
    }
    stubs = parts[: min(body, default=0)]
    names = [part for part in stubs if variables.issuperset(part.values.astype(str))]
    is_whole = len(stubs) + len(body) == len(parts)
    if not (names and is_whole and all(_correlates(parts[at], names[-1]) for at in body)):
        plain = describe_tidy(view, look, rows)
        notice = (
            "the frame's labels or numbers are no longer those of corr(), so no legend "
            "says what its cells are; to rename the variables, use labels="
        )
        return replace(plain, legend=[], title="", notices=[notice])

    digits = decimals.of_statistic([*body.values()], decimals.DIGITS, look.digits, None)
    columns = [_stub(view, part, look, rows, is_variable=part is names[-1]) for part in stubs]
    for at, values in body.items():
        texts = (cells.number(value, digits) for value in decimals.floats(values.iloc[rows]))
        columns.append(cells.numeric_column(header_of(parts[at], look), map(look.bounded, texts)))
    words = look.without(view.users_names())
    quantity = f"{'partial ' if record.partial else ''}Spearman correlation"
    legend = [f"Each cell is the {quantity} of its row's and its column's variables."]
    levels = view.own["level"].iloc[rows] if "level" in view.own else [record.level]
    legend += level_meanings(levels, record, words)
    return Draft(
        columns,
        len(stubs),
        range(1, len(stubs)),
        [] if look.for_analyst else legend,
        title=kind_of(record).title,
        constants=[f"Level: {level_name(record.level, words)}"] if record.level else [],
    )


def _correlates(column: Part, rows: Part) -> bool:
    """Whether its numbers can be correlations, as those of a difference of two matrices cannot."""
    values = decimals.floats(column.values)
    with_itself = values[(rows.values.astype(str) == str(column.label)).to_numpy(bool)]
    return not ((np.abs(values) > 1).any() or (with_itself <= 0).any())


def _stub(view: View, part: Part, look: Look, rows: IntArray, *, is_variable: bool) -> Column:
    values, words = part.values.iloc[rows], look.without(view.users_names())
    if is_variable:
        return cells.label_column(words.name("Variable"), values, look)
    if part.role == "level":
        return Column(words.name("Level"), [Cell(level_name(value, words)) for value in values])
    return cells.key_column(header_of(part, look), values, look)


def describe_table(view: View, look: Look, rows: IntArray, legend: str | None) -> Draft:
    """`legend` is the frame's own, which its user may have rewritten."""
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
        (place, at, text)
        for at, texts in _notes_by_part(table, found).items()
        for row, text in texts
        for place in places[row]
    ]
    draft = Draft(columns, min(n_stubs, len(columns) - 1), range(1, n_stubs), [], notes)
    if not found.intact:
        return replace(draft, notices=[CHANGED])

    sentences, notices = _table_legend(view, found, look)
    if legend is not None and legend != Legend.of(view.record).text():
        sentences[0] = printable(legend)
    shown = table.inference() if _variables_by_part(table, found) else ()
    title = kind_of(view.record).title if _variables_by_part(table, found) else ""
    return replace(draft, legend=sentences, shown=shown, notices=notices, title=title)


def _notes_by_part(table: Table, found: Match) -> dict[int, list[tuple[int, str]]]:
    by_column = defaultdict(list)
    for row, column, text in table.notes:
        by_column[column].append((row, text))
    return {at: by_column[column] for at, column in found.columns.items()}


def _variables_by_part(table: Table, found: Match) -> dict[int, int]:
    """For the parts that are columns of the matrix, the position of their variable."""
    first = len(table.columns) - len(table.variables)
    return {at: column - first for at, column in sorted(found.columns.items()) if column >= first}


def _table_column(view: View, found: Match, at: int, look: Look, rows: IntArray) -> Column:
    part, table = view.parts[at], view.record.table
    assert table
    if at not in found.columns:
        if at == found.variable and found.intact:
            return _stub(view, part, look, rows, is_variable=True)
        # The names of the axes say where the levels lie, and so may have become false.
        is_axis = part.label in axis_names(table.above, table.below)
        header = "" if is_axis else header_of(part, look)
        is_label = part.in_index or at <= (found.variable or 0)
        return cells.key_column(header, part.values.iloc[rows], look if is_label else Look())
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
    return Column(header_of(part, look), column, is_numeric)


def _table_legend(view: View, found: Match, look: Look) -> tuple[list[str], list[str]]:
    """Its sentences, of which the first are those of `Legend`, and any notice."""
    table, legend = view.record.table, Legend.of(view.record)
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
        legend = legend._replace(sides=_sides(view, found, down, look))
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


def _is_reordered(table: Table, found: Match, down: list[int], across: list[int]) -> bool:
    by_group = defaultdict(list)
    for row, variable in zip(found.rows, down, strict=True):
        by_group[tuple(table.rows[row][:-1])].append(variable)
    return any(order != sorted(order) for order in (across, *by_group.values()))


def _sides(view: View, found: Match, down: list[int], look: Look) -> str:
    """Which cell is of which level, if the matrix is not square or not in its order."""
    table = view.record.table
    assert table
    names: dict[int, dict[str, None]] = defaultdict(dict)
    if found.variable is not None:
        for variable, label in zip(down, view.parts[found.variable].values, strict=True):
            names[variable][cells.relabelled(label, look)] = None
    across = _variables_by_part(table, found)
    for at, variable in across.items():
        names[variable][header_of(view.parts[at], look)] = None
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
