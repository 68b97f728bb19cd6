"""Adjust p-values, family by family."""

from collections.abc import Hashable, Sequence

import numpy as np
from statsmodels.stats.multitest import multipletests, multitest_alias

from .._core.arrays import FloatArray
from .._reading.request import Request
from .._running.batches import Item, Items


def adjusted(request: Request, p_values: FloatArray) -> FloatArray:
    """The adjusted p-values of one family of tests, in any shape. NaN counts as no test."""
    result, defined = np.full(p_values.shape, np.nan), ~np.isnan(p_values)
    if defined.any():
        # The local FDR divides by the gap between 0 and the least p-value.
        values = p_values[defined].clip(1e-280 * (multitest_alias[request.p_adjust] == "lfdr"))
        with np.errstate(all="ignore"):
            result[defined] = multipletests(values, 1 - request.conf_level, request.p_adjust)[1]
    return result


def adjusted_by_family(
    request: Request, p_values: FloatArray, families: np.ndarray
) -> FloatArray | None:
    """P-values adjusted within `families`, which has a code for each; None without `p_adjust`."""
    if not request.p_adjust:
        return None
    result = np.empty(len(p_values))
    for family in np.unique(families):
        result[families == family] = adjusted(request, p_values[families == family])
    return result


def adjusted_by_estimator(
    request: Request, items: Sequence[Item], modelled: Sequence[bool], p_values: FloatArray
) -> FloatArray | None:
    """P-values of shape (groups, variables or pairs, estimators), adjusted for each estimator.

    The pairs (x, y) and (y, x) count as one test, unless the estimator fits a model (`modelled`)
    and their link functions differ. The result is None without `p_adjust`.
    """
    if not request.p_adjust:
        return None
    result = np.empty_like(p_values)
    for at, uses_link in enumerate(modelled):
        seen: dict[frozenset, int] = {}
        subjects = (frozenset(f if uses_link else f.label for f in item) for item in items)
        firsts = [seen.setdefault(subject, position) for position, subject in enumerate(subjects)]
        counted = np.equal(firsts, range(len(items))) & ~on_diagonal(items)
        result[..., at] = adjusted(request, np.where(counted, p_values[..., at], np.nan))[:, firsts]
    return result


def distinct_pairs(items: list[Item]) -> list[Item]:
    """The pairs of two different variables, less any that mirror an earlier pair."""
    distinct: dict[frozenset, Item] = {}
    for x, y in items:
        if x.label != y.label:
            distinct.setdefault(frozenset((x, y)), (x, y))
    if not distinct:
        raise ValueError("x and y must name different variables")
    return list(distinct.values())


def on_diagonal(items: Sequence[Item]) -> np.ndarray:
    """Which of `items`, each a variable or a pair of variables, pair a variable with itself."""
    items, numbers = Items.of(items), dict[Hashable, int]()
    labels = np.array([numbers.setdefault(field.label, len(numbers)) for field in items.fields])
    if items.lines.shape[1] != 2:
        return np.zeros(len(items), dtype=bool)
    return labels[items.lines[:, 0]] == labels[items.lines[:, 1]]
