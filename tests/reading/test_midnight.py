"""Clock times that cross midnight get a warning, whose remedy restores their order."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.stats import spearmanr

from pandas_rankcorr import RankCorrWarning, simulate


def stamps(minutes):
    return pd.Timestamp("2024-03-04") + pd.to_timedelta(minutes, unit="min")


FORMS = {
    "times": lambda minutes: stamps(minutes).dt.time,
    "arrow times": lambda minutes: stamps(minutes).dt.time.astype(pd.ArrowDtype(pa.time64("us"))),
    "one date": stamps,
    "durations": lambda minutes: pd.to_timedelta(minutes, unit="min"),
    "hours": lambda minutes: minutes / 60,
    "minutes": lambda minutes: minutes,
    "seconds": lambda minutes: 60 * minutes,
    "hhmm": lambda minutes: 100 * (minutes // 60) + minutes % 60,
}


@pytest.fixture(scope="module")
def diary():
    return simulate(60, 7, between=-0.6, within=-0.6, rng=1)


def total(data, x="bedtime"):
    return data.rankcorr.clustered(x, "y", "cluster", level="total").estimate[0]


@pytest.mark.parametrize("hour", [22, 23.7, 25.5])
@pytest.mark.parametrize("form", FORMS)
def test_the_remedy_gives_the_true_correlation(diary, form, hour):
    minutes = (60 * (hour + diary.x / diary.x.std())).round().mask(diary.index == 5)
    column = FORMS[form](minutes % 1440)
    with pytest.warns(RankCorrWarning, match="'bedtime' looks like clock.*midnight") as caught:
        total(diary.assign(bedtime=column))
    remedy = str(caught[0].message).rpartition(" with ")[2]
    mended = diary.assign(bedtime=eval(remedy, {"pd": pd, "column": column}))
    assert total(mended) == pytest.approx(spearmanr(minutes, diary.y, nan_policy="omit")[0])


@pytest.mark.parametrize("hours", [(5, 10), (5.5, 23.9), (0, 24), (0, 4)])
@pytest.mark.parametrize("form", FORMS)
def test_times_within_one_day_or_round_the_clock_are_quiet(diary, form, hours):
    minutes = pd.Series(60 * np.random.default_rng(1).uniform(*hours, len(diary))) // 1
    found = total(diary.assign(bedtime=FORMS[form](minutes)))
    assert found == pytest.approx(spearmanr(minutes, diary.y)[0])


def test_durations_and_scores_are_quiet(diary):
    random = np.random.default_rng(1)
    waits = random.exponential(4, len(diary)).clip(max=23)
    frame = diary.assign(wait_time=waits, score=23.9 * random.beta(0.2, 0.2, len(diary)))
    assert np.isfinite([total(frame, "wait_time"), total(frame, "score")]).all()
