"""Turn a result into a document, which claims only what its record and its columns support."""

from numbers import Number

import numpy as np
import pandas as pd

from .._core.arrays import IntArray
from .._reading.labels import show
from .._results.figures import UNDEFINED
from .._results.notes_text import facts_in
from .._results.record import supported
from .._results.table_cells import axis_names
from .._results.view import VARIABLES, View
from .document import Document, Draft, grouped, printable, with_footnotes
from .look import Look
from .square import describe_corr, describe_table
from .tidy import describe_tidy

NO_METHODS = (
    "the frame's attrs have no 'methods', so the file does not say what its numbers are or how "
    "they were made. CSV files drop attrs, and so does joining results whose attrs differ; "
    'export each result as it was returned, or set attrs["methods"] yourself'
)


def draft_of(result: pd.DataFrame, view: View, look: Look, rows: IntArray) -> Draft:
    """Of the `rows` at these positions."""
    _check_labels(view, look)
    if view.record.kind == "table":
        return describe_table(view, look, rows, result.attrs.get("legend"))
    if view.record.kind == "corr":
        return describe_corr(view, look, rows)
    return describe_tidy(view, look, rows)


def describe(result: pd.DataFrame, look: Look) -> tuple[Document, list[str]]:
    """The document for a paper, and what its author should be warned of."""
    if result.empty:
        raise ValueError("there is nothing to export: the frame has no rows or no columns")
    view = View(result)
    draft = draft_of(result, view, look, np.arange(len(result)))
    columns, starts = grouped(draft.columns, draft.depths)
    facts = [(row, at, fact) for row, at, note in draft.notes for fact in facts_in(note)]
    columns, footnotes = with_footnotes(columns, facts)
    legend = [*draft.legend, *names_of_columns(view, look)]
    if view.record.adjusted_for and draft.legend:
        legend.append(f"Adjusted for {adjustment(view, look)}.")
    has_gaps = any(cell.text == UNDEFINED for column in columns for cell in column.cells)
    if has_gaps and not any(UNDEFINED in sentence for sentence in legend):
        legend.append(f"{UNDEFINED}: not defined, or does not apply.")
    methods = supported(str(result.attrs.get("methods") or ""), view.record.claims, draft.shown)
    notices = [*draft.notices, *view.lost_notes(), *([] if methods else [NO_METHODS])]
    text = " ".join(legend), footnotes, printable(methods)
    return Document(columns, draft.n_stubs, starts, *text), notices


def adjustment(view: View, look: Look) -> str:
    return ", ".join(map(look.name, view.record.adjusted_for))


def names_of_columns(view: View, look: Look) -> list[str]:
    """After `pivot`, the name of the axis says what the headers are values of."""
    table = view.record.table
    ours = axis_names(table.above, table.below) if table else ()
    names = [look.name(name) for name in view.column_names if name not in ours]
    return [f"Columns: {', '.join(names)}."] if names else []


def _check_labels(view: View, look: Look) -> None:
    """Numbers that stand for groups, as 0 and 1 do, may mean something else in another column."""
    keys = [
        part
        for part in view.parts[: view.n_keys]
        if part.role in ("", *VARIABLES) and (part.in_index or not view.record.table)
    ]
    for label in look.labels or ():
        if not isinstance(label, Number):
            continue
        found = (part for part in keys if part.values.isin([label, str(label)]).any())
        holders = [*dict.fromkeys("variable" if part.role else part.label for part in found)]
        if len(holders) > 1:
            raise ValueError(
                f"labels has {show(label)}, which is a value of both {show(holders[0])} and "
                f"{show(holders[1])}; rename it in the one that you mean, with replace or rename"
            )
