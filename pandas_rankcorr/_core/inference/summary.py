"""An estimate summarised: small enough to send between processes, and enough for an interval."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, dot
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..influence import Estimate, Scale, Undefined, clip, join_notes
from .scales import Fisher

Errors = Literal["sandwich", "published", "published_icc"] | None

LEAST_GAP = 0.05
"""Two estimates closer than this lead a reader to the same conclusion."""


class Doubt(NamedTuple):
    """Another estimate disagrees. It is reported if `gap` exceeds `LEAST_GAP` and the error."""

    gap: float
    note: str
    alert: str
    """Ends the warning of a matrix, after "3 of 6"."""


class Kept(NamedTuple):
    """What a contrast with another estimate needs."""

    units: IntArray
    """(n,) the whole frame's codes of the independent units."""
    influence: FloatArray
    used: BoolArray
    """(N,) the rows with weight."""


@dataclass(frozen=True, slots=True)
class Spread:
    """What an interval is made from."""

    parts: tuple[float, ...]
    scale: Scale
    dof: float
    """Of the t distribution; NaN if there can be no error."""
    least_variance: float
    """Of the first part."""
    covariance: FloatArray | None = None
    tail_dof: float = math.inf
    """Fewer degrees of freedom, if a few clusters dominate the variance of a quotient."""
    kept: Kept | None = None


@dataclass(frozen=True, slots=True)
class Summary:
    n_obs: int
    n_clusters: int
    value: float = math.nan
    note: str = ""
    spread: Spread | None = None
    """None if the value is undefined."""
    doubts: tuple[Doubt, ...] = ()
    dropped: str = ""
    """Names the redundant covariates."""

    def noting(self, note: str) -> "Summary":
        return self if note in self.note else replace(self, note=join_notes(self.note, note))

    def given(self, sample: Sample) -> "Summary":
        """With what there is to say of the sample's covariates."""
        if not sample.covariates:
            return self
        return replace(self.noting(sample.caveat if self.spread else ""), dropped=sample.dropped)

    def with_covariance(self, covariance: FloatArray, *, published: bool = False) -> "Summary":
        """Raised to the least variance, but for published errors, which stay as R has them."""
        assert self.spread
        found = replace(self, spread=replace(self.spread, covariance=covariance))
        if covariance[0, 0] >= self.spread.least_variance:
            return found
        consequence = "the published error is too small"
        if not published:
            covariance[0, 0] = self.spread.least_variance
            consequence = "the error is raised to that of independent rows"
        return found.noting(f"few rows stand out from the rest, so {consequence}")


def summarise(
    weighting: Weighting,
    compute: Callable[[], Estimate],
    errors: Errors,
    *,
    influence: Callable[[], FloatArray] | None = None,
    keep: IntArray | None = None,
) -> Summary:
    """Run an estimator, turning what is undefined into NaN and a reason.

    No `errors` means no influence is computed. `influence` replaces the estimator's own. To
    `keep` the influence values, pass the codes of the units.
    """
    count, shares = weighting.n_units, weighting.by_unit
    try:
        estimate = compute()
    except Undefined as reason:
        return Summary(weighting.n_rows, count, note=str(reason))
    value, parts = clip(estimate.value), estimate.parts or (estimate,)
    note = f"clipped to {value:.0f}" if abs(estimate.value) > 1 + 1e-9 else estimate.note
    if influence:
        estimate = Estimate(value, influence, least_variance=parts[0].least_variance)
        parts = (estimate,)
    published = errors in ("published", "published_icc")
    dof = math.nan if count < 2 else count - 1.0 if published else weighting.dof
    values = tuple(part.value for part in parts)
    spread = Spread(values, estimate.scale or Fisher, dof, parts[0].least_variance)
    if published and estimate.parts:
        spread = replace(spread, scale=partial(spread.scale, means_variance=0.0))  # type: ignore[call-arg]
    found = Summary(weighting.n_rows, count, value, note, spread)
    if errors is None or count < 2 or shares.max() >= 1:
        return found
    factor = math.sqrt(count / (count - 1)) if errors == "published_icc" else 1.0
    try:
        own, *of_parts = (
            item.influence * (factor if published else weighting.jackknife)
            for item in (estimate, *parts)
        )
    except Undefined as reason:
        return found.noting(f"no standard error: {reason}")
    if estimate.parts:  # Satterthwaite's, from the variance of the variance
        squares = own * own
        if (unrest := dot(squares, squares) - squares.sum() ** 2 / count) > 0:
            spread = replace(spread, tail_dof=2 * squares.sum() ** 2 / unrest)
    if keep is not None:
        spread = replace(spread, kept=Kept(keep, own, weighting.rows > 0))
    found = replace(found, spread=spread)
    covariance = np.array([[dot(left, right) for right in of_parts] for left in of_parts])
    return found.with_covariance(covariance, published=published)
