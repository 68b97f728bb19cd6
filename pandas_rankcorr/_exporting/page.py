"""Fit a table to paper: by smaller type, then by turning the page, then by splitting the table."""

import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from .document import MINUS, Cell, Column, Document

MARGIN = 57
"""In points, as are all lengths of the page: 2 cm."""
PAPER = (595, 842)
"""A4."""
TEXT_WIDTHS = {False: 595 - 2 * MARGIN, True: 792 - 2 * MARGIN}
"""Upright and turned. Each is the narrower of A4 and US Letter, so that either will do."""
CHOICES = ((False, 10), (False, 9), (False, 8), (True, 10), (True, 9), (True, 8))
"""Whether the page is turned, and the size of type, by preference. Journals stop at 8 points."""

MOST_STUBS = 8
"""Of a table that is split. With more, its parts repeat only the rows' numbers. So no part comes
near the 63 columns that Word allows."""

GAP = 0.9
"""Between columns. This and all widths of text are in ems."""
WIDEST_LABEL = 14
WIDEST_HEADER = 7
"""Longer text wraps."""
RAISED = 0.7
"""The relative size of a footnote's letter."""


class Font(NamedTuple):
    """Widths that are exact for numbers, and near enough for words."""

    widths: dict[str, float]
    """Of the characters that differ most from a digit, which is half an em."""
    slack: float
    """How much wider than that a column is made."""

    def ems(self, text: str) -> float:
        return sum(self.widths.get(char) or _usual_width(char) for char in text)


def _widths(groups: dict[str, float]) -> dict[str, float]:
    return {char: width for chars, width in groups.items() for char in chars}


TIMES = Font(
    _widths({" .,": 0.25, "[]()-/:;!|fijlrtI": 0.333, f"<>+={MINUS}": 0.564, "mw%@MW": 0.9}),
    slack=1.08,  # for a font that stands in for it
)
LATIN_MODERN = Font(
    _widths({".,[]ijl": 0.278, " -f": 0.333, "()rt": 0.39, "bdhknpquvxy": 0.556})
    | _widths({f"<>+={MINUS}_w": 0.778, "m%@M#": 0.9, "W": 1.03}),
    slack=1.1,  # its small sizes are drawn wider
)


def _usual_width(char: str) -> float:
    if unicodedata.east_asian_width(char) in ("W", "F"):
        return 1.0
    return 0.75 if char.isupper() or not char.isascii() else 0.5


def column_width(column: Column, font: Font = TIMES) -> float:
    """Without the gap. Numbers never wrap, and a header wraps before its column grows."""
    body = max(
        font.ems(pad.left + cell.text + pad.right) + RAISED * font.ems(cell.marks + pad.marks)
        for cell, pad in column.padded()
    )
    if not column.is_numeric:
        body = min(body, WIDEST_LABEL)
    word = min(max(map(font.ems, column.header.split()), default=0), WIDEST_LABEL)
    return font.slack * max(body, word, min(font.ems(column.header), WIDEST_HEADER), 1)


class Panel(NamedTuple):
    """Columns that fit across the page."""

    columns: list[Column]
    widths: list[float]


@dataclass(frozen=True)
class Page:
    turned: bool
    font_size: int
    panels: list[Panel]


def lay_out(document: Document, font: Font = TIMES) -> Page:
    widths = [column_width(column, font) for column in document.columns]
    # A part of a manuscript cannot turn its page.
    for turned, size in (choice for choice in CHOICES if document.standalone or not choice[0]):
        room = TEXT_WIDTHS[turned] / size
        if _span(widths) <= room:
            return Page(turned, size, [Panel(document.columns, widths)])

    # The stubs stand in every panel, and so may not take most of it.
    columns, n_stubs = document.columns, document.n_stubs
    if n_stubs > MOST_STUBS:
        numbers = Column(
            "Row", [Cell(str(at + 1), True) for at in range(len(columns[0].cells))], True
        )
        columns, widths, n_stubs = [numbers, *columns], [column_width(numbers, font), *widths], 1
    squeeze = min(1.0, 0.6 * room / max(_span(widths[:n_stubs]), 1))
    for at, column in enumerate(columns[:n_stubs]):
        if not column.is_numeric:
            widths[at] *= squeeze
    parts = [list(range(n_stubs))]
    for at in range(n_stubs, len(widths)):
        if len(parts[-1]) > n_stubs and _span([widths[i] for i in (*parts[-1], at)]) > room:
            parts.append(list(range(n_stubs)))
        parts[-1].append(at)
    panels = [Panel([columns[at] for at in part], [widths[at] for at in part]) for part in parts]
    return Page(turned, size, panels)


def _span(widths: list[float]) -> float:
    return sum(widths) + GAP * len(widths)
