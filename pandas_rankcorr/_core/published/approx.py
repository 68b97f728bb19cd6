"""The decomposition of the total, solved for the between correlation (the paper's section 5)."""

from dataclasses import replace

from ... import _notes as notes
from ..._notes import Undefined
from ..arrays import FloatArray, dot
from ..caching import cached
from ..engine.block import Bivariate
from ..engine.estimator import ROUNDING, Estimator, require_clusters
from ..engine.influence import Estimate, delta_method, geometric_mean
from ..engine.members import Pairing, member_floor
from ..engine.paired_rows import cluster_means, pair_icc, pair_scores
from ..engine.ratio import between_ratio
from ..engine.variable import Variable
from .median import MEDIAN
from .total import total
from .within import within


def approx(xy: Bivariate) -> Estimate:
    sample, both = xy.sample, (xy.x, xy.y)
    overall, inside = xy.cached(total), xy.cached(within)
    require_clusters(sample.repeated_rows.n_units)
    shares = [_share(variable, xy.finite_clusters) for variable in both]
    rest = geometric_mean(*(delta_method(1 - share.value, (-1, share)) for share in shares))
    partials = (1, overall), (-rest.value, inside), (-inside.value, rest)
    numerator = delta_method(overall.value - inside.value * rest.value, *partials)
    # The numerator estimates the same thing as the correlation across pairs.
    floor = member_floor(pair_scores(xy.x), pair_scores(xy.y), Pairing(sample.clusters))
    numerator = replace(numerator, least_variance=floor, notes=inside.notes)
    return between_ratio(xy, numerator, shares, is_latent=False)


def _share(variable: Variable, finite: bool | None) -> Estimate:
    """As in R, the default takes the D term only for a variable whose ICC is negative."""
    if finite is None:
        finite = pair_icc(variable).value < -ROUNDING
    share = _variance_of_means(variable) if finite else pair_icc(variable)
    if share.value < ROUNDING:
        kind = notes.CONSTANT_BETWEEN if finite else notes.ICC_NOT_POSITIVE
        raise Undefined(kind(name=variable.name))
    if share.value > 1 - ROUNDING:
        raise Undefined(notes.ICC_OF_ONE(name=variable.name))
    return share


@cached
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
        gradient = clusters.broadcast(weighting.by_unit * means / clusters.sizes)
        gradient -= value * weighting.rows * ridits.values
        return clusters.sum(gradient * ridits.values + 2 * ridits.estimation_influence(gradient))

    return Estimate(value, differentiate)


APPROX = Estimator(
    "between",
    "approx",
    approx,
    scores=Variable.cluster_residuals,
    correlated=pair_scores,
    modelled=True,
    published=MEDIAN.published,
    is_ratio=True,
    points=MEDIAN.points,
    description="approximated from the total and within correlations and the rank ICCs",
    peer_reviewed=True,
)
