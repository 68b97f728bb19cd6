"""Hold the forecasts of `power` against the share of simulated studies that reject.

python tests/studies/power.py [--runs 2000]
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
    runs, found = parser.parse_args().runs, []
    warnings.simplefilter("ignore")
    for count, size, between, within, icc, others in DESIGNS:
        design = {"between": between, "within": within, "icc": icc} | others
        found.append(compare(count, size, design, runs))
        print(design, found[-1].round(3).to_string(index=False), sep="\n", flush=True)
    figures = pd.concat(found).groupby("level", sort=False)[["gap", "width_ratio", "seconds"]]
    print(figures.agg(["min", "max"]).round(3).to_string())


if __name__ == "__main__":
    main()
