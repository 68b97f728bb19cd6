"""The forecast for `pairs`, whose test no one normal statistic describes.

A weak ICC makes the denominator noisy or not positive, and zero must fail two tests to be
rejected. So the test is applied to many imagined studies. Each is just the two matrices of an
analysis of variance of x and y, drawn from their Wishart distributions.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._core.arrays import FloatArray, Values
from .._core.engine.influence import normal_of_spearman, spearman_slope
from .._core.inference.normal_theory import least_means_variance
from .._core.inference.scales import MAX_INFLATION, LatentRatio
from .forecast import Forecast, even_points

N_STUDIES = 2048
"""Spread evenly, they give a power to about 0.005."""


@dataclass(frozen=True)
class Studies:
    """Matrices of x and y have the shape (studies, 2, 2)."""

    means: FloatArray
    """The covariance of the clusters' means."""
    noise: FloatArray
    """The part of it that comes from the spread inside the clusters."""
    means_dof: float
    noise_dof: float

    @cached_property
    def signal(self) -> FloatArray:
        return self.means - self.noise

    @cached_property
    def denominator(self) -> FloatArray:
        return np.sqrt(self.signal[:, 0, 0] * self.signal[:, 1, 1])

    @cached_property
    def raw(self) -> FloatArray:
        return self.signal[:, 0, 1] / self.denominator

    def error(
        self, of_numerator: float, of_denominator: Values, members: float | None = None
    ) -> FloatArray:
        """That of this combination of the ratio's two parts, over the denominator. Given the
        `members` of a cluster, the parts are those of standardised scores, as in the estimator."""
        slopes = np.full_like(self.signal, of_numerator / 2)
        for at in (0, 1):
            slopes[:, at, at] = of_denominator * self.denominator / self.signal[:, at, at] / 2
        if members is None:
            return self.error_of(slopes, -slopes)
        combination = of_numerator * self.signal[:, 0, 1] + of_denominator * self.denominator
        variances, scaling = self.means + (members - 1) * self.noise, np.zeros_like(slopes)
        for at in (0, 1):
            scaling[:, at, at] = combination / variances[:, at, at] / 2
        return self.error_of(slopes - scaling, -slopes - (members - 1) * scaling)

    def scale(self, shape: FloatArray, members: float | None = None) -> LatentRatio:
        """On which the estimator builds its interval, with the denominator taken as 1."""
        top, bottom, both = (self.error(*of, members) ** 2 for of in ((1, 0), (0, 1), (1, 1)))
        cross = (both - top - bottom) / 2
        covariance = np.array([[top, cross], [cross, bottom]]).T
        return LatentRatio(np.c_[self.raw, np.ones_like(top)], covariance, shape)

    def error_of(self, in_means: FloatArray, in_noise: FloatArray) -> FloatArray:
        """The same for any function with these derivatives, by the Wishart's covariance."""
        parts = (in_means @ self.means, self.means_dof), (in_noise @ self.noise, self.noise_dof)
        variance = sum(2 * np.einsum("sij,sji->s", part, part) / dof for part, dof in parts)
        return np.sqrt(np.maximum(variance, 1e-30)) / self.denominator


@dataclass(frozen=True)
class PairsForecast(Forecast):
    members: float
    shared: FloatArray
    """(2, 2) the rank correlations of x and y on two different rows of a cluster."""
    total: float

    def power(self, count: int) -> float:
        if self.centre == 0:
            return self.size
        studies = self._studies(count)
        value, error, least, reliability, of_means = self._analysis(studies, count)
        # A raw ratio beyond 1 is judged against 1.
        excess = np.abs(studies.raw - value)
        moved = np.arctanh(of_means) - np.arctanh(_inside(of_means - reliability * value))
        stretched = np.abs(moved) * (1 - of_means**2) / reliability
        skewed, plain = (np.sqrt(d * (d + 2 * excess)) for d in (stretched, np.abs(value)))
        fieller = plain / np.minimum(studies.error(1, 0, self.members), MAX_INFLATION * error)
        statistic = np.minimum(fieller, skewed / error)
        # The sandwich is itself noisy, as the root of a chi-squared variable; the least is not.
        dof, critical = self.dof(count), self.critical(count)
        chances = special.chdtr(dof, dof * (statistic / critical) ** 2)
        # Where it binds, no cluster stands out, and the degrees of freedom are the usual ones.
        usual = -special.stdtrit(super().dof(count), self.size / 2)
        return float(chances[skewed > usual * least].sum()) / N_STUDIES

    def width(self, count: int) -> float:
        studies = self._studies(count)
        value, _, _, reliability, of_means = self._analysis(studies, count)
        least = np.full_like(value, least_means_variance(count))
        shape = np.c_[reliability, of_means - reliability * value, least]
        with np.errstate(all="ignore"):
            low, high = studies.scale(shape).limits(np.full_like(value, self.critical(count)))
        return float(np.median(high - low))

    def dof(self, count: int) -> float:
        """At most 2n / (kurtosis - 1). The influence is a product of normal variables, whose
        kurtosis is 9, but n of them show only about 1 + 8n / (n + 25)."""
        return min(super().dof(count), (self.effective * count + 25) / 4)

    @cached_property
    def _population(self) -> tuple[FloatArray, FloatArray]:
        noise = (np.array([[1, self.total], [self.total, 1]]) - self.shared) / self.members
        return self.shared + noise, noise

    @cached_property
    def _worth(self) -> float:
        """The normal clusters that one cluster is worth, for the error to be the one observed."""
        means, noise = self._population
        one = Studies(means[None], noise[None], 1, self.members - 1)
        slope = spearman_slope(normal_of_spearman(self.centre))
        return float(slope * one.error(1, -one.raw)[0] / self.error) ** 2

    def _studies(self, count: int) -> Studies:
        """Those in which both ICCs are positive."""
        # Centring costs one effective cluster. A Wishart of two variables needs over 1 dof.
        counts = count - 1 / self.effective, count * (self.members - 1)
        dofs = [max(self._worth * dof, 1.5) for dof in counts]
        points = even_points(6, N_STUDIES)
        means, noise = map(_wishart, self._population, dofs, (points[:3], points[3:]))
        # The estimator centres, and does not make up for it.
        means *= 1 - 1 / (1 + super().dof(count))
        defined = (np.diagonal(means - noise, axis1=1, axis2=2) > 0).all(axis=1)
        return Studies(means[defined], noise[defined], *dofs)

    def _analysis(self, studies: Studies, count: int) -> tuple[FloatArray, ...]:
        """The ratio, its error and least error; the means' reliability and correlation."""
        value = np.clip(studies.raw, -1, 1)
        spread = np.sqrt(studies.means[:, 0, 0] * studies.means[:, 1, 1])
        reliability = studies.denominator / spread
        of_means = _inside(reliability * value + studies.noise[:, 0, 1] / spread)
        least = (1 - of_means**2) / reliability * math.sqrt(least_means_variance(count))
        return value, studies.error(1, -value), least, reliability, of_means


def _wishart(mean: FloatArray, dof: float, points: FloatArray) -> FloatArray:
    """A sample covariance for each column of three uniform numbers, by Bartlett's factors."""
    factors = np.zeros((points.shape[1], 2, 2))
    factors[:, 1, 0] = special.ndtri(points[0])
    for at in (0, 1):
        factors[:, at, at] = np.sqrt(special.chdtri(dof - at, points[1 + at]))
    variances, axes = np.linalg.eigh(mean)
    factors = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T @ factors
    return factors @ factors.transpose(0, 2, 1) / dof


def _inside(correlation: FloatArray) -> FloatArray:
    """Keeps Fisher's scale finite."""
    return np.clip(correlation, -1 + 1e-9, 1 - 1e-9)
