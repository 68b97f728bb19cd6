"""What a forecast of power assumes, in sentences for a protocol."""

from typing import Any

from .._results.methods_text import CORRELATIONS, OURS, RANK_ICC, listed


def describe_power(design: dict[str, Any], conf_level: float, target: float | None) -> list[str]:
    """`design` has the arguments of `simulate` that all the rows share."""
    settings = [f"{name} = {value}" for name, value in design.items() if value is not None]
    return [
        f"Data were simulated from the latent normal design of {CORRELATIONS}"
        + (f", with {listed(settings)}." if settings else "."),
        "Power is that of the two-sided tests of zero for the total and within correlations, the "
        f'rank ICC ({RANK_ICC}) and the between correlation by "pairs" ({OURS}), with intervals '
        f"at the {100 * conf_level:g}% level.",
        "It is forecast from the standard errors in one large simulated population, by a method "
        "that is not peer-reviewed.",
        f"Each row has the fewest clusters that give a power of {target:g}." if target else "",
    ]
