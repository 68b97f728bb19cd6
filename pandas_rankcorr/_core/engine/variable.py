"""One variable on one set of rows, with its ranks, model fits and residuals."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ... import _notes as notes
from ..._notes import Note, Notes, Undefined
from ..arrays import IntArray, NumberArray, to_floats
from ..caching import Caching, cached
from ..cpm.links import LinkName
from ..cpm.model import ClusteredOrderedModel
from ..cpm.newton import Outcome
from ..cpm.results import ClusteredOrderedResults as Fit
from ..data.basis import center
from ..data.covariate import Covariate
from ..data.design import Design
from ..data.groups import Groups
from ..data.overlap import Part
from ..data.ranks import Ranks
from ..data.sample import Sample
from ..data.weighting import Weighting
from .scores import RankScores, standardised_ridits

Optimizer = Literal["sparse", "statsmodels"]

TRUST_REGION: dict[str, Any] = {
    "method": "minimize",
    "min_method": "trust-exact",
    "gtol": 1e-13,
    "max_trust_radius": 8,  # longer steps overflow in the logarithms of the increments
    "skip_hessian": True,
}
"""The options for optimizer="statsmodels". Of its optimisers, this one both survives a poor start
and reaches full accuracy."""

LEAST_RESIDUAL_SD = 1e-4
"""The SD below which residuals count as zero, when a coefficient is running to infinity."""


@dataclass(frozen=True)
class Column:
    """One variable's raw data, with the link and optimiser that its models use."""

    name: str
    """The variable's name, as messages show it."""
    values: NumberArray
    """Numbers in the same order as the data, such as the codes of ordered categories."""
    numbers: NumberArray | None
    """The data on their own numeric scale, often `values` itself; None for ordered categories."""
    link: LinkName = "probit"
    optimizer: Optimizer = "sparse"

    def take(self, rows: IntArray) -> "Column":
        values = self.values[rows]
        if self.numbers is self.values:
            return replace(self, values=values, numbers=values)
        return replace(
            self, values=values, numbers=None if self.numbers is None else self.numbers[rows]
        )


class Variable(Caching):
    """A column on the rows of a `Sample`. It caches its ranks and fits for all its partners."""

    def __init__(self, column: Column, sample: Sample, part: Part | None = None) -> None:
        self.column = column
        self.sample = sample
        self.name = column.name
        self.part = part
        """Where its rows lie among those of its partners, if each variable has its own."""
        self.solved_models: dict[int, ClusteredOrderedModel] = {}
        """The models that `fit_together` has already solved, by the `id` of their design."""

    def require_rows(self) -> None:
        if not self.sample.n_rows:
            raise Undefined(notes.NO_ROWS())

    def require_repeats(self) -> None:
        """Raise if it has its own rows and no cluster has two, as for a baseline measurement."""
        if self.part and not self.sample.repeated_rows.n_rows:
            raise Undefined(notes.MEASURED_ONCE(name=self.name))

    def own_rows(self, values: np.ndarray) -> np.ndarray:
        """The values on its own rows, given those on all the rows that it and its partners have."""
        return values[self.part.rows] if self.part else values

    @cached
    def is_trait(self) -> bool:
        """Whether the variable never has two different values in a cluster."""
        return not self.sample.clusters.varies(self.ranks().codes).any()

    def given(self, sample: Sample, also: tuple[Callable[..., Any], ...] = ()) -> "Variable":
        """A copy of the variable on a sample with the same rows, but other covariates or times.

        It keeps the cached ranks and ridits, and the cached results of the functions in `also`.
        """
        found = Variable(self.column, sample, self.part)
        kept = map(inspect.unwrap, (Variable.ranks, Variable.ridits, *also))
        found.cache = {key: self.cache[key] for key in kept if key in self.cache}
        return found

    @cached
    def adjusted(self, sample: Sample) -> "Variable":
        """The one copy of the variable on this sample, which has its rows and other covariates."""
        return self.given(sample)

    @cached
    def ranks(self) -> Ranks:
        return Ranks.of(self.column.values)

    @cached
    def ridits(self) -> RankScores:
        """The standardised ridits F*(x_ij) of all the rows. It raises if they are constant."""
        return standardised_ridits(
            self.ranks(), self.sample.all_rows, notes.CONSTANT(name=self.name)
        )

    @cached
    def total_scores(self) -> RankScores:
        """What the total correlation correlates: the standardised ridits F*(x_ij).

        With covariates, it is the probability-scale residuals of a model on those alone.
        """
        ridits = self.ridits()
        if not self.sample.is_adjusted:
            return ridits
        design = self.sample.design
        reason = notes.DETERMINED(name=self.name)
        self._require_more_than_occasion()
        if self._is_linear_in(design):
            raise Undefined(reason)
        fit = self.fit(self.ranks(), design)
        return self.residual_scores(fit, ridits.weighting, reason)

    def total_scores_under(self, weighting: Weighting) -> RankScores:
        """The ridits, or residuals given the covariates, recomputed under other row weights."""
        scores = self.total_scores()
        reason = notes.CONSTANT_HERE(name=self.name)
        if scores is self.ridits():
            return standardised_ridits(self.ranks(), weighting, reason)
        return scores.under(weighting, reason)

    @cached
    def cluster_fit(self) -> Fit:
        """Fit the cumulative probability model g(P(X <= x | cluster i)) = alpha(x) - beta_i.

        This is the model of the paper's section 5, fitted by maximum likelihood on all the rows and
        without weights. Covariates that vary within clusters are included.
        """
        design = self.sample.cluster_design.model
        self._require_more_than_occasion()
        if self._is_linear_in(design):
            raise Undefined(self._determined)
        fit = self.fit(self.ranks(), design)
        if fit.outcome is Outcome.DETERMINED:
            raise Undefined(self._determined)
        return fit

    @cached
    def cluster_residuals(self) -> RankScores:
        """Standardised probability-scale residuals, P(X < x) - P(X > x), from `cluster_fit`.

        Only the clusters of two rows or more have weight.
        """
        self.ridits()  # raises if the variable is constant
        self.require_repeats()
        weighting = self.sample.repeated_rows
        if not weighting.n_rows:
            raise Undefined(notes.NO_PAIRS())
        fit = self.cluster_fit()
        adrift = fit.outcome is Outcome.ADRIFT
        reason = self._determined if adrift else notes.CONSTANT_WITHIN(name=self.name)
        return replace(self.residual_scores(fit, weighting, reason), level="within")

    def cluster_residuals_under(self, weighting: Weighting) -> RankScores:
        """The cluster model's residuals, standardised under other row weights."""
        return self.cluster_residuals().under(weighting, notes.CONSTANT_WITHIN_HERE(name=self.name))

    @cached
    def effect_ranks(self) -> Ranks:
        """The ranks of the clusters' fitted effects beta_i."""
        fit = self.cluster_fit()
        if not fit.effects_identified():
            raise Undefined(notes.EFFECTS_UNIDENTIFIED(name=self.name))
        return fit.effect_ranks()

    def fit(self, ranks: Ranks, design: Design) -> Fit:
        """Fit a cumulative probability model of `ranks`, with the design's effects and columns."""
        # A model of one value has nothing to optimise.
        sparse = self.column.optimizer == "sparse" or ranks.n_levels == 1
        model = self.solved_models.get(id(design)) or ClusteredOrderedModel._of_design(
            ranks, design, self.column.link, dense=not sparse
        )
        return self._converged(model.fit() if sparse else model.fit(**TRUST_REGION))

    def _converged(self, fit: Fit) -> Fit:
        if fit.outcome is Outcome.FAILED:
            sparse = self.column.optimizer == "sparse"
            kind = notes.NOT_CONVERGED if sparse else notes.STOCK_NOT_CONVERGED
            raise Undefined(kind(link=self.column.link, name=self.name))
        return fit

    def residual_scores(self, fit: Fit, weighting: Weighting, if_constant: Note) -> RankScores:
        """A fit's probability-scale residuals, standardised, with the fit's part in the error."""
        least_sd = LEAST_RESIDUAL_SD if fit.outcome is Outcome.ADRIFT else 1e-10
        return RankScores.of(
            fit.resid_prob,
            weighting,
            fit.residual_influence,
            if_constant,
            least_sd,
            notes=self.notes_on(fit),
            operator=fit.residual_operator,
        )

    def notes_on(self, fit: Fit) -> Notes:
        """The warning that estimates from this fit must carry, if any: perfect prediction, say."""
        return (self.sample.covariate_note(fit.caveat, name=self.name),) if fit.caveat else ()

    def _require_more_than_occasion(self) -> None:
        """Raise if the variable varies, but has one value at each occasion, as a dose may."""
        occasion = self.sample.named_occasion
        if occasion and 1 < self.ranks().n_levels <= occasion.values.max() + 1:
            occasions = Groups.of(occasion.values)
            if not occasions.varies(self.ranks().codes).any():
                raise Undefined(notes.CONSTANT_AT_OCCASIONS(name=self.name, time=occasion.name))

    @property
    def _determined(self) -> Note:
        """The note for a variable that the clusters and covariates predict perfectly."""
        followed = next(filter(self._follows, self.sample.covariates), None)
        if followed is None:
            return self.sample.covariate_note(notes.DETERMINED_IN_CLUSTERS, name=self.name)
        moves = "switches at most once" if self.ranks().n_levels == 2 else "moves only one way"
        if followed.is_occasion:
            return notes.FOLLOWS_OCCASION(name=self.name, moves=moves, occasion=followed.name)
        return notes.FOLLOWS_COVARIATE(name=self.name, moves=moves, covariate=followed.name)

    def _follows(self, covariate: Covariate) -> bool:
        """Whether the variable only rises with the covariate inside the clusters, or only falls."""
        clusters = self.sample.clusters.index
        order = np.lexsort([covariate.values, clusters])
        inside = np.diff(clusters[order]) == 0
        values = covariate.values[order]
        steps = np.diff(self.ranks().codes[order])[inside]
        tied = (values[1:] == values[:-1])[inside]
        one_way = (steps > 0).any() != (steps < 0).any()
        return bool(one_way and not steps[tied].any())

    def _is_linear_in(self, design: Design) -> bool:
        """Whether the variable is a linear function of the covariates but for rounding.

        Its ranks alone cannot tell: rounding breaks ties, and the model would fit the noise.
        """
        numbers = self.column.numbers
        if not design.has_terms or numbers is None or not np.isfinite(numbers).all():
            return False
        deviations = center(to_floats(numbers), design.strata)[0]
        varying = np.abs(deviations[deviations != 0])
        if not len(varying):
            return False
        largest = np.abs(design.basis.residual(deviations, design.strata)).max()
        return bool(largest < 1e-10 * varying.max() and largest < 1e-10 * np.median(varying))


LEVEL_SCORES = {"total": Variable.total_scores, "within": Variable.cluster_residuals}
"""The scores that are correlated at each level whose observations are single rows."""
