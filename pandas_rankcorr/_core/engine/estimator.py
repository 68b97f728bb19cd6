"""What an estimator of a correlation declares about itself."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

from ... import _notes as notes
from ..._notes import Kind, Note, Undefined
from ..arrays import FloatArray, IntArray
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..inference.sandwich import SuspectedBias
from .block import Scorer
from .influence import Estimate
from .points import Points
from .variable import Variable

MIN_CLUSTERS = 3
"""Two points are always perfectly correlated."""
ROUNDING = 1e-12
LEAST_GAP = 0.05
"""Two estimates closer than this lead a reader to the same conclusion."""


class Gaps(NamedTuple):
    """Suspected biases of finite size. Most are within their error, and need never be worded."""

    positions: IntArray
    """None is on the diagonal."""
    sizes: FloatArray
    note: Callable[[int], Note]
    """For one of the positions."""


Findings = Iterable[tuple[int, SuspectedBias] | Gaps]
"""By the position of the pair in its block. One that comes alone holds whatever the error."""


@dataclass(frozen=True)
class Check:
    """A comparison of an estimate with another, which may give it a note."""

    run: Callable[[Any, Estimate], Findings]
    scores: Scorer | None = None
    """What it needs of each variable, if that takes a fit."""
    needs_time: bool = False
    by_pair: bool = False
    """Whether it takes one `Bivariate` at a time, and not any `Block`."""
    if_undefined: bool = False
    """Whether it also runs on an estimate that is NaN."""
    quotes: "Estimator | None" = None
    """The estimator whose figure its notes give, if they give one."""
    yields_to: Kind | None = None
    """A note of an earlier check that says the same, and so makes this one's needless."""


@dataclass(frozen=True)
class Estimator:
    """It travels to worker processes by `pickle`, so it holds no lambda."""

    level: str
    method: str
    compute: Callable[[Any], Estimate]
    """Of a `Bivariate`, or if it is `blockwise`, of any `Block`."""
    rows: Callable[[Sample], Weighting] = attrgetter("all_rows")
    scores: Scorer | None = None
    """What it needs of each variable. Threads compute these side by side."""
    correlated: Scorer | None = None
    """The scores whose variation it rests on, if those are not its `scores`."""
    blockwise: bool = False
    """Its notes, and whether it is defined, must then follow from its `scores` alone."""
    supports: tuple[str, ...] = ()
    """Which of "covariates" and "nested_in" it has a form for."""
    needs: tuple[str, ...] = ()
    """The options without which it has no meaning."""
    modelled: bool = False
    """Whether it depends on the link even without covariates."""
    published: Callable[[Variable, Variable], FloatArray] | None = None
    """The influence as R has it. One that was never published keeps its own."""
    checks: tuple[Check, ...] = ()
    as_alternative: Kind | None = None
    """If `sensitivity` tries it: the note for when it differs from the estimator asked for."""
    points: Callable[[Variable], Points] | None = None
    """What a scatter plot of it shows; by default the rows as they are."""
    implied: bool = False
    """Whether a label may give its level alone."""
    description: str = ""
    """For a paper's methods: it follows "The within-cluster correlation is"."""
    adjusted_description: str = ""
    """With covariates, if that differs."""
    peer_reviewed: bool = False
    fixes_occasions: bool = False
    """Whether it holds time fixed where the clusters share their occasions."""
    is_ratio: bool = False
    """Whether its interval is that of `clipped_ratio`, which the methods must then say."""

    @property
    def option(self) -> str:
        """How a caller asks for it."""
        return f'{self.level}="{self.method}"'


def require_clusters(count: int) -> None:
    if count < MIN_CLUSTERS:
        raise Undefined(notes.TOO_FEW_CLUSTERS())


def least_error(sample: Sample) -> float:
    """The standard error of a within correlation near zero, if the rows were independent."""
    weighting = sample.repeated_rows
    return 1 / math.sqrt(max(weighting.n_rows - weighting.n_units, 1))


def least_move(sample: Sample) -> float:
    """How far a trend or pattern must move an estimate to get a note."""
    return max(LEAST_GAP, least_error(sample))
