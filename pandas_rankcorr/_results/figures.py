"""Numbers as text."""

import numpy as np

STARS = (0.05, 0.01, 0.001)


UNDEFINED = "n/a"


def stars(p_value: float) -> str:
    return "*" * sum(bool(p_value < level) for level in STARS)


def fixed(value: float, digits: int) -> str:
    """With no minus on a zero."""
    return UNDEFINED if np.isnan(value) else f"{round(float(value), digits) + 0:.{digits}f}"
