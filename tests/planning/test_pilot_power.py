"""`DataFrame.rankcorr.power`, against theory and against resampling written here."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from pandas_rankcorr import RankCorrWarning, simulate

PAIR = "x", "y", "cluster"
QUICK = {"n_clusters": 20, "n_resamples": 6}


@pytest.fixture
def pilot():
    return simulate(40, (3, 12), between=0.5, within=0.3, spread=0.3, rng=1)


def plan(frame, level="total", **options):
    return frame.rankcorr.power(*PAIR, level=level, **options)


def test_columns_values_and_methods(pilot):
    before = pilot.copy()
    result = pilot.rankcorr.power(*PAIR, **QUICK)
    assert " ".join(result) == "x y level method n_clusters cluster_size value power width note"
    assert_allclose(result.value, pilot.rankcorr.clustered(*PAIR).estimate)
    assert result.cluster_size.tolist() == [12] * 3
    assert "not peer-reviewed: 6 studies were drawn" in result.attrs["methods"]
    assert_frame_equal(pilot, before)


def test_power_and_width_are_those_of_plain_resampling(pilot):
    clusters, random = list(pilot.groupby("cluster").indices.values()), np.random.default_rng(1)
    drawn = [clusters[at] for at in random.integers(40, size=400 * 17)]
    labels = np.arange(len(drawn)).repeat(list(map(len, drawn)))
    studies = pilot.iloc[np.concatenate(drawn)].assign(cluster=labels, study=labels // 17)
    found = studies.rankcorr.clustered(*PAIR, level="total", by="study")
    result = plan(pilot, n_clusters=17)
    assert 0.3 < result.power.item() < 0.9
    assert result.power.item() == pytest.approx((found.p_value < 0.05).mean(), abs=0.1)  # 3 errors
    assert result.width.item() == pytest.approx((found.conf_high - found.conf_low).median(), 0.08)


def test_other_values_and_counts_follow_fishers_formula():
    """Clusters of one row are independent, and atanh of Spearman's has variance 1.06 / (n - 3)."""
    rows = simulate(1500, 1, between=0.4, within=0.4, rng=1)
    with pytest.warns(RankCorrWarning, match="a different label in every row"):
        result = plan(rows, n_clusters=[100, 140], value=[0, 0.2, -0.25])
    error = np.sqrt(1.06 / (result.n_clusters - 3))
    shift = np.arctanh(result.value) / error
    assert_allclose(
        result.power, stats.norm.sf(1.96 - shift) + stats.norm.sf(1.96 + shift), atol=0.08
    )
    assert_allclose(result.width, 2 * 1.96 * error * (1 - result.value**2), rtol=0.08)


def test_a_ratio_is_moved_to_the_power_of_simulated_studies():
    design, options = {"icc": 0.3, "within": 0.3}, {"level": "between", "between": "pairs"}
    studies = simulate(300 * 100, 4, between=0.4, **design, rng=1)
    studies["study"] = (studies.cluster - 1) // 100
    found = studies.rankcorr.clustered(*PAIR, by="study", **options)
    strong = simulate(1500, 4, between=0.85, **design, rng=2)
    result = plan(strong, n_clusters=100, value=[0.385, 0], n_resamples=300, **options)
    assert_allclose(result.power, [(found.p_value < 0.05).mean(), 0.05], atol=0.1)
    assert result.note.str.contains("far from the pilot's").all()


def test_the_search_finds_the_fewest(pilot):
    options = {"value": [0.35, 0.2, 0.001], "n_resamples": 40}
    needed = plan(pilot, target=0.9, **options)
    assert needed.n_clusters.is_monotonic_increasing
    for row in needed.itertuples():
        counts = [row.n_clusters - 1, row.n_clusters]
        fewer, enough = plan(pilot, n_clusters=counts, **options | {"value": row.value}).power
        assert fewer < 0.9 <= enough == row.power


def test_a_row_depends_only_on_its_own_data_and_the_seed(pilot):
    options = {"n_resamples": 30, "cluster_size": 4}
    alone = plan(pilot, n_clusters=50, **options)
    mixed = pilot.sample(frac=1, random_state=1).assign(cluster=lambda d: -d.cluster, arm="b")
    both = pd.concat([pilot.head(99).assign(arm="a"), mixed])
    grid = plan(both, n_clusters=[9, 50], by="arm", n_jobs=1, **options)
    assert grid.arm.tolist() == list("aabb")
    assert_allclose(grid[["value", "power", "width"]].tail(1), alone[["value", "power", "width"]])
    assert plan(pilot, n_clusters=50, rng=1, **options).width.item() != alone.width.item()


def test_workers_and_progress_change_nothing(pilot, capsys):
    import joblib

    options = {"n_clusters": [10, 50], "n_resamples": 30}
    with joblib.parallel_config("threading"):
        shared = plan(pilot, n_jobs=2, progress=True, **options)
    assert "/60" in capsys.readouterr().err
    assert_frame_equal(shared, plan(pilot, **options))


def test_cluster_size_keeps_the_first_rows_in_time():
    data = simulate(40, 8, autocorrelation=0.3, rng=1)
    data["y"] *= np.where(data.time < 3, 1, -1)
    cut = plan(data[::-1], time="time", cluster_size=3, **QUICK)
    assert_frame_equal(cut, plan(data.query("time < 3"), time="time", **QUICK))
    assert "its first in time were kept" in cut.attrs["methods"]


def test_random_rows_widen_the_interval_as_smaller_clusters_do():
    large, small = (simulate(300, size, icc=0, within=0.2, rng=1) for size in (16, 4))
    options = {"n_clusters": 50, "n_resamples": 60}
    cut = plan(large, cluster_size=[4, None], **options)
    assert_allclose(cut.value, large.x.corr(large.y, method="spearman"), atol=0.01)
    assert_allclose(cut.width / plan(small, **options).width.item(), [1, 0.5], rtol=0.1)


def test_no_rows_are_added(pilot):
    with pytest.warns(RankCorrWarning, match="no rows are added.*at most 12"):
        result = plan(pilot, cluster_size=[3, 11, 12, 50], **QUICK)
    assert result.note.str.contains("no rows are added").tolist() == [False, True, True, True]
    assert result.width[2] == result.width[3]


def test_covariates_and_outer_units_go_with_their_rows(pilot):
    data = pilot.assign(z=pilot.x + pilot.y + np.sin(pilot.index**2), site=pilot.cluster // 2)
    for options, count in (({"covariates": "z"}, 40), ({"nested_in": "site"}, 21)):
        own = data.rankcorr.clustered(*PAIR, level="total", **options)
        result = plan(data, n_clusters=count, n_resamples=30, **options)
        assert_allclose(result.value, own.estimate)
        assert_allclose(result.width, own.conf_high - own.conf_low, rtol=0.15)
    assert "counts the outer units" in result.note.item()


def test_a_level_that_the_pilot_cannot_estimate(pilot):
    trait = pilot.assign(x=pilot.groupby("cluster").x.transform("mean"))
    with pytest.warns(RankCorrWarning, match="'x' does not vary within clusters") as caught:
        result = plan(trait, ["total", "within"], n_resamples=6)
    assert len(caught) == 1
    assert result[["n_clusters", "value", "power", "width"]].isna().sum(axis=1).tolist() == [0, 4]
    with pytest.warns(RankCorrWarning, match="cut to this cluster size: no cluster has two rows"):
        assert plan(pilot, "within", cluster_size=1, **QUICK).power.isna().all()
    with pytest.warns(RankCorrWarning, match="too few clusters to draw from .advice: it has 3"):
        assert plan(pilot.query("cluster <= 3"), **QUICK).power.isna().all()
    with pytest.warns(RankCorrWarning, match="no number of clusters reaches"):
        assert plan(pilot, value=[0, 1e-9], n_resamples=6).n_clusters.isna().all()


def test_a_clipped_ratio_says_nothing_of_other_values():
    data = simulate(30, 3, between=1, within=-0.5, rng=1)
    with pytest.warns(RankCorrWarning, match="clipped to 1, so it says nothing"):
        result = plan(data, "between", between="pairs", value=[None, 0.3], **QUICK)
    assert result.power.isna().tolist() == [False, True]


def test_a_study_without_an_estimate_detects_nothing(pilot):
    """x varies in a tenth of the clusters, which 0.9 ** 5 of the studies lack."""
    rare = pilot.assign(x=pilot.x.where(pilot.cluster <= 4, 0))
    result = plan(rare, n_clusters=5, value=0.999, n_resamples=200)
    failed = int(result.note.str.extract(r"resamples failed.*?(\d+) of 200")[0].item()) / 200
    assert failed == pytest.approx(0.9**5, abs=0.1)
    assert 0.1 < result.power.item() <= 1 - failed


def test_notes_on_small_pilots_and_doubtful_values():
    data = simulate(60, 5, between=0, within=0, rng=1)
    doubtful, given = plan(data, value=[None, 0.2], **QUICK).note
    assert "cannot tell its value from zero" in doubtful
    assert given == ""
    assert plan(data.head(60), **QUICK).note.str.contains("pilot is small.*it is worth 12").item()
    lopsided = data.assign(cluster=data.cluster.clip(lower=15))
    assert "the pilot is small" in plan(lopsided, **QUICK).note.item()


def test_the_pilots_own_value_gives_the_answers_at_its_limits(pilot):
    limits = pilot.rankcorr.clustered(*PAIR, level="within")[["conf_low", "conf_high"]].iloc[0]
    options = {"level": "within", "value": [None, *limits], "n_resamples": 60}
    search = plan(pilot, **options)
    quoted = search.note.str.extract(r"needs from about (\d+) to (\d+) clusters").dropna()
    assert quoted.index.tolist() == [0]
    assert_allclose(quoted.astype(int).iloc[0], search.n_clusters[[2, 1]].astype(int), rtol=0.3)
    given = plan(pilot, n_clusters=15, **options)
    assert f"the power runs from {given.power[1]:.2f} to {given.power[2]:.2f}" in given.note[0]
    assert plan(pilot, "within", n_clusters=500, n_resamples=6).note.item() == ""


def test_notes_and_methods_reach_an_exported_table(pilot, tmp_path):
    plan(pilot.head(80), **QUICK).rankcorr.export(tmp_path / "out.md")
    text = (tmp_path / "out.md").read_text(encoding="utf-8").lower()
    assert "the pilot is small" in text
    assert "will be like the pilot's" in text


@pytest.mark.parametrize(
    "options",
    [
        {"n_clusters": 3},
        {"n_clusters": 10**30},
        {"cluster_size": (2, 5)},
        {"cluster_size": 0},
        {"cluster_size": 10**30},
        {"value": 1},
        {"value": []},
        {"value": {"within": 0.2}},
        {"target": 80},
        {"inference": "bootstrap"},
        {"n_resamples": 0},
        {"rng": "seed"},
    ],
)
def test_bad_arguments_are_named(pilot, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        plan(pilot, **options)
