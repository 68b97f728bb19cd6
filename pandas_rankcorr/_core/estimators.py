"""From variables to the rows of a result: the core's entry points."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Literal

import numpy as np

from . import between, published, ratios
from .arrays import FloatArray
from .estimate import Estimate, Ratio, Undefined
from .icc import icc_weighting, pairings, rank_icc
from .inference import RIVAL_GAP
from .pairs import Pairing
from .result import Result, Variance, summarise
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
    check_median: bool | Literal["with error"] = False,
) -> list[Result]:
    """A result for each of `methods`, which are keys of `LEVELS`."""
    sample = x.sample
    total = cache(lambda: correlation(x.total_scores(), y.total_scores()))
    within = cache(lambda: correlation(x.within_scores(), y.within_scores()))
    estimators: dict[str, Callable[[], Estimate | Ratio]] = {
        "ridit": total,
        "median": lambda: between.median(x, y),
        "approx": lambda: ratios.approx(x, y, total(), within(), finite_clusters),
        "pairs": lambda: ratios.pairs(x, y),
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
        if method == "median" and check_median and x is not y and not math.isnan(result.value):
            result = replace(result, rival=ratios.challenge(x, y, result.value))
            if errors is None and check_median == "with error" and result.rival[0] > RIVAL_GAP:
                errored = summarise("between", method, weighting, estimators[method], "sandwich")
                result = replace(errored, rival=result.rival, dropped=result.dropped)
        results.append(result)
    return results


def partial_correlation(x: Variable, y: Variable, *, errors: Errors) -> list[Result]:
    (total,) = correlations(x, y, methods=("ridit",), finite_clusters=None, errors=errors)
    return [replace(total, level="partial", method="cpm")]


def iccs(variable: Variable, *, errors: Errors) -> list[Result]:
    """The rank ICC of the clusters and, in three-level data, of the outer units."""
    levels = zip(("inner", "outer"), pairings(variable.sample), strict=False)
    return [_icc_result(variable, level, pairing, errors) for level, pairing in levels]


def _icc_result(variable: Variable, level: str, pairing: Pairing, errors: Errors) -> Result:
    weighting, as_in_r = icc_weighting(variable.sample, pairing), errors == "published"
    n_clusters = int(np.count_nonzero(pairing.counts))
    try:
        estimate, weighting = rank_icc(variable, pairing, weighting, hold_weights=as_in_r)
    except Undefined as reason:
        return Result(level, "icc", weighting.n_rows, n_clusters, note=str(reason))
    variance: Variance | None = "published_icc" if as_in_r else errors
    result = summarise(level, "icc", weighting, lambda: estimate, variance)
    members = 2 if as_in_r else pairing.typical_members(weighting)
    return replace(result, n_clusters=n_clusters, members=members)
