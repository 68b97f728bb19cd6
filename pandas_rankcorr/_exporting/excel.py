"""A workbook of one sheet. Plain numbers are numbers in it, and nothing is ever a formula."""

import errno
import io
import math
import os
import re
import tempfile
from itertools import accumulate, chain, repeat
from typing import Any

from .._extras import require
from .document import ITALIC, MINUS, Cell, Document, Padding, PrintedColumn, Run, rows_of, runs_of
from .page import GAP, TIMES, column_width, lay_out

FONT, SIZE = "Times New Roman", 11
LINE = 14.5
"""A line's height in points. Excel does not fit the height of merged cells by itself."""
EMS_PER_UNIT = 0.48
"""Excel measures a column in digits of its default font."""
DEFAULT_WIDTH = 8.43 * EMS_PER_UNIT
NOTES_WIDTH = 40
"""The width of the notes in ems. They span the first columns that are together this wide."""

PLAIN_NUMBER = re.compile(rf"{MINUS}?(0|[1-9]\d{{0,14}}|(?=\.))(\.\d+)?")
"""Excel keeps 15 digits, so a longer key stays text."""
MOST_ROWS, MOST_COLUMNS, MOST_LETTERS = 1_048_576, 16_384, 32_767
"""The limits of a sheet, and of one cell."""
MOST_LINES, WIDEST = 27, 255 * EMS_PER_UNIT
"""A row is at most 409.5 points high, and a column 255 units wide."""
_STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "italic": {"i": True},
    "bold": {"b": True},
    "raised": {"vertAlign": "superscript"},
}


def check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS:
        raise ValueError(
            f"a sheet of Excel holds {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns, and this "
            f"table needs {rows:,} and {columns:,}; export a selection, or use to_parquet"
        )


def write(document: Document) -> bytes:
    openpyxl = require("openpyxl", "export", "Writing .xlsx")
    from openpyxl.styles import Alignment, Border, Side
    from openpyxl.utils import get_column_letter

    paragraphs = list(document.paragraphs())
    n_rows = len(document.caption) + len(document.columns[0].cells) + 2 + len(paragraphs)
    check_size(n_rows, len(document.columns))
    book = openpyxl.Workbook()
    book.properties.creator = None
    sheet = book.active
    sheet.title = "Table"
    columns = document.columns
    widths = list(map(_width, columns))
    for at, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(at)].width = width / EMS_PER_UNIT

    top = _paragraphs(sheet, [[line] for line in document.caption], 1, widths)
    header = tuple((Cell(column.header), Padding()) for column in columns)
    lines = [header, *rows_of(columns)]
    for row, line in enumerate(lines, top):
        for at, (column, (cell, padding)) in enumerate(zip(columns, line, strict=True), 1):
            box = sheet.cell(row, at)
            _fill(box, cell, padding)
            box.alignment = Alignment(
                "center" if column.is_numeric else "left", "bottom", wrap_text=not cell.is_number
            )
            if row == top:
                box.border = Border(top=Side("medium"), bottom=Side("thin"))
            elif row == top + len(lines) - 1:
                box.border = Border(bottom=Side("medium"))
        n_lines = max(_lines(cell.text, w) for (cell, _), w in zip(line, widths, strict=True))
        space = 0.5 if row - top - 1 in document.group_starts else 0
        sheet.row_dimensions[row].height = LINE * (min(n_lines, MOST_LINES) + space)

    page = lay_out(document)
    _paragraphs(sheet, paragraphs, top + len(lines) + 1, widths)
    sheet.sheet_view.showGridLines = False
    sheet.freeze_panes = f"A{top + 1}"
    sheet.print_title_rows = f"{top}:{top}"
    pages_across = math.ceil(len(page.panels) / 2)  # printing shrinks the sheet, by half at most
    if pages_across > 1 and document.n_stubs:
        sheet.print_title_cols = f"A:{get_column_letter(document.n_stubs)}"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = pages_across, 0
    sheet.page_setup.orientation = "landscape" if page.turned else "portrait"
    return _saved(book)


def _width(column: PrintedColumn) -> float:
    """A column's width in ems, which is more than usual if its text would not fit in a row."""
    longest = max(map(TIMES.ems, [column.header, *(cell.text for cell in column.cells)]))
    return min(max(column_width(column) + GAP, TIMES.slack * longest / MOST_LINES), WIDEST)


def _saved(book: Any) -> bytes:
    """The workbook's bytes. openpyxl first writes the sheet to a temporary file."""
    buffer = io.BytesIO()
    try:
        book.save(buffer)
    except Exception as error:
        if not (code := re.fullmatch(r"IO_(\w+)", str(error))):  # as lxml names a failed write
            raise
        number = getattr(errno, code[1], errno.EIO)
        raise OSError(number, os.strerror(number), tempfile.gettempdir()) from error
    return buffer.getvalue()


def _fill(box: Any, cell: Cell, padding: Padding) -> None:
    from openpyxl.styles import Font

    box.font = Font(FONT, SIZE, bold=cell.bold)
    # In a number format, "_x" leaves a blank as wide as x. A hyphen is about a raised letter.
    left, right = (
        "".join(f"_{char}" for char in side)
        for side in (padding.left, padding.right + "-" * len(padding.marks))
    )
    plain = PLAIN_NUMBER.fullmatch(cell.text)
    if cell.is_number and plain:
        box.value = float(cell.text.replace(MINUS, "-"))
        digits = ("0" if plain[1] else "") + re.sub(r"\d", "0", plain[2] or "")
        marks = _raised(cell.marks)
        if marks is not None:
            suffix = f'"{marks}"{right}' if marks else right
            box.number_format = f'{left}{digits}{suffix};{left}"{MINUS}"{digits}{suffix}'
            return
    box.number_format = f"{left}@{right}"
    if cell.marks:
        box.value = _rich([Run(cell.text, "bold" if cell.bold else ""), Run(cell.marks, "raised")])
    elif ITALIC in cell.text:
        box.value = _rich(runs_of(cell.text))
    elif cell.text:
        box.value = _literal(cell.text)
        box.data_type = "s"  # openpyxl takes "=dose" for a formula, and "#N/A" for an error
        box.quotePrefix = True  # and so would Excel, once the cell is edited


def _raised(letters: str) -> str | None:
    """Footnote letters as Unicode superscripts, or None if any letter has no such form.

    They can stand in a number format, so that a number with a footnote stays a number.
    """
    raised = dict(zip("abcdefghijklmnoprstuvwxyz,", "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ˒", strict=True))
    return "".join(map(raised.__getitem__, letters)) if set(letters) <= raised.keys() else None


def _paragraphs(
    sheet: Any, paragraphs: list[list[Run]], first_row: int, widths: list[float]
) -> int:
    """Write each paragraph in merged cells, over as many rows as it needs. Return the next row."""
    from openpyxl.styles import Alignment, Font

    edges = accumulate(chain(widths, repeat(DEFAULT_WIDTH)))
    last, width = next((at, edge) for at, edge in enumerate(edges, 1) if edge >= NOTES_WIDTH)
    row = first_row
    for runs in paragraphs:
        box = sheet.cell(row, 1)
        box.value = _rich(runs)
        box.font, box.alignment = Font(FONT, SIZE), Alignment(vertical="top", wrap_text=True)
        n_lines = _lines("".join(run.text for run in runs), width)
        n_rows = math.ceil(n_lines / MOST_LINES)
        sheet.merge_cells(None, row, 1, row + n_rows - 1, last)
        for at in range(row, row + n_rows):
            sheet.row_dimensions[at].height = LINE * math.ceil(n_lines / n_rows)
        row += n_rows
    return row


def _lines(text: str, width: float) -> int:
    return max(1, math.ceil(TIMES.slack * TIMES.ems(text) / width))


def _rich(runs: list[Run]) -> Any:
    from openpyxl.cell.rich_text import CellRichText, TextBlock
    from openpyxl.cell.text import InlineFont

    return CellRichText(
        [
            TextBlock(InlineFont(FONT, sz=SIZE, **_STYLES[style]), _literal(text))
            for text, style in runs
        ]
    )


def _literal(text: str) -> str:
    """The text, escaped for a file format that would otherwise read "_x0041_" as "A"."""
    if len(text) > MOST_LETTERS:
        raise ValueError(
            f"a cell of Excel holds {MOST_LETTERS:,} characters, and the text that starts "
            f"{text[:30]!r} has more; shorten it, or export to .docx"
        )
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)
