"""What a pilot says before any study is drawn from it: its values, and how far to trust them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import _notes as notes
from .._core.arrays import IntArray
from .._core.engine.estimator import Estimator
from .._core.engine.plan import Plan
from .._core.extensions.occasions import with_occasions
from .._core.inference.intervals import Results
from .._core.inference.sandwich import Summaries, are_ratios
from .._core.inference.scales import OFFSET, RELIABILITY
from .._notes import Notes
from .._reading.request import Request
from .._running.tasks import intervals
from .choices import FEWEST
from .power_curve import PowerCurve
from .steady_scales import SteadyRatioScale, SteadyScale
from .study import Study

SMALL_PILOT = 30
"""Of pilots of 15, 30 and 60 clusters, 30%, 13% and 7% asked for under two thirds of the clusters
that a within correlation needs."""
POPULATION_ROWS = 100_000
"""Copies of the pilot that keep this many rows give what its studies estimate, to about 0.003."""
MOST_COPIED_ROWS = 1_000_000
"""Bounds the memory of those copies, where few of a cluster's rows are kept."""
SETTLED_CLUSTERS = 60
"""From this many equal clusters on, an interval shrinks with the root of their number."""
LEAST_COPIES, MOST_COPIES = 2, 10
"""Bounds on the largest study, in pilots. What is rare in a large pilot must not be rarer still in
all the studies, and those from a few huge clusters must fit in memory."""
CHEAP_ROWS, CHEAP_ROWS_OF_RATIO = 4000, 30_000
"""Studies this small are drawn even if they have more clusters. A ratio settles late if an ICC
is weak, and `pairs` is quick."""
NEARLY_FULL = 0.9
"""Clusters that fill this share of `cluster_size` have errors within 5% of full ones."""


@dataclass(frozen=True)
class Prospect:
    """Of one estimator."""

    value: float
    """The pilot's own, with clusters of the planned size."""
    curve: PowerCurve | None
    notes: Notes
    """Without a curve, the reason."""
    limits: tuple[float, float] = (math.nan, math.nan)
    """The interval of the pilot's estimate."""


@dataclass(frozen=True, eq=False)
class Pilot:
    """With one planned size of cluster."""

    study: Study
    size: int
    prospects: list[Prospect]

    @classmethod
    def of(cls, request: Request, plan: Plan, whole: Study, size: int | None, seed: int) -> "Pilot":
        random, sizes = np.random.default_rng(seed), whole.sample.clusters.sizes
        of_size = () if size is None else _on_size(size, sizes)
        size = size or int(sizes.max(initial=0))
        # The first rows in time are the same in every draw, so they are the pilot.
        study = whole if whole.sample.times is None else whole.cut(size, random)
        if study is not whole:  # the first visits may be shared where the later ones are not
            study = replace(study, sample=with_occasions(study.sample))
        own = limit = shown = _analyse(request, plan, study, is_cut=study is not whole)
        # Random rows, and corrections for the number of clusters, move what the studies estimate.
        is_thinned = size < study.sample.clusters.sizes.max(initial=0)
        if is_thinned or (study.sample.covariates and study.sample.n_rows):
            large = study.repeated(_copies(study, size)).cut(size, random)
            limit = _analyse(request, plan, large, is_cut=size < sizes.max())
            shown = limit if is_thinned else own
        found = zip(plan.estimators, own, limit, shown, strict=True)
        return cls(study, size, [_prospect(study, *each, of_size) for each in found])


class Analysis(NamedTuple):
    """By one estimator."""

    summary: Summaries
    result: Results
    n_units: int
    notes: Notes
    """Marked as being about the pilot, and not about the forecast."""


def _analyse(request: Request, plan: Plan, study: Study, *, is_cut: bool) -> list[Analysis]:
    lead = notes.IN_CUT_PILOT if is_cut else notes.IN_PILOT
    summaries, n_units = study.analyse(plan), study.sample.units.count
    return [
        Analysis(summary, result, n_units, (lead(*result["notes"]),) if result["notes"] else ())
        for summary, result in zip(summaries, intervals(request, summaries), strict=True)
    ]


def _prospect(
    study: Study,
    estimator: Estimator,
    own: Analysis,
    limit: Analysis,
    shown: Analysis,
    of_size: Notes,
) -> Prospect:
    """`own` is of the pilot, and `limit` of a very large study drawn from it. One is `shown`."""
    for found in (own, limit):
        if math.isnan(found.result["std_error"]):
            return Prospect(math.nan, None, found.notes)
    weighting = estimator.rows(study.sample)
    if weighting.n_units < FEWEST:
        too_few = notes.TOO_FEW_TO_DRAW(count=weighting.n_units, needed=FEWEST)
        return Prospect(math.nan, None, (too_few,))
    # The equal clusters that would give as many degrees of freedom.
    worth = min(weighting.dof, float(own.summary["dof"])) + 1
    is_ratio = bool(are_ratios(limit.summary))
    curve = PowerCurve(
        centre=float(limit.result["estimate"]),
        error=float(limit.result["std_error"]) * math.sqrt(limit.n_units),
        scale=_ratio_scale(limit.summary) if is_ratio else SteadyScale(),
        most_drawn=_most_drawn(study, worth, is_ratio),
    )
    small = (notes.SMALL_PILOT(count=round(worth)),) if round(worth) < SMALL_PILOT else ()
    limits = float(own.result["conf_low"]), float(own.result["conf_high"])
    return Prospect(float(shown.result["estimate"]), curve, small + of_size + shown.notes, limits)


def _on_size(size: int, sizes: IntArray) -> Notes:
    if not len(sizes):
        return ()
    if size > sizes.max():
        return (notes.BEYOND_PILOT(most=sizes.max(), mean=sizes.mean()),)
    kept = np.minimum(sizes, size).mean()
    return (notes.PARTLY_FILLED(mean=kept),) if kept < NEARLY_FULL * size else ()


def _ratio_scale(summary: Summaries) -> SteadyRatioScale:
    reliability, offset = summary["shape"][[RELIABILITY, OFFSET]]
    return SteadyRatioScale(reliability, offset, float(summary["n_obs"] / summary["n_clusters"]))


def _copies(study: Study, size: int) -> int:
    kept = np.minimum(study.sample.clusters.sizes, size).sum()
    return math.ceil(min(POPULATION_ROWS / kept, MOST_COPIED_ROWS / study.sample.n_rows))


def _most_drawn(study: Study, worth: float, is_ratio: bool) -> float:
    """The units of the largest study to draw. The pilot's are `worth` this many equal ones."""
    settled = min(SETTLED_CLUSTERS / worth, MOST_COPIES)
    cheap = (CHEAP_ROWS_OF_RATIO if is_ratio else CHEAP_ROWS) / study.sample.n_rows
    return round(max(settled, cheap, LEAST_COPIES) * study.sample.units.count)
