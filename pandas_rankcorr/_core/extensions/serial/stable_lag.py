"""The lagged within correlation about the clusters' lasting levels, which it extrapolates."""

import math
from contextlib import suppress
from dataclasses import replace

from .... import _notes as notes
from ...._notes import Notes, Undefined, join_notes
from ...arrays import FloatArray, dot
from ...engine.block import Bivariate
from ...engine.estimator import LEAST_GAP, require_clusters
from ...engine.influence import Estimate, delta_method, geometric_mean
from ...engine.scores import sparse_floor
from ...engine.variable import Variable
from .asymmetry import Asymmetry
from .cross_lagged import CrossLagged
from .lag_pairs import Lag, given_past, in_order, to_spearman
from .nights import at_standard_nights, plateau_notes
from .sills import Sills, normal_scores
from .variogram import banded_pairs, moment_influence


def stable_within(xy: Bivariate, lag: Lag, partial: bool) -> Estimate:
    """The lagged within correlation about each cluster's long-run level, free of centring bias.

    On the latent scale it is (S_xy - drop) / sqrt(S_xx S_yy). The S are the variograms' plateaus,
    and `_drop` is how far the covariance has fallen at this lag. With `partial`, the later
    variable's earlier value is held fixed.
    """
    lag.require_pairs()
    require_clusters(lag.firsts.n_units)
    later = in_order(xy, lag, own_past=True)[1] if partial else None
    sills = xy.cached(Sills.of)
    covariance, of_x, of_y = sills.estimates
    scale = geometric_mean(of_x, of_y)
    found = _share(covariance, _drop(xy, lag), scale)
    if later:
        variance = of_y if later is xy.y else of_x
        same_row = _share(covariance, delta_method(0, (0, covariance)), scale)
        carried = _share(variance, _drop(Bivariate(later, later), lag), variance)
        found = given_past(found, same_row, carried, later.name)
    plateau = plateau_notes(xy.cached(_retimed), Sills.of)
    of_scores = (normal_scores(variable).notes for variable in (xy.x, xy.y))
    return replace(to_spearman(found), notes=join_notes(plateau, *of_scores))


def extrapolation_notes(xy: Bivariate, lag: Lag, partial: bool, value: float) -> Notes:
    """A note if `value`, a lagged correlation about the long-run levels, is a far extrapolation.

    It is compared with the plain lagged correlation of the residuals. Centring each series on its
    own mean biases that one, most in short series, so the difference that this bias leaves
    unexplained must exceed the bias itself, `LEAST_GAP`, and 2 / sqrt(pairs of rows).
    """
    observed, standard = (
        CrossLagged(lag, Variable.cluster_residuals_under, partial),
        xy.cached(_retimed),
    )
    with suppress(Undefined):
        if standard is not xy:
            value = stable_within(standard, lag, partial).value
        seen = observed(xy).value
        bias = observed.centring_bias(xy, seen)
        if abs(value - (seen - bias)) > max(LEAST_GAP, abs(bias), 2 / math.sqrt(lag.n_pairs)):
            return (notes.FAR_FROM_OBSERVED(figure=seen),)
    return ()


def _retimed(xy: Bivariate) -> Bivariate:
    return at_standard_nights(xy, normal_scores)


def _drop(xy: Bivariate, lag: Lag) -> Estimate:
    """The fall in the covariance of x and y from gap 0 to this lag: a directed variogram.

    It is the mean of (x y + x' y') / 2 - x y' over the pairs of rows, where a prime marks the
    second row. It is corrected for centring each series on its own mean, which hides some of the
    difference between x y' and x' y.
    """
    x, y, band = normal_scores(xy.x), normal_scores(xy.y), lag.band
    weights = banded_pairs(xy.x).weights
    mass = dot(weights, band.counts)
    if not mass:
        raise Undefined(notes.NO_PAIRS())
    weights = weights / mass
    own = (band.counts + band.arrivals) / 2
    in_x = weights * (own * y.values - band.ahead(y.values))
    observed = dot(in_x, x.values)
    asymmetry = None if x is y else xy.cached(Asymmetry.of)

    def differentiate() -> FloatArray:
        direct = x.weighting.units.sum(in_x * x.values - observed * weights * band.counts)
        gradients = [in_x, weights * (own * x.values - band.behind(x.values))]
        if asymmetry:
            of_hidden, in_scores = asymmetry.derivatives(band, weights)
            direct -= of_hidden
            gradients = [whole - part for whole, part in zip(gradients, in_scores, strict=True)]
        return direct + moment_influence([x, y], gradients)

    hidden = asymmetry.hidden(band, weights) if asymmetry else 0.0
    floor = sparse_floor(x.kurtosis * y.kurtosis, dot(weights * weights, band.counts))
    return Estimate(observed - hidden, differentiate, least_variance=floor)


def _share(sill: Estimate, drop: Estimate, scale: Estimate) -> Estimate:
    """A lagged correlation, (sill - drop) / scale.

    `sill` is the within-cluster covariance at lag 0, `drop` is how far it has fallen at the lag,
    and `scale` is the product of the two standard deviations.
    """
    value, slope = (sill.value - drop.value) / scale.value, 1 / scale.value
    found = delta_method(value, (slope, sill), (-slope, drop), (-slope * value, scale))
    floor = slope**2 * drop.least_variance * (1 - min(value * value, 1)) ** 2
    return replace(found, least_variance=floor)
