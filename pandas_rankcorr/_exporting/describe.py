"""Turn a result into a document, which claims only what its record and its columns support."""

from collections.abc import Collection

import pandas as pd

from .._core.arrays import IntArray
from .._results.figures import UNDEFINED, printable
from .._results.models import merged_methods
from .._results.notes_text import facts_in
from .._results.stored import record_of
from .._results.table_cells import axis_names
from .._results.view import View
from .document import Document, Draft, grouped, with_footnotes
from .heading import adjustment
from .look import Look
from .side_by_side import printed_lines
from .square import describe_corr, describe_table
from .tidy import describe_tidy

NO_METHODS = (
    "the frame's attrs have no 'methods', so the file does not say what its numbers are or how "
    "they were made. CSV files drop attrs, and so does joining results whose attrs differ; "
    'join results with pandas_rankcorr.combine({"Crude": crude, "Adjusted": adjusted}), export '
    'each as it was returned, set attrs["methods"] yourself, or pass methods=False'
)
P_IN_PROSE = r"\b[pP](?=-value)"


def draft_of(result: pd.DataFrame, view: View, look: Look, lines: IntArray) -> Draft:
    """Some of the result's `printed_lines`, as columns of text with their legend and notes."""
    rows = lines[:, 0]
    if view.kind.shape == "table":
        return describe_table(view, look, rows, result.attrs.get("legend"))
    if view.kind.shape == "matrix":
        return describe_corr(view, look, rows)
    return describe_tidy(view, look, lines)


def describe(
    result: pd.DataFrame, view: View, look: Look, *, with_methods: bool
) -> tuple[Document, list[str]]:
    """The result as a table for a paper, with legend and footnotes; and warnings for its author."""
    draft = draft_of(result, view, look, printed_lines(view))
    columns, starts = grouped(draft.columns, draft.depths)
    facts = [(row, at, fact) for row, at, note in draft.notes for fact in facts_in(note)]
    columns, footnotes = with_footnotes(columns, facts)
    legend = [f"{text}." for text in (draft.title, *draft.constants) if text]
    legend += [*draft.legend, *names_of_columns(view)]
    if view.record.adjusted_for and draft.legend and not draft.title:
        legend.append(f"Adjusted for {adjustment(view)}.")
    has_gaps = any(cell.text == UNDEFINED for column in columns for cell in column.cells)
    if has_gaps and not any(UNDEFINED in sentence for sentence in legend):
        legend.append(f"{UNDEFINED}: not defined, or does not apply.")
    notices, methods = [*draft.notices, *view.lost_notes()], ""
    if with_methods:
        methods = _methods(result, view, draft.shown)
        notices += [] if methods else [NO_METHODS]
    note, methods = (look.italic(P_IN_PROSE, text) for text in (" ".join(legend), methods))
    return Document(columns, draft.n_stubs, starts, note, footnotes, methods), notices


def names_of_columns(view: View) -> list[str]:
    """A sentence that says what the headers are values of, as after `pivot`, if that is known."""
    table = view.record.table
    ours = axis_names(table.above, table.below) if table else ()
    names = [view.names.name(name) for name in view.column_names if name not in ours]
    return [f"Columns: {', '.join(names)}."] if names else []


def _methods(result: pd.DataFrame, view: View, shown: Collection[str]) -> str:
    """The methods paragraph, with labels, and without what it says of columns not `shown`.

    A rule for small samples is left out too, if the counts of clusters rule it out.
    """
    theirs = (part.values for part in view.parts[view.n_keys :] if not part.role)
    has_shares = any(own.dtype.kind == "f" and own.dropna().between(0, 1).all() for own in theirs)
    if has_shares and "p_value" in shown and not view.record.p_adjusted:
        # The user may have adjusted the p-values, which the text must then not deny.
        shown = {*shown, "p_adjusted"} - {"p_value"}
    text = str(result.attrs.get("methods") or "")
    label = view.names.name
    counts = view.own.get("n_clusters", pd.Series([0] * view.n_rows)).fillna(0)
    fewest = counts.min() if "n_clusters" in shown else 0
    combined = {model.name: model.methods for model in record_of(result).models}
    if not combined or text != merged_methods(combined):  # the user may have rewritten it
        return printable(view.record.adapted(text, shown, label, fewest))
    models = view.record.models
    texts = {label(m.name): m.record.adapted(m.methods, shown, label, fewest) for m in models}
    names = {label(n) for model in models for own in model.record.sentences for n in own.names}
    return printable(merged_methods(texts, names))
