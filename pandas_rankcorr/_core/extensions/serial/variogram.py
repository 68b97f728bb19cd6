"""The variogram: half the mean product of two rows' differences, by their gap in time.

The pairs of rows are grouped in B bands, or ranges of the gap. Cluster effects cancel in a
difference, so the bands may hold different clusters.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .... import _notes as notes
from ...._notes import Notes, Undefined
from ...arrays import FloatArray
from ...caching import cached
from ...engine.members import Pairing
from ...engine.scores import RankScores
from ...engine.variable import Variable
from .exponential import ExponentialFit, Partials

LEAST_BANDS = 3
"""The fewest ranges of gap that a decay curve needs: it has a level, a height and a rate."""
CURVES = ((0, 1), (0, 0), (1, 1))
"""The variables of the three curves, with 0 for x and 1 for y: xy, xx and yy."""


def moment_influence(scores: Sequence[RankScores], gradients: Sequence[FloatArray]) -> FloatArray:
    """Each cluster's influence on a statistic through estimating the ridits or residuals it uses.

    `scores` has those of each variable, and `gradients` the statistic's gradient in each.
    """
    if len(scores) == 2 and scores[0] is scores[1]:
        scores, gradients = scores[:1], [gradients[0] + gradients[1]]
    by_row = sum(item.influence(gradient) for item, gradient in zip(scores, gradients, strict=True))
    return scores[0].weighting.units.sum(np.asarray(by_row))


class Pairs(NamedTuple):
    """The weights and gaps of the pairs of rows, in each of B ranges of the gap in time.

    A cluster's pairs share its weight equally.
    """

    weights: FloatArray
    """(N,) the weight of each pair that the row is in."""
    masses: FloatArray
    """(B, n) the total weight of each cluster's pairs in each band."""
    gap_sums: FloatArray
    """(B, n) the weighted sum of those pairs' gaps, in units of the typical follow-up."""


@cached
def banded_pairs(variable: Variable) -> Pairs:
    sample = variable.sample
    timeline, clusters = sample.timeline, sample.clusters
    weights = Pairing(clusters).pair_weights(sample.repeated_rows)
    shape, of_cluster = (len(timeline.bands), clusters.count), clusters.pick(weights)
    counts = np.reshape([clusters.sum(band.counts) for band in timeline.bands], shape)
    gaps = np.reshape([clusters.sum(timeline.gap_sums(band)) for band in timeline.bands], shape)
    return Pairs(weights, of_cluster * counts, of_cluster * gaps / timeline.span)


class Differences(NamedTuple):
    """One variable's ridits or residuals, and their differences across pairs of rows."""

    name: str
    scores: RankScores
    sums: FloatArray
    """(B, N) for each range of gaps and each row, the sum of x - x' over the row's partners."""

    @classmethod
    def of(cls, variable: Variable, scores: RankScores) -> "Differences":
        values, bands = scores.values, variable.sample.timeline.bands
        sums = np.empty((len(bands), len(values)))
        for row, band in zip(sums, bands, strict=True):
            partners = band.ahead(values) + band.behind(values)
            row[:] = (band.counts + band.arrivals) * values - partners
        return cls(variable.name, scores, sums)


@dataclass(frozen=True)
class Variogram:
    """The variograms of xy, xx and yy: the mean of (x - x')(y - y') / 2 in each range of gaps."""

    pairs: Pairs
    sides: tuple[Differences, Differences]
    clear_fall: float = 1.0
    """A multiplier on how far a curve must fall to count as decaying. It is 1 for scores that still
    hold the cluster effects."""

    def __post_init__(self) -> None:
        # A gap of just twice the shortest is enough, however the unit of time rounds it.
        if len(self.gaps) < LEAST_BANDS or self.gaps[-1] < (2 - 1e-6) * self.gaps[0]:
            raise Undefined(notes.FEW_GAPS())

    @cached_property
    def masses(self) -> FloatArray:
        """(B,) the total weight of the pairs in each range of gaps."""
        return self.pairs.masses.sum(axis=1)

    @cached_property
    def gaps(self) -> FloatArray:
        """(B,) the mean time gap in each of B ranges of gaps, in units of the typical follow-up."""
        return self.pairs.gap_sums.sum(axis=1) / self.masses

    @cached_property
    def values(self) -> FloatArray:
        """(3, B) the variograms of xy, xx and yy in each of B ranges of the gap in time.

        The sum of (x - x')(y - y') over pairs of rows is found as a sum over rows: of y times the
        row's total of x - x' over the rows paired with it.
        """
        weighted = [self.pairs.weights * side.scores.values for side in self.sides]
        return np.array([self.sides[a].sums @ weighted[b] for a, b in CURVES]) / self.masses / 2

    def fit(self, correlations: FloatArray) -> ExponentialFit:
        """Fit exponential decay to (3, B) `correlations`, at this variogram's gaps and weights."""
        return ExponentialFit(correlations, self.masses, self.gaps)

    def falling(self, fit: ExponentialFit) -> list[str]:
        """The names of the variables whose autocorrelation clearly decays.

        The fitted fall must exceed 0.1 and three standard errors of independent rows.
        """
        clear = self.clear_fall * max(0.1, 3 / math.sqrt(len(self.pairs.weights)))
        both = zip(self.sides, fit.heights[1:], strict=True)
        return list(dict.fromkeys(side.name for side, height in both if height > clear))

    def notes_on(self, fit: ExponentialFit) -> Notes:
        """The note "does not level off", if a variable is `falling` at the slowest rate allowed."""
        names = " and ".join(self.falling(fit))
        if not names or fit.rate.bound != "slowest":
            return ()
        return (notes.NO_PLATEAU(names=names),)

    def derivatives(self, partials: Partials) -> tuple[FloatArray, list[FloatArray]]:
        """The chain rule from a statistic of the variograms back to cluster weights and row scores.

        `partials` are its derivatives in the variograms' value, the total weight and the mean gap
        of each range of time gaps. The result is the (n,) derivatives in the clusters' weights at
        fixed scores (ridits or residuals), and the (N,) gradients in the scores of x and of y.

        A range's value and gap are means, total / weight. Scaling a cluster's weight moves a mean
        by (the cluster's total - mean * the cluster's weight) / weight.
        """
        pairs, scores = self.pairs, [side.scores for side in self.sides]
        in_totals, in_gap_sums = partials.in_values / self.masses, partials.in_gaps / self.masses
        in_masses = (
            partials.in_masses - (in_totals * self.values).sum(axis=0) - in_gap_sums * self.gaps
        )
        (of_xy, of_xx, of_yy), (x, y) = in_totals, self.sides
        gradients = [
            pairs.weights * (of_xx @ x.sums + of_xy / 2 @ y.sums),
            pairs.weights * (of_yy @ y.sums + of_xy / 2 @ x.sums),
        ]
        # The totals are quadratic in the scores, so each is half its gradient times the scores.
        totals = (gradients[0] * scores[0].values + gradients[1] * scores[1].values) / 2
        direct = scores[0].weighting.units.sum(totals)
        return direct + in_masses @ pairs.masses + in_gap_sums @ pairs.gap_sums, gradients
