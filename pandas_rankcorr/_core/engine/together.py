"""Choose the variables whose cluster models are solved in one joint fit."""

from collections.abc import Iterable

from ..cpm.links import LINKS, LinkName
from ..cpm.model import ClusteredOrderedModel, solve_ahead
from ..data.sample import Sample
from .variable import Column, Variable

JOINT_ROWS = 2**14
"""The most rows in one joint fit. With more, its arrays outgrow the processor's cache."""
FEWEST_JOINT = 4
"""The fewest variables worth a joint fit. Fewer are as quick to fit one by one."""


def can_join(column: Column, sample: Sample) -> bool:
    """Whether the column's model can share a joint fit: our solver, concave link, no covariates."""
    return column.optimizer == "sparse" and LINKS[column.link].concave and not sample.covariates


def fit_together(variables: Iterable[Variable]) -> None:
    """Solve the cluster models of small variables in a few joint fits, which is quicker.

    Each variable keeps its solved model for `cluster_fit`. The results are those of separate fits.
    """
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
