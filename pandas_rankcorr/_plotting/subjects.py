"""Words for what each row of a result frame is about."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._results.glossary import LABELS, NAMES
from .._results.view import FramePart, View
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
    has_arrows: bool
    """Whether `variables` show the direction of a lag."""
    models: list[str]
    """The models of a combined result, if it has several."""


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
    links = _links(view)
    pairs = zip(both("x", "y"), links, single, strict=True)
    variables = [f"{x} {link} {y}" if x else name for (x, y), link, name in pairs]
    has_arrows = {"x", "y"} <= view.own.keys() and set(links) != {"vs"}
    checks = [
        f"as asked ({variant})" if check == "as asked" else variant
        for check, variant in both("check", "variant")
    ]
    models = _texts(keys.get("model", blank))
    if len(set(models)) == 1:
        models = blank
    elif not any(checks):  # the checks' rows need a label each
        del keys["model"]
    if "mean_of" in keys:
        theirs.append((None, [f"mean of {size}" for size in keys.pop("mean_of")]))
    contrasts = [_contrast(*two) for two in both("first", "second")]
    if len(set(_texts(keys.get("cluster", blank))) - {""}) == 1:
        del keys["cluster"]
    if {"lag_low", "lag_high"} <= keys.keys():  # the mean gap in a band is a measurement
        keys["lag"] = list(map(_band, keys.pop("lag_low"), keys.pop("lag_high")))
    parts = [variables, *(_named(*item) for item in [*theirs, *keys.items()]), contrasts]
    if len(set(zip(*parts, levels, methods, checks, models, strict=True))) < count:
        parts += [_named(*item) for item in spare]
    common = [part[0] for part in parts if len(set(part)) == 1]
    varying = [part for part in parts if len(set(part)) > 1]
    labels = [joined(*row) for row in zip(blank, *varying, strict=True)]
    return Subjects(joined(*common), variables, labels, levels, methods, checks, has_arrows, models)


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _keys(view: View) -> tuple[dict[str, Any], list[tuple], list[tuple]]:
    """Our labels, the user's, and numbers of the user's that may only be measurements."""
    ours = {part.role: _relabelled(view, part) for part in view.parts if part.role in LABELS}
    theirs: list[tuple] = []
    spare: list[tuple] = []
    for at, part in enumerate(view.parts):
        if not part.role:
            is_key = at < view.n_keys or part.values.dtype.kind not in "fb"
            name = view.names.get(part.label) or part.label
            if is_key:
                theirs.append((name, _relabelled(view, part)))
            else:
                spare.append((name, part.values))
    return ours, theirs, spare


def _relabelled(view: View, part: FramePart) -> list[Any]:
    """The values of a column, with the caller's labels if they are the user's names."""
    if part.role not in ("", *NAMES):
        return list(part.values)
    return [view.label_of(part, value) or value for value in part.values]


def _links(view: View) -> list[str]:
    """What stands between each row's two variables: an arrow if one is the earlier, or "vs"."""
    # A band of durations has NaT for an open end.
    sign_if_missing = {"lag_low": -1, "lag_high": 1}
    if not sign_if_missing.keys() <= view.own.keys():
        sign_if_missing = {"lag": 0} if view.record.kind else {}
    signs = np.zeros(view.n_rows)
    for name in sign_if_missing.keys() & view.own.keys():
        gaps = view.own[name]
        if gaps.dtype.kind in "iufm":
            numbers = gaps.dt.total_seconds() if gaps.dtype.kind == "m" else gaps.astype(float)
            signs += np.sign(numbers.fillna(sign_if_missing[name]).to_numpy())
    return np.select([signs > 0, signs < 0], ["→", "←"], "vs").tolist()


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
