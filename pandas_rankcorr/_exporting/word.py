"""A Word document with an editable table, ruled as journals rule them."""

import io
from typing import Any

from .._extras import require
from .document import Cell, Document, Padding, Run, rows_of, runs_of
from .page import GAP, MARGIN, PAPER, RAISED, TIMES, Panel, lay_out

FONT = "Times New Roman"
HEAVY, LIGHT = 8, 4
"""The thickness of the rules, in eighths of a point."""


def write(document: Document) -> bytes:
    docx = require("docx", "export", "Writing .docx with python-docx")
    from docx.enum.section import WD_ORIENT
    from docx.shared import Pt

    page, file = lay_out(document), docx.Document()
    file.core_properties.author = file.core_properties.comments = ""
    section = file.sections[0]
    section.orientation = WD_ORIENT.LANDSCAPE if page.turned else WD_ORIENT.PORTRAIT
    section.page_width, section.page_height = map(Pt, PAPER[::-1] if page.turned else PAPER)
    section.left_margin = section.right_margin = Pt(MARGIN)
    section.top_margin = section.bottom_margin = Pt(MARGIN)
    # A style of its own keeps the table's type when it is pasted into a manuscript.
    style = file.styles.add_style("Correlation Table", docx.enum.style.WD_STYLE_TYPE.PARAGRAPH)
    style.font.name, style.font.size = FONT, Pt(page.font_size)
    style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(1.5)
    style.paragraph_format.line_spacing = 1

    for line in document.caption:
        paragraph = file.add_paragraph(style=style)
        _add_runs(paragraph, [line])
        paragraph.paragraph_format.space_after = Pt(0.5 * page.font_size)
        paragraph.paragraph_format.keep_with_next = True
    for at, panel in enumerate(page.panels):
        if at:
            paragraph = file.add_paragraph(style=style)
            paragraph.add_run("Continued").italic = True
            paragraph.paragraph_format.space_before = Pt(page.font_size)
            paragraph.paragraph_format.keep_with_next = True
        _table(file, document, panel, style)
    for runs in document.paragraphs():
        paragraph = file.add_paragraph(style=style)
        paragraph.paragraph_format.space_before = Pt(0 if runs[0].style == "raised" else 4)
        _add_runs(paragraph, runs)
    buffer = io.BytesIO()
    file.save(buffer)
    return buffer.getvalue()


def _table(file: Any, document: Document, panel: Panel, style: Any) -> None:
    from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Pt

    size = style.font.size.pt
    table = file.add_table(0, len(panel.columns))
    table.autofit = False
    for column, width in zip(table.columns, panel.widths, strict=True):
        column.width = Pt((width + GAP) * size)
    margins = _element("tblCellMar")
    for side in ("left", "right"):  # in twentieths of a point, and a little short, for rounding
        margins.append(_element(side, w=int(20 * size * GAP / 2) - 10, type="dxa"))
    table._tbl.tblPr.insert_element_before(margins, "w:tblLook")

    header = tuple((Cell(column.header), Padding()) for column in panel.columns)
    lines = [header, *rows_of(panel.columns)]
    style_id = style.style_id
    for at, line in enumerate(lines):
        row = table.add_row()
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
        if at == 0:
            row._tr.trPr.append(_element("tblHeader"))
        for box, column, (cell, padding) in zip(row.cells, panel.columns, line, strict=True):
            paragraph = box.paragraphs[0]
            paragraph._p.style = style_id  # the public setter searches all styles for each cell
            _fill(paragraph, cell, padding, size)
            if column.is_numeric:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
            if at - 1 in document.group_starts:
                paragraph.paragraph_format.space_before = Pt(0.7 * size)
            if at == 0:
                _rule(box, top=HEAVY, bottom=LIGHT)
                box.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
                paragraph.paragraph_format.keep_with_next = True
            elif at == len(lines) - 1:
                _rule(box, bottom=HEAVY)


def _fill(paragraph: Any, cell: Cell, padding: Padding, size: float) -> None:
    """Write a cell in `size`-point type. Indents align numbers: decimal tabs vary with locale."""
    from docx.shared import Pt

    runs = [Run(cell.text, "bold")] if cell.bold else runs_of(cell.text)
    _add_runs(paragraph, [*runs, Run(cell.marks, "raised")] if cell.marks else runs)
    excess = TIMES.ems(padding.left) - TIMES.ems(padding.right) - RAISED * TIMES.ems(padding.marks)
    if excess > 0:
        paragraph.paragraph_format.left_indent = Pt(excess * size)
    elif excess < 0:
        paragraph.paragraph_format.right_indent = Pt(-excess * size)


def _add_runs(paragraph: Any, runs: list[Run]) -> None:
    for text, style in runs:
        font = paragraph.add_run(text).font
        if style:
            setattr(font, "superscript" if style == "raised" else style, True)


def _rule(box: Any, **sides: int) -> None:
    borders = _element("tcBorders")
    for side, weight in sides.items():
        borders.append(_element(side, val="single", sz=weight, color="000000"))
    box._tc.get_or_add_tcPr().append(borders)


def _element(tag: str, **attributes: object) -> Any:
    """An element of Word's XML, for a setting that python-docx has no property for."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(v) for name, v in attributes.items()})
