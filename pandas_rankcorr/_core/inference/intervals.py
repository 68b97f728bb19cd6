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
"""What a fit with an infinite coefficient can leave of an error that is truly zero."""
TOO_WIDE = 1.4
"""An interval wider than this times Wald's is out of proportion to its error."""
UNINFORMATIVE = 1.6
"""An interval this wide, of the 2 from -1 to 1, holds strong correlations of both signs."""
MOSTLY_NOISE = 0.5
"""The reliability of a cluster's mean below which more than half its variance is noise."""
CHUNK = 2048
"""Estimates that get their intervals together. More would only add to the peak of memory."""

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
"""Of `RESULT`, in any shape: the ends of the rows of a tidy frame."""


@dataclass(frozen=True)
class IntervalStyle:
    conf_level: float = 0.95
    fisher: bool = True
    use_t: bool = True


class SamplingDistribution:
    """Of (P,) estimates that all have a covariance, each on its own scale."""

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
        """(2, P) with this probability beyond each."""
        critical, found = upper_quantile(tail, self.dof), np.empty((2, len(self.dof)))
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
    """`if_dominated` is the note for an interval with less than one degree of freedom."""
    shape, summaries = summaries.shape, summaries.ravel()
    results = np.zeros(len(summaries), RESULT)
    for name in ("estimate", "n_obs", "n_clusters", "notes"):
        results[name] = summaries[name]
    for name in INFERENCE_COLUMNS[1:]:
        results[name] = np.nan
    defined, has_dof = ~np.isnan(summaries["estimate"]), summaries["dof"] > 0
    add_notes(results, defined & ~has_dof, notes.ONE_CLUSTER())
    ready = np.flatnonzero(~np.isnan(_variances(summaries)))
    for at in np.array_split(ready, len(ready) // CHUNK + 1) if len(ready) else ():
        results[at] = _with_intervals(results[at], summaries[at], style, if_dominated)
    suspected: Any = summaries["suspected"]
    errors, found = results["std_error"], results["notes"]
    for cell in np.flatnonzero(suspected).tolist():
        found[cell] += tuple(bias.note for bias in suspected[cell] if not bias.size <= errors[cell])
    return results.reshape(shape)


def plain_errors(summaries: Summaries) -> FloatArray:
    """The standard errors that `infer` starts from, for estimates that are not ratios."""
    return np.where(are_ratios(summaries), np.nan, np.sqrt(_variances(summaries)))


def _variances(summaries: Summaries) -> FloatArray:
    """Of the first parts; NaN where there can be no error."""
    return np.where(summaries["dof"] > 0, summaries["covariance"][:, NUMERATOR, NUMERATOR], np.nan)


def _with_intervals(
    results: Results, summaries: Summaries, style: IntervalStyle, if_dominated: Note
) -> Results:
    sampling, tail = SamplingDistribution(summaries, style), (1 - style.conf_level) / 2
    value, error, dof = summaries["estimate"], sampling.std_error, summaries["dof"]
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
    is_ratio, is_vague = are_ratios(summaries), spans_most(results) & ~dominated
    add_notes(results, is_vague & ~is_ratio, notes.UNINFORMATIVE())
    if is_ratio.any():
        wide = is_ratio & (is_vague | (width > TOO_WIDE * 2 * error * upper_quantile(tail, dof)))
        weak = summaries["shape"][:, RELIABILITY] < MOSTLY_NOISE
        add_notes(results, wide & weak, notes.WIDE_BY_WEAK_ICC())
        add_notes(results, wide & ~weak, notes.WIDE_BY_FEW_CLUSTERS())
    return results


def spans_most(results: Results) -> BoolArray:
    """Which intervals hold most of the values that a correlation can take."""
    return results["conf_high"] - results["conf_low"] > UNINFORMATIVE


def upper_quantile(tail: Values, dof: Values) -> FloatArray:
    """Of Student's t, which is the normal for infinite `dof`."""
    # A complex number holds both, so that each distinct quantile is computed once.
    distinct, at = np.unique(tail + 1j * np.minimum(dof, 1e300), return_inverse=True)
    tail, dof = distinct.real, distinct.imag
    quantile = -np.where(dof < 1e300, special.stdtrit(dof, tail), special.ndtri(tail))
    return np.minimum(quantile, 1e10)[at]  # under one degree of freedom it can overflow


def two_sided(statistic: Values, dof: Values) -> FloatArray:
    """The p-value."""
    size = -np.abs(statistic)
    return 2 * np.where(np.isinf(dof), special.ndtr(size), special.stdtr(dof, size))
