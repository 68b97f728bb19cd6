"""The options that methods share: their types, and their validation."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np
from statsmodels.stats.multitest import multitest_alias

from .._core.cpm.links import LinkName
from .._core.estimators import Errors
from .._core.inference import IntervalStyle
from .labels import show
from .weights import OwnWeights

BetweenName = Literal["median", "approx", "pairs"]
Between = BetweenName | Literal["all"] | Sequence[BetweenName]
InferenceName = Literal["sandwich", "published", "bootstrap"]
LevelName = Literal["total", "between", "within"]
Links = LinkName | tuple[LinkName, LinkName] | Mapping[Hashable, LinkName]
Seed = int | np.random.Generator | np.random.SeedSequence | None
Weights = Literal["obs", "clusters"] | OwnWeights
IccWeights = Weights | Literal["ess", "combination", "outer"]


def check_choice(name: str, value: Any, allowed: Collection[str], hint: str = "") -> Any:
    if not isinstance(value, str) or value not in allowed:
        choices = ", ".join(map(repr, allowed))
        raise ValueError(f"{name} must be one of {choices}, not {show(value)}{hint}")
    return value


def check_choices(name: str, value: Any, allowed: Collection[str]) -> list[str]:
    """One choice or a list of them."""
    values = value if isinstance(value, list | tuple) and value else [value]
    return list(dict.fromkeys(check_choice(name, item, allowed) for item in values))


def check_flag(name: str, value: Any, *, optional: bool = False) -> Any:
    if not isinstance(value, bool | np.bool_) and not (optional and value is None):
        allowed = "True, False or None" if optional else "True or False"
        raise ValueError(f"{name} must be {allowed}, not {show(value)}")
    return value


def check_count(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {show(value)}")
    return int(value)


def between_methods(between: Any, *, adjusted: bool) -> list[str]:
    methods = check_choices("between", between, (*get_args(BetweenName), "all"))
    if "all" in methods:
        return ["median", "pairs"] if adjusted else list(get_args(BetweenName))
    if adjusted and "approx" in methods:
        raise ValueError(
            'between="approx" has no form adjusted for covariates; use "median" or "pairs"'
        )
    return methods


@dataclass(frozen=True)
class InferenceOptions:
    errors: Errors
    """What the core computes; None if the bootstrap supplies the errors."""
    style: IntervalStyle
    n_resamples: int
    seed: int
    p_adjust: str | None

    @classmethod
    def read(
        cls,
        inference: Any,
        conf_level: Any,
        fisher: Any,
        use_t: Any,
        p_adjust: Any,
        n_resamples: Any,
        rng: Any,
        *,
        adjusted: bool,
    ) -> "InferenceOptions":
        check_choice("inference", inference, get_args(InferenceName))
        if adjusted and inference == "published":
            raise ValueError(
                'inference="published" has no form adjusted for covariates; use "sandwich" or '
                '"bootstrap"'
            )
        if not isinstance(conf_level, Real) or not 0 < float(conf_level) < 1:
            raise ValueError(f"conf_level must lie between 0 and 1, as 0.95; got {conf_level!r}")
        if p_adjust is not None:
            check_choice("p_adjust", p_adjust, multitest_alias)
        style = IntervalStyle(
            float(conf_level), check_flag("fisher", fisher), check_flag("use_t", use_t)
        )
        n_resamples = check_count("n_resamples", n_resamples, 2)
        if inference != "bootstrap":
            return cls(inference, style, 0, 0, p_adjust)
        return cls(None, style, n_resamples, int(generator(rng).integers(2**63)), p_adjust)


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be None, a non-negative integer or a numpy Generator, not {rng!r}"
        ) from None
