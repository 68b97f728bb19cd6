"""A result as its analyst reads it: the export's document, with whole notes and a heading."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.arrays import IntArray
from .._results.view import View
from .._warning import warn
from . import html, terminal
from .describe import adjustment, draft_of, names_of_columns
from .document import Cell, Column, Document, Draft, grouped, with_footnotes
from .look import Look

MAX_COLUMNS = 20
"""Where pandas would ask the terminal, which it does if `display.max_columns` is 0."""
NO_RECORD = (
    "This frame does not record how it was made. A CSV file drops that, and so does joining "
    "results of different analyses."
)
GAP = Cell("...")


class Summary:
    """It prints as text, and a notebook shows it as HTML."""

    def __init__(self, document: Document, heading: list[str]) -> None:
        self._document, self._heading = document, heading

    def __repr__(self) -> str:
        return terminal.write(self._document, self._heading)

    def _repr_html_(self) -> str:
        return html.in_notebook(self._document, self._heading)


def summarise(result: pd.DataFrame, look: Look) -> Summary:
    if result.empty:
        return Summary(Document([], 0, frozenset(), "", {}), ["The result is empty."])
    view = View(result)
    head, tail = _ends(len(result), *map(pd.get_option, ("display.max_rows", "display.min_rows")))
    whole = draft_of(result, view, look, np.concatenate([head, tail]))
    warn(whole.notices)
    draft = _without_middle_columns(_with_gap(whole, len(head)) if len(tail) else whole)
    columns, starts = grouped(draft.columns, draft.depths)
    notes = [(row, at, _sentence(note)) for row, at, note in draft.notes]
    columns, footnotes = with_footnotes(columns, notes)
    legend = [*draft.legend, *names_of_columns(view, look)]
    if len(tail) or len(draft.columns) != len(whole.columns):
        legend.append(_left_out(result, view, np.arange(len(head), len(result) - len(tail))))
    legend += map(_sentence, view.lost_notes())
    legend += [] if view.record.kind else [NO_RECORD]
    document = Document(columns, draft.n_stubs, starts, " ".join(legend), footnotes)
    return Summary(document, [_title(draft, view, look), "; ".join(draft.constants)])


def _title(draft: Draft, view: View, look: Look) -> str:
    record, parts = view.record, [draft.title]
    if record.cluster:
        parts.append(f"clustered by {look.name(record.cluster)}")
    if record.adjusted_for:
        parts.append(f"adjusted for {adjustment(view, look)}")
    return ", ".join(parts) if draft.title else ""


def _sentence(note: str) -> str:
    """A note may start with the user's name for something, whose case must stay."""
    first = note.partition(" ")[0]
    opening = note[0].upper() if first.isalpha() and first.islower() else note[0]
    return opening + note[1:] + ("" if note.endswith(".") else ".")


def _ends(count: int, most: int | None, least: int | None) -> tuple[IntArray, IntArray]:
    """The positions before and after the gap, by the rule of pandas."""
    if not most or count <= most:
        return np.arange(count), np.arange(0)
    half = max(min(least or most, most) // 2, 1)
    return np.arange(half), np.arange(count - half, count)


def _with_gap(draft: Draft, at: int) -> Draft:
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
    gap = Column(GAP.text, [GAP] * len(draft.columns[0].cells))
    notes = [(row, kept.index(at), text) for row, at, text in draft.notes if at in kept]
    columns = [gap if at < 0 else draft.columns[at] for at in kept]
    return replace(draft, columns=columns, notes=notes)


def _left_out(result: pd.DataFrame, view: View, hidden: IntArray) -> str:
    text = f"Shortened from {len(result):,} rows and {result.shape[1]:,} columns."
    notes = view.notes()
    if count := sum(bool(notes[row]) for row in hidden):
        return f"{text} There are notes on {count:,} of the rows that are not shown."
    if view.record.table and view.record.table.notes:
        return f"{text} The cells that are not shown may have notes."
    return text
