"""The options that methods share: their types, and their validation."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any, Literal

import numpy as np

from .._core.cpm.links import LinkName
from .._core.data.covariate import Form
from .labels import Labels, show
from .weights import OwnWeights

BetweenName = Literal["median", "approx", "pairs", "mixed", "stable"]
Between = BetweenName | Literal["all"] | Sequence[BetweenName]
WithinName = Literal["cpm", "triples"]
Within = WithinName | Literal["all"] | Sequence[WithinName]
LaggedWithin = Literal["stable", "cpm"]
Covariates = Labels | Mapping[Hashable, Form]
Missing = Literal["pairwise", "columnwise"]
Show = Literal["stars", "ci", "estimate"]
InferenceName = Literal["sandwich", "published", "bootstrap"]
LevelName = Literal["total", "outer", "between", "within"]
Levels = LevelName | Sequence[LevelName]
Link = LinkName | Literal["logistic"]
Links = Link | tuple[Link, Link] | Mapping[Hashable, Link]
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


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be None, a non-negative integer or a numpy Generator, not {rng!r}"
        ) from None
