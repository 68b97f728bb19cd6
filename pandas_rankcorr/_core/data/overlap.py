"""Where variables with gaps lie in a sample, and what two of them share in each cluster."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, dots
from ..caching import cached
from .groups import Groups
from .sample import Sample
from .weighting import UnitWeights


class Layout(NamedTuple):
    """A sample's N rows, arranged by cluster, and its n clusters, arranged by size.

    The rows of the clusters of one size then form a box, so that the sums of products in every
    cluster take one matrix product for each size.
    """

    rows: IntArray
    """(N,) the place of each of the sample's rows."""
    clusters: Groups
    """The cluster at each place."""

    def cluster_products(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """(n, a, b) each cluster's sum of products, for all of (a, N) `x` with (b, N) `y`."""
        found, row, cluster = np.empty((self.clusters.count, len(x), len(y))), 0, 0
        counts = np.bincount(self.clusters.sizes)
        for size in counts.nonzero()[0].tolist():
            count = int(counts[size])
            left, right = (z[:, row : row + count * size].reshape(-1, count, size) for z in (x, y))
            out = found[cluster : cluster + count]
            np.matmul(left.transpose(1, 0, 2), right.transpose(1, 2, 0), out=out)
            row, cluster = row + count * size, cluster + count
        return found


@cached
def layout(sample: Sample) -> Layout:
    clusters = sample.clusters
    by_size = clusters.sizes.argsort(kind="stable")
    renumbered = clusters.broadcast(by_size.argsort())
    order = renumbered.argsort(kind="stable")
    return Layout(order.argsort(), Groups(renumbered[order], clusters.sizes[by_size]))


class Part(NamedTuple):
    """The rows of a `whole` sample on which a variable has values."""

    whole: Sample
    rows: IntArray
    row_places: IntArray
    """The places of those rows in the whole sample's `layout`."""
    cluster_places: IntArray
    """The places of their clusters in it."""

    @classmethod
    def of(cls, whole: Sample, rows: IntArray, own: Sample) -> "Part":
        arranged = layout(whole)
        places = arranged.rows[rows]
        return cls(whole, rows, places, own.clusters.pick(arranged.clusters.index[places]))


@dataclass(frozen=True)
class SharedWeights(UnitWeights):
    """The weights of n clusters in the estimates of P pairs of variables."""

    by_unit: FloatArray
    """(P, n) weights that sum to 1 for each pair, unless it has no cluster."""
    terms: FloatArray
    """(P, n) the number of products that share each weight; 1 where there is none."""
    n_rows: IntArray
    """(P,) the rows that each estimate uses."""
    rows_of: Callable[[int], BoolArray] | None = None
    """The function for `used_rows`, which the clusters' sizes alone cannot give."""

    def used_rows(self, at: int) -> BoolArray:
        assert self.rows_of
        return self.rows_of(at)

    @cached_property
    def sum_of_squares(self) -> FloatArray:
        return dots(self.by_unit, self.by_unit / self.terms)


class Sizes(NamedTuple):
    """The number of rows that have x, y and both, for each pair of variables and cluster."""

    x: FloatArray
    y: FloatArray
    both: FloatArray

    def weights(self, kind: str, scheme: str) -> SharedWeights:
        """The weights of an estimate of this `kind`, under the scheme "obs" or "clusters".

        kind      a cluster gives                         and counts for
        total     its rows that have both                 their number
        within    the same, if there are two or more      their number
        between   its two centres                         the smaller of k_x and k_y
        pairs     k_x k_y - k_xy pairs of distinct rows   the smaller of k_x and k_y
        mixed     all its rows, if it has both            one
        """
        if kind in ("total", "within"):
            terms = rows = size = self.both * (self.both > (kind == "within"))
        else:
            terms = self.x * self.y - self.both if kind == "pairs" else np.sign(self.x * self.y)
            used = np.sign(terms)
            rows, size = used * (self.x + self.y - self.both), used * np.minimum(self.x, self.y)
        shares = size if scheme == "obs" and kind != "mixed" else np.sign(size)
        shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1)
        return SharedWeights(shares, np.maximum(terms, 1), rows.sum(axis=1).astype(np.intp))
