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
    SuspectedBias,
    add_notes,
    blank,
    summarise,
    with_covariate_notes,
)
from .block import Bivariate, Block
from .carriers import limit_to_carriers
from .columnwise import Columnwise
from .estimator import Check, Estimator, Gaps
from .influence import Estimate
from .variable import Variable

UNDEFINED = Estimate(np.nan, partial(np.full, 1, np.nan))
FEW_PAIRS = 8
"""The number of pairs of variables from which matrix products beat a loop over the pairs."""


@dataclass(frozen=True)
class Plan:
    """The estimators that one call asks for, and how much to compute beside their values.

    An estimator's checks compare it with other estimates, and may suspect a bias. The note on that
    bias is shown only if it exceeds the standard error. The five flags are independent of each
    other, and each lets some caller skip work that it would not show.
    """

    estimators: tuple[Estimator, ...]
    errors: Errors = None
    """The kind of standard error to compute; None for none, as before a bootstrap."""
    finite_clusters: bool | None = None
    """Whether `approx` keeps the paper's D term; None decides by the sign of each ICC."""
    runs_checks: bool = True
    """Whether to look for bias at all. A bootstrap resample does not."""
    keep_influence: bool = False
    """Whether to return the clusters' influence values, as a difference of two estimates needs."""
    estimates_only: bool = False
    """Whether the result shows no errors, as in `corr`. One is then computed only for a pair whose
    suspected bias must be compared with it."""
    quotes_figures: bool = True
    """Whether notes will be shown with the other estimate that they quote, which must then be
    vetted."""
    drops_small_biases: bool = False
    """Whether to drop at once a suspected bias that is within its error, which saves wording it.
    This is safe only if no bootstrap or later step will change the errors."""

    @property
    def fits_clusters(self) -> bool:
        return any(estimator.modelled for estimator in self.estimators)

    def blank(self, count: int) -> Summaries:
        return blank((count, len(self.estimators)))

    def for_intervals(self) -> "Plan":
        return replace(self, drops_small_biases=True)

    def for_resamples(self) -> "Plan":
        return replace(self, errors=None, runs_checks=False, keep_influence=False)

    def prepare(self, variable: Variable) -> None:
        for estimator in self.estimators:
            checks = self._checks(estimator, variable.sample)
            for scorer in filter(None, [estimator.scores, *(check.scores for check in checks)]):
                with suppress(Undefined):
                    scorer(variable)

    def run(
        self, variables: Sequence[Variable], pairs: IntArray
    ) -> Iterator[tuple[IntArray, Summaries]]:
        """Estimate the (P, 2) `pairs` of variables, yielding (positions, summaries) when done."""
        found, alone = self.blank(len(pairs)), []
        block: Block | None = Columnwise(variables, pairs) if variables[0].part else None
        in_blocks = block or (len(pairs) >= FEW_PAIRS and self.errors != "published")
        for column, estimator in enumerate(self.estimators):
            if in_blocks and estimator.blockwise:
                block = block or Block(variables, pairs, self.finite_clusters)
                for positions, part in estimator.parts(block):
                    if part is block:  # records are slow to make and to copy
                        self.summaries(estimator, block, out=found[:, column])
                    else:
                        found[positions, column] = self.summaries(estimator, part)
            else:
                alone.append(column)
        if not alone:
            yield np.arange(len(pairs)), found
            return
        for at, (x, y) in enumerate(pairs.tolist()):
            xy = Bivariate(variables[x], variables[y], self.finite_clusters)
            for column in alone:
                self.summaries(self.estimators[column], xy, out=found[at, column : column + 1])
            yield np.array([at]), found[at : at + 1]

    def summaries(
        self, estimator: Estimator, block: Block, out: Summaries | None = None
    ) -> Summaries:
        """Run one estimator on a block of pairs, with its errors, counts and checks for bias."""
        sample, estimates = block.sample, []

        def compute() -> Estimate:
            estimates.append(block.cached(estimator.compute))
            return estimates[0]

        as_in_r = estimator.published if self.errors == "published" else None
        kind = estimator.weights or estimator.level
        shared = block.weighting(kind) if isinstance(block, Columnwise) else None
        found = summarise(
            shared or estimator.rows(sample),
            compute,
            self.errors,
            count=len(block),
            influence=partial(as_in_r, *block.xs, *block.ys) if as_in_r else None,
            keep=sample.unit_codes if self.keep_influence else None,
            out=out,
        )
        if isinstance(block, Columnwise):
            block.guard(found, kind)
        if sample.outer_codes is not None and estimator.level != "outer":
            found["n_clusters"] = np.count_nonzero(
                sample.clusters.pick(estimator.rows(sample).rows)
            )
        scorer = estimator.correlated or estimator.scores
        if scorer and not self.estimates_only:  # a matrix of estimates has no intervals
            limit_to_carriers(found, block, scorer, self.errors, shared)
        has_rows = block.xs[0].sample.n_rows and block.ys[0].sample.n_rows
        if has_rows and np.count_nonzero(block.on_diagonal) < len(block):
            self._check(found, estimator, block, estimates[0] if estimates else None)
        if isinstance(block, Columnwise) and estimates:
            block.explain(found, kind)
        defined = ~np.isnan(found["estimate"])
        if estimator.fixes_occasions and sample.occasions is not None:
            add_notes(found, defined, notes.TIME_HELD(name=sample.time_name))
        if estimator.level in ("outer", "between"):
            add_notes(found, defined, sample.uneven_weights)
        for own, where in block.samples() if sample.covariates else ():
            with_covariate_notes(found, own, where)
        return found

    def _check(
        self, found: Summaries, estimator: Estimator, block: Block, estimate: Estimate | None
    ) -> None:
        """Run the estimator's checks, and add the biases that they suspect to `found`."""
        on_diagonal = np.atleast_1d(block.on_diagonal)
        for check in self._checks(estimator, block.sample):
            if estimate is None and not check.if_undefined:
                continue
            biases = []
            for finding in check.run(block, estimate or UNDEFINED, self.quotes_figures):
                if isinstance(finding, Gaps):
                    biases += self._weighed(found, estimator, block, finding)
                elif not on_diagonal[finding[0]]:
                    biases.append(finding)
            if check.yields:
                biases = [item for item in biases if not _has_pattern(found["suspected"][item[0]])]
            doubtful = set()
            if biases and check.quotes and self.quotes_figures:
                doubtful = _doubtful_figures(found, check.quotes, block, biases)
            for at, (size, note) in biases:
                shown = note.without_figure() if at in doubtful else note
                found["suspected"][at] += (SuspectedBias(size, shown),)

    def _weighed(
        self, found: Summaries, estimator: Estimator, block: Block, gaps: Gaps
    ) -> list[tuple[int, SuspectedBias]]:
        """List (pair's position, suspected bias) for `gaps`, the differences from another estimate.

        Under `drops_small_biases`, those within one standard error are left out. Under
        `estimates_only`, these pairs' errors are first computed and written into `found`.
        """
        positions, sizes, note = gaps
        if self.estimates_only:
            with_errors = _with_errors(estimator, block.take(positions))
            found["covariance"][positions] = with_errors["covariance"]
        if self.drops_small_biases:
            kept = ~(sizes <= plain_errors(found)[positions])
            positions, sizes = positions[kept], sizes[kept]
        sized = zip(positions.tolist(), sizes.tolist(), strict=True)
        return [(at, SuspectedBias(size, note(at))) for at, size in sized]

    def _checks(self, estimator: Estimator, sample: Sample) -> list[Check]:
        timed = sample.times is not None
        return [
            item for item in estimator.checks if self.runs_checks and (timed or not item.needs_time)
        ]


def _has_pattern(suspected: tuple[SuspectedBias, ...]) -> bool:
    return any(bias.note.kind in notes.PATTERNS for bias in suspected)


def _doubtful_figures(
    found: Summaries, quoted: Estimator, block: Block, biases: list[tuple[int, SuspectedBias]]
) -> set[int]:
    """The positions of the pairs whose `quoted` estimate is too uncertain to cite in a warning.

    Only pairs whose bias exceeds its standard error in `found` are judged, since no other gets the
    warning. Before a bootstrap there are no errors yet, so all in `biases` are judged.
    """
    errors = plain_errors(found)
    places = np.array(sorted({at for at, bias in biases if not bias.size <= errors[at]}))
    if not len(places):
        return set()
    return set(places[np.isnan(quotable_values(block.take(places), quoted))].tolist())


def quotable_values(block: Block, estimator: Estimator) -> FloatArray:
    """Each pair's estimate, or NaN if a note may not quote it."""
    values = np.full(len(block), np.nan)
    for positions, part in estimator.parts(block):
        results = at_the_defaults(_with_errors(estimator, part))
        values[positions] = np.where(list(map(is_quotable, results)), results["estimate"], np.nan)
    return values


def sandwich_errors(block: Block, estimator: Estimator) -> FloatArray:
    return plain_errors(_with_errors(estimator, block))


def _with_errors(estimator: Estimator, block: Block) -> Summaries:
    return Plan((estimator,), "sandwich", runs_checks=False).summaries(estimator, block)
