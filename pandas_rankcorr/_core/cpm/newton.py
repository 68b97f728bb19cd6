"""Maximise the likelihood by inexact, damped Newton steps."""

from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from ..arrays import dot
from .information import Information
from .likelihood import RowTerms
from .links import LINKS
from .problem import Parameters, Problem
from .start import starting_point
from .tridiagonal import NotPositiveDefinite

MAX_ITERATIONS = 200
LAST_MOVE = 1e-5
"""The size of Newton step at which a fit has converged. Quadratic convergence then leaves an error
near 1e-9."""
FLAT_GAIN = 1e-8
FLAT_ITERATIONS = 30
"""The number of successive steps that gain less log-likelihood than `FLAT_GAIN`, after which a
parameter that still moves is taken to be infinite."""


class Outcome(Enum):
    CONVERGED = auto()
    ADRIFT = auto()
    """The probabilities have converged, but some parameters are infinite or arbitrary."""
    DETERMINED = auto()
    """The covariates predict every row's value perfectly, so no randomness is left."""
    FAILED = auto()


@dataclass(frozen=True)
class Optimum:
    """Where a Newton search ended, and how it got there."""

    outcome: Outcome
    point: Parameters
    iterations: int
    step: Parameters
    """The last Newton step. If some parameters are running to infinity, it is their direction."""
    damping: float
    slow: bool
    rugged: bool
    """Whether the search crossed a region where the likelihood is not concave."""


def maximise(problem: Problem, max_iterations: int = MAX_ITERATIONS) -> Optimum:
    concave = problem.link.concave
    point = step = starting_point(problem) if concave else _logit_start(problem)
    terms = problem.terms(point)
    damping, slow, tolerance, flat = 0.0, False, 0.03, 0
    outcome, iteration, rugged = Outcome.FAILED, 0, False
    while outcome is Outcome.FAILED and iteration < max_iterations:
        iteration += 1
        gradient = problem.gradient(-terms.lower_pull, terms.upper_pull)
        try:
            step, exact, information = _step(
                problem, point, terms, gradient, tolerance, damping, slow
            )
        except NotPositiveDefinite:
            break
        damping, slow, modified = information.damping, information.slow, information.modified
        del information
        rugged |= modified and not concave
        gain = dot(gradient.boundaries, step.boundaries) + dot(gradient.slopes, step.slopes)
        move = _move(problem, point, step) if exact and gain < 1e-5 else np.inf
        if move < LAST_MOVE and not modified:
            outcome, point = Outcome.CONVERGED, point.moved(step, 1)
            break
        accepted = _line_search(problem, point, terms, step, gain)
        if accepted is None:
            break
        point, terms = accepted
        flat = flat + 1 if exact and gain < FLAT_GAIN else 0
        tolerance = min(max(np.sqrt(abs(gain) / len(terms.log_prob)), 1e-4), 0.03)

        if problem.has_terms and terms.log_prob.min() > np.log(0.51):
            outcome = Outcome.DETERMINED  # scaling all parameters up takes each row to 1
        elif flat > FLAT_ITERATIONS or (flat and move > 1e-3 and _coefficients_run(problem, step)):
            if modified and not concave:
                break  # this may be a saddle
            outcome = Outcome.ADRIFT
    return Optimum(outcome, point, iteration, step, damping, slow, rugged)


def assess(problem: Problem, point: Parameters) -> Optimum:
    """Judge another optimiser's point: it has converged if a Newton step would barely move it."""
    terms, outcome, step = problem.terms(point), Outcome.FAILED, point
    gradient = problem.gradient(-terms.lower_pull, terms.upper_pull)
    with suppress(NotPositiveDefinite):
        step, exact, information = _step(problem, point, terms, gradient, 1e-4, 0.0, False)
        if exact and not information.modified and _move(problem, point, step) < LAST_MOVE:
            outcome = Outcome.CONVERGED
    return Optimum(outcome, point, 0, step, 0.0, False, not problem.link.concave)


def _coefficients_run(problem: Problem, step: Parameters) -> bool:
    """Whether the step still changes the predictor much within clusters, as under separation."""
    moves = problem.layout.clusters.deviations(problem.predictor(step.slopes))
    return bool(np.abs(moves).max() > 0.01)


def _logit_start(problem: Problem) -> Parameters:
    logit = LINKS["logit"]
    point = maximise(replace(problem, link=logit)).point
    scale = problem.link.sd / logit.sd
    return Parameters(scale * point.boundaries, scale * point.slopes)


def _step(
    problem: Problem,
    point: Parameters,
    terms: RowTerms,
    gradient: Parameters,
    tolerance: float,
    previous_damping: float,
    slow: bool,
) -> tuple[Parameters, bool, Information]:
    """The Newton step, with about the least damping that makes the information positive definite.

    It also returns whether the linear solve met `tolerance`, and the information that it used.
    `terms` are the rows' derivatives at `point`, and `slow` asks for the stronger preconditioner.
    """
    damping = 0.0
    while damping < 100:
        try:
            information = Information(problem, point, terms, damping, slow)
            return *information.solve(gradient, tolerance), information
        except NotPositiveDefinite:
            least = 1e-12 if problem.link.concave else 1e-3
            damping = 4 * damping or max(previous_damping / 4, least)
    raise NotPositiveDefinite


def _move(problem: Problem, point: Parameters, step: Parameters) -> float:
    """A step's size: the largest |change in b| / max(|b|, 1), for b = threshold - predictor."""
    return max(
        float(np.abs(move / np.maximum(np.abs(bound), 1)).max())
        for move, bound in zip(problem.bound_moves(step), problem.bounds(point), strict=True)
    )


def _line_search(
    problem: Problem, point: Parameters, terms: RowTerms, step: Parameters, gain: float
) -> tuple[Parameters, RowTerms] | None:
    """Halve the step until the thresholds stay in order and the likelihood rises; None if never.

    `gain` is the log-likelihood's slope along the step, and `terms` are the rows' terms at `point`.
    """
    before = terms.log_prob.sum()
    rounding = 1e-12 * (abs(before) + len(terms.log_prob))
    for halvings in range(50):
        size = 0.5**halvings
        trial = point.moved(step, size)
        lower, upper = problem.layout.intervals(trial.boundaries)
        if (lower < upper).all():
            trial_terms = problem.terms(trial)
            if trial_terms.log_prob.sum() >= before + 1e-4 * size * gain - rounding:
                return trial, trial_terms
    return None
