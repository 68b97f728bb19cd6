"""The correlation of two rows of a cluster, as their gap h grows: level + height * exp(-rate * h).

The curves of x with y, x with x and y with y are fitted together, on the latent normal scale.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import optimize

from ... import _notes as notes
from ..._notes import Notes, Undefined
from ..arrays import FloatArray, dot
from ..block import Bivariate
from ..influence import Estimate
from ..members import Pairing
from ..scores import Scores
from ..variable import Variable, once
from .base import require_clusters
from .pairs import pair_scores

LEFT_AT_SPAN = 0.1
"""The most of the decay that may be left at the longest common gap. A slower one cannot be told
from the level."""
CURVES = ((0, 1), (0, 0), (1, 1))


def moment_influence(scores: Sequence[Scores], gradients: Sequence[FloatArray]) -> FloatArray:
    """Each cluster's influence through the scores, on a function with these gradients in them."""
    by_row = sum(item.influence(gradient) for item, gradient in zip(scores, gradients, strict=True))
    return scores[0].weighting.units.sum(np.asarray(by_row))


@once
def _contrasts(variable: Variable) -> FloatArray:
    """(B, N) the sum of a row's score less that of each row it is paired with in the band."""
    values, bands = pair_scores(variable).values, variable.sample.timeline.bands
    return np.array(
        [(b.counts + b.arrivals) * values - b.ahead(values) - b.behind(values) for b in bands]
    )


@dataclass(frozen=True)
class Decay:
    """A band's correlation is that of one row with itself, less half the mean product of the pairs'
    differences. Cluster effects cancel in those, so bands may hold different clusters."""

    xy: Bivariate
    masses: FloatArray
    """(B,) the weight of each band's pairs."""
    gaps: FloatArray
    """(B,) their mean gap, in units of the span."""
    same_row: FloatArray
    """(3,) Spearman correlations."""
    drops: FloatArray
    """(3, B) from those to the bands'."""

    @classmethod
    def of(cls, xy: Bivariate) -> "Decay":
        sample, timeline = xy.sample, xy.sample.timeline
        scores, weighting = (
            [pair_scores(item).values for item in (xy.x, xy.y)],
            sample.repeated_rows,
        )
        require_clusters(weighting.n_units - sample.n_traits(sample.clusters))
        weights = Pairing(sample.clusters).pair_weights(weighting)
        masses = np.array([dot(weights, band.counts) for band in timeline.bands])
        gaps = np.array([dot(weights, timeline.gap_sums(band)) for band in timeline.bands]) / masses
        if len(gaps) < 3 or gaps[-1] < 2 * gaps[0]:
            raise Undefined(notes.FEW_GAPS())
        contrasts = _contrasts(xy.x), _contrasts(xy.y)
        drops = np.array([contrasts[a] @ (weights * scores[b]) / masses / 2 for a, b in CURVES])
        same_row = np.array([weighting.mean(scores[a] * scores[b]) for a, b in CURVES])
        return cls(xy, masses, gaps / timeline.span, same_row, drops)

    @cached_property
    def _latent(self) -> FloatArray:
        return 2 * np.sin(np.pi / 6 * (self.same_row[:, None] - self.drops))

    def _line(self, rates: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """At each of R rates: (R, 3) levels and heights at the first band, and (R,) misfits."""
        shares = self.masses / self.masses.sum()
        left = np.exp(-rates[:, None] * (self.gaps - self.gaps[0]))
        mean = left @ shares
        centred = left - mean[:, None]
        variance = (centred * centred) @ shares
        heights = (centred * shares) @ self._latent.T / variance[:, None]
        return (
            self._latent @ shares - heights * mean[:, None],
            heights,
            -variance * (heights**2).sum(axis=1),
        )

    @cached_property
    def _rate(self) -> tuple[float, int]:
        """The best rate, and -1 or 1 if it is the slowest or the fastest allowed."""
        slowest = -math.log(LEFT_AT_SPAN)
        # Any faster, and only the first band would differ from the level.
        rates = np.geomspace(slowest, max(4 / (self.gaps[1] - self.gaps[0]), 2 * slowest), 40)
        best = int(self._line(rates)[2].argmin())

        def slope(rate: float) -> float:
            (levels,), (heights,), _ = self._line(np.array([rate]))
            left = np.exp(-rate * (self.gaps - self.gaps[0]))
            misfit = self._latent - levels[:, None] - heights[:, None] * left
            return float(heights @ misfit @ (self.masses * (self.gaps - self.gaps[0]) * left))

        side = 1 if slope(rates[best]) < 0 else -1
        if 0 <= best + side < len(rates) and slope(rates[best + side]) * side > 0:
            return optimize.brentq(slope, rates[best], rates[best + side], xtol=1e-13), 0
        return float(rates[best]), -1 if best == 0 else 1

    @cached_property
    def _fit(self) -> tuple[FloatArray, FloatArray]:
        (levels,), (heights,), _ = self._line(np.array(self._rate[:1]))
        return levels, heights

    def levels(self, *, hold_bound: bool) -> list[Estimate]:
        """What is left of the three latent curves after a long time.

        A rate at its bound does not move with the weights. Without `hold_bound`, the influence
        lets it move all the same if there is a clear decay: the data may say little of it.
        """
        held = bool(self._rate[1]) and (hold_bound or not self._falling)
        return [
            Estimate(float(self._fit[0][at]), partial(self._influence, at, held)) for at in range(3)
        ]

    @cached_property
    def _falling(self) -> list[str]:
        """The variables whose curve falls by more than three errors of independent rows."""
        clear = max(0.1, 3 / math.sqrt(self.xy.sample.n_rows))
        both = zip((self.xy.x, self.xy.y), self._fit[1][1:], strict=True)
        return list(dict.fromkeys(item.name for item, height in both if height > clear))

    @cached_property
    def notes(self) -> Notes:
        if not self._falling or self._rate[1] >= 0:
            return ()
        names = " and ".join(self._falling)
        return (notes.NO_PLATEAU(names),)

    def _influence(self, curve: int, held: bool) -> FloatArray:
        sample, timeline = self.xy.sample, self.xy.sample.timeline
        in_latent, in_masses, in_gaps = self._derivatives(curve, held)
        in_bands = in_latent * np.pi / 3 * np.cos(np.pi / 6 * (self.same_row[:, None] - self.drops))
        weighting, scores = sample.repeated_rows, [pair_scores(self.xy.x), pair_scores(self.xy.y)]
        weights, contrasts = (
            Pairing(sample.clusters).pair_weights(weighting),
            (_contrasts(self.xy.x), _contrasts(self.xy.y)),
        )
        gradients, direct = np.zeros((2, sample.n_rows)), np.zeros(sample.n_rows)
        for (a, b), slopes, same in zip(CURVES, in_bands, self.same_row, strict=True):
            for own, other in ((a, b), (b, a)):
                gradient = slopes.sum() * weighting.rows * scores[other].values
                gradient -= weights * ((slopes / self.masses / 2) @ contrasts[other])
                gradients[own] += gradient
                direct += gradient * scores[own].values / 2
            direct -= slopes.sum() * same * weighting.rows
        # A cluster's pairs also count in each band's mass, by which the band's means are divided.
        per_pair = (
            in_masses + ((in_bands * self.drops).sum(axis=0) - in_gaps * self.gaps) / self.masses
        )
        for band, of_count, of_gap in zip(
            timeline.bands, per_pair, in_gaps / self.masses / timeline.span, strict=True
        ):
            direct += weights * (of_count * band.counts + of_gap * timeline.gap_sums(band))
        return sample.clusters.sum(direct) + moment_influence(scores, list(gradients))

    def _derivatives(self, curve: int, held: bool) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Of one level in the (3, B) latent correlations, the masses and the gaps.

        By the implicit function theorem on the normal equations.
        """
        (rate, bound), (levels, heights), since = self._rate, self._fit, self.gaps - self.gaps[0]
        left, heights = np.exp(-rate * since), heights[:, None]
        misfit = self._latent - levels[:, None] - heights * left
        design = np.zeros((7, *misfit.shape))
        design[range(3), range(3)], design[range(3, 6), range(3)] = 1, left
        design[6] = -heights * since * left
        hessian = np.einsum("icb,jcb,b->ij", design, design, self.masses)
        if not bound:
            hessian[6, 3:6] = hessian[3:6, 6] = hessian[6, 3:6] + misfit @ (
                self.masses * since * left
            )
            hessian[6, 6] -= (heights * misfit).sum(axis=0) @ (self.masses * since**2 * left)
        free, weights = 6 if held else 7, np.zeros(7)
        weights[:free] = np.linalg.lstsq(hessian[:free, :free], np.eye(free)[curve], rcond=None)[0]
        response = np.einsum("i,icb->cb", weights, design)
        bent = -left * (rate * weights[3:6, None] + weights[6] * heights * (1 - rate * since))
        in_gaps = (response * heights * rate * left + misfit * bent).sum(axis=0)
        return response * self.masses, (response * misfit).sum(axis=0), in_gaps * self.masses
