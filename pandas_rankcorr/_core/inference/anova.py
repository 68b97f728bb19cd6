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
"""A floor for tail probabilities and degrees of freedom: at 0, SciPy's quantiles are NaN."""


class Anova(NamedTuple):
    """A one-way analysis of variance of ridits or residuals, for an F limit on the rank ICC.

    The ICC is `between`, the variance of the groups' means, less the noise in those means. If it is
    truly 0, between / noise is an F variable times `centring`, which is (n - 1) / n for n groups of
    equal size and weight. F is then the usual one of the ranks.
    """

    between: Values
    """The weighted variance of the groups' mean scores."""
    centring: Values
    """The share of the means' variance that is left once the scores are centred."""
    between_dof: Values
    noise_dof: Values

    @classmethod
    def of(cls, scores: RankScores, pairing: Pairing, absorbed: float) -> "Anova":
        """Analyse the scores by the groups of `pairing`.

        `absorbed` is the share of the between-group degrees of freedom that covariates took.
        """
        groups = pairing.groups
        subgroups = pairing.subgroups
        paired = pairing.counts > 0
        members = groups.sizes if subgroups is None else np.bincount(subgroups.pick(groups.index))
        members = members[paired]
        weights = pairing.shares(scores.weighting)[paired]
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
        """The ICC's upper limit: the true value under which so low an F has probability `tail`."""
        quantile = special.fdtri(self.between_dof, self.noise_dof, np.maximum(tail, TINY))
        ratio = np.maximum(self.centring * quantile, TINY)
        noise = self.between - icc
        return (self.between - ratio * noise) / (self.between + ratio * (1 - self.between))

    def lower_tail(self, icc: FloatArray) -> FloatArray:
        """The probability of an F ratio as low as the observed one, if the ICC is truly 0."""
        ratio = self.between / (self.centring * (self.between - icc))
        return np.maximum(special.fdtr(self.between_dof, self.noise_dof, ratio), TINY)


class GuardedFisher(Fisher):
    """Fisher's z interval for an ICC, with its upper limit raised to at least the ANOVA F limit.

    The columns of `shape` are the cluster size k, the degrees of freedom that turn a critical t
    value back into a tail probability, and the four fields of `Anova`.
    """

    def __init__(self, parts: FloatArray, covariance: FloatArray, shape: FloatArray) -> None:
        super().__init__(parts, covariance, shape)
        _members, self._dof, *anova = shape.T
        self._icc = parts[:, NUMERATOR]
        self._anova = Anova(*anova)

    def limits(self, critical: FloatArray) -> tuple[FloatArray, FloatArray]:
        low, high = super().limits(critical)
        guard = self._anova.upper_limit(self._icc, special.stdtr(self._dof, -critical))
        return low, np.fmax(high, np.minimum(guard, 1.0))

    def statistic(self) -> FloatArray:
        statistic = super().statistic()
        of_f = special.stdtrit(self._dof, np.minimum(self._anova.lower_tail(self._icc), 0.5))
        return np.where(statistic >= 0, statistic, np.fmax(statistic, of_f))
