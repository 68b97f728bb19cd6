"""Each test's size on real data in which every true correlation is zero.

python tests/studies/placebo.py [PACKAGE/ITEM ...] [--runs 100]

A cluster keeps its x, and gets the y of another cluster. That series is read in a circle from a
random row, forward or backward. That keeps its serial correlation, but no trend that is shared.
"""

import argparse
import warnings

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


def sizes(data, runs, random):
    """The share of all runs in which each test rejects, if it has a p-value in half of them."""
    samples = pd.concat(placebos(data, runs, random), ignore_index=True)
    result = samples.rankcorr.clustered(
        "x", "y", "cluster", by="run", between=["median", "pairs"], within="all"
    )
    p_values = result.pivot(index="run", columns="method", values="p_value")
    return (p_values < 0.05).mean().where(p_values.notna().mean() >= 0.5)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help="as AER/Guns; by default all")
    parser.add_argument("--runs", type=int, default=100)
    args, random = parser.parse_args(), np.random.default_rng(1)
    warnings.simplefilter("ignore")
    usable = (data for data in data_sets(args.sets) if not data.is_disjoint)
    found = pd.DataFrame({data.name: sizes(data, args.runs, random) for data in usable}).T
    rows = []
    for method in ("ridit", "median", "pairs", "cpm", "triples"):
        own = found[method].dropna()
        shares = f"{own.mean():.1%}", str((own > 0.1).sum()), f"{own.max():.0%} ({own.idxmax()})"
        rows.append([method.replace("ridit", "total"), str(len(own)), *shares])
    print(markdown(["test", "sets", "mean size", "sets over 10%", "worst"], rows))


if __name__ == "__main__":
    main()
