"""A page that needs no other file, or a part of one."""

from html import escape

from .document import Cell, Document, Padding, PrintedColumn, Run, rows_of, runs_of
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
"""The style sheet, which reaches nothing outside our own element."""
_STYLES = {"": "{}", "italic": "<i>{}</i>", "bold": "<b>{}</b>", "raised": "<sup>{}</sup>"}


def write(document: Document) -> bytes:
    if not document.standalone:  # the page that takes it in decides the type and the width
        return fragment(document).encode()
    page, title = lay_out(document), " ".join(line.text for line in document.caption)
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        '<head><meta charset="utf-8">',
        f"<title>{escape(title or 'Rank correlations')}</title>",
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<style>\n{STYLE}",
        ".rankcorr { margin: auto; }",
        'body { font-family: "Times New Roman", Times, serif; margin: 2em; }',
        f"body {{ font-size: {SCREEN_ZOOM * page.font_size:g}pt; }}",
        f"@page {{ size: {'landscape' if page.turned else 'portrait'}; }}",
        f"@media print {{ body {{ margin: 0; font-size: {page.font_size}pt; }} }}",
        "</style></head>",
        f'<body><main class="rankcorr"{_id(document)}>',
        *_content(document, [panel.columns for panel in page.panels]),
    ]
    return "\n".join([*lines, "</main></body>", "</html>", ""]).encode()


def fragment(document: Document) -> str:
    """The table as one element with its own style sheet, for a notebook or another page."""
    # The other classes keep MathJax from reading the text between two dollar signs.
    opening = f'<div class="rankcorr tex2jax_ignore mathjax_ignore"{_id(document)}>'
    content = _content(document, [document.columns] if document.columns else [])
    return "\n".join([opening, f"<style>\n{STYLE}\n</style>", *content, "</div>", ""])


def _id(document: Document) -> str:
    return f' id="{escape(document.label)}"' if document.label else ""


def _styled(runs: list[Run]) -> str:
    return "".join(_STYLES[run.style].format(escape(run.text)) for run in runs)


def _content(document: Document, panels: list[list[PrintedColumn]]) -> list[str]:
    lines = [f'<p class="caption">{_styled([line])}</p>' for line in document.caption]
    for at, columns in enumerate(panels):
        if at:
            lines.append("<p><i>Continued</i></p>")
        lines += _table(document, columns)
    return lines + [f"<p>{_styled(runs)}</p>" for runs in document.paragraphs()]


def _table(document: Document, columns: list[PrintedColumn]) -> list[str]:
    headers = "".join(
        f'<th scope="col"{_class(column)}>{_styled(runs_of(column.header))}</th>'
        for column in columns
    )
    lines = ["<div><table>", f"<thead><tr>{headers}</tr></thead>", "<tbody>"]
    for at, row in enumerate(rows_of(columns)):
        cells = (_cell(column, *padded) for column, padded in zip(columns, row, strict=True))
        start = '<tr class="start">' if at in document.group_starts else "<tr>"
        lines.append(f"{start}{''.join(cells)}</tr>")
    return [*lines, "</tbody>", "</table></div>"]


def _cell(column: PrintedColumn, cell: Cell, padding: Padding) -> str:
    text = f"<b>{escape(cell.text)}</b>" if cell.bold else escape(cell.text)
    if cell.marks or padding.marks:
        text += f"<sup{_blank('right', padding.marks)}>{cell.marks}</sup>"
    blanks = _blank("left", padding.left) + _blank("right", padding.right)
    return f"<td{_class(column)}{blanks}>{text}</td>"


def _class(column: PrintedColumn) -> str:
    return ' class="number"' if column.is_numeric else ""


def _blank(side: str, characters: str) -> str:
    return f' data-{side}="{escape(characters)}"' if characters else ""
