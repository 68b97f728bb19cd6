"""Influence values as the paper's section 6 and R's rankCorr have them.

Moments are weighted, but every cluster enters the estimating equations equally. Each function
returns a value for each cluster, and the variance is the sum of their squares.
"""

import math

import numpy as np
from scipy import special

from ... import _notes as notes
from ..._notes import Undefined
from ..arrays import FloatArray
from ..engine.scores import RankScores, correlation
from ..engine.variable import Variable


def total(x: Variable, y: Variable) -> FloatArray:
    """The projection of the U-statistic of Shih and Fay (2017)."""
    sample = x.sample
    weights, even = sample.all_rows.rows, np.full(sample.n_rows, 1 / sample.n_rows)
    x_ranks, y_ranks = x.ranks(), y.ranks()
    a, b = x_ranks.below(weights), y_ranks.below(weights)
    value = correlation(x.ridits(), y.ridits()).value
    scale = x.ridits().sd * y.ridits().sd
    joint = x_ranks.below(weights * y_ranks.above(even)) + y_ranks.below(
        weights * x_ranks.above(even)
    )
    by_row = ((a * b + joint + 1 - a - b) / 3 - 0.25 - value * scale) / scale
    for variable, ridits in ((x, a), (y, b)):
        variance = variable.ridits().sd ** 2
        square = (ridits**2 + 2 * variable.ranks().above(even * ridits)) / 3 - 0.25 - variance
        by_row -= value * square / (2 * variance)
    return 3 * sample.clusters.mean(by_row) / sample.clusters.count


def within(x: Variable, y: Variable) -> FloatArray:
    clusters = x.sample.clusters
    repeated = clusters.sizes > 1
    factors = clusters.broadcast(repeated / clusters.sizes) / repeated.sum()
    return correlation(x.cluster_residuals(), y.cluster_residuals(), factors).influence


def between(x: Variable, y: Variable) -> FloatArray:
    """From a normal working model for the cluster effects."""
    count = x.sample.clusters.count
    return correlation(_normal_scores(x), _normal_scores(y), np.full(count, 1 / count)).influence


def _normal_scores(variable: Variable) -> RankScores:
    """The fitted normal distribution function at each cluster's effect."""
    fit, sample = variable.cluster_fit(), variable.sample
    if fit.separation.separated:
        raise Undefined(notes.INFINITE_EFFECTS(name=variable.name))
    weighting = sample.cluster_level
    effects = RankScores.of(fit.effects(), weighting, None, notes.EQUAL_EFFECTS())
    z = effects.values
    density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    def backward(gradient: FloatArray) -> FloatArray:
        in_z = gradient * density
        through_moments = -(in_z.sum() * z + (in_z * z).sum() * (z * z - 1) / 2) / len(z)
        in_effects = (in_z - (in_z.sum() + (in_z * z).sum() * z) / len(z)) / effects.sd
        through_fit = fit.effect_influence(in_effects, coefficients_only=False)
        return through_moments + sample.clusters.sum(through_fit)

    return RankScores.of(special.ndtr(z), weighting, backward, notes.EQUAL_EFFECTS())
