"""A fitted model in terms of the caller's rows and clusters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _notes as notes
from ..._notes import Kind, Undefined
from ..arrays import FloatArray, IntArray
from ..data.basis import Basis
from ..data.groups import Groups
from ..data.ranks import Ranks
from .information import Information
from .likelihood import RowTerms
from .newton import Optimum, Outcome
from .problem import Parameters, Problem
from .separation import Separation
from .tridiagonal import NotPositiveDefinite

TIED_EFFECTS = 1e-7
"""Effects closer than this on the latent scale are equal but for rounding."""


@dataclass(frozen=True)
class Solution:
    """The fit to N rows in n clusters with p covariates, if every cluster lies in a gap.

    Then each row has probability 1 and there is nothing to maximise. `BlockSolution` covers
    the usual case.
    """

    separation: Separation
    covariates: FloatArray
    """(p, N)."""

    @property
    def outcome(self) -> Outcome:
        return Outcome.CONVERGED

    @property
    def iterations(self) -> int:
        return 0

    @property
    def log_likelihood(self) -> float:
        return 0.0

    @property
    def caveat(self) -> Kind | None:
        """The kind of note that estimates from this fit need, if any."""
        return None

    @property
    def regular(self) -> bool:
        """Whether every parameter is finite and unique."""
        return False

    def effects_identified(self) -> bool:
        """Whether the data put the clusters in one order."""
        return True

    def residuals(self) -> FloatArray:
        """(N,) probability-scale residuals."""
        return np.zeros(self.covariates.shape[1])

    def coefficients(self) -> FloatArray:
        """(p,) zero for a covariate that the clusters and earlier covariates make redundant."""
        return np.zeros(len(self.covariates))

    def effects(self) -> FloatArray:
        """(n,) each cluster's effect within its tier, with the covariates at their means."""
        return np.zeros(len(self.separation.cluster_tiers))

    def thresholds(self) -> FloatArray:
        """(K - 1,) each threshold within its tier."""
        return np.zeros(len(self.separation.threshold_tiers))

    def median_codes(self) -> IntArray:
        """(n,) the smallest code at which each cluster's fitted distribution reaches 1/2."""
        return self.separation.lowest.copy()

    def effect_ranks(self) -> Ranks:
        """The clusters ranked by tier, then by effect."""
        tiers, effects = self.separation.cluster_tiers, self.effects()
        order = effects.argsort()
        order = order[tiers[order].argsort(kind="stable")]
        tiers, effects = tiers[order], effects[order]
        rises = (tiers[1:] > tiers[:-1]) | (effects[1:] - effects[:-1] > TIED_EFFECTS)
        return Ranks.from_order(order, rises)

    def residual_influence(self, gradient: FloatArray) -> FloatArray:
        """(N,) how each row's weight in the fit moves a function with this gradient in the
        residuals."""
        return np.zeros_like(gradient)

    def residual_operator(self, units: Groups) -> FloatArray | None:
        """(N, units) `residual_influence` summed by unit, as a matrix, if it is worth it."""
        return None

    def effect_influence(self, gradient: FloatArray, *, coefficients_only: bool) -> FloatArray:
        """(N,) the same for a gradient in the effects that sums to zero in every block.

        With `coefficients_only`, an effect moves only through its covariate adjustment.
        """
        return np.zeros(self.covariates.shape[1])


@dataclass(frozen=True)
class BlockSolution(Solution):
    problem: Problem
    basis: Basis
    optimum: Optimum
    cells: Groups | None
    """If the problem's rows are the distinct pairs of cluster and value: each row's."""

    @property
    def outcome(self) -> Outcome:
        return self.optimum.outcome

    @property
    def iterations(self) -> int:
        return self.optimum.iterations

    @property
    def log_likelihood(self) -> float:
        if self.outcome is Outcome.DETERMINED:
            return 0.0
        return float(self._terms.log_prob.sum())

    @property
    def caveat(self) -> Kind | None:
        if self.optimum.rugged:
            return notes.OTHER_MAXIMA
        if self.outcome is Outcome.ADRIFT and len(self.covariates):
            return notes.PERFECT_PREDICTION
        return None

    @property
    def regular(self) -> bool:
        unique = self.outcome is Outcome.CONVERGED and bool(self.basis.kept.all())
        return unique and not self.separation.separated

    def effects_identified(self) -> bool:
        # A covariate may vary only within the clusters in gaps, yet differ among the others.
        if len(self.basis.leftover) and np.ptp(self.basis.leftover, axis=1).max() > 1e-9:
            return False
        if self.outcome is Outcome.ADRIFT:
            blocks = Groups.of(self.problem.layout.cluster_blocks())
            drift = self._effects_at(self.optimum.step)
            return bool(np.abs(drift - blocks.broadcast(blocks.mean(drift))).max() < 1e-6)
        return self.outcome is Outcome.CONVERGED

    def residuals(self) -> FloatArray:
        if self.outcome is Outcome.DETERMINED:
            return super().residuals()
        lower, upper = self.problem.bounds(self.optimum.point)
        with np.errstate(all="ignore"):
            return self._unsorted(self.problem.link.cdf(upper) + self.problem.link.cdf(lower) - 1)

    def coefficients(self) -> FloatArray:
        return self.optimum.point.slopes[self.problem.layout.clusters.count :] @ self.basis.recipe

    def effects(self) -> FloatArray:
        effects = super().effects()
        effects[self.problem.layout.cluster_ids] = self._effects_at(self.optimum.point)
        return effects

    def thresholds(self) -> FloatArray:
        layout, thresholds = self.problem.layout, super().thresholds()
        closed = np.setdiff1d(np.arange(layout.categories.count), layout.ends[1:] - 1)
        thresholds[layout.codes[closed]] = self.optimum.point.boundaries[closed + 1]
        return thresholds

    def median_codes(self) -> IntArray:
        layout = self.problem.layout
        centres = self._effects_at(self.optimum.point) + self.problem.link.median - TIED_EFFECTS
        # Complex numbers sort by real part first: here by block, then by latent value.
        tops = layout.blocks.index + 1j * layout.intervals(self.optimum.point.boundaries)[1]
        codes = super().median_codes()
        found = tops.searchsorted(layout.cluster_blocks() + 1j * centres)
        codes[layout.cluster_ids] = layout.codes[found]
        return codes

    def residual_influence(self, gradient: FloatArray) -> FloatArray:
        terms = self._terms
        scaled = self._sorted(gradient) * self._densities
        return self._influence(
            self.problem.gradient(scaled * terms.lower_pull, scaled * terms.upper_pull)
        )

    def residual_operator(self, units: Groups) -> FloatArray | None:
        problem, terms = self.problem, self._terms
        if (
            self.outcome is not Outcome.CONVERGED
            or len(self.optimum.point.slopes) > 4 * units.count + 200
        ):
            return None
        members = self._sorted(np.eye(units.count)[units.index])
        pulls = [
            problem.per_copy(pull)[:, None] * members
            for pull in (-terms.lower_pull, terms.upper_pull)
        ]
        try:
            lower, upper = self._information.responses(*pulls)
        except (NotPositiveDefinite, np.linalg.LinAlgError):
            return None
        moves = terms.lower_pull[:, None] * lower + terms.upper_pull[:, None] * upper
        return self._unsorted(self._densities[:, None] * moves)

    def effect_influence(self, gradient: FloatArray, *, coefficients_only: bool) -> FloatArray:
        gradient = gradient[self.problem.layout.cluster_ids]
        adjustment = -self.basis.recipe @ (self._covariate_offsets() @ gradient)
        slopes = np.concatenate([0 * gradient if coefficients_only else gradient, adjustment])
        return self._influence(Parameters(np.zeros_like(self.optimum.point.boundaries), slopes))

    def _influence(self, gradient: Parameters) -> FloatArray:
        """Each row's score times Information^-1 @ gradient: the one row needed of the sandwich."""
        try:
            with np.errstate(all="ignore"):
                multipliers, reached = self._information.solve(gradient, 1e-8)
        except NotPositiveDefinite:
            reached = False
        if not reached:
            raise Undefined(notes.SINGULAR())
        lower, upper = self.problem.bound_moves(multipliers)
        terms = self._terms
        return self._unsorted(
            self.problem.per_copy(terms.upper_pull * upper - terms.lower_pull * lower)
        )

    @cached_property
    def _terms(self) -> RowTerms:
        with np.errstate(all="ignore"):
            return self.problem.terms(self.optimum.point)

    @property
    def _densities(self) -> FloatArray:
        """Times a pull, the density at that bound."""
        per_copy = self.problem.per_copy
        return per_copy(np.exp(per_copy(self._terms.log_prob)))

    @cached_property
    def _information(self) -> Information:
        optimum = self.optimum
        # Directions that are adrift have no curvature, but they move no probability either.
        damping = max(optimum.damping, 1e-9) if self.outcome is Outcome.ADRIFT else 0.0
        return Information(self.problem, optimum.point, self._terms, damping, optimum.slow)

    def _effects_at(self, point: Parameters) -> FloatArray:
        count = self.problem.layout.clusters.count
        if not len(self.covariates):
            return point.slopes
        coefficients = point.slopes[count:] @ self.basis.recipe
        return point.slopes[:count] - coefficients @ self._covariate_offsets()

    def _covariate_offsets(self) -> FloatArray:
        return self.basis.means - self.covariates.mean(axis=1, keepdims=True)

    def _sorted(self, by_row: FloatArray) -> FloatArray:
        """From the caller's rows to the problem's, along the first axis."""
        if self.cells is not None:
            by_row = np.apply_along_axis(self.cells.sum, 0, by_row)
        return by_row.take(self.problem.layout.rows, axis=0)

    def _unsorted(self, by_sorted_row: FloatArray) -> FloatArray:
        count = self.covariates.shape[1] if self.cells is None else self.cells.count
        by_row = np.zeros((count, *by_sorted_row.shape[1:]))
        by_row[self.problem.layout.rows] = by_sorted_row
        return by_row if self.cells is None else by_row.take(self.cells.index, axis=0)
