"""Which between estimator gets the note, and the note on weights that both ignore."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pandas_rankcorr import simulate

PAIR = {"x": "x", "y": "y", "cluster": "cluster"}
BOTH = {"level": "between", "between": ["median", "pairs"]}


def mixture(rng):
    data = simulate(200, 30, between=0, within=0, rng=rng)
    data[["x", "y"]] += 4 * (data[["cluster"]].to_numpy() % 5 == 0)
    return data


def shares_blamed(draw, runs):
    """The shares of runs in which `median` is blamed, and in which `pairs` is."""
    data = pd.concat({run: draw(run) for run in range(runs)}, names=["run", None])
    found = data.rankcorr.clustered(**PAIR, **BOTH, by="run")
    blamed = found.note.str.contains("may be biased|noise may mislead")
    return blamed.groupby(found.method).mean().tolist()


def test_a_mixture_is_the_fault_of_pairs():
    assert shares_blamed(mixture, 5) == [0, 1]
    median, pairs = mixture(1).rankcorr.clustered(**PAIR, **BOTH).itertuples()
    assert f'between="median" gives {median.estimate:.2f}' in pairs.note


def test_noisy_centres_are_the_fault_of_median():
    assert shares_blamed(lambda rng: simulate(150, 5, between=0.8, within=-0.5, rng=rng), 10) == [
        1,
        0,
    ]


def test_an_unbiased_median_of_two_rows_is_seldom_blamed():
    shares = shares_blamed(lambda rng: simulate(150, 2, between=0, within=0, rng=rng), 150)
    assert max(shares) <= 0.1


def test_the_verdicts_follow():
    call = mixture(1).rankcorr.sensitivity
    of_median = call(**PAIR, level="between", brief=True).iloc[0]
    assert (of_median.verdict, of_median.note) == ("holds", "")
    of_pairs = call(**PAIR, level="between", between="pairs", brief=True).iloc[0]
    assert of_pairs.verdict == "size varies"
    assert "noise may mislead" in of_pairs.note


def test_many_pairs_have_the_notes_of_each_alone():
    data = mixture(1).join(
        simulate(200, 30, between=0.8, within=0, icc=0.05, rng=2)[["x", "y"]].add_suffix("2")
    )
    methods = data.assign(z=data.x + np.sin(data.index**2)).rankcorr
    found = methods.pairwise(cluster="cluster", **BOTH)
    alone = (methods.clustered(x, y, "cluster", **BOTH) for x, y in found[["x", "y"]].values[::2])
    assert found.note.tolist() == pd.concat(alone).note.tolist()
    assert found.note.str.contains("noise may mislead").any()
    assert found.note.str.contains("may be biased").any()


def test_counts_as_weights_are_noted_and_the_advice_gives_the_rows_back():
    rows = simulate(40, 60, rng=1).round().clip(-2, 2).assign(cluster=lambda d: d.index // 60)
    df = rows.groupby(["cluster", "x", "y"]).size().rename("n").reset_index()
    note = df.rankcorr.icc("x", cluster="cluster", weights=df.n).note.item()
    expanded = eval(note.partition("the rows with ")[2][:-1], {"df": df, "np": np, "counts": df.n})
    found, right = (d.rankcorr.icc("x", cluster="cluster").estimate for d in (expanded, rows))
    assert_allclose(found, right)


@pytest.mark.parametrize("varies", [True, False])
def test_only_weights_that_vary_within_clusters_are_noted(varies):
    data = simulate(100, 8, rng=1)
    weights = 1 + (data.index if varies else data.cluster.to_numpy()) % 3
    found = data.rankcorr.clustered(**PAIR, between="all", weights=np.array(weights))
    noted = found.note.str.contains("weights that vary within clusters")
    assert noted.tolist() == ((found.level == "between") & varies).tolist()


@pytest.mark.parametrize("form", ["linear", "category"])
def test_a_covariate_with_one_slope_does_not_move_the_blame(form):
    data = mixture(1)
    data["z"] = np.random.default_rng(1).integers(4, size=len(data))
    median, pairs = data.rankcorr.clustered(**PAIR, **BOTH, covariates={"z": form}).note
    assert "biased" not in median
    assert "may mislead" in pairs
