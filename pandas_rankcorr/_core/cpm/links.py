"""The five latent error distributions, on `scipy.special` for speed."""

from abc import ABC, abstractmethod
from typing import Literal

import numpy as np
from scipy import special, stats

from ..arrays import FloatArray

LinkName = Literal["probit", "logit", "cloglog", "loglog", "cauchit"]
Curve = tuple[FloatArray, FloatArray, FloatArray]

INFINITE = 1e150
"""Stands for an open bound: every link is flat there, and its square is still finite."""


class Link(ABC):
    """A latent error distribution. The defaults suit a symmetric, log-concave one."""

    distribution: stats.rv_continuous
    sd: float
    """The standard deviation, which with `mean` places the starting values."""
    mean = 0.0
    median = 0.0
    far = 40.0
    """A distance beyond which the tails are negligible."""
    reach = np.inf
    """The largest residual, in units of `sd`, that Newton's method should start from."""
    concave = True

    @abstractmethod
    def curve(self, z: FloatArray) -> Curve:
        """The distribution function, the density, and the slope of the log density."""

    @abstractmethod
    def log_pdf(self, z: FloatArray) -> FloatArray: ...

    @abstractmethod
    def log_cdf(self, z: FloatArray) -> FloatArray: ...

    def log_sf(self, z: FloatArray) -> FloatArray:
        return self.log_cdf(-z)


class Probit(Link):
    distribution = stats.norm
    sd = 1.0

    def curve(self, z: FloatArray) -> Curve:
        return special.ndtr(z), np.exp(self.log_pdf(z)), -z

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return z * z * -0.5 - 0.9189385332046727  # log(2 pi) / 2

    def log_cdf(self, z: FloatArray) -> FloatArray:
        return special.log_ndtr(z)


class Logit(Link):
    distribution = stats.logistic
    sd = np.pi / np.sqrt(3)

    def curve(self, z: FloatArray) -> Curve:
        cdf, sf = special.expit(z), special.expit(-z)
        return cdf, cdf * sf, sf - cdf

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return special.log_expit(z) + special.log_expit(-z)

    def log_cdf(self, z: FloatArray) -> FloatArray:
        return special.log_expit(z)


class Cloglog(Link):
    """F(z) = 1 - exp(-exp(z))."""

    distribution = stats.gumbel_l
    sd = np.pi / np.sqrt(6)
    mean = -np.euler_gamma
    median = float(np.log(np.log(2)))
    reach = 5.0  # in the double-exponential tail a Newton step gains only one unit

    def curve(self, z: FloatArray) -> Curve:
        hazard = self._hazard(z)
        return -np.expm1(-hazard), hazard * np.exp(-hazard), 1 - hazard

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return z - self._hazard(z)

    def log_cdf(self, z: FloatArray) -> FloatArray:
        return np.where(z < -40, z, np.log(-np.expm1(-self._hazard(z))))

    def log_sf(self, z: FloatArray) -> FloatArray:
        return -self._hazard(z)

    @staticmethod
    def _hazard(z: FloatArray) -> FloatArray:
        return np.exp(np.minimum(z, 700))


class Loglog(Link):
    """F(z) = exp(-exp(-z)), the mirror image of `Cloglog`."""

    _mirror = Cloglog()
    distribution = stats.gumbel_r
    sd, mean, median, reach = Cloglog.sd, -Cloglog.mean, -Cloglog.median, Cloglog.reach

    def curve(self, z: FloatArray) -> Curve:
        hazard = -self.log_cdf(z)
        cdf = np.exp(-hazard)
        return cdf, hazard * cdf, hazard - 1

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

    def curve(self, z: FloatArray) -> Curve:
        kernel = 1 / (1 + z * z)
        return np.arctan2(1, -z) / np.pi, kernel / np.pi, -2 * z * kernel

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return -np.log1p(z * z) - np.log(np.pi)

    def log_cdf(self, z: FloatArray) -> FloatArray:
        return np.log(np.arctan2(1, -z) / np.pi)


LINKS: dict[str, Link] = {
    "probit": Probit(),
    "logit": Logit(),
    "cloglog": Cloglog(),
    "loglog": Loglog(),
    "cauchit": Cauchit(),
}
