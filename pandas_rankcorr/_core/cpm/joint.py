"""Maximise many small likelihoods as one.

A small fit spends its time on Python's calls, not on its rows. The blocks of a problem without
covariates share no parameter, so the blocks of many such problems can lie end to end in one. Its
maximum is then that of each, for the calls of a single fit.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .newton import Optimum, Outcome, maximise
from .problem import Parameters, Problem
from .separation import Layout

JOINT_ITERATIONS = 12
"""The most Newton steps in a joint fit. Ordinary data take about five, so beyond this one hard
problem is holding up all the others."""


def maximise_jointly(problems: Sequence[Problem]) -> list[Optimum]:
    """Maximise several likelihoods in one Newton search, given one concave link and no covariates.

    If that search does not converge, each is maximised alone, and gets its own outcome.
    """
    if len(problems) > 1:
        joint = maximise(_end_to_end(problems), JOINT_ITERATIONS)
        if joint.outcome is Outcome.CONVERGED:
            parts = zip(_parts(joint.point, problems), _parts(joint.step, problems), strict=True)
            return [replace(joint, point=point, step=step, slow=False) for point, step in parts]
    return [maximise(problem) for problem in problems]


def _end_to_end(problems: Sequence[Problem]) -> Problem:
    layout, counts = Layout.end_to_end([problem.layout for problem in problems]), None
    if any(problem.counts is not None for problem in problems):
        counts = np.concatenate([problem.copies() for problem in problems])
    return Problem(layout, np.empty((0, len(layout.rows))), problems[0].link, counts)


def _parts(joint: Parameters, problems: Sequence[Problem]) -> list[Parameters]:
    """Split the joint fit's parameters into those of each problem.

    In the joint vector of thresholds, one entry is a problem's +infinity and the next's -infinity.
    """
    parts, boundary, cluster = [], 0, 0
    for problem in problems:
        n_categories, n_clusters = problem.layout.categories.count, problem.layout.clusters.count
        boundaries = joint.boundaries[boundary : boundary + n_categories + 1]
        parts.append(Parameters(boundaries, joint.slopes[cluster : cluster + n_clusters]))
        boundary, cluster = boundary + n_categories, cluster + n_clusters
    return parts
