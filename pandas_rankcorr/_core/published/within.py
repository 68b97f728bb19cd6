"""The within-cluster Spearman correlation, gamma_w."""

from operator import attrgetter

from ... import _notes as notes
from ..engine.block import Block
from ..engine.estimator import Estimator
from ..engine.influence import Estimate
from ..engine.points import residual_points
from ..engine.variable import Variable
from . import standard_errors


def within(xy: Block) -> Estimate:
    """Within-cluster Spearman correlation, gamma_w (equation 4, estimated by equation 8).

    1. Each variable gets the cumulative probability model of section 5, with a link g (probit by
       default), a threshold alpha for each distinct value and an effect beta for each cluster:

           g(P(X <= x | cluster i)) = alpha_X(x) - beta_Xi.

       `Variable.cluster_fit` fits it by maximum likelihood, on all the rows and without weights.
    2. `Variable.cluster_residuals` takes each row's probability-scale residual from that fit:

           x_ij,res = P(X < x_ij | cluster i) - P(X > x_ij | cluster i) = 2 F*_X|Z(x_ij) - 1.

    3. gamma_w = corr_w(x_ij,res, y_ij,res).

    Equation 8 sums over all the rows. As in R's rankCorr, step 3 here leaves out the clusters of
    one row, and rescales the other weights to sum to 1. Any covariates join the model of step 1.
    """
    return xy.correlation(Variable.cluster_residuals)


WITHIN = Estimator(
    "within",
    "cpm",
    within,
    rows=attrgetter("repeated_rows"),
    scores=Variable.cluster_residuals,
    blockwise=True,
    supports=("covariates", "occasion", "nested_in", "missing"),
    modelled=True,
    published=standard_errors.within,
    as_alternative=notes.WITHIN_DIFFERS,
    points=residual_points,
    implied=True,
    description="that of probability-scale residuals from cumulative probability models with "
    "cluster effects",
    with_gaps="It uses the rows that have both variables, in clusters with two such rows, after "
    "they are shifted to each variable's own mean residual in the cluster.",
    peer_reviewed=True,
)
