"""The total correlation: of ridits, or with covariates of residuals (the paper's section 5)."""

from ..engine.block import Block
from ..engine.estimator import Estimator
from ..engine.influence import Estimate
from ..engine.variable import Variable
from . import standard_errors


def total(xy: Block) -> Estimate:
    return xy.correlation(Variable.total_scores)


TOTAL = Estimator(
    "total",
    "ridit",
    total,
    scores=Variable.total_scores,
    blockwise=True,
    supports=("covariates", "nested_in"),
    published=standard_errors.total,
    implied=True,
    description="Spearman's correlation of all the rows",
    adjusted_description="the correlation of probability-scale residuals from cumulative "
    "probability models on the covariates",
    peer_reviewed=True,
)
