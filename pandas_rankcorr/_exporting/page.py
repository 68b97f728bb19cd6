"""Fit a table to paper: by smaller type and narrower labels, then by turning or splitting it."""

import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from .document import ITALIC, MINUS, Cell, Document, PrintedColumn

MARGIN = 57
"""The margin in points, as are all lengths of the page: 2 cm."""
PAPER = (595, 842)
"""The width and height of A4."""
TEXT_WIDTHS = {False: 595 - 2 * MARGIN, True: 792 - 2 * MARGIN}
"""The room across a page, by whether it is turned. It suits both A4 and US Letter."""

MOST_STUBS = 8
"""The most columns of labels that the panels of a split table repeat. With more, they repeat only
the rows' numbers, so that none comes near the 63 columns that Word allows."""

GAP = 0.9
"""The space between columns. This and all widths of text are in ems."""
WIDEST_LABEL = 14
WIDEST_HEADER = 7
"""Longer text wraps."""
CHOICES = (
    *((False, size, WIDEST_LABEL) for size in (10, 9)),
    *((False, size, label) for size, label in ((9, 9), (8, WIDEST_LABEL), (8, 9), (8, 7), (8, 5))),
    *((True, size, WIDEST_LABEL) for size in (10, 9, 8)),
)
"""The layouts to try, in order: whether the page is turned, the size of type, and the width at
which labels wrap. Journals stop at 8 points."""
RAISED = 0.7
"""The relative size of a footnote's letter."""


class Font(NamedTuple):
    """The widths of a typeface, which are exact for numbers and near enough for words."""

    widths: dict[str, float]
    """The widths of the characters that differ most from a digit, which is half an em."""
    slack: float
    """How much wider than its text a column is made."""

    def ems(self, text: str) -> float:
        return sum(self.widths.get(char) or _usual_width(char) for char in text if char != ITALIC)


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


def column_width(column: PrintedColumn, font: Font = TIMES, label: float = WIDEST_LABEL) -> float:
    """A column's width without the gap. Numbers never wrap, and text wraps at `label` ems."""
    body = max(
        font.ems(pad.left + cell.text + pad.right) + RAISED * font.ems(cell.marks + pad.marks)
        for cell, pad in column.padded()
    )
    words = column.header.split()
    if not column.is_numeric and body > label:
        body = label
        words += [word for cell in column.cells for word in cell.text.split()]
    word = min(max(map(font.ems, words), default=0), WIDEST_LABEL)
    return font.slack * max(body, word, min(font.ems(column.header), WIDEST_HEADER, label), 1)


class Panel(NamedTuple):
    """Columns that fit across the page."""

    columns: list[PrintedColumn]
    widths: list[float]


@dataclass(frozen=True)
class Page:
    turned: bool
    font_size: int
    panels: list[Panel]


def lay_out(document: Document, font: Font = TIMES) -> Page:
    """The first orientation and font size at which the table fits, or else a split by columns."""
    measured = cache(lambda label: [column_width(own, font, label) for own in document.columns])
    # A part of a manuscript cannot turn its page.
    for turned, size, label in (item for item in CHOICES if document.standalone or not item[0]):
        widths = measured(label)
        room = TEXT_WIDTHS[turned] / size
        if _span(widths) <= room:
            return Page(turned, size, [Panel(document.columns, widths)])

    # The stubs stand in every panel, and so may not take most of it.
    columns, n_stubs, widths = document.columns, document.n_stubs, measured(WIDEST_LABEL)
    if n_stubs > MOST_STUBS:
        numbers = PrintedColumn(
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
