"""Choose the variables whose cluster models are solved in one joint fit."""

from collections.abc import Iterable

from ..cpm.links import LINKS, LinkName
from ..cpm.model import ClusteredOrderedModel, solve_ahead
from ..data.sample import Sample
from .variable import Column, Variable

JOINT_ROWS = 2**14
"""In one joint fit. With more, its arrays outgrow the processor's cache."""
FEWEST_JOINT = 4
"""Fewer variables are as quick to fit one by one."""


def can_join(column: Column, sample: Sample) -> bool:
    """Whether its model is of the kind that `solve_ahead` takes."""
    return column.optimizer == "sparse" and LINKS[column.link].concave and not sample.covariates


def fit_together(variables: Iterable[Variable]) -> None:
    """Do the work of `cluster_fit` for those that are small, in a few joint fits."""
    by_link: dict[LinkName, list[Variable]] = {}
    for variable in variables:
        small = 0 < variable.sample.n_rows <= JOINT_ROWS // FEWEST_JOINT
        if small and variable.solved_model is None and can_join(variable.column, variable.sample):
            by_link.setdefault(variable.column.link, []).append(variable)
    for link, alike in by_link.items():
        if len(alike) < FEWEST_JOINT:
            continue
        step = JOINT_ROWS // max(variable.sample.n_rows for variable in alike)
        for start in range(0, len(alike), step):
            _solve(alike[start : start + step], link)


def _solve(variables: list[Variable], link: LinkName) -> None:
    models = [
        ClusteredOrderedModel(variable.ranks(), groups=variable.sample.clusters, distr=link)
        for variable in variables
    ]
    solve_ahead(models)
    for variable, model in zip(variables, models, strict=True):
        variable.solved_model = model
