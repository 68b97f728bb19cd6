"""What an exported table says, in no particular format."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from string import ascii_lowercase
from typing import NamedTuple

MINUS = "\N{MINUS SIGN}"

LONGEST_WITH_BLANKS = 30
"""A longer table may run over a page, where a blank could not refer to the label above it."""


@dataclass(frozen=True)
class Cell:
    text: str
    is_number: bool = False
    """A number may have stars or an interval. Anything else is a label, and stays text."""
    marks: str = ""
    """The letters of its footnotes, such as "a,c"."""
    bold: bool = False


class Padding(NamedTuple):
    """Characters whose width, left blank on each side of a cell, lines up the decimal points."""

    left: str = ""
    right: str = ""
    marks: str = ""


@dataclass(frozen=True)
class Column:
    header: str
    cells: list[Cell]
    is_numeric: bool = False
    is_optional: bool = False
    """Whether a terminal may leave it out for room."""
    opens_panel: bool = False
    """Whether a terminal had best split the table before it."""

    def padded(self) -> list[tuple[Cell, Padding]]:
        """With its padding, every cell of a numeric column is equally wide in any font."""
        if not self.is_numeric:
            return [(cell, Padding()) for cell in self.cells]
        sides = zip(*(_parts(cell) for cell in self.cells), strict=True)
        paddings = zip(*(_shortfalls(side) for side in sides), strict=True)
        return [
            (cell, Padding(*padding) if cell.is_number else Padding())
            for cell, padding in zip(self.cells, paddings, strict=True)
        ]


@dataclass(frozen=True)
class Draft:
    """What one kind of result has to say, before its notes are worded and lettered."""

    columns: list[Column]
    n_stubs: int
    depths: Sequence[int]
    """Each is a number of leading columns that together name a group of rows."""
    legend: list[str]
    notes: Sequence[tuple[int, int, str]] = ()
    """The row, the column and the text of each."""
    shown: Collection[str] = ()
    """Our columns of inference that it shows, which the methods text may speak of."""
    notices: Sequence[str] = ()
    """What its author should be warned of."""
    title: str = ""
    constants: Sequence[str] = ()
    """For a summary: what it is of, and the columns that are the same on every row."""


@dataclass(frozen=True)
class Document:
    columns: list[Column]
    n_stubs: int
    """How many leading columns name the rows. A table that is split repeats them."""
    group_starts: frozenset[int]
    """The rows that have some space above them."""
    legend: str
    footnotes: dict[str, str]
    """From letter to text."""
    methods: str = ""
    caption: str = ""
    standalone: bool = True
    """Whether it is a whole file, and not a part for another to take in."""

    def paragraphs(self) -> Iterator[tuple[str, str, str]]:
        """What stands beneath the table: each a title in italics or a raised letter, and a text."""
        if self.legend:
            yield "Note.", "", self.legend
        for letter, text in self.footnotes.items():
            yield "", letter, text if text.endswith(".") else f"{text}."
        if self.methods:
            yield "Methods.", "", self.methods


def rows_of(columns: Sequence[Column]) -> Iterator[tuple[tuple[Cell, Padding], ...]]:
    return zip(*(column.padded() for column in columns), strict=True)


def printable(value: object) -> str:
    """One line of text. What no format can hold, such as a control character, is spelt out."""
    if (text := str(value)).isprintable():
        return text
    text = re.sub("\r\n|[\t\n\r\u2028\u2029]", " ", text)
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in ("Cc", "Cs") or char in "\ufffe\uffff"
        else char
        for char in text
    )


def with_footnotes(
    columns: Sequence[Column], notes: Sequence[tuple[int, int, str]]
) -> tuple[list[Column], dict[str, str]]:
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
    columns: Sequence[Column], depths: Sequence[int]
) -> tuple[list[Column], frozenset[int]]:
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
    """a to z, then aa, ab and so on."""
    earlier, last = divmod(position, len(ascii_lowercase))
    return (_letter(earlier - 1) if earlier else "") + ascii_lowercase[last]


def _parts(cell: Cell) -> tuple[str, str, str]:
    """What stands before the first number's decimal point, what follows, and the marks."""
    if not cell.is_number:
        return "", "", ""
    text = re.sub(r"\d", "0", cell.text)  # all digits are equally wide
    whole = re.search(r"0[0,]*0|0|(?=\.)", text)
    point = whole.end() if whole else len(text)
    return text[:point], text[point:], re.sub("[a-z]", "a", cell.marks)


def _shortfalls(texts: Sequence[str]) -> list[str]:
    """The characters that each text lacks, of those that any has."""
    counts = {text: Counter(text) for text in texts}
    fullest: Counter[str] = Counter()
    for count in counts.values():
        fullest |= count
    lacking = {text: "".join((fullest - count).elements()) for text, count in counts.items()}
    return [lacking[text] for text in texts]
