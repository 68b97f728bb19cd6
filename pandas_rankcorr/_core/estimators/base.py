"""What an estimator of a correlation declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, TypeVar

from ..arrays import FloatArray
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..inference.summary import Doubt
from ..influence import Estimate, Undefined
from ..variable import Variable

T = TypeVar("T")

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
    published: Callable[[Bivariate], FloatArray] | None = None
    """The influence as R has it. One that was never published keeps its own."""
    checks: tuple[str, ...] = ()
    """The methods of its level whose notes say when it disagrees, by way of `challenge`."""
    challenge: Callable[[Bivariate, Estimate], Doubt | None] | None = None


def require_clusters(count: int) -> None:
    if count < MIN_CLUSTERS:
        raise Undefined("too few clusters")
