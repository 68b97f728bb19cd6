"""The within correlation, of the cluster model's residuals (the paper's section 5)."""

from operator import attrgetter

from ... import _notes as notes
from ..engine.block import Block
from ..engine.estimator import Estimator
from ..engine.influence import Estimate
from ..engine.points import Points, row_points
from ..engine.predictions import residuals
from ..engine.variable import Variable
from . import standard_errors


def within(xy: Block) -> Estimate:
    return xy.correlation(Variable.cluster_residuals)


def _points(variable: Variable) -> Points:
    sample = variable.sample
    return row_points(residuals(variable).values, sample.repeated_rows, sample.clusters)


WITHIN = Estimator(
    "within",
    "cpm",
    within,
    rows=attrgetter("repeated_rows"),
    scores=Variable.cluster_residuals,
    blockwise=True,
    supports=("covariates", "nested_in"),
    modelled=True,
    published=standard_errors.within,
    as_alternative=notes.WITHIN_DIFFERS,
    points=_points,
    implied=True,
    description="the correlation of probability-scale residuals from cumulative probability "
    "models with an effect for each cluster",
    peer_reviewed=True,
)
