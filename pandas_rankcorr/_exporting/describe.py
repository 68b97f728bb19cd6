"""Tell which kind of result a frame is, whatever pandas or a file has done to it since."""

import re
from collections.abc import Hashable

import pandas as pd

from . import cells
from .document import Document, printable
from .glossary import Term, terms_for
from .square import describe_corr, describe_table
from .tidy import describe_tidy

BELOW, ABOVE = "below the diagonal", "above the diagonal"
"""The names of a `table`'s two axes hold these words."""

UNNAMED = re.compile(r"Unnamed: \d+|")
"""An index without a name, as `read_csv` or `_flat` calls it."""


def describe(result: pd.DataFrame) -> tuple[Document, list[str]]:
    """The document, and what its author should be warned of."""
    if result.empty:
        raise ValueError("there is nothing to export: the frame has no rows or no columns")
    if any(ABOVE in str(name) for name in result.index.names):
        raise ValueError("a transposed table would contradict its legend; export it without .T")
    frame, attrs = _flat(result), result.attrs
    methods = printable(attrs.get("methods", ""))
    names = list(frame.columns)
    needed = ["methods"]
    notices: list[str] = []
    table_stubs = next((at + 1 for at, name in enumerate(names) if BELOW in name), 0)
    if table_stubs or "legend" in attrs:
        needed += ["legend", "notes"]
        n_stubs = table_stubs or max(len(names) - result.shape[1], 1)
        axes = [
            name for name in (names[n_stubs - 1], result.columns.name) if "diagonal" in str(name)
        ]
        legend = printable(attrs.get("legend", " ".join(f"{name}." for name in axes)))
        document, notices = describe_table(*_split(frame, n_stubs), attrs, legend, methods)
    elif n_stubs := _matrix_stubs(frame):
        document = describe_corr(*_split(frame, n_stubs), methods)
    else:
        terms = terms_for(frame)
        if _are_residuals(result, terms):
            frame, terms = frame.rename(columns={"": "Row"}), {}
        document = describe_tidy(_without_row_numbers(frame), terms, methods)
    if missing := [name for name in needed if name not in attrs]:
        notices.append(
            f"the frame's attrs have no {' or '.join(map(repr, missing))}, so the file does not "
            "say in full how its numbers were made. CSV files drop attrs, and so does joining "
            "results whose attrs differ; export each result as it was returned, or set "
            'attrs["methods"] yourself'
        )
    return document, notices


def _are_residuals(result: pd.DataFrame, terms: dict[str, Term]) -> bool:
    """Their columns are the user's, and only the index tells their rows apart."""
    ours = {name for name, term in terms.items() if term.digits}
    return all(dtype.kind == "f" for dtype in result.dtypes) and ours.isdisjoint(result.columns)


def _flat(result: pd.DataFrame) -> pd.DataFrame:
    """A new frame that has the index among its columns, and text for their labels."""
    index = result.index
    levels = [pd.Series(index.get_level_values(at)) for at in range(index.nlevels)]
    columns = [series.reset_index(drop=True).infer_objects() for _, series in result.items()]
    frame = pd.DataFrame(dict(enumerate(levels + columns)))
    frame.columns = pd.Index([_name(name) for name in (*index.names, *result.columns)])
    return frame


def _name(label: Hashable) -> str:
    if isinstance(label, tuple):
        return cells.label(label)
    return "" if label is None else str(label)


def _split(frame: pd.DataFrame, n_stubs: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    keys = _without_row_numbers(frame.iloc[:, : n_stubs - 1])
    return pd.concat([keys, frame.iloc[:, n_stubs - 1]], axis=1), frame.iloc[:, n_stubs:]


def _without_row_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Also makes the labels distinct, by trailing spaces, and blanks those of `read_csv`."""
    kept: dict[str, pd.Series] = {}
    for label, series in frame.items():
        name = str(label)
        if UNNAMED.fullmatch(name):
            if series.dtype.kind in "iu":
                continue
            name = ""
        while name in kept:
            name += " "
        kept[name] = series
    return pd.DataFrame(kept, index=frame.index)


def _matrix_stubs(frame: pd.DataFrame) -> int:
    """How many columns name the rows, if this comes from `corr`; otherwise 0."""
    names = list(frame.columns)
    for n_stubs in range(len(names) - 1, 0, -1):
        rest = frame.iloc[:, n_stubs:]
        first = rest.iloc[:, 0]
        if first.dtype.kind != "f" or (first.abs() > 1).any():
            break
        variables = frame.iloc[:, n_stubs - 1]
        if variables.dtype.kind == "f":
            continue
        if set(map(_name, variables)) & set(rest.columns):
            return n_stubs
        # A selection may have no variable both as a row and as a column.
        name, terms = names[n_stubs - 1], terms_for(frame)
        named = name == "variable" or (UNNAMED.fullmatch(name) and not cells.is_numeric(variables))
        if named and not set(rest.columns) & (terms.keys() - {"x", "y"}):
            return n_stubs
    return 0
