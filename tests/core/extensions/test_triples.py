"""`within="triples"` against the sum over every triple."""

from itertools import permutations

import numpy as np
import oracles
import pytest
from scipy import stats

from pandas_rankcorr import RankCorrWarning, simulate
from pandas_rankcorr._core.engine.kendall import inversions


def triples(data, **options):
    options |= {"level": "within", "within": "triples"}
    return data.rankcorr.clustered("x", "y", "cluster", **options).iloc[0]


@pytest.mark.parametrize("levels", [None, 2, 4])
@pytest.mark.parametrize("nested_in", [None, "site"])
def test_estimate_and_error_are_those_of_the_formula(levels, nested_in):
    data = simulate(10, [1, 2, 3, 4, 5, 8, 9, 17, 6, 7], within=0.4, icc=0.2, levels=levels, rng=1)
    data = data.assign(w=np.exp(np.sin(data.index)), site=data.cluster // 3).sample(
        frac=1, random_state=1
    )
    used = data[data.groupby("cluster").x.transform("size") > 2]
    means = []
    for _, rows in used.groupby("cluster"):
        values, (j, k, m) = (
            rows[["x", "y"]].to_numpy(),
            np.array(list(permutations(range(len(rows)), 3))).T,
        )
        means.append(np.sign(values[j] - values[k]).T @ np.sign(values[j] - values[m]) / len(j))

    def formula(scale):
        moments = np.average(means, axis=0, weights=(used.w * scale).groupby(used.cluster).sum())
        return moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1])

    units = used[nested_in or "cluster"]
    shares = used.w.groupby(units).sum().to_numpy() / used.w.sum()
    row = triples(data, weights=data.w, nested_in=nested_in)
    assert row.estimate == pytest.approx(formula(1), abs=1e-12)
    assert row.std_error == pytest.approx(
        oracles.sandwich_error(oracles.influence(formula, units), shares)
    )
    assert (row.n_obs, row.n_clusters) == (len(used), 8)


def test_inversions_of_long_runs_are_kendalls():
    sizes = np.array([1, 1024, 1025, 3001])
    runs = [np.random.default_rng(size).permutation(size) for size in sizes]
    codes = np.concatenate(
        [run + start for run, start in zip(runs, sizes.cumsum() - sizes, strict=True)]
    )
    taus = np.array(
        [1] + [stats.kendalltau(run, np.arange(len(run))).statistic for run in runs[1:]]
    )
    assert inversions(codes, sizes) == pytest.approx((1 - taus) * sizes * (sizes - 1) / 4)


def test_it_is_right_where_clusters_differ_in_spread():
    data = simulate(300, 60, within=0.7, icc=0, rng=1)
    spreads = np.exp(0.7 * np.random.default_rng(1).normal(size=(301, 2)))[data.cluster]
    data[["x", "y"]] = (data[["x", "y"]] - [1, -1]) * spreads
    model, free = data.rankcorr.clustered(
        "x", "y", "cluster", level="within", within="all"
    ).itertuples()
    assert model.conf_high < free.conf_low < 6 / np.pi * np.arcsin(0.35) < free.conf_high


def test_the_model_is_noted_where_clusters_barely_overlap():
    data = simulate(100, 5, within=0.97, icc=0.97, rng=1)
    model, free = data.rankcorr.clustered(
        "x", "y", "cluster", level="within", within="all"
    ).itertuples()
    assert model.conf_high < 6 / np.pi * np.arcsin(0.485) < free.conf_high
    assert 'see within="triples"' in model.note
    wide = data.join(simulate(100, 5, icc=0.97, rng=2)[["x", "y"]].add_suffix("2"))
    with pytest.warns(RankCorrWarning, match="in 1 of them, the within .* may be too weak"):
        wide.rankcorr.corr(cluster="cluster", level="within")


def test_what_it_cannot_do(data):
    with pytest.warns(RankCorrWarning, match="no cluster has three rows"):
        assert np.isnan(triples(simulate(20, 2, rng=1)).estimate)
    with pytest.warns(RankCorrWarning, match="'x' does not vary within"):
        assert np.isnan(triples(data.assign(x=data.cluster)).estimate)
    with pytest.raises(ValueError, match='no form adjusted for covariates; use "cpm"'):
        triples(data, covariates="z")
