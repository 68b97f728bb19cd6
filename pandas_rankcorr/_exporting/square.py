"""Describe the results that have a row and a column for each variable: `table` and `corr`."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._results.figures import UNDEFINED
from . import cells
from .document import MINUS, Cell, Column, Document, grouped, printable, with_footnotes
from .glossary import level_name
from .tidy import level_meanings, sentences

_NUMBER = r"-?\d+(?:\.\d+)?"
ESTIMATE = re.compile(rf"{_NUMBER}(?:\**| \[{_NUMBER}, {_NUMBER}\])")
COUNTS = ("Rows", "Clusters", "Outer units")
QUARTILES = "Median [Q1, Q3]"


def describe_corr(keys: pd.DataFrame, body: pd.DataFrame, methods: str) -> Document:
    digits = cells.rounded_to(series for _, series in body.items()) or cells.DIGITS
    if "level" in keys:
        named = keys.assign(level=keys["level"].map(level_name))
        stubs, starts = _stubs(named.rename(columns={"level": "Level"}))
    else:
        stubs, starts = _stubs(keys)
    columns = [
        cells.number_column(cells.label(name), series, digits) for name, series in body.items()
    ]
    meanings = ["Each cell is the rank correlation of its row's and its column's variables"]
    legend = sentences(meanings + level_meanings(keys.get("level", [])), columns)
    return Document(stubs + columns, len(stubs), starts, legend, {}, methods)


def describe_table(
    keys: pd.DataFrame, body: pd.DataFrame, attrs: Mapping[Any, Any], legend: str, methods: str
) -> tuple[Document, list[str]]:
    """The document, and what its author should be warned of."""
    stubs, starts = _stubs(keys)
    digits = _table_digits(body)
    columns = [_table_column(name, series, digits) for name, series in body.items()]
    notes, notices = _placed(keys, body, attrs.get("notes", []))
    columns, footnotes = with_footnotes(columns, notes)
    notices += _rearranged(keys, body, attrs.get("variables"))
    return Document(stubs + columns, len(stubs), starts, legend, footnotes, methods), notices


def _stubs(keys: pd.DataFrame) -> tuple[list[Column], frozenset[int]]:
    groups = keys.iloc[:, :-1]
    stubs = [cells.plain_column(printable(name), series) for name, series in groups.items()]
    stubs.append(cells.label_column("Variable", keys.iloc[:, -1]))
    return grouped(stubs, range(1, len(stubs)))


def _table_digits(body: pd.DataFrame) -> int:
    """`read_csv` turns a column without stars into numbers, and so drops its trailing zeros."""
    texts = body.loc[:, body.columns != QUARTILES].to_numpy().ravel()
    decimals = (re.match(r"-?\d+\.(\d+)", str(text)) for text in texts)
    return max((len(found[1]) for found in decimals if found), default=0)


def _table_column(name: Any, series: pd.Series, digits: int) -> Column:
    header = cells.label(name)
    if cells.is_numeric(series):
        whole = name in COUNTS and cells.rounded_to([series]) == 0
        return cells.number_column(header, series, 0 if whole else digits)
    found = [
        Cell(text.replace("-", MINUS), is_number=True) if ESTIMATE.fullmatch(text) else Cell(text)
        for text in map(cells.label, series)
    ]
    # The quartiles of dates or categories are the user's text.
    return Column(header, found, all(cell.is_number or cell.text == UNDEFINED for cell in found))


def _placed(
    keys: pd.DataFrame, body: pd.DataFrame, notes: list
) -> tuple[list[tuple[int, int, str]], list[str]]:
    """The notes of the cells that the table still has."""
    if not notes:
        return [], []
    depth = len(notes[0][0])
    if depth > keys.shape[1]:
        return [], [
            "the table has lost a level of its index, so its notes cannot be placed and are left "
            "out; keep the level by selecting with a list, as in table.loc[[group]]"
        ]
    rows: dict[tuple[str, ...], list[int]] = {}
    # `concat` with keys puts more levels in front.
    for at, key in enumerate(keys.iloc[:, -depth:].itertuples(index=False, name=None)):
        rows.setdefault(tuple(map(str, key)), []).append(at)
    # Of two columns called "Rows", the later is the variable.
    columns = {str(name): at for at, name in enumerate(body.columns)}
    placed = [
        (at, columns[str(column)], text)
        for row, column, text in notes
        if str(column) in columns
        for at in rows.get(tuple(row), [])
    ]
    return placed, []


def _rearranged(keys: pd.DataFrame, body: pd.DataFrame, original: list[str] | None) -> list[str]:
    """The legend tells the levels apart by the side of the diagonal, and notes go by label."""
    rows = list(dict.fromkeys(map(str, keys.iloc[:, -1])))
    columns = list(dict.fromkeys(map(str, reversed(body.columns))))[::-1]
    order = original or rows
    notices = []
    if any(
        [name for name in side if name in order] != [name for name in order if name in side]
        for side in (rows, columns)
    ):
        notices.append(
            "the table's variables were reordered, so the legend may be wrong about what lies "
            "above and below the diagonal; give table() the columns in the order that you want"
        )
    if not set(rows) <= set(order):
        notices.append(
            "the table's variables were renamed, so any notes on them are left out; rename the "
            "data's columns before calling table()"
        )
    return notices
