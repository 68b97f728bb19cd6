"""The true rank correlations of the populations that `simulate` draws from."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special, stats

from .._core.arrays import FloatArray, IntArray, Values
from .._core.engine.influence import clip, normal_of_spearman, spearman_of_normal
from .forecast import even_points
from .simulation import MEANS, category_cuts, correlated, effect_share, own_correlations

N_POINTS = 2**16
"""Of the quasi-random integration, which is then accurate to about 0.001."""


@dataclass(frozen=True)
class Truth:
    """Closed forms for continuous normal data; numerical integration for the rest."""

    between: float
    within: float
    icc: float
    scenario: str
    levels: int | None
    carry: float
    """The correlation of the deviations of two rows of one cluster, on average."""
    spread: float | None

    @property
    def share(self) -> float:
        return effect_share(self.icc)

    @cached_property
    def shared(self) -> FloatArray:
        """(2, 2) the rank correlations of x and y on two different rows of a cluster."""
        of_x, cross = self._spearman(0, 0, self.carry), self._spearman(0, 1, self.carry)
        of_y = self._spearman(1, 1, self.carry) if self.scenario == "III" else of_x
        return np.array([[of_x, cross], [cross, of_y]])

    @cached_property
    def limit_of_pairs(self) -> float:
        """What `pairs` estimates, which with categories or skewed effects is not quite between."""
        (of_x, cross), (_, of_y) = normal_of_spearman(self.shared)
        if min(of_x, of_y) <= 0:
            return math.nan
        return spearman_of_normal(clip(cross / math.sqrt(of_x * of_y)))

    def values(self) -> dict[str, float]:
        between = spearman_of_normal(self.between) if self.share else math.nan
        return {
            "total": self._spearman(0, 1, carry=1),
            "between": self.limit_of_pairs if self.carry and self.icc >= 0 else between,
            "within": self._within(),
            "icc": self.shared[0, 0],
        }

    @cached_property
    def _own(self) -> Values:
        """The clusters' own within correlations, one for each point of the integration."""
        if not self.spread:
            return self.within
        return own_correlations(self.within, self.spread, even_points(5, N_POINTS)[4])

    def _spearman(self, first: int, second: int, carry: float) -> float:
        """Of two variables (0 is x, 1 is y), on rows whose deviations correlate at `carry`."""
        of_effects = 1.0 if first == second else self.between
        of_deviations = carry * (1.0 if first == second else self._own)
        on_average = carry * (1.0 if first == second else self.within)
        parts = self.share * of_effects, (1 - self.share) * on_average
        if not any(parts):
            return 0.0
        if self.scenario != "III" and (self.levels is None or abs(sum(parts)) < 1e-12):
            return _mean_spearman(parts[0] + (1 - self.share) * of_deviations)
        effects, deviations = self._parts(of_effects, of_deviations)
        if self.scenario == "III":
            effects = np.exp(MEANS[[first, second]] + effects)
        values: np.ndarray = effects + deviations
        if self.levels is not None:
            values = np.searchsorted(category_cuts(self.levels), values)
        return float(np.corrcoef(stats.rankdata(values, axis=1))[0, 1])

    def _within(self) -> float:
        """The correlation of the residuals under each cluster's true distribution."""
        if self.share == 1:
            return math.nan
        if self.within == 0:
            return 0.0
        if self.levels is None:
            return _mean_spearman(self._own)
        effects, deviations = self._parts(self.between, self._own)
        bounds = np.r_[-np.inf, category_cuts(self.levels), np.inf]
        top: IntArray = np.searchsorted(bounds, effects + deviations)
        below, up_to = (
            special.ndtr((bounds[at] - effects) / math.sqrt(2 - 2 * self.share))
            for at in (top - 1, top)
        )
        return float(np.corrcoef(below + up_to)[0, 1])

    def _parts(self, of_effects: float, of_deviations: Values) -> tuple[FloatArray, FloatArray]:
        """(2, N_POINTS) centred effects and deviations with these correlations."""
        return (
            math.sqrt(2 * self.share) * correlated(of_effects, _normal_points()[:2]),
            math.sqrt(2 - 2 * self.share) * correlated(of_deviations, _normal_points()[2:]),
        )


def mean_carry(sizes: IntArray, icc: float, autocorrelation: float | None) -> float:
    """`Truth.carry` for clusters of these sizes, each weighted by its rows."""
    if icc < 0:
        return -1.0
    distinct, counts = np.unique(sizes[sizes > 1], return_counts=True)
    if not autocorrelation or not len(distinct):
        return 0.0
    by_size = [
        np.average(float(autocorrelation) ** np.arange(1, size), weights=np.arange(size - 1, 0, -1))
        for size in distinct
    ]
    return float(np.average(by_size, weights=distinct * counts))


def _mean_spearman(pearson: Values) -> float:
    """Of a mixture of normal pairs. Rounding keeps a sum that should be 0 at 0."""
    return float(np.mean(spearman_of_normal(np.round(pearson, 12))))


@cache
def _normal_points() -> FloatArray:
    return special.ndtri(even_points(4, N_POINTS))
