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
"""Half the span, however the unit of time rounds it. Some gaps must be taken to have no asymmetry,
since centring hides all of one that is proportional to the gap."""
LEAST_SHOWN = 0.1
"""If centring leaves less of the asymmetry, as when a band has only clusters of two rows, then
restoring it would multiply noise."""


@dataclass(frozen=True)
class Asymmetry:
    """Over the C near bands."""

    x: RankScores
    weights: FloatArray
    """(N,) of each pair that the row is in."""
    sizes: FloatArray
    """(N,) of the row's cluster."""
    masses: FloatArray
    """(C, n) the weight of each cluster's pairs."""
    surplus: FloatArray
    """(C, N) a row's later partners less its earlier ones."""
    x_sums: FloatArray
    """(C, N) half the sum of x over a row's later partners less that over its earlier ones."""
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
        """The mean of a[j] - a[k] over a band's pairs, whose `weights` sum to 1."""
        return dot(weights * (band.counts - band.arrivals), self._row_means)

    def derivatives(self, band: Band, weights: FloatArray) -> tuple[FloatArray, list[FloatArray]]:
        """Of `hidden`: (n,) those in the clusters' weights at fixed scores, and its (N,) gradients
        in the scores of x and of y.

        Each near band's A is a mean over its pairs, of what is observed plus what is hidden.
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
        """(C, C) of 1 - hidden; zero, for no correction, if too little is shown."""
        hidden = (self.surplus * (self.weights / self.sizes)) @ self.surplus.T
        shown = np.eye(len(hidden)) - hidden / self._band_masses[:, None]
        if not len(shown) or np.linalg.svd(shown, compute_uv=False).min() < LEAST_SHOWN:
            return np.zeros_like(shown)
        return np.asarray(np.linalg.inv(shown), dtype=float)

    @cached_property
    def _values(self) -> FloatArray:
        """(C,) A."""
        return self._inverse @ (self.y_sums @ (self.weights * self.x.values) / self._band_masses)

    @cached_property
    def _row_means(self) -> FloatArray:
        """(N,) a."""
        return self._values @ self.surplus / self.sizes
