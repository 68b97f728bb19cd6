"""Starting values: least squares on normal scores, block by block."""

import numpy as np
from scipy import special

from ..data.groups import Groups
from .problem import Parameters, Problem


def starting_point(problem: Problem) -> Parameters:
    layout, link = problem.layout, problem.link
    blocks, clusters = layout.blocks, layout.clusters
    copies = problem.copies()
    counts = layout.per_category(copies)
    block_rows = blocks.sum(counts)
    totals = blocks.broadcast(block_rows)
    reached = (counts.cumsum() - blocks.broadcast(block_rows.cumsum() - block_rows)) / totals
    middles = special.ndtri(reached - 0.5 * counts / totals)
    scores = layout.per_row(middles)

    slopes = problem.least_squares(scores)
    residuals = scores - problem.predictor(slopes)
    # A unit normal's variance is that of the fitted scores plus that of the errors. Taken by
    # difference, the latter includes what grouping into categories hides, so it is never 0.
    explained = counts * middles**2 - layout.per_category(copies * residuals**2)
    error_sd = np.sqrt(1 - blocks.sum(explained) / block_rows)
    if problem.has_terms:  # the blocks of a data set share the coefficients, so they share a scale
        sources = problem.sources or Groups.single(blocks.count)
        largest = np.zeros(sources.count)
        np.maximum.at(largest, sources.index, error_sd)
        error_sd = sources.broadcast(largest)
    if np.isfinite(link.reach):
        error_sd = np.maximum(error_sd, np.abs(residuals).max() / link.reach)
    scales = link.sd / error_sd

    boundaries = np.append(0, special.ndtri(reached) * blocks.broadcast(scales) + link.mean)
    boundaries[layout.ends] = 0
    effects, coefficients, level_effects = problem.split(slopes)
    cluster_scales = scales[layout.cluster_blocks()]
    effects *= cluster_scales
    coefficients *= scales[0]
    if problem.crossing:
        levels = problem.crossing.levels
        level_effects *= levels.sum(clusters.broadcast(cluster_scales)) / levels.sizes.clip(1)
    return Parameters(boundaries, slopes)
