"""Run each estimator's checks beside its estimate."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._notes import Kind, Undefined
from ..arrays import FloatArray, IntArray
from ..data.sample import Sample
from ..engine.block import Block, Scorer
from ..engine.estimator import Check, Estimator, Gaps
from ..engine.influence import Estimate
from ..engine.plan import Plan, quotable_values, with_errors
from ..inference.intervals import plain_errors
from ..inference.quoting import at_the_defaults
from ..inference.sandwich import Summaries, SuspectedBias, are_ratios

UNDEFINED = Estimate(np.nan, partial(np.full, 1, np.nan))

Biases = list[tuple[int, SuspectedBias]]
"""Suspected biases, each with the position of its pair of variables."""


@dataclass(frozen=True)
class CheckedPlan(Plan):
    """A plan that also runs its estimators' checks, and records the biases that they suspect.

    The note on a suspected bias is shown only if the bias exceeds the final standard error.
    """

    runs_checks: bool = True
    """Whether to look for bias at all. A bootstrap resample does not."""
    quotes_figures: bool = True
    """Whether notes will be shown with the other estimate that they quote, which takes a fit."""
    errors_are_final: bool = True
    """Whether a bias within its error can be dropped at once, which saves wording it. It cannot
    if a later step changes the errors, as partial=True does."""

    def for_resamples(self) -> "CheckedPlan":
        return replace(self, errors=None, runs_checks=False, keep_influence=False)

    def scorers(self, estimator: Estimator, sample: Sample) -> list[Scorer | None]:
        return [estimator.scores, *(check.scores for check in self._checks(estimator, sample))]

    def summaries(
        self, estimator: Estimator, block: Block, out: Summaries | None = None
    ) -> Summaries:
        found, estimate = self.estimate(estimator, block, out)
        has_rows = block.xs[0].sample.n_rows and block.ys[0].sample.n_rows
        if not has_rows or np.all(block.on_diagonal):
            return found
        for check in self._checks(estimator, block.sample):
            if estimate is not None or check.if_undefined:
                with suppress(Undefined):  # the estimate stands, though it could not be checked
                    biases = self._run(check, found, estimator, block, estimate or UNDEFINED)
                    for at, bias in biases:
                        found["suspected"][at] += (bias,)
        return found

    def _checks(self, estimator: Estimator, sample: Sample) -> list[Check]:
        checks = estimator.checks if self.runs_checks else ()
        return [check for check in checks if sample.times is not None or not check.needs_time]

    def _run(
        self, check: Check, found: Summaries, estimator: Estimator, block: Block, estimate: Estimate
    ) -> Biases:
        biases: Biases = []
        for finding in check.run(block, estimate, self.quotes_figures):
            if isinstance(finding, Gaps):
                biases += self._beyond_error(finding, found, estimator, block)
            else:
                biases.append(finding)
        on_diagonal = np.atleast_1d(block.on_diagonal)
        biases = [
            (at, bias)
            for at, bias in biases
            if not (on_diagonal[at] or _has_note(found["suspected"][at], check.yields_to))
        ]
        if biases and check.quotes and self.quotes_figures:
            places = np.array([at for at, _ in biases])
            figures = quotable_values(block.take(places), check.quotes).tolist()
            return [
                (at, SuspectedBias(bias.size, bias.note.with_figure(figure)))
                for (at, bias), figure in zip(biases, figures, strict=True)
            ]
        return biases

    def _beyond_error(
        self, gaps: Gaps, found: Summaries, estimator: Estimator, block: Block
    ) -> Biases:
        """The `gaps` that exceed their estimate's standard error, or all if a bootstrap is to come.

        Under `estimates_only`, these pairs' errors are first computed and written into `found`.
        """
        positions, sizes, note = gaps
        if self.estimates_only:
            covariance = with_errors(estimator, block.take(positions))["covariance"]
            found["covariance"][positions] = covariance
        kept = ~(sizes <= _errors(found, positions)) | (not self.errors_are_final)
        sized = zip(positions[kept].tolist(), sizes[kept].tolist(), strict=True)
        return [(at, SuspectedBias(size, note(at))) for at, size in sized]


def _errors(found: Summaries, positions: IntArray) -> FloatArray:
    """The standard errors of some summaries; NaN where they have none yet."""
    errors = plain_errors(found)[positions]
    if len(ratios := np.flatnonzero(are_ratios(found)[positions])):
        errors[ratios] = at_the_defaults(found[positions[ratios]])["std_error"]
    return errors


def _has_note(suspected: tuple[SuspectedBias, ...], kinds: tuple[Kind, ...]) -> bool:
    return any(bias.note.kind in kinds for bias in suspected)
