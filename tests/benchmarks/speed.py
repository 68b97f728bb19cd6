"""Speed and memory, as ratios to peers timed in the same run. Prints Markdown tables.

python tests/benchmarks/speed.py [--huge] [--smoke]
"""

import argparse
import multiprocessing
import sys
import time
import tracemalloc
import warnings
from importlib.util import find_spec
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import spearmanr
from statsmodels.miscmodels.ordinal_model import OrderedModel

from pandas_rankcorr import ClusteredOrderedModel, simulate

CAP = 500
"""Bytes a row of address space, beyond what the process holds with the frame loaded."""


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


def header(*names):
    print("\n| " + " | ".join(names) + " |\n" + "| --- " * len(names) + "|")


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def targets(scale, budget):
    header("work", "time", "peer", "ratio", "target")

    def compare(work, call, peer, peer_call, target, budget=budget):
        ours, theirs = seconds(call, peer_call, budget=budget)
        row(work, show(ours), f"{peer}, {show(theirs)}", f"{ours / theirs:.2f}", target)

    def against_sorting(work, data, call, target):
        floor = "`spearmanr`", lambda: spearmanr(data.x, data.y)
        compare(f"{work}, {len(data):,} rows", lambda: call(data), *floor, target)

    for rows, target in ((2_000, "15"), (100_000, "8"), (1_000_000, "8")):
        data = shuffled(rows // scale)
        against_sorting("`clustered`", data, clustered, target)
    against_sorting("`icc`", data, lambda data: data.rankcorr.icc("x", cluster="cluster"), "1.5")

    random = np.random.default_rng(1)
    data = shuffled(100_000 // scale)
    covariates = [f"z{number}" for number in range(5)]
    for name in covariates:
        data[name] = random.normal(size=len(data)) + 0.3 * data.x + 0.3 * data.y
    compare(
        f"five covariates, {len(data):,} rows",
        lambda: clustered(data, covariates=covariates),
        "unadjusted",
        lambda: clustered(data),
        "3",
    )

    data = shuffled(20_000 // scale)
    names = [f"v{number}" for number in range(max(50 // scale, 3))]
    effects = random.normal(size=(data.cluster.max() + 1, len(names)))[data.cluster]
    values = random.normal(size=effects.shape) + effects + data[["x"]].to_numpy() / 2
    plain = pd.DataFrame(values, columns=names)
    wide = plain.assign(cluster=data.cluster)
    compare(
        f"`corr`, {len(names)} columns, {len(wide):,} rows",
        lambda: wide.rankcorr.corr(cluster="cluster"),
        '`df.corr("spearman")`',
        lambda: plain.corr("spearman"),
        "6",
    )
    compare(
        "`pairwise` on those",
        lambda: wide.rankcorr.pairwise(cluster="cluster", progress=False),
        "a loop over `clustered`",
        lambda: [wide.rankcorr.clustered(x, y, "cluster") for x, y in combinations(names, 2)],
        "0.33",
    )


def shapes(scale, budget, huge):
    header("data", "rows", "time", "times `spearmanr`", "peak bytes a row")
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
        data = shuffled(count, **design)
        ours, floor = seconds(
            lambda data=data: clustered(data),
            lambda data=data: spearmanr(data.x, data.y),
            budget=budget,
        )
        peak = peak_bytes(lambda data=data: clustered(data)) / len(data)
        row(name, f"{len(data):,}", show(ours), f"{ours / floor:.1f}", f"{peak:.0f}")


def growth(scale):
    header("what grows", "measured on", "peak bytes")
    random = np.random.default_rng(1)

    def report(what, rows, columns, call, count):
        frame = pd.DataFrame(random.normal(size=(rows, columns)))
        frame["cluster"] = np.arange(rows) // 5
        peak = peak_bytes(lambda: call(frame.rankcorr)) / count
        row(what, f"{rows:,} rows, {columns} columns", f"{peak:.0f}")

    def pairwise(methods):
        return methods.pairwise(cluster="cluster", progress=False)

    def adjusted(methods):
        return methods.clustered(0, 1, "cluster", covariates=list(range(2, 202)))

    rows, wide = max(20_000 // scale, 1000), max(60 // scale, 3)
    report("`pairwise`: a column, for each row", rows, 20, pairwise, rows * 20)
    report("`pairwise`: a result row", 60, wide, pairwise, wide * (wide - 1) // 2 * 3)
    report("a covariate column, for each row", rows, 202, adjusted, rows * 200)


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
    header(f"under a cap of {CAP} MB", "outcome", "time")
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
        row(name, outcome, show(time.perf_counter() - start))
    print(f"\nThe whole process peaked at {status('VmHWM:') // 10**6} MB.", flush=True)


def peers(scale, budget):
    header("peer", "data", "its time", "ours")
    data = shuffled(max(500 // scale, 30), 10)
    dummies = pd.get_dummies(data.cluster, drop_first=True, dtype=float)
    theirs, ours = seconds(
        lambda: OrderedModel(data.x, dummies).fit(method="bfgs", maxiter=2000, disp=False),
        lambda: ClusteredOrderedModel(data.x, groups=data.cluster).fit(),
        budget=budget,
    )
    row("`OrderedModel`, one fit", f"{len(data)} rows, clusters of 10", show(theirs), show(ours))
    if find_spec("pingouin"):
        from pingouin import rm_corr

        for rows in (2_000, 20_000):
            data = shuffled(max(rows // scale, 100))
            theirs, ours = seconds(
                lambda data=data: rm_corr(data, "x", "y", "cluster"),
                lambda data=data: clustered(data),
                budget=budget,
            )
            row(
                "pingouin's `rm_corr`",
                f"{len(data):,} rows, clusters of 20",
                show(theirs),
                show(ours),
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--huge", action="store_true", help="add 10,000,000 rows (about 5 GB)")
    parser.add_argument("--smoke", action="store_true", help="tiny data, to check that it runs")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    scale, budget = (100, 0) if args.smoke else (1, 5)
    targets(scale, budget)
    shapes(scale, budget, args.huge)
    growth(scale)
    if sys.platform == "linux":
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply_async(under_a_cap, [1_000_000 // scale]).get(timeout=300)
    peers(scale, budget)


if __name__ == "__main__":
    main()
