"""The between-cluster Spearman correlation of the fitted cluster medians, gamma_bM."""

from dataclasses import replace

from ... import _notes as notes
from ..caching import cached
from ..engine.block import Block
from ..engine.estimator import Estimator, require_clusters
from ..engine.influence import Estimate
from ..engine.points import centre_points
from ..engine.scores import RankScores, standardised_ridits
from ..engine.variable import Variable
from . import standard_errors


def median(xy: Block) -> Estimate:
    """Between-cluster Spearman correlation, gamma_bM (equation 5, estimated in section 5).

    In the cumulative probability model g(P(X <= x | cluster i)) = alpha_X(x) - beta_Xi, the median
    of cluster i on the latent scale is beta_Xi plus a constant. So the effects rank the clusters as
    their medians do, and over the n clusters, with the weights w_i.,

        gamma_bM = corr_w(F*_betaX(beta_Xi), F*_betaY(beta_Yi)).

    The fits are those of `within`. Clusters of one row count here. Our form for covariates is in
    `extensions/adjusted_median.py`.
    """
    return xy.correlation(effect_ridits)


@cached
def effect_ridits(variable: Variable) -> RankScores:
    """Standardised ridits of the n fitted cluster effects (section 5).

        F*_beta(t) = sum_i w_i. (I(beta_i < t) + I(beta_i <= t)) / 2.

    Only the effects' order matters, so no cluster need be the reference. `Variable.effect_ranks`
    gives that order. It ties effects within 1e-7 of each other, and also ranks the infinite ones
    that arise when clusters do not overlap, a case that the paper does not treat.
    """
    variable.ridits()  # raises if the variable is constant
    sample = variable.sample
    require_clusters(sample.clusters.count)
    if_constant = notes.CONSTANT_BETWEEN(name=variable.name)
    ridits = standardised_ridits(variable.effect_ranks(), sample.cluster_level, if_constant)
    return replace(ridits, level="between", notes=variable.notes_on(variable.cluster_fit()))


MEDIAN = Estimator(
    "between",
    "median",
    median,
    modelled=True,
    scores=effect_ridits,
    blockwise=True,
    published=standard_errors.between,
    as_alternative=notes.BETWEEN_DIFFERS,
    points=centre_points,
    description="Spearman's correlation of the cluster effects of cumulative probability models",
    peer_reviewed=True,
)
