"""What a search for the clusters needed costs, in default calls of `clustered` on its pilot.

python tests/benchmarks/planning.py [--smoke]
"""

import argparse
import warnings
from functools import partial

from speed import Table, clustered, seconds, show, shuffled

TARGET = 2000
"""The most calls that a search at all three levels may cost, on a pilot of 2,000 rows."""
PILOTS = [
    (20, "strong", {}),
    (20, "moderate", {"between": 0.4, "within": 0.15}),
    (20, "zero", {"between": 0, "within": 0}),
    (4, "moderate", {"between": 0.3, "within": 0.1}),
    (100, "moderate", {"between": 0.4, "within": 0.1}),
    (100, "zero", {"between": 0, "within": 0}),
]
"""The size of the clusters, and their correlations. The weakest need the largest studies."""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--smoke", action="store_true", help="a few draws, to check that it runs")
    smoke = parser.parse_args().smoke
    warnings.simplefilter("ignore")
    options, budget = ({"n_resamples": 5}, 0) if smoke else ({}, 1)
    table = Table("pilot of 2,000 rows", "search", "`clustered`", "ratio")
    for size, name, design in PILOTS[: 1 if smoke else None]:
        pilot = shuffled(2000, size, **design)
        search = partial(pilot.rankcorr.power, "x", "y", "cluster", progress=False, **options)
        work = f"clusters of {size}, {name} correlations"
        (ours,) = seconds(search, budget=0)  # once, while the quick call takes its best of many
        (call,) = seconds(partial(clustered, pilot), budget=budget)
        verdict = "within" if ours / call <= TARGET else "MISSES"
        table.row(work, show(ours), show(call), f"{ours / call:,.0f} ({verdict} {TARGET:,})")


if __name__ == "__main__":
    main()
