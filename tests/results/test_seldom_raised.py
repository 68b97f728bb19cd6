"""Notes that ordinary data seldom get, each from a public call."""

import numpy as np
import pandas as pd
import pytest

from pandas_rankcorr import simulate
from pandas_rankcorr._core.cpm.information import Information
from pandas_rankcorr._core.engine import variable

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
PAIR = {"x": "x", "y": "y", "cluster": "cluster"}


def digits(**columns):
    return pd.DataFrame({name: list(map(int, text)) for name, text in columns.items()}).rankcorr


def reasons(result):
    return " ".join(result.note[result.estimate.isna()])


def test_a_variable_that_is_constant_near_a_point():
    data = simulate(20, 6, rng=1).assign(x=lambda d: d.x.where(d.cluster > 10, -9))
    total, within = data.rankcorr.conditional(**PAIR, on="cluster", at=[4], bandwidth=4).note
    assert total == "'x' is constant in these rows"
    assert within == "'x' does not vary within clusters here"


def test_infinite_values_have_ranks_but_no_deviations(data):
    found = data.assign(x=data.x.mask(data.index == 0, np.inf)).rankcorr.compare(**PAIR)
    assert "'x' has infinite values" in reasons(found.query("method == 'centred'"))
    assert found.query("method == 'cpm'").estimate.notna().all()


def test_uneven_weights_can_take_an_icc_past_one():
    methods = digits(cluster="000111222333", x="003014996985", y="012340123401")
    found = methods.clustered(**PAIR, between="approx", weights=pd.Series([1, 1, 50] * 4))
    assert "the rank ICC of 'x' is not below 1" in reasons(found)


def test_iterated_weights_that_do_not_settle():
    methods = digits(cluster="001112223333", x="112222211202", y="210200122010")
    assert "did not converge" in reasons(methods.icc(cluster="cluster", weights="ess"))


def test_lags_of_a_tiny_sample():
    options = PAIR | {"time": "time", "lags": [1], "level": "within"}
    flat = digits(cluster="000011112222", time="0123" * 3, x="102110211002", y="120210212011")
    assert "does not vary within clusters over long gaps" in reasons(flat.lagged(**options))
    odd = digits(
        cluster="0000111122223333", time="0123" * 4, x="2011211220310012", y="1300121303030113"
    )
    assert "not positive definite" in reasons(odd.lagged(**options, partial=True))


def test_statsmodels_optimiser_that_stops_early(data, monkeypatch):
    monkeypatch.setitem(variable.TRUST_REGION, "maxiter", 1)
    found = data.round().rankcorr.clustered(**PAIR, level="within", optimizer="statsmodels")
    assert 'try optimizer="sparse"' in reasons(found)


def test_a_solve_that_fails_costs_the_error_alone(data, monkeypatch):
    expected, solve = data.rankcorr.clustered(**PAIR, level="within"), Information.solve

    def failing(self, gradient, tolerance):
        return solve(self, gradient, tolerance)[0], tolerance != 1e-8  # that of the influence

    monkeypatch.setattr(Information, "solve", failing)
    found = data.rankcorr.clustered(**PAIR, level="within").iloc[0]
    assert found.estimate == pytest.approx(expected.estimate.item())
    assert np.isnan(found.std_error)
    assert "information is singular" in found.note


def test_own_trends_remain_in_the_halves_after_the_shared_one():
    data = simulate(100, 20, within=0, autocorrelation=0, rng=1)
    trend = (-1) ** data.cluster * (data.time - 9.5) / 4
    methods = data.assign(x=data.x + trend, y=data.y + trend).rankcorr
    note = methods.heterogeneity(**PAIR, time="time", occasion="time").note.item()
    assert "clusters have their own trends" in note


def test_a_covariate_that_does_not_act_linearly():
    data = simulate(60, 6, between=0, within=0, rng=1).assign(z=lambda d: 2 * np.cos(d.index))
    methods = data.assign(x=data.x + data.z**2, y=data.y + data.z**2).rankcorr
    checks = methods.sensitivity(**PAIR, covariates="z", level="within").set_index("check")
    assert "does not act linearly" in checks.note["covariates"]
    brief = methods.sensitivity(**PAIR, covariates="z", level="within", brief=True)
    assert f"beside any others gives {checks.estimate['covariates']:.2f}" in brief.note.item()


def test_a_pilot_whose_icc_is_all_but_zero():
    options = {"level": "between", "between": "pairs", "n_resamples": 20, "target": 0.95}
    plan = simulate(30, 2, icc=0.05, rng=234).rankcorr.power(**PAIR, **options)
    assert plan.power.isna().all()
    assert "too many have no interval" in plan.note.item()
