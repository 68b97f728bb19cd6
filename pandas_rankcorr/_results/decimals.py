"""How many decimals a number is shown with. One that was rounded gets none that it lacks."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from .._core.arrays import BoolArray, IntArray
from .._core.inference.normal_theory import ENOUGH_CLUSTERS
from .figures import DIGITS, P_DIGITS
from .glossary import P_VALUES, Term

FIGURES = 3
"""The significant figures of a number whose scale is the user's."""
EXACT_FIGURES = 7
"""A number of the user's that has no more significant figures than this is shown in full."""
MOST_ROUNDED = 5
"""Numbers with no more decimals than this are taken to be rounded on purpose."""
CERTAIN = 10
"""The standard errors from zero beyond which a p-value of 0 is an underflow."""
FEW_VALUES = 3
"""Fewer rounded numbers than this may well all end in a zero."""


def floats(series: pd.Series) -> np.ndarray:
    if series.dtype.kind not in "iufb":  # an empty column may come back from a file as objects
        series = pd.to_numeric(series)
    if str(series.dtype).lower().startswith("float32"):  # in which 0.1 is 0.10000000149
        return series.to_numpy("float32", na_value=np.nan).astype(str).astype(float)
    return series.to_numpy(float, na_value=np.nan)


def _distinct(columns: Iterable[pd.Series]) -> np.ndarray:
    values = np.concatenate([np.empty(0), *map(floats, columns)])
    return np.unique(values[np.isfinite(values)])


def rounded_to(columns: Iterable[pd.Series], most: int = MOST_ROUNDED) -> int | None:
    """The fewest decimals that hold all these numbers, or None if they were not rounded."""
    values = _distinct(columns)
    held = (d for d in range(most + 1) if np.allclose(values.round(d), values, rtol=1e-13, atol=0))
    return next(held, None)


def of_statistic(
    column: list[pd.Series], usual: int, asked: int | None, overall: int | None
) -> int:
    """The decimals to print for one statistic, whose values are in `column`.

    They are those `asked` for or else the `usual` ones, unless the user has rounded the values.
    `overall` is what all the frame's statistics are rounded to, if they are.
    """
    wanted, own = usual if asked is None else asked, rounded_to(column)
    if own is None:
        return wanted
    if overall and len(_distinct(column)) < FEW_VALUES:
        own = max(own, min(overall, wanted))
    return own if asked is None else min(own, asked)


def _of_p_values(series: pd.Series, own: Mapping[str, pd.Series], overall: int | None) -> int:
    """The decimals to print for p-values, such that a bound like "< 0.001" is true if rounded.

    `own` has the result's columns by name, and `overall` the decimals its statistics were rounded
    to, if any. If all p-values are 0 and neither shows why, the answer is 0.
    """
    decimals = rounded_to([series])
    if decimals is None:
        return P_DIGITS
    if decimals > 0:
        return decimals
    is_zero = floats(series) == 0
    if _far_from_zero(own)[is_zero].all() if is_zero.any() else overall is None:
        return P_DIGITS
    # P-values are seldom rounded to fewer decimals than estimates usually have.
    return min(overall or 0, DIGITS)


def _far_from_zero(own: Mapping[str, pd.Series]) -> BoolArray:
    """Which estimates lie so many errors from zero that p is below 0.001, however it was rounded.

    `own` has the result's columns by name. A wide interval shows few degrees of freedom, or a
    skewed scale, and so counts as a larger error.
    """
    unknown = pd.Series(np.nan, next(iter(own.values())).index)
    names = ("estimate", "std_error", "conf_low", "conf_high", "n_clusters")
    estimate, error, low, high, count = (floats(own.get(name, unknown)) for name in names)
    error = np.fmax(error, (high - low) / 4)
    return (np.abs(estimate) > CERTAIN * error) & (error > 0) & ~(count < ENOUGH_CLUSTERS)


def of_statistics(
    own: Mapping[str, pd.Series], terms: Mapping[str, Term], asked: int | None
) -> dict[str, IntArray]:
    """The decimals to print on each row, for each statistic among the result's columns, `own`.

    `terms` has each column's usual decimals, and `asked` is the `digits=` argument.
    """
    usual = {name: term.digits for name, term in terms.items() if name in own and term.digits}
    count = max(map(len, own.values()), default=0)
    found = {name: np.zeros(count, dtype=np.intp) for name in usual}
    rounded = _rounded_rows([own[name] for name in usual]) if "estimate" in usual else False
    for rows in (np.full(count, True) & rounded, np.full(count, True) ^ rounded):
        part = {name: values[rows] for name, values in own.items()}
        overall = rounded_to(part[name] for name in usual if name not in P_VALUES)
        for name, digits in usual.items():
            if name in P_VALUES:
                found[name][rows] = _of_p_values(part[name], part, overall)
            elif terms[name].is_fraction:  # only the other columns can show that it was rounded
                wanted = digits if asked is None else asked
                found[name][rows] = wanted if overall is None else min(overall, wanted)
            else:
                found[name][rows] = of_statistic([part[name]], digits, asked, overall)
    return found


def _rounded_rows(columns: list[pd.Series]) -> BoolArray:
    """Which rows were rounded, as a rounded result may have been joined to one that was not."""
    values = np.nan_to_num([floats(column) for column in columns], posinf=0, neginf=0)
    rows = np.isclose(values.round(MOST_ROUNDED - 1), values, rtol=1e-13, atol=0).all(axis=0)
    return rows & (rows.all() | (values[:, rows] % 1).any())  # whole numbers alone are exact


def is_exact(series: pd.Series) -> bool:
    """Whether the numbers are short enough to have been typed, as doses are."""
    values = _distinct([series])
    return all(float(f"{value:.{EXACT_FIGURES}g}") == float(f"{value:.14g}") for value in values)


def telling_digits(series: pd.Series) -> int:
    """Decimals that give a typical value `FIGURES` significant figures and keep values distinct."""
    values = np.union1d(_distinct([series]), [0])
    digits = rounded_to([series], FIGURES)
    if digits is None:
        typical = np.median(np.abs(values[values != 0]))
        digits = max(0, FIGURES - 1 - math.floor(math.log10(typical)))
    most = digits + FIGURES  # beyond which a difference is mostly floating-point noise
    while digits < most and len(np.unique(values.round(digits))) < len(values):
        digits += 1
    return digits
