"""Every row of `sensitivity` is a call of `clustered` that the user could have made."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pandas_rankcorr import simulate

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high", "p_value", "n_obs", "n_clusters"]
PAIR = {"x": "x", "y": "y", "cluster": "cluster"}


@pytest.fixture(scope="module")
def visits():
    frame = simulate(10, (4, 12), between=0.6, within=0.3, autocorrelation=0.2, rng=3)
    return frame.assign(
        x=frame.x + frame.time / 2, y=frame.y - frame.time / 2, z=np.exp(np.sin(frame.index**2))
    )


def by_hand(frame, row, options):
    """The call that the row's label describes."""
    if row.check == "one cluster":
        key, label = row.variant.split()[1:]
        frame = frame[frame[key] != int(label)]
    elif row.check != "as asked":
        changed = eval(f"dict({row.variant})")
        if "covariates" in changed:
            changed["covariates"] = options.get("covariates", {}) | changed["covariates"]
        options = options | changed
    return frame.rankcorr.clustered(**PAIR, **options | {"level": row.level}).iloc[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"time": "time", "weights": "clusters", "between": "pairs", "link": "logit"},
        {"time": "time", "covariates": {"z": "linear"}, "conf_level": 0.8},
        {"inference": "bootstrap", "n_resamples": 6, "rng": 1, "level": "within"},
        {
            "inference": "bootstrap",
            "n_resamples": 6,
            "rng": 1,
            "level": "between",
            "between": "pairs",
        },
        {"inference": "published"},
        {"nested_in": "site"},
    ],
)
def test_each_row_is_the_call_that_it_names(visits, options):
    frame = visits.assign(site=(visits.cluster - 1) // 2)
    result = frame.rankcorr.sensitivity(**PAIR, **options)
    assert list(result) == [
        "x",
        "y",
        "level",
        "check",
        "variant",
        *NUMBERS,
        "change",
        "matters",
        "note",
    ]
    expected = pd.DataFrame([by_hand(frame, row, options) for row in result.itertuples()])
    assert_allclose(result[NUMBERS], expected[NUMBERS].astype(float), rtol=1e-6)
    first = result.drop_duplicates("level").set_index("level").loc[result.level].reset_index()
    assert (first.check == "as asked").all()
    assert_allclose(result.change, result.estimate - first.estimate)
    error = np.fmin(result.std_error, first.std_error).fillna(0)
    lost = (result.check == "one cluster") & result.estimate.isna()
    assert result.matters.equals((result.change.abs() > np.maximum(error, 0.05)) | lost)
    assert result.note[result.matters].str.contains("report|keep|occasion=").all()


def test_the_cluster_and_the_link_are_those_that_move_it_most(visits):
    result = visits.rankcorr.sensitivity(**PAIR).set_index(["check", "level"]).sort_index()
    asked = visits.rankcorr.clustered(**PAIR).set_index("level").estimate

    def furthest(results):
        moves = [item.set_index("level").estimate - asked for item in results]
        return pd.concat(moves, axis=1).abs().max(axis=1).sort_index()

    without = (visits[visits.cluster != at].rankcorr.clustered(**PAIR) for at in range(1, 11))
    assert_allclose(result.change["one cluster"].abs(), furthest(without))
    links = (visits.rankcorr.clustered(**PAIR, link=k) for k in ("logit", "cloglog", "loglog"))
    assert_allclose(result.change["link"].abs(), furthest(links).drop("total"))


def test_what_does_not_apply_is_left_out():
    couples = simulate(40, 2, rng=1).rankcorr.sensitivity(**PAIR)
    assert couples.query("check == 'estimator'").variant.tolist() == ['between="pairs"']
    assert set(couples.check) == {"as asked", "estimator", "link", "one cluster"}


def test_a_trend_is_marked_unless_it_is_adjusted_for(visits):
    options = PAIR | {"time": "time", "level": "within"}
    trend = visits.rankcorr.sensitivity(**options).set_index("check").loc["trend"]
    assert trend.matters
    assert "trend" in trend.note
    adjusted = visits.rankcorr.sensitivity(**options, covariates={"time": "spline"})
    assert "trend" not in set(adjusted.check)


def test_groups_and_lists_are_separate_analyses(gappy):
    result = gappy.rankcorr.sensitivity("x", ["y", "v"], "cluster", by="arm", level="within")
    parts = [
        rows.rankcorr.sensitivity("x", y, "cluster", level="within")
        for _, rows in gappy.groupby("arm")
        for y in ("y", "v")
    ]
    assert_frame_equal(result.drop(columns="arm"), pd.concat(parts, ignore_index=True))
    assert result.arm.tolist() == sorted(result.arm)


def test_undefined_estimates_keep_their_reason(gappy):
    frame = gappy.assign(x=1.0, y=gappy.y.where(gappy.arm == "a"))
    result = frame.rankcorr.sensitivity(**PAIR, by="arm")
    assert result.estimate.isna().all()
    assert not result.matters.any()
    assert result.note.str.contains("is constant|no complete rows").all()


def test_one_estimator_a_level(data):
    with pytest.raises(ValueError, match="sensitivity takes one between"):
        data.rankcorr.sensitivity(**PAIR, between="all")


def test_progress_counts_the_checks(data, capsys):
    data.rankcorr.sensitivity(**PAIR, progress=True)
    assert "/7 " in capsys.readouterr().err
