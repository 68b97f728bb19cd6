"""A result as its analyst reads it: the export's document, with whole notes and a heading."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import IntArray
from .._results.view import View
from .._warning import warn
from . import html, terminal
from .describe import draft_of, names_of_columns
from .document import Cell, Document, Draft, PrintedColumn, Run, grouped, with_footnotes
from .look import Look
from .side_by_side import printed_lines

MAX_COLUMNS = 20
"""The most columns to show if `display.max_columns` is 0, for which pandas asks the terminal."""
NO_RECORD = (
    "This frame does not record how it was made. A CSV file drops that, and so does joining "
    "results of different analyses, unless pandas_rankcorr.combine joins them."
)
GAP = Cell("...")


class Summary:
    """What `summary` returns. It prints as text, and a notebook shows it as HTML."""

    def __init__(self, document: Document) -> None:
        self._document = document

    def __repr__(self) -> str:
        return terminal.write(self._document)

    def _repr_html_(self) -> str:
        return html.fragment(self._document)


def summarise(result: pd.DataFrame, labels: Any, look: Look) -> Summary:
    if result.empty:
        return Summary(Document([], 0, frozenset(), "", {}, caption=[Run("The result is empty.")]))
    view = View(result, labels)
    lines = printed_lines(view)
    head, tail = _ends(len(lines), *map(pd.get_option, ("display.max_rows", "display.min_rows")))
    whole = draft_of(result, view, look, lines[np.concatenate([head, tail])])
    warn(whole.notices)
    draft = _without_middle_columns(_with_gap(whole, len(head)) if len(tail) else whole)
    columns, starts = grouped(draft.columns, draft.depths)
    notes = [(row, at, _sentence(note)) for row, at, note in draft.notes]
    columns, footnotes = with_footnotes(columns, notes)
    legend = [*draft.legend, *names_of_columns(view)]
    if len(tail) or len(draft.columns) != len(whole.columns):
        legend.append(_left_out(result, view, lines[len(head) : len(lines) - len(tail)].ravel()))
    legend += map(_sentence, view.lost_notes())
    legend += [] if view.record.kind else [NO_RECORD]
    heading = [Run(text) for text in (draft.title, "; ".join(draft.constants)) if text]
    note = " ".join(legend)
    return Summary(Document(columns, draft.n_stubs, starts, note, footnotes, caption=heading))


def _sentence(note: str) -> str:
    """A note with a full stop, and a capital if its first word is plain lower-case letters."""
    first = note.partition(" ")[0]
    opening = note[0].upper() if first.isalpha() and first.islower() else note[0]
    return opening + note[1:] + ("" if note.endswith(".") else ".")


def _ends(count: int, most: int | None, least: int | None) -> tuple[IntArray, IntArray]:
    """Positions of the first and last rows or columns to show: `least` in all, if over `most`."""
    if not most or count <= most:
        return np.arange(count), np.arange(0)
    half = max(min(least or most, most) // 2, 1)
    return np.arange(half), np.arange(count - half, count)


def _with_gap(draft: Draft, at: int) -> Draft:
    """The table with a row of dots at position `at`, for the rows that are left out."""
    columns = []
    for column in draft.columns:
        gap = GAP if any(cell.text for cell in column.cells) else Cell("")
        columns.append(replace(column, cells=[*column.cells[:at], gap, *column.cells[at:]]))
    notes = [(row + (row >= at), column, text) for row, column, text in draft.notes]
    return replace(draft, columns=columns, notes=notes)


def _without_middle_columns(draft: Draft) -> Draft:
    most, n_stubs = pd.get_option("display.max_columns"), draft.n_stubs
    head, tail = _ends(len(draft.columns) - n_stubs, MAX_COLUMNS if most == 0 else most, None)
    if not len(tail):
        return draft
    kept = [*range(n_stubs), *(head + n_stubs).tolist(), -1, *(tail + n_stubs).tolist()]
    gap = PrintedColumn(GAP.text, [GAP] * len(draft.columns[0].cells))
    notes = [(row, kept.index(at), text) for row, at, text in draft.notes if at in kept]
    columns = [gap if at < 0 else draft.columns[at] for at in kept]
    return replace(draft, columns=columns, notes=notes)


def _left_out(result: pd.DataFrame, view: View, hidden: IntArray) -> str:
    """The sentences that say a summary is shortened, and whether its `hidden` rows have notes."""
    text = f"Shortened from {len(result):,} rows and {result.shape[1]:,} columns."
    notes = view.notes()
    if count := sum(bool(notes[row]) for row in hidden):
        return f"{text} There are notes on {count:,} of the rows that are not shown."
    if view.record.table and view.record.table.notes:
        return f"{text} The cells that are not shown may have notes."
    return text
