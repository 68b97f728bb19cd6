"""What a pilot says before any study is drawn from it: its values, and how far to trust them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._core.engine.plan import Plan
from .._core.inference.sandwich import Summaries
from .._notes import Note, Notes
from .._reading.request import Request
from .._running.tasks import intervals
from . import pilot_notes
from .power_curve import PowerCurve
from .steady_scales import SteadyRatioScale, SteadyScale
from .study import Study

SMALL_PILOT = 30
"""With fewer clusters, the number needed is often far off; docs/power.md has the figures."""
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
    of_own_value: Notes = ()
    """Those that apply only if `value` is the one to detect."""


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
        is_thinned = size < study.sample.clusters.sizes.max(initial=0)
        summaries = study.analyse(plan)
        own = results = intervals(request, summaries)
        worths = summaries["dof"] + 1  # equal clusters that would give the same degrees of freedom

        # Random rows, and corrections for the number of clusters, move what the studies estimate.
        population = study
        if (is_thinned or study.sample.covariates) and study.sample.n_rows:
            population = study.repeated(_copies(study, size)).cut(size, random)
            summaries = population.analyse(replace(plan, checked=is_thinned))
            results = intervals(request, summaries)

        def prospect(at: int) -> Prospect:
            shown = results[at] if is_thinned else own[at]
            for found, where in ((own[at], study is not whole), (results[at], is_thinned)):
                if math.isnan(found["std_error"]):
                    return Prospect(math.nan, None, tuple(_quoted(found["notes"], size, where)))
            is_ratio = not math.isnan(summaries["parts"][at, 1])
            curve = PowerCurve(
                centre=results["estimate"][at],
                error=results["std_error"][at] * math.sqrt(population.sample.units.count),
                scale=_ratio_scale(summaries[at]) if is_ratio else SteadyScale(),
                most_drawn=_most_drawn(study, worths[at], is_ratio),
            )
            worth = round(worths[at])
            notes = (
                *([pilot_notes.SMALL_PILOT(worth)] if worth < SMALL_PILOT else []),
                *of_size,
                *_quoted(shown["notes"], size, is_thinned or study is not whole),
            )
            low, high = own["conf_low"][at], own["conf_high"][at]
            doubt = (pilot_notes.MAY_BE_ZERO(low, high),) if low <= 0 <= high else ()
            return Prospect(shown["estimate"], curve, notes, doubt)

        return cls(study, size, [prospect(at) for at in range(len(plan.estimators))])


def _quoted(notes: Notes, size: int, is_cut: bool) -> Iterator[Note]:
    """The notes of an analysis of the pilot, which are not about the forecast."""
    if notes:
        yield pilot_notes.IN_CUT_PILOT(size, notes) if is_cut else pilot_notes.IN_PILOT(notes)


def _on_size(size: int, sizes: np.ndarray) -> Notes:
    if not len(sizes):
        return ()
    if size > sizes.max():
        return (pilot_notes.BEYOND_PILOT(sizes.max(), sizes.mean()),)
    kept = np.minimum(sizes, size).mean()
    return (pilot_notes.PARTLY_FILLED(kept),) if kept < NEARLY_FULL * size else ()


def _ratio_scale(summary: Summaries) -> SteadyRatioScale:
    reliability, offset = summary["shape"][:2]
    return SteadyRatioScale(reliability, offset, float(summary["n_obs"] / summary["n_clusters"]))


def _copies(study: Study, size: int) -> int:
    kept = np.minimum(study.sample.clusters.sizes, size).sum()
    return math.ceil(min(POPULATION_ROWS / kept, MOST_COPIED_ROWS / study.sample.n_rows))


def _most_drawn(study: Study, worth: float, is_ratio: bool) -> float:
    """The units of the largest study to draw. The pilot's are `worth` this many equal ones."""
    settled = min(SETTLED_CLUSTERS / worth, MOST_COPIES)
    cheap = (CHEAP_ROWS_OF_RATIO if is_ratio else CHEAP_ROWS) / study.sample.n_rows
    return round(max(settled, cheap, LEAST_COPIES) * study.sample.units.count)
