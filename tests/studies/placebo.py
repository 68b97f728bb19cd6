"""Each test's size on real data in which every true correlation is zero.

python tests/studies/placebo.py [PACKAGE/ITEM ...] [--runs 100] [--aligned]

A cluster keeps its x, and gets the y of another cluster. That series is read in a circle from a
random row, forward or backward. That keeps its serial correlation, but no trend that is shared.
With --aligned, a panel's series are swapped whole, time for time, so that shared trends stay in.
Only the between correlation is then zero.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from real import data_sets
from report import markdown

MOST_CLUSTERS, MOST_ROWS = 100, 50
"""Of a run and of a cluster, which keeps the large sets quick."""


def placebos(data, runs, random):
    rows = data.frame.dropna(subset=[*data.pair, data.cluster])
    rows = rows.sort_values([data.cluster, *filter(None, [data.time])], kind="stable")
    (x, y), sizes = (
        rows[data.pair].rank().to_numpy().T,
        np.bincount(pd.factorize(rows[data.cluster])[0]),
    )
    starts = sizes.cumsum() - sizes
    for run in range(runs):
        own = random.permutation(len(sizes))[:MOST_CLUSTERS]
        donor, kept = np.roll(own, 1), np.minimum(sizes[own], MOST_ROWS)
        at = np.arange(len(own)).repeat(kept)
        place = np.arange(len(at)) - (kept.cumsum() - kept)[at]
        steps = random.choice([-1, 1], len(own))[at] * place
        turned = (steps + random.integers(sizes[donor])[at]) % sizes[donor][at]
        values = {"x": x[starts[own][at] + place], "y": y[starts[donor][at] + turned]}
        yield pd.DataFrame({"run": run, "cluster": at} | values)


def aligned_placebos(data, runs, random):
    rows = data.frame.dropna(subset=[*data.pair, data.cluster, data.time])
    rows = rows.drop_duplicates([data.cluster, data.time]).sort_values([data.cluster, data.time])
    (x, y), codes = rows[data.pair].rank().to_numpy().T, pd.factorize(rows[data.cluster])[0]
    series = pd.DataFrame({"cluster": codes, "time": rows[data.time].to_numpy(), "x": x, "y": y})
    for run in range(runs):
        own = random.permutation(codes.max() + 1)[:MOST_CLUSTERS]
        receivers = series.cluster.map(dict(zip(np.roll(own, 1), own, strict=True)))
        given = series.drop(columns="x").assign(cluster=receivers).dropna().astype({"cluster": int})
        yield series.drop(columns="y").merge(given, on=["cluster", "time"]).assign(run=run)


def sizes(data, runs, random, aligned):
    """The share of all runs in which each test rejects, if it has a p-value in half of them."""
    samples = pd.concat((aligned_placebos if aligned else placebos)(data, runs, random))
    clustered = partial(
        samples.rankcorr.clustered, "x", "y", "cluster", by="run", between=["median", "pairs"]
    )
    if aligned:
        named, unnamed = (clustered(level="between", time=time) for time in ("time", None))
        unnamed = unnamed.query("method == 'pairs'").assign(method="pairs, without `time`")
        result = pd.concat([named, unnamed])
    else:
        result = clustered(within="all")
    p_values = result.pivot(index="run", columns="method", values="p_value")
    return (p_values < 0.05).mean().where(p_values.notna().mean() >= 0.5)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help="as AER/Guns; by default all")
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--aligned", action="store_true", help="swap the panels' series whole")
    args, random = parser.parse_args(), np.random.default_rng(1)
    warnings.simplefilter("ignore")
    usable = [d for d in data_sets(args.sets) if not d.is_disjoint and (d.time or not args.aligned)]
    found = pd.DataFrame({d.name: sizes(d, args.runs, random, args.aligned) for d in usable}).T
    rows = []
    for method in found:
        own = found[method].dropna()
        shares = f"{own.mean():.1%}", str((own > 0.1).sum()), f"{own.max():.0%} ({own.idxmax()})"
        rows.append([method.replace("ridit", "total"), str(len(own)), *shares])
    print(markdown(["test", "sets", "mean size", "sets over 10%", "worst"], rows))


if __name__ == "__main__":
    main()
