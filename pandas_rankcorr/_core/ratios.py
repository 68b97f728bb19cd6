"""The between-cluster estimators that are quotients."""

import math
from dataclasses import replace

from .arrays import FloatArray, dot
from .between import ROUNDING, require_clusters
from .estimate import Estimate, Ratio, Undefined, derived, geometric_mean
from .icc import paired_ridits
from .pairs import Pairing, pair_correlation, pair_floor
from .scores import Scores
from .variable import Variable, once


def approx(
    x: Variable, y: Variable, total: Estimate, within: Estimate, finite_clusters: bool | None
) -> Ratio:
    """The decomposition of the total, solved for the between correlation (section 5)."""
    require_clusters(x.sample.repeated_rows.n_units)
    if finite_clusters is None:
        finite_clusters = min(_icc(x).value, _icc(y).value) < -ROUNDING
    shares = [_between_share(item) if finite_clusters else _icc(item) for item in (x, y)]
    for variable, share in zip((x, y), shares, strict=True):
        if share.value < ROUNDING:
            raise Undefined(
                variable.no_variation("between") if finite_clusters else _not_positive(variable)
            )
        if share.value > 1 - ROUNDING:
            raise Undefined(f"the rank ICC of {variable.name} is not below 1")
    rest = geometric_mean(*(derived(1 - share.value, (-1, share)) for share in shares))
    numerator = derived(
        total.value - within.value * rest.value,
        (1, total),
        (-rest.value, within),
        (-within.value, rest),
    )
    # The numerator estimates the same thing as the correlation across pairs.
    floor = pair_floor(_repeated_ridits(x), _repeated_ridits(y), Pairing(x.sample.clusters))
    numerator = replace(numerator, least_variance=floor, note=within.note)
    return Ratio(numerator, geometric_mean(*shares), latent=False)


def pairs(x: Variable, y: Variable) -> Ratio:
    """From x on one member of a cluster and y on another, who share no row-level noise."""
    ridits = _repeated_ridits(x), _repeated_ridits(y)
    require_clusters(x.sample.repeated_rows.n_units)
    for variable in (x, y):
        if _icc(variable).value < ROUNDING:
            raise Undefined(_not_positive(variable))
    cross = pair_correlation(*ridits, Pairing(x.sample.clusters))
    denominator = geometric_mean(_sine(_icc(x)), _sine(_icc(y)))
    reliability = math.prod(_icc(item).value / _between_share(item).value for item in (x, y))
    return Ratio(_sine(cross), denominator, latent=True, reliability=math.sqrt(reliability))


@once
def _repeated_ridits(variable: Variable) -> Scores:
    sample = variable.sample
    if sample.repeated_rows is sample.all_rows:
        return variable.ridits()
    return paired_ridits(variable, sample.repeated_rows)


@once
def _icc(variable: Variable) -> Estimate:
    ridits = _repeated_ridits(variable)
    return pair_correlation(ridits, ridits, Pairing(variable.sample.clusters))


@once
def _between_share(variable: Variable) -> Estimate:
    """The ICC minus the paper's D, which is the variance of the clusters' mean ridits."""
    ridits, clusters = _repeated_ridits(variable), variable.sample.clusters
    weighting = ridits.weighting
    means = clusters.mean(ridits.values)
    value = dot(weighting.by_unit, means * means)

    def differentiate() -> FloatArray:
        gradient = clusters.spread(weighting.by_unit * means / clusters.sizes)
        gradient -= value * weighting.rows * ridits.values
        return clusters.sum(gradient * ridits.values + 2 * ridits.estimation_influence(gradient))

    return Estimate(value, differentiate)


def _sine(spearman: Estimate) -> Estimate:
    """Half the Pearson correlation of a normal pair with this Spearman correlation."""
    angle = math.pi / 6 * spearman.value
    slope = math.pi / 6 * math.cos(angle)
    sine = derived(math.sin(angle), (slope, spearman))
    return replace(sine, least_variance=slope**2 * spearman.least_variance)


def _not_positive(variable: Variable) -> str:
    return f"the rank ICC of {variable.name} is not positive"
