"""The shape of result frames, and what is undefined."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.stats.multitest import multipletests, multitest_alias

from pandas_rankcorr import RankCorrWarning, simulate

TAIL = ["estimate", "std_error", "conf_low", "conf_high", "p_value", "n_obs", "n_clusters", "note"]


def test_columns_and_counts(data):
    result = data.rankcorr.clustered("x", "y", "cluster", between="all")
    icc = data.rankcorr.icc("x", cluster="cluster")
    assert result.columns.tolist() == ["x", "y", "level", "method", *TAIL]
    assert icc.columns.tolist() == ["variable", "cluster", *TAIL]
    assert result.method.tolist() == ["ridit", "median", "approx", "pairs", "cpm"]
    assert isinstance(result.index, pd.RangeIndex)
    assert set(result.attrs) == {"methods", "rankcorr"}
    singletons = (data.cluster.value_counts() == 1).sum()
    assert singletons > 0
    assert result.n_obs.tolist() == [len(data)] * 3 + [len(data) - singletons] * 2
    assert result.n_clusters.tolist() == [30] * 3 + [30 - singletons] * 2
    assert (icc.cluster[0], icc.n_clusters[0]) == ("cluster", 30 - singletons)


UNDEFINED = {
    "constant": (lambda d: d.assign(x=1), "ridit median approx pairs cpm", "'x' is constant"),
    "trait": (lambda d: d.assign(x=d.cluster), "approx cpm", "does not vary within"),
    "visit": (lambda d: d.assign(x=d.index % 5), "median approx pairs", "does not vary between"),
    "singletons": (lambda d: d.assign(cluster=d.index), "approx pairs cpm", "no cluster has two"),
    "two clusters": (lambda d: d[:10], "median approx pairs", "too few clusters"),
    "one cluster": (lambda d: d[:5], "median approx pairs", "no standard error: too few"),
}


@pytest.mark.parametrize("name", UNDEFINED)
def test_what_is_undefined_is_nan_with_a_reason_and_one_warning(name):
    change, undefined, reason = UNDEFINED[name]
    data = simulate(20, 5, rng=1)
    with pytest.warns(RankCorrWarning, match=reason) as caught:
        result = change(data).rankcorr.clustered("x", "y", "cluster", between="all")
    assert [warning.filename for warning in caught] == [__file__]
    assert result.method[result.estimate.isna()].tolist() == undefined.split()
    assert (result.note[result.p_value.isna()] != "").all()
    assert result.dtypes.equals(data.rankcorr.clustered("x", "y", "cluster").dtypes)


def test_iterated_weights_refuse_to_go_negative():
    data = simulate(41, [2] * 40 + [30], rng=1)
    data["x"] = np.where(data.index % 2, data.x.abs(), -data.x.abs())
    with pytest.warns(RankCorrWarning, match="too negative"):
        assert np.isnan(data.rankcorr.icc("x", cluster="cluster", weights="ess").estimate[0])


def test_results_survive_files_and_reshaping(data):
    result = data.rankcorr.pairwise(cluster="cluster")
    assert_frame_equal(pd.read_parquet(io.BytesIO(result.to_parquet())), result)
    assert_allclose(pd.read_csv(io.StringIO(result.to_csv())).estimate, result.estimate)
    assert result.pivot(index=["x", "y"], columns="level", values="estimate").shape == (3, 3)
    mixed = data.set_axis(["cluster", 0, "y", ("z", 1)], axis=1).rankcorr.pairwise(
        cluster="cluster"
    )
    assert set(pd.read_parquet(io.BytesIO(mixed.to_parquet())).y) == {"y", "('z', 1)"}


def test_adjustment_counts_each_defined_pair_once(data):
    frame, names = data.assign(flat=1), ["x", "y", "z", "flat"]
    with pytest.warns(RankCorrWarning):
        result = frame.rankcorr.clustered(names, names, "cluster", p_adjust="holm", between="all")
    assert result.p_adjusted[result.x == result.y].isna().all()
    for method, rows in data.rankcorr.pairwise(cluster="cluster", between="all").groupby("method"):
        found = result[result.method == method].set_index(["x", "y"]).p_adjusted
        expected = multipletests(rows.p_value, method="holm")[1]
        assert_allclose(found[list(zip(rows.x, rows.y, strict=True))], expected)
        assert_allclose(found[list(zip(rows.y, rows.x, strict=True))], expected)


def test_a_family_spans_the_groups(gappy):
    for result in (
        gappy.rankcorr.clustered("x", "y", "cluster", by="arm", p_adjust="bonferroni"),
        gappy.rankcorr.icc("x", cluster="cluster", by="arm", p_adjust="bonferroni"),
    ):
        assert_allclose(result.p_adjusted, np.minimum(2 * result.p_value, 1))


@pytest.mark.parametrize("method", ["fdr_tsbh", "fdr_tsbky"])
def test_two_stage_adjustment_uses_the_confidence_level(method):
    frame = simulate(30, 4, between=0.5, within=0.3, rng=1)
    frame = frame.assign(u=frame.x + 3 * np.sin(99 * frame.y), v=frame.y + 3 * np.sin(99 * frame.x))
    result = frame.rankcorr.pairwise(cluster="cluster", p_adjust=method, conf_level=0.999)[::3]
    assert_allclose(result.p_adjusted, multipletests(result.p_value, 0.001, method)[1])
    assert not np.allclose(result.p_adjusted, multipletests(result.p_value, 0.05, method)[1])


@pytest.mark.skipif("lfdr" not in multitest_alias, reason="statsmodels is too old for it")
def test_local_fdr_survives_a_p_value_of_zero():
    frame = simulate(3000, 4, within=0.9, rng=1).assign(z=lambda rows: np.sin(rows.index**2))
    result = frame.rankcorr.pairwise(cluster="cluster", p_adjust="lfdr")
    assert result.p_value[0] == 0
    assert result.p_adjusted[0] < 1e-200
    assert result.p_adjusted.between(0, 1).all()


@pytest.mark.parametrize("name", ["clustered", "sensitivity"])
def test_mirrored_pairs_are_two_tests_if_their_links_differ(name):
    data = simulate(60, 3, between=0.3, within=0.3, autocorrelation=0, rng=1)
    options = {"level": "between", "between": "pairs", "time": "time", "p_adjust": "holm"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RankCorrWarning)
        call = getattr(data.rankcorr, name)
        found = call(["x", "y"], ["x", "y"], "cluster", **options, link=("probit", "cloglog"))
    tests = found.query("x != y").dropna(subset="p_value")
    assert len(tests) >= 2
    assert (tests.p_adjusted >= tests.p_value).all()
