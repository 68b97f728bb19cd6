"""Choose the variables whose models are solved in one joint fit."""

from collections.abc import Iterable

from ..cpm.links import LINKS, LinkName
from ..cpm.model import ClusteredOrderedModel, solve_ahead
from ..data.design import Design
from ..data.sample import Sample
from .variable import Column, Variable

JOINT_ROWS = 2**14
"""The most rows in one joint fit. With more, its arrays outgrow the processor's cache."""
FEWEST_JOINT = 4
"""The fewest variables worth a joint fit. Fewer are as quick to fit one by one."""


def can_join(column: Column, sample: Sample) -> bool:
    """Whether the column's models can share a joint fit.

    That takes our solver, a concave link, and no covariate but an occasion or one other category.
    """
    forms = [item.form for item in sample.covariates]
    is_concave = LINKS[column.link].concave
    return column.optimizer == "sparse" and is_concave and forms in ([], ["category"])


def fit_together(variables: Iterable[Variable]) -> None:
    """Solve the models of small variables in a few joint fits, which is quicker.

    These are the cluster models and, with an occasion, the models on it alone. Each variable keeps
    its solved models for `Variable.fit`. The results are those of separate fits.
    """
    kinds: dict[tuple[LinkName, bool, bool], list[tuple[Variable, Design]]] = {}
    for variable in variables:
        sample = variable.sample
        small = 0 < sample.n_rows <= JOINT_ROWS // FEWEST_JOINT
        if small and not variable.solved_models and can_join(variable.column, sample):
            total = [sample.design] if sample.is_adjusted else []
            for design in [sample.cluster_design.model, *total]:
                kind = variable.column.link, design.has_terms, design.strata is sample.clusters
                kinds.setdefault(kind, []).append((variable, design))
    for (link, *_), alike in kinds.items():
        if len(alike) < FEWEST_JOINT:
            continue
        step = JOINT_ROWS // max(variable.sample.n_rows for variable, _ in alike)
        for start in range(0, len(alike), step):
            _solve(alike[start : start + step], link)


def _solve(tasks: list[tuple[Variable, Design]], link: LinkName) -> None:
    models = [
        ClusteredOrderedModel._of_design(variable.ranks(), design, link)
        for variable, design in tasks
    ]
    solve_ahead(models)
    for (variable, design), model in zip(tasks, models, strict=True):
        variable.solved_models[id(design)] = model
