"""An estimate summarised: small enough to send between processes, and enough for an interval."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .arrays import FloatArray, dot
from .estimate import Estimate, Ratio, Undefined, clip, join_notes
from .weighting import Weighting

Variance = Literal["sandwich", "published", "published_icc"]


@dataclass(frozen=True, slots=True)
class Result:
    level: str
    method: str
    n_obs: int
    n_clusters: int
    value: float = math.nan
    note: str = ""
    parts: tuple[float, ...] = ()
    """The value alone, or the numerator and denominator of a `Ratio`."""
    latent: bool = False
    reliability: float = 0.0
    offset: float = 0.0
    tail_dof: float = math.inf
    """For a `Ratio`, the degrees of freedom that its influence values' tails leave."""
    members: float = 2.0
    """For an ICC, the typical number of members of a cluster."""
    covariance: FloatArray | None = None
    """Of the parts."""
    least_variance: float = 0.0
    """Of the first part."""
    published: bool = False
    dof: float = math.nan
    """The degrees of freedom of the t distribution; NaN if there can be no error."""
    dropped: str = ""
    """Names the redundant covariates."""
    rival: tuple[float, str] = (0.0, "")
    """How far another estimate lies from this one, and what to say if that is too far."""


def summarise(
    level: str,
    method: str,
    weighting: Weighting,
    compute: Callable[[], Estimate | Ratio],
    variance: Variance | None,
    influence: Callable[[], FloatArray] | None = None,
) -> Result:
    """Run an estimator, turning what is undefined into NaN and a reason.

    No `variance` means no influence is computed. `influence` replaces the estimator's own.
    """
    counts = level, method, weighting.n_rows, weighting.n_units
    try:
        estimate = compute()
    except Undefined as reason:
        return Result(*counts, note=str(reason))
    value, note = clip(estimate.value), estimate.note
    if abs(estimate.value) > 1 + 1e-9:  # only an ICC, with weights that vary within clusters
        note = f"clipped to {value:.0f}"
    parts = (
        [estimate.numerator, estimate.denominator] if isinstance(estimate, Ratio) else [estimate]
    )
    if influence:
        parts = [Estimate(value, influence, least_variance=parts[0].least_variance)]
    count, shares = weighting.n_units, weighting.by_unit
    published = variance in ("published", "published_icc")
    dof = count - 1.0 if published else weighting.dof
    result = Result(
        *counts,
        value,
        note,
        parts=tuple(part.value for part in parts),
        least_variance=parts[0].least_variance,
        published=published,
        dof=dof if count > 1 else math.nan,
    )
    if isinstance(estimate, Ratio):
        result = replace(
            result, latent=estimate.latent, reliability=estimate.reliability, offset=estimate.offset
        )
    if variance is None or count < 2 or shares.max() >= 1:
        return result
    try:
        influences = [part.influence for part in parts]
    except Undefined as reason:
        return replace(result, note=join_notes(note, f"no standard error: {reason}"))
    if variance == "sandwich":
        # The jackknife's correction, which matters when a few clusters hold much of the weight.
        influences = [values / (1 - shares) for values in influences]
    if len(parts) == 2:
        squares = (influences[0] - clip(parts[0].value / parts[1].value) * influences[1]) ** 2
        if (spread := dot(squares, squares) - squares.sum() ** 2 / count) > 0:
            result = replace(result, tail_dof=2 * squares.sum() ** 2 / spread)
    factor = {"sandwich": (count - 1) / count, "published": 1, "published_icc": count / (count - 1)}
    products = [[dot(left, right) for right in influences] for left in influences]
    return replace(result, covariance=factor[variance] * np.array(products))
