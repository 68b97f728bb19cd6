"""The analysis of variance of the scores, which guards the upper limit of a rank ICC.

When the groups' means happen to lie close together, the ICC is low and its sandwich, which is
made of the same means, is small as well. The F distribution knows how often that happens.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import FloatArray, Values, dot
from ..engine.members import Pairing
from ..engine.scores import RankScores
from .scales import NUMERATOR, Fisher

TINY = 1e-100
"""Keeps tails and degrees of freedom off 0, where SciPy's quantile functions give NaN."""


class Anova(NamedTuple):
    """The ICC is `between` less the noise, which is what the spread inside the groups accounts
    for. If the ICC is truly 0, their ratio is `centring` times an F.

    With equal sizes and weights, that F is the one of a one-way analysis of the ranks.
    """

    between: Values
    """The weighted variance of the groups' mean scores."""
    centring: Values
    """The share of the means' variance that is left once the scores are centred."""
    between_dof: Values
    noise_dof: Values

    @classmethod
    def of(cls, scores: RankScores, pairing: Pairing, absorbed: float) -> "Anova":
        """Covariates have `absorbed` this share of the means' degrees of freedom."""
        groups, subgroups, paired = pairing.groups, pairing.subgroups, pairing.counts > 0
        members = groups.sizes if subgroups is None else np.bincount(subgroups.pick(groups.index))
        members, weights = members[paired], pairing.shares(scores.weighting)[paired]
        between = dot(weights, groups.mean(scores.values)[paired] ** 2)
        # Each group's share of the noise gives Satterthwaite's degrees of freedom.
        shares = weights / members / (weights / members).sum()
        return cls(
            between,
            centring=1 - dot(weights, shares),
            between_dof=max((1 / dot(shares, shares) - 1) * (1 - absorbed), TINY),
            noise_dof=1 / dot(shares, shares / (members - 1)),
        )

    def upper_limit(self, icc: FloatArray, tail: FloatArray) -> FloatArray:
        """The true ICC under which a ratio as low as this one has probability `tail`."""
        quantile = special.fdtri(self.between_dof, self.noise_dof, np.maximum(tail, TINY))
        ratio, noise = np.maximum(self.centring * quantile, TINY), self.between - icc
        return (self.between - ratio * noise) / (self.between + ratio * (1 - self.between))

    def lower_tail(self, icc: FloatArray) -> FloatArray:
        """The probability of a ratio as low as this one, if the ICC is truly 0."""
        ratio = self.between / (self.centring * (self.between - icc))
        return np.maximum(special.fdtr(self.between_dof, self.noise_dof, ratio), TINY)


class GuardedFisher(Fisher):
    """Fisher's interval, whose upper limit is raised to that of the F distribution.

    The shape is the members, the degrees of freedom of the t distribution whose quantiles the
    critical values are taken to be, and the `Anova`.
    """

    def __init__(self, parts: FloatArray, covariance: FloatArray, shape: FloatArray) -> None:
        super().__init__(parts, covariance, shape)
        _members, self._dof, *anova = shape.T
        self._icc, self._anova = parts[:, NUMERATOR], Anova(*anova)

    def limits(self, critical: FloatArray) -> tuple[FloatArray, FloatArray]:
        low, high = super().limits(critical)
        guard = self._anova.upper_limit(self._icc, special.stdtr(self._dof, -critical))
        return low, np.fmax(high, np.minimum(guard, 1.0))

    def statistic(self) -> FloatArray:
        statistic = super().statistic()
        of_f = special.stdtrit(self._dof, np.minimum(self._anova.lower_tail(self._icc), 0.5))
        return np.where(statistic >= 0, statistic, np.fmax(statistic, of_f))
