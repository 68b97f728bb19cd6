"""The time along which the clusters have their own trends."""

import numpy as np
import pytest

from pandas_rankcorr import RankCorrWarning, simulate

OPTIONS = {"cluster": "cluster", "level": "between", "between": "mixed"}


@pytest.fixture(scope="module")
def trending():
    """The levels in the middle are uncorrelated, and x and y share each cluster's slope."""
    data = simulate(1500, 6, between=0, within=0, autocorrelation=0, rng=1)
    random = np.random.default_rng(1)
    data[["x", "y"]] += (random.normal(size=1501)[data.cluster] * (data.time - 2.5)).to_numpy()[
        :, None
    ]
    date = 30 * data.time + random.uniform(0, 1000, 1501)[data.cluster]
    return data.assign(date=date, visit=np.array(list("fedcba"))[data.time.astype(int)])


@pytest.mark.parametrize(
    "design", [{"time": "time"}, {"time": "date", "occasion": "visit"}], ids=["times", "visits"]
)
def test_a_missed_baseline_does_not_restart_the_clock(trending, design):
    kept = trending[np.random.default_rng(2).random(len(trending)) > 0.3]
    whole, found = (
        rows.rankcorr.clustered("x", "y", **OPTIONS, **design).estimate[0]
        for rows in (trending, kept)
    )
    assert found == pytest.approx(whole, abs=0.05)  # from each first row, it is 0.2 higher


def test_staggered_entry_counts_from_each_first_row(trending):
    staggered = trending.assign(age=trending.time + trending.cluster % 30)
    by_age, by_visit = (
        staggered.rankcorr.clustered("x", "y", **OPTIONS, time=time).estimate[0]
        for time in ("age", "time")
    )
    assert by_age == pytest.approx(by_visit)


@pytest.mark.parametrize("slip", [999, -2020, 1e6])
def test_a_mistyped_time(trending, slip):
    data = trending.assign(time=trending.time.mask(trending.index == 2, slip))
    with pytest.warns(RankCorrWarning, match="look for a mistyped 'time'"):
        assert np.isnan(data.rankcorr.clustered("x", "y", **OPTIONS, time="time").estimate[0])


def test_groups_that_were_followed_for_different_times(trending):
    data = trending.assign(arm=trending.cluster % 2)
    options = OPTIONS | {"of": "groups", "by": "arm", "time": "time"}
    assert data.rankcorr.difference("x", "y", **options).p_value[0] > 0.05
    with pytest.warns(RankCorrWarning, match="followed for different lengths of 'time'"):
        data.query("arm == 0 or time < 3").rankcorr.difference("x", "y", **options)
