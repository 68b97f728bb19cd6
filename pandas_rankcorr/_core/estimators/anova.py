"""The analysis of variance of the scores, which guards the upper limit of a rank ICC.

When the groups' means happen to lie close together, the ICC is low and its sandwich, which is
made of the same means, is small as well. The F distribution knows how often that happens.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import FloatArray, dot
from ..inference.scales import Fisher
from ..members import Pairing
from ..scores import Scores

TINY = 1e-100
"""Keeps tails and degrees of freedom off 0, where SciPy's quantile functions give NaN."""


@dataclass(frozen=True)
class Anova:
    """The ICC is `between` less `noise`. If it is truly 0, their ratio is `centring` times an F.

    With equal sizes and weights, that F is the one of a one-way analysis of the ranks.
    """

    between: float
    """The weighted variance of the groups' mean scores."""
    noise: float
    """The part of it that the spread inside the groups accounts for."""
    centring: float
    """The share of the means' variance that is left once the scores are centred."""
    between_dof: float
    noise_dof: float

    @classmethod
    def of(cls, icc: float, scores: Scores, pairing: Pairing, absorbed: float) -> "Anova":
        """Covariates have `absorbed` this share of the means' degrees of freedom."""
        groups, subgroups, paired = pairing.groups, pairing.subgroups, pairing.counts > 0
        members = groups.sizes if subgroups is None else np.bincount(subgroups.pick(groups.index))
        members, weights = members[paired], pairing.shares(scores.weighting)[paired]
        between = dot(weights, groups.mean(scores.values)[paired] ** 2)
        # Each group's share of the noise gives Satterthwaite's degrees of freedom.
        shares = weights / members / (weights / members).sum()
        return cls(
            between,
            noise=between - icc,
            centring=1 - dot(weights, shares),
            between_dof=max((1 / dot(shares, shares) - 1) * (1 - absorbed), TINY),
            noise_dof=1 / dot(shares, shares / (members - 1)),
        )

    def upper_limit(self, tail: float) -> float:
        """The ICC under which a ratio as low as this one has probability `tail`."""
        quantile = special.fdtri(self.between_dof, self.noise_dof, max(tail, TINY))
        ratio = max(self.centring * quantile, TINY)
        return (self.between - ratio * self.noise) / (self.between + ratio * (1 - self.between))

    def lower_tail(self) -> float:
        """The probability of a ratio as low as this one, if the ICC is 0."""
        ratio = self.between / (self.centring * self.noise)
        return max(special.fdtr(self.between_dof, self.noise_dof, ratio), TINY)


class GuardedFisher:
    """Fisher's interval, whose upper limit is raised to that of the F distribution."""

    def __init__(
        self,
        parts: tuple[float, ...],
        covariance: FloatArray,
        *,
        members: float,
        anova: Anova,
        dof: float,
    ) -> None:
        """Critical values are read as quantiles of the t distribution with `dof`."""
        self._fisher, self._anova, self._dof = Fisher(parts, covariance, members), anova, dof
        self.std_error = self._fisher.std_error

    def limits(self, critical: float) -> tuple[float, float]:
        low, high = self._fisher.limits(critical)
        guard = self._anova.upper_limit(special.stdtr(self._dof, -critical))
        return low, max(high, min(guard, 1.0))

    def statistic(self) -> float:
        statistic = self._fisher.statistic()
        if statistic >= 0:
            return statistic
        return max(statistic, special.stdtrit(self._dof, min(self._anova.lower_tail(), 0.5)))
