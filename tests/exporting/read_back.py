"""Exported files, read back by a parser of each format."""

from html.parser import HTMLParser

import docx
import openpyxl
from markdown_it import MarkdownIt
from openpyxl.utils.escape import unescape

MINUS = "\N{MINUS SIGN}"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.rows, self.paragraphs, self.open = [], [], None
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th", "p"):
            self.open = self.paragraphs if tag == "p" else self.rows[-1]
            self.open.append("")

    def handle_endtag(self, tag):
        if tag in ("td", "th", "p"):
            self.open = None

    def handle_data(self, data):
        if self.open is not None:
            self.open[-1] += data


def read(path):
    """The rows of all tables, and the paragraphs."""
    if path.suffix == ".docx":
        file = docx.Document(path)
        rows = [[cell.text for cell in row.cells] for table in file.tables for row in table.rows]
        return rows, [paragraph.text for paragraph in file.paragraphs]
    if path.suffix == ".xlsx":
        sheet = openpyxl.load_workbook(path).active
        assert {cell.data_type for row in sheet for cell in row} <= {"s", "n"}
        # openpyxl leaves the format's own escapes for its caller to undo.
        rows = [[unescape(str(v)) for v in row if v is not None] for row in sheet.values]
        end = rows.index([])
        return rows[:end], [row[0] for row in rows[end + 1 :]]
    source = path.read_text(encoding="utf-8")
    page = Page(MarkdownIt().enable("table").render(source) if path.suffix == ".md" else source)
    return page.rows, page.paragraphs


def by_header(rows):
    return {header: cells for header, *cells in zip(*rows, strict=True)}
