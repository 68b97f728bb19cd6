"""A fitted model in terms of the caller's rows and clusters.

Clusters that do not overlap have effects infinitely far apart. `separation.py` sorts them into
ordered tiers, and effects and thresholds are finite within a tier.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ... import _notes as notes
from ..._notes import Kind, Undefined
from ..arrays import FloatArray, IntArray
from ..data.basis import Basis
from ..data.groups import Groups
from ..data.lanczos import generic
from ..data.ranks import Ranks
from .adjustment import Adjustment
from .information import Information
from .likelihood import RowTerms
from .newton import Optimum, Outcome
from .problem import Parameters, Problem
from .separation import Separation
from .tridiagonal import NotPositiveDefinite

TIED_EFFECTS = 1e-7
"""The distance on the latent scale within which two cluster effects count as tied."""


@dataclass(frozen=True)
class Solution:
    """A fitted model of N rows, n clusters and p covariates, in the case with nothing to maximise.

    In that case every cluster is constant, so each row has probability 1. The subclass
    `BlockSolution` covers the usual case.
    """

    separation: Separation
    covariates: FloatArray
    """(p, N) the covariates' values."""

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
        """The warning that estimates from this fit must carry, if any: perfect prediction, say."""
        return None

    @property
    def regular(self) -> bool:
        """Whether every parameter is finite and unique."""
        return False

    def effects_identified(self) -> bool:
        """Whether the data determine the order of the cluster effects."""
        return True

    def residuals(self) -> FloatArray:
        """(N,) the probability-scale residuals, P(X < x) - P(X > x) under each row's fit."""
        return np.zeros(self.covariates.shape[1])

    def coefficients(self) -> FloatArray:
        """(p,) the covariates' coefficients; 0 for one that collinearity makes redundant."""
        return np.zeros(len(self.covariates))

    def effects(self) -> FloatArray:
        """(n,) the cluster effects, with the covariates at their means.

        Under separation, each set of clusters whose values overlap has its own origin.
        """
        return np.zeros(len(self.separation.cluster_tiers))

    def thresholds(self) -> FloatArray:
        """(K - 1,) the thresholds alpha. Each set of overlapping clusters has its own origin."""
        return np.zeros(len(self.separation.threshold_tiers))

    def median_codes(self) -> IntArray:
        """(n,) each cluster's fitted median: the first rank code where its CDF reaches 1/2."""
        return self.separation.lowest.copy()

    def effect_ranks(self) -> Ranks:
        """The ranks of the cluster effects. Clusters that are separated rank by their values."""
        tiers, effects = self.separation.cluster_tiers, self.effects()
        order = effects.argsort()
        order = order[tiers[order].argsort(kind="stable")]
        tiers, effects = tiers[order], effects[order]
        rises = (tiers[1:] > tiers[:-1]) | (effects[1:] - effects[:-1] > TIED_EFFECTS)
        return Ranks.from_order(order, rises)

    def residual_influence(self, gradient: FloatArray) -> FloatArray:
        """(N,) each row's influence, through the fit, on a statistic of the residuals.

        `gradient` is that statistic's gradient in the residuals.
        """
        return np.zeros_like(gradient)

    def residual_operator(self, units: Groups) -> FloatArray | None:
        """(N, n) the derivative of each residual as the weight of each of n `units` is scaled up.

        The units are clusters, or groups of them. None if the matrix is unavailable or too costly.
        """
        return None

    def effect_influence(self, gradient: FloatArray, *, coefficients_only: bool) -> FloatArray:
        """(N,) each row's influence, through the fit, on a statistic of the cluster effects.

        `gradient` is that statistic's gradient in the effects. Each set of overlapping clusters has
        its middle threshold as origin, which matters unless `gradient` sums to zero in the set.
        `coefficients_only` counts only the influence through the covariates' coefficients.
        """
        return np.zeros(self.covariates.shape[1])


@dataclass(frozen=True)
class BlockSolution(Solution):
    """A fitted model in the usual case, where a likelihood was maximised."""

    problem: Problem
    basis: Basis
    optimum: Optimum
    cells: Groups | None
    """Each row's (cluster, value) cell, if tied rows were merged for the fit; else None."""
    adjustment: Adjustment

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Complete a model that was pickled before fits had an `adjustment`."""
        vars(self).update(state)
        if "adjustment" not in state and len(self.covariates):
            layout = self.problem.layout
            basis = Basis.of(self.covariates[:, layout.rows], layout.clusters)
            means = np.zeros((len(self.covariates), len(self.separation.cluster_tiers)))
            means[:, layout.cluster_ids] = basis.means - self.covariates.mean(axis=1)[:, None]
            vars(self).update(basis=basis, adjustment=Adjustment(means))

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
        if self.outcome is Outcome.ADRIFT and self._is_adjusted:
            return notes.PERFECT_PREDICTION
        return None

    @property
    def regular(self) -> bool:
        unique = self.outcome is Outcome.CONVERGED and bool(self.basis.kept.all())
        return unique and not self.separation.separated

    def effects_identified(self) -> bool:
        if self._is_adjusted and np.ptp(self._arbitrary_offsets()) > 1e-9:
            return False
        if self.outcome is Outcome.ADRIFT:
            blocks = Groups.of(self.problem.layout.cluster_blocks())
            drift = self._effects_at(self.optimum.step)
            return bool(np.abs(blocks.deviations(drift)).max() < 1e-6)
        return self.outcome is Outcome.CONVERGED

    def residuals(self) -> FloatArray:
        if self.outcome is Outcome.DETERMINED:
            return super().residuals()
        lower, upper = self.problem.bounds(self.optimum.point)
        with np.errstate(all="ignore"):
            return self._unsorted(self.problem.link.cdf(upper) + self.problem.link.cdf(lower) - 1)

    def coefficients(self) -> FloatArray:
        return self.problem.split(self.optimum.point.slopes)[1] @ self.basis.recipe

    def effects(self) -> FloatArray:
        effects = super().effects()
        effects[self.problem.layout.cluster_ids] = self._effects
        return effects

    def thresholds(self) -> FloatArray:
        layout, thresholds = self.problem.layout, super().thresholds()
        closed = np.setdiff1d(np.arange(layout.categories.count), layout.ends[1:] - 1)
        thresholds[layout.codes[closed]] = self.optimum.point.boundaries[closed + 1]
        return thresholds

    def median_codes(self) -> IntArray:
        layout = self.problem.layout
        centres = self._effects + self.problem.link.median - TIED_EFFECTS
        # Complex numbers sort by real part first: here by block, then by latent value.
        tops = layout.blocks.index + 1j * layout.intervals(self.optimum.point.boundaries)[1]
        codes = super().median_codes()
        found = tops.searchsorted(layout.cluster_blocks() + 1j * centres)
        codes[layout.cluster_ids] = layout.codes[found]
        return codes

    def residual_influence(self, gradient: FloatArray) -> FloatArray:
        terms = self._terms
        scaled = self._sorted(gradient) * self._probabilities_per_copy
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
        return self._unsorted(self._probabilities_per_copy[:, None] * moves)

    def effect_influence(self, gradient: FloatArray, *, coefficients_only: bool) -> FloatArray:
        problem, basis = self.problem, self.basis
        ids, clusters = problem.layout.cluster_ids, problem.layout.clusters
        slopes = np.zeros_like(self.optimum.point.slopes)
        in_means, in_directions, in_levels = problem.split(slopes)
        if not coefficients_only:
            in_means += gradient[ids]
            if problem.crossing:
                by_row = clusters.broadcast(in_means / clusters.sizes)
                in_levels += problem.crossing.levels.sum(by_row)
        if self._is_adjusted:
            of_fitted = gradient * self.separation.in_block
            in_coefficients, in_effects = self.adjustment.backward(of_fitted)
            if problem.crossing:
                in_coefficients -= basis.level_effects @ in_effects
                in_levels -= in_effects
            in_directions -= basis.recipe @ in_coefficients
        return self._influence(Parameters(np.zeros_like(self.optimum.point.boundaries), slopes))

    def _influence(self, gradient: Parameters) -> FloatArray:
        """(N,) each row's influence on a function with this `gradient` in the parameters.

        It is the row's likelihood score times Information^-1 @ gradient, which takes one solve.
        """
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
    def _probabilities_per_copy(self) -> FloatArray:
        """Each row's fitted probability, divided by the number of tied rows merged into it.

        Times `lower_pull` or `upper_pull` of `RowTerms`, it is the link's density at that bound.
        """
        per_copy = self.problem.per_copy
        return per_copy(np.exp(per_copy(self._terms.log_prob)))

    @cached_property
    def _information(self) -> Information:
        optimum = self.optimum
        # Directions that are adrift have no curvature, but they move no probability either.
        damping = max(optimum.damping, 1e-9) if self.outcome is Outcome.ADRIFT else 0.0
        return Information(self.problem, optimum.point, self._terms, damping, optimum.slow)

    @property
    def _is_adjusted(self) -> bool:
        return bool(len(self.covariates) or self.problem.crossing)

    @cached_property
    def _effects(self) -> FloatArray:
        return self._effects_at(self.optimum.point)

    def _effects_at(self, point: Parameters) -> FloatArray:
        """The effects of the clusters that are in the fit, at the covariates' means."""
        if not self._is_adjusted:
            return point.slopes
        means, in_basis, level_effects = self.problem.split(point.slopes)
        coefficients = in_basis @ self.basis.recipe
        if crossing := self.problem.crossing:
            by_row = crossing.levels.broadcast(level_effects)
            means = means + self.problem.layout.clusters.mean(by_row)
            level_effects = level_effects - crossing.table.at_references(level_effects)
        return means - self._offsets(coefficients, level_effects)

    def _offsets(self, coefficients: FloatArray, level_effects: FloatArray) -> FloatArray:
        """The fitted clusters' offsets, given `level_effects` that include the covariates'."""
        if self.problem.crossing:
            level_effects = level_effects - coefficients @ self.basis.level_effects
        offsets = self.adjustment.offsets(coefficients, level_effects)
        return offsets[self.problem.layout.cluster_ids]

    def _arbitrary_offsets(self) -> FloatArray:
        """The change in the offsets along a typical direction that changes no fitted probability.

        There are such directions if a covariate varies, or two occasions meet, only within the
        clusters that separation leaves out of the fit.
        """
        basis, crossing = self.basis, self.problem.crossing
        if self.separation.in_block.all() and basis.kept.all():
            return np.zeros(1)
        coefficients = generic(len(basis.redundant)) @ basis.redundant
        if not crossing:
            return self._offsets(coefficients, np.empty(0))
        components = crossing.table.components
        return self._offsets(coefficients, components.broadcast(generic(components.count, seed=1)))

    def _sorted(self, by_row: FloatArray) -> FloatArray:
        """Put values of the caller's rows into the solver's order, summing any merged rows."""
        if self.cells is not None:
            by_row = np.apply_along_axis(self.cells.sum, 0, by_row)
        return by_row.take(self.problem.layout.rows, axis=0)

    def _unsorted(self, by_sorted_row: FloatArray) -> FloatArray:
        count = self.covariates.shape[1] if self.cells is None else self.cells.count
        by_row = np.zeros((count, *by_sorted_row.shape[1:]))
        by_row[self.problem.layout.rows] = by_sorted_row
        return by_row if self.cells is None else by_row.take(self.cells.index, axis=0)
