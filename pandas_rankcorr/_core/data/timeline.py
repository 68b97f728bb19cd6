"""Sums over the pairs of rows in a band of time gaps, without listing the pairs."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..arrays import EPSILON, FloatArray, IntArray, run_codes
from .groups import Groups

N_BANDS = 8
"""The most bands (ranges of the gap in time) into which the pairs of rows are divided."""
LEAST_RATIO = 1.2
"""The least ratio between the gaps of neighbouring bands. Gaps more alike than this differ by
jitter, not by design."""
WILD = 1000
"""A time is "wild", and may be a typing slip or a filler, beyond this multiple of the median
absolute time."""
SHORTEST_NIGHT, NIGHT = 2.5, 100
"""The shortest pause that counts as a night, and a night's standard length, both in typical steps
between rows. A pause of two is a skipped wave, and the manual's diaries jump by 100."""


@dataclass(frozen=True)
class Band:
    """The ordered pairs of rows in one cluster whose gap in time lies in some range.

    The rows are sorted by time, so row j is paired with those from `starts[j]` up to `stops[j]`.
    """

    starts: IntArray
    stops: IntArray
    skips_self: bool = False
    """Whether row j lies in its own range of partners, and must be left out of it."""

    @cached_property
    def counts(self) -> FloatArray:
        """(N,) the number of pairs in which each row comes first."""
        return np.subtract(self.stops, self.starts, dtype=float) - self.skips_self

    @cached_property
    def arrivals(self) -> FloatArray:
        """(N,) the number of pairs in which each row comes second."""
        return self.behind(np.ones(len(self.starts)))

    def ahead(self, values: FloatArray) -> FloatArray:
        """(N,) the sum of `values` over each row's partners, in the pairs where it comes first."""
        running = np.zeros(len(values) + 1)
        np.cumsum(values, out=running[1:])
        sums = running.take(self.stops) - running.take(self.starts)
        return sums - values if self.skips_self else sums

    def behind(self, values: FloatArray) -> FloatArray:
        """(N,) the sum of `values` over each row's partners, in the pairs where it comes second."""
        size = len(values) + 1
        changes = np.bincount(self.starts, values, size) - np.bincount(self.stops, values, size)
        sums = changes[:-1].cumsum(dtype=float)
        return sums - values if self.skips_self else sums


@dataclass(frozen=True)
class Timeline:
    """The times of N rows, sorted by cluster and time, which finds the pairs at any gap."""

    times: FloatArray
    clusters: Groups

    def band(self, low: float, high: float, *, with_self: bool = False) -> Band:
        """The ordered pairs whose second row is from `low` to `high` after the first."""
        starts, stops = self._after(low - self._slack), self._after(high + self._slack)
        return Band(starts, stops, low - self._slack <= 0 < high + self._slack and not with_self)

    def gap_sums(self, band: Band) -> FloatArray:
        """(N,) the sum of the gaps in time from each row to its partners in the band."""
        elapsed = self._elapsed
        if self._has_wild and band.counts.any():
            # Restart the clock after each step that no pair spans, or one wild time would swamp
            # the running sums.
            restarts = ~(self._steps <= max(map(abs, self.limits(band))))
            firsts = np.flatnonzero(np.append(True, restarts))
            elapsed = self._times - self._times[firsts][run_codes(restarts)]
        return band.ahead(elapsed) - band.counts * elapsed

    def limits(self, band: Band) -> tuple[float, float]:
        """The shortest and longest gap in time among the pairs of rows in a non-empty `band`."""
        used, times = band.counts > 0, self._times
        shortest = (times[band.starts[used]] - times[used]).min()
        return float(shortest), float((times[band.stops[used] - 1] - times[used]).max())

    @cached_property
    def span(self) -> float:
        """The typical follow-up: the median, over rows, of their cluster's range of times."""
        ends, sizes = self.clusters.sizes.cumsum(), self.clusters.sizes
        spans = self.clusters.broadcast(self._times[ends - 1] - self._times[ends - sizes])
        spans = spans[spans > self._slack]
        return float(np.median(spans)) if len(spans) else 0.0

    @cached_property
    def bands(self) -> list[Band]:
        """The pairs of rows up to twice the typical follow-up apart, in widening ranges of gap."""
        if not self.span:
            return []
        short = min(self._short_step, self.span)
        ratio = max((self.span / short) ** (1 / (N_BANDS - 1)), LEAST_RATIO)
        edges = [0, *(short * ratio ** (np.arange(N_BANDS - 1) + 0.5)), np.inf]
        # A few far longer gaps, as from a mistyped time, would drag the last band's mean gap.
        edges = np.minimum(edges, 2 * self.span).tolist()
        ends = (self._after(edge + self._slack) for edge in edges)
        return [Band(starts, stops) for starts, stops in pairwise(ends) if (stops > starts).any()]

    def with_standard_nights(self) -> FloatArray | None:
        """A diary's times with every night set to one standard length; None if it has no nights.

        A night is a pause in all clusters at once, of over `SHORTEST_NIGHT` typical gaps in time.
        Such pauses must recur: at least two, and half of them, are followed by an ordinary step.
        """
        if not self.span:
            return None
        distinct = np.unique(self._times)
        pauses = np.diff(distinct)
        is_long = pauses > SHORTEST_NIGHT * self._short_step
        count = np.count_nonzero(is_long[:-1] & ~is_long[1:])
        if count < max(2, is_long.sum() / 2):
            return None
        clock = np.append(0, np.where(is_long, NIGHT * self._short_step, pauses).cumsum())
        return clock[distinct.searchsorted(self._times)]

    @cached_property
    def _short_step(self) -> float:
        """A typical short step: the lower quartile of the gaps between successive rows."""
        return float(np.quantile(self._steps[self._steps > self._slack], 0.25))

    @cached_property
    def _slack(self) -> float:
        """The tolerance within which two gaps in time are equal, as 0.3 - 0.2 and 0.1 are."""
        precision = 5e-7 if self.times.dtype == np.float32 else 1e-13
        slack = precision * float(np.abs(self._times).max())
        # Steps of a few last places of a double are rounding themselves.
        steps = self._steps[self._steps > 8 * EPSILON * self._magnitude]
        if len(steps):
            # A wild time, or fine steps far from zero, would make that blur real gaps. Then allow
            # a sliver of the usual step or two last places, and never enough to merge two steps.
            step = float(np.median(steps))
            last_place = float(np.finfo(self.times.dtype).eps) * self._magnitude
            slack = min(slack, max(step / 1000, 2 * last_place), step / 4)
        return slack or 1e-300

    @cached_property
    def _magnitude(self) -> float:
        """The largest absolute time, leaving out those over `WILD` times the median."""
        sizes = np.abs(self._times[self._times != 0])
        return float(sizes[sizes <= WILD * np.median(sizes)].max()) if len(sizes) else 0.0

    @cached_property
    def _has_wild(self) -> bool:
        return bool(np.abs(self._times).max() > self._magnitude)

    @cached_property
    def _times(self) -> FloatArray:
        return self.times.astype(float, copy=False)

    @cached_property
    def _steps(self) -> FloatArray:
        """(N - 1,) the gap in time from each row to the next; NaN where a new cluster starts."""
        return np.where(np.diff(self.clusters.index) == 0, np.diff(self._times), np.nan)

    @cached_property
    def _elapsed(self) -> FloatArray:
        """Each row's time since its cluster's first, or since 0 if that first time is an outlier.

        Subtracting a huge first time would round the others away.
        """
        firsts = self._times[self.clusters.starts]
        firsts[np.abs(firsts) > self._magnitude] = 0
        return self._times - self.clusters.broadcast(firsts)

    @cached_property
    def _keys(self) -> tuple[FloatArray, IntArray, IntArray]:
        distinct, codes = np.unique(self._elapsed, return_inverse=True)
        return distinct, codes, self.clusters.index * len(distinct) + codes

    def _after(self, gap: float) -> IntArray:
        """(N,) the position of the first row at least `gap` later than each row, in its cluster.

        If there is none, it is the position just past the cluster's last row.
        """
        distinct, codes, keys = self._keys
        later = distinct.searchsorted(distinct + gap)
        if gap > 0:  # a huge time plus a small gap rounds to itself
            later = np.maximum(later, np.arange(1, len(distinct) + 1))
        wanted = keys - codes + later.take(codes)
        return keys.searchsorted(wanted) if self._table is None else self._table.take(wanted)

    @cached_property
    def _table(self) -> IntArray | None:
        """A look-up table that replaces the binary search in `_after`; None if it would be large.

        It is small when the clusters share a grid of times.
        """
        distinct, _, keys = self._keys
        size = self.clusters.count * len(distinct)
        return (
            np.append(0, np.bincount(keys, minlength=size).cumsum())
            if size <= 2 * len(keys)
            else None
        )
