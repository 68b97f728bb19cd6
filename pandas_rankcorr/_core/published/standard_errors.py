"""The standard errors of section 6, as R's rankCorr computes them: inference="published".

Each function returns the clusters' influence values u_i, and the variance is sum_i u_i^2. For
stacked estimating equations psi, that sum equals the paper's sandwich A^-1 B A^-T / n followed by
the delta method, but needs no matrix of all the parameters.

The moments use the chosen weights, but each cluster enters the estimating equations equally. A is
the observed information here and the expected one in R, so the errors differ by about 1%. Our
default error follows the weights throughout, and is in `inference/sandwich.py`.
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
    """Influence on gamma_t, from the U-statistic of Shih and Fay (2017) that section 6 adapts.

    The ridits' covariance and variances are U-statistics of three rows. Their projections on a row
    (x, y), in which a tie counts a half, are

        h_XY = (F*_X(x) F*_Y(y) + 1 - E[I(X < x) G_Y(Y)] - E[I(Y < y) G_X(X)]) / 3 - 1 / 4,
        h_XX = (F*_X(x)^2 + 2 M[I(X > x) F*_X(X)]) / 3 - 1 / 4,

    and with s_X and s_Y the ridits' standard deviations,

        u_i = 3 / n * mean_j (h_XY / (s_X s_Y) - gamma_t (h_XX / s_X^2 + h_YY / s_Y^2) / 2).

    E is a mean over the rows under the chosen weights. The paper uses those weights throughout. We
    follow R, in which the mean M and the ridits G give every row 1 / N (`even` below). Under the
    default weights, M is E and G is F*.
    """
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
    """Influence on gamma_w, from the estimating function psi_w of section 6.

    psi_w stacks the two models' score equations with the five moments of the residuals. With a and
    b the standardised residuals, that gives

        u_i = 1 / n * mean_j (a_ij b_ij - gamma_w (a_ij^2 + b_ij^2) / 2) + the terms of the fits.

    A fit's term is the cluster's likelihood score, times the inverse information, times the
    gradient of gamma_w in that model's parameters. As in the estimate, n and the moments leave out
    the clusters of one row.
    """
    clusters = x.sample.clusters
    repeated = clusters.sizes > 1
    factors = clusters.broadcast(repeated / clusters.sizes) / repeated.sum()
    return correlation(x.cluster_residuals(), y.cluster_residuals(), factors).influence


def between(x: Variable, y: Variable) -> FloatArray:
    """Influence on gamma_bM, from the estimating function psi_b of section 6.

    Ranks have no derivative, so the paper takes the effects to be normal, and replaces their ridits
    by F_beta(beta_i) = Phi((beta_i - mu) / sigma). With a and b those values, standardised, and r =
    corr_w(a, b),

        u_i = (a_i b_i - r (a_i^2 + b_i^2) / 2) / n + the terms of mu, sigma and the fits.

    gamma_bA is given the same error, as in the paper.
    """
    count = x.sample.clusters.count
    return correlation(_normal_scores(x), _normal_scores(y), np.full(count, 1 / count)).influence


def _normal_scores(variable: Variable) -> RankScores:
    """Standardised Phi((beta_i - mu) / sigma), for the weighted mean and SD of the effects.

    The paper measures the effects from that of cluster 1. To follow R, they are measured here from
    the model's middle threshold. That choice changes the term of the fit, and only when the
    clusters' weights differ.
    """
    fit, sample = variable.cluster_fit(), variable.sample
    if fit.separation.separated:
        raise Undefined(notes.INFINITE_EFFECTS(name=variable.name))
    weighting, if_equal = sample.cluster_level, notes.CONSTANT_BETWEEN(name=variable.name)
    effects = RankScores.of(fit.effects(), weighting, None, if_equal)
    z = effects.values
    density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    def backward(gradient: FloatArray) -> FloatArray:
        # A cluster moves F_beta through mu and sigma, and through the fit of the effects.
        in_z = gradient * density
        through_moments = -(in_z.sum() * z + (in_z * z).sum() * (z * z - 1) / 2) / len(z)
        in_effects = (in_z - (in_z.sum() + (in_z * z).sum() * z) / len(z)) / effects.sd
        through_fit = fit.effect_influence(in_effects, coefficients_only=False)
        return through_moments + sample.clusters.sum(through_fit)

    return RankScores.of(special.ndtr(z), weighting, backward, if_equal)
