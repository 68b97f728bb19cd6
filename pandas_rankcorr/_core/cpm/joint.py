"""Maximise many small likelihoods as one.

A small fit spends its time on Python's calls, not on its rows. Different problems share no
parameter, so many can lie end to end in one, with their clusters and the levels of their crossings
renumbered. Its maximum is then that of each, for the calls of a single fit.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.crossing import Crossing
from ..data.groups import Groups
from .newton import Optimum, Outcome, maximise
from .problem import Parameters, Problem
from .separation import Layout

JOINT_ITERATIONS = 12
"""The most Newton steps in a joint fit. Ordinary data take about five, so beyond this one hard
problem is holding up all the others."""


def maximise_jointly(problems: Sequence[Problem]) -> list[Optimum]:
    """Maximise several likelihoods in one Newton search, given one concave link and no covariates.

    Either all have a crossing or none has. If that search does not converge, each is maximised
    alone, and gets its own outcome.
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
    joint = Problem(layout, np.empty((0, len(layout.rows))), problems[0].link, counts)
    if levels := [problem.crossing.levels for problem in problems if problem.crossing]:
        crossing = Crossing.of(layout.clusters, Groups.end_to_end(levels))
        blocks = [Groups.single(problem.layout.blocks.count) for problem in problems]
        return replace(joint, crossing=crossing, sources=Groups.end_to_end(blocks))
    return joint


def _parts(joint: Parameters, problems: Sequence[Problem]) -> list[Parameters]:
    """Split the joint fit's parameters into those of each problem.

    In the joint vector of thresholds, one entry is a problem's +infinity and the next's -infinity.
    """
    parts, boundary, cluster = [], 0, 0
    level = sum(problem.layout.clusters.count for problem in problems)
    for problem in problems:
        n_categories, n_clusters = problem.layout.categories.count, problem.layout.clusters.count
        boundaries = joint.boundaries[boundary : boundary + n_categories + 1]
        slopes = joint.slopes[cluster : cluster + n_clusters]
        if problem.crossing:
            n_levels = problem.crossing.levels.count
            slopes = np.append(slopes, joint.slopes[level : level + n_levels])
            level += n_levels
        parts.append(Parameters(boundaries, slopes))
        boundary, cluster = boundary + n_categories, cluster + n_clusters
    return parts
