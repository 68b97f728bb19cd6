"""Contrasts between levels, pairs of variables, or groups."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, get_args

import numpy as np
import pandas as pd
from scipy import sparse

from .. import _notes as notes
from .._core.arrays import FloatArray, IntArray
from .._core.extensions.mixed.clock import times_since_entry
from .._core.inference.contrast import contrast
from .._core.inference.intervals import INFERENCE_COLUMNS, RESULT, Results
from .._core.inference.sandwich import Summaries, add_notes
from .._reading.labels import as_list
from .._reading.options import WithinName, check_choice, check_choices, check_flag
from .._reading.request import Request
from .._reading.source import Source
from .._results import methods_text
from .._results.figures import as_text
from .._results.frames import (
    assemble,
    column,
    group_rows,
    key_columns,
    label_array,
    pair_labels,
    result_columns,
)
from .._results.glossary import SIDES, WITH_LIMITS
from .._results.multiplicity import adjusted_by_family, distinct_pairs
from .._results.notes_text import report_results
from .._results.record import Record
from .._results.relabelling import BETWEEN_KEYS, VERSUS
from .._running.batches import Item
from .._running.tasks import bootstrap, evaluate, intervals
from .._running.workers import Workers
from .correlations import estimator_labels
from .icc import icc_job, icc_subjects

AXES = {"groups": 0, "pairs": 1, "levels": 2}
"""Estimates lie in an array of (groups, items, estimators), and are compared along one axis."""
FAR_APART = 0.25
"""The difference between groups' mean times since entry, in SDs, that gets a warning."""
COUPLES_AT_ONCE = 10_000
"""The differences that are computed between two steps of the progress bar."""


def difference(request: Request, of: Any, estimates: Any) -> pd.DataFrame:
    check_flag("estimates", estimates)
    axis = AXES[check_choice("of", of, AXES)]
    if of == "groups" and request.by is None:
        raise ValueError('of="groups" needs by=, the column that holds the groups')
    is_icc = of == "groups" and request.y is None
    items, job, of_items, of_kinds = _iccs(request) if is_icc else _correlations(request, of)
    source = request.source
    shape = len(source.groups), len(items), len(next(iter(of_kinds.values())))
    if shape[axis] < 2:
        raise ValueError(f"of={of!r} needs at least two {of} to compare, and has {shape[axis]}")
    source.check_total_size(math.prod(shape) * (shape[axis] - 1) // 2)
    couples = np.array(list(combinations(range(shape[axis]), 2)))
    if of == "levels":
        levels = np.array(of_kinds["level"])[couples]
        couples = couples[levels[:, 0] != levels[:, 1]]

    if of == "groups" and not is_icc and any(item.fits_trends for item in job.estimators):
        source.notices.extend(_in_follow_up(source, items[0]))
    summaries = bootstrap(request, items, job, evaluate(request, items, job)).ravel()
    alone, names = intervals(request, summaries), _names(source, axis, of_items, of_kinds)
    levels_compared = names if of == "levels" else None
    lines = np.moveaxis(np.arange(len(summaries)).reshape(shape), axis, -1).reshape(-1, shape[axis])
    parts: list[Results] = []

    def compare() -> Iterator[Results]:
        for line in lines:
            places = zip(*np.unravel_index(line, shape), strict=True)
            rows = [(source.analysed_rows(g, items[i]), of_kinds["level"][k]) for g, i, k in places]
            yield from _compared(
                request, summaries[line], alone[line], rows, levels_compared, couples
            )

    def take(part: Results) -> int:
        parts.append(part)
        return len(part)

    Workers(1, request.progress).feed([compare], 1, len(lines) * len(couples), "difference", take)

    # Rows run as in `clustered`: by group, then pair, with the levels innermost.
    firsts, seconds = (lines[:, side].ravel() for side in couples.T)
    (group, item, kind), others = (np.unravel_index(at, shape) for at in (firsts, seconds))
    order = np.lexsort([others[2], kind, others[1], item, others[0], group])
    found, couple = np.concatenate(parts)[order], np.tile(couples, (len(lines), 1))[order]
    shared = [(of_items, item[order], 1), (of_kinds, kind[order], 2)]
    table = {
        name: column(name, [values[at] for at in positions])
        for columns, positions, along in shared
        for name, values in columns.items()
        if along != axis and not (is_icc and name == "level")
    }
    for name, side in (("first", 0), ("second", 1)):
        table[name] = label_array([names[at] for at in couple[:, side]])
    if estimates:
        for prefix, own in zip(SIDES, (alone[firsts[order]], alone[seconds[order]]), strict=True):
            table |= {f"{prefix}_{name}": own[name] for name in WITH_LIMITS}
    p_adjusted = adjusted_by_family(request, found["p_value"], (kind * shape[2] + others[2])[order])
    table |= {
        name: column(name, item)
        for name, item in result_columns(request, found, p_adjusted).items()
    }
    if source.by and of != "groups":
        table = key_columns(source.by, group_rows(source)[group[order]], "by", table) | table
    report_results(request, found, np.isnan(found["std_error"]))
    frame = assemble(table)
    if is_icc:
        sentences = [methods_text.describe_icc(request), methods_text.DIFFERENCE]
        record = Record("icc difference", of=of)
        inference = methods_text.describe_inference(request, has_icc=True)
        return methods_text.with_methods(
            frame, request, record, sentences, inference, modelled=False
        )
    return methods_text.with_estimators(
        frame, request, Record("difference", of=of), job.estimators, methods_text.DIFFERENCE
    )


def _in_follow_up(source: Source, item: Item) -> Iterator[str]:
    """A notice if the middles of the groups' follow-up lie at different times since entry."""
    used = (source.complete_rows(group, item) for group in range(len(source.groups)))
    times = [
        times_since_entry(source.sample.take(rows)) for rows in used if source.times and len(rows)
    ]
    if times and np.ptp([own.mean() for own in times]) > FAR_APART * np.concatenate(times).std():
        yield (
            f"the groups were followed for different lengths of {source.sample.time_name}, so "
            'between="mixed" compares their levels at different times; keep the rows of a period '
            "that all the groups cover"
        )


def _iccs(request: Request) -> tuple[list[Item], Any, dict, dict]:
    if request.level is not None or request.between is not None:
        raise ValueError("without y this compares rank ICCs, which take no level= or between=")
    check_choices("within", request.within, [*get_args(WithinName), "all"])
    items, keys = icc_subjects(request)
    job = icc_job(request, request.errors, keep_influence=True)
    kinds = {"cluster": keys, "level": ["inner", "outer"][: len(keys)]}
    return items, job, {"variable": [field.label for (field,) in items]}, kinds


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
    items = distinct_pairs(crossed)
    plan = replace(plan, estimators=chosen, keep_influence=True)
    return items, plan, pair_labels(items), estimator_labels(plan)


def _names(source: Source, axis: int, of_items: dict, of_kinds: dict) -> list[Any]:
    """What `first` and `second` call the things along the axis."""
    if axis == AXES["pairs"]:
        return [f"{x}{VERSUS}{y}" for x, y in zip(of_items["x"], of_items["y"], strict=True)]
    if axis == AXES["levels"]:
        levels = of_kinds["level"]
        kinds = zip(levels, of_kinds["method"], strict=True)
        return [
            f"{level} ({method})" if levels.count(level) > 1 else level for level, method in kinds
        ]
    keys = [key.tolist() for key in key_columns(source.by, group_rows(source), "by", ()).values()]
    if len(keys) == 1:
        return keys[0]
    return [BETWEEN_KEYS.join(map(as_text, row)) for row in zip(*keys, strict=True)]


def _compared(
    request: Request,
    summaries: Summaries,
    alone: Results,
    subjects: list[tuple[IntArray, str]],
    levels: list[str] | None,
    couples: IntArray,
) -> Iterator[Results]:
    """The difference of each couple of `summaries`, whose own intervals are `alone`, in parts.

    `subjects` gives each one's rows and level, and `levels` their names if levels are compared.
    """
    sample = request.source.sample
    kept = summaries["influence"].tolist()
    nothing = np.empty(0, dtype=np.intp)
    used = [rows[k.used] if k else rows for k, (rows, _) in zip(kept, subjects, strict=True)]
    all_outer = sample.outer_codes is not None and all(level == "outer" for _, level in subjects)
    codes: Any = sample.outer_codes if all_outer else sample.cluster_codes
    n_obs, n_clusters = _unions(used), _unions([np.unique(codes[rows]) for rows in used])
    covariance = _gram(
        [k.units if k else nothing for k in kept], [k.values if k else nothing for k in kept]
    )

    sizes = np.sqrt(covariance.diagonal())
    for part in np.split(couples, range(COUPLES_AT_ONCE, len(couples), COUPLES_AT_ONCE)):
        i, j = part.T
        found = np.zeros(len(part), RESULT)
        found["estimate"] = alone["estimate"][i] - alone["estimate"][j]
        found["n_obs"], found["n_clusters"] = n_obs[i, j], n_clusters[i, j]
        found["notes"] = np.fromiter((_of_both(alone, levels, *two) for two in part), object)
        ready = ~np.isnan(alone["std_error"][i] + alone["std_error"][j])
        numbers = np.full((4, len(part)), np.nan)
        if ready.any():
            i, j = i[ready], j[ready]
            scale = np.where(sizes[i] * sizes[j] > 0, sizes[i] * sizes[j], 1)
            correlation = covariance[i, j] / scale
            numbers[:, ready] = contrast(summaries[i], summaries[j], correlation, request.style)
        for name, values in zip(INFERENCE_COLUMNS[1:], numbers, strict=True):
            found[name] = values
        add_notes(found, ready & np.isnan(numbers[0]), notes.MOVE_AS_ONE())
        yield found


def _of_both(alone: Results, levels: list[str] | None, first: int, second: int) -> notes.Notes:
    """The notes that the two share as they are, and the others under their owners' names.

    A group or a pair goes by its place, which stays true whatever label it is shown with.
    """
    names = levels or {first: "the first estimate", second: "the second estimate"}
    own = {at: alone["notes"][at] for at in (first, second)}
    shared = tuple(note for note in own[first] if note in own[second] or note.kind.warns)
    shared += tuple(note for note in own[second] if note.kind.warns)
    rest = {at: [note for note in found if note not in shared] for at, found in own.items()}
    return (
        *(notes.OF_ONE_SIDE(*rest[at], side=names[at]) for at in rest if rest[at]),
        *shared,
    )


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
