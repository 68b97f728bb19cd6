"""What an exported table says, in no particular format."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from string import ascii_lowercase
from typing import Literal, NamedTuple

from .._results.figures import printable

MINUS = "\N{MINUS SIGN}"
ITALIC = "\x0e"
"""The mark on each side of a symbol that is set in italics. No text of the user's has it."""

LONGEST_WITH_BLANKS = 30
"""A longer table may run over a page, where a blank could not refer to the label above it."""


class Run(NamedTuple):
    """A stretch of text in one style of type."""

    text: str
    style: Literal["", "italic", "bold", "raised"] = ""


def runs_of(text: str) -> list[Run]:
    """The text, cut where `ITALIC` turns italics on and off."""
    pieces = enumerate(text.split(ITALIC))
    return [Run(piece, "italic" if at % 2 else "") for at, piece in pieces if piece]


@dataclass(frozen=True)
class Cell:
    text: str
    is_number: bool = False
    """A number may have stars or an interval. Anything else is a label, and stays text."""
    marks: str = ""
    """The letters of the cell's footnotes, such as "a,c"."""
    bold: bool = False


class Padding(NamedTuple):
    """Characters whose width, left blank on each side of a cell, lines up the decimal points."""

    left: str = ""
    right: str = ""
    marks: str = ""


@dataclass(frozen=True)
class PrintedColumn:
    header: str
    cells: list[Cell]
    is_numeric: bool = False
    optional_rank: int = 0
    """If a terminal may leave it out for room, its turn to go, counted from 1."""
    is_bound: bool = False
    """Whether a terminal that splits the table must keep it beside the others that are."""
    opens_panel: bool = False
    """Whether a terminal had best split the table before it."""

    def padded(self) -> list[tuple[Cell, Padding]]:
        """Each cell with the padding that makes a column's numbers equally wide in any font."""
        if not self.is_numeric:
            return [(cell, Padding()) for cell in self.cells]
        sides = zip(*(_cut_at_point(cell) for cell in self.cells), strict=True)
        paddings = zip(*(_shortfalls(side) for side in sides), strict=True)
        return [
            (cell, Padding(*padding) if cell.is_number else Padding())
            for cell, padding in zip(self.cells, paddings, strict=True)
        ]


@dataclass(frozen=True)
class Draft:
    """A result as columns of text and a legend, before its notes become lettered footnotes."""

    columns: list[PrintedColumn]
    n_stubs: int
    """How many leading columns name the rows."""
    depths: Sequence[int]
    """For each way of grouping the rows, how many leading columns name a group."""
    legend: list[str]
    notes: Sequence[tuple[int, int, str]] = ()
    """Each note, after the positions of its row and column."""
    shown: Collection[str] = ()
    """Our columns that the table shows, which the methods text may speak of."""
    notices: Sequence[str] = ()
    """What the user should be warned of."""
    title: str = ""
    constants: Sequence[str] = ()
    """The columns that are the same on every row and were left out, each as "Rows: 300"."""


@dataclass(frozen=True)
class Document:
    """A table and the text around it, ready for the writer of any format."""

    columns: list[PrintedColumn]
    n_stubs: int
    """How many leading columns name the rows. A table that is split repeats them."""
    group_starts: frozenset[int]
    """The rows that have some space above them."""
    legend: str
    footnotes: dict[str, str]
    """The text of each footnote, by its letter."""
    methods: str = ""
    caption: Sequence[Run] = ()
    """The lines above the table."""
    label: str = ""
    """What a cross-reference calls the table."""
    standalone: bool = True
    """Whether it is a whole file, and not a part for another to take in."""

    def paragraphs(self) -> Iterator[list[Run]]:
        """What stands beneath the table: the legend, each footnote, and the methods."""
        if self.legend:
            yield [Run("Note.", "italic"), *runs_of(f" {self.legend}")]
        for letter, text in self.footnotes.items():
            yield [Run(letter, "raised"), Run(f" {text}" if text.endswith(".") else f" {text}.")]
        if self.methods:
            yield [Run("Methods.", "italic"), *runs_of(f" {self.methods}")]


def rows_of(columns: Sequence[PrintedColumn]) -> Iterator[tuple[tuple[Cell, Padding], ...]]:
    return zip(*(column.padded() for column in columns), strict=True)


def with_footnotes(
    columns: Sequence[PrintedColumn], notes: Sequence[tuple[int, int, str]]
) -> tuple[list[PrintedColumn], dict[str, str]]:
    """Letter the (row, column, text) `notes` in reading order. Equal texts share a letter."""
    letters: dict[str, str] = {}
    cells = [list(column.cells) for column in columns]
    for row, at, text in dict.fromkeys(sorted(notes, key=lambda note: note[:2])):
        letter = letters.setdefault(printable(text), _letter(len(letters)))
        cell = cells[at][row]
        marks = sorted({*cell.marks.split(","), letter} - {""}, key=lambda mark: (len(mark), mark))
        cells[at][row] = replace(cell, marks=",".join(marks))
    marked = [replace(column, cells=own) for column, own in zip(columns, cells, strict=True)]
    return marked, {letter: text for text, letter in letters.items()}


def grouped(
    columns: Sequence[PrintedColumn], depths: Sequence[int]
) -> tuple[list[PrintedColumn], frozenset[int]]:
    """Print a group's labels on its first row alone, and say where the groups start.

    Each of `depths` is a number of leading columns that together name a group.
    """
    n_rows = len(columns[0].cells)
    cells = [list(column.cells) for column in columns]
    starts: frozenset[int] = frozenset()
    for depth in depths:
        keys = list(zip(*(column.cells for column in columns[:depth]), strict=True))
        repeats = {row for row in range(1, n_rows) if keys[row] == keys[row - 1]}
        if repeats:
            starts = frozenset(range(1, n_rows)) - repeats
        if n_rows <= LONGEST_WITH_BLANKS:
            for own in cells[:depth]:
                for row in repeats:
                    own[row] = Cell("")
    return [replace(column, cells=own) for column, own in zip(columns, cells, strict=True)], starts


def _letter(position: int) -> str:
    """The mark of the footnote at this position: a to z, then aa, ab and so on."""
    earlier, last = divmod(position, len(ascii_lowercase))
    return (_letter(earlier - 1) if earlier else "") + ascii_lowercase[last]


def _cut_at_point(cell: Cell) -> tuple[str, str, str]:
    """A cell's text before its first decimal point, from there on, and its footnote letters."""
    if not cell.is_number:
        return "", "", ""
    text = re.sub(r"\d", "0", cell.text)  # all digits are equally wide
    whole = re.search(r"0[0,]*0|0|(?=\.)", text)
    point = whole.end() if whole else len(text)
    return text[:point], text[point:], re.sub("[a-z]", "a", cell.marks)


def _shortfalls(texts: Sequence[str]) -> list[str]:
    """For each text, the characters that it lacks and that another of the texts has."""
    counts = {text: Counter(text) for text in texts}
    fullest: Counter[str] = Counter()
    for count in counts.values():
        fullest |= count
    lacking = {text: "".join((fullest - count).elements()) for text, count in counts.items()}
    return [lacking[text] for text in texts]
