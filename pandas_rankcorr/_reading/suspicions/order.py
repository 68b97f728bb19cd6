"""Ordered categories whose labels tell of another order, or another spacing, than their steps."""

import datetime as dt
import re
from collections.abc import Iterator
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import FloatArray
from ..labels import as_text, show
from ..text import DECLARE_ORDER, folded
from ..values import try_ordered
from .packed import packed_layout

MONTHS = "january february march april may june july august september october november december"
CYCLES = (
    MONTHS,
    "monday tuesday wednesday thursday friday saturday sunday",
    "spring summer autumn|fall winter",
    "morning noon|midday afternoon evening night",
)
"""Names in order, with | between equals. A study may start at any of them."""
SCALES = (
    "screening pre|pretest|before|baseline mid|during post|posttest|after followup",
    "none verylow low|mild mid|medium|moderate high|severe veryhigh|verysevere",
    "never rarely|seldom sometimes often always",
    "stronglydisagree disagree neutral agree stronglyagree",
    "poor fair good verygood excellent",
)
STAGES = tuple(
    map(
        re.compile,
        (
            r"(pre ?)?screen|run ?in\b",
            r"baseline|enrol|randomi[sz]|pre ?(dose|treatment|op|test)\b",
            r"(cycle|visit|week|wk|day|month|year|dose|session|[cdmvw]) ?[1-9]"
            r"|[1-9]\d* ?(day|week|month|year)",
            r"follow ?up|end of|final|exit|eo[st]\b|close ?out",
        ),
    )
)
"""How the names of a trial's visits start, stage by stage: screening, baseline, the numbered visits
and the closing ones."""
DAYS = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1, "week": 7, "month": 30.4, "year": 365}
UNEVEN = 1.2
"""The ratio of the longest step to the shortest above which steps are uneven. Calendar months
differ by less."""

_NUMBER = re.compile(r"(?:(?<![^\s(\[])-)?\d+(?:\.\d+)?")
"""A hyphen after a letter or a digit is no minus sign."""
_WORD = re.compile(r"[a-z]+")
_ARM = re.compile(r"_arm_\d+$")
"""REDCap ends the name of every event with its arm."""


def in_order(name: str, labels: list[Any]) -> Iterator[str]:
    """A notice if ordered categories are in alphabetical order, and their words imply another."""
    if not all(isinstance(label, str | bytes) for label in labels):
        return
    typed = [label if isinstance(label, str) else as_text(label) for label in labels]
    if typed not in (sorted(typed), sorted(typed, key=str.casefold)):
        return
    texts = list(map(folded, labels))
    if pair := _misplaced_name(texts) or _misplaced_number(texts) or _misplaced_stage(texts):
        first, second = (show(labels[at]) for at in pair)
        yield (
            f"{name} has its categories in alphabetical order, with {first} before {second}; if "
            f"that is not meant, {DECLARE_ORDER}"
        )


def in_steps(name: str, categories: pd.Index, *, counted: bool) -> Iterator[str]:
    """Categories of time that are unevenly spaced, or, if the caller has `counted` in steps, that
    are numbers more or less than 1 apart."""
    positions = _positions(categories)
    steps = np.diff(positions)
    if not len(steps) or steps.min() <= 0:
        return
    if steps.max() > UNEVEN * steps.min() and not packed_layout(positions):
        at = int(steps.argmax())
    elif counted and isinstance(categories[0], Real) and not np.allclose(steps, 1):
        at = 0
    else:
        return
    yield (
        f"{name} is categorical, so gaps count its categories, and from {show(categories[at])} "
        f"to {show(categories[at + 1])} is 1; to use the times themselves, pass them as numbers "
        "or dates, or else pass its .cat.codes"
    )


def _positions(categories: pd.Index) -> FloatArray:
    """The times that the labels state; empty unless all do."""
    if len(categories) and isinstance(categories[0], Real | dt.date | dt.timedelta | pd.Period):
        found = try_ordered(pd.Series(categories))
        if found is not None and found.numbers is not None:
            positions = found.numbers.astype(float)
            return positions[np.isfinite(positions)]
    readings = [_reading(folded(label), day_first=False) for label in categories]
    if {(form, len(numbers)) for form, numbers in readings} == {("duration", 1)}:
        return np.array([numbers[0] for _, numbers in readings])
    return np.zeros(0)


def _place(word: str, names: str) -> int | None:
    """The position of a word among names. Months and weekdays may be cut to three letters."""
    for at, equals in enumerate(names.split()):
        if word in equals.split("|"):
            return at
        if names in CYCLES[:2] and len(word) >= 3 and equals.startswith(word):
            return at
    return None


def _misplaced_name(texts: list[str]) -> tuple[int, int] | None:
    words = [re.sub(r"[\W_]", "", _ARM.sub("", text)) for text in texts]
    for names in (*CYCLES, *SCALES):
        places = [_place(word, names) for word in words]
        known = [(at, place) for at, place in enumerate(places) if place is not None]
        falls = [(a, b) for (a, first), (b, second) in pairwise(known) if first > second]
        if not falls or 2 * len(known) <= len(words):
            continue
        is_rotation = names in CYCLES and len(falls) == 1 and known[-1][1] < known[0][1]
        if not is_rotation:
            return falls[0]
    return None


def _misplaced_stage(texts: list[str]) -> tuple[int, int] | None:
    """The positions of two visits whose `STAGES` are out of order, if there are any."""
    known = [
        (at, stage)
        for at, text in enumerate(texts)
        for stage, start in enumerate(STAGES)
        if start.match(re.sub(r"[-_]", " ", text))
    ]
    return next(((a, b) for (a, first), (b, second) in pairwise(known) if first > second), None)


def _misplaced_number(texts: list[str]) -> tuple[int, int] | None:
    """The positions of two labels of the same wording whose numbers are out of order, if any."""
    day_first = any(re.match(r"(1[3-9]|[23]\d)[-/.]\d\d?[-/.]", text) for text in texts)
    latest: dict[str, tuple[int, list[float]]] = {}
    for at, text in enumerate(texts):
        form, numbers = _reading(text, day_first=day_first)
        if form in latest and numbers < latest[form][1]:
            return latest[form][0], at
        latest[form] = at, numbers
    return None


def _reading(text: str, *, day_first: bool) -> tuple[str, list[float]]:
    """A label's wording, and its numbers with the most significant first."""
    text = _ARM.sub("", text).replace("_", " ")
    if text == "baseline":
        return "duration", [0.0]
    if re.fullmatch(r"\d+\.\d+\.\d+", text):
        text = text.replace(".", "/")
    numbers = [float(number) for number in _NUMBER.findall(text)]
    words = _WORD.findall(text)
    units = [word.removesuffix("s") for word in words if word.removesuffix("s") in DAYS]
    if len(numbers) == len(units) == len(words) == 1:
        return "duration", [numbers[0] * DAYS[units[0]]]
    year = [numbers.pop()] if numbers and re.search(r"\b(19|20)\d\d$", text) else []
    month = _place(words[0], MONTHS) if len(words) == 1 else None
    if month is not None and year:
        return "date", [*year, month, *numbers]
    return _NUMBER.sub("#", text), year + (numbers[::-1] if day_first and year else numbers)
