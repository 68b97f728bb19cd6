"""`decompose` and `compare`."""

from itertools import product

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.regression.linear_model import OLS

from pandas_rankcorr import RankCorrWarning, simulate


def compared(data):
    return data.rankcorr.compare("x", "y", "cluster").set_index(["level", "method"]).estimate


@pytest.mark.parametrize("weights", ["obs", "clusters", lambda rows: np.exp(rows.z)])
def test_contributions_sum_to_the_total(data, weights):
    parts = data.rankcorr.decompose("x", "y", "cluster", weights=weights)
    total = data.rankcorr.clustered("x", "y", "cluster", weights=weights).estimate[0]
    assert parts.contribution.sum() == pytest.approx(total, abs=1e-14)
    assert_allclose(parts.correlation * parts.weight, parts.contribution)


def test_parts_are_correlations_of_mean_ranks_and_of_the_rest(data):
    ranks = data[["x", "y"]].rank()
    means = ranks.groupby(data.cluster).transform("mean")
    expected = [part.corr().iloc[0, 1] for part in (means, ranks - means)]
    assert_allclose(data.rankcorr.decompose("x", "y", "cluster").correlation, expected)


def test_parts_follow_weights_that_differ_within_a_cluster(data):
    weights = np.exp(data.z)
    ridits = data[["x", "y"]].apply(oracles.ridits, weights=weights.to_numpy())
    sums = ridits.mul(weights, axis=0).groupby(data.cluster).transform("sum")
    means = sums.div(weights.groupby(data.cluster).transform("sum"), axis=0)
    expected = [oracles.pearson(part.x, part.y, weights) for part in (means, ridits - means)]
    parts = data.rankcorr.decompose("x", "y", "cluster", weights=weights)
    assert_allclose(parts.correlation, expected)


def test_a_level_without_variation_contributes_nothing(data):
    with pytest.warns(RankCorrWarning, match="does not vary within"):
        parts = data.assign(x=data.cluster % 7).rankcorr.decompose("x", "y", "cluster")
    assert np.isnan(parts.correlation[1])
    assert parts.contribution[1] == 0


def test_naive_and_empirical_match_pandas(data):
    found, by_cluster = compared(data), data.groupby("cluster")[["x", "y"]]
    medians, sizes = by_cluster.transform("median"), by_cluster.transform("size")
    ridits = (by_cluster.rank() - 0.5).div(sizes, axis=0)[sizes > 1]
    deviations = data[["x", "y"]] - medians
    assert found["between", "naive"] == pytest.approx(medians.corr("spearman").iloc[0, 1])
    assert found["within", "naive"] == pytest.approx(deviations.corr("spearman").iloc[0, 1])
    assert found["within", "empirical"] == pytest.approx(ridits.corr().iloc[0, 1])
    assert found["total", "pearson"] == pytest.approx(data.x.corr(data.y))
    ours = data.rankcorr.clustered("x", "y", "cluster", between="all")
    assert_allclose(found[list(zip(ours.level, ours.method, strict=True))], ours.estimate)


def test_a_change_of_units_breaks_no_ties(data):
    whole = data.assign(x=(data.x * 5).round(), y=(data.y * 5).round())
    assert_allclose(compared(whole.assign(x=whole.x / 10, y=whole.y / 10)), compared(whole), 1e-6)


def graded(data):
    return data.assign(**{name: pd.Categorical(data[name], ordered=True) for name in "xy"})


def test_two_medians_are_averaged_over_all_combinations():
    data = simulate(7, 4, levels=5, rng=1)
    choices = [
        list(product(*(set(sorted(v)[1:3]) for _, v in data.groupby("cluster")[name])))
        for name in "xy"
    ]
    expected = np.mean([stats.spearmanr(x, y).statistic for x, y in product(*choices)])
    with pytest.warns(RankCorrWarning, match="cannot be subtracted"):
        found = compared(graded(data))
    assert found["between", "naive"] == pytest.approx(expected)
    assert np.isnan(found["within", "naive"])


def test_many_pairs_of_medians_come_near_the_average():
    data = simulate(100, 2, levels=5, rng=1)
    sides = [data[name].to_numpy().reshape(100, 2) for name in "xy"]
    coins = np.random.default_rng(1).integers(2, size=(1000, 2, 100))
    draws = [[v[np.arange(100), c] for v, c in zip(sides, pair, strict=True)] for pair in coins]
    with pytest.warns(RankCorrWarning):
        found = compared(graded(data))["between", "naive"]
    assert found == pytest.approx(np.mean([stats.spearmanr(*d).statistic for d in draws]), abs=0.01)


def test_centred_is_the_repeated_measures_correlation(data):
    """Bakdash and Marusich define it by an analysis of covariance."""
    fit = OLS(data.y, pd.get_dummies(data.cluster, dtype=float).assign(x=data.x)).fit()
    t = fit.tvalues["x"]
    assert compared(data).index[-1] == ("within", "centred")
    assert compared(data).iloc[-1] == pytest.approx(t / np.sqrt(t * t + fit.df_resid))
