"""A page that needs no other file."""

from html import escape

from .document import Cell, Column, Document, Padding, rows_of
from .page import GAP, RAISED, Panel, lay_out

SCREEN_ZOOM = 1.25
"""Type that suits paper is small on a screen."""

# Padding is drawn by the style sheet, so that it is neither copied nor read aloud.
STYLE = f"""\
body {{ font-family: "Times New Roman", Times, serif; margin: 2em; }}
main {{ width: fit-content; min-width: min(36em, 100%); max-width: 100%; margin: auto; }}
div {{ overflow-x: auto; margin-bottom: 0.8em; }}
table {{ border-collapse: collapse; border-block: 2px solid; font-variant-numeric: tabular-nums; }}
thead th {{ border-bottom: 1px solid; vertical-align: bottom; }}
th, td {{ padding: 0.2em {GAP / 2}em; font-weight: normal; text-align: left; vertical-align: top; }}
th, td {{ max-width: 18em; overflow-wrap: break-word; }}
tr.start > * {{ padding-top: 0.7em; }}
.number {{ text-align: center; }}
td.number {{ white-space: nowrap; max-width: none; }}
sup {{ font-size: {RAISED}em; line-height: 0; }}
[data-left]::before {{ content: attr(data-left); visibility: hidden; white-space: pre; }}
[data-right]::after {{ content: attr(data-right); visibility: hidden; white-space: pre; }}
p {{ font-size: 0.9em; margin: 0.3em 0; width: 0; min-width: 100%; overflow-wrap: break-word; }}"""


def write(document: Document) -> bytes:
    page = lay_out(document)
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        '<head><meta charset="utf-8"><title>Rank correlations</title>',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<style>\n{STYLE}",
        f"body {{ font-size: {SCREEN_ZOOM * page.font_size:g}pt; }}",
        f"@page {{ size: {'landscape' if page.turned else 'portrait'}; }}",
        f"@media print {{ body {{ margin: 0; font-size: {page.font_size}pt; }} }}",
        "</style></head>",
        "<body><main>",
    ]
    for at, panel in enumerate(page.panels):
        if at:
            lines.append("<p><i>Continued</i></p>")
        lines += _table(document, panel)
    for title, letter, text in document.paragraphs():
        lead = f"<i>{title}</i>" if title else f"<sup>{letter}</sup>"
        lines.append(f"<p>{lead} {escape(text)}</p>")
    return "\n".join([*lines, "</main></body>", "</html>", ""]).encode()


def _table(document: Document, panel: Panel) -> list[str]:
    headers = "".join(
        f'<th scope="col"{_class(column)}>{escape(column.header)}</th>' for column in panel.columns
    )
    lines = ["<div><table>", f"<thead><tr>{headers}</tr></thead>", "<tbody>"]
    for at, row in enumerate(rows_of(panel.columns)):
        cells = (_cell(column, *padded) for column, padded in zip(panel.columns, row, strict=True))
        start = '<tr class="start">' if at in document.group_starts else "<tr>"
        lines.append(f"{start}{''.join(cells)}</tr>")
    return [*lines, "</tbody>", "</table></div>"]


def _cell(column: Column, cell: Cell, padding: Padding) -> str:
    text = escape(cell.text)
    if cell.marks or padding.marks:
        text += f"<sup{_blank('right', padding.marks)}>{cell.marks}</sup>"
    blanks = _blank("left", padding.left) + _blank("right", padding.right)
    return f"<td{_class(column)}{blanks}>{text}</td>"


def _class(column: Column) -> str:
    return ' class="number"' if column.is_numeric else ""


def _blank(side: str, characters: str) -> str:
    return f' data-{side}="{escape(characters)}"' if characters else ""
