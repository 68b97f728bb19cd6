"""A pipe table, as GitHub, Pandoc and MyST read it."""

import re

from .document import Cell, Column, Document, Padding


def write(document: Document) -> bytes:
    columns = [_lines(column) for column in document.columns]
    table = "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
    paragraphs = [
        f"*{title}* {_escape(text)}" if title else f"{_raised(letter)} {_escape(text)}"
        for title, letter, text in document.paragraphs()
    ]
    # In bold, so that a caption such as "1. Items" or "# of visits" starts no list or heading.
    caption = [f"**{_escape(document.caption.strip())}**"] if document.caption.strip() else []
    return ("\n\n".join([*caption, table, *paragraphs]) + "\n").encode()


def _lines(column: Column) -> list[str]:
    """The header, the rule and the cells, padded so that the source reads as a table too."""
    texts = [_escape(column.header), *(_cell(*padded) for padded in column.padded())]
    width = max(3, *map(len, texts))
    if column.is_numeric:
        header, *cells = (text.rjust(width) for text in texts)
        return [header, ":".rjust(width, "-"), *cells]
    header, *cells = (text.ljust(width) for text in texts)
    return [header, ":".ljust(width, "-"), *cells]


def _cell(cell: Cell, padding: Padding) -> str:
    text = cell.text if cell.is_number else _escape(cell.text)
    text = f"**{text}**" if cell.bold else text
    return text + _raised(cell.marks) + " " * len(padding.right)


def _raised(letters: str) -> str:
    return f"<sup>{letters}</sup>" if letters else ""


def _escape(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|~^$@{}]", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;")
