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
"""The usual quantiles for the knots of a natural spline with three degrees of freedom."""
SKEWED = 2
"""The skewness beyond which a linear covariate gets a note, since a few rows then decide its slope.
It is that of an exponential distribution."""


@dataclass(frozen=True)
class Covariate:
    name: str
    values: NumberArray
    """The covariate's numbers if it is linear, any values in the same order for a spline, or the
    codes of its categories."""
    form: Form
    is_occasion: bool = False
    """Whether it names what the clusters share, such as the visit."""
    follows_dropout: bool = False
    """Whether its cluster means say who dropped out, as an occasion's always do. They are then not
    held fixed, since conditioning on dropout makes a correlation."""
    parts: tuple["Covariate", ...] = ()
    """Each column of an occasion that combines several."""

    def take(self, rows: IntArray) -> "Covariate":
        parts = tuple(part.take(rows) for part in self.parts)
        return replace(self, values=self.values[rows], parts=parts)

    def columns(self) -> FloatArray:
        """(p, N) the design columns: the values, a spline basis, or dummies for categories."""
        if self.form == "linear":
            return to_floats(self.values)[None]
        if self.form == "spline":
            return _spline(Ranks.of(self.values))
        return _indicators(Groups.of(self.values))

    def width(self) -> int:
        """The most `columns` that it can have."""
        if self.form == "category":
            return max(Groups.of(self.values).count - 1, 1)
        return len(KNOTS) - 1 if self.form == "spline" else 1

    def is_skewed(self) -> bool:
        """Whether it enters linearly and is so skewed that a transformation could matter."""
        if self.form != "linear":
            return False
        values = to_floats(self.values)
        if not ((values > values.min()) & (values < values.max())).any():
            return False  # two values are the same on every scale
        values = to_floats(values - values.mean())
        squares = values * values
        return bool(abs((squares * values).mean()) > SKEWED * squares.mean() ** 1.5)


def _indicators(levels: Groups) -> FloatArray:
    """Dummy variables for every level but the first.

    A lone level gives a row of zeros, and so is reported as constant.
    """
    return (levels.index == np.arange(1, max(levels.count, 2))[:, None]).astype(float)


def _spline(ranks: Ranks) -> FloatArray:
    """Natural cubic spline basis in the ranks' normal scores. Few values get fewer knots."""
    scores = special.ndtri(ranks.below(np.full(len(ranks.codes), 1 / len(ranks.codes))))
    distinct = scores[ranks.representatives()]
    knots = distinct if ranks.n_levels <= len(KNOTS) else np.quantile(scores, KNOTS)
    if not (np.diff(knots) > 0).all():  # many rows share one value
        knots = np.quantile(distinct, KNOTS)
    # Each cubic is cut off by the last knot's, and their differences are linear beyond it.
    cubics = np.maximum(scores - knots[:, None], 0) ** 3
    bends = (cubics[:-1] - cubics[-1]) / (knots[-1] - knots[:-1, None])
    return np.vstack([scores, bends[:-1] - bends[-1:]])
