"""The power of a planned study, and the number of clusters it needs."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._analyses.correlations import clustered
from .._analyses.icc import icc as rank_iccs
from .._core.inference.normal_theory import FEW_CLUSTERS
from .._core.inference.scales import fitting_members
from .._reading.options import Seed, check_count, generator
from .._reading.request import Request
from .._results.frames import label_array
from .._results.methods_text import signed_forecast
from .._warning import RankCorrWarning, shortlist, warn
from .assumptions import describe_power
from .forecast import Forecast, IccForecast, WithinForecast
from .pairs_forecast import PairsForecast
from .simulation import simulate
from .true_values import Truth, mean_carry

COLUMNS = ["n_clusters", "cluster_size", "level", "method", "value", "power", "width"]
METHODS = {"total": "ridit", "between": "pairs", "within": "cpm", "icc": "ridit"}
PILOT_ROWS = 100_000
"""The size of the simulated population, which takes about a second to analyse."""
LEAST_PILOT_CLUSTERS = 1000
"""Fewer would leave the errors more than about 4% off."""
FEWEST, MOST = 4, 10**9
"""The numbers of clusters that are searched. Three leave `pairs` one degree of freedom."""

Size = int | tuple[int, int]
Scenario = Literal["I", "II", "III"]


def power(
    n_clusters: int | Sequence[int] | None = None,
    cluster_size: Size | list[Size] = 20,
    *,
    between: float | Sequence[float] = 0.8,
    within: float | Sequence[float] = 0.7,
    icc: float | Sequence[float] = 0.5,
    scenario: Scenario | Sequence[Scenario] = "I",
    levels: int | Sequence[int | None] | None = None,
    autocorrelation: float | Sequence[float | None] | None = None,
    target: float = 0.8,
    conf_level: float = 0.95,
    rng: Seed = 0,
) -> pd.DataFrame:
    """The power to detect each correlation and the rank ICC, or the clusters needed for it.

    A design is described as for `simulate`. The power is that of the two-sided tests of zero in
    ``clustered(..., between="pairs")`` and ``icc``. Any argument of the design may be a list,
    and the result then holds every combination.

    Parameters
    ----------
    n_clusters : int or list of int, optional
        The number of clusters, from 4. If it is left out, each row gives the fewest clusters
        whose power reaches `target`.
    cluster_size : int, tuple or list, default 20
        One size for all clusters, or a tuple ``(smallest, largest)`` for sizes that vary
        uniformly. Unlike in `simulate`, a list holds designs to compare.
    between, within : float or list, default 0.8 and 0.7
        The latent Pearson correlations of the cluster effects and of the deviations from them.
        The defaults are strong, so give the smallest values that the study should detect.
    icc : float or list, default 0.5
        The latent intraclass correlation. It may be negative only for clusters of two.
    scenario : {"I", "II", "III"} or list, default "I"
        I and II have the same ranks. III has skewed cluster effects, under which the power
        for between can be about 0.08 too high.
    levels : int or list, optional
        Cut x and y into this many equally likely categories, as for Likert items.
    autocorrelation : float or list, optional
        The correlation of the deviations of neighbouring rows. Between and the ICC are then
        those over the period observed, which take in part of the deviations.
    target : float, default 0.8
        The power to reach, if `n_clusters` is left out.
    conf_level : float, default 0.95
        The level of the intervals. The tests have size ``1 - conf_level``.
    rng : int or numpy.random.Generator, default 0
        Seeds the simulated population.

    Returns
    -------
    DataFrame
        Columns ``n_clusters, cluster_size, level, method, value, power, width``, with the rows
        total, between, within and icc (of x) for each design. ``value`` is the true rank
        correlation, and ``width`` the typical width of its interval. Keywords of the design
        that were given as lists form the index.

    Warns
    -----
    RankCorrWarning
        If a row has fewer than 20 clusters, where the figures are rough, or holds a NaN. That
        happens when the design cannot estimate a level, and when no number of clusters reaches
        `target`, as for a true value of 0.

    See Also
    --------
    simulate : Draws one sample of a design.

    Notes
    -----
    One large simulated population gives each estimator's standard error, which is scaled to
    the number of clusters. The power follows from a noncentral t distribution on Fisher's
    scale or, for between, from the joint distribution of the parts of its ratio. A sample in
    which an estimate is undefined counts as one that detects nothing.

    Examples
    --------
    >>> from pandas_rankcorr import power
    >>> result = power(40, 10, between=0.4, within=0.15, icc=0.3)
    >>> result[["level", "value", "power", "width"]].round({"value": 2, "power": 1, "width": 1})
         level  value  power  width
    0    total   0.22    0.9    0.3
    1  between   0.38    0.5    0.8
    2   within   0.14    0.8    0.2
    3      icc   0.29    1.0    0.2

    The clusters needed for a power of 0.8, if the ICC is only 0.1:

    >>> power(None, 10, between=0.4, within=0.15, icc=0.1).n_clusters.tolist()
    [33, 200, 44, 41]
    """
    for name, share in (("target", target), ("conf_level", conf_level)):
        if not isinstance(share, Real) or not 0 < float(share) < 1:
            raise ValueError(f"{name} must lie between 0 and 1, not {share!r}")
    if n_clusters is None and target <= 1 - conf_level + 1e-12:
        raise ValueError(f"target must be above the size of the test, {1 - conf_level:g}")
    counts = [] if n_clusters is None else _choices("n_clusters", n_clusters)
    counts = [check_count("n_clusters", count, FEWEST) for count in counts]
    keywords = {
        "between": between,
        "within": within,
        "icc": icc,
        "scenario": scenario,
        "levels": levels,
        "autocorrelation": autocorrelation,
    }
    designs = list(_designs(cluster_size, keywords))
    # Every design has the same seed, so that its rows do not depend on the rest of the grid.
    seed = int(generator(rng).integers(2**63))
    pilots = [_pilot(design, conf_level, seed) for design in designs]

    rows, notices = [], []
    for count, (design, pilot) in product(counts or [None], zip(designs, pilots, strict=True)):
        for level, outlook in pilot.items():
            figures, reason = outlook.figures(count, target)
            rows.append(design | {"level": level, "method": METHODS[level]} | figures)
            if reason:
                notices.append(f"{level}: {reason}")
    result = _frame(
        rows, [name for name, value in keywords.items() if _is_list(value)], solved=not counts
    )
    warn(_notices(result, notices))
    fixed = {name: value for name, value in keywords.items() if not _is_list(value)}
    return signed_forecast(result, describe_power(fixed, conf_level, None if counts else target))


@dataclass(frozen=True)
class Outlook:
    """What one level of one design can show."""

    value: float
    forecast: Forecast | None
    reason: str = ""
    """Why there is no forecast."""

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


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range | pd.Series | pd.Index) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def _choices(name: str, value: Any) -> list[Any]:
    is_range_of_sizes = name == "cluster_size" and isinstance(value, tuple)
    choices = list(value) if _is_list(value) and not is_range_of_sizes else [value]
    if not choices:
        raise ValueError(f"{name} is empty; give at least one value")
    return choices


def _designs(cluster_size: Any, keywords: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The arguments of `simulate` for each combination, checked before any work is done."""
    arguments = {"cluster_size": cluster_size} | keywords
    for values in product(*(_choices(*item) for item in arguments.items())):
        design = dict(zip(arguments, values, strict=True))
        size = design["cluster_size"]
        if _is_list(size) and not (isinstance(size, tuple) and len(size) == 2):
            raise ValueError(
                "cluster_size must be one size, a tuple (smallest, largest), or a list of those "
                f"to compare, not {size!r}"
            )
        simulate(FEWEST, **design, rng=0)
        yield design


def _pilot(design: dict[str, Any], conf_level: float, seed: int) -> dict[str, Outlook]:
    """Analyse one large population of the design."""
    count = max(round(PILOT_ROWS / np.mean(design["cluster_size"])), LEAST_PILOT_CLUSTERS)
    data = simulate(count, **design, rng=seed)
    # The same draws without a within correlation show how far chance has moved its estimate.
    unrelated: dict[str, Any] = design | {"within": 0.0}
    data["unrelated"] = simulate(count, **unrelated, rng=seed).y
    ask = partial(Request, data, "cluster")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RankCorrWarning)  # the notes say the same
        overall = clustered(ask("x", "y", level=["total", "between"], between="pairs"))
        inside = clustered(ask("x", ["y", "unrelated"], level="within"))
        iccs = rank_iccs(ask(["x", "y"]))
    sizes = np.bincount(data.cluster)[1:]
    latent = {name: design[name] for name in ("between", "within", "icc", "scenario", "levels")}
    truth = Truth(**latent, carry=mean_carry(sizes, design["icc"], design["autocorrelation"]))
    values, paired = truth.values(), sizes[sizes > 1]
    found = pd.concat([overall, inside[:1], iccs[:1]]).set_axis(list(METHODS))
    errors = found.std_error * math.sqrt(count)
    if design["scenario"] != "III":  # x and y have one ICC, so both tell of its error
        errors["icc"] = iccs.std_error.mean() * math.sqrt(count)
    if errors["between"] > 0 and not math.isnan(truth.limit_of_pairs):
        # The error of a quotient is inverse to its denominator, whose true value is known.
        errors["between"] *= math.sqrt(
            abs(math.prod(iccs.estimate)) / truth.shared.diagonal().prod()
        )

    def forecast(level: str) -> Forecast:
        used = sizes if level == "total" else paired
        members = used @ used / used.sum()
        common = errors[level], used.sum() / members / count, 1 - conf_level
        if level == "between":
            return PairsForecast(
                truth.limit_of_pairs, *common, members, truth.shared, values["total"]
            )
        if level == "icc":
            return IccForecast(values[level], *common, fitting_members(values[level], members))
        if level == "total":
            return Forecast(values[level], *common)
        estimate, chance = inside.estimate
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

    reasons = {level: obstacle(level) for level in METHODS}
    return {
        level: Outlook(values[level], None if reason else forecast(level), reason)
        for level, reason in reasons.items()
    }


def _frame(rows: list[dict[str, Any]], listed: list[str], *, solved: bool) -> pd.DataFrame:
    frame, sizes = pd.DataFrame(rows), [row["cluster_size"] for row in rows]
    frame["n_clusters"] = frame.n_clusters.astype("Int64" if solved else "int64")
    if any(isinstance(size, tuple) for size in sizes):
        frame["cluster_size"] = label_array(sizes)
    return (frame.set_index(listed) if listed else frame)[COLUMNS]


def _notices(result: pd.DataFrame, reasons: list[str]) -> Iterator[str]:
    if reasons:
        yield f"some figures are NaN. {shortlist(reasons)}"
    if (result.n_clusters < FEW_CLUSTERS).any():
        yield (
            f"power and width are rough with fewer than {FEW_CLUSTERS} clusters, and often too "
            "hopeful; check such a design by analysing many samples from simulate"
        )
