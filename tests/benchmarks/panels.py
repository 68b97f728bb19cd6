"""The cost of the checks for a pattern and for what lasts, and the memory of lags, in one run.

python tests/benchmarks/panels.py [--smoke]
"""

import argparse
import warnings
from contextlib import suppress
from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd
from speed import KEYS, Ratios, Table, clustered, matrix, peak_bytes, shuffled

from pandas_rankcorr import simulate
from pandas_rankcorr._core.checks import pattern_check

HINT_TARGET, TIME_TARGET = 1.1, 6


def without_hint(data):
    with patch.object(pattern_check, "_suspects", lambda xy, judge: ()):
        clustered(data)


def hint(scale, compare):
    cases = {f"{rows:,} rows": shuffled(rows // scale) for rows in (160, 2000, 100_000, 1_000_000)}
    trial = simulate(30_000 // scale, 3, autocorrelation=0, rng=1)
    drop = 1.5 * (trial.time > 0)
    cases["a trial of 90,000 rows that gets it"] = trial.assign(x=trial.x - drop, y=trial.y - drop)
    for name, data in cases.items():
        calls = partial(clustered, data), "without the hint", partial(without_hint, data)
        compare(f"`clustered`, {name}", *calls, target=HINT_TARGET)


def timed_matrices(scale, compare):
    plain, methods = matrix(200, max(40 // scale, 5), size=5)
    cluster = methods._frame.cluster
    time = plain.groupby(cluster).cumcount()
    cases = {
        "": plain,
        ", all with a trend": plain.add(time / 2, axis=0),
        ", all autocorrelated": plain.groupby(cluster).ewm(alpha=0.5).mean().droplevel(0),
    }
    for (case, values), name in product(cases.items(), ("corr", "pairwise")):
        call = getattr(values.assign(cluster=cluster, time=time).rankcorr, name)
        call = partial(call, list(plain), **KEYS)
        work = f"`{name}(time=)`, {plain.shape[1]} columns, 200 rows{case}"
        compare(work, partial(call, time="time"), "without `time`", call, target=TIME_TARGET)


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
    compare = Ratios(budget).compare
    hint(scale, compare)
    timed_matrices(scale, compare)
    memory(scale)


if __name__ == "__main__":
    main()
