"""`heterogeneity`, `per_cluster` and their plot."""

import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import signal, stats
from statsmodels.stats.multitest import multipletests

from pandas_rankcorr import RankCorrWarning
from pandas_rankcorr._core.data.sample import Sample
from pandas_rankcorr._core.engine.variable import Column, Variable
from pandas_rankcorr._core.extensions.heterogeneity.shrinkage import per_cluster

plt.switch_backend("agg")
INTERVAL = ["estimate", "std_error", "conf_low", "conf_high"]
OVERALL = ["mean", *INTERVAL, "p_value", "reliability"]
METHODS = ["heterogeneity", "per_cluster"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def draw(count=30, size=16, spread=0.3, carry=0.0, seed=0):
    """With each cluster's true Spearman correlation."""
    random = np.random.default_rng(seed)
    own = np.tanh(0.3 + spread * random.normal(size=(count, 1)))
    x, noise, z = random.normal(size=(3, count, size))
    y = own * x + np.sqrt(1 - own**2) * noise
    x, y = signal.lfilter([1], [1, -carry], [x, y]) + 0.5 * random.normal(size=(2, count, 1))
    cluster, time = np.indices((count, size))
    true = np.repeat(6 / np.pi * np.arcsin(own / 2), size)
    columns = {"id": cluster, "time": time, "x": x, "y": y, "z": z, "true": true}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def spearmans(data):
    return [stats.spearmanr(part.x, part.y).statistic for _, part in data.groupby("id")]


def test_columns_and_observed_values():
    data = draw().round({"x": 0})
    own, overall = (getattr(data.rankcorr, name)("x", "y", "id") for name in reversed(METHODS))
    assert list(own) == ["id", "x", "y", "observed", *INTERVAL, "n_obs", "note"]
    assert list(overall) == ["x", "y", *OVERALL, "n_obs", "n_clusters", "note"]
    assert_allclose(own.observed, spearmans(data), atol=1e-12)
    assert overall.loc[0, ["n_obs", "n_clusters", "note"]].tolist() == [480, 30, ""]
    kept = (own.estimate - overall["mean"][0]) / (own.observed - overall["mean"][0])
    assert kept.between(0, 1).all()
    assert own.estimate.between(own.conf_low, own.conf_high).all()


@pytest.mark.parametrize("time", [None, "time"])
def test_the_truth_is_recovered(time):
    data = draw(1500, 14, 0.35)
    true = data.groupby("id").true.first()
    overall = data.rankcorr.heterogeneity("x", "y", "id", time=time).iloc[0]
    own = data.rankcorr.per_cluster("x", "y", "id", time=time)
    assert overall["mean"] == pytest.approx(true.mean(), abs=0.015)
    assert overall.estimate == pytest.approx(true.std(), abs=0.025)
    assert overall.reliability == pytest.approx(true.corr(own.observed) ** 2, abs=0.08)
    assert np.mean((own.estimate - true) ** 2) < 0.7 * np.mean((own.observed - true) ** 2)
    assert 0.92 < true.between(own.conf_low, own.conf_high).mean() < 0.98


def test_time_keeps_serial_correlation_from_passing_for_differences():
    methods = draw(200, 30, 0, carry=0.7).rankcorr
    assert methods.heterogeneity("x", "y", "id").p_value[0] < 1e-4
    assert methods.heterogeneity("x", "y", "id", time="time").conf_low[0] == 0


def test_small_clusters_are_shrunk_more():
    data = draw(60, 40).query("id % 2 == 0 or time < 8")
    own, mean = (
        data.rankcorr.per_cluster("x", "y", "id"),
        data.rankcorr.heterogeneity("x", "y", "id")["mean"][0],
    )
    kept = ((own.estimate - mean) / (own.observed - mean)).groupby(own.n_obs).median()
    assert kept[8] < kept[40] - 0.2


@pytest.mark.parametrize("covariates", [None, "z"])
@pytest.mark.parametrize("time", [None, "time"])
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.filterwarnings("ignore:time 'time' repeats")  # on purpose, to test tied times
def test_invariances(tied, time, covariates):
    data = draw(24, 18).sample(frac=0.9, random_state=0).assign(time=lambda d: d.time // 2)
    data = data.round({"x": 0, "y": 0}) if tied else data
    options = {"time": time, "covariates": covariates}

    def results(frame):
        own = frame.rankcorr.per_cluster("x", "y", "id", **options)
        overall = frame.rankcorr.heterogeneity("x", "y", "id", **options)
        return own[["observed", *INTERVAL]].to_numpy(), overall[OVERALL].to_numpy()

    own, overall = results(data)
    changed = data.assign(x=np.exp(data.y), y=data.x**3, id=-data.id).sample(frac=1, random_state=1)
    own_again, overall_again = results(changed)
    assert_allclose(own_again[::-1], own, atol=1e-7)
    assert_allclose(overall_again, overall, atol=1e-7)
    assert_allclose(results(data.assign(x=-data.x))[1], overall * [-1, *[1] * 6], atol=1e-7)


def test_covariates_use_the_ranks_of_the_residuals():
    data = draw().eval("x = x + z").eval("y = y - z")
    residuals = data.rankcorr.residuals(["x", "y"], cluster="id", covariates="z")
    own = data.rankcorr.per_cluster("x", "y", "id", covariates="z")
    assert_allclose(own.observed, spearmans(residuals.assign(id=data.id)), atol=1e-12)
    trait = data.assign(z=data.id % 3).rankcorr.per_cluster("x", "y", "id", covariates="z")
    assert_frame_equal(trait, data.rankcorr.per_cluster("x", "y", "id"))


def test_an_idle_covariate_does_not_break_ties_into_a_correlation():
    data = draw(40, 60).assign(x=lambda d: d.x > 0.3, y=lambda d: d.y > 0.3)
    plain = data.rankcorr.per_cluster("x", "y", "id")
    adjusted = data.rankcorr.per_cluster("x", "y", "id", covariates="z")
    assert_allclose(adjusted.observed, plain.observed, atol=0.02)


@pytest.mark.parametrize("covariates", [None, "z"])
def test_small_and_constant_clusters_say_why(covariates):
    data = draw().query("id != 0 or time < 5").assign(y=lambda d: d.y.mask(d.id == 1, 0.0))
    with pytest.warns(RankCorrWarning, match="too few rows to halve.*constant in the cluster"):
        own = data.rankcorr.per_cluster("x", "y", "id", covariates=covariates)
    assert own[["observed", *INTERVAL]].isna().sum(axis=1).tolist() == [5, 5] + [0] * 28
    assert own.n_obs[:2].tolist() == [5, 16]
    overall = data.rankcorr.heterogeneity("x", "y", "id", covariates=covariates)
    assert overall.note.str.contains("leaves out .* 2 of 30")[0]
    assert overall.n_clusters[0] == 28
    if covariates is None:
        without = data.query("id > 1").rankcorr.heterogeneity("x", "y", "id")
        assert_frame_equal(overall[OVERALL], without[OVERALL])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("data", "options", "reason"),
    [
        (draw(2), {}, "too few clusters"),
        (draw(1), {}, "too few clusters"),
        (draw(size=5), {}, "too few rows to halve"),
        (draw().assign(x=1), {}, "constant"),
        (draw().assign(x=1), {"covariates": "z"}, "does not vary"),
        (draw().eval("x = 2 * z"), {"covariates": "z"}, "covariates determine"),
        (draw().eval("time = id"), {"time": "time"}, "two halves"),
    ],
)
def test_what_is_undefined(method, data, options, reason):
    with pytest.warns(RankCorrWarning, match=reason):
        result = getattr(data.rankcorr, method)("x", "y", "id", **options)
    assert result[INTERVAL].isna().all(axis=None)
    assert result.note.str.contains(reason).all()


def test_perfect_agreement_has_no_interval():
    methods = draw().eval("y = -x").rankcorr
    with pytest.warns(RankCorrWarning, match="no standard error"):
        overall = methods.heterogeneity("x", "y", "id")
    assert_allclose(overall[OVERALL].iloc[0], [-1, 0, *[np.nan] * 4, 0])
    assert (methods.per_cluster("x", "x", "id").estimate == 1).all()


def test_two_perfectly_opposed_kinds():
    methods = draw().eval("y = x * (id % 3 - 0.5)").rankcorr
    overall, own = methods.heterogeneity("x", "y", "id"), methods.per_cluster("x", "y", "id")
    assert overall.estimate[0] == pytest.approx(own.observed.std())
    assert overall.conf_low[0] < overall.estimate[0] <= overall.conf_high[0] <= 1
    assert_allclose(own.estimate, own.observed, atol=0.01)


def test_notes_on_trends_changes_and_few_clusters():
    def note(data, **options):
        return data.rankcorr.heterogeneity("x", "y", "id", time="time", **options).note[0]

    data = draw(60, 24, 0)
    trending = data.eval("x = x + time / 5").eval("y = y + time / 5")
    turning = data.assign(y=data.y + data.x * np.sign(data.time - 11.5) * (-1) ** data.id)
    assert note(data) == note(trending, covariates={"time": "spline"}) == ""
    assert "shared trend" in note(trending)
    assert "opposed" in note(turning)
    assert "rough" in note(data.query("id < 10"))


@pytest.mark.parametrize("method", METHODS)
def test_lists_and_groups_equal_single_calls(method):
    data = draw(40, 20).assign(arm=lambda d: d.id % 2, z=lambda d: d.z.mask(d.time == 3))
    whole = getattr(data.rankcorr, method)("x", ["y", "z"], "id", by="arm", time="time")
    parts = [
        getattr(part.rankcorr, method)("x", y, "id", time="time").assign(arm=arm)
        for arm, part in data.groupby("arm")
        for y in ("y", "z")
    ]
    assert whole.columns[0] == "arm"
    assert_frame_equal(whole, pd.concat(parts, ignore_index=True)[whole.columns])


@pytest.mark.parametrize("method", METHODS)
def test_a_group_with_no_rows(method):
    data = draw(50).assign(arm=lambda d: d.id % 2, y=lambda d: d.y.mask(d.id % 2 == 1))
    with pytest.warns(RankCorrWarning, match="no complete rows"):
        result = getattr(data.rankcorr, method)("x", "y", "id", by="arm")
    assert set(result.dropna().arm) == {0}


def test_p_adjust_and_conf_level():
    methods = draw().rankcorr
    result = methods.heterogeneity("x", ["y", "z"], "id", p_adjust="holm")
    assert_allclose(result.p_adjusted, multipletests(result.p_value, method="holm")[1])
    for change, excluded in ((1.01, True), (0.99, False)):
        level = 1 - result.p_value[0] * change
        assert (methods.heterogeneity("x", "y", "id", conf_level=level).conf_low[0] > 0) == excluded
    narrow, wide = (methods.per_cluster("x", "y", "id", conf_level=level) for level in (0.5, 0.99))
    assert (wide.conf_low < narrow.conf_low).all()


def test_answers_travel_between_processes():
    data = draw()
    sample = Sample(data.id.to_numpy())
    found = per_cluster(*(Variable(Column(n, data[n].to_numpy(), None), sample) for n in "xy"))
    assert_allclose(pickle.loads(pickle.dumps(found)).estimate, found.estimate)


def small_print(panel):
    return " ".join(" ".join(text.get_text() for text in panel.texts).split())


def test_the_plot_shows_the_frame_with_literal_names():
    data = draw().assign(id=lambda d: "$\\bad{" + d.id.astype(str) + "$")
    data = data.rename(columns={"x": "$\\x$", "z": "$\\z$", "id": "$\\id$"})
    arguments = ("$\\x$", "y", "$\\id$")
    own = data.rankcorr.per_cluster(*arguments, covariates="$\\z$").sort_values("estimate")
    panel = data.rankcorr.plot.per_cluster(*arguments, covariates="$\\z$")
    panel.figure.savefig(io.BytesIO(), format="png", dpi=30)
    drawn = {line.get_label(): line.get_xdata() for line in panel.lines}
    assert_allclose([drawn["estimate"], drawn["observed"]], own[["estimate", "observed"]].T)
    assert_allclose(
        np.array(panel.collections[0].get_segments())[..., 0], own[["conf_low", "conf_high"]]
    )
    assert f"Mean {drawn['mean'][0]:.2f}" in panel.get_title()
    assert [text.get_text() for text in panel.get_yticklabels()] == own["$\\id$"].tolist()
    assert "Adjusted for $\\z$" in small_print(panel)


def test_the_plot_drops_names_that_do_not_fit():
    panel = draw(1200, 8).rankcorr.plot.per_cluster("x", "y", "id", time="time")
    assert len(panel.get_yticks()) < 12
    assert "1,200 clusters, of which 1,000" in small_print(panel)
    small = plt.subplots(figsize=(4, 1.5))[1]
    assert draw().rankcorr.plot.per_cluster("x", "y", "id", ax=small) is small
    assert small.get_ylabel() == "id, in order of the estimate"


def test_the_plot_on_a_dark_style():
    with plt.style.context("dark_background"):
        panel = draw().rankcorr.plot.per_cluster("x", "y", "id")
    marks = [line for line in panel.lines if not line.get_label().startswith("_")]
    assert min(max(to_rgb(item.get_color())) for item in [*marks, *panel.texts]) > 0.6


def test_the_plot_of_nothing_says_why():
    with pytest.warns(RankCorrWarning):
        panel = draw(size=4).rankcorr.plot.per_cluster("x", "y", "id")
    assert "too few rows to halve" in small_print(panel)


@pytest.mark.parametrize("options", [{"by": "time"}, {"weights": "clusters"}, {"nested_in": "z"}])
def test_the_plot_refuses_what_it_would_ignore(options):
    with pytest.raises((ValueError, TypeError), match=r"one group|plot.per_cluster takes no"):
        draw().rankcorr.plot.per_cluster("x", "y", "id", **options)


@pytest.mark.parametrize(
    ("count", "size", "is_noted"), [(48, 7, True), (48, 30, False), (600, 9, False)]
)
def test_series_that_are_too_short_for_their_number_get_a_note(count, size, is_noted):
    data = draw(count, size)
    found = data.rankcorr.heterogeneity("x", "y", "id", time="time").iloc[0]
    assert ("too few rows to pin down the spread" in found.note) == is_noted
    assert (found.conf_high - found.conf_low > 0.3) == is_noted
    if is_noted:
        assert f"an SD of {np.std(spearmans(data), ddof=1):.2f}" in found.note


def test_a_spread_above_the_observed_one_gets_a_note():
    """Each half has a correlation near 1 or -1, which the shift between the halves dilutes."""
    data = draw(200, 20)
    late = data.time >= 10
    sign = (-1) ** data.id
    data = data.assign(x=data.z + 3 * late, y=sign * data.z + 0.2 * data.y + 3 * late)
    found = data.rankcorr.heterogeneity("x", "y", "id", time="time").iloc[0]
    assert found.estimate > np.std(spearmans(data)) + 0.05
    assert "too few rows to pin down the spread" in found.note
