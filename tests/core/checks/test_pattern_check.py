"""The note on a pattern along the caller's time."""

import re
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pandas_rankcorr import RankCorrWarning, simulate
from pandas_rankcorr._core.checks import pattern_check

KEYS = {"cluster": "cluster", "time": "time"}
ADVICE = "occasion='time'"
SPLINE = """covariates={'time': "spline"}"""

CALLS = {
    "within": lambda r, **options: r.clustered("x", "y", **KEYS, level="within", **options),
    "pairwise": lambda r, **options: r.pairwise(
        ["x", "y", "a", "b", "c"], **KEYS, level="within", **options
    )[:1],
    "stable": lambda r, **options: r.clustered(
        "x", "y", **KEYS, level="between", between="stable", **options
    ),
    "lagged": lambda r, **options: r.lagged("x", "y", **KEYS, lags=[1], level="within", **options),
    "autocorrelation": lambda r, **options: r.lagged(
        "x", **KEYS, lags=[1], level="within", **options
    ),
    "conditional": lambda r, **options: r.conditional(
        "x", "y", "cluster", on="time", at=5, bandwidth=5, level="within", **options
    ),
}


@pytest.fixture(scope="module")
def level():
    data = simulate(60, 12, between=0.6, within=-0.4, autocorrelation=0.3, rng=1)
    noise = np.random.default_rng(1).normal(size=(3, len(data)))
    return data.assign(**dict(zip("abc", noise, strict=True)))


@pytest.fixture(scope="module")
def rising(level):
    return level.assign(x=level.x + level.time / 2, y=level.y + level.time**2 / 24)


@pytest.mark.filterwarnings("ignore:some results are NaN")
@pytest.mark.parametrize("are_shared", [True, False])
@pytest.mark.parametrize("given", [{}, {"c": "linear"}, {"time": "linear"}])
@pytest.mark.parametrize("name", CALLS)
def test_the_note_gives_what_its_advice_gives(level, name, given, are_shared):
    time = level.time + (0 if are_shared else level.cluster % 3 + level.cluster / 1000)
    bend = (time - 5.5) ** 2 / 6 if "time" in given else 0
    data = level.assign(time=time, x=level.x + time / 2 + bend, y=level.y + time**2 / 24 + bend)
    call, advice = partial(CALLS[name], data.rankcorr), ADVICE
    if are_shared:
        advised = call(covariates=given, occasion="time")
    else:
        advised = call(covariates=given | {"time": "spline"})
        advice = SPLINE.replace("{", """{'c': "linear", """) if "c" in given else SPLINE
    if not re.search("level off|spans most|interval wide", advised.note.item()):
        advice += f" gives {advised.estimate.item():.2f}"
    assert advice in call(covariates=given).note.item()
    assert "pattern along 'time'" not in advised.note.item()


@pytest.mark.parametrize("name", CALLS)
def test_no_note_without_a_trend_or_once_it_is_adjusted_for(level, rising, name):
    assert CALLS[name](level.rankcorr).note.item() == ""
    assert "trend" not in CALLS[name](rising.rankcorr, covariates={"time": "category"}).note.item()


def test_the_estimates_stay_and_only_within_rows_are_noted(rising):
    result = rising.rankcorr.clustered("x", "y", **KEYS, within="all").set_index("method")
    plain = rising.rankcorr.clustered("x", "y", "cluster", within="all")
    assert_allclose(result.estimate, plain.estimate)
    assert result.note.str.contains("trend").tolist() == [False, False, True, True]
    assert "occasion='time', within=\"cpm\" gives" in result.note["triples"]


def test_many_pairs_have_the_notes_of_each_alone(rising):
    methods = rising.assign(a=rising.a - rising.time / 8, age=rising.time + rising.cluster).rankcorr
    options = {"level": "within", **KEYS}
    result = methods.pairwise(["x", "y", "a", "b", "c", "age", "time"], **options)
    for row in result.itertuples():
        assert row.note == methods.clustered(row.x, row.y, **options).note.item()
    notes = result.set_index(["x", "y"]).note
    assert "trend" in notes["x", "a"]
    assert notes["x", "age"].endswith(f"to remove it, use {ADVICE}]")
    assert notes["b", "c"] == notes["x", "time"] == ""


def test_a_matrix_warns(rising):
    with pytest.warns(RankCorrWarning, match="trend.*occasion="):
        rising.rankcorr.corr(["x", "y", "a", "b", "c"], **KEYS, level="within")


def test_the_bootstrap_keeps_the_note(rising):
    resampled = CALLS["lagged"](rising.rankcorr, inference="bootstrap", n_resamples=5, rng=1)
    assert "trend" in resampled.note.item()


def test_an_undefined_stable_says_what_it_is_without_the_trend(level):
    steep = level.assign(x=level.x + 2 * level.time, y=level.y + 2 * level.time).rankcorr
    with pytest.warns(RankCorrWarning, match="no lasting part"):
        row = CALLS["stable"](steep).iloc[0]
    assert np.isnan(row.estimate)
    assert f"gives {CALLS['stable'](steep, occasion='time').estimate.item():.2f}" in row.note


def test_lag_0_is_near_the_within_correlation_under_opposite_trends(level):
    methods = level.assign(x=level.x + level.time, y=level.y - level.time / 4).rankcorr
    lagged = methods.lagged("x", "y", **KEYS, lags=[0], level="within")
    assert_allclose(lagged.estimate, CALLS["within"](methods).estimate, atol=0.2)


@pytest.mark.parametrize("form", ["linear", "spline"])
def test_a_variable_that_switches_once_is_explained(level, form):
    methods = level.assign(x=level.time > level.cluster % 14).rankcorr
    reason = "'x': in each cluster it switches at most once as 'time' rises"
    with pytest.warns(RankCorrWarning, match=f"covariates determine {reason}.*report the total"):
        assert CALLS["within"](methods, covariates={"c": "linear", "time": form}).estimate.isna()[0]


def test_a_cycle_is_noted_with_and_without_its_time():
    data = simulate(100, 28, between=0.5, within=0, autocorrelation=0, rng=1)
    weekend = 1.5 * (data.time % 7 >= 5)
    methods = data.assign(x=data.x + weekend, y=data.y + weekend).rankcorr
    assert "occasion=" in methods.clustered("x", "y", "cluster", level="within").note.item()
    advice = f"{ADVICE} gives {CALLS['within'](methods, occasion='time').estimate.item():.2f}"
    assert advice in CALLS["within"](methods).note.item()
    brief = methods.sensitivity("x", "y", **KEYS, level="within", brief=True)
    assert advice in brief.note.item()


def test_time_does_not_hide_the_order_of_the_frame():
    """A crossover that is sorted by treatment, whose periods come in each patient's own order."""
    data = simulate(150, 2, within=0, autocorrelation=0, rng=1)
    data[["x", "y"]] += 1.5 * data[["time"]].to_numpy()
    methods = data.assign(time=(data.time + data.cluster) % 2).rankcorr
    assert "the order of the rows shows a pattern" in CALLS["within"](methods).note.item()


def test_a_second_occasion_joins_the_first(level):
    data = level.assign(side=level.time % 2, time=level.time // 2)
    methods = data.assign(x=data.x + data.time, y=data.y + data.time).rankcorr
    advised = CALLS["within"](methods, occasion=["side", "time"]).estimate.item()
    note = CALLS["within"](methods, occasion="side").note.item()
    assert f"occasion=['side', 'time'] gives {advised:.2f}" in note


def test_a_model_that_is_too_large_to_refit_gives_no_figure(rising, monkeypatch):
    monkeypatch.setattr(pattern_check, "MOST_REFITTED", 0)
    assert CALLS["within"](rising.rankcorr).note.item().endswith(f"to remove it, use {ADVICE}]")


def test_dropout_is_no_trend_along_the_day():
    """A spline would hold the patients' mean days fixed, and so condition on who left."""
    data, random = (
        simulate(600, 5, between=0, within=0, autocorrelation=0, rng=1),
        np.random.default_rng(1),
    )
    leaves = random.logistic(size=len(data)) < data.x + data.y - 2.3
    data["day"] = 180 * data.time + (data.time > 0) * random.integers(-60, 60, len(data))
    methods = data[leaves.groupby(data.cluster).cumsum() == leaves].rankcorr
    options = {"occasion": "time", "level": "between", "between": ["median", "pairs"]}
    timed = methods.clustered("x", "y", "cluster", **options, time="day")
    assert not timed.note.str.contains("trend").any()
    assert "a cluster's size goes with its values" in timed.note[1]


def test_the_trend_check_is_a_spline_and_the_verdict_keeps_the_better_advice(rising):
    options = {"x": "x", "y": "y", "cluster": "cluster", "time": "time", "level": "within"}
    smooth = rising.rankcorr.clustered(**options, covariates={"time": "spline"})
    checks = rising.rankcorr.sensitivity(**options).set_index("check")
    assert checks.estimate["trend"] == pytest.approx(smooth.estimate.item())
    note = rising.rankcorr.sensitivity(**options, brief=True).note.item()
    assert "occasion='time' gives" in note
    assert "spline" not in note
