"""Total and within correlations near a value of time, or of another moderator. These are ours."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import FloatArray
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..inference.summary import Errors, Summary, summarise
from ..influence import Estimate, Undefined, join_notes
from ..scores import correlation
from ..variable import Variable
from .base import Bivariate
from .trend import trend_note

N_POINTS = 20


def conditional(
    x: Variable,
    y: Variable,
    *,
    points: Sequence[float],
    bandwidth: float,
    levels: Sequence[str],
    errors: Errors,
) -> list[Summary]:
    """Point by point, a summary for each level. The moderator is the sample's `times`."""
    xy, sample, found = Bivariate(x, y), x.sample, []
    assert sample.times is not None
    values = sample.times.astype(float)
    flattened = _flattening(sample, values) if sample.repeated_rows.n_rows else ""
    for point in points:
        kernel = 1 - ((values - point) / bandwidth) ** 2  # Epanechnikov's
        kernel[kernel < 1e-5] = 0  # a row on the edge stays out, however its time was rounded
        for level in levels:
            rows = sample.all_rows if level == "total" else sample.repeated_rows
            weighting = Weighting.of(rows.rows * kernel, rows.units)
            compute = partial(_local, level=level, weighting=weighting, flattened=flattened)
            summary = summarise(weighting, partial(compute, xy), errors).given(sample)
            if level == "within" and summary.spread:
                summary = summary.noting(trend_note(xy, compute, summary.value))
            found.append(summary)
    return found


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


def _local(xy: Bivariate, level: str, weighting: Weighting, flattened: str) -> Estimate:
    x, y = xy.x, xy.y
    if weighting.n_rows < 3:
        raise Undefined("too few rows are near this point; try a larger bandwidth")
    if level == "total":
        return correlation(x.total_scores_under(weighting), y.total_scores_under(weighting))
    a, b = (v.within_scores().under(weighting, f"{v.no_variation('within')} here") for v in (x, y))
    estimate = correlation(a, b)
    return replace(estimate, note=join_notes(estimate.note, flattened))


def _flattening(sample: Sample, values: FloatArray) -> str:
    """A row's residual holds a share 1 / (k - 1) of the other rows of its cluster, which lie
    elsewhere on the curve as far as the moderator varies within clusters."""
    clusters, weighting = sample.clusters, sample.repeated_rows
    inside = (values - clusters.spread(clusters.mean(values))) ** 2
    lost = inside * clusters.spread(clusters.sizes / np.maximum(clusters.sizes - 1, 1) ** 2)
    typical = weighting.mean(clusters.spread(1 / np.maximum(clusters.sizes - 1.0, 1)))
    share = min(
        weighting.mean(lost) / (weighting.mean((values - weighting.mean(values)) ** 2) or 1),
        typical,
    )
    return f"small clusters flatten this curve by about {share:.0%}" if share > 0.1 else ""
