"""Lagged correlations of the scores themselves: of ridits, or of the cluster model's residuals.

A partial one takes all its correlations from the same pairs of rows. Given all the other earlier
variables, it is the rank form of an autoregression's partial directed correlation.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from .... import _notes as notes
from ...._notes import Note, Undefined, join_notes
from ...arrays import FloatArray, dot
from ...caching import Caching, cached
from ...data.ranks import Ranks
from ...data.weighting import Weighting
from ...engine.block import Bivariate
from ...engine.influence import Estimate, delta_method, latent
from ...engine.kendall import ranks_in_groups
from ...engine.scores import RankScores, correlation
from ...engine.variable import Variable
from ..culprits import computed_column
from ..partials import given_the_rest, share_left
from .lag_pairs import Lag, across, given_past, in_order, to_spearman

MOST_INFLATION = 6
"""The cap on the variance of a series' mean, as a multiple of that of independent rows. It is what
an autocorrelation of 0.7 gives. Halves that differ by more do so by trends of their own, which do
not move the whole series' mean."""

ScoresUnder = Callable[[Variable, Weighting], RankScores]


class CrossLagged(Caching):
    """The lagged correlation of ridits or residuals at one lag, for any x and y it is called with.

    With `is_partial`, it holds fixed the earlier values of the other variables in `network`, or if
    that is empty, the later variable's own. Whatever two estimates share is computed once.
    """

    def __init__(
        self, lag: Lag, scores: ScoresUnder, is_partial: bool, network: Sequence[Variable] = ()
    ) -> None:
        self._asked, self._scores, self._partial, self._network = lag, scores, is_partial, network
        self.lag = lag.mirrored if is_partial and lag.low < 0 else lag

    def __call__(self, xy: Bivariate) -> Estimate:
        return self._estimate(xy, centred=True)

    def centring_bias(self, xy: Bivariate, value: float) -> float:
        """Roughly how far centring each series on its own mean has moved this `value`.

        It leaves out that centring also hides part of one variable's lead over the other, so it
        can have the wrong sign for a cross-lag. It decides notes, and is never shown.
        """
        try:
            return value - self._estimate(xy, centred=False).value
        except Undefined:
            return 0.0

    def _estimate(self, xy: Bivariate, centred: bool) -> Estimate:
        x, y = in_order(xy, self._asked) if self._network else (xy.x, xy.y)
        self._asked.require_pairs()
        if not self._partial:
            return self._correlation(x, y, True, centred)
        if self._network:
            return self._given_all(x, y, centred)
        x, y = in_order(xy, self._asked, own_past=True)
        cells = (x, y, True), (x, y, False), (y, y, True)
        cross, same_row, carried = (latent(self._correlation(*cell, centred)) for cell in cells)
        return to_spearman(given_past(cross, same_row, carried, y.name))

    def _given_all(self, x: Variable, y: Variable, centred: bool) -> Estimate:
        partials, at = self._predictors(y, centred), [v.name for v in self._network].index(x.name)
        plain = self._correlation(x, y, True, centred)
        found = to_spearman(Estimate(partials.value[at], lambda: partials.influence[at]))
        # Independent rows give a partial correlation the same error as a plain one.
        return replace(found, notes=partials.notes, least_variance=plain.least_variance)

    @cached
    def _predictors(self, y: Variable, centred: bool) -> Estimate:
        """The latent partial correlation of each earlier variable with later y, given the others.

        They are one row of a matrix. Keeping each y's whole matrix would take cubic memory.
        """
        count, matrix = len(self._network), partial(self._partial_matrix, y, centred)
        found = matrix()
        return Estimate(
            found.value[:count].copy(), lambda: matrix().influence[:count].copy(), found.notes
        )

    def _partial_matrix(self, y: Variable, centred: bool) -> Estimate:
        """The partial correlations among later y and all the earlier variables, row by row."""
        earlier = [v if v.sample is y.sample else v.adjusted(y.sample) for v in self._network]
        try:  # later y comes first in the matrix
            cells = [self._correlation(x, y, True, centred) for x in earlier]
            cells += [self._correlation(a, b, False, centred) for a, b in combinations(earlier, 2)]
        except Undefined as reason:
            raise Undefined(notes.INCOMPLETE_NETWORK(*reason.notes)) from None
        values, size = np.array([cell.value for cell in cells]), len(earlier) + 1

        def influence() -> FloatArray:
            found = np.array([cell.influence for cell in cells])
            return found / math.sqrt(share_left(values, found, size))

        try:
            partials = given_the_rest(latent(Estimate(values, influence)), size)
        except Undefined:
            raise Undefined(notes.NETWORK_NOT_POSITIVE_DEFINITE(), self._computed) from None
        return replace(partials, notes=join_notes(*(cell.notes for cell in cells), self._computed))

    @cached_property
    def _computed(self) -> Note | None:
        return computed_column(self._network)

    @cached
    def _correlation(self, x: Variable, y: Variable, y_is_later: bool, centred: bool) -> Estimate:
        """The correlation of x with y: y is at the lag if `y_is_later`, and else on x's own row.

        Unless `centred`, the bias from centring each series on its own mean is roughly undone.
        """
        if not centred:
            return self._uncentred(x, y, self._correlation(x, y, y_is_later, True))
        first, second = self._on_rows(x, False), self._on_rows(y, y_is_later)
        return across(first, second, self.lag) if y_is_later else correlation(first, second)

    @cached
    def _on_rows(self, variable: Variable, second: bool) -> RankScores:
        return self._scores(variable, self.lag.seconds if second else self.lag.firsts)

    def _uncentred(self, x: Variable, y: Variable, observed: Estimate) -> Estimate:
        """The `observed` correlation, roughly corrected for centring each series on its own mean.

        Centring takes the covariance of the series' means from that at every lag (Nickell 1981).
        Centring each half instead would take twice as much, and so shows how much.
        """
        weights, a, b = self.lag.firsts.by_unit, _half_means(x), _half_means(y)
        scale = math.sqrt((1 + dot(weights * a, a)) * (1 + dot(weights * b, b)))
        return delta_method((observed.value + dot(weights * a, b)) / scale, (1 / scale, observed))


@cached
def _half_means(variable: Variable) -> FloatArray:
    """(n,) a stand-in for the noise in each series' mean, from how its two halves differ.

    It is the signed root mean square of the mean residuals in a cluster's earlier and later half,
    less the difference that all the clusters share. Only the order of the times counts.
    """
    scores, sample = variable.cluster_residuals(), variable.sample
    assert sample.times is not None
    clusters = sample.clusters
    later = ranks_in_groups(Ranks.of(sample.times).codes, clusters)[1] > 0
    centred = clusters.deviations(later.astype(float))
    spreads = np.sqrt(clusters.mean(centred * centred))
    found = clusters.mean(centred * scores.values) / np.where(spreads > 0, spreads, 1)
    weights = scores.weighting.by_unit
    found -= dot(weights, found)
    most = MOST_INFLATION * dot(weights, 1 / clusters.sizes)
    return found * math.sqrt(most / max(dot(weights * found, found), most))
