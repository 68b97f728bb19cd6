"""Words for what each row of a result frame is about."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd

from .canvas import distinct_labels, short
from .units import INFINITE, gap_text

_MEASURES = {
    *("estimate", "std_error", "conf_low", "conf_high", "p_value", "p_adjusted"),
    *("correlation", "weight", "contribution", "n_obs", "n_pairs", "n_clusters", "note"),
    *("change", "matters", "reliability", "observed"),
}


class Subjects(NamedTuple):
    """The lists have an entry for each row, which may be empty."""

    common: str
    """What all rows share, and `labels` therefore leave out."""
    variables: list[str]
    labels: list[str]
    levels: list[str]
    methods: list[str]
    checks: list[str]
    """The variants of `sensitivity`."""


def subjects(result: pd.DataFrame, measure: str) -> Subjects:
    keys, spare = _keys(result, measure)
    blank = [""] * len(result)

    def both(first: str, second: str) -> list[tuple[str, str]]:
        if first not in keys or second not in keys:
            return [("", "")] * len(result)
        texts = _texts([*keys.pop(first), *keys.pop(second)], 40 if first == "x" else 60)
        return list(zip(texts[: len(result)], texts[len(result) :], strict=True))

    levels, methods, single = (_texts(keys.pop(n, blank)) for n in ("level", "method", "variable"))
    variables = [
        f"{x} vs {y}" if x else name for (x, y), name in zip(both("x", "y"), single, strict=True)
    ]
    checks = [
        f"as asked ({variant})" if check == "as asked" else variant
        for check, variant in both("check", "variant")
    ]
    if "reliability" in result:  # the mean in `heterogeneity` is a measurement
        keys.pop("mean", None)
    contrasts = [_contrast(*two) for two in both("first", "second")]
    if len(set(_texts(keys.get("cluster", blank))) - {""}) == 1:
        del keys["cluster"]
    if {"lag_low", "lag_high"} <= keys.keys():  # the mean gap in a band is a measurement
        keys["lag"] = list(map(_band, keys.pop("lag_low"), keys.pop("lag_high")))
    parts = [variables, *(_named(*item) for item in keys.items()), contrasts]
    if len(set(zip(*parts, levels, methods, checks, strict=True))) < len(result):
        parts += [_named(*item) for item in spare.items()]
    common = [part[0] for part in parts if len(set(part)) == 1]
    varying = [part for part in parts if len(set(part)) > 1]
    labels = [joined(*row) for row in zip(blank, *varying, strict=True)]
    return Subjects(joined(*common), variables, labels, levels, methods, checks)


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


class _Unnamed(int):
    """Stands for the name of an index level that has none."""


def _keys(result: pd.DataFrame, measure: str) -> tuple[dict, dict]:
    """The identifying index levels and columns; and numbers that may only be measurements."""
    keys: dict[Hashable, Any] = {}
    spare: dict[Hashable, Any] = {}
    for at, name in enumerate(result.index.names):
        values = result.index.get_level_values(at)
        counts_rows = at == result.index.nlevels - 1 and values.dtype.kind in "iu"
        if name is not None or not counts_rows:
            keys[_Unnamed(-1 - at) if name is None else name] = values
    leading = True
    for name, column in result.items():
        leading &= name != measure
        if name not in _MEASURES:
            (keys if leading or column.dtype.kind not in "fb" else spare)[name] = column
    return keys, spare


def _named(name: Hashable, values: Any) -> list[str]:
    prefix = "" if isinstance(name, _Unnamed) else f"{short(name)} = "
    return [text and prefix + text for text in _texts(values)]


def _band(low: Any, high: Any) -> str:
    first, last = gap_text(low), gap_text(high)
    if first == last:
        return first
    if last == INFINITE:
        return f"{first} or more"
    return f"up to {last}" if first == INFINITE else f"{first} to {last}"


def _contrast(first: str, second: str) -> str:
    sides = (f"({text})" if " vs " in text else text for text in (first, second))
    return " \N{MINUS SIGN} ".join(sides) if first or second else ""


def _texts(values: Any, limit: int = 40) -> list[str]:
    return distinct_labels(("" if pd.isna(value) is True else value for value in values), limit)
