"""Turn an estimate into a summary: a record of its value, sandwich variance, counts and notes.

A summary is small enough to send between processes, and has all that an interval needs.
"""

from collections.abc import Callable
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np

from ... import _notes as notes
from ..._notes import Note, Notes, Undefined, join_notes
from ..arrays import BoolArray, FloatArray, IntArray, Values, dots
from ..data.sample import Sample
from ..data.weighting import UnitWeights
from ..engine.influence import Estimate, clip
from .scales import DENOMINATOR, LEAST_Z_VARIANCE, NUMERATOR, Fisher

Errors = Literal["sandwich", "published", "published_icc"] | None
Summaries = np.ndarray
"""A structured array of any shape with the dtype `SUMMARY`: one record for each estimate."""

_FIELDS: dict[str, tuple[Any, Any]] = {  # each field's type, and its value in a blank record
    "estimate": (float, np.nan),  # NaN if it is undefined
    "n_obs": (np.int64, 0),
    "n_clusters": (np.int64, 0),
    "notes": (object, ()),
    "suspected": (object, ()),  # a tuple of `SuspectedBias`
    "if_tested": (object, ()),  # notes that only an interval needs
    "scale": (object, Fisher),  # the class in `scales` that takes the next three fields
    "parts": ((float, 2), np.nan),  # a ratio's numerator and denominator; else the value and NaN
    "covariance": ((float, (2, 2)), np.nan),  # of the parts; NaN until there are errors
    "shape": ((float, 6), 2),  # the scale's parameters; the blank suits a plain correlation
    "least_variance": (float, 0),  # a floor under the first part's variance, for rare events
    "normal_variance": (float, 0),  # another, from normal theory, which needs no note
    "dof": (float, np.nan),  # of the t distribution; NaN if there can be no error
    "tail_dof": (float, np.inf),  # fewer, if a few clusters dominate the variance of a ratio
    "influence": (object, None),  # a `UnitInfluence`, if asked for
}
SUMMARY = np.dtype([(name, kind) for name, (kind, _) in _FIELDS.items()])
_BLANK = np.array(tuple(value for _, value in _FIELDS.values()), SUMMARY)


class SuspectedBias(NamedTuple):
    """A bias that a check suspects. Its note is shown only if `size` exceeds the standard error."""

    size: float
    note: Note


class UnitInfluence(NamedTuple):
    """The clusters' influence values on one estimate, kept for its covariance with another."""

    units: IntArray
    """(n,) the independent units' codes in the whole frame, by which two estimates are aligned."""
    values: FloatArray
    used: BoolArray
    """(N,) which rows have weight in the estimate."""


def blank(shape: int | tuple[int, ...]) -> Summaries:
    summaries = np.zeros(shape, SUMMARY)  # `np.empty` is far slower when fields are objects
    summaries[...] = _BLANK
    return summaries


def undefined(reason: Note | Notes, n_obs: int, n_clusters: int, count: int = 1) -> Summaries:
    return _labelled(blank(count), reason, n_obs, n_clusters)


def are_ratios(summaries: Summaries) -> BoolArray:
    """Which of the estimates are ratios, with a numerator and a denominator."""
    return ~np.isnan(summaries["parts"][..., DENOMINATOR])


def _labelled(summaries: Summaries, said: Note | Notes, n_obs: Any, n_clusters: Any) -> Summaries:
    summaries["n_obs"] = n_obs
    summaries["n_clusters"] = n_clusters
    summaries["notes"].fill(join_notes(said))
    return summaries


def summarise(
    weighting: UnitWeights,
    compute: Callable[[], Estimate],
    errors: Errors,
    *,
    count: int = 1,
    influence: Callable[[], FloatArray] | None = None,
    keep: IntArray | None = None,
    out: Summaries | None = None,
) -> Summaries:
    """Run `compute` for `count` estimates, and record each with its variance and warnings.

    An undefined estimate becomes NaN and a reason. `errors` is the kind of standard error, if any,
    and `influence` replaces the estimate's own influence values. These are stored if `keep` gives
    the clusters' codes to label them with. `out` is `count` blank records to fill.
    """
    n_units = weighting.n_units
    found = blank(count) if out is None else out
    try:
        estimate = compute()
    except Undefined as reason:
        return _labelled(found, reason.notes, weighting.n_rows, n_units)
    _labelled(found, estimate.notes, weighting.n_rows, n_units)
    found["estimate"] = clip(estimate.value)
    raw = estimate.value
    numerator = estimate
    reasons = estimate.reasons
    if estimate.parts:
        numerator, denominator = estimate.parts
        raw = numerator.value / denominator.value
    for side in (-1, 1):
        add_notes(found, side * raw > 1 + 1e-9, notes.CLIPPED(limit=side))
    found["least_variance"] = numerator.least_variance
    if influence:
        estimate = Estimate(clip(estimate.value), influence)
    found["scale"] = estimate.scale or Fisher
    for at, part in enumerate(estimate.parts or (estimate,)):
        found["parts"][:, at] = part.value
    for at, parameter in enumerate(estimate.shape):
        found["shape"][:, at] = parameter
    if errors == "published" and estimate.parts:
        found["shape"][:, LEAST_Z_VARIANCE] = 0  # published errors have no such floor
    if np.count_nonzero(n_units > 1):
        dof = weighting.dof if errors in (None, "sandwich") else n_units - 1
        found["dof"] = np.where(n_units > 1, dof, np.nan)
        if weighting.by_unit.max(axis=-1).min() < 1:
            try:
                if errors:
                    _add_sandwich(found, estimate, weighting, errors)
                if keep is not None:
                    _keep_influence(found, estimate, weighting, errors, keep)
            except Undefined as reason:
                add_notes(found, bool(errors), reason.notes)
    for at, why in reasons.items():
        found["notes"][at] = (why,)
        found["dof"][at] = np.nan
    return found


def _add_sandwich(
    found: Summaries, estimate: Estimate, weighting: UnitWeights, errors: Errors
) -> None:
    """Write the sandwich covariance into `found`: the sum over units of products of influence."""
    n_units = weighting.n_units
    factors = _small_sample_factors(weighting, errors)
    own = np.atleast_2d(estimate.influence * factors)
    parts = [np.atleast_2d(part.influence * factors) for part in estimate.parts] or [own]
    covariance = np.zeros((len(found), 2, 2))
    for a, b in product(range(len(parts)), repeat=2):
        covariance[:, a, b] = dots(parts[a], parts[b])
    is_singular = np.isnan(own[:, 0])  # then every cluster's influence is NaN
    add_notes(found, is_singular & (n_units > 1), notes.SINGULAR())
    set_covariance(found, covariance, published=errors != "sandwich")
    if estimate.parts:  # Satterthwaite's, from the variance of the variance
        squares = own * own
        variance = squares.sum(axis=1)
        of_variance = dots(squares, squares) - variance**2 / n_units
        found["tail_dof"] = np.where(of_variance > 0, 2 * variance**2 / of_variance, np.inf)


def _keep_influence(
    found: Summaries, estimate: Estimate, weighting: UnitWeights, errors: Errors, units: IntArray
) -> None:
    scaled = estimate.influence * _small_sample_factors(weighting, errors)
    for at, values in enumerate(np.atleast_2d(scaled)):
        found["influence"][at] = UnitInfluence(units, values, weighting.used_rows(at))


def _small_sample_factors(weighting: UnitWeights, errors: Errors) -> Any:
    if errors == "published_icc":
        return np.sqrt(weighting.n_units / (weighting.n_units - 1))
    return 1.0 if errors == "published" else weighting.jackknife


def set_covariance(summaries: Summaries, covariance: FloatArray, *, published: bool) -> None:
    """Store the covariance; raise any variance below its lower bound for rare events, and warn.

    With `published`, the warning is given but the variance stays as the authors' R code has it.
    """
    summaries["covariance"] = covariance
    variance = summaries["covariance"][..., NUMERATOR, NUMERATOR]
    least = summaries["least_variance"]
    too_small = variance < least
    if published:
        add_notes(summaries, too_small, notes.RARE_EVENTS_AS_PUBLISHED())
    else:
        add_notes(summaries, too_small, notes.RARE_EVENTS())
        variance[too_small] = least[too_small]
        np.maximum(variance, summaries["normal_variance"], out=variance)


def raise_to_normal_theory(summaries: Summaries, z_variance: Values) -> None:
    """Keep the variance of Fisher's z from falling below `z_variance`, in a bootstrap too."""
    least = np.fmax(
        z_variance * (1 - summaries["estimate"] ** 2) ** 2, summaries["normal_variance"]
    )
    summaries["normal_variance"] = least
    variance = summaries["covariance"][..., NUMERATOR, NUMERATOR]
    np.maximum(variance, least, out=variance)


def add_notes(records: np.ndarray, where: Any, new: Note | Notes) -> None:
    """Append `new` notes, in place, to the field "notes" of the records that `where` selects."""
    if np.count_nonzero(where) and new:
        field = records["notes"]
        alone = join_notes(new)
        for at in zip(*np.nonzero(np.broadcast_to(where, field.shape)), strict=True):
            field[at] = join_notes(field[at], new) if field[at] else alone


def with_covariate_notes(summaries: Summaries, sample: Sample, where: Any = True) -> Summaries:
    if sample.covariates:
        add_notes(summaries, where & ~np.isnan(summaries["estimate"]), sample.skewed)
        add_notes(summaries, where, sample.dropped)
    return summaries
