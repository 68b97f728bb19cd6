import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pandas_rankcorr import simulate


def test_moments_of_scenario_one():
    data = simulate(20_000, 2, between=0.8, within=-0.7, rng=1)
    first, second = data[::2].reset_index(), data[1::2].reset_index()
    assert data[["x", "y"]].mean().tolist() == pytest.approx([1, -1], abs=0.03)
    assert first.x.cov(second.x) == pytest.approx(1, abs=0.05)
    assert first.x.cov(second.y) == pytest.approx(0.8, abs=0.05)
    assert data.x.cov(data.y) == pytest.approx(0.1, abs=0.05)


def test_scenario_two_differs_from_one_only_in_scale():
    one, two = (simulate(5, 3, scenario=name, rng=1) for name in ("I", "II"))
    pd.testing.assert_frame_equal(one.assign(y=np.exp(one.y)), two)


def test_scenario_three_has_the_papers_total():
    data = simulate(50_000, 2, scenario="III", rng=1)
    assert data.x.corr(data.y, method="spearman") == pytest.approx(0.53, abs=0.015)


def test_levels_are_equally_likely():
    shares = simulate(20_000, 1, levels=5, rng=1).y.value_counts(normalize=True).sort_index()
    assert shares.to_dict() == pytest.approx(dict.fromkeys(range(1, 6), 0.2), abs=0.01)


def test_negative_icc():
    x = simulate(20_000, 2, icc=-0.5, rng=1).x.to_numpy()
    assert np.corrcoef(x[::2], x[1::2])[0, 1] == pytest.approx(-0.5, abs=0.02)


@pytest.mark.parametrize(("within", "spread"), [(0.2, 0.15), (-0.7, 0.3), (0.5, 1e-200)])
def test_spread_is_that_of_the_clusters_own_correlations(within, spread):
    data = simulate(1000, 300, within=within, spread=spread, rng=1)
    own = stats.zscore(data[["x", "y"]].to_numpy().reshape(1000, 300, 2), axis=1).prod(2).mean(1)
    noise = np.mean((1 - own**2) ** 2) / 300
    assert own.mean() == pytest.approx(within, abs=0.025)
    assert own.var() - noise == pytest.approx(spread**2, rel=0.2, abs=0.0003)


def test_spread_changes_no_other_draw():
    plain, zero, some = (simulate(9, (1, 5), spread=spread, rng=1) for spread in (None, 0, 0.2))
    pd.testing.assert_frame_equal(plain, zero, check_exact=True)
    pd.testing.assert_frame_equal(plain[["cluster", "x"]], some[["cluster", "x"]])


def test_sizes():
    assert set(simulate(200, (1, 4), rng=1).cluster.value_counts()) == {1, 2, 3, 4}
    assert simulate(2, [3, 1], rng=1).cluster.tolist() == [1, 1, 1, 2]


@pytest.mark.parametrize(
    "arguments",
    [
        {"n_clusters": 0},
        {"cluster_size": [1, 2]},
        {"cluster_size": 2.5},
        {"between": 2},
        {"icc": -0.2},
        {"scenario": "IV"},
        {"levels": 1},
        {"levels": 3, "scenario": "III"},
        {"rng": "seed"},
        {"spread": -0.1},
        {"spread": np.nan},
        {"spread": 0.6, "within": 0.9},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        simulate(**arguments)


def test_serial_correlation_stays_within_clusters():
    data = simulate(20_000, 6, icc=0, within=0.5, autocorrelation=0.6, rng=1)
    x = data.pivot(index="cluster", columns="time", values="x")
    assert x.cov()[0].tolist() == pytest.approx(2 * 0.6 ** np.arange(6), abs=0.05)
    assert x[5].var() == pytest.approx(2, abs=0.05)
    assert x[5].corr(x[0].shift(-1)) == pytest.approx(0, abs=0.02)
    assert data.x.corr(data.y) == pytest.approx(0.5, abs=0.02)
