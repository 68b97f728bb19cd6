"""The total correlation: of ridits, or with covariates of residuals (the paper's section 5)."""

from ..block import Block
from ..inference import published
from ..influence import Estimate
from ..variable import Variable
from .base import Estimator


def total(xy: Block) -> Estimate:
    return xy.correlation(Variable.total_scores)


TOTAL = Estimator(
    "total",
    "ridit",
    total,
    scores=Variable.total_scores,
    blockwise=True,
    supports=("covariates", "nested_in"),
    published=published.total,
    implied=True,
    description="Spearman's correlation of all the rows",
    adjusted_description="the correlation of probability-scale residuals from cumulative "
    "probability models on the covariates",
    peer_reviewed=True,
)
