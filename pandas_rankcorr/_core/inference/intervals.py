"""Intervals, tests and the notes on them, written once for every estimator."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ... import _notes as notes
from ..._notes import Note
from ..arrays import BoolArray, FloatArray, Values
from .sandwich import Summaries, add_notes, are_ratios
from .scales import NUMERATOR, RELIABILITY, Scale, Wald

ZERO_ERROR = 1e-10
FIT_NOISE = 1e-7
"""The largest standard error that counts as zero: a fit with an infinite coefficient can leave this
much numerical noise."""
TOO_WIDE = 1.4
"""The multiple of the Wald interval's width beyond which a ratio's interval gets a note."""
NARROW = 0.2
"""The width below which no interval is called wide."""
UNINFORMATIVE = 1.6
"""The width, out of the 2 from -1 to 1, beyond which an interval is called uninformative: it holds
strong correlations of both signs."""
MOSTLY_NOISE = 0.5
"""The reliability of a cluster's mean below which more than half its variance is noise."""
CHUNK = 2048
"""The most estimates that get their intervals together. More would only use more memory."""

INFERENCE_COLUMNS = ("estimate", "std_error", "conf_low", "conf_high", "p_value")
RESULT = np.dtype(
    [
        *((name, float) for name in INFERENCE_COLUMNS),
        ("n_obs", np.int64),
        ("n_clusters", np.int64),
        ("notes", object),
    ]
)
Results = np.ndarray
"""A structured array of any shape with the dtype `RESULT`: the numbers and notes of result rows."""


@dataclass(frozen=True)
class IntervalStyle:
    conf_level: float = 0.95
    fisher: bool = True
    use_t: bool = True


class SamplingDistribution:
    """The t or normal approximations of P estimates, each on its own scale, such as Fisher's z.

    Every estimate must have a covariance.
    """

    def __init__(self, summaries: Summaries, style: IntervalStyle) -> None:
        self._scales: list[tuple[np.ndarray, Scale]] = []
        self.std_error = np.empty(len(summaries))
        for kind in set(summaries["scale"]):
            at = np.flatnonzero(summaries["scale"] == kind)
            scale = kind(*(summaries[name][at] for name in ("parts", "covariance", "shape")))
            self.std_error[at] = scale.std_error
            if not style.fisher:
                scale = Wald(summaries["estimate"][at], scale.std_error)
            self._scales.append((at, scale))
        self.dof = summaries["dof"] if style.use_t else np.full(len(summaries), np.inf)
        if style.use_t and style.fisher:
            self.dof = np.minimum(self.dof, summaries["tail_dof"])

    def limits(self, tail: Values) -> FloatArray:
        """(2, P) the lower and upper confidence limits, with probability `tail` beyond each."""
        critical = upper_quantile(tail, self.dof)
        found = np.empty((2, len(self.dof)))
        for at, scale in self._scales:
            found[:, at] = scale.limits(critical[at])
        return found

    def p_values(self) -> FloatArray:
        statistic = np.empty(len(self.dof))
        for at, scale in self._scales:
            statistic[at] = scale.statistic()
        return two_sided(statistic, self.dof)


@np.errstate(all="ignore")
def infer(summaries: Summaries, style: IntervalStyle, if_dominated: Note) -> Results:
    """Compute each summary's standard error, confidence interval, p-value and final notes.

    `if_dominated` is the note for an interval with less than one degree of freedom.
    """
    shape = summaries.shape
    summaries = summaries.ravel()
    results = np.zeros(len(summaries), RESULT)
    for name in ("estimate", "n_obs", "n_clusters", "notes"):
        results[name] = summaries[name]
    for name in INFERENCE_COLUMNS[1:]:
        results[name] = np.nan
    defined = ~np.isnan(summaries["estimate"])
    has_dof = summaries["dof"] > 0
    add_notes(results, defined & ~has_dof, notes.ONE_CLUSTER())
    ready = np.flatnonzero(~np.isnan(_variances(summaries)))
    for at in np.array_split(ready, len(ready) // CHUNK + 1) if len(ready) else ():
        results[at] = _with_intervals(results[at], summaries[at], style, if_dominated)
    suspected: Any = summaries["suspected"]
    errors = results["std_error"]
    found = results["notes"]
    for cell in np.flatnonzero(suspected).tolist():
        found[cell] += tuple(bias.note for bias in suspected[cell] if not bias.size <= errors[cell])
    return results.reshape(shape)


def plain_errors(summaries: Summaries) -> FloatArray:
    """Standard errors, but NaN for an estimator like `pairs` that has a ratio's interval."""
    return np.where(are_ratios(summaries), np.nan, np.sqrt(_variances(summaries)))


def _variances(summaries: Summaries) -> FloatArray:
    """The variance of each estimate, or of a ratio's numerator; NaN without degrees of freedom."""
    return np.where(summaries["dof"] > 0, summaries["covariance"][:, NUMERATOR, NUMERATOR], np.nan)


def _with_intervals(
    results: Results, summaries: Summaries, style: IntervalStyle, if_dominated: Note
) -> Results:
    sampling = SamplingDistribution(summaries, style)
    tail = (1 - style.conf_level) / 2
    value = summaries["estimate"]
    error = sampling.std_error
    dof = summaries["dof"]
    # An interval of no width and a p-value of 0 would claim certainty from any sample.
    is_zero = error < np.maximum(ZERO_ERROR, FIT_NOISE * (1 - value**2))
    add_notes(results, is_zero & (np.abs(value) == 1), notes.PERFECT_AGREEMENT())
    add_notes(results, is_zero & (np.abs(value) < 1), notes.NO_INFLUENCE())
    numbers = error, *sampling.limits(tail), sampling.p_values()
    for name, values in zip(INFERENCE_COLUMNS[1:], numbers, strict=True):
        results[name] = np.where(is_zero, np.nan, values)

    for at in np.flatnonzero(summaries["if_tested"].astype(bool) & ~is_zero).tolist():
        results["notes"][at] += summaries["if_tested"][at]
    dominated = ~is_zero & (dof < 1 - 1e-9)
    add_notes(results, dominated, if_dominated)
    width = np.where(dominated, np.nan, results["conf_high"] - results["conf_low"])
    is_ratio = are_ratios(summaries)
    is_vague = spans_most(results) & ~dominated
    add_notes(results, is_vague & ~is_ratio, notes.UNINFORMATIVE())
    if is_ratio.any():
        of_wald = 2 * error * upper_quantile(tail, dof)
        wide = is_ratio & (is_vague | (width > np.maximum(TOO_WIDE * of_wald, NARROW)))
        weak = summaries["shape"][:, RELIABILITY] < MOSTLY_NOISE
        add_notes(results, wide & weak, notes.WIDE_BY_WEAK_ICC())
        add_notes(results, wide & ~weak, notes.WIDE_BY_FEW_CLUSTERS())
    return results


def spans_most(results: Results) -> BoolArray:
    """Which intervals hold most of the values that a correlation can take."""
    return results["conf_high"] - results["conf_low"] > UNINFORMATIVE


def upper_quantile(tail: Values, dof: Values) -> FloatArray:
    """The quantile of Student's t with probability `tail` above it; normal for infinite `dof`."""
    # A complex number holds both, so that each distinct quantile is computed once.
    distinct, at = np.unique(tail + 1j * np.minimum(dof, 1e300), return_inverse=True)
    tail = distinct.real
    dof = distinct.imag
    quantile = -np.where(dof < 1e300, special.stdtrit(dof, tail), special.ndtri(tail))
    return np.minimum(quantile, 1e10)[at]  # under one degree of freedom it can overflow


def two_sided(statistic: Values, dof: Values) -> FloatArray:
    """The two-sided p-value of a t statistic, or of a normal one for infinite `dof`."""
    size = -np.abs(statistic)
    return 2 * np.where(np.isinf(dof), special.ndtr(size), special.stdtr(dof, size))
