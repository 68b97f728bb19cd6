"""A pipe table, as GitHub, Pandoc and MyST read it."""

import re

from .document import Cell, Document, Padding, PrintedColumn, Run, runs_of

_STYLES = {"": "{}", "italic": "*{}*", "bold": "**{}**", "raised": "<sup>{}</sup>"}


def write(document: Document) -> bytes:
    columns = [_lines(column) for column in document.columns]
    table = "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
    paragraphs = map(_styled, document.paragraphs())
    # A plain caption is bold, so that "1. Items" or "# of visits" starts no list or heading.
    caption = [_styled([Run(line.text, line.style or "bold")]) for line in document.caption]
    return ("\n\n".join([*caption, table, *paragraphs]) + "\n").encode()


def _lines(column: PrintedColumn) -> list[str]:
    """The header, the rule and the cells, padded so that the source reads as a table too."""
    texts = [_styled(runs_of(column.header)), *(_cell(*padded) for padded in column.padded())]
    width = max(3, *map(len, texts))
    if column.is_numeric:
        header, *cells = (text.rjust(width) for text in texts)
        return [header, ":".rjust(width, "-"), *cells]
    header, *cells = (text.ljust(width) for text in texts)
    return [header, ":".ljust(width, "-"), *cells]


def _cell(cell: Cell, padding: Padding) -> str:
    text = cell.text if cell.is_number else _escape(cell.text)
    text = f"**{text}**" if cell.bold else text
    return text + (cell.marks and _styled([Run(cell.marks, "raised")])) + " " * len(padding.right)


def _styled(runs: list[Run]) -> str:
    return "".join(_STYLES[run.style].format(_escape(run.text)) for run in runs)


def _escape(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|~^$@{}]", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;")
