"""Find the columns and index levels that a caller names."""

import difflib
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

Labels = Hashable | Sequence[Hashable] | pd.Index
"""One label or a list of them. As in pandas, a tuple is one label."""

MELT = (
    "if the data are wide, with a column for each occasion, make them long with "
    "pd.wide_to_long(...), or for a single variable with df.melt(...)"
)
_ASSIGN = "to use computed values, add them as a column with df.assign(...)"


def show(value: Any) -> str:
    """A label or value for a message, without NumPy's wrapping."""
    return repr(value.item() if isinstance(value, np.generic) else value)


def as_text(value: Any) -> str:
    """Bytes, as `pd.read_sas` gives them, are text too. Latin-1 decodes any and merges none."""
    return (value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip()


def as_list(labels: Any, role: str) -> list[Hashable]:
    if labels is None:
        return []
    if isinstance(labels, pd.Series | pd.DataFrame | dict | set):
        raise TypeError(
            f"{role} takes a column label or a list of labels, not a {type(labels).__name__}; "
            f"{_ASSIGN}"
        )
    many = pd.api.types.is_list_like(labels) and not isinstance(labels, tuple)
    found = list(labels) if many else [labels]
    for label in found:
        if not pd.api.types.is_hashable(label):
            raise TypeError(f"{role} takes column labels, not a {type(label).__name__}")
    for label, count in Counter(found).items():
        if count > 1:
            raise ValueError(
                f"{role} lists {show(label)} more than once; name it once, or, {_ASSIGN}"
            )
    return found


def full_label(frame: pd.DataFrame, label: Hashable) -> Hashable:
    """Complete a label that is the start of exactly one MultiIndex column; return any other."""
    if isinstance(frame.columns, pd.MultiIndex):
        start = label if isinstance(label, tuple) else (label,)
        matches = [whole for whole in frame.columns if whole[: len(start)] == start]
        if len(matches) == 1:
            return matches[0]
    return label


def in_native_order(series: pd.Series) -> pd.Series:
    """The column with its numbers in this machine's byte order.

    pandas cannot sort or select numbers in the other order, which FITS and NetCDF files hold.
    """
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and not dtype.isnative:
        return series.astype(dtype.newbyteorder("="))
    return series


def native_copy(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy of the frame with every column `in_native_order`."""
    native = frame.copy()
    for at, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, np.dtype) and not dtype.isnative:
            native.isetitem(at, in_native_order(frame.iloc[:, at]).to_numpy())
    return native


def columns_and_levels(frame: pd.DataFrame) -> Iterator[tuple[Hashable, pd.Series]]:
    """Every column and named index level, with its label."""
    for label, series in frame.items():
        yield label, in_native_order(series)
    for at, name in enumerate(frame.index.names):
        if name is not None:
            yield name, _level(frame, at)


def _level(frame: pd.DataFrame, at: int) -> pd.Series:
    return in_native_order(pd.Series(frame.index.get_level_values(at), index=frame.index))


def lookup(frame: pd.DataFrame, label: Hashable, role: str) -> pd.Series:
    """The one column or index level with this label."""
    levels = [at for at, name in enumerate(frame.index.names) if name is not None and name == label]
    found = [_level(frame, at) for at in levels]
    if label in frame.columns:
        selected = frame[full_label(frame, label)]
        if isinstance(selected, pd.DataFrame):
            raise ValueError(
                f"{role} {show(label)} matches {selected.shape[1]} columns; rename or drop the "
                f"duplicates, or give the full tuple of a MultiIndex label; {MELT}"
            )
        found.insert(0, in_native_order(selected))
    if not found:
        raise KeyError(
            f"{role} {show(label)} is not a column or index level; {_hint(frame, label)}"
        )
    if not all(found[0].equals(other) for other in found[1:]):
        raise ValueError(
            f"{role} {show(label)} names an index level and also a different column or level; "
            "rename one of them"
        )
    return found[0]


def _hint(frame: pd.DataFrame, label: Hashable) -> str:
    known = [*frame.columns, *(name for name in frame.index.names if name is not None)]
    if len(known) == 1 and any(mark in str(known[0]) for mark in ";,\t|"):
        return f"the only column is {show(known[0])}, so check the sep= that read the file"
    occasion = re.compile(rf"{re.escape(str(label))}[\W_]*[a-z]{{0,5}}[\W_]*\d+", re.IGNORECASE)
    if len(wide := [name for name in known if occasion.fullmatch(str(name))]) > 1:
        return f"the frame has {show(wide[0])} and {show(wide[1])}; {MELT}"
    if isinstance(label, float):
        return _ASSIGN
    if isinstance(label, str) and (holder := _holder(frame, label)) is not None:
        return (
            f"it is a value of column {show(holder)}; give each such value its own column with "
            f"df.pivot(index=[cluster, occasion], columns={show(holder)}, values=...).reset_index()"
        )
    by_text = {as_text(name).casefold(): name for name in known}
    nearest = difflib.get_close_matches(as_text(label).casefold(), by_text)
    if nearest:
        return f"did you mean {' or '.join(show(by_text[text]) for text in nearest)}?"
    listed = ", ".join(map(show, known[:10])) + (", ..." if len(known) > 10 else "")
    if any(text.startswith("unnamed: ") for text in by_text):
        return f"the frame has {listed}; if the file has lines above its header, use skiprows="
    return f"the frame has {listed or 'no columns'}"


def _holder(frame: pd.DataFrame, text: str) -> Hashable | None:
    """The label of the first column of text that has this value, as a column of lab tests does."""
    for label, series in frame.items():
        if series.dtype.kind not in "OSU":
            continue
        try:
            values = series.unique()
        except (TypeError, NotImplementedError):  # lists, say
            continue
        if any(isinstance(value, str | bytes) and as_text(value) == text for value in values):
            return label
    return None
