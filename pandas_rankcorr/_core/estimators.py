"""From variables to the rows of a result: the core's entry points."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Literal

import numpy as np

from . import between, published
from .arrays import FloatArray
from .estimate import Estimate, Ratio, Undefined
from .icc import icc_weighting, pairings, rank_icc
from .result import Result, summarise
from .scores import correlation
from .variable import Variable

Errors = Literal["sandwich", "published"] | None
LEVELS = {
    "ridit": "total",
    "median": "between",
    "approx": "between",
    "pairs": "between",
    "cpm": "within",
}


def correlations(
    x: Variable,
    y: Variable,
    *,
    methods: tuple[str, ...],
    finite_clusters: bool | None,
    errors: Errors,
    check_median: bool = False,
) -> list[Result]:
    """A result for each of `methods`, which are keys of `LEVELS`."""
    sample = x.sample
    total = cache(lambda: correlation(x.total_scores(), y.total_scores()))
    within = cache(lambda: correlation(x.within_scores(), y.within_scores()))
    estimators: dict[str, Callable[[], Estimate | Ratio]] = {
        "ridit": total,
        "median": lambda: between.median(x, y),
        "approx": lambda: between.approx(x, y, total(), within(), finite_clusters),
        "pairs": lambda: between.pairs(x, y),
        "cpm": within,
    }
    influences: dict[str, Callable[[], FloatArray]] = {}
    if errors == "published":  # "pairs" was never published, so it keeps its own influence
        borrowed = cache(partial(published.between, x, y))
        influences = {
            "ridit": partial(published.total, x, y),
            "median": borrowed,
            "approx": borrowed,
            "cpm": partial(published.within, x, y),
        }
    results = []
    for method in methods:
        weighting = sample.repeated_rows if method in ("pairs", "cpm") else sample.all_rows
        result = summarise(
            LEVELS[method], method, weighting, estimators[method], errors, influences.get(method)
        )
        if sample.covariates:
            result = replace(result, dropped=sample.dropped)
        elif method == "median" and check_median:
            result = replace(result, rival=_pairs_value(x, y))
        results.append(result)
    return results


def partial_correlation(x: Variable, y: Variable, *, errors: Errors) -> list[Result]:
    (total,) = correlations(x, y, methods=("ridit",), finite_clusters=None, errors=errors)
    return [replace(total, level="partial", method="cpm")]


def iccs(variable: Variable, *, errors: Errors) -> list[Result]:
    """The rank ICC of the clusters and, in three-level data, of the outer units."""
    results = []
    for level, pairing in zip(("inner", "outer"), pairings(variable.sample), strict=False):
        weighting = icc_weighting(variable.sample, pairing)
        counts = weighting.n_rows, int(np.count_nonzero(pairing.counts))
        try:
            estimate, weighting = rank_icc(
                variable, pairing, weighting, hold_weights=errors == "published"
            )
        except Undefined as reason:
            results.append(Result(level, "icc", *counts, note=str(reason)))
            continue
        variance = "published_icc" if errors == "published" else errors
        result = summarise(level, "icc", weighting, partial(_given, estimate), variance)
        members = 2 if errors == "published" else pairing.typical_members(weighting)
        results.append(replace(result, n_clusters=counts[1], members=members))
    return results


def _given(estimate: Estimate) -> Estimate:
    return estimate


def _pairs_value(x: Variable, y: Variable) -> float:
    try:
        return between.pairs(x, y).value
    except Undefined:
        return math.nan
