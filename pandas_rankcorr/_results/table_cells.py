"""The text of `table`: its cells, its descriptive columns and its legend."""

from collections.abc import Callable
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import FloatArray, IntArray
from .._reading.source import Field, Source
from .figures import STARS, UNDEFINED, decoded, fixed, limit, stars
from .frames import take
from .methods_text import LEVEL_NAMES
from .record import Record

COUNTS = ("Rows", "Clusters", "Outer units")
QUARTILES = "Median [Q1, Q3]"
RELIABILITY = "Reliability"


def axis_names(above: str, below: str) -> tuple[str, str]:
    """The names of a table's index and columns, which say where its two levels lie.

    Most of pandas' writers drop the name of the columns, so that of the index says it all.
    """
    return (
        f"{below.capitalize()} below the diagonal, rank ICC on it, {above} above",
        f"{above.capitalize()} above the diagonal",
    )


class Legend(NamedTuple):
    """The legend of `table`, in clauses, so that each can be dropped with the cells it explains."""

    cells: str
    sides: str
    diagonal: str
    inference: str
    quartiles: str
    reliability: str

    @classmethod
    def of(cls, record: Record, label: Callable[[str], str] = str) -> "Legend":
        table = record.table
        assert table
        group = "an outer unit" if table.above == "outer" else "a cluster"
        sense = record.icc_sense and f", which measures {record.icc_sense}"
        if record.occasion:
            sense += f" across {' and '.join(map(label, record.occasion))}"
        if record.outer:
            rows = "two rows of one cluster"
            if table.above == "outer":
                rows = "rows from different clusters"
            sense += f"; it compares {rows}, and the outer unit is {label(record.outer)}"
        p = "Adjusted p" if record.p_adjusted else "P"
        marks = ", ".join(f"{stars(level / 2)} < {level}" for level in STARS)
        level = f"{100 * record.conf_level:g}%" if record.conf_level else "confidence"
        inference = {
            "stars": f"{p}-values of the correlations: {marks}.",
            "ci": f"Brackets hold {level} intervals.",
        }
        return cls(
            f"Cells are {'partial ' if record.partial else ''}Spearman correlations",
            f"the {LEVEL_NAMES[table.above]} above the diagonal, and the "
            f"{LEVEL_NAMES[table.below]} below it",
            f"The diagonal holds the rank intraclass correlation (ICC) in {group}{sense}.",
            inference.get(table.show, ""),
            "Q1 and Q3 are quartiles",
            f"reliability is that of {group}'s mean rank",
        )

    def text(self) -> str:
        """The legend as sentences, made of the clauses that are not empty."""
        terms = [*filter(None, [self.quartiles, self.reliability])]
        undefined = f"{UNDEFINED} marks what the data do not define."
        ending = f"{', '.join(terms)}, and {undefined}" if terms else f"An {undefined}"
        opening = self.cells and f"{self.cells}: {self.sides}."
        sentences = [opening, self.diagonal, self.inference, ending[0].upper() + ending[1:]]
        return " ".join(filter(None, sentences))


def cell_text(cell: Any, p_value: float, digits: int, show: str) -> str:
    text = fixed(cell["estimate"], digits)
    if show == "ci" and not np.isnan(cell["conf_low"]):
        return f"{text} [{limit(cell['conf_low'], digits)}, {limit(cell['conf_high'], digits)}]"
    return text + stars(p_value) if show == "stars" else text


def descriptives(
    source: Source, field: Field, rows: IntArray, iccs: FloatArray, level: str, digits: int
) -> list[str]:
    """One variable's descriptive cells in `table`: counts, median [Q1, Q3] and reliability.

    `iccs` are its rank ICCs in clusters and any outer units. The reliability is that of the mean
    rank of a cluster, or of an outer unit if that is the `level` above the diagonal.
    """
    keys = (source.sample.cluster_codes, source.sample.outer_codes)
    counts = [len(rows), *(len(pd.unique(codes[rows])) for codes in keys if codes is not None)]
    if not len(rows):
        return [*map(str, counts), UNDEFINED, UNDEFINED]
    # The variance of a group's mean is its signal plus each lower level's share over its count.
    signal, noise = iccs[0], (1 - iccs[0]) * counts[1] / counts[0]
    if level == "outer":
        of_clusters = max(iccs[0] - iccs[1], 0) * counts[2] / counts[1]
        signal, noise = iccs[1], of_clusters + (1 - iccs[0]) * counts[2] / counts[0]
    reliability = signal / (signal + noise) if signal > 0 else np.nan  # Spearman and Brown's
    low, median, high = _quartiles(field, rows, digits)
    return [*map(str, counts), f"{median} [{low}, {high}]", fixed(reliability, digits)]


def _quartiles(field: Field, rows: IntArray, digits: int) -> list[str]:
    """A variable's three quartiles: interpolated for numbers, and else observed values."""
    shares, numbers = [0.25, 0.5, 0.75], field.column.numbers
    are_numbers = isinstance(field.series.iloc[rows[0]], Number | np.bool_)
    if are_numbers and numbers is not None:
        values = numbers[rows].astype(float)
        low, high = (np.quantile(values, shares, method=side) for side in ("lower", "higher"))
        with np.errstate(invalid="ignore"):  # beside an infinite value, the quartile is that value
            found = np.where(low == high, low, np.quantile(values, shares))
        found = np.where(np.isinf(low), low, np.where(np.isinf(high), high, found))
        finite = found[np.isfinite(found)]
        largest = np.abs(finite).max(initial=0)
        if (finite % 1 == 0).all():
            digits = 0
        elif largest < 0.1:  # keep as many digits that say something
            digits -= int(np.log10(largest))
        return [fixed(value, digits) for value in found]
    ascending = rows[np.argsort(field.column.values[rows])]
    chosen = np.quantile(np.arange(len(rows)), shares, method="inverted_cdf").astype(np.intp)
    return decoded(take(field.series, ascending[chosen])).astype(str).tolist()
