"""Size and power when few of many clusters carry x. Prints Markdown tables.

python tests/studies/carriers.py [main] [others] [--runs 500]
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from report import markdown

from pandas_rankcorr import simulate

ROWS = 8
EFFECT = 2.0
"""Of x on y, whose standard deviation is 1.4, and 1 within a cluster."""
PAIR = {"x": "x", "y": "y", "cluster": "cluster"}


def draw(kind, carriers, n_clusters, autocorrelation, effect, random):
    """x is 0 but in the carriers: there it is 1 throughout, or from a random row onward."""
    data = simulate(n_clusters, ROWS, autocorrelation=autocorrelation, rng=random)
    start = random.integers(2, ROWS - 1, n_clusters + 1)[data.cluster] if kind == "switch" else 0
    x = ((data.cluster <= carriers) & (data.time >= start)).astype(float)
    return data.assign(x=x, z=random.normal(size=len(data)) + data.x, y=data.y + effect * x)


def main_tests(data):
    result = data.rankcorr.clustered(**PAIR, between=["median", "pairs"], within="all")
    return dict(zip(result.method.replace("ridit", "total"), result.p_value, strict=True))


def other_tests(data):
    methods = data.assign(site=(data.cluster - 1) % 20).rankcorr
    lag = PAIR | {"time": "time", "lags": [1]}
    results = {
        "covariates": methods.clustered(**PAIR, covariates="z"),
        "bootstrap": methods.clustered(
            **PAIR, level="total", inference="bootstrap", n_resamples=50, rng=0
        ),
        "approx": methods.clustered(**PAIR, level="between", between="approx"),
        "stable": methods.clustered(**PAIR, level="between", between="stable", time="time"),
        "nested": methods.clustered(**PAIR, nested_in="site"),
        "partial": methods.pairwise(["x", "y", "w"], cluster="cluster", partial=True)[:3],
        "lagged": methods.lagged(**lag),
        "conditional": methods.conditional(**PAIR, on="time", at=[5]),
        "difference": methods.difference("x", ["y", "w"], cluster="cluster", of="pairs"),
    }
    return {
        f"{name}, {level}": p_value
        for name, result in results.items()
        for level, p_value in zip(result.level, result.p_value, strict=True)
    }


def rejections(tests, design, runs, random):
    """The share of runs in which each test rejects; NaN for a test that never applies."""

    def one():
        data = draw(*design, random)
        return tests(data.assign(w=simulate(design[2], ROWS, rng=random).x))

    found = pd.DataFrame([one() for _ in range(runs)])
    return (found < 0.05).mean().where(found.notna().any())


def percent(share):
    return "" if np.isnan(share) else f"{share:.1%}"


def main_table(runs, random):
    """The worst size and the least power, over 40 and 200 clusters and two autocorrelations."""
    rows = []
    for kind, carriers in product(("trait", "switch"), (2, 3, 5, 8, 15)):
        designs = [(kind, carriers, *rest) for rest in product((40, 200), (0, 0.6))]
        size = pd.DataFrame([rejections(main_tests, (*d, 0), runs, random) for d in designs]).max()
        power = pd.DataFrame(
            [rejections(main_tests, (*d, EFFECT), runs // 10 + 1, random) for d in designs]
        ).mean()
        cells = (
            "" if np.isnan(a) else f"{a:.1%}, {b:.0%}" for a, b in zip(size, power, strict=True)
        )
        rows.append([f"{kind} in {carriers}", *cells])
    return markdown(["x", *size.index], rows)


def others_table(runs, random):
    """Sizes with 60 clusters and an autocorrelation of 0.4."""
    designs = list(product(("trait", "switch"), (3, 6)))
    sizes = [rejections(other_tests, (*d, 60, 0.4, 0), runs, random) for d in designs]
    rows = [[name, *(percent(size[name]) for size in sizes)] for name in sizes[0].index]
    return markdown(["test", *(f"{kind} in {count}" for kind, count in designs)], rows)


def main():
    parts = {"main": main_table, "others": others_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--runs", type=int, default=500)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in args.parts:
        print(parts[name](args.runs, np.random.default_rng(1)), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
