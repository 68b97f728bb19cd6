"""From the intervals of studies drawn from a pilot to the power at any value and any count."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from .._core.arrays import FloatArray
from .._core.inference.intervals import Results
from .choices import FEWEST, MOST
from .steady_scales import SteadyScale

DRAWN_COUNTS = (
    *range(FEWEST, 13),
    *(15, 18, 20, 25, 30, 40, 50, 60, 80, 100, 150),
    *(200, 300, 500, 700, 1000, 1500, 2000, 3000, 5000, 10_000),
)
"""Studies are drawn with these numbers of clusters, and any other is scaled from the one below.
So a search draws at two or three of them, and yet agrees exactly with a call for its answer. They
lie closest where a cluster more changes the t quantile, or the chance of having no estimate."""


@dataclass(frozen=True)
class Drawn:
    """The studies of one number of clusters."""

    count: int
    n_studies: int
    limits: FloatArray
    """(2, studies with an interval) on the steady scale, less the value that they estimate."""

    @property
    def n_failed(self) -> int:
        return self.n_studies - self.limits.shape[1]

    def share_excluding(self, distance: float, count: int) -> float:
        """Of the intervals, scaled to `count` clusters: those without a point this far off."""
        low, high = self.scaled(count)
        return np.count_nonzero((low > distance) | (high < distance)) / self.n_studies

    def scaled(self, count: int) -> FloatArray:
        return self.limits * math.sqrt(self.count / count)


@dataclass(eq=False)
class PowerCurve:
    """Of one estimator on one pilot. The caller draws the studies that it lacks, and adds them."""

    centre: float
    """What the estimates approach as more clusters are drawn."""
    error: float
    """The pilot's standard error times the root of its number of clusters."""
    scale: SteadyScale
    most_drawn: float
    drawn: dict[int, Drawn] = field(default_factory=dict)

    def drawn_count(self, count: int) -> int:
        """The number of clusters of the studies that speak for this many."""
        return DRAWN_COUNTS[bisect_right(DRAWN_COUNTS, min(count, self.most_drawn)) - 1]

    def add(self, count: int, results: Results) -> None:
        found = results[~np.isnan(results["conf_low"])]
        middle, low, high = (
            self.scale.of(found[name]) for name in ("estimate", "conf_low", "conf_high")
        )
        # A limit that stopped at -1 or 1 would reach as far as the other, at a weaker value.
        reach = np.maximum(middle - low, high - middle)
        low = np.where(found["conf_low"] == -1, middle - reach, low)
        high = np.where(found["conf_high"] == 1, middle + reach, high)
        limits = np.array([low, high]) - self.scale.of(self.centre)
        self.drawn[count] = Drawn(count, len(results), limits)

    def studies(self, count: int) -> Drawn:
        return self.drawn[self.drawn_count(count)]

    def power(self, value: float, count: int) -> float:
        return self.studies(count).share_excluding(self.distance_to_zero(value), count)

    def scaled_count(self, value: float, target: float, count: int) -> int:
        """About the fewest clusters that reach the target, by scaling the studies of `count`."""
        power = partial(self.studies(count).share_excluding, self.distance_to_zero(value))
        return FEWEST + bisect_left(range(FEWEST, MOST), target, key=power)

    def width(self, value: float, count: int) -> float:
        limits = self.studies(count).scaled(count)
        low, high = self.scale.back(limits + self.scale.of(value))
        return float(np.median(high - low)) if len(low) else math.nan

    def distance_to_zero(self, value: float) -> float:
        return self.scale.stand_in(value, self.centre)

    def stretch(self, value: float) -> float:
        """The factor, from 1 up, by which the error is taken to differ at this value."""
        ratio = self.scale.slope(value) / self.scale.slope(self.centre)
        return max(ratio, 1 / ratio)

    def first_guess(self, value: float, target: float, conf_level: float) -> int:
        """From the pilot's error alone, with two clusters more for the t quantile."""
        errors = special.ndtri((1 + conf_level) / 2) + special.ndtri(target)
        distance = max(abs(self.distance_to_zero(value)), 1e-12)
        count = 2 + (errors * self.error * self.scale.slope(self.centre) / distance) ** 2
        return math.ceil(min(max(count, FEWEST), MOST))


@dataclass
class Search:
    """For a count that reaches the target where one fewer does not."""

    curve: PowerCurve
    value: float
    target: float
    trial: int
    too_few: int = FEWEST - 1
    enough: int = MOST + 1

    @property
    def answer(self) -> int | None:
        """Once it has ended. None if no count reaches the target."""
        return self.enough if self.enough <= MOST else None

    def advance(self) -> int | None:
        """As far as the studies drawn allow. Returns the count that it must try next, if any."""
        while self.enough - self.too_few > 1:
            if self.curve.drawn_count(self.trial) not in self.curve.drawn:
                return self.trial
            if self.curve.power(self.value, self.trial) >= self.target:
                self.enough = self.trial
            else:
                self.too_few = self.trial
            self.trial = min(self._next_guess(), self.enough - 1)
        return None

    def _next_guess(self) -> int:
        """By scaling the last trial's studies. That cannot mend those which had no estimate."""
        studies, distance = self.curve.studies(self.trial), self.curve.distance_to_zero(self.value)
        untried = range(self.too_few + 1, self.enough)
        at = bisect_left(untried, self.target, key=partial(studies.share_excluding, distance))
        return untried[at] if at < len(untried) else 2 * self.trial
