"""How the caller wants a result shown, and for whom."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._reading.labels import show
from .._reading.options import check_count
from .document import printable

MOST_DIGITS = 15
"""A float holds no more."""


@dataclass(frozen=True)
class Look:
    digits: int | None = None
    labels: Mapping[Any, str] | None = None
    style: str | None = None
    for_analyst: bool = False
    """As a summary is. An exported table is for a paper's reader."""

    def __post_init__(self) -> None:
        if self.digits is not None and check_count("digits", self.digits, 0) > MOST_DIGITS:
            raise ValueError(f"digits must be at most {MOST_DIGITS}, not {show(self.digits)}")
        if self.style not in (None, "apa"):
            raise ValueError(f'style must be None or "apa", not {show(self.style)}')
        if self.labels is not None and not (
            isinstance(self.labels, Mapping)
            and all(isinstance(text, str) for text in self.labels.values())
        ):
            raise TypeError('labels must be a dict from names to text, as in {"bili": "Bilirubin"}')

    def relabelled(self, value: Any) -> str | None:
        """The caller's text for this label, if there is one. A result may hold labels as text."""
        for key, text in (self.labels or {}).items():
            if str(key) == str(value) or (_is_number(key) and _is_number(value) and key == value):
                return printable(text)
        return None

    def name(self, value: Any) -> str:
        text = self.relabelled(value)
        return printable(value) if text is None else text

    def without(self, names: Iterable[Any]) -> "Look":
        """For our own words, which the label of a variable called "total" must not reach."""
        if not self.labels:
            return self
        taken = set(map(str, names))
        return replace(
            self, labels={k: text for k, text in self.labels.items() if str(k) not in taken}
        )

    def bounded(self, text: str) -> str:
        """Numbers that cannot exceed 1, which in APA style have no leading zero."""
        return re.sub(r"(?<![\d.])0(?=\.\d)", "", text) if self.style == "apa" else text


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
