"""The ratio that `approx`, `pairs` and `stable` share: a covariance over two variances' root."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import FloatArray, Values, dots
from ..inference.normal_theory import least_means_variance
from ..inference.scales import LatentRatio, Ratio
from .block import Block
from .influence import (
    Estimate,
    clip,
    delta_method,
    geometric_mean,
    spearman_of_normal,
    spearman_slope,
)
from .paired_rows import cluster_means


def clipped_ratio(
    numerator: Estimate,
    denominator: Estimate,
    shares: Sequence[Values],
    means: Sequence[FloatArray],
    weights: FloatArray,
    *,
    is_latent: bool,
    n_clusters: Values,
    n_absorbed: Values = 0,
    n_effective: Values = None,
) -> Estimate:
    """A between correlation as numerator / denominator, clipped to [-1, 1].

    `numerator` is a between-cluster covariance. `denominator` is the geometric mean of `shares`,
    x's and y's positive between-cluster variances, such as their ICCs. `is_latent` says that all
    are on the latent normal scale, and the result is then taken back to Spearman's.

    The other arguments serve only the interval (`inference.scales.Ratio`). `means` are the
    clusters' mean ridits or residuals of x and of y, and `weights` are the clusters' weights.
    Covariates or outer units have absorbed `n_absorbed` of the `n_clusters` degrees of freedom.
    `n_effective` is the number that the clusters are worth, if some tell far more than others.
    """
    raw = numerator.value / denominator.value
    value = clip(raw)
    slope = 1 / denominator.value
    if is_latent:
        slope = slope * spearman_slope(value)
        shares = [spearman_of_normal(np.minimum(share, 1)) for share in shares]
    x, y = means
    weighted = weights * x
    variances = dots(weighted, x) * dots(weights * y, y)
    scale = np.where(variances > 0, np.sqrt(variances), np.inf)
    reliability = np.sqrt(shares[0] * shares[1]) / scale
    offset = dots(weighted, y) / scale - reliability * raw
    reported = spearman_of_normal(value) if is_latent else value
    return replace(
        delta_method(reported, (slope, numerator), (-slope * value, denominator)),
        notes=numerator.notes,
        scale=LatentRatio if is_latent else Ratio,
        shape=(reliability, offset, least_means_variance(n_clusters, n_absorbed, n_effective)),
        parts=(numerator, denominator),
    )


def as_denominator(shares: Sequence[Estimate]) -> tuple[Estimate, list[Values]]:
    """The `denominator` and `shares` of `clipped_ratio`, from the estimates of the two shares."""
    return geometric_mean(*shares), [share.value for share in shares]


def between_ratio(
    xy: Block, numerator: Estimate, shares: list[Estimate], *, is_latent: bool = True
) -> Estimate:
    """The between correlation numerator / sqrt(share_x * share_y), clipped to [-1, 1].

    This is `clipped_ratio` for two-level data, over the clusters of two rows or more.
    """
    rows = xy.weighting("pairs")
    means = [xy.centred(own, "pairs") for own in xy.by_cluster(cluster_means)]
    absorbed = xy.gather(lambda item: item.sample.n_cluster_covariates(item.sample.clusters))
    counts = {"n_clusters": rows.n_units, "n_absorbed": np.maximum(*absorbed)}
    return clipped_ratio(
        numerator, *as_denominator(shares), means, rows.by_unit, is_latent=is_latent, **counts
    )
