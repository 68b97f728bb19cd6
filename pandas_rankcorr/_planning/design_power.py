"""The function `power`: of a study of simulated data, or the number of clusters it needs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from numbers import Integral
from typing import Any, Literal, NamedTuple

import pandas as pd

from .._core.inference.normal_theory import FEW_CLUSTERS
from .._reading.options import Seed, generator
from .._results.frames import label_array
from .._results.methods_text import signed_forecast
from .._warning import shortlist, warn
from .assumptions import ROUGH, describe_power
from .choices import FEWEST, MOST, choices, is_list, read_counts
from .population import LARGEST_SIZE, METHODS, USUAL_SPREAD, Outlook, outlooks
from .simulation import simulate

COLUMNS = ["n_clusters", "cluster_size", "level", "method", "value", "power", "width"]
LOST_POWER, MORE_CLUSTERS = 0.1, 1.25
"""If the usual spread costs a row more than this, its study would be planned differently."""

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
    spread: float | Sequence[float | None] | None = None,
    target: float = 0.8,
    conf_level: float = 0.95,
    rng: Seed = 0,
) -> pd.DataFrame:
    """The power to detect each correlation and the rank ICC, or the clusters needed for it.

    A design is described as for `simulate`. The power is that of the two-sided tests of zero in
    ``clustered(..., between="pairs")`` and ``icc``. Any argument of the design may be a list,
    and the result then holds every combination. The method is not peer-reviewed.

    The forecast is for the data that `simulate` draws. They have no trends and no missing values,
    and unless you say otherwise, no ties, no serial correlation, equal sizes and one within
    correlation for all clusters. Real studies can need several times as many clusters, so if
    you have a pilot or an earlier study, plan from it with ``df.rankcorr.power``.

    Parameters
    ----------
    n_clusters : int or list of int, optional
        The number of clusters, from 4. If it is left out, each row gives the fewest clusters
        whose power reaches `target`.
    cluster_size : int, tuple or list, default 20
        One size for all clusters, or a tuple ``(smallest, largest)`` for sizes that vary
        uniformly. Unlike in `simulate`, a list holds designs to compare. The mean size may be up
        to 10,000. Only here is a tuple a range: elsewhere it is read as a list.
    between, within : float or list, default 0.8 and 0.7
        The latent Pearson correlations of the cluster effects and of the deviations from them.
        The defaults are strong, so give the smallest values that the study should detect. For a
        Spearman correlation ``s``, pass ``2 * sin(pi * s / 6)``, which is up to 5% larger. Ties
        weaken it, so with `levels` raise the input until ``value`` shows ``s``.
    icc : float or list, default 0.5
        The latent intraclass correlation of both x and y, converted from a rank ICC in the same
        way. It may be negative only for clusters of two.
    scenario : {"I", "II", "III"} or list, default "I"
        I and II have the same ranks. III has skewed cluster effects, under which the power
        for between can be about 0.08 too high.
    levels : int or list, optional
        Cut x and y into this many equally likely categories, as for Likert items.
    autocorrelation : float or list, optional
        The correlation of the deviations of neighbouring rows. Between and the ICC are then
        those over the period observed, which take in part of the deviations.
    spread : float or list, optional
        The standard deviation of the clusters' own within correlations, whose mean is `within`.
        No number of rows averages it away. ``heterogeneity`` estimates it, and 0.1 is common.
        Leaving it out gives the figures of ``spread=0``, and a warning if it matters.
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
        `target`, as for a true value of 0. If `spread` is left out, and one of 0.1 would cut a
        row's power by over 0.1 or raise its clusters by over a quarter. The methods text in
        ``attrs["methods"]`` states these too. A tuple of two that is read as a list also warns.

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
    >>> result.rankcorr.summary()
    Power to detect the rank correlations
    Clusters: 40; Cluster size: 10
    <BLANKLINE>
    Level            True value  Power  CI width
    Total                  0.22   0.90      0.25
    Between (pairs)        0.38   0.47      0.82
    Within                 0.14   0.76      0.21
    ICC                    0.29   1.00      0.24
    <BLANKLINE>
    True value: the rank correlation that is to be detected. Power: the probability
    that the test rejects zero. CI width: the typical width of the confidence
    interval.

    The clusters needed for a power of 0.8, if the ICC is only 0.1:

    >>> power(None, 10, between=0.4, within=0.15, icc=0.1).n_clusters.tolist()
    [33, 200, 44, 41]
    """
    counts = read_counts(n_clusters, target, conf_level)
    keywords = {
        "between": between,
        "within": within,
        "icc": icc,
        "scenario": scenario,
        "levels": levels,
        "autocorrelation": autocorrelation,
        "spread": spread,
    }
    designs = list(_designs(cluster_size, keywords))
    # Every design has the same seed, so that its rows do not depend on the rest of the grid.
    seed = int(generator(rng).integers(2**63))
    found = [(design, outlooks(design, conf_level, seed)) for design in designs]

    rows, reasons, losses = [], [], []
    for count, (design, by_level) in product(counts, found):
        for level, outlook in by_level.items():
            figures, reason = outlook.figures(count, target)
            rows.append(design | {"level": level, "method": METHODS[level]} | figures)
            if reason:
                reasons.append(f"{level}: {reason}")
            elif loss := _loss_to_spread(outlook, rows[-1], None if count else target):
                losses.append(loss)
    listed = [name for name, value in keywords.items() if is_list(value)]
    result = _frame(rows, listed, solved=n_clusters is None)
    caveats = list(_caveats(result, reasons, losses))
    warn([*_on_tuples({"n_clusters": n_clusters} | keywords), *(item.warning for item in caveats)])
    fixed = {name: value for name, value in keywords.items() if name not in listed}
    sentences = describe_power(fixed, designs, conf_level, target if n_clusters is None else None)
    return signed_forecast(result, [*sentences, *(item.sentence for item in caveats)])


class Caveat(NamedTuple):
    warning: str
    """For the analyst, with the remedy."""
    sentence: str
    """For the reader of the methods text."""


class Loss(NamedTuple):
    """What the usual spread would do to a row."""

    size: float
    effect: str


def _designs(cluster_size: Any, keywords: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The arguments of `simulate` for each combination, checked before any work is done."""
    arguments = {"cluster_size": cluster_size} | keywords
    for values in product(*(choices(*item) for item in arguments.items())):
        design = dict(zip(arguments, values, strict=True))
        _check_size(design["cluster_size"])
        simulate(FEWEST, **design, rng=0)
        yield design


def _check_size(size: Any) -> None:
    """What `simulate` would accept, and `power` does not."""
    if is_list(size) and not (isinstance(size, tuple) and len(size) == 2):
        raise ValueError(
            "cluster_size must be one size, a tuple (smallest, largest), or a list of those "
            f"to compare, not {size!r}"
        )
    ends = size if isinstance(size, tuple) else (size, size)
    if sum(abs(int(end)) for end in ends if isinstance(end, Integral)) > 2 * LARGEST_SIZE:
        raise ValueError(
            f"cluster_size must be at most {LARGEST_SIZE:,} on average, not {size!r}; plan "
            f"with cluster_size={LARGEST_SIZE}, which errs on the safe side for larger clusters"
        )


def _loss_to_spread(outlook: Outlook, row: dict[str, Any], target: float | None) -> Loss | None:
    """If it is enough to matter. `target` is given if the row's clusters were searched for."""
    forecast, count = outlook.with_usual_spread(), row["n_clusters"]
    if forecast is None:
        return None
    which = f"the {row['level']} correlation of {row['value']:.2f}"
    if target is None:
        left = forecast.power(count)
        effect = (
            f"cut the power for {which} with {count:,} clusters of size {row['cluster_size']} "
            f"from {row['power']:.2f} to about {left:.2f}"
        )
        return Loss(row["power"] - left, effect) if row["power"] - left > LOST_POWER else None
    needed = forecast.fewest_clusters(target, FEWEST, MOST) or MOST
    effect = (
        f"raise the clusters of size {row['cluster_size']} needed for {which} from {count:,} to "
        f"about {needed:,}"
    )
    return Loss(needed / count, effect) if needed / count > MORE_CLUSTERS else None


def _frame(rows: list[dict[str, Any]], listed: list[str], *, solved: bool) -> pd.DataFrame:
    frame, sizes = pd.DataFrame(rows), [row["cluster_size"] for row in rows]
    frame["n_clusters"] = frame.n_clusters.astype("Int64" if solved else "int64")
    if any(isinstance(size, tuple) for size in sizes):
        frame["cluster_size"] = label_array(sizes)
    return (frame.set_index(listed) if listed else frame)[COLUMNS]


def _on_tuples(arguments: dict[str, Any]) -> Iterator[str]:
    """A pair looks like a range, as it is for `cluster_size`, or like values for x and y."""
    for name, value in arguments.items():
        if isinstance(value, tuple) and len(value) == 2 and name != "scenario":
            yield (
                f"{name}={value!r} is read as two designs to compare, not as a range or as one "
                f"value for x and one for y. If that is meant, write {name}={list(value)!r}"
            )


def _caveats(result: pd.DataFrame, reasons: list[str], losses: list[Loss]) -> Iterator[Caveat]:
    if reasons:
        why = shortlist(reasons)
        yield Caveat(f"some figures are NaN. {why}", f"Some figures are undefined ({why}).")
    if losses:
        effect = max(losses).effect + (", and affect other rows too" if len(losses) > 1 else "")
        yield Caveat(
            "this assumes that all clusters have the same within correlation, and real ones "
            f"differ: spread={USUAL_SPREAD} would {effect}. Pass spread=, which heterogeneity "
            "estimates (spread=0 keeps the assumption), or plan from a pilot with "
            "df.rankcorr.power",
            "If the clusters' own within correlations had a standard deviation of "
            f"{USUAL_SPREAD} where none is assumed, that would {effect}.",
        )
    if (result.n_clusters < FEW_CLUSTERS).any():
        yield Caveat(
            f"power and width are rough with fewer than {FEW_CLUSTERS} clusters, and often too "
            "hopeful; check such a design on real data, with df.rankcorr.power",
            ROUGH,
        )
