"""The five latent error distributions, on `scipy.special` for speed."""

from abc import ABC, abstractmethod
from typing import Literal

import numpy as np
from scipy import special, stats

from ..arrays import FloatArray

LinkName = Literal["probit", "logit", "cloglog", "loglog", "cauchit"]
Density = tuple[FloatArray, FloatArray]

INFINITE = 1e150
"""A finite stand-in for an infinite threshold. Every link is flat there, and its square is
finite."""


class Link(ABC):
    """A latent error distribution. The defaults suit a symmetric, log-concave one."""

    distribution: stats.rv_continuous
    sd: float
    """The distribution's standard deviation, which with `mean` scales the starting values."""
    mean = 0.0
    median = 0.0
    far = 40.0
    """A distance on the latent scale beyond which the tails are negligible."""
    reach = np.inf
    """The largest residual, in units of `sd`, that Newton's method should start from."""
    concave = True

    @abstractmethod
    def cdf(self, z: FloatArray) -> FloatArray: ...

    @abstractmethod
    def density(self, z: FloatArray) -> Density:
        """The density, and the slope of its logarithm."""

    @abstractmethod
    def log_pdf(self, z: FloatArray) -> FloatArray: ...

    @abstractmethod
    def log_cdf(self, z: FloatArray) -> FloatArray: ...

    def log_sf(self, z: FloatArray) -> FloatArray:
        return self.log_cdf(-z)


class Probit(Link):
    distribution = stats.norm
    sd = 1.0

    def cdf(self, z: FloatArray) -> FloatArray:
        return special.ndtr(z)

    def density(self, z: FloatArray) -> Density:
        return np.exp(self.log_pdf(z)), -z

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return z * z * -0.5 - 0.9189385332046727  # log(2 pi) / 2

    def log_cdf(self, z: FloatArray) -> FloatArray:
        return special.log_ndtr(z)


class Logit(Link):
    distribution = stats.logistic
    sd = np.pi / np.sqrt(3)
    reach = 8.0  # further out the likelihood has no curvature, and the first step is wild

    def cdf(self, z: FloatArray) -> FloatArray:
        return special.expit(z)

    def density(self, z: FloatArray) -> Density:
        odds = np.exp(-np.abs(z))
        return odds / (1 + odds) ** 2, -np.tanh(z / 2)

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return special.log_expit(z) + special.log_expit(-z)

    def log_cdf(self, z: FloatArray) -> FloatArray:
        return special.log_expit(z)


class Cloglog(Link):
    """The complementary log-log link: F(z) = 1 - exp(-exp(z))."""

    distribution = stats.gumbel_l
    sd = np.pi / np.sqrt(6)
    mean = -np.euler_gamma
    median = float(np.log(np.log(2)))
    reach = 5.0  # in the double-exponential tail a Newton step gains only one unit

    def cdf(self, z: FloatArray) -> FloatArray:
        return -np.expm1(-self._hazard(z))

    def density(self, z: FloatArray) -> Density:
        hazard = self._hazard(z)
        return hazard * np.exp(-hazard), 1 - hazard

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return z - self._hazard(z)

    def log_cdf(self, z: FloatArray) -> FloatArray:
        return np.where(z < -40, z, np.log(self.cdf(z)))

    def log_sf(self, z: FloatArray) -> FloatArray:
        return -self._hazard(z)

    @staticmethod
    def _hazard(z: FloatArray) -> FloatArray:
        return np.exp(np.minimum(z, 700))


class Loglog(Link):
    """The log-log link: F(z) = exp(-exp(-z)), the mirror image of `Cloglog`."""

    _mirror = Cloglog()
    distribution = stats.gumbel_r
    sd, mean, median, reach = Cloglog.sd, -Cloglog.mean, -Cloglog.median, Cloglog.reach

    def cdf(self, z: FloatArray) -> FloatArray:
        return np.exp(self.log_cdf(z))

    def density(self, z: FloatArray) -> Density:
        pdf, slope = self._mirror.density(-z)
        return pdf, -slope

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return self._mirror.log_pdf(-z)

    def log_cdf(self, z: FloatArray) -> FloatArray:
        return self._mirror.log_sf(-z)

    def log_sf(self, z: FloatArray) -> FloatArray:
        return self._mirror.log_cdf(-z)


class Cauchit(Link):
    distribution = stats.cauchy
    sd = 1.5  # it has none; this matches its middle to the logistic's
    far = 1e8
    concave = False

    def cdf(self, z: FloatArray) -> FloatArray:
        return np.arctan2(1, -z) / np.pi

    def density(self, z: FloatArray) -> Density:
        kernel = 1 / (1 + z * z)
        return kernel / np.pi, -2 * z * kernel

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return -np.log1p(z * z) - np.log(np.pi)

    def log_cdf(self, z: FloatArray) -> FloatArray:
        return np.log(self.cdf(z))


LINKS: dict[str, Link] = {
    "probit": Probit(),
    "logit": Logit(),
    "cloglog": Cloglog(),
    "loglog": Loglog(),
    "cauchit": Cauchit(),
}
