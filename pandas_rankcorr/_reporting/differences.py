"""Contrasts between levels, pairs of variables, or groups."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._core.arrays import FloatArray, IntArray
from .._core.estimators.icc import iccs
from .._core.inference.contrast import contrast
from .._core.inference.summary import Summary
from .._core.inference.verdict import VERDICT, Verdict, infer
from .._core.influence import join_notes
from .._reading.labels import as_list
from .._reading.options import check_choice
from .._reading.request import Request
from .._reading.source import Source
from .._running.batches import Item
from .._running.tasks import bootstrap, evaluate
from .._running.workers import Workers
from .multiplicity import adjusted_by_family
from .rows import COUNT_COLUMNS, INFERENCE_COLUMNS, estimator_labels, icc_subjects, pair_labels
from .tidy import assemble, column, group_rows, key_columns, label_array, report

AXES = {"groups": 0, "pairs": 1, "levels": 2}
"""Estimates lie in an array of (groups, items, estimators), and are compared along one axis."""


def difference(request: Request, of: Any) -> pd.DataFrame:
    axis = AXES[check_choice("of", of, AXES)]
    if of == "groups" and request.by is None:
        raise ValueError('of="groups" needs by=, the column that holds the groups')
    is_icc = of == "groups" and request.y is None
    items, estimator, of_items, of_kinds = _iccs(request) if is_icc else _correlations(request, of)
    source = request.source
    shape = len(source.groups), len(items), len(next(iter(of_kinds.values())))
    if shape[axis] < 2:
        raise ValueError(f"of={of!r} needs at least two {of} to compare, and has {shape[axis]}")
    source.check_total_size(math.prod(shape) * (shape[axis] - 1) // 2)
    couples = np.array(list(combinations(range(shape[axis]), 2)))
    if of == "levels":
        levels = np.array(of_kinds["level"])[couples]
        couples = couples[levels[:, 0] != levels[:, 1]]

    answers = evaluate(source, items, estimator, Workers.of(request))
    summaries = [s for answer in bootstrap(request, items, estimator, answers) for s in answer]
    names = _names(source, axis, of_items, of_kinds)
    lines = np.moveaxis(np.arange(len(summaries)).reshape(shape), axis, -1).reshape(-1, shape[axis])
    found = np.zeros((len(lines), len(couples)), VERDICT)
    for cells, line in zip(found, lines, strict=True):
        places = zip(*np.unravel_index(line, shape), strict=True)
        subjects = [(source.complete_rows(g, items[i]), of_kinds["level"][k]) for g, i, k in places]
        cells[:] = _compared(request, [summaries[at] for at in line], subjects, names, couples)

    # Rows run as in `clustered`: by group, then pair, with the levels innermost.
    firsts, seconds = (lines[:, side].ravel() for side in couples.T)
    (group, item, kind), others = (np.unravel_index(at, shape) for at in (firsts, seconds))
    order = np.lexsort([others[2], kind, others[1], item, others[0], group])
    found, couple = found.ravel()[order], np.tile(couples, (len(lines), 1))[order]
    shared = [(of_items, item[order], 1), (of_kinds, kind[order], 2)]
    table = {
        name: column(name, [values[at] for at in positions])
        for columns, positions, along in shared
        for name, values in columns.items()
        if along != axis and not (is_icc and name == "level")
    }
    for name, side in (("first", 0), ("second", 1)):
        table[name] = label_array([names[at] for at in couple[:, side]])
    table |= {name: column(name, found[name]) for name in INFERENCE_COLUMNS}
    if request.p_adjust:
        families = (kind * shape[2] + others[2])[order]
        table["p_adjusted"] = adjusted_by_family(request, found["p_value"], families)
    table |= {name: column(name, found[name]) for name in COUNT_COLUMNS}
    if source.by and of != "groups":
        table = key_columns(source.by, group_rows(source)[group[order]], "by", table) | table
    report(source, found["note"][np.isnan(found["std_error"])], (s.dropped for s in summaries))
    return assemble(table)


def _errors(request: Request) -> Any:
    """The bootstrap replaces the errors, but the influence values still give the correlation."""
    return request.errors or "sandwich"


def _iccs(request: Request) -> tuple[list[Item], Any, dict, dict]:
    if request.level is not None or request.between is not None:
        raise ValueError("without y this compares rank ICCs, which take no level= or between=")
    items, keys = icc_subjects(request)
    estimator = functools.partial(iccs, errors=_errors(request), keep_influence=True)
    kinds = {"cluster": keys, "level": ["inner", "outer"][: len(keys)]}
    return items, estimator, {"variable": [field.label for (field,) in items]}, kinds


def _correlations(request: Request, of: str) -> tuple[list[Item], Any, dict, dict]:
    plan, source = request.plan(), request.source
    chosen = plan.estimators
    if of == "levels" and request.level is None:
        chosen = tuple(item for item in chosen if item.level != "total")
    if of == "levels" and len({item.level for item in chosen}) < 2:
        raise ValueError('of="levels" needs at least two levels in level=')
    if request.y is not None:
        crossed = source.cross(request.x, request.y, 1)
    elif len(as_list(request.x, "x")) > 1:
        crossed = source.combinations(request.x, 1)
    else:
        raise ValueError(f"of={of!r} needs y, or several variables in x")
    distinct: dict[frozenset, Item] = {}
    for x, y in crossed:
        if x.label != y.label:
            distinct.setdefault(frozenset((x, y)), (x, y))
    if not (items := list(distinct.values())):
        raise ValueError("x and y must name different variables")
    plan = replace(plan, estimators=chosen, errors=_errors(request), keep_influence=True)
    return items, plan, pair_labels(items), estimator_labels(plan)


def _names(source: Source, axis: int, of_items: dict, of_kinds: dict) -> list[Any]:
    """What `first` and `second` call the things along the axis."""
    if axis == AXES["pairs"]:
        return [f"{x} vs {y}" for x, y in zip(of_items["x"], of_items["y"], strict=True)]
    if axis == AXES["levels"]:
        kinds = zip(levels := of_kinds["level"], of_kinds["method"], strict=True)
        return [level + f" ({method})" * (levels.count(level) > 1) for level, method in kinds]
    keys = [key.tolist() for key in key_columns(source.by, group_rows(source), "by", ()).values()]
    return (
        keys[0] if len(keys) == 1 else [", ".join(map(str, row)) for row in zip(*keys, strict=True)]
    )


def _compared(
    request: Request,
    summaries: list[Summary],
    subjects: list[tuple[IntArray, str]],
    names: list[Any],
    couples: IntArray,
) -> list[Verdict]:
    """A verdict for each couple of `summaries`. `subjects` gives each one's rows and level."""
    sample, verdicts = request.source.sample, [infer(item, request.style) for item in summaries]
    kept = [item.spread.kept if item.spread else None for item in summaries]
    nothing = np.empty(0, dtype=np.intp)
    used = [rows[k.used] if k else rows for k, (rows, _) in zip(kept, subjects, strict=True)]
    all_outer = sample.outer_codes is not None and all(level == "outer" for _, level in subjects)
    codes: Any = sample.outer_codes if all_outer else sample.cluster_codes
    n_obs, n_clusters = _unions(used), _unions([np.unique(codes[rows]) for rows in used])
    covariance = _gram(
        [k.units if k else nothing for k in kept], [k.influence if k else nothing for k in kept]
    )

    def compare(i: int, j: int) -> Verdict:
        a, b, numbers = verdicts[i], verdicts[j], (math.nan,) * 4
        notes = (
            [a.note]
            if a.note == b.note
            else [v.note and f"{names[at]}: {v.note}" for at, v in ((i, a), (j, b))]
        )
        if not math.isnan(a.std_error + b.std_error):
            correlation = covariance[i, j] / (math.sqrt(covariance[i, i] * covariance[j, j]) or 1)
            numbers = contrast(summaries[i], summaries[j], correlation, request.style)
            notes.append(
                "no standard error: the two estimates move as one" * math.isnan(numbers[0])
            )
        counts = int(n_obs[i, j]), int(n_clusters[i, j])
        return Verdict(a.estimate - b.estimate, *numbers, *counts, join_notes(*notes), "", "")

    return [compare(i, j) for i, j in couples.tolist()]


def _unions(sets: list[IntArray]) -> FloatArray:
    """The size of the union of each two."""
    common = _gram(sets, [np.ones(len(members)) for members in sets])
    return common.diagonal() + common.diagonal()[:, None] - common


def _gram(positions: Sequence[IntArray], values: Sequence[np.ndarray]) -> FloatArray:
    """The inner products of vectors that are zero but at their `positions`."""
    starts, at = np.cumsum([0, *map(len, positions)]), np.concatenate(positions)
    shape = len(positions), at.max(initial=0) + 1
    vectors = sparse.csr_matrix((np.concatenate(values), at, starts), shape, float)
    if 4 * len(at) > math.prod(shape):
        return (dense := vectors.toarray()) @ dense.T
    return (vectors @ vectors.T).toarray()
