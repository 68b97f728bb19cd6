"""Numbers and labels as text."""

import re
import unicodedata

import numpy as np
import pandas as pd

STARS = (0.05, 0.01, 0.001)
DIGITS = 2
P_DIGITS = 3
UNDEFINED = "n/a"
MOST_LIMIT_DIGITS = 6


def stars(p_value: float) -> str:
    return "*" * sum(bool(p_value < level) for level in STARS)


def fixed(value: float, digits: int) -> str:
    """A number with this many decimals, and with no minus if it rounds to zero."""
    return UNDEFINED if np.isnan(value) else f"{round(float(value), digits) + 0:.{digits}f}"


def limit(value: float, digits: int) -> str:
    """A confidence limit, with the further decimals that it needs to show its side of zero.

    So -0.004 is "-0.004", and not "0.00". If it has been rounded to -0.0, it keeps its minus.
    """
    if np.isnan(value):
        return UNDEFINED
    telling = (d for d in range(digits, MOST_LIMIT_DIGITS + 1) if round(float(value), d))
    return f"{value:.{next(telling, digits)}f}"


def typeset(numbers: str) -> str:
    """Printed numbers, with the true signs for minus and infinity."""
    return numbers.replace("inf", "\N{INFINITY}").replace("-", "\N{MINUS SIGN}")


def as_text(value: object) -> str:
    """A label as text. Raw bytes, as `read_sas` gives, are read as UTF-8, or else as Latin-1."""
    if not isinstance(value, bytes):
        return str(value)
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def decoded(values: pd.Series) -> pd.Series:
    """The values, with any raw bytes as text."""
    if values.dtype.kind not in "OS" or not any(isinstance(value, bytes) for value in values):
        return values
    texts = [as_text(value) if isinstance(value, bytes) else value for value in values]
    return pd.Series(texts, values.index, dtype=object)


def printable(value: object) -> str:
    """One line of text. What no format can hold, such as a control character, is spelt out."""
    if (text := as_text(value)).isprintable():
        return text
    text = re.sub("\r\n|[\t\n\r\u2028\u2029]", " ", text)
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in ("Cc", "Cs") or char in "\ufffe\uffff"
        else char
        for char in text
    )
