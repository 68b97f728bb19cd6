"""Clustered data with known correlations: the designs of the paper's section 7."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from .._core.arrays import FloatArray, IntArray, Values
from .._reading.options import Seed, check_choice, check_count, generator

MEANS = np.array([[1.0], [-1.0]])
"""Of the cluster effects of x and y."""
NEARLY_NORMAL = 0.01
"""With a spread under this share of the room that it has, the beta distribution is as good as
normal, and SciPy is slow to invert it, or fails."""


def simulate(
    n_clusters: int = 100,
    cluster_size: int | tuple[int, int] | Sequence[int] = 20,
    *,
    between: float = 0.8,
    within: float = 0.7,
    icc: float = 0.5,
    scenario: Literal["I", "II", "III"] = "I",
    levels: int | None = None,
    autocorrelation: float | None = None,
    spread: float | None = None,
    rng: Seed = None,
) -> pd.DataFrame:
    """Draw clustered data from the designs of Tu, Li and Shepherd (2025).

    Each latent variable is a normal cluster effect ``U`` (with mean 1 for x and -1 for y) plus
    a normal deviation ``R``. Their variances sum to 2.

    Parameters
    ----------
    n_clusters : int, default 100
        The number of clusters.
    cluster_size : int, tuple or list, default 20
        One size for all, a tuple ``(smallest, largest)`` to draw sizes uniformly, or a list
        with a size for each cluster.
    between, within : float, default 0.8 and 0.7
        The Pearson correlations of the effects and of the deviations. A value ``r`` gives a
        Spearman correlation of ``6 / pi * arcsin(r / 2)``, so for a Spearman correlation ``s``
        pass ``2 * sin(pi * s / 6)``.
    icc : float, default 0.5
        The latent intraclass correlation. It may be negative only for clusters of two: the
        two deviations are then opposite, and ``U`` is the pair's mean.
    scenario : {"I", "II", "III"}, default "I"
        I is ``U + R``. II exponentiates y. III takes ``exp(U) + R`` for both variables, then
        exponentiates y.
    levels : int, optional
        Cut x and y into this many equally likely categories, coded from 1. Not for
        scenario III.
    autocorrelation : float, optional
        Makes the deviations a first-order autoregression with this correlation between
        neighbouring rows, and adds a column ``time`` that counts from 0.
    spread : float, optional
        The standard deviation of the clusters' own within correlations, on the scale of
        `within`, which stays their mean. They follow a beta distribution on (-1, 1), which is
        our extension and not peer-reviewed. ``heterogeneity`` estimates the spread.
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    DataFrame
        Columns ``cluster, x, y``, and with `autocorrelation` also ``time``.

    Examples
    --------
    >>> from pandas_rankcorr import simulate
    >>> data = simulate(2000, 5, between=0.8, within=-0.7, rng=1)
    >>> data.rankcorr.clustered("x", "y", "cluster", between="pairs").rankcorr.summary()
    Spearman correlations of x and y, clustered by cluster
    Rows: 10,000; Clusters: 2,000
    <BLANKLINE>
    Level            Estimate          95% CI        p
    Total                0.05    0.02 to 0.08  < 0.001
    Between (pairs)      0.78    0.75 to 0.82  < 0.001
    Within              -0.67  -0.68 to -0.66  < 0.001
    """
    random = generator(rng)
    check_choice("scenario", scenario, ("I", "II", "III"))
    for name, value in (
        ("between", between),
        ("within", within),
        ("icc", icc),
        ("autocorrelation", 0 if autocorrelation is None else autocorrelation),
    ):
        if not isinstance(value, Real) or not -1 <= value <= 1:
            raise ValueError(f"{name} must lie between -1 and 1, not {value!r}")
    _check_spread(spread, within)
    if levels is not None and scenario == "III":
        raise ValueError('levels cuts at normal quantiles, so it needs scenario "I" or "II"')
    sizes = _sizes(check_count("n_clusters", n_clusters, 1), cluster_size, random)
    if icc < 0 and ((sizes != 2).any() or autocorrelation):
        raise ValueError("a negative icc needs cluster_size=2, and no autocorrelation")

    cluster = np.repeat(np.arange(len(sizes)), sizes)
    share = effect_share(icc)
    of_clusters, of_rows = (random.standard_normal((2, len(part))) for part in (sizes, cluster))
    own = own_correlations(within, spread, random.random(len(sizes)))[cluster] if spread else within
    effects = MEANS + np.sqrt(2 * share) * correlated(between, of_clusters)
    deviations = np.sqrt(2 - 2 * share) * correlated(own, of_rows)
    if icc < 0:
        deviations[:, 1::2] = -deviations[:, ::2]
    time = np.arange(len(cluster)) - (sizes.cumsum() - sizes)[cluster]
    if autocorrelation:
        deviations = _autoregression(deviations, time, autocorrelation)
    latent = (np.exp(effects) if scenario == "III" else effects)[:, cluster] + deviations

    if levels is not None:
        x, y = 1 + np.searchsorted(category_cuts(levels), latent - MEANS)
    else:
        x, y = latent[0], latent[1] if scenario == "I" else np.exp(np.minimum(latent[1], 709))
    frame = pd.DataFrame({"cluster": cluster + 1, "x": x, "y": y})
    return frame if autocorrelation is None else frame.assign(time=time)


def effect_share(icc: float) -> float:
    """The cluster effects' share of the latent variance."""
    return icc if icc >= 0 else (1 + icc) / 2


def category_cuts(levels: int) -> FloatArray:
    """Where the centred latent variable is cut."""
    return np.sqrt(2) * special.ndtri(np.arange(1, check_count("levels", levels, 2)) / levels)


def own_correlations(within: float, spread: float, quantiles: FloatArray) -> FloatArray:
    """Of the beta distribution on (-1, 1) with this mean and standard deviation."""
    if spread < NEARLY_NORMAL * (1 - abs(within)):
        return within + spread * special.ndtri(quantiles)
    half_sum = ((1 - within**2) / spread**2 - 1) / 2
    return 2 * special.betaincinv(half_sum * (1 + within), half_sum * (1 - within), quantiles) - 1


def correlated(correlation: Values, normals: FloatArray) -> FloatArray:
    """From (2, N) independent standard normal values."""
    first, noise = normals
    return np.array([first, correlation * first + np.sqrt(1 - correlation**2) * noise])


def _autoregression(noise: FloatArray, time: IntArray, correlation: float) -> FloatArray:
    """Stationary from each cluster's first row. Each pass doubles how far back a row reaches."""
    series, reach = noise * np.where(time > 0, np.sqrt(1 - correlation**2), 1), 1
    while reach <= time.max():
        series = series + correlation**reach * (time >= reach) * np.roll(series, reach, axis=1)
        reach *= 2
    return series


def _sizes(n_clusters: int, cluster_size: Any, random: np.random.Generator) -> IntArray:
    if np.ndim(cluster_size) == 0:
        return np.full(n_clusters, check_count("cluster_size", cluster_size, 1))
    sizes = [check_count("cluster_size", size, 1) for size in cluster_size]
    if isinstance(cluster_size, tuple):
        if len(sizes) == 2 and sizes[0] <= sizes[1]:
            return random.integers(sizes[0], sizes[1], size=n_clusters, endpoint=True)
    elif len(sizes) == n_clusters:
        return np.array(sizes)
    raise ValueError(
        "cluster_size must be one size, a tuple (smallest, largest), or a list with a size for "
        f"each of the {n_clusters} clusters"
    )


def _check_spread(spread: Any, within: float) -> None:
    if spread is None:
        return
    if not isinstance(spread, Real) or isinstance(spread, bool) or not float(spread) >= 0:
        raise ValueError(f"spread must be a standard deviation, of 0 or more, not {spread!r}")
    most = math.sqrt(1 - within**2)
    if spread and float(spread) >= most:
        raise ValueError(
            f"spread must be below {most:.3g} with within={within}, since the clusters' own "
            f"correlations lie between -1 and 1; got {spread}"
        )
