"""How often `sensitivity` marks a change: where an estimator is biased, and on normal data.
Prints Markdown tables.

python tests/studies/marks.py [biased] [normal] [--runs 100]
"""

import argparse
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from families import FAMILIES, PAPER_SETTINGS
from report import markdown
from worlds import World

from pandas_rankcorr import RankCorrAccessor

STUDY = Path(__file__).parents[2] / "docs" / "accuracy.csv"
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
    random, shares = np.random.default_rng(1), []
    for row in cells.itertuples():
        named = (
            c for c in FAMILIES[row.family]() if (c.design, c.setting) == (row.design, row.setting)
        )
        cell = next(named)
        shares.append(np.mean([marks(cell, row.estimator, random) for _ in range(runs)]))
    cells = cells.assign(marked=shares)
    print(
        f"{(cells.marked >= 0.8).sum()} of {len(cells)} cells are marked in 80% of runs. The rest:"
    )
    rest = cells[cells.marked < 0.8]
    rows = [
        [r.design, r.setting, r.estimator, f"{r.bias:+.2f}", f"{r.marked:.0%}"]
        for r in rest.itertuples()
    ]
    return markdown(["design", "setting", "estimator", "bias", "marked"], rows)


def normal(runs):
    random, rows = np.random.default_rng(1), []
    for setting in [*PAPER_SETTINGS, (0.4, 0.3)]:
        samples = (World((40,) * 80, *setting).draw(random) for _ in range(runs))
        results = [
            data.rankcorr.sensitivity("x", "y", "cluster").query("matters") for data in samples
        ]
        checks = pd.concat(results).groupby(["level", "check"]).size()
        which = ", ".join(f"{level} {check} {n}" for (level, check), n in checks.items())
        rows.append([*map(str, setting), f"{np.mean([len(r) > 0 for r in results]):.0%}", which])
    return markdown(["between", "within", "calls marked", "marks"], rows)


def main():
    parts = {"biased": biased, "normal": normal}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--runs", type=int, default=100)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in args.parts:
        print(parts[name](args.runs), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
