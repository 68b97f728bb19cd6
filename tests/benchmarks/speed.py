"""Speed and memory, as ratios to peers timed in the same run. Prints Markdown tables.

python tests/benchmarks/speed.py [--huge] [--smoke] [--only TEXT ...]
"""

import argparse
import multiprocessing
import sys
import time
import tracemalloc
import warnings
from functools import partial
from importlib.util import find_spec
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import spearmanr
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.regression.mixed_linear_model import MixedLM

from pandas_rankcorr import ClusteredOrderedModel, power, simulate

KEYS = {"cluster": "cluster", "progress": False}
CAP = 500
"""Bytes a row of address space, beyond what the process holds with the frame loaded."""
UNDER_A_CAP = f"under a cap of {CAP} MB"
GROUPS_TARGET, WIDE_TARGET, NETWORK_TARGET = 8, 30, 10
"""The most that many groups, a wide matrix and a network may take, as ratios to their peers."""
OCCASION_TARGET, OCCASION_MEMORY_TARGET, SCREEN_TARGET = 3, 2, 2
"""The same for a call with `occasion=`, as ratios to the call without it."""
BETWEEN = ["pairs", "mixed"]
"""The between estimators that are timed with an occasion."""
PANELS = [
    (5, "complete"),
    (5, "staggered"),
    (200, "staggered"),
    (2000, "complete"),
    (2000, "staggered"),
    (2000, "random"),
]
ONLY = []
"""From --only: a row runs if its first cell holds any of these texts."""


def wanted(name):
    return not ONLY or any(text in name for text in ONLY)


def shuffled(rows, size=20, **design):
    data = simulate(max(rows // size, 3), size, rng=1, **design)
    return data.sample(frac=1, random_state=1, ignore_index=True)


def seconds(*calls, budget=3.0):
    """The best time of each call, taking turns until the budget is spent."""
    best, deadline = [np.inf] * len(calls), time.perf_counter() + budget
    while True:
        for at, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[at] = min(best[at], time.perf_counter() - start)
        if time.perf_counter() > deadline:
            return best


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def clustered(data, **options):
    return data.rankcorr.clustered("x", "y", "cluster", **options)


def show(duration):
    return f"{duration * 1000:.3g} ms" if duration < 0.9995 else f"{duration:.3g} s"


def judged(ratio, target):
    verdict = f" ({'within' if ratio <= target else 'MISSES'} {target})" if target else ""
    return f"{ratio:.2f}{verdict}"


class Table:
    """It prints its header before its first row, and so not at all if no row is wanted."""

    def __init__(self, *names):
        self._header = "\n| " + " | ".join(names) + " |\n" + "| --- " * len(names) + "|\n"

    def row(self, *cells):
        print(self._header + "| " + " | ".join(cells) + " |", flush=True)
        self._header = ""


class Ratios(Table):
    def __init__(self, budget):
        super().__init__("work", "time", "peer", "ratio")
        self._budget = budget

    def compare(self, work, call, peer, peer_call, *, count=1, target=None):
        """`call` does the work `count` times."""
        if not wanted(work):
            return
        ours, theirs = seconds(call, peer_call, budget=self._budget)
        ratio = ours / count / theirs
        self.row(work, show(ours / count), f"{peer}, {show(theirs)}", judged(ratio, target))


def matrix(rows, columns, size=20, gaps=0.0, ordinal=False):
    """Correlated columns with an ICC near 0.5, without and with their cluster."""
    random = np.random.default_rng(1)
    cluster = random.permutation(rows) // size
    effects, errors = (
        random.normal(size=(n, columns)) + random.normal(size=(n, 1)) / 2
        for n in (rows // size + 1, rows)
    )
    plain = pd.DataFrame(effects[cluster] + errors)
    if ordinal:
        plain = plain.apply(lambda values: pd.qcut(values, 5 + values.name % 3, labels=False))
    plain = plain.astype(float).mask(random.random(plain.shape) < gaps)
    return plain, plain.assign(cluster=cluster).rankcorr


def with_visits(methods):
    """The methods of a `matrix`, with each cluster's rows numbered in a column "visit"."""
    data = methods._frame
    return data.assign(visit=data.groupby("cluster").cumcount()).rankcorr


def small_samples(scale, compare):
    count = max(400 // scale, 4)
    data = shuffled(count * 20 * 8, 8)
    data["group"] = data.cluster // 20
    compare(
        f"`clustered(by=)`, {count} groups of 20 clusters of 8",
        partial(clustered, data, by="group"),
        "one call on those rows",
        partial(clustered, data),
        target=GROUPS_TARGET,
    )
    plain, methods = matrix(200, max(250 // scale, 5), size=5)
    compare(
        f"`corr`, {plain.shape[1]} columns, 200 rows",
        partial(methods.corr, **KEYS),
        '`df.corr("spearman")`',
        partial(plain.corr, "spearman"),
        target=WIDE_TARGET,
    )
    data, count = shuffled(160, 8), max(200 // scale, 2)
    once, floor = partial(clustered, data), partial(spearmanr, data.x, data.y)
    compare("`clustered`, 20 clusters of 8", once, "`spearmanr`", floor)
    resampled = partial(once, inference="bootstrap", n_resamples=count, rng=1)
    compare("a resample of 20 clusters of 8", resampled, "`clustered`", once, count=count)
    for kind, levels in (("continuous", None), ("7 levels", 7)):
        diary = simulate(max(300 // scale, 5), (40, 100), levels=levels, rng=1)
        call = partial(diary.rankcorr.heterogeneity, "x", "y", **KEYS)
        work = f"`heterogeneity`, a diary of {len(diary):,} rows, {kind}"
        compare(work, call, "`clustered`", partial(clustered, diary))


def network(scale, compare):
    for kind, ordinal in (("continuous", False), ("5 to 7 levels", True)):
        plain, methods = matrix(20_000 // scale, 8, size=max(100 // scale, 10), ordinal=ordinal)
        people = methods._frame.cluster
        diary = plain.assign(cluster=people, time=plain.groupby(people).cumcount())
        items, methods = list(plain), diary.rankcorr
        compare(
            f'`lagged(partial="all")`, 8 items, {len(plain):,} rows, {kind}',
            partial(methods.lagged, items, items, **KEYS, time="time", lags=[1], partial="all"),
            "`pairwise`",
            partial(methods.pairwise, items, **KEYS),
            target=NETWORK_TARGET,
        )


def ratios(scale, compare):
    def against_sorting(work, data, call, **options):
        floor = "`spearmanr`", partial(spearmanr, data.x, data.y)
        compare(f"{work}, {len(data):,} rows", partial(call, data, **options), *floor)

    for rows in (2_000, 100_000, 1_000_000):
        data = shuffled(rows // scale)
        against_sorting("`clustered`", data, clustered)
    against_sorting("`clustered`, `n_jobs=2`", data, clustered, n_jobs=2)
    against_sorting("`clustered`, 5 levels", shuffled(len(data), levels=5), clustered)
    uneven = simulate(len(data) // 20, (10, 30), rng=1).sample(frac=1, random_state=1)
    for work, method in (
        ("`sensitivity`", "sensitivity"),
        ("`heterogeneity`", "heterogeneity"),
        ("`per_cluster`", "per_cluster"),
    ):
        call = partial(getattr(uneven.rankcorr, method), "x", "y", **KEYS)
        compare(f"{work}, {len(uneven):,} rows", call, "`clustered`", partial(clustered, uneven))
    against_sorting("`icc`", data, lambda data: data.rankcorr.icc("x", cluster="cluster"))

    random = np.random.default_rng(1)
    data = shuffled(100_000 // scale)
    covariates = [f"z{number}" for number in range(5)]
    for name in covariates:
        data[name] = random.normal(size=len(data)) + 0.3 * data.x + 0.3 * data.y
    adjusted = partial(clustered, data, covariates=covariates)
    compare(
        f"five covariates, {len(data):,} rows", adjusted, "unadjusted", partial(clustered, data)
    )

    for size in (20, 20_000 // scale):
        data, keys = shuffled(1_000_000 // scale, size, autocorrelation=0.5), {"time": "time"}
        for work, call in (
            ('`within="triples"`', partial(clustered, data, within="triples", level="within")),
            ('`between="stable"`', partial(clustered, data, between="stable", **keys)),
            ("`lagged`, 17 bands", partial(data.rankcorr.lagged, "x", "y", **KEYS, **keys)),
        ):
            work += f", {len(data):,} rows in clusters of {size:,}"
            compare(work, call, "`clustered`", partial(clustered, data))

    level = shuffled(100_000 // scale, autocorrelation=0.5)
    rising = level.assign(x=level.x + level.time / 10, y=level.y + level.time / 10)
    for name, data in (("no trend", level), ("a shared trend", rising)):
        timed, work = partial(clustered, data, time="time"), f"`time=`, {len(data):,} rows, {name}"
        compare(work, timed, "`clustered`", partial(clustered, data))

    def against_pandas(work, plain, methods):
        work = f"`corr`, {plain.shape[1]} columns, {len(plain):,} rows{work}"
        compare(
            work,
            partial(methods.corr, **KEYS),
            '`df.corr("spearman")`',
            partial(plain.corr, "spearman"),
        )

    plain, methods = matrix(20_000 // scale, max(50 // scale, 3))
    against_pandas("", plain, methods)
    compare(
        "`pairwise` on those",
        partial(methods.pairwise, **KEYS),
        "a loop over `clustered`",
        lambda: [methods.clustered(x, y, **KEYS) for x, y in combinations(plain, 2)],
    )
    compare(
        "`pairwise(partial=True)` on those",
        partial(methods.pairwise, **KEYS, partial=True),
        "`pairwise`",
        partial(methods.pairwise, **KEYS),
    )
    for work, ordinal in ((", 3% missing", False), (", 3% missing, 5 to 7 levels", True)):
        against_pandas(
            work, *matrix(10_000 // scale, max(30 // scale, 3), gaps=0.03, ordinal=ordinal)
        )
    plain, methods = matrix(200, max(300 // scale, 5), size=5)
    for name in ("corr", "pairwise"):
        work, fits = (
            f"`{name}`, {plain.shape[1]} columns, 200 rows",
            partial(methods.residuals, **KEYS),
        )
        compare(work, partial(getattr(methods, name), **KEYS), "`residuals`", fits)


def columnwise(scale, compare):
    memory = Table("`columnwise`, 3% missing", "peak MB", "with no gaps", "ratio")
    peaks = {}
    for rows, columns in ((300, 250), (3000, 100), (10_000, 30)):
        shape = max(rows // scale, 100), max(columns // scale, 3)
        (plain, holed), whole = matrix(*shape, gaps=0.03), matrix(*shape)[1]
        for name, peer, peer_call, target in (
            ("corr", '`df.corr("spearman")`', partial(plain.corr, "spearman"), 1),
            ("pairwise", "with no gaps", partial(whole.pairwise, **KEYS), 3),
        ):
            work = f"`{name}`, columnwise, {shape[1]} columns, {shape[0]:,} rows"
            call = partial(getattr(holed, name), **KEYS, missing="columnwise")
            compare(work, call, peer, peer_call, target=target)
            if wanted(work):
                peaks[work] = peak_bytes(call), peak_bytes(partial(getattr(whole, name), **KEYS))
            if wanted(work := f"{work}, memory with `occasion=`"):
                calls = (getattr(with_visits(methods), name) for methods in (holed, whole))
                options = {**KEYS, "occasion": "visit", "missing": "columnwise"}
                peaks[work] = [peak_bytes(partial(call, **options)) for call in calls]
    for work, (ours, theirs) in peaks.items():
        memory.row(work, f"{ours / 1e6:.0f}", f"{theirs / 1e6:.0f}", f"{ours / theirs:.2f}")


def panel(rows, occasions, layout):
    """Clusters of up to 20 rows, or complete ones, with the occasions' effects in x and y."""
    random = np.random.default_rng(1)
    size = occasions if layout == "complete" else min(20, occasions // 2)
    data = shuffled(rows, size)
    visit = data.groupby("cluster").cumcount().to_numpy()
    if layout == "staggered":
        entries = random.integers(0, occasions - size + 1, len(data) // size)
        visit = visit + entries[pd.factorize(data.cluster)[0]]
    elif layout == "random":
        visit = random.integers(0, occasions, len(data))
    data[["x", "y"]] += random.normal(size=(occasions, 2))[visit] / 3
    return data.assign(visit=visit)


def named_occasions(scale, budget):
    table = Table("work", "time", "without `occasion`", "ratio", "peak MB", "ratio")
    for rows, (count, layout), between in product((200_000, 1_000_000), PANELS, BETWEEN):
        rows, count = rows // scale, max(count // scale, 5)
        work = f"`occasion=`, {rows:,} rows, {count:,} {layout}, `{between}`"
        if not wanted(work):
            continue
        plain = partial(clustered, panel(rows, count, layout), between=between)
        named = partial(plain, occasion="visit")
        ours, theirs = seconds(named, plain, budget=budget)
        peak, plain_peak = peak_bytes(named), peak_bytes(plain)
        table.row(
            work,
            show(ours),
            show(theirs),
            judged(ours / theirs, OCCASION_TARGET),
            f"{peak / 1e6:.0f}",
            judged(peak / plain_peak, OCCASION_MEMORY_TARGET),
        )


def screens(scale, compare):
    """One column against many, on 60 clusters seen at five visits, with a tenth missing."""
    plain, methods = matrix(300, max(300 // scale, 5) + 1, size=5, gaps=0.1)
    first, *others = plain
    for between, missing in product(["median", *BETWEEN], ("pairwise", "columnwise")):
        call = partial(with_visits(methods).clustered, first, others, **KEYS)
        call = partial(call, between=between, missing=missing)
        work = f"a screen of {len(others)} columns with `occasion=`, `{between}`, {missing}"
        compare(work, partial(call, occasion="visit"), "without", call, target=SCREEN_TARGET)


def unequal(rows):
    """Clusters of 1 to 12 planned visits, each on a day of its own."""
    data = simulate(max(int(rows / 6.5), 20), (1, 12), autocorrelation=0, rng=1)
    return data.assign(day=data.time + np.random.default_rng(1).uniform(0, 0.5, len(data)))


def mixed_models(scale, compare):
    """between="mixed", beside "pairs" and `MixedLM`."""
    data = unequal(rows := 100_000 // scale)
    for name, options, target in (
        ("plain", {}, 1.5),
        ("with visits", {"occasion": "time"}, 1.5),
        ("with slopes", {"occasion": "time", "time": "time"}, 3),
        ("with slopes on own days", {"occasion": "time", "time": "day"}, 3),
    ):
        ours, pairs = (partial(clustered, data, between=b, **options) for b in ("mixed", "pairs"))
        work = f"`mixed`, {rows:,} rows, {name}"
        compare(work, ours, "`pairs`", pairs, target=target)
        if "slopes" not in name or "own" in name:
            larger = partial(clustered, unequal(10 * rows), between="mixed", **options)
            compare(f"{work}, ten times the rows", larger, "those rows", ours)
    for gaps, missing in ((0, "pairwise"), (0.2, "pairwise"), (0.2, "columnwise")):
        plain, methods = matrix(300, max(500 // scale, 5) + 1, size=5, gaps=gaps)
        first, *others = plain
        call = partial(methods.clustered, first, others, missing=missing, **KEYS)
        work = f"`mixed`, one column against {len(others)}, {gaps:.0%} missing, {missing}"
        ours, pairs = (partial(call, between=name) for name in ("mixed", "pairs"))
        compare(work, ours, "`pairs`", pairs, target=3)
    small = unequal(10_000 // scale)
    long = small.set_index("cluster")[["x", "y"]].rank(pct=True).stack()
    sides = pd.get_dummies(long.index.get_level_values(1), dtype=float)
    stock = MixedLM(long.to_numpy(), sides, long.index.get_level_values(0), sides)
    ours = partial(clustered, small, level="between", between="mixed")
    compare(f"`mixed`, {len(small):,} rows", ours, "`MixedLM`, with simpler noise", stock.fit)


def many_pairs(scale, compare):
    for rows, size in ((200, 5), (2000, 20)):
        plain, methods = matrix(rows, max(120 // scale, 5), size=size)
        default = partial(methods.pairwise, **KEYS)
        work = f'`pairwise(between="pairs")`, {plain.shape[1]} columns, {rows:,} rows'
        compare(work, partial(default, between="pairs"), "`pairwise`", default)
    methods, count = matrix(2000, 12)[1], max(40 // scale, 2)
    for work, rng in (("unseeded", None), ("seeded", 1)):
        options = {"inference": "bootstrap", "n_resamples": count, "rng": rng}
        compare(
            f"a resample of 12 columns, 2,000 rows, {work}",
            partial(methods.pairwise, **KEYS, **options),
            "`corr`",
            partial(methods.corr, **KEYS),
            count=count,
        )


def planning(scale, compare):
    data = shuffled(100_000 // scale)
    design = partial(power, 40, 20, between=0.4, within=0.2)
    peer = f"`clustered`, {len(data):,} rows"
    compare("`power`, one design", design, peer, partial(clustered, data))


def shapes(scale, budget, huge):
    table = Table("data", "rows", "time", "times `spearmanr`", "peak bytes a row")
    rows = 1_000_000 // scale
    cases = [
        ("clusters of 20", rows // 10, {}),
        ("clusters of 20", rows, {}),
        *[("clusters of 20", rows * 10, {})] * huge,
        ("clusters of 2", rows, {"size": 2}),
        ("50 huge clusters", rows, {"size": rows // 50}),
        ("5-level ordinal", rows, {"levels": 5}),
        ("ICC 0.99", rows, {"icc": 0.99}),
    ]
    for name, count, design in cases:
        if not wanted(name):
            continue
        data = shuffled(count, **design)
        ours, floor = seconds(
            lambda data=data: clustered(data),
            lambda data=data: spearmanr(data.x, data.y),
            budget=budget,
        )
        peak = peak_bytes(lambda data=data: clustered(data)) / len(data)
        table.row(name, f"{len(data):,}", show(ours), f"{ours / floor:.1f}", f"{peak:.0f}")


def growth(scale, huge):
    table = Table("what grows", "measured on", "peak bytes")

    def report(what, rows, columns, method, count, *arguments, **options):
        if not wanted(what):
            return
        call = getattr(matrix(rows, columns, size=5)[1], method)
        peak = peak_bytes(partial(call, *arguments, **KEYS, **options)) / count
        table.row(what, f"{rows:,} rows, {columns} columns", f"{peak:.0f}")

    rows = max(20_000 // scale, 1000)
    for many in (rows, rows * 10)[: 1 + huge]:
        report("`pairwise`: a column, for each row", many, 20, "pairwise", many * 20)
    for few, wide in ((60, 60), (200, 300), (200, 950))[: 2 + huge]:
        wide = max(wide // scale, 3)
        for method in ("pairwise", "corr"):
            report(
                f"`{method}`: a pair at one level", few, wide, method, wide * (wide - 1) // 2 * 3
            )
    covariates = list(range(2, 2 + max(200 // scale, 2)))
    count = len(covariates)
    report(
        "a covariate column, for each row",
        rows,
        count + 2,
        "clustered",
        rows * count,
        0,
        1,
        covariates=covariates,
    )
    data = shuffled(1_000_000 // scale, autocorrelation=0.5)
    for what, call in (
        ('`between="stable"`', partial(clustered, data, between="stable", time="time")),
        ("`lagged`", partial(data.rankcorr.lagged, "x", "y", **KEYS, time="time")),
    ):
        if wanted(name := f"{what}: a row"):
            table.row(name, f"{len(data):,} rows", f"{peak_bytes(call) / len(data):.0f}")


def under_a_cap(rows):
    """Run in a process of its own, on Linux."""
    import resource

    def status(key):
        return 1024 * int(Path("/proc/self/status").read_text().split(key)[1].split()[0])

    data, wide = shuffled(rows), pd.DataFrame(np.zeros((4, 2700)))
    data["visit"] = pd.Categorical(data.index)
    clustered(data.head(500))
    resource.setrlimit(
        resource.RLIMIT_AS, (status("VmSize:") + CAP * 10**6, resource.RLIM_INFINITY)
    )
    table = Table(UNDER_A_CAP, "outcome", "time")
    for name, call in (
        (f"`clustered`, {rows:,} rows", lambda: clustered(data)),
        ("the same, with a row ID as a covariate", lambda: clustered(data, covariates="visit")),
        ("`pairwise` with 10.9 million result rows", lambda: wide.rankcorr.pairwise(cluster=0)),
    ):
        start, outcome = time.perf_counter(), "finishes"
        try:
            call()
        except ValueError:
            outcome = "`ValueError`"
        table.row(name, outcome, show(time.perf_counter() - start))
    print(f"\nThe whole process peaked at {status('VmHWM:') // 10**6} MB.", flush=True)


def peers(scale, budget):
    table = Table("peer", "data", "its time", "ours")

    def compare(peer, size, data, peer_call, call):
        if wanted(peer):
            times = seconds(peer_call, call, budget=budget)
            table.row(peer, f"{len(data):,} rows, clusters of {size}", *map(show, times))

    data = shuffled(max(500 // scale, 30), 10)
    dummies = pd.get_dummies(data.cluster, drop_first=True, dtype=float)
    compare(
        "`OrderedModel`, one fit",
        10,
        data,
        lambda: OrderedModel(data.x, dummies).fit(method="bfgs", maxiter=2000, disp=False),
        lambda: ClusteredOrderedModel(data.x, groups=data.cluster).fit(),
    )
    if find_spec("pingouin"):
        from pingouin import rm_corr

        for rows in (2_000, 20_000):
            data = shuffled(max(rows // scale, 100))
            theirs = partial(rm_corr, data, "x", "y", "cluster")
            compare("pingouin's `rm_corr`", 20, data, theirs, partial(clustered, data))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--huge", action="store_true", help="add 10,000,000 rows (about 5 GB)")
    parser.add_argument("--smoke", action="store_true", help="tiny data, to check that it runs")
    parser.add_argument(
        "--only", nargs="+", default=[], metavar="TEXT", help="rows whose first cell holds a TEXT"
    )
    args = parser.parse_args()
    ONLY.extend(args.only)
    warnings.simplefilter("ignore")
    scale, budget = (100, 0) if args.smoke else (1, 5)
    compare = Ratios(budget).compare
    for rows in (small_samples, network, ratios, many_pairs, planning, screens, columnwise):
        rows(scale, compare)
    mixed_models(scale, compare)
    named_occasions(scale, budget)
    shapes(scale, budget, args.huge)
    growth(scale, args.huge)
    if sys.platform == "linux" and wanted(UNDER_A_CAP):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply_async(under_a_cap, [1_000_000 // scale]).get(timeout=300)
    peers(scale, budget)


if __name__ == "__main__":
    main()
