"""Words for what each row of a result frame is about."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd

from .._results.view import LABELS, View
from .canvas import distinct_labels, short
from .units import INFINITE, gap_text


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


def subjects(view: View) -> Subjects:
    keys, theirs, spare = _keys(view)
    count = view.n_rows
    blank = [""] * count

    def both(first: str, second: str) -> list[tuple[str, str]]:
        if first not in keys or second not in keys:
            return [("", "")] * count
        texts = _texts([*keys.pop(first), *keys.pop(second)], 40 if first == "x" else 60)
        return list(zip(texts[:count], texts[count:], strict=True))

    levels, methods, single = (_texts(keys.pop(n, blank)) for n in ("level", "method", "variable"))
    variables = [
        f"{x} vs {y}" if x else name for (x, y), name in zip(both("x", "y"), single, strict=True)
    ]
    checks = [
        f"as asked ({variant})" if check == "as asked" else variant
        for check, variant in both("check", "variant")
    ]
    contrasts = [_contrast(*two) for two in both("first", "second")]
    if len(set(_texts(keys.get("cluster", blank))) - {""}) == 1:
        del keys["cluster"]
    if {"lag_low", "lag_high"} <= keys.keys():  # the mean gap in a band is a measurement
        keys["lag"] = list(map(_band, keys.pop("lag_low"), keys.pop("lag_high")))
    parts = [variables, *(_named(*item) for item in [*theirs, *keys.items()]), contrasts]
    if len(set(zip(*parts, levels, methods, checks, strict=True))) < count:
        parts += [_named(*item) for item in spare]
    common = [part[0] for part in parts if len(set(part)) == 1]
    varying = [part for part in parts if len(set(part)) > 1]
    labels = [joined(*row) for row in zip(blank, *varying, strict=True)]
    return Subjects(joined(*common), variables, labels, levels, methods, checks)


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _keys(view: View) -> tuple[dict[str, Any], list[tuple], list[tuple]]:
    """Our labels, the user's, and numbers of the user's that may only be measurements."""
    ours = {name: values for name, values in view.own.items() if name in LABELS}
    theirs: list[tuple] = []
    spare: list[tuple] = []
    for at, part in enumerate(view.parts):
        if not part.role:
            is_key = at < view.n_keys or part.values.dtype.kind not in "fb"
            (theirs if is_key else spare).append((part.label, part.values))
    return ours, theirs, spare


def _named(name: Hashable, values: Any) -> list[str]:
    prefix = "" if name is None else f"{short(name)} = "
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
