"""Plain text that fits a terminal."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from .document import MINUS, Cell, Column, Document, Padding

WIDTH = 80
GAP = "  "
NARROWEST_LABEL = 18
"""Labels wrap to make room, down to this. If that is not enough, the table is split."""
LONGEST_WORD = 30
"""A longer one may be broken."""
_GLUE = "\0"
"""Stands for a space at which no line ends. No printable text holds it."""


class _Block(NamedTuple):
    """A column, and its cells as text."""

    column: Column
    texts: list[str]


_Panel = tuple[list[_Block], list[int]]
"""With the width of each."""


def write(document: Document, heading: list[str]) -> str:
    blocks = [
        _Block(column, [_text(*cell) for cell in column.padded()]) for column in document.columns
    ]
    whole = next(_fitting(blocks), None)
    panels = [whole] if whole else _split(blocks, document.n_stubs)
    shown = {id(block) for own, _ in panels for block in own}
    left_out = ", ".join(block.column.header for block in blocks if id(block) not in shown)
    indent = max(map(len, document.footnotes), default=0) + len(GAP)
    notes = [
        ("" if at else letter).ljust(indent) + line
        for letter, text in document.footnotes.items()
        for at, line in enumerate(_wrapped(text, WIDTH - indent))
    ]
    ending = [document.legend, left_out and f"Left out for room: {left_out}."]
    parts = [_paragraphs(heading), *(_table(*panel) for panel in panels), "\n".join(notes)]
    return "\n\n".join(filter(None, [*parts, _paragraphs(ending)]))


def _paragraphs(texts: list[str]) -> str:
    return "\n".join(line for text in texts if text for line in _wrapped(text, WIDTH))


def _size(text: str) -> int:
    """In a terminal's cells."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def _wrapped(text: str, width: int) -> list[str]:
    """A bound stays in one piece, and so in a paragraph does a dict of one entry."""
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


def _width(block: _Block, label: int) -> int:
    """If its header wraps, and labels do at this width."""
    body, words = max(map(_size, block.texts)), block.column.header.split()
    if not block.column.is_numeric and body > label:
        body, words = label, words + " ".join(block.texts).split()
    return max(body, min(max(map(_size, words), default=1), LONGEST_WORD))


def _span(widths: list[int]) -> int:
    return sum(widths) + len(GAP) * (len(widths) - 1)


def _fitting(blocks: list[_Block]) -> Iterator[_Panel]:
    """The ways to fit the table in one piece, from the best to the worst."""
    if not blocks:
        return
    needed = [block for block in blocks if not block.column.is_optional] or blocks
    trials = [
        (blocks, [max(_width(block, WIDTH), _size(block.column.header)) for block in blocks]),
        (blocks, [_width(block, WIDTH) for block in blocks]),
    ]
    yield from (trial for trial in trials if _span(trial[1]) <= WIDTH)
    for label in range(WIDTH, NARROWEST_LABEL - 1, -1):
        widths = [_width(block, label) for block in needed]
        if _span(widths) <= WIDTH:
            yield needed, widths


def _split(blocks: list[_Block], n_stubs: int) -> list[_Panel]:
    widths = [_width(block, NARROWEST_LABEL) for block in blocks]
    while n_stubs and _span([*widths[:n_stubs], max(widths[n_stubs:])]) > WIDTH:
        n_stubs -= 1  # the panels repeat as many stubs as they have room for
    panels: list[list[int]] = []
    for at in range(n_stubs, len(blocks)):
        is_full = not panels or _span([widths[i] for i in (*panels[-1], at)]) > WIDTH
        if is_full or blocks[at].column.opens_panel:
            panels.append(list(range(n_stubs)))
        panels[-1].append(at)
    return [([blocks[at] for at in panel], [widths[at] for at in panel]) for panel in panels]


def _table(blocks: list[_Block], widths: list[int]) -> str:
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


def _aligned(text: str, width: int, block: _Block) -> str:
    space = " " * (width - _size(text))
    return space + text if block.column.is_numeric else text + space
