"""The within-cluster covariances of a series: the sills that its variograms rise to.

The residuals of a short series are centred on its own mean, which takes some of their variance
and biases their autocorrelation downward. Their differences are free of that centre.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from .... import _notes as notes
from ...._notes import Notes, Undefined
from ...arrays import FloatArray
from ...caching import cached
from ...engine.block import Bivariate
from ...engine.estimator import ROUNDING
from ...engine.influence import Estimate
from ...engine.scores import RankScores
from ...engine.variable import Variable
from .exponential import ExponentialFit
from .variogram import Differences, Variogram, banded_pairs, moment_influence

LEAST_TAIL = 1e-9
"""The smallest tail probability given a normal score. The fit is accurate only to about this."""


@cached
def normal_scores(variable: Variable) -> RankScores:
    """The cluster model's residuals r on the latent scale: the normal quantile of (1 + r) / 2."""
    residuals, fit = variable.cluster_residuals(), variable.cluster_fit()
    below = (1 + fit.resid_prob) / 2
    values = special.ndtri(below.clip(LEAST_TAIL, 1 - LEAST_TAIL))
    slopes = math.sqrt(math.pi / 2) * np.exp(values * values / 2)  # 1 / (2 * density)
    slopes[np.minimum(below, 1 - below) < LEAST_TAIL] = 0

    def backward(gradient: FloatArray) -> FloatArray:
        return fit.residual_influence(gradient * slopes)

    scores = RankScores.of(
        values, residuals.weighting, backward, notes.CONSTANT_WITHIN(name=variable.name)
    )
    return replace(scores, notes=residuals.notes)


@cached
def _differences(variable: Variable) -> Differences:
    return Differences.of(variable, normal_scores(variable))


@dataclass(frozen=True)
class Sills:
    """The within-cluster covariances of xy, xx and yy, as the plateaus (sills) of their variograms.

    The fit is variogram(h) = sill - height * exp(-rate * h), with one rate for all three.
    """

    variogram: Variogram

    @classmethod
    def of(cls, xy: Bivariate) -> "Sills":
        sides = _differences(xy.x), _differences(xy.y)
        # These scores are all deviation, so their curves are twice as noisy as at an ICC of 0.5.
        return cls(Variogram(banded_pairs(xy.x), sides, clear_fall=2))

    @cached_property
    def estimates(self) -> list[Estimate]:
        """The within-cluster covariance of x and y and their two variances: variogram plateaus."""
        sills = -self._fit.levels
        for side, variance in zip(self.variogram.sides, sills[1:], strict=True):
            if variance < ROUNDING:
                raise Undefined(notes.NO_SILL(name=side.name))
        return [
            Estimate(float(sill), partial(self._influence, curve))
            for curve, sill in enumerate(sills)
        ]

    @property
    def notes(self) -> Notes:
        return self.variogram.notes_on(self._fit)

    @cached_property
    def _fit(self) -> ExponentialFit:
        return self.variogram.fit(-self.variogram.values)

    def _influence(self, curve: int) -> FloatArray:
        """Each cluster's influence on one variogram's plateau: `curve` 0 is xy, 1 xx and 2 yy.

        A decay rate fitted at the edge of its allowed range counts as known, unless the decay is
        clear. Then the data may say little of the rate, and intervals would be too short.
        """
        fit, variogram = self._fit, self.variogram
        hold_rate = fit.rate.bound is not None and not variogram.falling(fit)
        partials = fit.partials(curve, hold_rate=hold_rate)
        # The fit is to minus the variogram, and its level is minus the sill.
        direct, gradients = variogram.derivatives(partials._replace(in_values=-partials.in_values))
        return -direct - moment_influence([side.scores for side in variogram.sides], gradients)
