import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pandas_rankcorr import RankCorrWarning, power, simulate
from pandas_rankcorr._planning import population

DESIGN = {"between": 0.5, "within": 0.2, "icc": 0.3}


@pytest.fixture(autouse=True)
def small_population(monkeypatch):
    monkeypatch.setattr(population, "ROWS", 6000)


def spearman(pearson):
    return 6 / np.pi * np.arcsin(np.array(pearson) / 2)


def test_columns_and_the_values_of_normal_data():
    result = power(30, 5, **DESIGN)
    assert " ".join(result) == "n_clusters cluster_size level method value power width"
    assert result.level.tolist() == ["total", "between", "within", "icc"]
    assert_allclose(result.value, spearman([0.3 * 0.5 + 0.7 * 0.2, 0.5, 0.2, 0.3]))


def test_values_of_binary_items():
    result = power(30, 5, levels=2, **DESIGN).set_index("level")
    assert_allclose(result.value[["total", "icc"]], 2 / np.pi * np.arcsin([0.29, 0.3]), atol=0.002)


@pytest.mark.parametrize("other", [{"scenario": "III"}, {"autocorrelation": 0.5}, {"levels": 5}])
def test_values_are_those_of_a_large_sample(other):
    data = simulate(100_000, 2, **DESIGN, **other, rng=1)
    expected = [stats.spearmanr(*two)[0] for two in ((data.x, data.y), (data.x[::2], data.x[1::2]))]
    assert_allclose(power(30, 2, **DESIGN, **other).value[[0, 3]], expected, atol=0.01)


def test_power_and_width_are_those_of_simulated_studies():
    data = simulate(300 * 25, 4, levels=5, **DESIGN, rng=1)
    methods = data.assign(study=(data.cluster - 1) // 25).rankcorr
    with pytest.warns(RankCorrWarning, match="not positive"):
        found = methods.clustered("x", "y", "cluster", between="pairs", by="study")
    found = pd.concat([found, methods.icc("x", cluster="cluster", by="study").assign(level="icc")])
    found = found.assign(power=found.p_value < 0.05, width=found.conf_high - found.conf_low)
    result, levels = power(25, 4, levels=5, **DESIGN), found.groupby("level", sort=False)
    assert_allclose(result.power, levels.power.mean(), atol=0.08)  # 3 errors of 300 studies
    assert_allclose(result.width, levels.width.median(), rtol=0.15)


def test_the_clusters_needed_are_the_fewest():
    needed = power(None, 4, target=0.9, **DESIGN)
    counts = needed.n_clusters.tolist()
    for shift, reaches in ((0, True), (1, False)):
        grid = power([count - shift for count in counts], 4, **DESIGN)
        assert ((np.diag(grid.power.to_numpy().reshape(4, 4)) >= 0.9) == reaches).all()


def test_a_grid_holds_each_design_as_it_is_alone():
    grid = power([20, 40], [3, (2, 6)], between=[0.3, 0.5])
    assert len(grid) == 32
    assert grid.index.name == "between"
    alone = power(40, (2, 6), between=0.5)
    assert_allclose(grid[["value", "power", "width"]].tail(4), alone[["value", "power", "width"]])


@pytest.mark.parametrize("levels", [None, 5])
def test_a_true_zero(levels):
    design = {"between": 0, "within": 0, "levels": levels}
    assert_allclose(power(30, 4, conf_level=0.9, **design).power[:3], 0.1)
    with pytest.warns(RankCorrWarning, match="within: the true value is 0, so no number"):
        assert power(None, 4, **design).n_clusters.isna().tolist() == [True, True, True, False]


def test_few_clusters_are_said_to_be_rough():
    with pytest.warns(RankCorrWarning, match="fewer than 20 clusters") as caught:
        result = power([4, 19], (1, 9))
    assert len(caught) == 1
    assert result.power.between(0, 1).all()
    assert "too hopeful, with fewer than 20 clusters" in result.attrs["methods"]


def test_spread_adds_a_variance_that_rows_do_not_average_away():
    """Of a mean of 30 correlations, each with its own true value and an error of about 1 / 7."""
    result = power(30, 50, within=0.1, spread=[0, 0.3]).query("level == 'within'")
    errors = np.hypot(1 / 7, 0.96 * np.array([0, 0.3])) / np.sqrt(30)
    assert result.index.tolist() == [0, 0.3]
    assert_allclose(result.width, 2 * stats.t.ppf(0.975, 29) * errors, rtol=0.06)


@pytest.mark.parametrize("other", [{}, {"levels": 3}])
def test_values_with_spread_are_those_of_a_large_sample(other):
    design = {"between": 0, "within": 0.6, "icc": 0.2, "spread": 0.7} | other
    data = simulate(200_000, 1, **design, rng=1)
    assert_allclose(power(30, 2, **design).value[0], stats.spearmanr(data.x, data.y)[0], atol=0.005)


@pytest.mark.parametrize(("count", "column"), [(None, "n_clusters"), (25, "power")])
def test_an_unstated_spread_warns_where_it_matters(count, column, tmp_path):
    design = {"cluster_size": 40, "between": 0.3, "within": 0.085, "icc": 0.05, "target": 0.99}
    with pytest.warns(
        RankCorrWarning, match="spread=0.1 would.*spread=0.*rankcorr.power"
    ) as caught:
        unstated = power(count, **design)
    stated = power(count, **design, spread=[0, 0.1])
    assert_allclose(unstated[column], stated.loc[0, column])
    quoted = float(re.search(r"to about ([\d.]*\d)", str(caught[0].message))[1])
    assert quoted == pytest.approx(stated.loc[0.1, column].iloc[2], rel=0.08)
    unstated.rankcorr.export(tmp_path / "out.md")
    assert f"to about {quoted:g}" in (tmp_path / "out.md").read_text(encoding="utf-8")
    assert "to about" not in stated.attrs["methods"]


def test_a_pair_of_values_is_two_designs_and_says_so():
    with pytest.warns(RankCorrWarning, match=r"two designs.*icc=\[0.08, 0.05\]"):
        result = power(30, 4, icc=(0.08, 0.05))
    pd.testing.assert_frame_equal(result, power(30, 4, icc=[0.08, 0.05]))


def test_a_population_in_parts_gives_the_same_forecast(monkeypatch):
    monkeypatch.setattr(population, "ROWS", 24_000)
    whole, simulated = power(30, 6, **DESIGN), []

    def spy(count, **design):
        simulated.append(count)
        return simulate(count, **design)

    monkeypatch.setattr(population, "ROWS_AT_ONCE", 8000)
    monkeypatch.setattr(population, "simulate", spy)
    assert_allclose(power(30, 6, **DESIGN).width, whole.width, rtol=0.08)
    assert max(simulated) == 4000 // 3


@pytest.mark.parametrize(
    ("size", "design", "undefined", "reason"),
    [
        (1, {}, ["between", "within", "icc"], "two rows or more"),
        (4, {"icc": 0}, ["between"], "needs a positive ICC"),
        (2, {"icc": -0.4}, ["between"], "needs a positive ICC"),
        (4, {"icc": 1}, ["within", "icc"], "nothing varies within"),
        (4, {"within": -1}, ["within"], "no standard error"),
    ],
)
def test_what_a_design_cannot_estimate(size, design, undefined, reason):
    with pytest.warns(RankCorrWarning, match=reason):
        result = power(30, size, **design)
    assert result.level[result.power.isna()].tolist() == undefined
    assert reason in result.attrs["methods"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_clusters": 2}, "n_clusters must be a whole number"),
        ({"n_clusters": []}, "n_clusters is empty"),
        ({"cluster_size": (2, 3, 4)}, "cluster_size must be one size"),
        ({"cluster_size": (5, 2)}, "smallest, largest"),
        ({"target": 80}, "target must lie between"),
        ({"target": 0.05}, "above the size"),
        ({"conf_level": 95}, "conf_level must lie between"),
        ({"between": [0.5, 2]}, "between must lie between"),
        ({"icc": -0.2}, "needs cluster_size=2"),
        ({"cluster_size": 10**12}, "at most 10,000 on average"),
        ({"cluster_size": [5, (1, 10**6)]}, "at most 10,000 on average"),
        ({"spread": [0.1, 0.8]}, "spread must be below 0.714"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        power(**arguments)


def test_other_threads_still_warn_while_it_runs(monkeypatch):
    analyse, filters, data = population.rank_iccs, list(warnings.filters), simulate(9, 3, rng=1)

    def meanwhile(request):
        assert warnings.filters == filters
        with ThreadPoolExecutor(1) as pool:
            failure = pool.submit(data.assign(x=1).rankcorr.icc, "x", cluster="cluster").exception()
        seen.append(type(failure))  # the tests turn warnings into errors
        return analyse(request)

    seen = []
    monkeypatch.setattr(population, "rank_iccs", meanwhile)
    power(40, 4, between=0.4321, spread=0)
    assert set(seen) == {RankCorrWarning}
