"""Run the estimators of one call on a block of pairs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ... import _notes as notes
from ..._notes import Undefined
from ..arrays import FloatArray, IntArray
from ..data.sample import Sample
from ..inference.intervals import plain_errors
from ..inference.quoting import at_the_defaults, is_quotable
from ..inference.sandwich import (
    Errors,
    Summaries,
    add_notes,
    blank,
    summarise,
    with_covariate_notes,
)
from .block import Bivariate, Block, Scorer
from .carriers import limit_to_carriers
from .columnwise import block_of
from .estimator import Estimator
from .influence import Estimate
from .residual_dof import limit_to_residual_dof
from .variable import Variable


@dataclass(frozen=True)
class Plan:
    """The estimators that one call asks for, and how much to compute beside their values."""

    estimators: tuple[Estimator, ...]
    errors: Errors = None
    """The kind of standard error to compute; None for none, as before a bootstrap."""
    finite_clusters: bool | None = None
    """Whether `approx` keeps the paper's D term; None decides by the sign of each ICC."""
    keep_influence: bool = False
    """Whether to return the clusters' influence values, as a difference of two estimates needs."""
    estimates_only: bool = False
    """Whether the result shows no errors or intervals, as in `corr`."""

    @property
    def fits_clusters(self) -> bool:
        return any(estimator.modelled for estimator in self.estimators)

    def blank(self, count: int) -> Summaries:
        return blank((count, len(self.estimators)))

    def for_resamples(self) -> "Plan":
        return replace(self, errors=None, keep_influence=False)

    def scorers(self, estimator: Estimator, sample: Sample) -> list[Scorer | None]:
        """The functions for the ridits or residuals that an estimator will need of a variable."""
        return [estimator.scores]

    def prepare(self, variable: Variable) -> None:
        for estimator in self.estimators:
            for scorer in filter(None, self.scorers(estimator, variable.sample)):
                with suppress(Undefined):
                    scorer(variable)

    def run(
        self, variables: Sequence[Variable], pairs: IntArray
    ) -> Iterator[tuple[IntArray, Summaries]]:
        """Estimate the (P, 2) `pairs` of variables, yielding (positions, summaries) when done."""
        found = self.blank(len(pairs))
        block = None
        if self.errors != "published":
            block = block_of(variables, pairs, self.finite_clusters)
        one_by_one = []
        for column, estimator in enumerate(self.estimators):
            if block is None or not estimator.blockwise:
                one_by_one.append(column)
                continue
            for positions, part in estimator.parts(block):
                if part is block:  # records are slow to make and to copy
                    self.summaries(estimator, block, out=found[:, column])
                else:
                    found[positions, column] = self.summaries(estimator, part)
        if not one_by_one:
            yield np.arange(len(pairs)), found
            return
        for at, (x, y) in enumerate(pairs.tolist()):
            xy = Bivariate(variables[x], variables[y], self.finite_clusters)
            for column in one_by_one:
                self.summaries(self.estimators[column], xy, out=found[at, column : column + 1])
            yield np.array([at]), found[at : at + 1]

    def summaries(
        self, estimator: Estimator, block: Block, out: Summaries | None = None
    ) -> Summaries:
        """Run one estimator on a block of pairs. `out` is blank records to fill."""
        return self.estimate(estimator, block, out)[0]

    def estimate(
        self, estimator: Estimator, block: Block, out: Summaries | None = None
    ) -> tuple[Summaries, Estimate | None]:
        """The `summaries` with their errors, counts and notes, and the estimate if defined."""
        sample = block.sample
        estimates: list[Estimate] = []

        def compute() -> Estimate:
            estimates.append(block.cached(estimator.compute))
            return estimates[0]

        as_in_r = estimator.published if self.errors == "published" else None
        kind = estimator.weights or estimator.level
        found = summarise(
            block.unit_weights(kind, estimator.rows),
            compute,
            self.errors,
            count=len(block),
            influence=partial(as_in_r, *block.xs, *block.ys) if as_in_r else None,
            keep=block.unit_codes if self.keep_influence else None,
            out=out,
        )
        if estimates:
            block.finish(found, kind)
        if sample.outer_codes is not None and estimator.level != "outer":
            used = sample.clusters.pick(estimator.rows(sample).rows)
            found["n_clusters"] = np.count_nonzero(used)
        scorer = estimator.correlated or estimator.scores
        if scorer and not self.estimates_only:
            limit_to_carriers(found, block, scorer, self.errors, kind)
        if estimates and sample.covariates and estimator.level == "within":
            limit_to_residual_dof(found, block)
        defined = ~np.isnan(found["estimate"])
        if estimator.fixes_occasions and sample.occasions is not None:
            add_notes(found, defined, notes.TIME_HELD(name=sample.time_name))
        if estimator.level in ("outer", "between"):
            add_notes(found, defined, sample.uneven_weights)
        for own, where in block.samples() if sample.covariates else ():
            with_covariate_notes(found, own, where)
        return found, estimates[0] if estimates else None


def with_errors(estimator: Estimator, block: Block) -> Summaries:
    return Plan((estimator,), "sandwich").summaries(estimator, block)


def sandwich_errors(block: Block, estimator: Estimator) -> FloatArray:
    return plain_errors(with_errors(estimator, block))


def quotable_values(block: Block, estimator: Estimator) -> FloatArray:
    """Each pair's estimate, or NaN if a note may not quote it."""
    values = np.full(len(block), np.nan)
    for positions, part in estimator.parts(block):
        results = at_the_defaults(with_errors(estimator, part))
        values[positions] = np.where(list(map(is_quotable, results)), results["estimate"], np.nan)
    return values
