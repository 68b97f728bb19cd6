"""The between-cluster Spearman correlation by approximation, gamma_bA."""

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
from ..engine.points import cluster_points
from ..engine.ratio import between_ratio
from ..engine.variable import Variable
from .median import MEDIAN
from .total import total
from .within import within


def approx(xy: Bivariate) -> Estimate:
    """Between-cluster Spearman correlation, gamma_bA (section 5): equation 6 solved for gamma_b.

    With B_X, a symbol of ours, for the share of the variance of x's ridits between clusters,

        gamma_bA = (gamma_t - gamma_w sqrt((1 - B_X)(1 - B_Y))) / sqrt(B_X B_Y).

    B_X is gamma_IX - D_X in equation 6, and the rank ICC gamma_IX alone in equation 7;
    `_between_share` chooses. The result is clipped to [-1, 1], as in the paper but not in R's
    rankCorr. gamma_t uses all the rows, and the other terms the clusters of two rows or more.
    """
    sample = xy.sample
    gamma_t, gamma_w = xy.cached(total), xy.cached(within)
    require_clusters(sample.repeated_rows.n_units)
    shares = [_between_share(variable, xy.finite_clusters) for variable in (xy.x, xy.y)]
    within_shares = (delta_method(1 - share.value, (-1, share)) for share in shares)
    within_weight = geometric_mean(*within_shares)
    numerator = delta_method(
        gamma_t.value - gamma_w.value * within_weight.value,
        (1, gamma_t),
        (-within_weight.value, gamma_w),
        (-gamma_w.value, within_weight),
    )
    # This step concerns the error alone. If x and y are both rare events, the sandwich variance
    # can be near 0 by chance, so it is kept above the variance that independent rows would give.
    floor = member_floor(pair_scores(xy.x), pair_scores(xy.y), Pairing(sample.clusters))
    numerator = replace(numerator, least_variance=floor, notes=gamma_w.notes)
    return between_ratio(xy, numerator, shares, is_latent=False)  # over sqrt(B_X B_Y), clipped


def _between_share(variable: Variable, finite: bool | None) -> Estimate:
    """One variable's B: gamma_I - D if its clusters are `finite`, and else gamma_I (section 4).

    The paper keeps both D terms when the population's clusters are finite in size, as any negative
    ICC implies. If the caller has not said whether they are, we follow R's rankCorr, and keep D
    only for a variable whose own rank ICC is negative. A B of 0 or 1 leaves gamma_bA undefined.
    `pair_icc` is gamma_I, by the formula in `rank_icc.py`.
    """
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
    """Variance of the clusters' mean standardised ridits: the rank ICC minus D (sections 4 and 5).

    With a_ij the standardised ridits and a_i their plain mean in cluster i,

        D = sum_i w_i. * (mean over pairs j != j' of (a_ij - a_i)(a_ij' - a_i)),
        gamma_I - D = sum_i w_i. a_i^2.

    The second line is what is computed, so D is never formed.
    """
    ridits, means = pair_scores(variable), cluster_means(variable)
    clusters = variable.sample.clusters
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
    is_corrected=True,
    divides_by_iccs=True,
    points=cluster_points,
    description="approximated from the total and within correlations and the rank ICCs",
    peer_reviewed=True,
)
