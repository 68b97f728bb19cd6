"""One pair of variables, level by level."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd

from .._analyses.correlations import correlation_frame
from .._core.arrays import FloatArray
from .._core.engine.block import Bivariate
from .._core.engine.estimator import Estimator
from .._core.engine.points import Points
from .._core.engine.predictions import centroids
from .._core.engine.variable import Variable
from .._notes import Undefined
from .._reading.request import Request
from .._results.figures import fixed, limit
from .._results.frames import take
from .._results.methods_text import adjusted_for
from .._running.tasks import bootstrap, intervals
from .canvas import (
    LITERAL,
    NOTED,
    caption,
    explain,
    fixed_meaning,
    inches,
    ink,
    level_colour,
    panels,
    wrapped,
)
from .identities import are_few, name_clusters, tell_apart
from .marks import discs, is_discrete, piles_up, point_style, positions
from .wording import Wording

SIDE = 3.3
"""Inches, of a panel in a new figure."""
POINTS = "points"
"""Marks a scatter plot that has a point for each row or cluster, and none merged."""
CORRECTED = "The estimate is corrected for noise, which the points still hold"
_TREND: dict[str, Any] = {"linestyle": "-", "linewidth": 1.4, "scalex": False, "scaley": False}


@fixed_meaning()
def draw_levels(request: Request, wording: Wording, ax: Any) -> np.ndarray:
    source, plan = request.source, request.plan()
    count = len(plan.estimators)
    (pair,) = source.cross(request.x, request.y, count)
    source.require_rows(pair)
    axes = panels(ax, count, ((SIDE + 0.75) * count, SIDE + 1.7))
    rows = source.complete_rows(0, pair)
    sample, columns = source.subset(rows, list(pair))
    variables = [Variable(column, sample) for column in columns]
    few, told_apart = not source.outer and are_few(sample.clusters.count), False
    names = wording.each(field.label for field in pair)
    with np.errstate(all="ignore"):
        xy = Bivariate(variables[0], variables[1], plan.finite_clusters)
        summaries = np.concatenate([plan.summaries(item, xy) for item in plan.estimators])
        found = intervals(request, bootstrap(request, [pair], plan, summaries[None, None]))
        table = correlation_frame(request, [pair], plan, found).to_dict("records")
        for panel, estimator, row in zip(axes, plan.estimators, table, strict=True):
            drawn = len(panel.collections)  # by the caller
            adjusted = wording.adjustment(adjusted_for(request))
            if estimator.points is None or (estimator.level == "total" and not sample.is_adjusted):
                key = _draw_rows(panel, variables, [take(f.series, rows) for f in pair], names)
                clusters = sample.clusters.index
                adjusted = adjusted and f"{adjusted}; the points and line are not"
            else:
                sides = [_points(estimator, variable) for variable in variables]
                key = _draw_scores(panel, sides, names, estimator.level)
                key.append(CORRECTED * estimator.is_corrected)
                clusters = sides[0].groups
            if (
                few
                and len(panel.collections) > drawn
                and panel.collections[drawn].get_gid() == POINTS
            ):
                tell_apart(panel.collections[drawn], clusters)
                told_apart = True
            panel.set_title(_title(row, request.conf_level, wording), fontsize=11, **LITERAL)
            note = explain([wording.names.note(row["note"])])
            lines = [_counts(row, nested=bool(source.outer)), *key, adjusted, note]
            caption(panel, wrapped(lines, SIDE if ax is None else inches(panel)[0]))
    if told_apart:
        assert source.cluster
        keys = (take(item, sample.clusters.pick(rows)) for item in source.cluster.columns.values())
        labels = [wording.key(parts) for parts in zip(*keys, strict=True)]
        name_clusters(axes[-1], wording.key(source.cluster.columns), labels)
    return axes


def _draw_rows(
    ax: Any, variables: list[Variable], series: list[pd.Series], names: list[str]
) -> list[str]:
    """The data on their own scales, with the clusters' medians. Returns lines for the caption."""
    random, discrete = np.random.default_rng(0), list(map(is_discrete, variables))
    # No three-level estimator uses the medians.
    centres = [centroids(item) for item in variables if item.sample.outer_codes is None]
    has_medians = bool(centres) and all(centre.defined for centre in centres)
    exact, points, medians = [], [], []
    for side, axis in enumerate((ax.xaxis, ax.yaxis)):
        places, remark = positions(axis, variables[side], series[side])
        exact.append(places)
        middle = places[centres[side].median_rows] if has_medians else places[:0]
        if discrete[side] and not all(discrete):
            places, remark = places + random.uniform(-0.3, 0.3, len(places)), "jittered"
            middle = middle + random.uniform(-0.15, 0.15, len(middle))
        points.append(places)
        medians.append(middle)
        _label(axis, f"{names[side]} ({remark})" if remark else names[side])

    colour = level_colour("between")
    if all(discrete) or piles_up(*points):
        across = np.clip(max(variable.ranks().n_levels for variable in variables), 4, 15)
        area = (60 * min(SIDE, *inches(ax)) / across) ** 2
        most = discs(ax, points[0], points[1], area, color=ink(0.35), linewidths=0)
        key = [f"Discs: rows, by area (largest {most:,})"]
        if has_medians:
            most = discs(ax, medians[0], medians[1], area / 2, fc="none", ec=colour, lw=1.3)
            key.append(f"Rings: fitted cluster medians (largest {most:,})")
    else:
        ax.scatter(*points, color=ink(0.55), gid=POINTS, **point_style(len(points[0])))
        key = []
        if has_medians:
            key.append("Crosses: fitted cluster medians")
            colour = ink() if are_few(len(medians[0])) else colour  # the rows have colours then
            style = point_style(2 * len(medians[0])) | {"linewidths": 1.3}
            ax.scatter(*medians, marker="x", color=colour, **style)
    ax.autoscale_view()
    ax.plot(*_rank_trend(variables, exact), marker=".", color=ink(), **_TREND)
    return [*key, "Line: trend of the mean rank"]


def _rank_trend(variables: list[Variable], places: list[FloatArray]) -> list[FloatArray]:
    """Mean ranks in bands of x, put back on the axes, so that no outlier or scale sways them."""
    weights = variables[0].sample.all_rows.rows
    ranks = [variable.ranks() for variable in variables]
    ridits = [item.below(weights) for item in ranks]
    n_bands = np.clip(len(weights) // 20, 2, 10)  # fewer rows to a band would draw noise
    bands = ranks[0].codes if is_discrete(variables[0]) else (ridits[0] * n_bands).astype(int)
    bands = np.unique(bands, return_inverse=True)[1]
    return [
        np.interp(
            np.bincount(bands, weights * ridit) / np.bincount(bands, weights),
            ridit[item.representatives()],
            place[item.representatives()],
        )
        for item, ridit, place in zip(ranks, ridits, places, strict=True)
    ]


def _points(estimator: Estimator, variable: Variable) -> Points:
    assert estimator.points
    try:
        return estimator.points(variable)
    except Undefined:
        return Points(np.empty(0), np.empty(0), np.empty(0, dtype=np.intp), "undefined")


def _draw_scores(ax: Any, sides: list[Points], names: list[str], level: str) -> list[str]:
    (x, weights, _, meaning, limits), y = sides[0], sides[1].values
    drawn = bool(len(x) and len(y) and np.isfinite([x, y]).all())
    reach = max(np.abs([x, y]).max(), 0.1) if drawn else 1
    low, high = limits or (-reach, reach)
    span = (low - 0.05 * (high - low), high + 0.05 * (high - low))
    ax.set(xlim=span, ylim=span)
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
        _label(axis, f"{name}: {meaning}")
        if limits:
            axis.set_ticks(np.linspace(low, high, 5))
    if not drawn:
        return []
    key, colour = [], level_colour(level)
    if piles_up(x, y):
        most = discs(ax, x, y, 500, color=colour, alpha=0.55, linewidths=0)
        unit = {"total": "rows", "within": "rows", "outer": "outer units"}.get(level, "clusters")
        key.append(f"Discs: {unit}, by area (largest {most:,})")
    else:
        style = point_style(len(x))
        if level not in ("total", "within"):
            style["s"] *= 1.2 * np.minimum(weights / weights.mean(), 10)
            if np.ptp(weights) > 1e-6 * weights.max():
                key.append("Area: weight in the estimate")
        ax.scatter(x, y, color=colour, gid=POINTS, **style)
    (variance, covariance), _ = np.cov(x, y, aweights=weights, ddof=0)
    if variance > 1e-12:
        ends, (x_mean, y_mean) = np.array([x.min(), x.max()]), np.average([x, y], 1, weights)
        ax.plot(
            ends, y_mean + covariance / variance * (ends - x_mean), marker="", color=ink(), **_TREND
        )
        key.append("Line: least squares")
    return key


def _label(axis: Any, text: str) -> None:
    axis.set_label_text(textwrap.fill(text, 44), **LITERAL)


def _counts(row: dict, *, nested: bool) -> str:
    groups = "outer unit" if nested and row["level"] == "outer" else "cluster"
    plural = "" if row["n_clusters"] == 1 else "s"
    return f"{row['n_obs']:,} rows in {row['n_clusters']:,} {groups}{plural}"


def _title(row: dict, conf_level: float, wording: Wording) -> str:
    value = "undefined" if np.isnan(row["estimate"]) else fixed(row["estimate"], 2)
    name = wording.level(row["level"], row["method"], capital=True)
    limits = f"{limit(row['conf_low'], 2)} to {limit(row['conf_high'], 2)}"
    interval = "" if np.isnan(row["conf_low"]) else f"{100 * conf_level:g}% CI {limits}"
    mark = f" {NOTED}" if row["note"] else ""
    # Always two lines, so that all the titles start level.
    return f"{name}: {value}\n{interval}{mark}" if interval else f"{name}: {value}{mark}\n"
