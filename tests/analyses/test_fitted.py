"""`residuals` and `centroids`."""

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pandas_rankcorr import ClusteredOrderedModel, simulate


@pytest.mark.parametrize("covariates", [None, "z"])
def test_they_reproduce_the_within_and_between_correlations(data, covariates):
    options = {"cluster": "cluster", "covariates": covariates, "link": "logit"}
    _, between, within = data.rankcorr.clustered("x", "y", **options).estimate
    residuals = data.rankcorr.residuals(["x", "y"], **options)[data.cluster.duplicated(keep=False)]
    assert residuals.x.corr(residuals.y) == pytest.approx(within)
    centres = data.rankcorr.centroids(["x", "y"], **options).set_index("variable")
    sizes = centres.loc["x", "size"].to_numpy()
    assert oracles.pearson(centres.ridit["x"].values, centres.ridit["y"].values, sizes) == (
        pytest.approx(between)
    )


def test_residuals_sit_on_the_frames_own_index(gappy):
    frame = gappy.set_axis(np.arange(len(gappy))[::-1] // 2)
    result = frame.assign(r=frame.rankcorr.residuals("x", cluster="cluster"))
    rows = result.dropna(subset="x")
    assert result.r.isna().equals(frame.x.isna())
    assert_allclose(rows.r, ClusteredOrderedModel(rows.x, groups=rows.cluster).fit().resid_prob)


@pytest.mark.parametrize("link", oracles.DISTRIBUTIONS)
@pytest.mark.parametrize("adjusted", [False, True])
def test_centroids_are_the_stock_models_effects_and_medians(link, adjusted):
    data = simulate(8, 9, icc=0.3, rng=1)
    data["z"] = np.sin(data.index) + data.cluster / 4
    exog = data[["z"]] - data.z.mean() if adjusted else None
    params = ClusteredOrderedModel(data.x, exog, groups=data.cluster, distr=link).fit().params
    stock = oracles.stock_model(data.x, data.cluster, exog, link)
    at_mean = np.eye(9)[:8, 1 : 8 + adjusted]
    reached = stock.predict(params, at_mean).cumsum(axis=1) >= 0.5
    centres = data.rankcorr.centroids(
        "x", cluster="cluster", link=link, covariates=["z"] * adjusted
    )
    assert_allclose(centres.effect - centres.effect[0], np.append(0, params[:7]), atol=1e-7)
    assert_allclose(centres["median"], np.sort(data.x)[reached.argmax(axis=1)])


def test_separated_clusters_have_infinite_effects_and_exact_ranks():
    grades = pd.Categorical.from_codes([0, 0, 0, 0, 1, 0, 1, 1, 2, 2], list("zyx"), ordered=True)
    frame = pd.DataFrame({"size": list("aabbbcccdd"), "grade": grades})
    centres = frame.rankcorr.centroids(cluster="size", weights="clusters")
    assert list(centres) == [
        "cluster_size",
        "variable",
        "size",
        "effect",
        "ridit",
        "median",
        "note",
    ]
    third = oracles.stats.norm.ppf(1 / 3)
    assert_allclose(centres.effect, [-np.inf, third, -third, np.inf])
    assert_allclose(centres.ridit, [1 / 8, 3 / 8, 5 / 8, 7 / 8])
    assert centres["median"].tolist() == list("zzyx")
    assert (centres.note != "").tolist() == [True, False, False, True]
