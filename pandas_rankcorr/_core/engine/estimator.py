"""What an estimator of a correlation declares about itself."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ... import _notes as notes
from ..._notes import Kind, Note, Undefined
from ..arrays import FloatArray, IntArray, Values
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..inference.sandwich import SuspectedBias
from .block import Block, Scorer
from .influence import Estimate, clip
from .points import Points
from .variable import Variable

MIN_CLUSTERS = 3
"""The fewest clusters for a between correlation: two points are always perfectly correlated."""
ROUNDING = 1e-12
LEAST_GAP = 0.05
"""The least difference between two estimates that is worth a note. Closer ones lead a reader to the
same conclusion."""


class Gaps(NamedTuple):
    """Differences between an estimate and a less biased one, for some pairs of variables.

    Most are within their standard error and get no note, so a note is built only on demand.
    """

    positions: IntArray
    """The pairs' positions in their block. None of them pairs a variable with itself."""
    sizes: FloatArray
    note: Callable[[int], Note]
    """A function that words the note for the pair at one of the positions."""


Findings = Iterable[tuple[int, SuspectedBias] | Gaps]
"""What a check yields: `Gaps`, which are compared with the errors, or single (pair's position,
bias) tuples, which are shown whatever the error."""


@dataclass(frozen=True)
class Check:
    """A diagnostic that compares an estimate with another, and notes a suspected bias."""

    run: Callable[[Block, Estimate, bool], Findings]
    """The check's function, of the pairs, their estimate, and whether figures will be shown."""
    scores: Scorer | None = None
    """The scores that the check needs of each variable, if they take a fit; threads prepare
    them."""
    needs_time: bool = False
    if_undefined: bool = False
    """Whether the check also runs when the estimate is NaN."""
    quotes: "Estimator | None" = None
    """The estimator whose value the check's notes quote. It is computed only for those shown."""
    yields_to: tuple[Kind, ...] = notes.DESIGN_UNNAMED
    """Skip a pair that has one of these notes already. By default they are those on a shared trend
    or an unnamed level, which bias the estimate that a check compares with."""


@dataclass(frozen=True)
class Estimator:
    """The declaration of one estimator: its function, the options it supports and its wording.

    It travels to worker processes by `pickle`, so it holds no lambda.
    """

    level: str
    method: str
    compute: Callable[[Any], Estimate]
    """The estimator's function. It takes one pair of variables, or if `blockwise` a `Block` of
    many."""
    rows: Callable[[Sample], Weighting] = attrgetter("all_rows")
    """A function that gives the weights of the rows that the estimator uses."""
    weights: str = ""
    """Its kind of `Sizes.weights` under missing="columnwise"; by default, that of its level."""
    scores: Scorer | None = None
    """The ridits or residuals that the estimator needs of each variable. Threads prepare them."""
    correlated: Scorer | None = None
    """The scores that show how many clusters carry the estimate, if those are not its `scores`."""
    blockwise: bool = False
    """Whether `compute` takes many pairs at once. Its notes, and whether it is defined, must then
    follow from its `scores` alone."""
    supports: tuple[str, ...] = ()
    """Which of the options "covariates", "occasion" and "nested_in" the estimator accepts, and
    "missing" if it takes a `Columnwise` block."""
    needs: tuple[str, ...] = ()
    """The options that the estimator requires, such as "time"."""
    is_in_all: bool = True
    """Whether "all" includes it. Released programs count those rows, so a new one sets it False."""
    modelled: bool = False
    """Whether the estimator fits the model with cluster effects, and so depends on the link."""
    published: Callable[[Variable, Variable], FloatArray] | None = None
    """The function for the influence values of inference="published". If None, the estimator's own
    are used."""
    checks: tuple[Check, ...] = ()
    as_alternative: Kind | None = None
    """The note that `sensitivity` gives when this estimator disagrees with the one asked for. If
    None, `sensitivity` does not try it."""
    points: Callable[[Variable], Points] | None = None
    """A function that gives one axis of the estimate's scatter plot. If None, the raw rows are
    drawn, as they are for an unadjusted total."""
    implied: bool = False
    """Whether a table may label the estimate by its level alone, without the method's name."""
    description: str = ""
    """The wording for a paper's methods, which follows "The within-cluster correlation is"."""
    adjusted_description: str = ""
    """The wording of `description` when there are covariates, if that differs."""
    with_gaps: str = ""
    """The methods sentence on which rows it uses under missing="columnwise"."""
    peer_reviewed: bool = False
    fixes_occasions: bool = False
    """Whether the estimator adjusts for the visit when all clusters follow one schedule."""
    fits_trends: bool = False
    """Whether `time` gives each cluster its own linear trend."""
    holds_means: bool = False
    """Whether it adjusts for the covariates' cluster means, as well as their values."""
    divides_by_iccs: bool = False
    """Whether it divides by the ICCs, so that a slight pattern can move it far or make it NaN."""
    is_corrected: bool = False
    """Whether it corrects for noise, so that a plot must say that its points still hold that."""
    is_ratio: bool = False
    """Whether the methods text must name the interval of a ratio."""

    @property
    def option(self) -> str:
        """The keyword argument that selects this estimator, such as between="pairs"."""
        return f'{self.level}="{self.method}"'

    def parts(self, xy: Block) -> Iterator[tuple[IntArray, Block]]:
        """The blocks, with their pairs' positions in `xy`, that `compute` can take at once."""
        if self.blockwise and self.scores:
            return xy.split(self.scores)
        return ((np.array([at]), pair) for at, pair in enumerate(xy))

    def values(self, xy: Block) -> FloatArray:
        """Each pair's estimate, or NaN where it is undefined."""
        values = np.full(len(xy), np.nan)
        for positions, part in self.parts(xy):
            with suppress(Undefined):
                values[positions] = clip(part.cached(self.compute).value)
        return values


def require_clusters(count: int) -> None:
    if count < MIN_CLUSTERS:
        raise Undefined(notes.TOO_FEW_CLUSTERS())


def least_move(xy: Block) -> Values:
    """The least change in a correlation, on holding a pattern fixed, that is worth a note.

    It is `LEAST_GAP`, or if more, the error of a within correlation of independent rows.
    """
    dof = np.minimum(*xy.gather(lambda item: item.sample.n_rows - item.sample.clusters.count))
    return np.maximum(LEAST_GAP, np.maximum(dof, 1) ** -0.5)


def between_error(value: Values, xy: Block) -> Values:
    """The standard error of a correlation of this `value` among the clusters, by normal theory."""
    return (1 - value * value) / np.sqrt(xy.weighting("between").n_units)
