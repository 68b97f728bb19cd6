"""The cost of the hint from the rows' order, and the memory of lags, as ratios in one run.

python tests/benchmarks/panels.py [--smoke]
"""

import argparse
import warnings
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from speed import Ratios, Table, clustered, peak_bytes, shuffled

from pandas_rankcorr import simulate
from pandas_rankcorr._core.extensions import row_order

HINT_TARGET = 1.1


def without_hint(data):
    screen, row_order._in_ridits = row_order._in_ridits, lambda variable: 0.0
    try:
        clustered(data)
    finally:
        row_order._in_ridits = screen


def hint(scale, compare):
    cases = {f"{rows:,} rows": shuffled(rows // scale) for rows in (160, 2000, 100_000, 1_000_000)}
    trial = simulate(30_000 // scale, 3, autocorrelation=0, rng=1)
    drop = 1.5 * (trial.time > 0)
    cases["a trial of 90,000 rows that gets it"] = trial.assign(x=trial.x - drop, y=trial.y - drop)
    for name, data in cases.items():
        calls = partial(clustered, data), "without the hint", partial(without_hint, data)
        compare(f"`clustered`, {name}", *calls, target=HINT_TARGET)


def lags(items, people, **options):
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(6 * people, items)))
    names, (cluster, time) = list(values), np.divmod(values.index, 6)
    methods = values.assign(cluster=cluster, time=time).rankcorr
    with suppress(ValueError):  # of the size limit
        methods.lagged(names, names, cluster="cluster", time="time", lags=[1], **options)


def memory(scale):
    """The bytes for each edge and person stay level if memory is quadratic in the items."""
    table, people = Table("work", "peak MB", "bytes for each edge and person"), 400
    for items in (max(count // scale, 3) for count in (16, 32, 48)):
        peak = peak_bytes(partial(lags, items, people, level="within", partial="all"))
        work = f'`lagged(partial="all")`, {items} items, {people} people'
        table.row(work, f"{peak / 1e6:.0f}", f"{peak / items**2 / people:.0f}")
    peak = peak_bytes(partial(lags, 3300, 8, level="total", partial="all"))
    table.row("`lagged` refuses 3,300 by 3,300 items", f"{peak / 1e6:.0f}", "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--smoke", action="store_true", help="tiny data, to check that it runs")
    scale, budget = (100, 0) if parser.parse_args().smoke else (1, 10)
    warnings.simplefilter("ignore")
    hint(scale, Ratios(budget).compare)
    memory(scale)


if __name__ == "__main__":
    main()
