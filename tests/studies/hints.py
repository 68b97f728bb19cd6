"""How often a note on a pattern appears without a cause, and whether its advice ends it.

python tests/studies/hints.py [--runs 500]
"""

import argparse
import re
import warnings

import numpy as np
import pandas as pd
from real import data_sets
from report import markdown
from worlds import World

PATTERN = "order of the rows|share a trend|enters as a covariate"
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
    """The share of the samples in which any estimator has such a note."""
    data = pd.concat(dict(enumerate(samples)), names=["run", None])
    result = data.rankcorr.clustered(x, y, cluster, by="run", between=["median", "pairs"])
    return result.note.str.contains(PATTERN).groupby(result.run).any().mean()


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


def first_advice(note, data):
    """The options that the first note on a pattern advises, as a user would follow it."""
    advice = re.search(rf"(?:{PATTERN}).*?\[advice: (.*?)(?: gives|\](?:;|$))", note)[1]
    if "spline" in advice:
        return data.detrended
    if f"occasion={data.time!r}" in advice or ("role" in advice and "occasion" in data.held):
        return {"occasion": data.time}
    return {"occasion": "visit"}


def followed(data, timed):
    """For each result of a real panel: its note at first, and that of the call which it advises."""
    frame = data.frame.dropna(subset=data.time)
    frame = frame.assign(visit=frame.groupby(data.cluster)[data.time].rank("dense"))
    options = data.timed if timed else {"cluster": data.cluster}
    first = frame.rankcorr.pairwise(data.columns, **options, between=["median", "pairs"])
    for row in first.itertuples():
        is_noted, then = bool(re.search(PATTERN, row.note)), row
        if is_noted:
            chosen = {"level": row.level, "between": "pairs" if row.method == "pairs" else None}
            call = options | chosen | first_advice(row.note, data)
            then = next(frame.rankcorr.clustered(row.x, row.y, **call).itertuples())
        is_lost = np.isnan(then.estimate) and not np.isnan(row.estimate)
        yield is_noted, bool(re.search(PATTERN, then.note)), is_lost


def panels():
    """The real panels' results that have a note on a pattern, and that keep one on its advice."""
    rows, sets = [], [data for data in data_sets() if data.time and not data.is_disjoint]
    for name, timed in (("no `time`", False), ("`time`", True)):
        found = np.array([row for data in sets for row in followed(data, timed)])
        rows.append([name, str(len(found)), *(f"{share:.1%}" for share in found.mean(axis=0))])
    return markdown([f"{len(sets)} panels", "results", "noted", "still noted", "now NaN"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    runs, random = parser.parse_args().runs, np.random.default_rng(1)
    warnings.simplefilter("ignore")
    for text in (simulated(runs, random), shuffled(runs // 5, random), panels()):
        print(text, end="\n\n")


if __name__ == "__main__":
    main()
