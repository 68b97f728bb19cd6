"""What an estimator of a correlation declares about itself."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from ..arrays import FloatArray
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..inference.summary import Doubt
from ..influence import Estimate, Undefined
from ..scores import Scores
from ..variable import Variable

T = TypeVar("T")
Doubts = tuple[FloatArray, Callable[[int, int], Doubt]]
"""The gaps of every x with every y, and the doubt of one pair."""

MIN_CLUSTERS = 3
"""Two points are always perfectly correlated."""
ROUNDING = 1e-12


@dataclass(frozen=True)
class Bivariate:
    """Two variables on one sample."""

    x: Variable
    y: Variable
    finite_clusters: bool | None = None
    _memo: dict[object, Any] = field(default_factory=dict)

    @property
    def sample(self) -> Sample:
        return self.x.sample

    def shared(self, compute: Callable[["Bivariate"], T]) -> T:
        """The result of `compute`, which runs once however many estimators build on it."""
        if compute not in self._memo:
            self._memo[compute] = compute(self)
        return self._memo[compute]


@dataclass(frozen=True)
class Estimator:
    """It travels to worker processes by `pickle`, so it holds no lambda."""

    level: str
    method: str
    compute: Callable[[Bivariate], Estimate]
    """The estimate carries the scale of its interval, which may depend on the data."""
    rows: Callable[[Sample], Weighting] = attrgetter("all_rows")
    supports: tuple[str, ...] = ()
    """Which of "covariates" and "nested_in" it has a form for."""
    needs: tuple[str, ...] = ()
    """The options without which it has no meaning."""
    modelled: bool = False
    """Whether it depends on the link even without covariates."""
    published: Callable[[Variable, Variable], FloatArray] | None = None
    """The influence as R has it. One that was never published keeps its own."""
    checks: tuple[str, ...] = ()
    """The methods of its level whose notes say when it disagrees, by way of `challenge`."""
    challenge: Callable[[Bivariate, Estimate], Doubt | None] | None = None

    # Optional shortcuts for many pairs at once, each with NaN for "ask about this pair alone".
    scores: Callable[[Variable], Scores] | None = None
    """If it is just the `correlation` of these."""
    values: Callable[[Sequence[Variable], Sequence[Variable]], FloatArray] | None = None
    """Else, the estimates of every x with every y."""
    challenge_all: Callable[[Sequence[Variable], Sequence[Variable], FloatArray], Doubts] | None = (
        None
    )


def require_clusters(count: int) -> None:
    if count < MIN_CLUSTERS:
        raise Undefined("too few clusters")


def stack(
    scores: Callable[[Variable], Scores], variables: Sequence[Variable]
) -> tuple[list[Scores | None], FloatArray]:
    """Each variable's scores, and their values as rows: None and NaN if undefined or noted."""
    found: list[Scores | None] = [None] * len(variables)
    for at, variable in enumerate(variables):
        with suppress(Undefined):
            found[at] = None if scores(variable).note else scores(variable)
    blank = np.full(next((len(item.values) for item in found if item), 1), np.nan)
    return found, np.array([item.values if item else blank for item in found])
