"""`time=`, `lagged` and `conditional` on data as they come."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pandas_rankcorr import RankCorrWarning, simulate
from pandas_rankcorr._core.engine.variable import Variable
from pandas_rankcorr._core.extensions.serial.variogram import Variogram

KEYS = {"cluster": "cluster", "time": "time"}
START = pd.Timestamp("2024-03-28 09:00")


@pytest.fixture(scope="module")
def visits():
    data = simulate(80, 16, between=0.7, within=-0.4, autocorrelation=0.4, rng=1)
    return data.sample(frac=0.8, random_state=1)


def days(time):
    return pd.to_timedelta(time, unit="D")


ENCODINGS = {
    "tenths": (lambda t: t / 10 + 2020, 0.2),
    "single precision": (lambda t: (t / 10).astype("float32"), 0.2),
    "once single precision": (lambda t: (t / 10).astype("float32").astype("Float64"), 0.2),
    "quarter hours": (lambda t: (START + days(t) / 96).dt.to_period("15min"), 2),
    "huge integers": (lambda t: t + 2**62, 2),
    "nullable": (lambda t: t.astype("Int64"), 2),
    "dates": (lambda t: START + days(t), "2D"),
    "a clock change": (lambda t: START.tz_localize("Europe/Berlin") + days(t), "48h"),
    "Arrow dates": (lambda t: (START + days(t)).astype("timestamp[us][pyarrow]"), "2D"),
    "date objects": (lambda t: (START + days(t)).dt.date, pd.Timedelta(days=2)),
    "durations": (days, np.timedelta64(2, "D")),
    "periods": (lambda t: (START + days(t)).dt.to_period("D"), 2),
    "categories": (
        lambda t: pd.Series(pd.Categorical.from_codes(t, list("zyxwvutsrqponmlk"), True), t.index),
        2,
    ),
}


@pytest.mark.parametrize("name", ENCODINGS)
def test_every_kind_of_time_gives_the_same_numbers(visits, name):
    encode, two_steps = ENCODINGS[name]
    encoded = encode(visits.time)
    if name != "huge integers":
        encoded = encoded.drop(visits.index[0])
    frames = visits.assign(time=encoded).sort_index(), visits.loc[encoded.index]
    numbers = ["estimate", "std_error", "n_clusters"]
    for call in (
        lambda r, lag: r.clustered("x", "y", **KEYS, between="stable"),
        lambda r, lag: r.lagged("x", "y", **KEYS),
        lambda r, lag: r.lagged("x", **KEYS, lags=[lag]),
        lambda r, lag: r.conditional("x", "y", "cluster", on="time", bandwidth=lag),
    ):
        found, expected = call(frames[0].rankcorr, two_steps), call(frames[1].rankcorr, 2)
        assert_allclose(found[numbers], expected[numbers], atol=1e-5)
    point = encoded[visits.time.loc[encoded.index] == 5].iloc[0]
    found = frames[0].rankcorr.conditional(
        "x", "y", "cluster", on="time", at=[point], bandwidth=two_steps
    )
    assert_allclose(found.estimate, expected.estimate[10:12], atol=1e-5)
    assert found.time[0] == (pd.Timestamp(point) if name == "date objects" else point)


def test_lags_come_back_in_the_units_of_time(visits):
    result = visits.assign(time=START + days(visits.time)).rankcorr.lagged(
        "x", "y", **KEYS, lags=[0, ("1D", "2D")]
    )
    assert list(result)[:6] == ["x", "y", "level", "lag", "lag_low", "lag_high"]
    assert list(result)[-3:] == ["n_pairs", "n_clusters", "note"]
    assert result.lag_high.tolist() == [pd.Timedelta(0), pd.Timedelta("2D")] * 2
    assert result.estimate[0] == pytest.approx(visits.x.corr(visits.y, "spearman"))
    assert pd.Timedelta("1D") < result.lag[1] < pd.Timedelta("2D")


def test_a_positive_lag_has_x_first(visits):
    data = simulate(60, 20, icc=0, within=0, autocorrelation=0, rng=1)
    data["y"] += data.groupby("cluster").x.shift().fillna(0)
    result = data.rankcorr.lagged("x", "y", **KEYS, lags=[-1, 1], level="within")
    assert_allclose(result.estimate, [0, 0.69], atol=0.06)
    assert_allclose(
        data.rankcorr.lagged("y", "x", **KEYS, lags=[1, -1], level="within").estimate,
        result.estimate,
    )


def test_stable_removes_what_pairs_keeps_and_the_others_say_so():
    data = simulate(1000, 8, between=0.7, within=-0.4, autocorrelation=0.5, rng=1)
    result = data.rankcorr.clustered("x", "y", **KEYS, between="all").set_index("method")
    assert (
        result.conf_high["pairs"] < result.conf_low["stable"] < 0.683 < result.conf_high["stable"]
    )
    for method in ("median", "pairs"):
        assert f'between="stable" gives {result.estimate["stable"]:.2f}' in result.note[method]
    without = data.rankcorr.clustered("x", "y", "cluster", between="all")
    assert_allclose(result.estimate.drop(["pairs", "stable"]), without.estimate.drop(3))
    assert_allclose(result.estimate["pairs"], without.estimate[3], atol=0.001)  # no trend to remove
    with pytest.warns(RankCorrWarning, match='in 1 of them.*between="stable"'):
        assert data.rankcorr.corr(**KEYS, between="pairs", level="between").shape == (2, 2)
    plain = simulate(200, 8, autocorrelation=0, rng=1).rankcorr.clustered(
        "x", "y", **KEYS, between="pairs"
    )
    assert not plain.note.str.contains("period observed").any()


def test_under_a_shared_trend_the_advice_on_what_lasts_names_the_occasion():
    """Without the occasion, the trend would leave "stable" undefined."""
    data = simulate(500, 8, between=0.7, within=-0.4, autocorrelation=0.5, rng=1)
    methods = data.assign(x=data.x + data.time / 2, y=data.y - data.time / 2).rankcorr
    asked = methods.clustered("x", "y", **KEYS, between="mixed", level="between")
    assert 'what lasts, use between="stable", occasion= to name the visit' in asked.note[0]
    advised = methods.clustered(
        "x", "y", **KEYS, between="stable", occasion="time", level="between"
    )
    assert advised.estimate[0] == pytest.approx(0.683, abs=0.05)


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
def test_a_curve_that_does_not_level_off_is_named():
    methods = simulate(300, 8, autocorrelation=0.9, rng=1).rankcorr
    result = methods.clustered(
        "x", "y", **KEYS, between=["median", "pairs", "stable"], level="between"
    )
    named = result.note.str.contains("does not level off.*'x' and 'y'")
    assert named.tolist() == [False, False, True]
    assert "does not level off" in methods.lagged("x", **KEYS, lags=[1]).note[1]


def test_stable_does_not_depend_on_the_unit_of_time():
    """The longest gap is just twice the shortest."""
    data = simulate(151, 2, autocorrelation=0.3, rng=2)
    months = data.time * np.array([6, 9, 12])[pd.factorize(data.cluster)[0] % 3]
    found = [
        CALLS["stable"](data.assign(time=months / unit).rankcorr, level="between").estimate[0]
        for unit in (1, 12, 7, 1 / 30.4)
    ]
    assert_allclose(found, found[0], equal_nan=False)


def test_a_partial_lag_holds_the_past_of_the_later_variable_fixed():
    methods = simulate(300, 14, within=0.6, autocorrelation=0.5, rng=1).rankcorr
    options = {"level": "within", **KEYS}
    assert (methods.lagged("x", "y", lags=[-1, 1], **options).estimate > 0.25).all()
    held = methods.lagged("x", "y", lags=[-1, 1], partial=True, **options)
    assert_allclose(held.estimate, 0, atol=0.04)
    mirrored = methods.lagged("y", "x", lags=[1, -1], partial=True, **options)
    assert_allclose(held[["estimate", "std_error"]], mirrored[["estimate", "std_error"]], atol=1e-7)
    assert methods.lagged("x", "y", **KEYS, partial=True).estimate.notna().all()


def test_what_a_partial_lag_cannot_define(visits):
    methods = visits.assign(twin=visits.x * 2).rankcorr
    for y, lags, reason in (
        ("y", [0, (-1, 1)], "needs an earlier row"),
        ("x", [1], "has no autocorrelation"),
        ("twin", [1], "nothing is left"),
    ):
        with pytest.warns(RankCorrWarning, match=reason):
            result = methods.lagged("x", y, **KEYS, lags=lags, partial=True)
        assert result.note[result.estimate.isna()].str.contains(reason).sum() == 2 * len(lags)
    with pytest.raises(ValueError, match="needs a y"):
        methods.lagged("x", **KEYS, partial=True)


def test_the_lagged_total_fits_nothing(visits, monkeypatch):
    expected = visits.rankcorr.lagged("x", "y", **KEYS).query("level == 'total'")
    monkeypatch.delattr(Variable, "fit")
    monkeypatch.delattr(Variogram, "fit")
    assert_frame_equal(visits.rankcorr.lagged("x", "y", **KEYS, level="total"), expected)


def test_one_mistyped_time_does_not_move_stable(visits):
    typo = visits.assign(time=visits.time.mask(visits.index == visits.index[0], 365))
    before, after = (CALLS["stable"](rows.rankcorr).estimate[1] for rows in (visits, typo))
    assert after == pytest.approx(before, abs=0.01)


def test_a_band_of_dates_may_have_no_end(visits):
    dated = visits.assign(time=START + days(visits.time)).rankcorr
    for end in (np.inf, pd.Timedelta.max):
        found = dated.lagged("x", **KEYS, lags=[("9D", end)])
        assert_allclose(
            found.estimate, visits.rankcorr.lagged("x", **KEYS, lags=[(9, 15)]).estimate
        )


def test_what_the_gaps_cannot_define(visits):
    short = visits[visits.time < 3].rankcorr
    with pytest.warns(RankCorrWarning, match="too few distinct gaps"):
        assert np.isnan(short.clustered("x", "y", **KEYS, between="stable").estimate[1])
    with pytest.warns(RankCorrWarning, match="this far apart.*too few distinct gaps"):
        assert (
            short.lagged("x", **KEYS, lags=[1, 9]).estimate.notna().tolist() == [True] + [False] * 3
        )
    centred = visits.assign(x=visits.x - visits.groupby("cluster").x.transform("mean"))
    with pytest.warns(RankCorrWarning, match="'x' has no lasting part"):
        assert np.isnan(centred.rankcorr.clustered("x", "y", **KEYS, between="stable").estimate[1])
    with pytest.warns(RankCorrWarning, match="near this point"):
        assert (
            visits.rankcorr.conditional("x", "y", "cluster", on="time", at=99).estimate.isna().all()
        )


CALLS = {
    "stable": lambda r, **options: r.clustered("x", "y", **KEYS, between="stable", **options),
    "lagged": lambda r, **options: r.lagged("x", "y", **KEYS, lags=[1, (2, 4)], **options),
    "conditional": lambda r, **options: r.conditional(
        "x", "y", "cluster", on="time", at=[4, 9], bandwidth=4, **options
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_groups_covariates_and_the_bootstrap(visits, name):
    call, frame = CALLS[name], visits.assign(arm=visits.cluster % 2)
    parts = {arm: call(rows.rankcorr) for arm, rows in frame.groupby("arm")}
    expected = pd.concat(parts, names=["arm"]).reset_index("arm").reset_index(drop=True)
    assert_frame_equal(call(frame.rankcorr, by="arm"), expected)
    plain = call(visits.rankcorr)
    trending = visits.assign(x=visits.x + visits.time / 4, y=visits.y + visits.time / 4)
    assert_allclose(call(trending.rankcorr, covariates="time").estimate, plain.estimate, atol=0.05)
    resampled = call(visits.rankcorr, inference="bootstrap", n_resamples=150, rng=1)
    assert_allclose(resampled.std_error, plain.std_error, rtol=0.3)


def test_small_clusters_are_said_to_flatten_the_within_curve():
    data = simulate(100, 4, autocorrelation=0, rng=1).assign(age=lambda rows: rows.cluster % 9)
    total, within = data.rankcorr.conditional("x", "y", "cluster", on="time", at=1).note
    assert (total, within) == (
        "",
        "small clusters flatten this curve, so the true change is larger "
        "[advice: about 33% of the change is lost]",
    )
    assert (data.rankcorr.conditional("x", "y", "cluster", on="age").note == "").all()


def test_a_moderator_may_start_again(visits):
    frame = visits.assign(beep=visits.time % 4)
    curve = frame.rankcorr.conditional("x", "y", "cluster", on="beep", level="total")
    assert curve.beep.tolist() == [0, 1, 2, 3]


def test_misuse_is_explained(visits):
    dated = visits.assign(time=START + days(visits.time))
    with pytest.raises(TypeError, match=r"'time'.*pd\.to_datetime"):
        dated.astype({"time": str}).rankcorr.lagged("x", **KEYS)
    for frame, lags, message in (
        (dated, [1], "durations"),
        (dated, ["1"], "durations"),
        (visits, ["3h"], "numbers"),
        (visits, [(3, 1)], "low, high"),
    ):
        with pytest.raises(ValueError, match=message):
            frame.rankcorr.lagged("x", **KEYS, lags=lags)
    with pytest.raises(ValueError, match="needs time="):
        visits.rankcorr.clustered("x", "y", "cluster", between="stable")
    with pytest.raises(ValueError, match="same kind as 'time'"):
        dated.rankcorr.conditional("x", "y", "cluster", on="time", at=[3])
    with pytest.raises(ValueError, match="positive"):
        visits.rankcorr.conditional("x", "y", "cluster", on="time", bandwidth=0)


@pytest.mark.parametrize("name", ["tenths", "a clock change", "durations", "periods", "categories"])
def test_the_plots_draw_the_estimates(visits, name):
    plt.switch_backend("agg")
    cost = r"$\oops$"
    methods = visits.assign(**{cost: visits.x, "time": ENCODINGS[name][0](visits.time)}).rankcorr
    for panel, result in (
        (methods.plot.lags(cost, "y", **KEYS), methods.lagged(cost, "y", **KEYS)),
        (
            methods.plot.conditional(cost, "y", "cluster", on="time"),
            methods.conditional(cost, "y", "cluster", on="time"),
        ),
    ):
        panel.figure.savefig(io.BytesIO(), format="png", dpi=30)
        lines = {line.get_label().rstrip("†"): line.get_ydata() for line in panel.lines}
        for level, rows in result.groupby("level"):
            assert_allclose(lines[level], rows.estimate)
        assert any(label.startswith("total at long lags") for label in lines) == ("lag" in result)
    plt.close("all")
