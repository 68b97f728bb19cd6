"""Describe a tidy result: a column for each quantity, and notes in a column of their own."""

import re
from collections.abc import Iterable

import pandas as pd

from .._results.figures import UNDEFINED
from . import cells
from .document import Column, Document, grouped, printable, with_footnotes
from .glossary import LEVELS, METHODS, Term, level_name

P_VALUES = ("p_value", "p_adjusted")
INTERVAL = ("conf_low", "conf_high")
LAGS = ("lag", "lag_low", "lag_high")
LABELS = ("x", "y", "variable", "first", "second", "variant")
MEASURES = ("n_obs", "n_pairs", "size", "median")
"""Columns that, like the statistics, say something of a row and do not name it."""
NOTED = ("estimate", "contribution", "effect", "power")
"""The first of these that a frame has bears the letters of the footnotes."""


def describe_tidy(frame: pd.DataFrame, terms: dict[str, Term], methods: str) -> Document:
    """`frame` has its index among the columns, whose labels are distinct text."""
    digits = _digits(frame, terms)
    columns, meanings = {}, {}
    for name in frame.columns.drop("note", errors="ignore"):
        term = terms.get(name, Term(printable(name)))
        columns[name] = _column(name, frame[name], term.header, digits.get(name))
        meanings[name] = _meanings(name, frame[name], term)
    if not columns:
        raise ValueError("there is nothing to export but notes; keep the columns they are about")
    if set(INTERVAL) <= set(digits):
        ends = frame["conf_low"], frame["conf_high"]
        columns["conf_low"] = cells.range_column(_ci_header(methods), *ends, digits["conf_low"])
        meanings["conf_low"] = ["CI: confidence interval"]
        del columns["conf_high"]
    if set(LAGS) <= set(frame.columns) & set(terms):
        columns["lag"], columns["lag_low"] = _lags(frame, terms["lag"].header)
        meanings["lag_low"] = ["Band: the shortest and longest gaps that count"]
        del columns["lag_high"]
        if frame["lag_low"].equals(frame["lag_high"]) and frame["lag"].notna().all():
            del columns["lag_low"]

    names = list(columns)
    measured = [at for at, name in enumerate(names) if name in digits or name in MEASURES]
    n_stubs = min(measured, default=1)
    # A pair is named in full or not at all, and so is a contrast.
    depths = [at + 1 for at in range(n_stubs - 1) if names[at] not in ("x", "first")]
    printed, starts = grouped(list(columns.values()), depths)
    noted = next((names.index(name) for name in NOTED if name in digits), len(names) - 1)
    notes: Iterable[str] = frame.get("note", [])
    printed, footnotes = with_footnotes(
        printed, [(row, noted, note) for row, note in enumerate(notes) if pd.notna(note) and note]
    )
    legend = sentences([meaning for name in names for meaning in meanings[name]], printed)
    return Document(printed, n_stubs, starts, legend, footnotes, methods)


def level_meanings(levels: Iterable[object]) -> list[str]:
    present = set(map(str, levels))
    return [f"{level_name(name)}: {meaning}" for name, meaning in LEVELS.items() if name in present]


def sentences(meanings: list[str], columns: Iterable[Column]) -> str:
    """The legend, which explains "n/a" too if any cell has it."""
    if any(cell.text == UNDEFINED for column in columns for cell in column.cells):
        meanings = [*meanings, f"{UNDEFINED}: not defined, or does not apply"]
    return " ".join(f"{meaning}." for meaning in meanings)


def _digits(frame: pd.DataFrame, terms: dict[str, Term]) -> dict[str, int]:
    """The decimals of each statistic. A frame that was rounded is shown as it was rounded.

    More would invent trailing zeros, and would print a p-value rounded to 0.00 as "< 0.001".
    """
    usual = {
        name: term.digits
        for name, term in terms.items()
        if term.digits and name in frame and cells.is_numeric(frame[name])
    }
    overall = cells.rounded_to(frame[name] for name in usual)
    alike = [name for name in ("estimate", *INTERVAL) if name in usual]
    found = {}
    for name, default in usual.items():
        together = alike if name in alike else [name]
        own = cells.rounded_to(frame[other] for other in together) or 0
        if overall:
            found[name] = max(own, min(default, overall))
        elif name in P_VALUES:
            found[name] = own or default
        else:  # a few round numbers among unrounded ones are exact
            found[name] = max(own, default)
    return found


def _column(name: str, series: pd.Series, header: str, digits: int | None) -> Column:
    if digits is not None and name in P_VALUES:
        texts = (cells.p_value(value, digits) for value in cells.floats(series))
        return cells.numeric_column(header, texts)
    if digits is not None:
        return cells.number_column(header, series, digits)
    if name == "level":
        return cells.label_column(header, map(level_name, series))
    if name in LABELS and header != name:  # residuals too may be called "x", but keep that name
        return cells.label_column(header, series)
    return cells.plain_column(header, series)


def _meanings(name: str, series: pd.Series, term: Term) -> list[str]:
    if name == "level":
        return level_meanings(series)
    if name == "method":
        used = [method for method in dict.fromkeys(map(str, series)) if method in METHODS]
        described = "; ".join(f"{method}, {METHODS[method]}" for method in used)
        return [f"{term.header}: {described}"] if used else []
    return [f"{term.header}: {term.meaning}"] if term.meaning else []


def _ci_header(methods: str) -> str:
    """With the level, if the methods give just one percentage beside the word "interval"."""
    about = [part for part in re.split(r"\.\s", methods) if "interval" in part.lower()]
    levels = set(re.findall(r"\d+(?:\.\d+)?%", " ".join(about)))
    return f"{levels.pop()} CI" if len(levels) == 1 else "CI"


def _lags(frame: pd.DataFrame, header: str) -> tuple[Column, Column]:
    """The mean gap and its band, in one unit."""
    gaps, suffix = [frame[name] for name in LAGS], ""
    if not cells.is_numeric(gaps[0]):
        gaps = [pd.to_timedelta(gap) for gap in gaps]  # a CSV file holds durations as text
        unit = cells.time_unit(pd.concat(gaps))
        gaps, suffix = [cells.in_unit(gap, unit) for gap in gaps], f" ({unit})"
    mean, low, high = gaps
    digits = cells.telling_digits(pd.concat([low, high]))
    # Mean gaps differ a little from pair to pair, and need not be told apart.
    mean_digits = digits if low.equals(high) else max(digits, 1)
    return (
        cells.number_column(header + suffix, mean, mean_digits),
        cells.range_column("Band" + suffix, low, high, digits),
    )
