"""The total Spearman correlation, gamma_t."""

from ..engine.block import Block
from ..engine.estimator import Estimator
from ..engine.influence import Estimate
from ..engine.points import adjusted_row_points
from ..engine.variable import Variable
from . import standard_errors


def total(xy: Block) -> Estimate:
    """Total Spearman correlation, gamma_t (equation 3, estimated in section 5).

    Each value is replaced by its ridit among all the rows, whatever their cluster:

        F*_X(x) = sum_ij w_ij (I(x_ij < x) + I(x_ij <= x)) / 2,
        gamma_t = corr_w(F*_X(x_ij), F*_Y(y_ij)).

    With equal row weights this is Spearman's rho. `Variable.total_scores` returns the standardised
    ridits. With covariates, which the paper's gamma_t does not have, it returns probability-scale
    residuals from a model on them, for the partial Spearman correlation of Liu et al. (2018).
    """
    return xy.correlation(Variable.total_scores)


TOTAL = Estimator(
    "total",
    "ridit",
    total,
    scores=Variable.total_scores,
    blockwise=True,
    supports=("covariates", "occasion", "nested_in", "missing"),
    published=standard_errors.total,
    points=adjusted_row_points,
    implied=True,
    description="Spearman's correlation of all the rows",
    adjusted_description="that of probability-scale residuals from cumulative "
    "probability models on the covariates",
    with_gaps="It uses the rows that have both variables.",
    peer_reviewed=True,
)
