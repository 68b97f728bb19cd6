"""The correlations of a `Block`, for variables that each have their own rows.

All are functions of sums inside clusters, which are (P, n) arrays for P pairs and n clusters. Each
gives its values, and a function for the clusters' influence on them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import FloatArray, dots
from ..data.overlap import SharedWeights, Sizes
from .estimator import ROUNDING

Correlations = tuple[FloatArray, Callable[[], FloatArray]]


class Slopes(NamedTuple):
    """An estimate's gradient in one variable's scores a, as coefficients for each cluster.

    On a row that has the other variable too, with the score b, the gradient is `everywhere` +
    `shared` + `own` a + `other` b. On the variable's other rows it is `everywhere`. For an ICC it
    is `everywhere` + `own_everywhere` a on all its rows.
    """

    everywhere: Any
    shared: Any = 0.0
    own: Any = 0.0
    other: Any = 0.0
    own_everywhere: Any = 0.0


class Scores(Protocol):
    """The scores a of the pairs' xs, and b of their ys. Side 0 is x, and side 1 is y."""

    sizes: Sizes

    def shared_sums(self, x_power: int, y_power: int) -> FloatArray:
        """The sums of a^x_power b^y_power over the rows that have both."""

    def centres(self) -> list[FloatArray]:
        """Each side's means over all its own rows."""

    def mean_squares(self) -> list[FloatArray]:
        """Each side's mean square over all its own rows."""

    def influence(self, side: int, slopes: Slopes) -> FloatArray:
        """The clusters' influence through one side's ranks or fits."""


def shared_correlation(scores: Scores, weights: SharedWeights, level: str) -> Correlations:
    """The weighted Pearson correlation over the rows, or between clusters, that have both.

    A cluster's part in each moment is that inside it, plus that of its centres. For the total, a
    centre is the mean of the shared rows. Within clusters it is the mean of all the variable's rows
    there, since the few that are shared differ from cluster to cluster by chance, which would
    weaken the correlation. It is NaN where a variable is constant.
    """
    shares = weights.by_unit
    count = weights.terms
    inside: list[Any] = [0.0, 0.0, 0.0]
    if level != "between":
        means = [scores.shared_sums(1, 0) / count, scores.shared_sums(0, 1) / count]
        inside = [
            scores.shared_sums(2, 0) / count - means[0] ** 2,
            scores.shared_sums(0, 2) / count - means[1] ** 2,
            scores.shared_sums(1, 1) / count - means[0] * means[1],
        ]
    centres = means if level == "total" else scores.centres()
    apart = [centre - dots(shares, centre)[:, None] for centre in centres]
    moments = inside[0] + apart[0] ** 2, inside[1] + apart[1] ** 2, inside[2] + apart[0] * apart[1]
    xx, yy, xy = (dots(shares, item) for item in moments)
    spreads = [dots(shares, item) for item in inside[:2]] if level == "within" else [xx, yy]
    slope = np.where(np.minimum(spreads[0], spreads[1]) > ROUNDING, (xx * yy) ** -0.5, np.nan)
    value = xy * slope

    def differentiate() -> FloatArray:
        across, *along = (item[:, None] * shares for item in (slope, value / xx, value / yy))
        found = across * moments[2] - (along[0] * moments[0] + along[1] * moments[1]) / 2
        for own, other in ((0, 1), (1, 0)):
            in_centre = across * apart[other] - along[own] * apart[own]
            slopes = Slopes(0.0 if level == "total" else in_centre)
            if level != "between":
                shared = along[own] * means[own] - across * means[other]
                if level == "total":
                    shared += in_centre
                everywhere = slopes.everywhere / np.maximum(scores.sizes[own], 1)
                slopes = Slopes(everywhere, shared / count, -along[own] / count, across / count)
            found += scores.influence(own, slopes)
        return found

    return value, differentiate


def shared_member_correlation(scores: Scores, weights: SharedWeights) -> Correlations:
    """The covariance of the standardised scores, over x on any row and y on any other."""
    shares = weights.by_unit
    count = weights.terms
    sizes = scores.sizes
    totals = [size * centre for size, centre in zip(sizes, scores.centres(), strict=False)]
    # The means over each cluster's pairs of rows, and then over the clusters.
    xy = (totals[0] * totals[1] - scores.shared_sums(1, 1)) / count
    x = (totals[0] * sizes.y - scores.shared_sums(1, 0)) / count
    y = (totals[1] * sizes.x - scores.shared_sums(0, 1)) / count
    means = [dots(shares, x)[:, None], dots(shares, y)[:, None]]
    moments = xy - means[1] * x - means[0] * y + means[0] * means[1]
    value = dots(shares, moments)

    def differentiate() -> FloatArray:
        found = shares * (moments - value[:, None])
        each = shares / count
        for own, other in ((0, 1), (1, 0)):
            everywhere = each * (totals[other] - means[other] * sizes[other])
            found += scores.influence(own, Slopes(everywhere, each * means[other], other=-each))
        return found

    return value, differentiate


def shared_iccs(scores: Scores, weights: SharedWeights) -> list[Correlations]:
    """The rank ICCs of x and of y, in the clusters that the pair shares, which have `weights`.

    A variable's ICC in all its own clusters would not do for `pairs`. If the other variable was
    measured in one sex only, it would count the difference between the sexes. An ICC that is not
    positive is NaN.
    """
    centres = scores.centres()
    squares = scores.mean_squares()
    return [_shared_icc(scores, weights, side, centres[side], squares[side]) for side in (0, 1)]


def _shared_icc(
    scores: Scores, weights: SharedWeights, side: int, centre: FloatArray, mean_square: FloatArray
) -> Correlations:
    size = scores.sizes[side]
    shares = weights.by_unit * (size > 1)
    partners = np.maximum(size - 1, 1)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), ROUNDING)
    mean = dots(shares, centre)[:, None]
    moments = (centre - mean) ** 2 - (mean_square - centre**2) / partners
    value = dots(shares, moments)

    def differentiate() -> FloatArray:
        each = 2 * shares / np.maximum(size, 1)
        slopes = Slopes(each * (size * centre / partners - mean), own_everywhere=-each / partners)
        return shares * (moments - value[:, None]) + scores.influence(side, slopes)

    return np.where(value > ROUNDING, value, np.nan), differentiate
