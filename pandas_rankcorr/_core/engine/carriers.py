"""Fewer degrees of freedom, when a few clusters carry nearly all of a variable's variation.

If x is a treatment in 3 of 50 states, the sandwich has about three terms, and that is how many
degrees of freedom it gets. With s the clusters' shares of the sum of squares of x's scores, the
count is G = 1 / sum(s^2), after Carter, Schnepel and Steigerwald (2017).

A regression would need G - 1 degrees of freedom and a larger variance. A correlation divides by the
root of x's sum of squares, so a cluster has half that leverage, and t on G degrees of freedom is
close to the exact test for equal shares from G = 5. Below that it is cautious.
"""

from typing import TYPE_CHECKING

import numpy as np

from ... import _notes as notes
from ..arrays import FloatArray, Values, dots
from ..data.weighting import UnitWeights, Weighting
from ..inference.normal_theory import FEW_CLUSTERS
from ..inference.sandwich import Errors, Summaries
from .scores import RankScores

if TYPE_CHECKING:
    from .block import Block, Scorer

MOST_CARRYING = 0.4
"""The share of the effective number of clusters below which G counts as small. Ordinary ranks of
clusters have 1 / 1.8, one over their kurtosis, and the usual degrees of freedom suit them."""


def count_carriers(scores: RankScores, weighting: Weighting | None = None) -> float:
    """The effective number of clusters behind the variance of a variable's ridits or residuals.

    It is G = 1 / sum(s^2), for the clusters' shares s of the sum of squares under `weighting` (by
    default the scores' own). Infinity, for no cap on the degrees of freedom, is returned unless G
    is below both `FEW_CLUSTERS` and `MOST_CARRYING` times the effective number of all clusters.
    """
    if weighting is None:  # a matrix asks again in every block
        return scores.cached(_under_own_weights)
    centred: FloatArray = scores.values - weighting.mean(scores.values)
    return float(carriers_of(weighting.units.sum(weighting.rows * centred * centred), weighting))


def carriers_of(squares: FloatArray, weighting: UnitWeights) -> Values:
    """`count_carriers`, from the clusters' weighted sums of squares."""
    count = squares.sum(axis=-1) ** 2 / dots(squares, squares)
    is_few = count < np.minimum(FEW_CLUSTERS, MOST_CARRYING * (weighting.dof + 1))
    return np.where(is_few, count, np.inf)


def _under_own_weights(scores: RankScores) -> float:
    return count_carriers(scores, scores.weighting)


def limit_to_carriers(
    found: Summaries,
    xy: "Block",
    scorer: "Scorer",
    errors: Errors,
    weighting: Weighting | str = "",
) -> None:
    """Cap each pair's degrees of freedom in `found`, if x or y varies mostly in a few clusters.

    The cap is the smaller `count_carriers` of their ridits or residuals from `scorer`, and a note
    gives it. Under inference="published" there is the note but no cap. `weighting` is the rows'
    weights, or the kind of estimate for `Block.carriers`.
    """
    if not (found["dof"] > 0).any():
        return
    if isinstance(weighting, str):
        of_x, of_y = xy.carriers(scorer, weighting)
    else:
        of_x, of_y = xy.gather(lambda variable: count_carriers(scorer(variable), weighting))
    fewest = np.minimum(of_x, of_y)
    if not np.count_nonzero(fewest < np.inf):
        return
    fewest, is_x = np.atleast_1d(fewest, of_x <= of_y)
    unit = "cluster" if xy.sample.outer_codes is None else "outer unit"
    as_published = errors in ("published", "published_icc")
    kind = notes.FEW_CARRIERS_AS_PUBLISHED if as_published else notes.FEW_CARRIERS
    for at in np.flatnonzero(fewest < np.inf).tolist():
        variable = xy.xs[xy.i[at]] if is_x[at] else xy.ys[xy.j[at]]
        count = round(fewest[at])
        units = unit if count == 1 else f"{unit}s"
        found["if_tested"][at] = (kind(name=variable.name, units=f"{count} {units}"),)
    if not as_published:
        found["dof"] = np.minimum(found["dof"], fewest)
