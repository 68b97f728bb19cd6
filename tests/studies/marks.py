"""How often `sensitivity` marks a biased estimator, and its verdicts on normal and on real data.
Prints Markdown tables.

python tests/studies/marks.py [biased] [normal] [real] [--runs 100]
"""

import argparse
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from families import FAMILIES, PAPER_SETTINGS
from real import data_sets
from report import markdown
from worlds import World

from pandas_rankcorr import RankCorrAccessor

STUDY = Path(__file__).parents[2] / "docs" / "accuracy.csv"
VERDICTS = ("holds", "size varies", "fragile", "inconclusive")
LEVELS = {
    **{"ridit": "total", "cpm": "within", "triples": "within"},
    **dict.fromkeys(("median", "approx", "pairs", "stable"), "between"),
}


class Drawn(Exception):
    """Holds the frame and options that a cell was about to analyse."""


def draw(cell, random):
    def intercept(methods, *pair, **options):
        raise Drawn(methods, pair, options)

    with mock.patch.object(RankCorrAccessor, "clustered", intercept):
        try:
            cell.run(random)
        except Drawn as drawn:
            return drawn.args
    raise ValueError(f"{cell.design} does not call clustered")


def marks(cell, method, random):
    methods, pair, options = draw(cell, random)
    level = LEVELS[method]
    options = {key: value for key, value in options.items() if key not in ("between", "within")}
    options |= {"level": level} if level == "total" else {"level": level, level: method}
    return methods.sensitivity(*pair, **options).matters.any()


def biased(runs):
    """For each design, the setting in which an estimator's bias over 0.1 is marked least."""
    cells = pd.read_csv(STUDY).query("abs(bias) > 0.1 and estimator in @LEVELS")
    cells = cells[~cells.family.isin(["designs", "gaps"])]  # they count notes, or have no checks
    random, marked = np.random.default_rng(1), []
    for row in cells.itertuples():
        named = (
            c for c in FAMILIES[row.family]() if (c.design, c.setting) == (row.design, row.setting)
        )
        cell = next(named)
        marked.append(np.mean([marks(cell, row.estimator, random) for _ in range(runs)]))
    cells = cells.assign(marked=marked)
    print(
        f"{(cells.marked >= 0.8).sum()} of {len(cells)} cells are marked in 80% of runs. The rest:"
    )
    rest = cells[cells.marked < 0.8]
    rows = [
        [r.design, r.setting, r.estimator, f"{r.bias:+.2f}", f"{r.marked:.0%}"]
        for r in rest.itertuples()
    ]
    return markdown(["design", "setting", "estimator", "bias", "marked"], rows)


def shares(name, verdicts):
    counts = pd.Series(verdicts).value_counts(normalize=True)
    return [name, str(len(verdicts)), *(f"{counts.get(word, 0):.0%}" for word in VERDICTS)]


def normal(runs):
    """The model holds, and the clusters are large enough for every estimator."""
    random, rows = np.random.default_rng(1), []
    for count, size in ((80, 40), (50, 20)):
        settings = [*PAPER_SETTINGS, (0.4, 0.3), (0.0, 0.0)]
        samples = (World((size,) * count, *s).draw(random) for s in settings for _ in range(runs))
        found = pd.concat(s.rankcorr.sensitivity("x", "y", "cluster", brief=True) for s in samples)
        for level, own in [("all", found), *found.groupby("level", sort=False)]:
            rows.append(shares(f"{count} of {size}, {level}", own.verdict))
    return markdown(["normal data", "results", *VERDICTS], rows)


def real(runs):
    found = pd.concat(
        data.frame.rankcorr.sensitivity(
            data.columns, data.columns, data.cluster, time=data.time, brief=True
        )
        for data in data_sets()
        if not data.is_disjoint
    ).dropna(subset="estimate")
    levels = [("all", found), *found.groupby("level", sort=False)]
    rows = [shares(level, own.verdict) for level, own in levels]
    near = found.note[found.verdict == "fragile"].str.contains("merely ends near zero")
    print(f"{near.sum()} of {len(near)} fragile intervals merely end near zero.")
    return markdown(["real data", "results", *VERDICTS], rows)


def main():
    parts = {"biased": biased, "normal": normal, "real": real}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--runs", type=int, default=100)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in args.parts:
        print(parts[name](args.runs), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
