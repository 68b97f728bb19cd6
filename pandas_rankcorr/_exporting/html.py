"""A page that needs no other file, or a part of one."""

from html import escape

from .document import Cell, Column, Document, Padding, rows_of
from .page import GAP, RAISED, lay_out

SCREEN_ZOOM = 1.25
"""Type that suits paper is small on a screen."""

# Padding is drawn by the style sheet, so that it is neither copied nor read aloud.
_RULES = {
    "": "width: fit-content; min-width: min(36em, 100%); max-width: 100%",
    "div": "overflow-x: auto; margin-bottom: 0.8em",
    "table": "border-collapse: collapse; border-block: 2px solid; margin: 0; table-layout: auto; "
    "font-variant-numeric: tabular-nums",
    "thead th": "border-bottom: 1px solid; vertical-align: bottom",
    ":is(th, td)": f"padding: 0.2em {GAP / 2}em; font-weight: normal; text-align: left; "
    "vertical-align: top; max-width: 18em; overflow-wrap: break-word",
    "tr.start > *": "padding-top: 0.7em",
    ".number": "text-align: center",
    "td.number": "white-space: nowrap; max-width: none",
    "sup": f"font-size: {RAISED}em; line-height: 0",
    "[data-left]::before": "content: attr(data-left); visibility: hidden; white-space: pre",
    "[data-right]::after": "content: attr(data-right); visibility: hidden; white-space: pre",
    "p": "font-size: 0.9em; margin: 0.3em 0; width: 0; min-width: 100%; overflow-wrap: break-word",
    "p.caption": "font-size: 1em; margin-bottom: 0.5em",
}
STYLE = "\n".join(f".rankcorr {selector} {{ {rules}; }}" for selector, rules in _RULES.items())
"""It reaches nothing outside our own element."""


def write(document: Document) -> bytes:
    if not document.standalone:  # the page that takes it in decides the type and the width
        return _fragment(document, [document.caption], [document.columns]).encode()
    page = lay_out(document)
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        '<head><meta charset="utf-8">',
        f"<title>{escape(document.caption or 'Rank correlations')}</title>",
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<style>\n{STYLE}",
        ".rankcorr { margin: auto; }",
        'body { font-family: "Times New Roman", Times, serif; margin: 2em; }',
        f"body {{ font-size: {SCREEN_ZOOM * page.font_size:g}pt; }}",
        f"@page {{ size: {'landscape' if page.turned else 'portrait'}; }}",
        f"@media print {{ body {{ margin: 0; font-size: {page.font_size}pt; }} }}",
        "</style></head>",
        '<body><main class="rankcorr">',
        *_content(document, [document.caption], [panel.columns for panel in page.panels]),
    ]
    return "\n".join([*lines, "</main></body>", "</html>", ""]).encode()


def in_notebook(document: Document, heading: list[str]) -> str:
    return _fragment(document, heading, [document.columns] if document.columns else [])


def _fragment(document: Document, heading: list[str], panels: list[list[Column]]) -> str:
    # The other classes keep MathJax from reading the text between two dollar signs.
    opening = '<div class="rankcorr tex2jax_ignore mathjax_ignore">'
    content = _content(document, heading, panels)
    return "\n".join([opening, f"<style>\n{STYLE}\n</style>", *content, "</div>", ""])


def _content(document: Document, heading: list[str], panels: list[list[Column]]) -> list[str]:
    lines = [f'<p class="caption">{escape(text)}</p>' for text in heading if text]
    for at, columns in enumerate(panels):
        if at:
            lines.append("<p><i>Continued</i></p>")
        lines += _table(document, columns)
    for title, letter, text in document.paragraphs():
        lead = f"<i>{title}</i>" if title else f"<sup>{letter}</sup>"
        lines.append(f"<p>{lead} {escape(text)}</p>")
    return lines


def _table(document: Document, columns: list[Column]) -> list[str]:
    headers = "".join(
        f'<th scope="col"{_class(column)}>{escape(column.header)}</th>' for column in columns
    )
    lines = ["<div><table>", f"<thead><tr>{headers}</tr></thead>", "<tbody>"]
    for at, row in enumerate(rows_of(columns)):
        cells = (_cell(column, *padded) for column, padded in zip(columns, row, strict=True))
        start = '<tr class="start">' if at in document.group_starts else "<tr>"
        lines.append(f"{start}{''.join(cells)}</tr>")
    return [*lines, "</tbody>", "</table></div>"]


def _cell(column: Column, cell: Cell, padding: Padding) -> str:
    text = f"<b>{escape(cell.text)}</b>" if cell.bold else escape(cell.text)
    if cell.marks or padding.marks:
        text += f"<sup{_blank('right', padding.marks)}>{cell.marks}</sup>"
    blanks = _blank("left", padding.left) + _blank("right", padding.right)
    return f"<td{_class(column)}{blanks}>{text}</td>"


def _class(column: Column) -> str:
    return ' class="number"' if column.is_numeric else ""


def _blank(side: str, characters: str) -> str:
    return f' data-{side}="{escape(characters)}"' if characters else ""
