"""The correlation of x on one row with y on a row that is some time later. These are ours."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .... import _notes as notes
from ...._notes import Undefined
from ...checks.pattern_check import within_pattern_notes
from ...engine.block import Bivariate
from ...engine.carriers import limit_to_carriers
from ...engine.influence import Estimate
from ...engine.variable import LEVEL_SCORES, Variable
from ...inference.sandwich import (
    Errors,
    Summaries,
    SuspectedBias,
    add_notes,
    summarise,
    undefined,
    with_covariate_notes,
)
from .cross_lagged import CrossLagged
from .lag_pairs import Lag
from .stable_lag import extrapolation_notes, stable_within
from .variogram import LEAST_BANDS

CLEAR_BIAS = 0.02
"""The bias from centring each series that gets a note however large the error is. Most lagged
effects in diaries are under 0.1."""
SHORT_SERIES = 10
"""The series length up to which centring always gets a note. It then biases a real cross-lag by
more than `CLEAR_BIAS`, whatever the rough estimate of the bias says."""


class Lagged(NamedTuple):
    summaries: Summaries
    """The lagged estimates, flat in the order (pair of variables, level, lag). Their `n_obs` counts
    pairs of rows."""
    gaps: list[float]
    """The mean gap in time of the pairs of rows at each lag."""


@dataclass(frozen=True)
class LagPlan:
    """The lags and levels that `lagged` asks for. Calling it with variables computes them.

    The variables must share their rows.
    """

    lags: Sequence[tuple[float, float]]
    levels: Sequence[str]
    errors: Errors
    within: str = "stable"
    partial: bool | str = False
    """What is held fixed on the earlier row: with True the later variable's own value, and with
    "all" every variable's."""
    pairs: Sequence[tuple[int, int]] = ((0, 1),)
    """The positions of each x and y among the variables."""
    runs_checks: bool = True

    @property
    def width(self) -> int:
        return len(self.pairs) * len(self.levels) * len(self.lags)

    def in_resamples(self, *variables: Variable) -> Summaries:
        return replace(self, errors=None, runs_checks=False)(*variables).summaries

    def __call__(self, *variables: Variable) -> Lagged:
        sample, gaps = variables[0].sample, []
        found = undefined(notes.NO_ROWS(), 0, 0, self.width)
        if not sample.n_rows:
            return Lagged(found, [math.nan] * len(self.lags))
        pairs = [Bivariate(variables[x], variables[y]) for x, y in self.pairs]
        cells = found.reshape(len(pairs), len(self.levels), len(self.lags))
        are_distinct = pairs[0].x.name != pairs[0].y.name
        for column, (low, high) in enumerate(self.lags):
            band = sample.timeline.band(low, high, with_self=low == high == 0 and are_distinct)
            count = band.counts.sum()
            gaps.append(sample.timeline.gap_sums(band).sum() / count if count else math.nan)
            lag = Lag(sample, low, high, band, sample.all_rows)
            for row, level in enumerate(self.levels):
                own, compute = self._estimator(level, lag, variables)
                summaries = [self._summary(xy, level, own, compute) for xy in pairs]
                cells[:, row, column] = np.concatenate(summaries)
        return Lagged(with_covariate_notes(found, sample), gaps)

    def _estimator(
        self, level: str, lag: Lag, variables: Sequence[Variable]
    ) -> tuple[Lag, Callable[[Bivariate], Estimate]]:
        network = variables if self.partial == "all" else ()
        if level == "total":
            return lag, CrossLagged(lag, Variable.total_scores_under, bool(self.partial), network)
        if self.within == "stable":
            return lag, partial(stable_within, lag=lag, partial=bool(self.partial))
        lag = replace(lag, rows=lag.sample.repeated_rows)
        if self.partial and (lag.low or lag.high) and _typical_length(lag) == 2:
            return lag, _refuse_two_rows
        return lag, CrossLagged(lag, Variable.cluster_residuals_under, bool(self.partial), network)

    def _summary(
        self, xy: Bivariate, level: str, lag: Lag, compute: Callable[[Bivariate], Estimate]
    ) -> Summaries:
        """One pair's estimate at one lag and level, with the notes that its checks give."""
        found = summarise(lag.firsts, partial(compute, xy), self.errors)
        found["n_obs"] = lag.n_pairs
        limit_to_carriers(found, xy, LEVEL_SCORES[level], self.errors, lag.firsts)
        if level == "within" and self.runs_checks:
            self._check_within(found, xy, lag, compute)
        return found

    def _check_within(
        self, found: Summaries, xy: Bivariate, lag: Lag, compute: Callable[[Bivariate], Estimate]
    ) -> None:
        """Add notes to `found`, a lagged within correlation, on what may have distorted it.

        One is a pattern that the clusters share. The other is, for within="stable", a far
        extrapolation, and for within="cpm", the bias from centring each series on its own mean.
        """
        value = found["estimate"].item()
        add_notes(found, True, within_pattern_notes(xy, compute, lag.firsts))
        if math.isnan(value):
            return
        if not isinstance(compute, CrossLagged):
            add_notes(found, True, extrapolation_notes(xy, lag, bool(self.partial), value))
        elif lag.low or lag.high:  # on one row it is the within correlation, by definition
            found["suspected"][0] = self._centring_bias(abs(compute.centring_bias(xy, value)), lag)

    def _centring_bias(self, size: float, lag: Lag) -> tuple[SuspectedBias, ...]:
        """The note, if any, on a bias of absolute `size` from centring each series on its mean.

        A large bias or a short series always gets the note. A smaller bias gets it only if it
        exceeds the standard error, and one that rounds to 0.000 never does.
        """
        has_remedy = self.partial != "all" and len(lag.sample.timeline.bands) >= LEAST_BANDS
        note = notes.CENTRING() if has_remedy else notes.CENTRING_WITHOUT_REMEDY()
        if size > CLEAR_BIAS or _typical_length(lag) <= SHORT_SERIES:
            return (SuspectedBias(math.inf, note),)
        return (SuspectedBias(size, note),) if round(size, 3) else ()


def _typical_length(lag: Lag) -> float:
    """The median length of the series that the lag's pairs come from; NaN if there are no pairs."""
    sizes, weights = lag.sample.clusters.sizes, lag.firsts.by_unit
    return (
        float(np.bincount(sizes, weights).cumsum().searchsorted(0.5)) if weights.any() else math.nan
    )


def _refuse_two_rows(_: Bivariate) -> Estimate:
    """Raise `Undefined`: in clusters of two rows, a partial lagged within correlation is 0 / 0.

    The two rows' residuals mirror each other, so holding the earlier one fixed leaves nothing.
    """
    raise Undefined(notes.TWO_ROWS())
