"""One large simulated population of a design, and the forecasts that its errors give."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._analyses.correlations import clustered
from .._analyses.icc import icc as rank_iccs
from .._core.arrays import IntArray
from .._core.inference.scales import fitting_members
from .._reading.request import Request
from .._warning import quietly
from .choices import FEWEST, MOST
from .forecast import Forecast, IccForecast, WithinForecast
from .pairs_forecast import PairsForecast
from .simulation import simulate
from .true_values import Truth, mean_carry

METHODS = {"total": "ridit", "between": "pairs", "within": "cpm", "icc": "ridit"}
ROWS = 100_000
"""The size of the population, which takes about a second to analyse."""
LEAST_CLUSTERS = 1000
"""Fewer would leave the errors more than about 4% off."""
ROWS_AT_ONCE = 1_000_000
"""A larger population is analysed in parts, so that memory stops growing with the cluster size."""
LARGEST_SIZE = 10_000
"""On average. It leaves 100 clusters in a part, which their errors need, and takes a minute."""
USUAL_SPREAD = 0.1
"""A little under the mean that `heterogeneity` finds in real data."""


@dataclass(frozen=True)
class Outlook:
    """What one level of one design can show."""

    value: float
    forecast: Forecast | None
    reason: str = ""
    """Why there is no forecast."""
    usual_shift: float = 0.0
    """How far the value moves in a cluster whose within correlation is `USUAL_SPREAD` off."""

    def figures(self, count: int | None, target: float) -> tuple[dict[str, Any], str]:
        """The numbers of a row, and the reason for any NaN among them."""
        blank = {"n_clusters": count, "value": self.value, "power": math.nan, "width": math.nan}
        if self.forecast is None:
            return blank, self.reason
        count = count or self.forecast.fewest_clusters(target, FEWEST, MOST)
        if count is None:
            size = "0" if self.value == 0 else "too near 0"
            return blank, f"the true value is {size}, so no number of clusters reaches the target"
        found = {"power": self.forecast.power(count), "width": self.forecast.width(count)}
        return blank | {"n_clusters": count} | found, ""

    def with_usual_spread(self) -> Forecast | None:
        """Each cluster adds a variance that its rows do not average away. None if there is none."""
        if self.forecast is None or not self.usual_shift > 0:
            return None
        added = self.usual_shift / math.sqrt(self.forecast.effective)
        return replace(self.forecast, error=math.hypot(self.forecast.error, added))


def outlooks(design: dict[str, Any], conf_level: float, seed: int) -> dict[str, Outlook]:
    """For each level. `design` has the arguments of `simulate`."""
    sizes, found = _analyse(design, seed)
    latent = {name: design[name] for name in ("between", "within", "icc", "scenario", "levels")}
    carry = mean_carry(sizes, design["icc"], design["autocorrelation"])
    truth = Truth(**latent, carry=carry, spread=design["spread"])
    values, paired, errors = truth.values(), sizes[sizes > 1], found.error.copy()
    if design["scenario"] != "III":  # x and y have one ICC, so both tell of its error
        errors["icc"] = errors[["icc", "icc of y"]].mean()
    if errors["between"] > 0 and not math.isnan(truth.limit_of_pairs):
        # The error of a ratio is inverse to its denominator, whose true value is known.
        iccs = found.estimate[["icc", "icc of y"]]
        errors["between"] *= math.sqrt(abs(math.prod(iccs)) / truth.shared.diagonal().prod())

    def forecast(level: str) -> Forecast:
        used = sizes if level == "total" else paired
        members = used @ used / used.sum()
        common = errors[level], used.sum() / members / len(sizes), 1 - conf_level
        if level == "between":
            return PairsForecast(
                truth.limit_of_pairs, *common, members, truth.shared, values["total"]
            )
        if level == "icc":
            return IccForecast(values[level], *common, fitting_members(values[level], members))
        if level == "total":
            return Forecast(values[level], *common)
        estimate, chance = found.estimate[["within", "unrelated"]]
        centre = estimate - chance * (1 - estimate**2) if design["within"] else 0.0
        return WithinForecast(centre, *common)

    def obstacle(level: str) -> str:
        if level != "total" and not len(paired):
            return "it needs clusters of two rows or more"
        if level == "between" and math.isnan(truth.limit_of_pairs):
            return '"pairs" needs a positive ICC'
        if math.isnan(values[level]):
            return "with an ICC of 1 nothing varies within clusters"
        if abs(values[level]) == 1 and level != "between":
            return "a correlation of exactly 1 or -1 has no standard error"
        return "" if errors[level] > 0 else f"in the simulated population, {found.note[level]}"

    reasons, shifts = {level: obstacle(level) for level in METHODS}, _usual_shifts(truth)
    return {
        level: Outlook(values[level], None if reason else forecast(level), reason, shifts[level])
        for level, reason in reasons.items()
    }


def _usual_shifts(truth: Truth) -> dict[str, float]:
    """None are wanted if the caller has said what the spread is."""
    if truth.spread is not None:
        return dict.fromkeys(METHODS, 0.0)
    step = min(USUAL_SPREAD, 1 - abs(truth.within))
    below, above = (replace(truth, within=truth.within + by).values() for by in (-step, step))
    return {level: abs(above[level] - below[level]) / 2 for level in METHODS}


def _analyse(design: dict[str, Any], seed: int) -> tuple[IntArray, pd.DataFrame]:
    """The clusters' sizes, and each estimate with its note and its error for one cluster."""
    size = float(np.mean(design["cluster_size"]))
    count = max(round(ROWS / size), LEAST_CLUSTERS)
    n_parts = math.ceil(count * size / ROWS_AT_ONCE)
    parts = [_analyse_part(design, count // n_parts, seed + at) for at in range(n_parts)]
    joined = pd.concat([found for _, found in parts]).groupby(level=0)
    merged = joined.agg({"estimate": "mean", "error": "mean", "note": "first"})
    return np.concatenate([sizes for sizes, _ in parts]), merged


def _analyse_part(design: dict[str, Any], count: int, seed: int) -> tuple[IntArray, pd.DataFrame]:
    data = simulate(count, **design, rng=seed)
    # The same draws without a within correlation show how far chance has moved its estimate.
    unrelated: dict[str, Any] = design | {"within": 0.0}
    data["unrelated"] = simulate(count, **unrelated, rng=seed).y
    ask = partial(Request, data, "cluster")
    with quietly():  # the notes say the same
        results = [
            clustered(ask("x", "y", level=["total", "between"], between="pairs")),
            clustered(ask("x", ["y", "unrelated"], level="within")),
            rank_iccs(ask(["x", "y"])),
        ]
    names = ["total", "between", "within", "unrelated", "icc", "icc of y"]
    found = pd.concat(results).set_axis(names)
    return np.bincount(data.cluster)[1:], found.assign(error=found.std_error * math.sqrt(count))
