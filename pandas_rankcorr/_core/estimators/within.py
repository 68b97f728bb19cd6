"""The within correlation, of the cluster model's residuals (the paper's section 5)."""

from operator import attrgetter

from ..inference import published
from ..influence import Estimate
from ..scores import correlation
from ..variable import Variable
from .base import Bivariate, Estimator


def within(xy: Bivariate) -> Estimate:
    return correlation(xy.x.within_scores(), xy.y.within_scores())


WITHIN = Estimator(
    "within",
    "cpm",
    within,
    rows=attrgetter("repeated_rows"),
    supports=("covariates", "nested_in"),
    modelled=True,
    scores=Variable.within_scores,
    published=published.within,
)
