"""`difference`, against finite differences, Zou's formula and single calls."""

import io
import re

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.stats.multitest import multipletests

from pandas_rankcorr import RankCorrWarning, simulate
from pandas_rankcorr._analyses import difference

TAIL = ["estimate", "std_error", "conf_low", "conf_high", "p_value", "n_obs", "n_clusters", "note"]


def total_influence(rows, x, y, clusters):
    """With the sandwich's factors, on all the clusters."""
    rows = rows.dropna(subset=[x, y])
    influence = oracles.influence(lambda s: oracles.spearman(rows[x], rows[y], s), rows.cluster)
    shares = rows.cluster.value_counts(normalize=True).sort_index()
    scaled = influence / (1 - shares) * np.sqrt(1 - 1 / len(shares))
    return scaled.reindex(clusters, fill_value=0)


def test_pairs_with_different_missing_rows(gappy):
    options = {"cluster": "cluster", "level": "total"}
    row = gappy.rankcorr.difference("x", ["z", "v"], of="pairs", **options)
    assert list(row) == ["level", "method", "first", "second", *TAIL]
    row, (_, a), (_, b) = (
        row.iloc[0],
        *gappy.rankcorr.clustered("x", ["z", "v"], **options).iterrows(),
    )
    u, v = (total_influence(gappy, "x", y, gappy.cluster.unique()) for y in "zv")
    assert (row["first"], row["second"]) == ("x vs z", "x vs v")
    assert row.estimate == pytest.approx(a.estimate - b.estimate)
    assert row.std_error == pytest.approx(np.linalg.norm(u - v))
    r = u @ v / a.std_error / b.std_error
    p, q = a.estimate - a.conf_low, b.conf_high - b.estimate
    assert row.conf_low == pytest.approx(row.estimate - np.sqrt(p * p + q * q - 2 * r * p * q))
    either = gappy.dropna(subset="x").dropna(subset=["z", "v"], how="all")
    assert (row.n_obs, row.n_clusters) == (len(either), either.cluster.nunique())


@pytest.mark.parametrize("shared", [False, True])
def test_groups_need_no_flag_for_shared_clusters(data, shared):
    frame = data.assign(phase=(data.index if shared else data.cluster) % 2 == 1)
    row = frame.rankcorr.difference("x", "y", cluster="cluster", of="groups", by="phase")
    assert list(row) == ["x", "y", "level", "method", "first", "second", *TAIL]
    u, v = (total_influence(rows, "x", "y", range(31)) for _, rows in frame.groupby("phase"))
    assert (u @ v != 0) == shared
    assert row.std_error[0] == pytest.approx(np.linalg.norm(u - v))
    assert (row["first"][0], row["second"][0], row.n_obs[0], row.n_clusters[0]) == (
        False,
        True,
        len(data),
        30,
    )


def test_iccs_of_three_groups():
    twins = {
        name: simulate(150, 2, icc=icc, rng=seed)
        for seed, (name, icc) in enumerate({"DZ": 0.4, "MZ": 0.8, "sib": 0.3}.items())
    }
    frame = pd.concat(twins, names=["kind"]).reset_index("kind")
    options = {"cluster": ["kind", "cluster"], "by": "kind", "weights": "ess"}
    result = frame.rankcorr.difference("x", of="groups", p_adjust="holm", **options)
    alone = frame.rankcorr.icc("x", **options)
    assert list(result)[:4] == ["variable", "cluster", "first", "second"]
    assert (result["first"] + result["second"]).tolist() == ["DZMZ", "DZsib", "MZsib"]
    assert_allclose(
        result.estimate, alone.estimate.values[[0, 0, 1]] - alone.estimate.values[[1, 2, 2]]
    )
    assert result.std_error[0] == pytest.approx(np.hypot(*alone.std_error[:2]))
    assert_allclose(result.p_adjusted, multipletests(result.p_value, method="holm")[1])


@pytest.mark.parametrize("between", ["median", "pairs"])
def test_levels_agree_with_a_joint_bootstrap(between):
    data = simulate(120, 6, between=0.5, within=0.3, rng=1)
    row = data.rankcorr.difference("x", "y", cluster="cluster", of="levels", between=between)
    assert list(row) == ["x", "y", "first", "second", *TAIL]
    draws = []
    for drawn in np.random.default_rng(1).integers(120, size=(250, 120)):
        resample = data.iloc[(6 * drawn[:, None] + np.arange(6)).ravel()].assign(
            cluster=data.cluster.values
        )
        _, first, second = resample.rankcorr.clustered(
            "x", "y", "cluster", between=between
        ).estimate
        draws.append(first - second)
    assert row.std_error[0] == pytest.approx(np.std(draws), rel=0.15)


@pytest.mark.parametrize("inference", ["sandwich", "published", "bootstrap"])
@pytest.mark.parametrize("fisher", [True, False])
def test_the_interval_at_one_minus_p_just_touches_zero(data, inference, fisher):
    options = {"cluster": "cluster", "of": "levels", "between": "all", "fisher": fisher}
    options |= {"inference": inference, "n_resamples": 20, "rng": 1}
    result = data.rankcorr.difference("x", "y", **options)
    assert result["first"].tolist() == ["between (median)", "between (approx)", "between (pairs)"]
    for at, p_value in enumerate(result.p_value):
        row = data.rankcorr.difference("x", "y", conf_level=1 - p_value, **options).iloc[at]
        assert min(abs(row.conf_low), abs(row.conf_high)) < 1e-7


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("of", ["levels", "pairs"])
def test_by_equals_a_loop_and_mirrored_pairs_count_once(gappy, of):
    names, options = ["x", "y", "v"], {"cluster": "cluster", "of": of}
    parts = {arm: rows.rankcorr.difference(names, **options) for arm, rows in gappy.groupby("arm")}
    expected = pd.concat(parts, names=["arm"]).reset_index("arm").reset_index(drop=True)
    assert_frame_equal(gappy.rankcorr.difference(names, names, by="arm", **options), expected)


def test_notes_of_both_estimates_are_carried():
    data = simulate(100, 5, within=-0.7, rng=1)
    row = data.rankcorr.difference("x", "y", cluster="cluster", of="levels")
    assert row.note[0].startswith("for between: the between correlation may be biased")
    frame, options = (
        data.assign(flat=1, twin=data.y),
        {"cluster": "cluster", "of": "pairs", "level": "total"},
    )
    with pytest.warns(RankCorrWarning, match="for the second estimate: 'flat' is constant"):
        assert np.isnan(frame.rankcorr.difference("x", ["y", "flat"], **options).estimate[0])
    with pytest.warns(RankCorrWarning, match="move as one"):
        assert np.isnan(frame.rankcorr.difference("x", ["y", "twin"], **options).p_value[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": "y", "of": "arms"}, "'groups', 'pairs', 'levels'"),
        ({"y": "y", "of": "groups"}, "needs by="),
        ({"y": "y", "of": "pairs"}, "at least two pairs"),
        ({"y": "y", "of": "levels", "level": "within"}, "at least two levels"),
        ({"of": "levels"}, "needs y"),
        ({"y": "x", "of": "levels"}, "different variables"),
    ],
)
def test_nothing_to_compare(data, arguments, message):
    with pytest.raises(ValueError, match=message):
        data.rankcorr.difference("x", cluster="cluster", **arguments)


def test_too_many_comparisons_are_refused():
    wide = pd.DataFrame(np.random.default_rng(1).normal(size=(4, 100))).assign(cluster=[0, 0, 1, 1])
    with pytest.raises(ValueError, match="limit of 10,000,000"):
        wide.rankcorr.difference(list(range(100)), cluster="cluster", of="pairs")


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("of", ["levels", "pairs", "groups", "iccs"])
def test_the_estimates_are_those_of_each_side_alone(of):
    data = simulate(45, 5, rng=1)
    methods = data.assign(z=data.x + np.sin(data.index**2.0), arm=data.cluster % 3).rankcorr
    options = {"cluster": "cluster", "by": "arm", "conf_level": 0.9}
    if of == "iccs":
        alone = methods.icc(["x", "y"], **options)
        options |= {"x": ["x", "y"], "of": "groups"}
    else:
        alone = methods.clustered("x", ["y", "z"], **options)
        options |= {"x": "x", "y": ["y", "z"], "of": of}
    found, plain = methods.difference(**options, estimates=True), methods.difference(**options)
    assert found[plain.columns].equals(plain)
    name = {"levels": "level", "pairs": "pair"}.get(of, "arm")
    alone["pair"] = "x vs " + alone.get("y", "")
    keys = [key for key in ("arm", "variable", "y", "level") if key in found]
    for side in ("first", "second"):
        own = found[keys].assign(**{name: found[side].tolist()}).merge(alone, how="left")
        for column in ("estimate", "conf_low", "conf_high"):
            np.testing.assert_allclose(found[f"{side}_{column}"], own[column], atol=1e-12)


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("between", ["pairs", "approx", "median"])
def test_each_side_has_its_own_bootstrap_interval(between):
    data = simulate(30, 4, between=0.5, within=0.3, rng=2).assign(arm=lambda d: d.cluster % 2)
    options = {"cluster": "cluster", "level": "between", "between": between, "by": "arm"}
    options |= {"inference": "bootstrap", "rng": 1, "n_resamples": 49}
    both = data.rankcorr.difference("x", "y", **options, of="groups", estimates=True)
    alone = data.rankcorr.clustered("x", "y", **options)
    sides = both[["first_conf_low", "first_conf_high", "second_conf_low", "second_conf_high"]]
    assert_allclose(sides.to_numpy().ravel(), alone[["conf_low", "conf_high"]].to_numpy().ravel())


def test_the_differences_have_a_progress_bar_and_come_in_parts(data, monkeypatch, capsys):
    methods = data.assign(site=data.cluster % 5).rankcorr
    options = {"cluster": "cluster", "of": "groups", "by": "site", "level": "total"}
    whole = methods.difference("x", "y", **options)
    monkeypatch.setattr(difference, "COUPLES_AT_ONCE", 3)
    assert_frame_equal(methods.difference("x", "y", **options, progress=True), whole)
    assert re.search(r"/10 .*difference", capsys.readouterr().err)


@pytest.mark.parametrize(
    "groups",
    [
        pd.period_range("2020Q1", periods=2, freq="Q"),
        pd.interval_range(0, 2),
        pd.CategoricalIndex(pd.interval_range(0, 2)),
        pd.date_range("2020-01-01", periods=2, tz="UTC"),
        pd.to_timedelta([1, 2], unit="D"),
        pd.Index([False, True]),
    ],
    ids=lambda groups: str(groups.dtype),
)
def test_any_groups_go_to_parquet(data, groups):
    methods = data.assign(wave=groups[data.cluster % 2]).rankcorr
    found = methods.difference("x", "y", cluster="cluster", of="groups", by="wave", level="total")
    stored = pd.read_parquet(io.BytesIO(found.to_parquet()))
    assert [stored["first"].item(), stored["second"].item()] == list(groups)
