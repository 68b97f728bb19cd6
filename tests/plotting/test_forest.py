"""`plot.forest` draws any frame that has an estimate, and says no more than is true of it."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from pandas_rankcorr import simulate

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")


@pytest.fixture
def panel():
    yield plt.subplots()[1]
    plt.close("all")


@pytest.fixture(scope="module")
def diary():
    return simulate(30, 8, autocorrelation=0.2, rng=1).rankcorr


def in_percent(frame):
    return frame.assign(**(100 * frame[["estimate", "conf_low", "conf_high"]]))


@pytest.mark.parametrize(
    ("change", "axis"),
    [
        (lambda frame: frame.rename_axis(columns="statistic"), "Correlation"),
        (lambda frame: frame.drop(columns="note").rename_axis(columns="statistic"), "Estimate"),
        (lambda frame: frame.rename(columns={"estimate": "correlation"}), "Estimate"),
        (in_percent, "Estimate"),
    ],
)
def test_a_changed_result_is_drawn(diary, panel, change, axis):
    frame = change(diary.clustered("x", "y", "cluster"))
    frame.rankcorr.plot.forest(ax=panel)
    drawn = [line.get_xdata()[0] for line in panel.lines[:3]]
    np.testing.assert_allclose(drawn, frame.get("estimate", frame.get("correlation")))
    ends = [lines.get_segments()[0][:, 0] for lines in panel.collections]
    np.testing.assert_allclose(ends, frame[["conf_low", "conf_high"]])
    assert panel.get_xlabel() == axis


def test_limits_that_the_user_adds_are_drawn(diary, panel):
    frame = diary.compare("x", "y", "cluster").head(1).assign(conf_low=-0.9, conf_high=0.9)
    frame.rankcorr.plot.forest(ax=panel)
    assert panel.collections[0].get_segments()[0][:, 0].tolist() == [-0.9, 0.9]


def test_an_arrow_points_from_the_earlier_variable(diary, panel):
    lags = diary.lagged("x", "y", cluster="cluster", time="time", lags=[-1, 0, 2], level="total")
    lags.rankcorr.plot.forest(ax=panel, labels={"x": "Stress", "y": "Sleep", "total": "All"})
    assert [label.get_text() for label in panel.get_yticklabels()] == [
        "Stress ← Sleep, lag = -1",
        "Stress vs Sleep, lag = 0",
        "Stress → Sleep, lag = 2",
    ]
    assert panel.get_title() == "All"
