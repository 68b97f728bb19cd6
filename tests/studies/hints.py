"""How often the hint from the rows' order appears, with and without a cause.

python tests/studies/hints.py [--runs 500]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from real import data_sets
from report import markdown
from worlds import World

HINT = "order of the rows"
WORLDS = {
    "10 of 3": World((3,) * 10, 0.3, 0.5),
    "30 of 2": World((2,) * 30, 0.3, 0.5),
    "100 of 5": World((5,) * 100, 0.6, -0.3),
    "20 of 1 to 40": World(tuple(range(1, 41, 2)), 0.3, 0.5),
    "ICC 0.05": World((4,) * 40, 0.3, 0.5, icc=0.05),
    "spreads differ": World((4,) * 30, 0.3, 0.5, spread=0.8),
    "sizes and spreads differ": World((2,) * 40 + (30,) * 2, 0.3, 0.5, spread=0.8),
    "heavy errors": World((4,) * 30, 0.3, 0.5, errors="heavy"),
    "Likert": World((3,) * 40, 0.3, 0.5, cuts=(0.4, 0.7, 0.9)),
    "binary": World((4,) * 40, 0.3, 0.5, cuts=(0.8,)),
}
SORTINGS = {"as drawn": [], "sorted by x": ["x"], "by cluster and y": ["cluster", "y"]}
MOST_ROWS = 1000


def share_hinted(samples, x="x", y="y", cluster="cluster"):
    """The share of the samples in which any estimator has the hint."""
    data = pd.concat(dict(enumerate(samples)), names=["run", None])
    result = data.rankcorr.clustered(x, y, cluster, by="run", between=["median", "pairs"])
    return result.note.str.contains(HINT).groupby(result.run).any().mean()


def simulated(runs, random):
    rows = []
    for name, world in WORLDS.items():
        samples = [world.draw(random) for _ in range(runs)]
        shares = (share_hinted(s.sort_values(keys) for s in samples) for keys in SORTINGS.values())
        rows.append([name, *(f"{share:.1%}" for share in shares)])
    return markdown(["exchangeable rows", *SORTINGS], rows)


def shuffled(runs, random):
    """The first rows of each real data set, in random orders."""
    shares = {}
    for data in (data for data in data_sets() if not data.is_disjoint):
        rows = data.frame[[*data.pair, data.cluster]].dropna().head(MOST_ROWS)
        samples = (rows.sample(frac=1, random_state=random) for _ in range(runs))
        shares[data.name] = share_hinted(samples, *data.pair, data.cluster)
    found = pd.Series(shares)
    return f"{len(found)} real sets, shuffled: {found.mean():.2%}, and at most {found.max():.1%}."


def panels():
    """Of the real estimates that holding time fixed moves by over 0.1, those that have the hint."""
    found = []
    for data in (data for data in data_sets() if data.time and not data.is_disjoint):
        methods = data.frame.dropna(subset=data.time).rankcorr
        options = {"cluster": data.cluster, "level": ["between", "within"], "between": "pairs"}
        plain = methods.pairwise(data.columns, **options)
        named = methods.pairwise(data.columns, **options, time=data.time)
        adjusted = methods.pairwise(data.columns, **options | data.detrended)
        held = named.estimate.where(plain.level == "between", adjusted.estimate)
        is_moved = ((held - plain.estimate).abs() > 0.1) | (plain.estimate.isna() & held.notna())
        found.append(plain[is_moved].assign(hinted=lambda rows: rows.note.str.contains(HINT)))
    counts = pd.concat(found).groupby("level").hinted.agg(["size", "sum"])
    rows = [[level, str(moved), str(hinted)] for level, moved, hinted in counts.itertuples()]
    return markdown(["real panels", "moved by time", "with the hint"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    runs, random = parser.parse_args().runs, np.random.default_rng(1)
    warnings.simplefilter("ignore")
    for text in (simulated(runs, random), shuffled(runs // 5, random), panels()):
        print(text, end="\n\n")


if __name__ == "__main__":
    main()
