"""Leave a summary the columns that vary, and put the rest in its heading."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from .._core.arrays import IntArray
from .._core.published.median import MEDIAN
from .._core.registry import IMPLIED
from .._results.record import INTERVAL
from .._results.view import LABELS, View
from .document import Cell, Column
from .glossary import COUNTS, NOTED, kind_of

Columns = dict[int, Column]
"""By their positions among the view's parts."""

USUAL = IMPLIED | {(MEDIAN.level, MEDIAN.method), ("icc", "ridit")}
"""The estimators that go without saying, unless their level has another."""
JOINED = {"level": "method", "lag_low": "lag_high", "variant": "check"}
"""The columns that show a second one too."""
SUBJECTS = {*NOTED, "correlation", "observed", "median", "value"}
"""The columns of which a title speaks."""


def condensed(view: View, rows: IntArray, columns: Columns) -> Columns:
    """The same facts in fewer columns, of which some may give way in a terminal."""
    own, places, columns = view.own, view.places, dict(columns)
    if {"estimate", "std_error", *INTERVAL} <= own.keys():
        del columns[places["std_error"]]
    for name in own.keys() & kind_of(view.record).optional:
        columns[places[name]] = replace(columns[places[name]], is_optional=True)
    if "lowest" in own:
        columns[places["lowest"]] = replace(columns[places["lowest"]], opens_panel=True)
    if {"check", "variant"} <= own.keys():  # a variant names its check, but for the first
        checks, variants = columns.pop(places["check"]), columns[places["variant"]]
        both = zip(checks.cells, variants.cells, own["check"].iloc[rows].astype(str), strict=True)
        cells = [
            _with(check, cell.text) if name == "as asked" else cell for check, cell, name in both
        ]
        columns[places["variant"]] = replace(variants, cells=cells)
    if "level" in own:
        levels, methods = columns[places["level"]], _methods(view, rows, columns)
        columns[places["level"]] = replace(levels, cells=list(map(_with, levels.cells, methods)))
        columns.pop(places.get("method", -1), None)
    return columns


def _with(cell: Cell, aside: str) -> Cell:
    return Cell(f"{cell.text} ({aside})") if aside else cell


def _methods(view: View, rows: IntArray, columns: Columns) -> list[str]:
    """For each row, its estimator if that needs naming."""
    levels = view.own["level"].astype(str)
    if "method" not in view.own:
        return [view.record.within if level == "within" else "" for level in levels.iloc[rows]]
    pairs = list(zip(levels, view.own["method"].astype(str), strict=True))
    counts = Counter(level for level, _ in set(pairs))
    shown = zip(rows, columns[view.places["method"]].cells, strict=True)
    return [
        "" if pairs[row] in USUAL and counts[pairs[row][0]] == 1 else cell.text
        for row, cell in shown
    ]


def heading(view: View, columns: Columns) -> tuple[str, list[str], Columns]:
    """The title, the other columns that are the same on every row, and those that remain."""
    title, places = kind_of(view.record).title, view.places
    fixed = [at for at in columns if _is_constant(view, at)]
    if len(fixed) == len(columns):
        fixed = []
    named: list[int] = []
    for names in (("x", "y"), ("variable",)):
        if title and all(places.get(name) in fixed for name in names):
            named = [places[name] for name in names]
    if {"x", "y"} <= places.keys() and not named:  # half a pair would be hard to read
        fixed = [at for at in fixed if at not in (places["x"], places["y"])]
    texts = {at: columns[at].cells[0].text for at in fixed}
    subject = " and ".join(dict.fromkeys(texts[at] for at in named))
    title = title.format(subject and f" of {subject}")
    if title and SUBJECTS.isdisjoint(places):
        title = f"Taken from: {title}"  # what is shown may be anything else about them
    if "cluster" in places and str(view.own["cluster"].iloc[0]) == view.record.cluster:
        named.append(places["cluster"])  # the title ends with it
    constants = [
        ": ".join(filter(None, [columns[at].header, texts[at]])) for at in fixed if at not in named
    ]
    return title, constants, {at: column for at, column in columns.items() if at not in fixed}


def _is_constant(view: View, at: int) -> bool:
    """On all the rows, and not only on those that are shown."""
    part = view.parts[at]
    is_label = part.role in LABELS or at < view.n_keys
    if not (is_label or (part.role in COUNTS and view.n_rows > 1)):
        return False
    both = [part.values, view.own.get(JOINED.get(part.role, ""), part.values)]
    return all(len(pd.unique(values.astype(str))) == 1 for values in both)
