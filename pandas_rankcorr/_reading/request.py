"""The arguments of one call, checked and turned into what the layers below need."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, get_args

import pandas as pd
from statsmodels.stats.multitest import multitest_alias

from .._core.caching import Caching
from .._core.checks.checked_plan import CheckedPlan
from .._core.engine.estimator import Estimator
from .._core.extensions.pairs import PAIRS
from .._core.inference.intervals import IntervalStyle
from .._core.inference.sandwich import Errors
from .._core.registry import ESTIMATORS, LEVELS
from .covariates import covariate_forms
from .labels import as_list
from .options import (
    InferenceName,
    Missing,
    check_choice,
    check_choices,
    check_count,
    check_flag,
    generator,
)
from .source import Source

FORMS = {
    "covariates": "adjusted for covariates",
    "occasion": "adjusted for an occasion",
    "nested_in": "for nested_in",
    "missing": 'for missing="columnwise"',
}
"""The options that an estimator must declare that it `supports`, as an error speaks of each."""
NOT_TAKEN = ()
"""Stands for `missing` in a method that has no such option."""


@dataclass(eq=False)
class Request(Caching):
    """The fields are the accessor's arguments, as the caller gave them."""

    frame: pd.DataFrame
    cluster: Any
    x: Any = None
    y: Any = None
    columns: Any = None
    level: Any = None
    by: Any = None
    nested_in: Any = None
    occasion: Any = None
    time: Any = None
    weights: Any = "obs"
    link: Any = "probit"
    between: Any = None
    within: Any = None
    finite_clusters: Any = None
    covariates: Any = None
    optimizer: Any = "sparse"
    inference: Any = "sandwich"
    conf_level: Any = 0.95
    fisher: Any = True
    use_t: Any = True
    p_adjust: Any = None
    n_resamples: Any = 999
    rng: Any = None
    n_jobs: Any = None
    progress: Any = None
    partial: Any = False
    missing: Any = NOT_TAKEN
    taken: Collection[str] | None = None
    """The options that the caller's method has, which are all that a note may advise."""
    seed: int | None = None
    """Of the bootstrap, if there is one. It is drawn once, and a copy of the request keeps it."""

    def __post_init__(self) -> None:
        check_choice("inference", self.inference, get_args(InferenceName))
        if not isinstance(self.conf_level, Real) or not 0 < float(self.conf_level) < 1:
            raise ValueError(
                f"conf_level must lie between 0 and 1, as 0.95; got {self.conf_level!r}"
            )
        if self.p_adjust is not None:
            check_choice("p_adjust", self.p_adjust, multitest_alias)
        flags = check_flag("fisher", self.fisher), check_flag("use_t", self.use_t)
        self.style = IntervalStyle(float(self.conf_level), *flags)
        check_flag("finite_clusters", self.finite_clusters, optional=True)
        if self.holds_all or check_flag("partial", self.partial):
            self.refuse_published("for partial correlations")
        if self.holds_all and self.within == "stable":
            raise ValueError('partial="all" has no form for within="stable"; use "cpm"')
        check_count("n_resamples", self.n_resamples, 2)
        self.errors: Errors = None if self.inference == "bootstrap" else self.inference
        if self.inference == "bootstrap" and self.seed is None:
            self.seed = int(generator(self.rng).integers(2**63))
        labels = list(covariate_forms(self.covariates))
        options = {"covariates": labels, "occasion": self.occasion, "nested_in": self.nested_in}
        self.given = {name for name, value in options.items() if as_list(value, name)}
        self.given |= set() if self.time is None else {"time"}
        for name in sorted(self.given & {"covariates", "occasion"}):
            self.refuse_published(FORMS[name])
        if self.missing is not NOT_TAKEN:
            check_choice("missing", self.missing, get_args(Missing))
        if self.missing == "columnwise":
            self.given.add("missing")
            if obstacle := self._against_columnwise():
                raise ValueError(
                    f'missing="columnwise" has no form for {obstacle}; leave out one of the two'
                )

    def _against_columnwise(self) -> str:
        """The option that rules out missing="columnwise", if there is one but for an estimator."""
        obstacles = {
            "time=": "time" in self.given,
            "nested_in=": "nested_in" in self.given,
            "partial=True": self.partial,
            "your own weights": not isinstance(self.weights, str),
            'inference="published"': self.inference == "published",
        }
        return next((name for name, is_given in obstacles.items() if is_given), "")

    def takes(self, option: str) -> bool:
        return self.taken is None or option in self.taken

    @property
    def holds_all(self) -> bool:
        """Whether it asks for the temporal network of `lagged`."""
        return isinstance(self.partial, str) and self.partial == "all"

    def refuse_published(self, form: str) -> None:
        if self.inference == "published":
            raise ValueError(
                f'inference="published" has no form {form}; use "sandwich" or "bootstrap"'
            )

    @cached_property
    def source(self) -> Source:
        return self.read()

    def read(self, **rules: Any) -> Source:
        """The frame as arrays. `rules` are for methods that take other weights, or no cluster."""
        names = "by weights covariates occasion nested_in time link optimizer"
        options = {name: getattr(self, name) for name in names.split()}
        if self.missing is not NOT_TAKEN and not self._against_columnwise():
            options["missing"] = self.missing
        self.source = Source(self.frame, self.cluster, **options, **rules)
        return self.source

    def changed(self, **options: Any) -> "Request":
        """With other options, which must not be among those that decide how the frame is read."""
        other = replace(self, **options)
        other.source = self.source
        return other

    def on(self, source: Source) -> "Request":
        other = self.changed()
        other.source = source
        return other

    def read_for_icc(self) -> Source:
        outer = ("outer",) if "nested_in" in self.given else ()
        return self.read(schemes=("obs", "clusters", "ess", "combination", *outer))

    def plan(self, *, one_each: str = "") -> CheckedPlan:
        """The estimators asked for, level by level. `one_each` names a result that has no room
        for two at one level."""
        if self.holds_all:
            raise ValueError('partial="all" is for lagged; here, partial=True holds all the others')
        usable = tuple(item for item in ESTIMATORS if not self._obstacle(item))
        levels = list(dict.fromkeys(item.level for item in usable))
        if self.level is not None:
            levels = check_choices("level", self.level, LEVELS)
        if "nested_in" in self.given:
            self.refuse_published("for correlations with nested_in")
        elif "outer" in levels:
            raise ValueError('level="outer" needs nested_in=')
        chosen = {level: self._chosen(level, usable) for level in LEVELS}
        for level in levels:
            if one_each and len(chosen[level]) > 1:
                raise ValueError(
                    f"{one_each} takes one {level} estimator; for several, use pairwise"
                )
        estimators = tuple(item for level in levels for item in chosen[level])
        return CheckedPlan(estimators, self.errors, self.finite_clusters)

    def alternatives(self, asked: tuple[Estimator, ...]) -> list[Estimator]:
        """The other estimators of those levels that are worth trying here."""
        chosen = {item.level: item.method for item in asked}
        others = (item for item in ESTIMATORS if chosen.get(item.level, item.method) != item.method)
        return [item for item in others if item.as_alternative and not self._obstacle(item)]

    def _chosen(self, level: str, usable: tuple[Estimator, ...]) -> list[Estimator]:
        known = {item.method: item for item in ESTIMATORS if item.level == level}
        offered = {item.method: item for item in usable if item.level == level}
        if (asked := getattr(self, level, None)) is None:
            # Partial correlations would magnify the bias of the published between estimator.
            if self.partial and PAIRS.level == level:
                return [offered[PAIRS.method]]
            return list(offered.values())[:1]
        methods = check_choices(level, asked, (*known, "all"))
        for method in methods:
            if method not in (*offered, "all"):
                instead = " or ".join(f'"{name}"' for name in offered)
                raise ValueError(
                    f'{level}="{method}" {self._obstacle(known[method])}; use {instead}'
                )
        if "all" in methods:
            return [item for item in offered.values() if item.is_in_all or item.method in methods]
        return [offered[method] for method in methods]

    def _obstacle(self, estimator: Estimator) -> str:
        """Why the other options rule it out, if they do."""
        if lacking := [name for name in estimator.needs if name not in self.given]:
            return f"needs {lacking[0]}="
        unmet = (name for name in FORMS if name in self.given and name not in estimator.supports)
        return next((f"has no form {FORMS[name]}" for name in unmet), "")
