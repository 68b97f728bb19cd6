"""`occasion=`: the design, named once."""

import inspect
import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pandas_rankcorr import RankCorrAccessor, RankCorrWarning, simulate
from pandas_rankcorr._running import memory

pytestmark = pytest.mark.filterwarnings("ignore:some results (have notes|are NaN)")
PAIR = {"x": "x", "y": "y", "cluster": "cluster"}
MANY = {"columns": ["x", "y"], "cluster": "cluster"}
PAIRS = {"level": "between", "between": "pairs"}
CALLS = {
    "clustered": PAIR | {"between": ["median", "pairs"]},
    "sensitivity": PAIR | {"brief": True},
    "icc": {"x": "x", "cluster": "cluster"},
    "pairwise": MANY | {"nested_in": "site"},
    "corr": MANY,
    "difference": PAIR | {"of": "groups", "by": "arm"},
    "table": MANY,
    "lagged": PAIR | {"time": "time", "lags": [1]},
    "conditional": PAIR | {"on": "time", "at": [3]},
    "partial": PAIR,
    "residuals": MANY,
    "centroids": MANY,
    "heterogeneity": PAIR,
    "per_cluster": PAIR,
    "power": PAIR | {"n_clusters": 40, "n_resamples": 5, "level": "within"},
}


def visits(count=60, size=6, **design):
    data = simulate(count, size, **{"within": 0.3, "autocorrelation": 0, "rng": 1} | design)
    data[["x", "y"]] -= 1.5 * (data[["time"]].to_numpy() > 0)
    names = "Week " + (2 * data.time).astype(int).astype(str)
    return data.assign(visit=names, arm=data.cluster % 2, site=data.cluster // 4)


def test_every_method_with_covariates_is_listed():
    methods = inspect.getmembers(RankCorrAccessor, inspect.isfunction)
    assert {name for name, f in methods if "covariates" in inspect.signature(f).parameters} == {
        *CALLS
    }


@pytest.mark.parametrize("name", CALLS)
def test_on_complete_data_it_is_a_category_covariate_and_is_named(name):
    call = getattr(visits().rankcorr, name)
    named = call(**CALLS[name], occasion="visit", covariates=[])
    expected = call(**CALLS[name], covariates={"time": "category"})
    columns = named.columns.drop("note", errors="ignore")
    assert_frame_equal(named[columns], expected[columns], atol=1e-6)
    assert "The shared occasion, visit, was adjusted for" in named.attrs["methods"]
    assert "adjusted for visit" in " ".join(str(named.rankcorr.summary()).split())


def test_who_dropped_out_is_not_held_fixed():
    """The sickest leave. The true between is 0, and -0.05 by rows."""
    data = visits(3000, 5, between=0)
    is_last = data.x + data.y + 3 * (data.time > 0) + np.sin(data.index**2) > 2
    data = data[is_last.groupby(data.cluster).cumsum() == is_last]
    named = data.rankcorr.clustered(**PAIR, **PAIRS, occasion="visit").estimate.item()
    as_covariate = data.rankcorr.clustered(**PAIR, **PAIRS, covariates="visit").iloc[0]
    assert as_covariate.estimate < named - 0.05
    assert f"in its place, occasion='visit' gives {named:.2f}" in as_covariate.note
    both = data.rankcorr.clustered(**PAIR, **PAIRS, covariates="visit", occasion="visit")
    assert both.estimate.item() == named


def test_a_list_is_one_key_and_time_holds_nothing_more():
    data = visits().assign(cell=lambda d: d.visit + d.arm.astype(str))
    expected = data.rankcorr.clustered(**PAIR, between="pairs", occasion="cell")
    for time in (None, "time"):
        found = data.rankcorr.clustered(
            **PAIR, between="pairs", occasion=["arm", "visit"], time=time
        )
        assert_frame_equal(found, expected, atol=1e-7)
        assert "each combination of arm and visit" in found.attrs["methods"]
        assert "rank ICC of time" not in found.attrs["methods"]


def test_numbered_raters_are_no_scale():
    data = simulate(40, 4, icc=0.85, autocorrelation=0, rng=1).rename(columns={"time": "rater"})
    data["x"] += np.tile([0, 3, -3, 1], 40)
    call = data.rankcorr.icc
    right = call("x", cluster="cluster", occasion="rater").estimate.item()
    linear = call("x", cluster="cluster", covariates="rater").iloc[0]
    assert linear.estimate < 0.2 < 0.75 < right
    assert f"occasion='rater' gives {right:.2f}" in linear.note
    measured = data.assign(rater=data.x.round()).rankcorr
    assert "occasion" not in measured.icc("y", cluster="cluster", covariates="rater").note.item()


@pytest.mark.parametrize(
    ("options", "sense"),
    [({}, "agreement"), ({"occasion": "visit"}, "consistency"), ({"covariates": "visit"}, None)],
)
def test_an_icc_says_what_it_measures(options, sense):
    methods = visits().rankcorr
    icc = pd.read_parquet(io.BytesIO(methods.icc("x", cluster="cluster", **options).to_parquet()))
    table = methods.table(**MANY, **options)
    heatmap = methods.plot.heatmap(**MANY, **options, layout="combined")
    texts = [
        icc.attrs["methods"],
        str(icc.rankcorr.summary()),
        icc.rankcorr.plot.forest().get_xlabel(),
        table.attrs["legend"],
        " ".join(text.get_text() for text in heatmap.texts),
    ]
    plt.close("all")
    for word in ("agreement", "consistency"):
        assert [word in text for text in texts] == [word == sense] * len(texts)


def test_a_plot_names_it_and_says_that_pairs_is_corrected():
    axes = visits().rankcorr.plot.levels(**PAIR, occasion="visit", between="pairs")
    captions = [" ".join(panel.texts[-1].get_text().split()) for panel in axes]
    plt.close("all")
    assert all("Adjusted for visit" in text for text in captions)
    assert ["corrected for noise" in text for text in captions] == [False, True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"occasion": "x"}, r"'x' has 360 values in 360 rows, so few rows.*spline.*pd\.cut"),
        ({"occasion": "rare"}, r"'rare' has 120 values in 360 rows, so few rows share each"),
        ({"occasion": "visit", "between": "approx"}, "no form adjusted for an occasion"),
        ({"occasion": "visit", "inference": "published"}, "no form adjusted for an occasion"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        visits().assign(rare=lambda d: d.index // 3).rankcorr.clustered(**PAIR, **options)


def test_too_many_occasions():
    data = simulate(6, 2001, autocorrelation=0, rng=1)
    with pytest.raises(ValueError, match=r"2,001 values.*over the limit of 2,000.*spline"):
        data.rankcorr.icc("x", cluster="cluster", occasion="time")


def test_the_names_of_raters_are_not_to_be_smoothed():
    data = visits().assign(rater=lambda d: (d.index // 3).astype(str))
    with pytest.raises(ValueError, match="leave out occasion=") as refusal:
        data.rankcorr.icc("x", cluster="cluster", occasion="rater")
    assert "spline" not in str(refusal.value)


def test_only_columns_count_against_memory(monkeypatch):
    assert memory.memory_limit() > 10**8
    monkeypatch.setattr(memory, "memory_limit", lambda: 200_000)
    methods = visits().rankcorr
    assert methods.clustered(**PAIR, occasion="visit", covariates="arm").estimate.notna().all()
    with pytest.raises(ValueError, match=r"5 columns of covariates on 360 rows.*'visit' gives 5"):
        methods.clustered(**PAIR, occasion="visit", covariates={"site": "category"})


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"visit": lambda d: d.cluster}, "too few clusters that share a value of 'visit'"),
        ({"visit": lambda d: d.cluster}, "'visit' all but identifies the clusters"),
        ({"visit": lambda d: d.time + d.cluster}, "overlap little in 'visit'"),
        ({"x": lambda d: d.x.where(d.time > 0, -9)}, "effects of 'visit' predict some values"),
        ({"x": lambda d: d.cluster + d.time % 3}, "the clusters and 'visit' determine 'x'"),
        ({"x": lambda d: d.time > d.cluster % 4, "visit": lambda d: d.time}, "as 'visit' rises"),
        (
            {"x": lambda d: d.site + d.index % 2 / 2, "visit": lambda d: d.site},
            "values of 'visit' determine its effect on 'x'",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
def test_a_note_names_the_occasion_and_no_covariate(change, said):
    data = visits().assign(**change)
    found = data.rankcorr.clustered(**PAIR, occasion="visit", between=["median", "pairs"])
    assert found.note.str.contains(said).any()
    assert not found.note.str.contains("covariate").any()


@pytest.mark.parametrize(("noise", "is_noisy"), [(0, False), (10, True)])
def test_changes_that_the_visit_explains_are_no_noise(noise, is_noisy):
    data = visits(300, 3)
    data["age"] = data.cluster % 30 + 6 * data.time + noise * np.sin(data.index**2)
    found = data.rankcorr.clustered(**PAIR, **PAIRS, occasion="visit", covariates="age")
    assert ("noisy" in found.note.item()) == is_noisy


def test_a_few_clusters_share_their_occasions():
    assert visits(4).rankcorr.icc("x", cluster="cluster", occasion="visit").n_obs.item() == 24


def test_visits_in_words_are_no_time():
    with pytest.raises(TypeError, match=r"'visit' is not orderable.*occasion="):
        visits().rankcorr.clustered(**PAIR, time="visit")


def test_a_variable_that_the_occasion_determines():
    with pytest.warns(RankCorrWarning, match="'x' does not vary between clusters at a given"):
        found = visits().assign(x=lambda d: d.time % 3).rankcorr.clustered(**PAIR, occasion="visit")
    assert found.estimate.isna().all()


def test_the_advice_in_a_stepped_wedge_finds_no_effect_where_there_is_none():
    parts = {seed: simulate(24, 20, between=0, within=0, icc=0.1, rng=seed) for seed in range(40)}
    data = pd.concat(parts, names=["seed", None]).assign(period=lambda d: np.arange(len(d)) % 5)
    data = data.assign(x=data.period > data.cluster % 4, y=data.y + 0.3 * data.period)
    found = data.rankcorr.clustered(**PAIR, by="seed", occasion="period", level=["total", "within"])
    assert found.query("level == 'within'").note.str.contains("advice: report the total").all()
    total = found.query("level == 'total'")
    assert_allclose(total.estimate.mean(), 0, atol=0.03)
    assert (total.p_value < 0.05).mean() <= 0.1


def test_raters_who_always_agree_but_skip_some_items():
    random = np.random.default_rng(50)
    data = pd.DataFrame({"item": np.repeat(range(40), 3), "rater": list("abc") * 40})
    data["x"] = pd.Series(random.integers(1, 6, 40)[data["item"]]).mask(random.random(120) < 0.25)
    with pytest.warns(UserWarning, match="the ranks agree perfectly"):
        found = data.rankcorr.icc("x", cluster="item", occasion="rater")
    assert found.estimate[0] == 1
    assert np.isnan(found.conf_low[0])
