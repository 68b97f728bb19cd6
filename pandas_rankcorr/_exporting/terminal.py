"""Plain text that fits a terminal."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from .document import MINUS, Cell, Document, Padding, PrintedColumn

WIDTH = 80
GAP = "  "
NARROWEST_LABEL = 10
"""Labels wrap to make room, down to this. If that is not enough, the table is split."""
LONGEST_WORD = 30
"""A longer one may be broken."""
_GLUE = "\0"
"""Stands for a space at which no line ends. No printable text holds it."""


class _TextColumn(NamedTuple):
    """A column, and its cells as text."""

    column: PrintedColumn
    texts: list[str]


_Panel = tuple[list[_TextColumn], list[int]]
"""Columns that fit side by side, and the width of each."""


def write(document: Document) -> str:
    blocks = [
        _TextColumn(column, [_text(*cell) for cell in column.padded()])
        for column in document.columns
    ]
    ranks = sorted({block.column.optional_rank for block in blocks})
    selections = [
        [block for block in blocks if not 0 < block.column.optional_rank <= rank] or blocks
        for rank in [0, *ranks]
    ]
    needed = selections[-1]
    whole = next(_fitting(selections), None)
    panels = [whole] if whole else _split(needed, document.n_stubs)
    shown = {id(block) for own, _ in panels for block in own}
    left_out = ", ".join(block.column.header for block in blocks if id(block) not in shown)
    indent = max(map(len, document.footnotes), default=0) + len(GAP)
    notes = [
        ("" if at else letter).ljust(indent) + line
        for letter, text in document.footnotes.items()
        for at, line in enumerate(_wrapped(text, WIDTH - indent))
    ]
    ending = [document.legend, left_out and f"Left out for room: {left_out}."]
    heading = _paragraphs([line.text for line in document.caption])
    parts = [heading, *(_table(*panel) for panel in panels), "\n".join(notes)]
    return "\n\n".join(filter(None, [*parts, _paragraphs(ending)]))


def _paragraphs(texts: list[str]) -> str:
    return "\n".join(line for text in texts if text for line in _wrapped(text, WIDTH))


def _size(text: str) -> int:
    """The width of a text on a terminal, where some letters take two places and accents none."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def _wrapped(text: str, width: int) -> list[str]:
    """The text in lines of this width. None ends inside "< 0.001", or inside a short dict."""
    kept = r" < |\{\S+: \S+\}" if width > WIDTH / 2 else " < "
    glued = re.sub(kept, lambda found: found[0].replace(" ", _GLUE), text)
    for letters in range(width, 0, -1):  # some scripts take two cells a letter
        lines = textwrap.wrap(glued, letters, break_on_hyphens=False) or [""]
        if max(map(_size, lines)) <= width:
            break
    return [line.replace(_GLUE, " ") for line in lines]


def _text(cell: Cell, padding: Padding) -> str:
    if not cell.is_number:
        return f"{cell.text} {cell.marks}".strip()
    # In ASCII, which every terminal can show and every program can read.
    text = cell.text.replace(MINUS, "-").replace("\N{INFINITY}", "inf")
    if " to " in text:
        return text
    marks = cell.marks + " " * len(padding.marks)
    return text + " " * len(padding.right) + (marks and f" {marks}")


def _width(block: _TextColumn, label: int) -> int:
    """The width of a column whose header wraps, and whose labels wrap at `label` letters."""
    body, words = max(map(_size, block.texts)), block.column.header.split()
    if not block.column.is_numeric and body > label:
        body, words = label, words + " ".join(block.texts).split()
    return max(body, min(max(map(_size, words), default=1), LONGEST_WORD))


def _span(widths: list[int]) -> int:
    return sum(widths) + len(GAP) * (len(widths) - 1)


def _fitting(selections: list[list[_TextColumn]]) -> Iterator[_Panel]:
    """Each (columns, widths) that fits, best first, from ever smaller `selections` of columns."""
    blocks, needed = selections[0], selections[-1]
    if not blocks:
        return
    trials = [
        (blocks, [max(_width(block, WIDTH), _size(block.column.header)) for block in blocks]),
        *((own, [_width(block, WIDTH) for block in own]) for own in selections),
    ]
    yield from (trial for trial in trials if _span(trial[1]) <= WIDTH)
    for label in range(WIDTH, NARROWEST_LABEL - 1, -1):
        widths = [_width(block, label) for block in needed]
        if _span(widths) <= WIDTH:
            yield needed, widths


def _split(blocks: list[_TextColumn], n_stubs: int) -> list[_Panel]:
    """A table that is too wide, as panels that each repeat the columns that name the rows."""
    bound = [at for at in range(n_stubs, len(blocks)) if blocks[at].column.is_bound]
    # The labels wrap as far as they must. If that is not enough, fewer of them are repeated.
    for count, label in product(range(n_stubs, -1, -1), range(NARROWEST_LABEL, 0, -1)):
        widths = [_width(block, label) for block in blocks]
        rest = (at for at in range(count, len(blocks)) if at not in bound[1:])
        chunks = [bound if at in bound else [at] for at in rest]
        if all(_span([widths[at] for at in (*range(count), *own)]) <= WIDTH for own in chunks):
            break
    panels: list[list[int]] = []
    for chunk in chunks:
        is_full = not panels or _span([widths[at] for at in panels[-1] + chunk]) > WIDTH
        if is_full or blocks[chunk[0]].column.opens_panel:
            panels.append(list(range(count)))
        panels[-1] += chunk
    return [([blocks[at] for at in panel], [widths[at] for at in panel]) for panel in panels]


def _table(blocks: list[_TextColumn], widths: list[int]) -> str:
    lines = []
    columns = ([block.column.header, *block.texts] for block in blocks)
    for at, row in enumerate(zip(*columns, strict=True)):
        stacks = [
            [text] if _size(text) <= width else _wrapped(text, width)
            for text, width in zip(row, widths, strict=True)
        ]
        height = max(map(len, stacks))
        for stack in stacks:  # headers stand on the table, and cells hang from the top of their row
            place = len(stack) if at else 0
            stack[place:place] = [""] * (height - len(stack))
        for texts in zip(*stacks, strict=True):
            lines.append(GAP.join(map(_aligned, texts, widths, blocks)).rstrip())
    return "\n".join(lines)


def _aligned(text: str, width: int, block: _TextColumn) -> str:
    space = " " * (width - _size(text))
    return space + text if block.column.is_numeric else text + space
