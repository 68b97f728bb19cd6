"""One covariate, and the columns that stand for it in a model."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from ..arrays import FloatArray, IntArray, NumberArray, to_floats
from .groups import Groups
from .ranks import Ranks

Form = Literal["linear", "spline", "category"]

KNOTS = (0.05, 0.35, 0.65, 0.95)
"""The usual quantiles for a natural spline with three degrees of freedom."""
SKEWED = 2
"""The skewness of an exponential distribution. Beyond it, a few rows decide a linear slope."""


@dataclass(frozen=True)
class Covariate:
    name: str
    values: NumberArray
    """Numbers if linear; else anything in the data's order, or codes for categories."""
    form: Form
    with_means: bool = True
    """Whether the between level holds its cluster means fixed too."""

    def take(self, rows: IntArray) -> "Covariate":
        return replace(self, values=self.values[rows])

    def columns(self) -> FloatArray:
        """(p, N)."""
        if self.form == "linear":
            return to_floats(self.values)[None]
        if self.form == "spline":
            return _spline(Ranks.of(self.values))
        return indicators(Groups.of(self.values))

    def is_skewed(self) -> bool:
        """Whether it enters linearly, and another scale could well give another answer."""
        if self.form != "linear":
            return False
        values = to_floats(self.values)
        if not ((values > values.min()) & (values < values.max())).any():
            return False  # two values are the same on every scale
        values = to_floats(values - values.mean())
        squares = values * values
        return bool(abs((squares * values).mean()) > SKEWED * squares.mean() ** 1.5)


def indicators(levels: Groups) -> FloatArray:
    """For each level but the first. A lone level gives zeros, and so is reported as constant."""
    return (levels.index == np.arange(1, max(levels.count, 2))[:, None]).astype(float)


def _spline(ranks: Ranks) -> FloatArray:
    """A natural cubic spline in the normal scores of the ranks. Few values get fewer knots."""
    scores = special.ndtri(ranks.below(np.full(len(ranks.codes), 1 / len(ranks.codes))))
    distinct = scores[ranks.representatives()]
    knots = distinct if ranks.n_levels <= len(KNOTS) else np.quantile(scores, KNOTS)
    if not (np.diff(knots) > 0).all():  # many rows share one value
        knots = np.quantile(distinct, KNOTS)
    # Each cubic is cut off by the last knot's, and their differences are linear beyond it.
    cubics = np.maximum(scores - knots[:, None], 0) ** 3
    bends = (cubics[:-1] - cubics[-1]) / (knots[-1] - knots[:-1, None])
    return np.vstack([scores, bends[:-1] - bends[-1:]])
