"""What a forecast of power assumes, and where it is weak, in sentences for a protocol."""

from collections.abc import Sequence
from typing import Any

from .._core.engine.estimator import Estimator
from .._core.inference.normal_theory import FEW_CLUSTERS
from .._reading.request import Request
from .._results.methods_text import (
    CORRELATIONS,
    OURS,
    RANK_ICC,
    Prose,
    describe,
    describe_analysis,
    describe_intervals,
    listed,
    uses_models,
)

ROUGH = (
    f"Power and width are rough, and often too hopeful, with fewer than {FEW_CLUSTERS} clusters."
)


def describe_power(
    fixed: dict[str, Any], designs: list[dict[str, Any]], conf_level: float, target: float | None
) -> list[str]:
    """`designs` are arguments of `simulate`, and `fixed` has those that were not given as lists."""
    settings = [f"{name} = {value}" for name, value in fixed.items() if value is not None]
    return [
        f"Data were simulated from the latent normal design of {CORRELATIONS}"
        + (f", with {listed(settings)}." if settings else "."),
        "The design's correlations and ICC are latent Pearson values, and the true values shown "
        "are the rank correlations that follow from them. Each design has one ICC for x and y.",
        _assumed(designs),
        "Power is that of the two-sided tests of zero for the total and within correlations, the "
        f'rank ICC ({RANK_ICC}) and the between correlation by "pairs" ({OURS}), with intervals '
        f"at the {100 * conf_level:g}% level.",
        "It is forecast from the standard errors in one large simulated population, by a method "
        "that is not peer-reviewed.",
        _searched(target),
    ]


def _assumed(designs: list[dict[str, Any]]) -> str:
    assumed = ["no trends", "no missing values", "cluster sizes that are unrelated to the values"]
    if not any(design["autocorrelation"] for design in designs):
        assumed.append("no serial correlation")
    if not any(design["levels"] for design in designs):
        assumed.append("no ties")
    if any(design["spread"] for design in designs):
        spread = (
            "The spread is the standard deviation of the clusters' own latent within correlations, "
            "which follow a beta distribution; that extension of the design is not peer-reviewed."
        )
        return f"The forecast assumes {listed(assumed)}. {spread}"
    return f"The forecast assumes {listed([*assumed, 'one within correlation for all clusters'])}."


def describe_pilot_power(
    request: Request, estimators: Sequence[Estimator], target: float | None, *, is_cut: bool
) -> Prose:
    source = request.source
    units = "outer units" if source.outer else "clusters"
    kept = "its first in time" if source.times else "random ones"
    is_modelled = uses_models(request, estimators)
    return [
        "Power was forecast from a pilot, by a method that is not peer-reviewed: "
        f"{request.n_resamples} studies were drawn from its {units} with replacement, and each was "
        "analysed as follows.",
        *describe_analysis(request, describe(request, estimators), is_modelled),
        *describe_intervals(request, estimators),
        "The cluster size is an upper limit, below which the clusters keep the pilot's sizes"
        + (f"; of a larger cluster's rows, {kept} were kept." if is_cut else "."),
        "Power is the share of studies whose interval excludes zero, once the intervals are moved "
        "from the pilot's value to the one shown; a study with no interval detects nothing, and "
        "the width is the median of the others.",
        f"Studies were drawn at set numbers of {units}, and their intervals scaled to any larger "
        "number by its square root.",
        _searched(target, units),
        f"The forecast assumes that the new {units} will be like the pilot's, and does not allow "
        "for the pilot's own sampling error.",
    ]


def _searched(target: float | None, units: str = "clusters") -> str:
    return f"Each row has the fewest {units} that give a power of {target:g}." if target else ""
