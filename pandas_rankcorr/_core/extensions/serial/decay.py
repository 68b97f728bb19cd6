"""The correlation of two rows of a cluster, as their gap h grows: level + height * exp(-rate * h).

The curves of x with y, x with x and y with y are fitted together, on the latent normal scale. A
level is reached in four steps, and its influence retraces them by the chain rule:

1. The scores give the correlations on one row, and the `Variogram`.
2. A band's Spearman correlation is r = that on one row - the variogram.
3. Its latent correlation is 2 sin(pi r / 6).
4. `ExponentialFit` gives the levels, from those and the bands' masses and gaps.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...._notes import Notes, Undefined
from ...arrays import FloatArray
from ...caching import cached
from ...engine.block import Bivariate
from ...engine.estimator import ROUNDING, require_clusters
from ...engine.influence import Estimate, normal_of_spearman, normal_slope, spearman_of_normal
from ...engine.paired_rows import pair_scores
from ...engine.variable import Variable
from .exponential import ExponentialFit
from .nights import at_standard_nights, plateau_notes
from .variogram import CURVES, LEAST_BANDS, Differences, Variogram, banded_pairs, moment_influence

CLEAR = 2.5
"""The standard errors by which neighbouring rows must be more alike than others, for a decay."""


@cached
def decays(variable: Variable) -> bool:
    """Whether a variable's neighbouring rows are clearly more alike than those further apart.

    Its variogram at the longer gaps must exceed that at the shortest, by a share of `CLEAR` over
    the root of the number of pairs there.
    """
    side, pairs = _differences(variable), banded_pairs(variable)
    if len(side.sums) < LEAST_BANDS:
        return False
    totals, masses = side.sums @ (pairs.weights * side.scores.values), pairs.masses.sum(axis=1)
    least = CLEAR / math.sqrt(variable.sample.timeline.bands[0].counts.sum())
    return bool(totals[1:].sum() / masses[1:].sum() > (1 + least) * totals[0] / masses[0])


@cached
def _differences(variable: Variable) -> Differences:
    return Differences.of(variable, pair_scores(variable))


@dataclass(frozen=True)
class Decay:
    """The fitted decay of the correlation of two rows with their gap in time, for xy, xx and yy."""

    variogram: Variogram
    same_row: float
    """The Spearman correlation of x with y on the same row, which is at gap 0."""

    @classmethod
    def of(cls, xy: Bivariate) -> "Decay":
        sample, x, y = xy.sample, _differences(xy.x), _differences(xy.y)
        weighting = sample.repeated_rows
        require_clusters(weighting.n_units - sample.n_cluster_covariates(sample.clusters))
        same_row = weighting.mean(x.scores.values * y.scores.values)
        return cls(Variogram(banded_pairs(xy.x), (x, y)), same_row)

    def levels(self) -> list[Estimate]:
        """The asymptotes of the latent correlations of xy, xx and yy, as the gap in time grows."""
        return [
            Estimate(float(level), partial(self._influence, curve))
            for curve, level in enumerate(self._fit.levels)
        ]

    @property
    def notes(self) -> Notes:
        return self.variogram.notes_on(self._fit)

    @cached_property
    def _spearman(self) -> FloatArray:
        """(3, B) the Spearman correlations xy, xx and yy across two rows, by range of gap."""
        same_row = np.array([[1.0 if a == b else self.same_row] for a, b in CURVES])
        return same_row - self.variogram.values

    @cached_property
    def _fit(self) -> ExponentialFit:
        return self.variogram.fit(normal_of_spearman(self._spearman))

    def _influence(self, curve: int) -> FloatArray:
        # Step 4. A rate at its bound does not move with the weights.
        partials = self._fit.partials(curve, hold_rate=self._fit.rate.bound is not None)
        # Step 3.
        in_spearman = partials.in_values * normal_slope(self._spearman)
        # Step 2. The same-row correlation is in every band of the first curve.
        in_same_row, in_variogram = in_spearman[0].sum(), -in_spearman
        # Step 1, first at fixed scores and then through them.
        direct, (in_x, in_y) = self.variogram.derivatives(partials._replace(in_values=in_variogram))
        x, y = (side.scores for side in self.variogram.sides)
        weights = in_same_row * x.weighting.rows
        direct += x.weighting.units.sum(weights * (x.values * y.values - self.same_row))
        gradients = [in_x + weights * y.values, in_y + weights * x.values]
        return direct + moment_influence([x, y], gradients)


def extrapolated(xy: Bivariate) -> Notes:
    """A note if the correlation of two rows has not levelled off within the follow-up."""
    return plateau_notes(at_standard_nights(xy, pair_scores), Decay.of)


def lasting_total(x: Variable, y: Variable) -> tuple[float, bool]:
    """The total correlation at a very long lag, or NaN; and whether that is an extrapolation.

    It is the covariance of the clusters' long-run levels of x and y, so it is held within what
    their variances allow.
    """
    xy = Bivariate(x, y)
    try:
        cross, *shares = (level.value for level in xy.cached(Decay.of).levels())
    except Undefined:
        return math.nan, False
    most = math.sqrt(math.prod(shares)) if min(shares) > ROUNDING else 0.0
    value = spearman_of_normal(math.copysign(min(abs(cross), most, 1), cross)) + 0.0
    return value, bool(extrapolated(xy))
