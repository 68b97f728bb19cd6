"""The between correlation from x on one row of a cluster and y on another.

Two different rows share no row-level noise. This estimator is ours, not the paper's.
"""

from dataclasses import replace
from operator import attrgetter

from ... import _notes as notes
from ..._notes import Undefined
from ..caching import cached
from ..engine.block import Block
from ..engine.estimator import ROUNDING, Estimator, require_clusters
from ..engine.influence import Estimate, latent
from ..engine.members import Pairing
from ..engine.paired_rows import pair_icc, pair_scores
from ..engine.points import Points, cluster_points
from ..engine.ratio import between_ratio
from ..engine.scores import RankScores
from ..engine.variable import Variable
from .occasions import at_fixed_occasions, given_schedule


def pairs(xy: Block) -> Estimate:
    """The between correlation from pairs of rows, adjusted for any visits that clusters share."""
    return exchangeable_pairs(given_schedule(xy))


def exchangeable_pairs(xy: Block) -> Estimate:
    """The correlation across two rows of a cluster, over the geometric mean of the rank ICCs.

    With c the rank correlation of x on one row with y on another, and s(r) = 2 sin(pi r / 6),

        rho = s(c) / sqrt(s(ICC_x) s(ICC_y)),

    which is clipped to [-1, 1] and taken back to Spearman's scale.
    """
    cross = xy.member_correlation(_clustered_scores, Pairing(xy.sample.clusters))
    return between_ratio(xy, latent(cross), [latent(icc) for icc in xy.iccs()])


def _scores(variable: Variable) -> RankScores:
    return _clustered_scores(at_fixed_occasions(variable))


@cached
def _clustered_scores(variable: Variable) -> RankScores:
    """The variable's ridits or residuals for `pairs`; it raises unless their ICC is positive."""
    sample, scores = variable.sample, pair_scores(variable)
    require_clusters(sample.repeated_rows.n_units - sample.n_cluster_covariates(sample.clusters))
    if pair_icc(variable).value < ROUNDING:
        raise Undefined(notes.ICC_NOT_POSITIVE(name=variable.name))
    return scores


def _points(variable: Variable) -> Points:
    return cluster_points(at_fixed_occasions(variable))


PAIRS = Estimator(
    "between",
    "pairs",
    pairs,
    rows=attrgetter("repeated_rows"),
    weights="pairs",
    scores=_scores,
    blockwise=True,
    supports=("covariates", "occasion", "missing"),
    as_alternative=notes.BETWEEN_DIFFERS,
    is_ratio=True,
    is_corrected=True,
    divides_by_iccs=True,
    holds_means=True,
    fixes_occasions=True,
    points=_points,
    description="from pairs of different rows of a cluster, which corrects for noise in its centre",
    with_gaps="It pairs any row that has x with any other row of the cluster that has y, and takes "
    "the ICCs from the clusters that have such a pair.",
)
EXCHANGEABLE_PAIRS = replace(
    PAIRS, compute=exchangeable_pairs, scores=_clustered_scores, fixes_occasions=False
)
"""`pairs` without the occasions of `time`, which a pattern moves as it does `approx`."""
