"""The total correlation: of ridits, or with covariates of residuals (the paper's section 5)."""

from ..inference import published
from ..influence import Estimate
from ..scores import correlation
from ..variable import Variable
from .base import Bivariate, Estimator


def total(xy: Bivariate) -> Estimate:
    return correlation(xy.x.total_scores(), xy.y.total_scores())


TOTAL = Estimator(
    "total",
    "ridit",
    total,
    supports=("covariates", "nested_in"),
    scores=Variable.total_scores,
    published=published.total,
)
