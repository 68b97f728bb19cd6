"""The note on a trend that the clusters share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pandas_rankcorr import RankCorrWarning, simulate

KEYS = {"cluster": "cluster", "time": "time"}
SPLINE = {"time": "spline"}
ADVICE = """covariates={'time': "spline"}"""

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
@pytest.mark.parametrize("given", [{}, {"c": "linear"}, {"time": "linear"}])
@pytest.mark.parametrize("name", CALLS)
def test_the_note_gives_what_its_advice_gives(rising, name, given):
    if "time" in given:
        bend = (rising.time - 5.5) ** 2 / 6
        rising = rising.assign(x=rising.x + bend, y=rising.y + bend)
    note = CALLS[name](rising.rankcorr, covariates=given).note.item()
    advised = CALLS[name](rising.rankcorr, covariates=given | SPLINE).iloc[0]
    added = " beside those given" if given else ""
    assert "trend" in note
    assert f"{ADVICE}{added} gives {advised.estimate:.2f}" in note
    assert "trend" not in advised.note


@pytest.mark.parametrize("name", CALLS)
def test_no_note_without_a_trend_or_once_it_is_adjusted_for(level, rising, name):
    assert CALLS[name](level.rankcorr).note.item() == ""
    assert "trend" not in CALLS[name](rising.rankcorr, covariates={"time": "category"}).note.item()


def test_the_estimates_stay_and_only_within_rows_are_noted(rising):
    result = rising.rankcorr.clustered("x", "y", **KEYS, within="all").set_index("method")
    plain = rising.rankcorr.clustered("x", "y", "cluster", within="all")
    assert_allclose(result.estimate, plain.estimate)
    assert result.note.str.contains("trend").tolist() == [False, False, True, True]
    assert f'within="cpm" with {ADVICE}' in result.note["triples"]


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
    with pytest.warns(RankCorrWarning, match="trend.*spline"):
        rising.rankcorr.corr(["x", "y", "a", "b", "c"], **KEYS, level="within")


def test_the_bootstrap_keeps_the_note(rising):
    resampled = CALLS["lagged"](rising.rankcorr, inference="bootstrap", n_resamples=5, rng=1)
    assert "trend" in resampled.note.item()


def test_an_undefined_stable_says_what_it_is_without_the_trend(level):
    steep = level.assign(x=level.x + 2 * level.time, y=level.y + 2 * level.time).rankcorr
    with pytest.warns(RankCorrWarning, match="no lasting part"):
        row = CALLS["stable"](steep).iloc[0]
    assert np.isnan(row.estimate)
    assert f"gives {CALLS['stable'](steep, covariates=SPLINE).estimate.item():.2f}" in row.note


def test_lag_0_is_near_the_within_correlation_under_opposite_trends(level):
    methods = level.assign(x=level.x + level.time, y=level.y - level.time / 4).rankcorr
    lagged = methods.lagged("x", "y", **KEYS, lags=[0], level="within")
    assert_allclose(lagged.estimate, CALLS["within"](methods).estimate, atol=0.2)


@pytest.mark.parametrize("form", ["linear", "spline"])
def test_a_variable_that_switches_once_is_explained(level, form):
    methods = level.assign(x=level.time > level.cluster % 14).rankcorr
    reason = "'x': in each cluster it switches at most once as 'time' rises"
    with pytest.warns(RankCorrWarning, match=f"covariates determine {reason}.*leave 'time' out"):
        assert CALLS["within"](methods, covariates={"c": "linear", "time": form}).estimate.isna()[0]
