"""Numbers and labels as text."""

import re
import unicodedata

import numpy as np

STARS = (0.05, 0.01, 0.001)
DIGITS = 2
P_DIGITS = 3
UNDEFINED = "n/a"


def stars(p_value: float) -> str:
    return "*" * sum(bool(p_value < level) for level in STARS)


def fixed(value: float, digits: int) -> str:
    """A number with this many decimals, and with no minus if it rounds to zero."""
    return UNDEFINED if np.isnan(value) else f"{round(float(value), digits) + 0:.{digits}f}"


def printable(value: object) -> str:
    """One line of text. What no format can hold, such as a control character, is spelt out."""
    if (text := str(value)).isprintable():
        return text
    text = re.sub("\r\n|[\t\n\r\u2028\u2029]", " ", text)
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in ("Cc", "Cs") or char in "\ufffe\uffff"
        else char
        for char in text
    )
