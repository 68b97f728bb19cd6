"""Cut each cluster in two. The halves share its true correlation, but none of its noise."""

from dataclasses import dataclass

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray, scrambled
from ...data.groups import Groups
from ...data.ranks import Ranks
from .cluster_correlations import Positions, centred_ranks, correlations

LEAST_ROWS = 6
"""The fewest rows in a cluster that is halved. Two points are always perfectly correlated, so each
half needs three."""
LEAST_ROWS_FOR_GAP = 12
"""The series length from which the middle two or three rows are left out of both halves.

The halves would share those rows' noise. Without that gap, tests rejected 8% of the time at an
autocorrelation of 0.6, and with it 6%.
"""
MOST_SPLITS = 64
"""The most random splits. With this many, the luck of the draw is an eighth of the standard
error."""
MOST_SPLIT_ROWS = 2**19
"""The most rows in all the random splits together. So large samples get fewer splits, but their
errors are small to begin with."""
ROWS_AT_ONCE = 2**15
"""The most rows, over several splits, that are correlated at once, to fit the processor's cache."""


@dataclass(frozen=True)
class Halves:
    """The correlation of x and y in each half of n clusters, for S ways of halving their rows.

    It is NaN where a half has fewer than three rows, or a constant x or y.
    """

    first: FloatArray
    """(S, n) the correlation in each cluster's first half."""
    second: FloatArray
    """(S, n) the correlation in each cluster's second half."""

    @property
    def usable(self) -> BoolArray:
        """(S, n) where both halves of a cluster have a correlation."""
        return ~np.isnan(self.first + self.second)


def halves(x: Positions, y: Positions, clusters: Groups, times: FloatArray | None) -> Halves:
    """Correlate each cluster's earlier and later halves, or without times many random halves."""
    if times is None:
        rows, sides = _random_splits(x, y, clusters)
    else:
        rows, sides = _split_in_time(times, clusters)
    found = np.full((len(sides), clusters.count, 2), np.nan)
    if len(rows):
        step = max(ROWS_AT_ONCE // len(rows), 1)
        for start in range(0, len(sides), step):
            some = sides[start : start + step]
            firsts = np.arange(len(some))[:, None] * clusters.count
            slots = (2 * (firsts + clusters.index[rows]) + some).ravel()
            parts = Groups.of(slots)
            copies = np.tile(rows, len(some))
            unbiased = correlations(x.take(copies), y.take(copies), parts).unbiased
            found[start:].flat[parts.pick(slots)] = unbiased
    return Halves(found[..., 0], found[..., 1])


def _split_in_time(times: FloatArray, clusters: Groups) -> tuple[IntArray, BoolArray]:
    """Halve each cluster by time: return the M rows used, and (1, M) which are in the later half.

    Rows at the middle time are in neither, so the order of tied times decides nothing.
    """
    lateness = centred_ranks(Ranks.of(times).codes, clusters)  # it rises by 2 from row to row
    gap = np.where(clusters.sizes >= LEAST_ROWS_FOR_GAP, 2, 0)
    rows = np.flatnonzero(np.abs(lateness) > clusters.broadcast(gap))
    return rows, lateness[None, rows] > 0


def _random_splits(x: Positions, y: Positions, clusters: Groups) -> tuple[IntArray, BoolArray]:
    """Halve each cluster S times at random: return the N rows, and (S, N) which are in half two."""
    rows, sizes = _canonical_order(x, y, clusters)
    n_splits = int(np.clip(MOST_SPLIT_ROWS // len(rows), 1, MOST_SPLITS))
    # NumPy may change its generators' streams. A hash of the counting numbers stays as it is.
    draws = scrambled(np.arange(n_splits * len(rows))).reshape(n_splits, -1) >> np.uint64(32)
    keys = (np.arange(len(sizes)).repeat(sizes) << 32) + draws.astype(np.int64)
    middles = np.sort(keys)[:, sizes.cumsum() - sizes + sizes // 2]
    return rows, keys >= middles.repeat(sizes, axis=1)


def _canonical_order(x: Positions, y: Positions, clusters: Groups) -> tuple[IntArray, IntArray]:
    """Order the rows, cluster by cluster, by their ranks alone; and give the clusters' sizes.

    So the random splits do not depend on labels or row order. Rows or clusters that tie are
    interchangeable. Of the eight ways to swap and to reverse x and y, the one with the greatest
    hash is used, so that neither changes the splits.
    """
    a, b = _marks(x, clusters), _marks(y, clusters)
    mixed = ((scrambled(sign * u), v) for u, v in ((a, b), (b, a)) for sign in (1, -1))
    forms = (u + (sign * v).view(np.uint64) for u, v in mixed for sign in (1, -1))
    hashed = ((form, clusters.fingerprints(form)) for form in forms)
    form, fingerprints = max(hashed, key=lambda item: scrambled(item[1]).sum())
    cluster_order = fingerprints.argsort()
    # One key has the cluster's place in its high bits, and the row's hash in the others.
    bits = clusters.count.bit_length()
    places = cluster_order.argsort().astype(np.uint64) << np.uint64(64 - bits)
    keys = clusters.broadcast(places) + (scrambled(form) >> np.uint64(bits))
    return keys.argsort(), clusters.sizes[cluster_order]


def _marks(positions: Positions, clusters: Groups) -> IntArray:
    """An integer for each row, from its within-cluster rank and any residual, to be hashed.

    Reversing the variable changes only the sign. Residuals count to five decimals, which is far
    above their rounding error.
    """
    ranks = centred_ranks(positions.codes, clusters)
    if positions.residuals is None:
        return ranks
    return ranks * 2**20 + np.rint(positions.residuals * 1e5).astype(np.intp)
