"""between="mixed" on the real data sets: how often it is NaN, and how far dropout moves it.

python tests/studies/thinned.py [--verbose]

In a panel, the half of the clusters that are highest in x and y at the end of the first third of
the times lose all their later rows. Then the lowest half do.
"""

import sys
import warnings
from itertools import combinations

import pandas as pd
from real import data_sets

COMPARED = ["median", "pairs", "mixed"]


def between(frame, data, columns, **options):
    result = frame.rankcorr.pairwise(
        columns, cluster=data.cluster, level="between", between=COMPARED, **options
    )
    return result.assign(data=data.name).set_index(["data", "x", "y", "method"])


def calls(data):
    yield "plain", {}
    yield "columnwise", {"missing": "columnwise"}
    if data.time:
        yield "time", {"time": data.time}
        if "occasion" in data.held:
            yield "occasion", {"occasion": data.time}
        yield "time, held", {key: data.held[key] for key in data.held if key != "cluster"}


def after_dropout(frame, data, pair, sign):
    early = frame[frame[data.time] <= frame[data.time].quantile(1 / 3)].sort_values(data.time)
    last = early.groupby(data.cluster)[list(pair)].last().rank()
    score = sign * (last.iloc[:, 0] + last.iloc[:, 1])
    leaves = frame[data.cluster].isin(score.index[score > score.median()])
    return frame[~leaves | frame.index.isin(early.index)]


def moves(data):
    for pair in combinations(data.columns, 2):
        frame = data.frame.dropna(subset=[*pair, data.time])
        for name, options in (("occasion", {}), ("occasion and time", {"time": data.time})):
            before, *after = (
                between(rows, data, list(pair), occasion=data.time, **options).estimate
                for rows in (frame, *(after_dropout(frame, data, pair, s) for s in (1, -1)))
            )
            yield from ((own - before).abs().to_frame("move").assign(call=name) for own in after)


def main():
    warnings.simplefilter("ignore")
    results, moved = [], []
    for data in data_sets():
        if data.is_disjoint:
            continue
        for name, options in calls(data):
            results.append(between(data.frame, data, data.columns, **options).assign(call=name))
        if data.time and "occasion" in data.held:
            moved += moves(data)
    results = pd.concat(results).set_index("call", append=True)
    estimates = results.estimate.unstack("method")
    print("Share of NaN", estimates.isna().groupby("call").mean().round(3), sep="\n")
    gaps = (estimates.mixed - estimates.pairs).abs()
    print(
        "Gap from pairs", gaps.groupby("call").describe(percentiles=[0.5, 0.9]).round(3), sep="\n"
    )
    moved = pd.concat(dict(enumerate(moved))).set_index("call", append=True).move.unstack("method")
    print(moved.index.get_level_values("data").nunique(), "panels; NaN", moved.isna().mean())
    print(
        "Move under dropout",
        moved.dropna().groupby("call").agg(["mean", "median"]).round(3),
        sep="\n",
    )
    if "--verbose" in sys.argv:
        notes = results.note.xs("mixed", level="method")
        print(notes[estimates.mixed.isna() & estimates.pairs.notna()].to_string())
        print(estimates.loc[gaps.nlargest(40).index].round(2).to_string())


if __name__ == "__main__":
    main()
