"""How the caller wants a result shown, and for whom."""

import re
from dataclasses import dataclass

from .._reading.labels import show
from .._reading.options import check_count
from .document import ITALIC

MOST_DIGITS = 15
"""A float holds no more."""


@dataclass(frozen=True)
class Look:
    digits: int | None = None
    style: str | None = None
    for_analyst: bool = False
    """True for a summary. An exported table is for a paper's reader."""
    keeps_constants: bool = False
    """Whether a column stays even if all its rows are the same, as a spreadsheet's should."""

    def __post_init__(self) -> None:
        if self.digits is not None and check_count("digits", self.digits, 0) > MOST_DIGITS:
            raise ValueError(f"digits must be at most {MOST_DIGITS}, not {show(self.digits)}")
        if self.style not in (None, "apa"):
            raise ValueError(f'style must be None or "apa", not {show(self.style)}')

    def bounded(self, text: str) -> str:
        """The `text` of numbers that cannot exceed 1, without leading zeros if the style is APA."""
        return re.sub(r"(?<![\d.])0(?=\.\d)", "", text) if self.style == "apa" else text

    def italic(self, pattern: str, text: str) -> str:
        """The text, in which APA style sets whatever matches the `pattern` in italics."""
        return re.sub(pattern, rf"{ITALIC}\g<0>{ITALIC}", text) if self.style == "apa" else text
