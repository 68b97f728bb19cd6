"""Hold the forecasts of `power` against the share of simulated studies that reject.

python tests/studies/power.py [--runs 2000] [--spread] [--smoke]
"""

import argparse
import time
import warnings

import pandas as pd

from pandas_rankcorr import power, simulate

DESIGNS = [
    (20, 12, 0.55, 0.15, 0.12, {}),
    (20, 4, 0.75, -0.3, 0.35, {}),
    (20, 7, 0.6, 0.25, 0.2, {"levels": 5}),
    (20, (3, 12), 0.6, 0.2, 0.45, {"levels": 7}),
    (22, 2, 0.65, 0.45, 0.6, {"levels": 4}),
    (25, 25, 0.6, -0.1, 0.05, {"levels": 5}),
    (30, 6, 0.5, 0.2, 0.15, {"autocorrelation": 0.3}),
    (35, 3, 0.7, 0.35, 0.3, {"levels": 2}),
    (40, 4, 0.5, 0.15, 0.4, {"scenario": "III"}),
    (80, (1, 6), 0.5, 0.15, 0.2, {"levels": 5}),
]
"""Clusters, their size, between, within and the ICC. The forecasts were tuned on other designs."""
WITH_SPREAD = [
    (20, 50, 0.5, 0.1, 0.3, {"spread": 0.1}),
    (25, 30, 0.3, 0.15, 0.1, {"spread": 0.3}),
    (30, (5, 60), 0.5, 0.1, 0.2, {"spread": 0.2, "levels": 5}),
    (20, 8, 0.6, 0.3, 0.4, {"spread": 0.3}),
    (40, 20, 0.4, -0.12, 0.3, {"spread": 0.2, "autocorrelation": 0.4}),
    (60, 3, 0.4, 0.2, 0.5, {"spread": 0.3, "levels": 3}),
    (22, 2, 0.6, 0.5, 0.5, {"spread": 0.3}),
    (50, 12, 0.4, 0.12, 0.25, {"spread": 0.25, "levels": 2}),
]


def compare(count, size, design, runs):
    start = time.process_time()
    forecast = power(count, size, **design)
    seconds = time.process_time() - start
    data = simulate(runs * count, size, **design, rng=1)
    methods = data.assign(study=(data.cluster - 1) // count).rankcorr
    results = pd.concat(
        [
            methods.clustered("x", "y", "cluster", between="pairs", by="study"),
            methods.icc("x", cluster="cluster", by="study").assign(level="icc"),
        ],
        ignore_index=True,
    )
    rejected = (results.p_value < 0.05).groupby(results.level).mean()
    widths = (results.conf_high - results.conf_low).groupby(results.level).median()
    return forecast.drop(columns="method").assign(
        simulated=forecast.level.map(rejected),
        gap=forecast.power - forecast.level.map(rejected),
        width_ratio=forecast.width / forecast.level.map(widths),
        seconds=seconds,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--spread", action="store_true", help="clusters that differ in correlation")
    parser.add_argument("--smoke", action="store_true", help="a few runs, to check that it runs")
    args, found = parser.parse_args(), []
    designs, runs = WITH_SPREAD if args.spread else DESIGNS, args.runs
    if args.smoke:
        designs, runs = designs[:1], 5
    warnings.simplefilter("ignore")
    for count, size, between, within, icc, others in designs:
        design = {"between": between, "within": within, "icc": icc} | others
        found.append(compare(count, size, design, runs))
        print(design, found[-1].round(3).to_string(index=False), sep="\n", flush=True)
    figures = pd.concat(found).groupby("level", sort=False)[["gap", "width_ratio", "seconds"]]
    print(figures.agg(["min", "max"]).round(3).to_string())


if __name__ == "__main__":
    main()
