"""The between-cluster estimators that are quotients."""

import math
from dataclasses import replace

from .arrays import FloatArray, dot
from .between import ROUNDING, require_clusters
from .estimate import Estimate, Ratio, Undefined, derived, geometric_mean, join_notes
from .icc import paired_ridits
from .pairs import Pairing, pair_correlation, pair_floor
from .scores import Scores
from .variable import Variable, once


def approx(
    x: Variable, y: Variable, total: Estimate, within: Estimate, finite_clusters: bool | None
) -> Ratio:
    """The decomposition of the total, solved for the between correlation (section 5)."""
    require_clusters(x.sample.repeated_rows.n_units)
    # As in R, the default takes the D term only for a variable whose ICC is negative.
    finite = [
        _icc(item).value < -ROUNDING if finite_clusters is None else finite_clusters
        for item in (x, y)
    ]
    shares = [
        _between_share(item) if d else _icc(item) for item, d in zip((x, y), finite, strict=True)
    ]
    for variable, share, d in zip((x, y), shares, finite, strict=True):
        if share.value < ROUNDING:
            raise Undefined(variable.no_variation("between") if d else _not_positive(variable))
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
    floor = pair_floor(pair_scores(x), pair_scores(y), Pairing(x.sample.clusters))
    numerator = replace(numerator, least_variance=floor, note=within.note)
    return _ratio(x, y, numerator, shares, latent=False)


def pairs(x: Variable, y: Variable) -> Ratio:
    """From x on one member of a cluster and y on another, who share no row-level noise."""
    scores = pair_scores(x), pair_scores(y)
    sample = x.sample
    require_clusters(
        sample.repeated_rows.n_units - (sample.mean_design.n_traits if sample.covariates else 0)
    )
    for variable in (x, y):
        if _icc(variable).value < ROUNDING:
            raise Undefined(_not_positive(variable))
    cross = _sine(pair_correlation(*scores, Pairing(sample.clusters)))
    note = join_notes(
        *(item.note for item in scores), sample.mean_design.note if sample.covariates else ""
    )
    return _ratio(x, y, replace(cross, note=note), [_icc(x), _icc(y)], latent=True)


def challenge(x: Variable, y: Variable, median: float) -> tuple[float, str]:
    """How far `pairs` lies from the median estimate, and what that would mean."""
    try:
        value = pairs(x, y).value
    except Undefined as reason:
        if "not positive" not in str(reason):
            return 0.0, ""
        return math.inf, f"may be biased unless the clusters are complete, like couples: {reason}"
    causes = "small clusters"
    if x.sample.covariates:
        causes += ", or by covariates whose slopes differ between and within clusters"
    return abs(value - median), f'may be biased by {causes}: between="pairs" gives {value:.2f}'


def _ratio(
    x: Variable, y: Variable, numerator: Estimate, shares: list[Estimate], *, latent: bool
) -> Ratio:
    """The quotient, with what its interval needs to know of the clusters' means."""
    denominator = geometric_mean(*(map(_sine, shares) if latent else shares))
    spread = math.sqrt(_between_share(x).value * _between_share(y).value)
    reliability = math.sqrt(shares[0].value * shares[1].value) / spread
    x_means, y_means = (x.sample.clusters.mean(pair_scores(item).values) for item in (x, y))
    observed = dot(x.sample.repeated_rows.by_unit * x_means, y_means) / spread
    offset = observed - reliability * numerator.value / denominator.value
    return Ratio(numerator, denominator, latent, reliability, offset)


@once
def pair_scores(variable: Variable) -> Scores:
    """Ridits in the clusters of two or more; with covariates, residuals given them and their
    cluster means."""
    sample = variable.sample
    if sample.repeated_rows is sample.all_rows:
        ridits = variable.ridits()
    else:
        ridits = paired_ridits(variable, sample.repeated_rows)
    if not sample.covariates or sample.design.empty:
        return ridits
    variable.total_scores()  # raises if the covariates alone determine it
    design, reason = sample.mean_design, f"the covariates determine {variable.name}"
    fit = variable.fit(variable.ranks(), design.strata, design.columns)
    return variable.residual_scores(fit, ridits.weighting, reason)


@once
def _icc(variable: Variable) -> Estimate:
    ridits = pair_scores(variable)
    return pair_correlation(ridits, ridits, Pairing(variable.sample.clusters))


@once
def _between_share(variable: Variable) -> Estimate:
    """The ICC minus the paper's D, which is the variance of the clusters' mean ridits."""
    ridits, clusters = pair_scores(variable), variable.sample.clusters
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
