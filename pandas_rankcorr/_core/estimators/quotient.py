"""What the estimators share that divide a between-cluster covariance by two variances."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ..arrays import FloatArray, dot
from ..few import least_means_variance
from ..inference.scales import Quotient
from ..influence import Estimate, clip, derived, geometric_mean, join_notes, spearman_of_normal


def latent(spearman: Estimate) -> Estimate:
    """The Pearson correlation of a normal pair with this Spearman correlation."""
    angle = math.pi / 6 * spearman.value
    slope = math.pi / 3 * math.cos(angle)
    pearson = derived(2 * math.sin(angle), (slope, spearman))
    return replace(pearson, note=spearman.note, least_variance=slope**2 * spearman.least_variance)


def quotient(
    numerator: Estimate,
    shares: Sequence[Estimate],
    means: Sequence[FloatArray],
    weights: FloatArray,
    *,
    is_latent: bool,
    n_clusters: int,
    n_absorbed: int = 0,
) -> Estimate:
    """`numerator` over the geometric mean of x's and y's positive `shares`, clipped.

    `is_latent` says that all three are on the normal scale, and the result is taken back to
    Spearman's. The interval is shaped by the correlation of the `means`, under `weights`: the
    clusters' mean scores of x and y, in which the quotient is mixed with row-level noise.
    """
    denominator = geometric_mean(*shares)
    raw = numerator.value / denominator.value
    value, slope, signal = clip(raw), 1 / denominator.value, [share.value for share in shares]
    if is_latent:
        slope *= 3 / math.pi / math.sqrt(1 - value * value / 4)
        signal = [spearman_of_normal(min(share, 1)) for share in signal]
    spread = math.sqrt(math.prod(dot(weights * values, values) for values in means)) or math.inf
    reliability = math.sqrt(math.prod(signal)) / spread
    offset = dot(weights * means[0], means[1]) / spread - reliability * raw
    clipped = f"clipped to {value:.0f}" if abs(raw) > 1 + 1e-9 else ""
    reported = spearman_of_normal(value) if is_latent else value
    least = float(least_means_variance(n_clusters, n_absorbed))
    return replace(
        derived(reported, (slope, numerator), (-slope * value, denominator)),
        note=join_notes(clipped, numerator.note),
        scale=partial(
            Quotient,
            is_latent=is_latent,
            reliability=reliability,
            offset=offset,
            means_variance=least,
        ),
        parts=(numerator, denominator),
    )
