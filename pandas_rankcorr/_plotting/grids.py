"""What a heatmap shows, from data or from a result frame."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._analyses.matrices import estimate_matrices
from .._analyses.table import combined, on_shared_rows, two_levels
from .._reading.labels import as_list, show
from .._reading.options import check_choices
from .._reading.request import Request
from .._results.decimals import of_statistics
from .._results.figures import P_DIGITS
from .._results.glossary import PLAIN
from .._results.methods_text import adjusted_for, icc_sense
from .._results.notes_text import texts
from .._results.view import View
from .._warning import warn
from .wording import Wording

CELL = np.dtype([("estimate", float), ("p_value", float), ("note", object), ("shown", bool)])


class Grids(NamedTuple):
    rows: list[Any]
    columns: list[Any]
    titles: list[str]
    cells: np.ndarray
    """(panels, rows, columns) of `CELL`. A diagonal that is shown holds rank ICCs."""
    p_name: str
    """What the key to the stars calls the p-values; empty for no stars."""
    wording: Wording
    remark: str = ""
    icc_sense: str = ""

    @property
    def diagonal(self) -> np.ndarray:
        """Which cells pair a variable with itself."""
        return np.array([[row == column for column in self.columns] for row in self.rows])


def estimated_grids(request: Request, wording: Wording, *, combine: bool, stars: bool) -> Grids:
    if combine:
        found = combined(on_shared_rows(request), tests=stars)[0]
    else:
        found = estimate_matrices(request, tests=stars)
    cells = np.empty(found.cells.shape[1:], CELL)
    cells["estimate"], cells["p_value"] = found.cells[0]["estimate"], found.p_values[0]
    cells["note"] = np.frompyfunc(wording.names.note, 1, 1)(texts(request, found.cells[0]["notes"]))
    cells["shown"] = combine | ~np.eye(len(found.fields), dtype=bool)
    kinds = [(item.level, item.method) for item in found.estimators]
    p_name = f"p ({request.p_adjust})" if request.p_adjust else "p"
    labels = [field.label for field in found.fields]
    return Grids(
        labels,
        labels,
        _titles(kinds, combine, wording),
        cells,
        p_name if stars else "",
        wording,
        wording.adjustment(adjusted_for(request)),
        icc_sense(request),
    )


def result_grids(
    result: pd.DataFrame,
    columns: Any,
    level: Any,
    options: dict,
    texts: Any,
    *,
    combine: bool,
    stars: bool,
) -> Grids:
    """`texts` is the plot's `labels`."""
    view = View(result, texts)
    wording = Wording(view.names, view.words)
    names = view.own.keys() & set(result.columns)
    is_difference = bool(view.record.of) or "first" in names
    if not {"x", "y", "level", "method", "estimate"} <= names or is_difference:
        raise TypeError("heatmap needs cluster=, unless it is called on a result of pairwise")
    if options:
        raise TypeError(f"a result is drawn as it is; pass {next(iter(options))}= to pairwise")
    if result.empty:
        raise ValueError("the result has no rows to draw")
    p_column = "p_adjusted" if "p_adjusted" in result else "p_value"
    if stars and p_column not in result:
        raise ValueError("stars=True needs the p_value column, as in a result of pairwise")
    known = list(dict.fromkeys([*result["x"], *result["y"]]))
    labels = as_list(columns, "columns") or known
    if unknown := [label for label in labels if label not in known]:
        raise KeyError(f"columns {show(unknown[0])} is not in the result's x or y")

    result = result.assign(note=view.notes())
    notices = view.lost_notes()
    if stars and p_column in view.own:
        decimals = of_statistics(view.own, PLAIN, None)[p_column]
        if (decimals < P_DIGITS).any():  # a rounded 0 shows only that p is under half a unit
            result[p_column] = result[p_column].clip(lower=0.5 * 10.0**-decimals)
            notices.append("the p-values are rounded, so stars may be missing; draw them unrounded")
    kinds = list(dict.fromkeys(zip(result["level"], result["method"], strict=True)))
    if combine or level is not None:
        held = list(dict.fromkeys(result["level"]))
        wanted = two_levels(level) if combine else check_choices("level", level, held)
        kinds = [kind for name in wanted for kind in kinds if kind[0] == name]
        if combine and [name for name, _ in kinds] != wanted:
            raise ValueError(
                f'layout="combined" needs one {wanted[0]} and one {wanted[1]} estimator'
            )
    sides = (labels, labels) if combine else _sides(result, labels)
    cells = np.stack([_cells(result, kind, sides, p_column) for kind in kinds])
    if combine:
        cells = np.where(np.tri(len(labels), dtype=bool), cells[1:], cells[:1])
    warn(notices)
    p_name = "adjusted p" if p_column == "p_adjusted" else "p"
    titles = _titles(kinds, combine, wording)
    adjusted = wording.adjustment(view.record.adjusted_for)
    return Grids(*sides, titles, cells, p_name if stars else "", wording, adjusted)


def _sides(result: pd.DataFrame, labels: list[Any]) -> tuple[list[Any], list[Any]]:
    """The rows and columns: x by y, unless each lacks at most one variable, as in `pairwise`."""
    xs, ys = (set(result[name]) & set(labels) for name in "xy")
    if xs and ys and min(len(xs), len(ys)) < len(labels) - 1:
        return [x for x in labels if x in xs], [y for y in labels if y in ys]
    return labels, labels


def _cells(
    result: pd.DataFrame, kind: tuple, sides: tuple[list[Any], list[Any]], p_column: str
) -> np.ndarray:
    rows = result[(result["level"] == kind[0]) & (result["method"] == kind[1])]
    if rows.duplicated(["x", "y"]).any():
        raise ValueError(
            "the result has several rows for one pair and level; select one group first, or "
            "draw them all with forest"
        )
    cells = np.full(tuple(map(len, sides)), np.array((np.nan, np.nan, "", False), CELL))
    down, across = ({label: at for at, label in enumerate(side)} for side in sides)
    numbers = rows.reindex(columns=["estimate", p_column]).to_numpy(float, na_value=np.nan)
    for x, y, both, note in zip(rows["x"], rows["y"], numbers, rows["note"], strict=True):
        for row, column in ((x, y), (y, x)):
            if x != y and row in down and column in across:
                cells[down[row], across[column]] = (*both, note, True)
    return cells


def _titles(kinds: list[tuple[str, str]], combine: bool, wording: Wording) -> list[str]:
    names = [wording.level(*kind, capital=True) for kind in kinds]
    if combine:
        return [f"{names[0]} above the diagonal, {wording.level(*kinds[1])} below"]
    return names
