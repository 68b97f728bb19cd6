"""Total and within correlations near a value of time, or of another moderator. These are ours."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ... import _notes as notes
from ..._notes import Notes, Undefined, join_notes
from ..arrays import FloatArray
from ..checks.pattern_check import within_pattern_notes
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..engine.block import Bivariate
from ..engine.carriers import limit_to_carriers
from ..engine.influence import Estimate
from ..engine.scores import correlation
from ..engine.variable import LEVEL_SCORES, Variable
from ..inference.sandwich import Errors, Summaries, add_notes, summarise, with_covariate_notes

N_POINTS = 20


def conditional(
    x: Variable,
    y: Variable,
    *,
    points: Sequence[float],
    bandwidth: float,
    levels: Sequence[str],
    errors: Errors,
    runs_checks: bool = True,
) -> Summaries:
    """Kernel-weighted correlations near each of the `points` of a moderator, for each level.

    The moderator is held in the sample's `times`. The summaries run point by point.
    """
    xy, sample, found = Bivariate(x, y), x.sample, []
    assert sample.times is not None
    values = sample.times.astype(float)
    flattened = _flattening(sample, values) if sample.repeated_rows.n_rows else ()
    for point in points:
        kernel = 1 - ((values - point) / bandwidth) ** 2  # Epanechnikov's
        kernel[kernel < 1e-5] = 0  # a row on the edge stays out, however its time was rounded
        for level in levels:
            rows = sample.all_rows if level == "total" else sample.repeated_rows
            weighting = Weighting.of(rows.rows * kernel, rows.units)
            compute = partial(_local, level=level, weighting=weighting, flattened=flattened)
            summary = summarise(weighting, partial(compute, xy), errors)
            limit_to_carriers(summary, xy, LEVEL_SCORES[level], errors, weighting)
            if level == "within" and runs_checks and not np.isnan(summary["estimate"].item()):
                add_notes(summary, True, within_pattern_notes(xy, compute, weighting))
            found.append(summary)
    return with_covariate_notes(np.concatenate(found), sample)


def default_points(values: FloatArray) -> FloatArray:
    distinct = np.unique(values)
    if len(distinct) <= N_POINTS:
        return distinct
    low, high = np.quantile(values, [0.05, 0.95])
    return np.linspace(low, high, N_POINTS) if low < high else distinct[[0, -1]]


def default_bandwidth(values: FloatArray) -> float:
    """Silverman's rule of thumb, as the half-width of Epanechnikov's kernel."""
    spread = min(values.std(), np.ptp(np.quantile(values, [0.25, 0.75])) / 1.349 or np.inf)
    return float(2.34 * spread * len(values) ** -0.2) or 1.0


def _local(xy: Bivariate, level: str, weighting: Weighting, flattened: Notes) -> Estimate:
    x, y = xy.x, xy.y
    if weighting.n_rows < 3:
        raise Undefined(notes.FEW_ROWS_NEAR())
    if level == "total":
        return correlation(x.total_scores_under(weighting), y.total_scores_under(weighting))
    estimate = correlation(
        x.cluster_residuals_under(weighting), y.cluster_residuals_under(weighting)
    )
    return replace(estimate, notes=join_notes(estimate.notes, flattened))


def _flattening(sample: Sample, values: FloatArray) -> Notes:
    """A note if small clusters understate how the within correlation varies with a moderator.

    `values` are the moderator's. In a cluster of k rows, a row's residual holds a share 1 / (k - 1)
    of the other rows, which may lie at other values of the moderator.
    """
    clusters, weighting = sample.clusters, sample.repeated_rows
    inside = clusters.deviations(values) ** 2
    lost = inside * clusters.broadcast(clusters.sizes / np.maximum(clusters.sizes - 1, 1) ** 2)
    typical = weighting.mean(clusters.broadcast(1 / np.maximum(clusters.sizes - 1.0, 1)))
    share = min(
        weighting.mean(lost) / (weighting.mean((values - weighting.mean(values)) ** 2) or 1),
        typical,
    )
    return (notes.FLATTENED(share=share),) if share > 0.1 else ()
