import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pandas_rankcorr import RankCorrWarning

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def render(axes):
    np.ravel(axes)[0].figure.savefig(io.BytesIO(), format="png", dpi=30)


def test_levels_draws_what_it_estimates(gappy):
    _, given = plt.subplots(1, 3)
    axes = gappy.rankcorr.plot.levels("x", "y", "cluster", ax=given, link="logit")
    result = gappy.rankcorr.clustered("x", "y", "cluster", link="logit")
    assert list(axes) == list(given)
    for panel, row in zip(axes, result.itertuples(), strict=True):
        assert f"{row.estimate:.2f}\n95% CI {row.conf_low:.2f} to " in panel.get_title()
    rows, centres, residuals = (panel.collections[0].get_offsets() for panel in axes)
    assert_allclose(rows, gappy[["x", "y"]].dropna())
    assert len(centres) == len(axes[0].collections[1].get_offsets()) == result.n_clusters[1]
    assert np.corrcoef(residuals.T)[0, 1] == pytest.approx(result.estimate[2])


@pytest.mark.parametrize(
    ("change", "remark"),
    [
        (lambda x: pd.cut(x, 3, labels=["$low", r"$\mid$x", r"$\oops$"]), "jittered"),
        (lambda x: np.exp(3 * x), "log scale"),
        (lambda x: x.mask(x > 3, np.inf), "in rank order"),
        (lambda x: pd.to_datetime(x * 1e17), "in rank order"),
    ],
)
def test_levels_says_how_it_laid_out_an_axis(data, change, remark):
    axes = data.assign(x=change(data.x)).rankcorr.plot.levels("x", "y", "cluster")
    render(axes)
    assert axes[0].get_xlabel() == f"x ({remark})"


def test_levels_is_quiet_on_single_precision(data):
    axes = data.astype({"x": "float32"}).rankcorr.plot.levels("x", "y", "cluster")
    assert axes[0].get_xlabel() == "x"


@pytest.mark.filterwarnings("ignore:.*may be biased")
def test_heatmap_has_a_fixed_scale(gappy):
    matrix = gappy.rankcorr.corr(cluster="cluster")
    axes = gappy.rankcorr.plot.heatmap(cluster="cluster")
    for panel, level in zip(axes, ["total", "between", "within"], strict=True):
        assert_allclose(panel.images[0].get_array(), matrix.loc[level])
        assert panel.images[0].get_clim() == (-1, 1)
    _, given = plt.subplots()
    assert gappy.rankcorr.plot.heatmap(cluster="cluster", level="within", ax=given) is given


def test_forest_draws_any_result(gappy):
    methods = gappy.rankcorr
    pair, icc = methods.clustered("x", "y", "cluster"), methods.icc(cluster="cluster")
    for result, lines in (
        (pair, 3),
        (icc, 4),
        (methods.pairwise(cluster="cluster", by="arm"), 12),
        (methods.compare("x", "y", "cluster"), 12),
        (methods.partial("x", "y", "z"), 1),
        (pd.concat([pair, pair, icc]), 10),
    ):
        panel = result.rankcorr.plot.forest()
        drawn = np.concatenate([line.get_xdata() for line in panel.lines[:-1]])
        assert_allclose(np.sort(drawn), np.sort(result.estimate))
        assert len(panel.get_yticks()) == lines
    assert methods.decompose("x", "y", "cluster").rankcorr.plot.forest().get_title() == "x vs y"


def test_dollar_signs_stay_text_and_undefined_results_are_drawn(data):
    cost = r"$\oops$"
    frame = data.assign(**{cost: 1, "arm": cost})
    for draw in (
        lambda: frame.rankcorr.plot.levels(cost, "y", "cluster"),
        lambda: frame.rankcorr.plot.heatmap([cost, "y"], cluster="cluster"),
        lambda: frame.rankcorr.pairwise(cluster="cluster", by="arm").rankcorr.plot.forest(),
        lambda: frame.rankcorr.clustered(cost, "y", "cluster").rankcorr.plot.forest(),
    ):
        with pytest.warns(RankCorrWarning) as caught:
            axes = draw()
        render(axes)  # raises if the label is parsed as maths
        assert len(caught) == 1


def test_misuse_is_explained(data):
    plot = data.rankcorr.plot
    with pytest.raises(ValueError, match="result frame"):
        plot.forest()
    with pytest.raises(ValueError, match="one x"):
        plot.levels(["x", "z"], "y", "cluster")
    with pytest.raises(ValueError, match="one between"):
        plot.levels("x", "y", "cluster", between=("median", "pairs"))
    with pytest.raises(ValueError, match="one group"):
        plot.heatmap(cluster="cluster", by="z")
    with pytest.raises(ValueError, match="3 matplotlib Axes"):
        plot.levels("x", "y", "cluster", ax=plt.gca())
