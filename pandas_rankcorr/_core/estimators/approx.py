"""The decomposition of the total, solved for the between correlation (the paper's section 5)."""

from dataclasses import replace

from ..arrays import FloatArray, dot
from ..influence import Estimate, Undefined, derived, geometric_mean
from ..members import Pairing, member_floor
from ..variable import Variable, once
from .base import ROUNDING, Bivariate, Estimator, require_clusters
from .median import MEDIAN
from .pairs import NoShare, cluster_means, pair_icc, pair_scores
from .quotient import quotient
from .total import total
from .within import within


def approx(xy: Bivariate) -> Estimate:
    sample, both = xy.sample, (xy.x, xy.y)
    overall, inside = xy.shared(total), xy.shared(within)
    require_clusters(sample.repeated_rows.n_units)
    shares = [_share(variable, xy.finite_clusters) for variable in both]
    rest = geometric_mean(*(derived(1 - share.value, (-1, share)) for share in shares))
    partials = (1, overall), (-rest.value, inside), (-inside.value, rest)
    numerator = derived(overall.value - inside.value * rest.value, *partials)
    # The numerator estimates the same thing as the correlation across pairs.
    floor = member_floor(pair_scores(xy.x), pair_scores(xy.y), Pairing(sample.clusters))
    numerator = replace(numerator, least_variance=floor, note=inside.note)
    means = list(map(cluster_means, both))
    rows = sample.repeated_rows
    return quotient(
        numerator, shares, means, rows.by_unit, is_latent=False, n_clusters=rows.n_units
    )


def _share(variable: Variable, finite: bool | None) -> Estimate:
    """As in R, the default takes the D term only for a variable whose ICC is negative."""
    if finite is None:
        finite = pair_icc(variable).value < -ROUNDING
    share = _variance_of_means(variable) if finite else pair_icc(variable)
    if share.value < ROUNDING:
        raise Undefined(variable.no_variation("between")) if finite else NoShare.of(variable)
    if share.value > 1 - ROUNDING:
        raise Undefined(f"the rank ICC of {variable.name} is not below 1")
    return share


@once
def _variance_of_means(variable: Variable) -> Estimate:
    """That of the clusters' mean ridits, which is the ICC minus the paper's D."""
    ridits, means, clusters = (
        pair_scores(variable),
        cluster_means(variable),
        variable.sample.clusters,
    )
    weighting = ridits.weighting
    value = dot(weighting.by_unit, means * means)

    def differentiate() -> FloatArray:
        gradient = clusters.spread(weighting.by_unit * means / clusters.sizes)
        gradient -= value * weighting.rows * ridits.values
        return clusters.sum(gradient * ridits.values + 2 * ridits.estimation_influence(gradient))

    return Estimate(value, differentiate)


APPROX = Estimator("between", "approx", approx, modelled=True, published=MEDIAN.published)
