"""How far x leads y, and what centring a short series takes from that.

For rows j and k of a cluster, the asymmetry is A[j, k] = E(x[j] y[k] - x[k] y[j]) / 2. Unlike the
variogram it depends on the cluster's centre. Residuals are centred on their own mean, and show

    A[j, k] - (a[j] - a[k]),    where a[j] is the mean of A[j, l] over the cluster's rows l.

With seven rows, that hides about an eighth of it. Take A to be constant in each band of gaps up to
half the span, and zero beyond. Then a is linear in the bands' values, and so is what is hidden:

    observed = A - hidden @ A,

which is solved for A. That gives a, and with it what is hidden at any lag.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import FloatArray, dot
from ...data.timeline import Band
from ...engine.block import Bivariate
from ...engine.scores import RankScores
from ...engine.variable import Variable
from .sills import normal_scores
from .variogram import banded_pairs

NEAR = 0.5 + 1e-6
"""The largest gap at which x may lead y, as a share of the typical follow-up, with room for
rounding. Some gaps must be taken to have no asymmetry, since centring hides all of one that is
proportional to the gap."""
LEAST_SHOWN = 0.1
"""The least share of the asymmetry that must survive centring for it to be restored. With less, as
when a band has only clusters of two rows, restoring it would multiply noise."""


@dataclass(frozen=True)
class Asymmetry:
    """How much better x predicts later y than y predicts later x, in C ranges of short time gaps.

    For rows j and k of a cluster, this asymmetry is A[j, k] = E(x[j] y[k] - x[k] y[j]) / 2.
    Centring a series on its own mean hides a[j] - a[k] of it, where a[j] is the mean of A[j, l]
    over the cluster's rows l. That amount is estimated and put back.
    """

    x: RankScores
    weights: FloatArray
    """(N,) the weight of each pair that the row is in."""
    sizes: FloatArray
    """(N,) the size of each row's cluster."""
    masses: FloatArray
    """(C, n) the total weight of each cluster's pairs in each band."""
    surplus: FloatArray
    """(C, N) the number of a row's later partners in each band, less that of its earlier ones."""
    x_sums: FloatArray
    """(C, N) for each range of gaps, half of: x summed over a row's later partners, less x summed
    over its earlier ones."""
    y_sums: FloatArray

    @classmethod
    def of(cls, xy: Bivariate) -> "Asymmetry":
        pairs, clusters = banded_pairs(xy.x), xy.sample.clusters
        near = pairs.gap_sums.sum(axis=1) <= NEAR * pairs.masses.sum(axis=1)
        bands = xy.sample.timeline.bands[: near.sum()]
        shape = len(bands), xy.sample.n_rows

        def signed_sums(variable: Variable) -> FloatArray:
            values = normal_scores(variable).values
            return np.reshape([(b.ahead(values) - b.behind(values)) / 2 for b in bands], shape)

        return cls(
            normal_scores(xy.x),
            pairs.weights,
            clusters.broadcast(clusters.sizes),
            pairs.masses[near],
            np.reshape([band.counts - band.arrivals for band in bands], shape),
            signed_sums(xy.x),
            signed_sums(xy.y),
        )

    def hidden(self, band: Band, weights: FloatArray) -> float:
        """How much of the asymmetry in x's and y's cross-lags is lost by centring each series.

        It is the mean of a[j] - a[k] over `band`, the pairs of rows (j, k) at one lag, whose
        `weights` sum to 1. a[j] is row j's mean asymmetry with the rows of its cluster.
        """
        return dot(weights * (band.counts - band.arrivals), self._row_means)

    def derivatives(self, band: Band, weights: FloatArray) -> tuple[FloatArray, list[FloatArray]]:
        """Derivatives of the asymmetry that centring hides in `band`, the pairs of rows at one lag.

        They are (n,) in the clusters' weights at fixed scores, and (N,) in the normal scores of x
        and of y. The pairs' `weights` sum to 1. In each range of short time gaps, the asymmetry is
        a mean over its pairs, of what is observed plus what is hidden.
        """
        surplus = weights * (band.counts - band.arrivals)
        own = surplus * self._row_means - self.hidden(band, weights) * weights * band.counts
        in_totals = self.surplus @ (surplus / self.sizes) @ self._inverse / self._band_masses
        in_x, in_y = (self.weights * (in_totals @ sums) for sums in (self.y_sums, self.x_sums))
        totals = in_x * self.x.values + self.weights * (in_totals @ self.surplus) * self._row_means
        direct = self.x.weighting.units.sum(own + totals) - (in_totals * self._values) @ self.masses
        return direct, [in_x, -in_y]

    @cached_property
    def _band_masses(self) -> FloatArray:
        return self.masses.sum(axis=1)

    @cached_property
    def _inverse(self) -> FloatArray:
        """(C, C) inv(I - H), which turns observed asymmetries into true ones in C ranges of gaps.

        H maps the true asymmetries to what centring each series hides of them. The result is zero,
        for no correction, if centring leaves too little to restore.
        """
        hidden = (self.surplus * (self.weights / self.sizes)) @ self.surplus.T
        shown = np.eye(len(hidden)) - hidden / self._band_masses[:, None]
        if not len(shown) or np.linalg.svd(shown, compute_uv=False).min() < LEAST_SHOWN:
            return np.zeros_like(shown)
        return np.asarray(np.linalg.inv(shown), dtype=float)

    @cached_property
    def _values(self) -> FloatArray:
        """(C,) the cross-lag asymmetry in each range of short time gaps, corrected for centring."""
        return self._inverse @ (self.y_sums @ (self.weights * self.x.values) / self._band_masses)

    @cached_property
    def _row_means(self) -> FloatArray:
        """(N,) each row's mean asymmetry with the rows of its cluster, a[j]."""
        return self._values @ self.surplus / self.sizes
