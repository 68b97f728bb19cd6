"""Times as studies record them give the right number, or the column and a remedy are named."""

import datetime as dt
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pandas_rankcorr import RankCorrWarning, simulate
from pandas_rankcorr._reading.source import Source

KEYS = {"cluster": "cluster", "time": "v"}
ROLES = {
    "time": lambda df: df.rankcorr.lagged("x", **KEYS, level="total"),
    "on": lambda df: df.rankcorr.conditional("x", "y", "cluster", on="v", level="total"),
    "linear": lambda df: df.rankcorr.partial("x", "y", {"v": "linear"}),
    "spline": lambda df: df.rankcorr.partial("x", "y", {"v": "spline"}),
    "variable": lambda df: df.rankcorr.icc("v", cluster="cluster"),
    "cluster": lambda df: df.rankcorr.icc("x", cluster="v"),
    "by": lambda df: df.rankcorr.icc("x", cluster="cluster", by="v"),
}
UNKNOWN = np.arange(360) % 11 == 3  # 33 rows


@pytest.fixture(scope="module")
def df():
    """Thirty clusters at the times 0 to 11."""
    return simulate(30, 12, autocorrelation=0.5, rng=1)


@pytest.fixture(scope="module")
def diary():
    """Five days of eight beeps."""
    frame = simulate(30, 40, autocorrelation=0.5, rng=1).sample(frac=0.8, random_state=1)
    return frame.sort_index().assign(day=frame.time // 8, beep=frame.time % 8)


def said(call, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RankCorrWarning)
        call(*args, **options)
    return "".join(str(item.message) for item in caught)


def notices(frame, **options):
    return "".join(Source(frame, "cluster", **options).notices)


def days(frame, start="2020-01-26"):
    stamps = np.datetime64(start) + frame.time.to_numpy().astype(int)
    return pd.Series(stamps.astype("datetime64[us]"), frame.index)


def total(frame, times, lag):
    return frame.assign(v=times).rankcorr.lagged("x", **KEYS, lags=[lag], level="total").iloc[0]


def labelled(frame, labels, categories=None):
    values = np.array(labels, dtype=object)[frame.time % len(labels)]
    return frame.assign(v=pd.Categorical(values, categories, ordered=True))


@pytest.mark.parametrize("dtype", [int, float, pd.CategoricalDtype(ordered=True), "timedelta64[s]"])
def test_a_count_that_restarts_is_named(diary, dtype):
    frame = diary.assign(v=diary.beep.astype(dtype))
    for rows in (frame, frame.sample(frac=1, random_state=1), frame.sort_values("time")):
        text = said(rows.rankcorr.clustered, "x", "y", **KEYS)
        assert "time 'v' repeats within a cluster" in text
        assert "100 * day + beep" in text


def test_a_beep_is_named_even_in_rows_sorted_by_it(diary):
    assert "'beep' repeats" in notices(diary.sort_values(["cluster", "beep"]), time="beep")


def test_the_remedy_for_beeps_stops_at_night(diary):
    pairs = diary.merge(diary.assign(beep=diary.beep - 1), on=["cluster", "day", "beep"])
    found = total(diary, 100 * diary.day + diary.beep, 1)
    assert found.n_pairs == len(pairs)
    assert found.estimate == pytest.approx(pairs.x_x.corr(pairs.x_y, "spearman"))


def test_times_that_repeat_for_a_reason_are_quiet(diary):
    assert notices(diary, time="day") == ""
    assert notices(diary, time="beep", by="day") == ""
    assert notices(diary, time="beep", time_role="on") == ""
    dated = diary.assign(v=days(diary.assign(time=diary.day))).sample(frac=1, random_state=1)
    assert notices(dated, time="v") == ""


MISSORTED = [
    [f"Visit {n}" for n in range(1, 13)],
    [str(n) for n in range(1, 13)],
    ["Day -14", "Day -7", "Day -1", "Day 1"],
    ["1 week", "2 weeks", "1 month", "6 months"],
    ["0-4", "5-9", "10-14"],
    ["Jan", "Feb", "Mar", "Apr"],
    ["Monday", "Tuesday", "Wednesday", "Thursday"],
    ["Nov 2019", "Dec 2019", "Jan 2020"],
    ["Q3 2019", "Q4 2019", "Q1 2020"],
    ["30.01.2020", "31.01.2020", "01.02.2020"],
    ["12/30/2019", "12/31/2019", "01/01/2020"],
    ["morning", "afternoon", "evening", "night"],
    ["pre", "post"],
    ["baseline_arm_1", "1_month_arm_1", "6_month_arm_1"],
    ["week_2_arm_1", "week_12_arm_1"],
    ["low", "medium", "high"],
]


@pytest.mark.parametrize("labels", MISSORTED, ids=lambda labels: labels[0])
def test_alphabetical_order_is_named_and_a_declared_one_is_not(df, labels):
    assert "'v' has its categories in alphabetical" in said(ROLES["variable"], labelled(df, labels))
    assert "alphabetical" not in said(ROLES["variable"], labelled(df, labels, labels))


@pytest.mark.parametrize("role", ["time", "on", "spline"])
def test_alphabetical_order_in_other_roles(df, role):
    assert "'Visit 12' before 'Visit 2'" in said(ROLES[role], labelled(df, MISSORTED[0]))


@pytest.mark.parametrize(
    "labels",
    [
        ["V01", "V02", "V10"],
        ["2019-12-31", "2020-01-01", "2020-01-02"],
        ["Dec", "Jan"],
        ["mild", "moderate", "severe"],
        ["1 low", "2 medium", "3 high"],
        ["Baseline", "Week 2", "Week 4"],
    ],
)
def test_an_alphabetical_order_that_is_right_is_quiet(df, labels):
    assert said(ROLES["spline"], labelled(df, labels)) == ""


def test_steps_of_categories_that_are_not_their_spacing(df):
    even = labelled(df, 4 * np.arange(12))
    assert said(ROLES["time"], even) == ""
    assert "from 0 to 4 is 1" in said(total, even, even.v, 4)
    assert "from 0 to 4 is 1" in said(
        even.rankcorr.conditional, "x", "y", "cluster", on="v", bandwidth=8
    )
    assert said(total, df, labelled(df, np.arange(1, 13)).v, 1) == ""
    for uneven in ([0, 1, 2, 12], ["Baseline", "Week 2", "Week 4", "Month 6"]):
        assert "gaps count its categories" in notices(labelled(df, uneven, uneven), time="v")
    months = pd.date_range("2019-09-01", periods=12, freq="MS")
    for monthly in (months, months.strftime("%Y%m").astype(int)):
        assert notices(labelled(df, monthly), time="v") == ""


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("filler", ["1899-12-30", "1970-01-01", "9999-12-31", "0001-01-01"])
def test_a_filler_date_in_any_role(df, role, filler):
    frame = df.assign(v=days(df).mask(UNKNOWN, np.datetime64(filler, "us")))
    assert f"'v' has the {'label' if role in ('by', 'cluster') else 'date'} {filler}" in said(
        ROLES[role], frame
    )


@pytest.mark.parametrize(
    "store",
    [
        lambda v: v.dt.date,
        lambda v: v.dt.tz_localize("Asia/Tokyo"),
        lambda v: v.dt.to_period("D"),
        lambda v: v.astype("timestamp[us][pyarrow]"),
        lambda v: v.astype(pd.CategoricalDtype(ordered=True)),
    ],
)
def test_a_filler_date_however_it_is_stored(df, store):
    filled = days(df).mask(UNKNOWN, pd.Timestamp("1900-01-01"))
    assert "1900-01-01" in notices(df.assign(v=store(filled)), time="v")
    assert notices(df.assign(v=store(days(df))), time="v") == ""


def test_a_filler_among_births_and_a_zero_among_years(df):
    births = pd.Timestamp("1940-01-01") + pd.to_timedelta(df.index.to_series() * 61, "D")
    assert said(ROLES["linear"], df.assign(v=births)) == ""
    filled = births.mask(UNKNOWN, pd.Timestamp("1970-01-01"))
    assert "1970-01-01 in 33" in said(ROLES["linear"], df.assign(v=filled))
    assert "has 0 in 33 rows" in notices(df.assign(v=(df.time + 2001).mask(UNKNOWN, 0)), time="v")


@pytest.mark.parametrize("step", ["D", "YS", "10YS"])
def test_a_series_may_start_on_a_filler_date(df, step):
    for count in (2, 12):
        stamps = pd.date_range("1970-01-01", periods=count, freq=step)[df.time % count]
        assert notices(df.assign(v=stamps), time="v") == ""


def typed(frame, step, form):
    stamps = pd.date_range("2019-12-26", periods=12, freq=step)[frame.time]
    return stamps, stamps.strftime(form).astype("int64")


@pytest.mark.parametrize("dtype", ["int64", "float64", "Int64", object])
@pytest.mark.parametrize(
    ("step", "form"),
    [
        ("D", "%Y%m%d"),
        ("7h", "%Y%m%d%H"),
        ("90min", "%Y%m%d%H%M"),
        ("1000s", "%Y%m%d%H%M%S"),
        ("11D", "%y%m%d"),
        ("3D", "%m%d%Y"),
        ("3D", "%d%m%Y"),
    ],
)
def test_dates_typed_as_numbers_get_a_remedy_that_works(df, step, form, dtype):
    stamps, numbers = typed(df, step, form)
    frame = df.assign(v=numbers).astype({"v": dtype})
    remedy = notices(frame, time="v").partition("wrong: use ")[2]
    assert eval(remedy, {"pd": pd, "column": frame.v}).tolist() == stamps.tolist()


@pytest.mark.parametrize(
    ("pattern", "encode"),
    [
        ("YYYYMM", lambda t: 100 * (2019 + (t + 6) // 12) + (t + 6) % 12 + 1),
        ("YYYYWW", lambda t: 100 * (2019 + (t + 46) // 52) + (t + 46) % 52 + 1),
        ("YYYYQ", lambda t: 10 * (2019 + t // 4) + t % 4 + 1),
        ("YYYY.Q", lambda t: 2019 + t // 4 + (t % 4 + 1) / 10),
        ("YYYY.MM", lambda t: 2019 + (t + 6) // 12 + ((t + 6) % 12 + 1) / 100),
        ("hhmm", lambda t: 100 * (8 + t.index // 60) + t.index % 60),
    ],
)
def test_other_times_typed_as_numbers(df, pattern, encode):
    assert f"written as {pattern};" in notices(df.assign(v=encode(df.time)), time="v")


@pytest.mark.parametrize("role", ROLES)
def test_typed_dates_are_named_only_where_they_do_harm(df, role):
    year_first, day_first = (df.assign(v=typed(df, "3D", form)[1]) for form in ("%Y%m%d", "%d%m%Y"))
    assert ("YYYYMMDD" in said(ROLES[role], year_first)) == (role in ("time", "on", "linear"))
    assert ("DDMMYYYY" in said(ROLES[role], day_first)) == (role not in ("cluster", "by"))


@pytest.mark.parametrize(
    "encode",
    [
        lambda t: 1995 + t,
        lambda t: 2019 + t / 12,
        lambda t: 2019 + t / 10,
        lambda t: 20200101 + t,
        lambda t: 20199 + t,
        lambda t: 1_600_000_000 + 3600 * t,
        lambda t: 100 * (t // 4) + t % 4,
    ],
)
def test_ordinary_numbers_are_quiet(df, encode):
    assert notices(df.assign(v=encode(df.time)), time="v") == ""


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float64"])
def test_ages_rounded_to_single_precision(df, dtype):
    ages = (40 + df.cluster * 1.0001 + df.time / 12).astype("float32").astype(dtype)
    assert total(df, ages, 1 / 12).estimate == pytest.approx(total(df, df.time, 1).estimate)


@pytest.mark.parametrize(("origin", "step"), [(1.7e9, 1e-4), (1.7e15, 1), (2.0**14, 1 / 256)])
def test_fine_steps_far_from_zero(df, origin, step):
    assert total(df, origin + step * df.time, step).n_pairs == 30 * 11


def test_a_few_clusters_recorded_a_year_later_keep_their_pairs(df):
    later = pd.to_timedelta(365 * (df.cluster > 25), "D")
    stamps = pd.Timestamp("2020-01-26") + later + pd.to_timedelta(df.time, "ms")
    assert total(df, stamps, "1ms").n_pairs == 30 * 11


@pytest.mark.parametrize("wild", [1e20, -1e20])
def test_a_wild_time_loses_only_its_own_pairs(df, wild):
    times, rest = (df.time / 10).mask(df.index == 5, wild), df.drop(5)
    for lag in (0.1, (-0.2, 0.3)):
        found, expected = total(df, times, lag), total(rest, rest.time / 10, lag)
        assert found.n_pairs == expected.n_pairs
        assert found.lag == pytest.approx(expected.lag)


@pytest.mark.parametrize(
    "text",
    [
        *("2D", "2d", "48H", " 2 days", "1 day, 24 hours", "1.5D12h", "2880min"),
        *("48:00:00", "2 days 00:00:00", "2 days, 0:00:00", "P2D", "PT48H"),
    ],
)
def test_spellings_of_two_days(df, text):
    found = total(df, days(df), text)
    assert (found.lag, found.n_pairs) == (pd.Timedelta(days=2), 30 * 10)


@pytest.mark.parametrize(
    "value",
    [
        *("2-4h", "2h-4h", "2h, 4h", "1,5h", "1 2h", "1/2h", "1.5", "", "nan"),
        *("1M", "1MS", "3m", "1Y", "P1M", "1 month", np.timedelta64(1, "M"), pd.NaT),
    ],
)
def test_a_duration_that_could_be_misread_is_refused(df, value):
    dated, elapsed = (df.assign(v=v).rankcorr for v in (days(df), days(df) - days(df).min()))
    with pytest.raises(ValueError, match="lags must be in the units of 'v'"):
        dated.lagged("x", **KEYS, lags=[value])
    with pytest.raises(ValueError, match="bandwidth must be in the units of 'v'"):
        dated.conditional("x", "y", "cluster", on="v", bandwidth=value)
    with pytest.raises(ValueError, match="same kind as 'v'"):
        elapsed.conditional("x", "y", "cluster", on="v", at=[value])


def test_m_is_minutes_where_times_have_them(df):
    assert total(df, pd.to_timedelta(df.time, "min"), "2m").n_pairs == 30 * 10


def curve(frame, values, at, **options):
    methods = frame.assign(v=values).rankcorr
    return methods.conditional("x", "y", "cluster", on="v", at=at, level="total", **options)


def test_a_point_that_could_be_misread_is_refused(df):
    for values in (days(df), days(df).dt.to_period("D")):
        with pytest.raises(ValueError, match=r"such as 2020-01-26.*not '01/02/2020'"):
            curve(df, values, "01/02/2020")


@pytest.mark.parametrize("dtype", ["int8", "uint8", "uint64"])
def test_points_of_any_integer_type(df, dtype):
    values = (df.time * 20 - (100 if dtype == "int8" else 0)).astype(dtype)
    found = curve(df, values, np.unique(values), bandwidth=40)
    assert found.v.tolist() == np.unique(values).tolist()
    assert_allclose(found.estimate, curve(df, df.time, None, bandwidth=2).estimate)


@pytest.mark.parametrize("year", [2022, 2022.0, np.int16(2022), "2022"])
def test_a_year_as_a_point(df, year):
    years = pd.period_range("2020", periods=12, freq="Y")[df.time]
    assert curve(df, years, year).v.item() == pd.Period("2022", "Y")


@pytest.mark.parametrize("typo", ["1020-01-26", "2190-01-26"])
def test_points_beside_a_mistyped_year(df, typo):
    values = days(df, "1850-01-26").mask(df.index == 0, np.datetime64(typo, "us"))
    with pytest.warns(RankCorrWarning, match="too few rows"):
        found = curve(df, values, None, bandwidth="2D")
    assert found.v.tolist() == sorted(set(values))


@pytest.mark.parametrize("other", [pd.Timestamp, np.datetime64, dt.datetime.fromisoformat])
def test_dates_of_mixed_types(df, other):
    mixed = [other(str(day)) if at % 2 else day for at, day in enumerate(days(df).dt.date)]
    found = total(df, pd.Series(mixed, dtype=object), "1D")
    assert found.estimate == pytest.approx(total(df, df.time, 1).estimate)


def test_one_day_as_two_labels(df):
    labels = days(df).astype(object).mask(UNKNOWN, days(df).dt.date)
    assert "differ only in" in notices(df.assign(v=labels), by="v")


@pytest.mark.parametrize("role", ["time", "on", "linear", "variable"])
@pytest.mark.parametrize(
    ("odd", "message"),
    [
        ("not done", "'not done' among times"),
        (43856, "43856 among times"),
        (pd.Timestamp("2020-01-01", tz="UTC"), "with a zone.*tz_localize"),
    ],
)
def test_the_error_shows_what_does_not_belong(df, role, odd, message):
    values = days(df).astype(object)
    values[40] = odd
    with pytest.raises(TypeError, match=f"'v'.*{message}"):
        ROLES[role](df.assign(v=values))


def test_a_word_among_dates_in_text(df):
    with pytest.raises(TypeError, match=r"to_datetime.*'not done'"):
        ROLES["time"](df.assign(v=days(df).astype(str).mask(UNKNOWN, "not done")))


def test_dates_are_not_weights(df):
    with pytest.raises(TypeError, match="must be numbers"):
        df.rankcorr.icc("x", cluster="cluster", weights=days(df).dt.date)
