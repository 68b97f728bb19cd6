"""What every plot says: its labels, its errors, and the same meaning under any settings."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from cycler import cycler

from pandas_rankcorr import RankCorrWarning, simulate

plt.switch_backend("agg")
pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
PAIR = {"x": "q1", "y": "q2", "cluster": "qid", "covariates": "qdose"}
CALLS = {
    "levels": PAIR,
    "heatmap": {
        "columns": ["q1", "q2"],
        "cluster": "qid",
        "layout": "combined",
        "covariates": "qdose",
    },
    "lags": PAIR | {"time": "qday", "lags": ["1D", "2D"]},
    "conditional": PAIR | {"on": "qday"},
    "per_cluster": PAIR,
    "forest": {},
}
SETTINGS = {
    "image.origin": "lower",
    "image.cmap": "gray",
    "lines.linestyle": "--",
    "lines.marker": "x",
    "lines.markerfacecolor": "none",
    "markers.fillstyle": "none",
    "scatter.marker": "x",
    "timezone": "Asia/Tokyo",
    "axes.prop_cycle": cycler(linestyle=[":", "--"], marker=["x", "+"]),
}


@pytest.fixture(scope="module")
def visits():
    frame = simulate(8, 8, autocorrelation=0, rng=1)
    frame = frame.rename(columns={"x": "q1", "y": "q2", "cluster": "qid"})
    frame["qid"] = [f"Zoé {number}".encode("latin-1") for number in frame.qid]
    dose = np.exp(2 * np.random.default_rng(0).normal(size=len(frame)))
    return frame.assign(qday=pd.Timestamp("2020") + pd.to_timedelta(frame.time, "D"), qdose=dose)


def drawn(frame, name, **options):
    frame = frame.rankcorr.clustered(**PAIR) if name == "forest" else frame
    figure = np.ravel(getattr(frame.rankcorr.plot, name)(**CALLS[name], **options))[0].figure
    plt.close(figure)
    return figure


@pytest.mark.parametrize("name", CALLS)
def test_labels_replace_every_name_and_bytes_are_text(visits, name):
    labels = {"q1": "Pain", "q2": "Mood", "qid": "Woman", "qday": "Day", "qdose": "Dose"}
    text = " ".join(
        item.get_text() for item in drawn(visits, name, labels=labels).findobj(plt.Text)
    )
    assert [key for key in labels if key in text] == []
    assert "Pain" in text
    assert "'Dose' is strongly skewed" in " ".join(text.split())
    assert ("Zoé 1" in text) == (name in ("levels", "per_cluster"))


@pytest.mark.parametrize("name", CALLS)
def test_settings_that_would_change_the_meaning_change_no_pixel(visits, name):
    def pixels():
        buffer = io.BytesIO()
        drawn(visits, name).savefig(buffer, format="raw", dpi=40)
        return np.frombuffer(buffer.getvalue(), np.uint8)

    usual = pixels()
    with plt.rc_context(SETTINGS):
        assert np.array_equal(pixels(), usual)
        assert plt.rcParams["image.origin"] == "lower"


@pytest.mark.parametrize("name", CALLS)
def test_an_unknown_keyword_names_the_plot(visits, name):
    with pytest.raises(TypeError, match=f"{name}.*colour") as error:
        drawn(visits, name, colour="red")
    assert "Request" not in str(error.value)


def test_an_error_advises_only_what_exists(visits):
    with pytest.raises(TypeError, match=r"no seed=; it takes the options of per_cluster$"):
        drawn(visits, "per_cluster", seed=1)
    with pytest.raises(TypeError, match="did you mean labels="):
        visits.rankcorr.clustered(**PAIR).rankcorr.plot.heatmap(label={})


def test_a_rounded_p_value_gets_no_false_star(visits):
    result = visits.rankcorr.clustered(**PAIR, level="total").assign(p_value=0.004)
    with pytest.warns(RankCorrWarning, match="p-values are rounded"):
        (panel,) = result.round(2).rankcorr.plot.heatmap(stars=True)
    plt.close("all")
    assert {text.get_text() for text in panel.texts if text.get_text()[0] == "*"} == {"**"}


def test_a_forest_invents_no_digits(visits):
    result = visits.rankcorr.clustered(**PAIR, level="total")
    result = result.assign(estimate=0.3123, conf_low=-0.1412, conf_high=0.6345).round(1)
    (beside,) = result.rankcorr.plot.forest().child_axes
    plt.close("all")
    assert "0.3 [\N{MINUS SIGN}0.1, 0.6]" in beside.get_yticklabels()[0].get_text()
