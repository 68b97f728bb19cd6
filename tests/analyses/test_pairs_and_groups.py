"""Many pairs, and `by`."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pandas_rankcorr import ClusteredOrderedModel, RankCorrWarning, simulate
from pandas_rankcorr._core.cpm.solution import BlockSolution

NAMES = ["x", "y", "z", "v"]
biased = pytest.mark.filterwarnings("ignore:some results have notes.*may be biased")


@biased
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"weights": "clusters", "between": "pairs"},
        {"covariates": "arm", "link": {"v": "logit"}},
    ],
)
@pytest.mark.filterwarnings("ignore:some results have notes")
def test_every_cell_equals_its_own_call(gappy, options):
    gappy["z"] += gappy.cluster % 3  # so that "pairs" is defined
    alone = [gappy.rankcorr.clustered(*xy, "cluster", **options) for xy in combinations(NAMES, 2)]
    expected = pd.concat(alone, ignore_index=True)
    assert_frame_equal(gappy.rankcorr.pairwise(cluster="cluster", **options), expected, rtol=1e-12)
    matrix = gappy.rankcorr.corr(cluster="cluster", **options)
    assert matrix.index.names == ["level", "variable"]
    for row in expected.itertuples():
        assert matrix.loc[(row.level, row.x), row.y] == pytest.approx(row.estimate, abs=1e-12)
        assert matrix.loc[(row.level, row.y), row.x] == pytest.approx(row.estimate, abs=1e-12)
    assert (np.diag(matrix.loc["between"]) == 1).all()


def test_the_total_matrix_is_pandas_own(gappy):
    frame = gappy.assign(flat=1)
    with pytest.warns(RankCorrWarning, match="'flat' is constant"):
        matrix = frame.rankcorr.corr(cluster="cluster", level="total")
    assert_frame_equal(matrix, frame[[*NAMES, "flat"]].corr("spearman"), atol=1e-12)


@pytest.mark.parametrize("covariates", [None, "t"])
def test_a_matrix_warns_of_the_cells_that_would_be_noted(covariates):
    weak = simulate(100, 20, between=0.7, within=-0.4, icc=0.1, rng=1)
    frame = weak.join(simulate(100, 20, rng=2)[["x", "y"]].add_suffix("2")).assign(
        t=weak.index % 20
    )
    options = {"columns": ["x", "y", "x2", "y2"], "cluster": "cluster", "covariates": covariates}
    noted = frame.rankcorr.pairwise(**options).note.str.contains("may be biased").sum()
    with pytest.warns(RankCorrWarning, match=f'in {noted} of them.*between="mixed"') as caught:
        frame.rankcorr.corr(**options)
    assert len(caught) == noted == 1
    frame.rankcorr.corr(**options, between="pairs")  # quietly


def test_lists_cross_x_with_y(gappy):
    result = gappy.rankcorr.clustered(["x", "y"], ["z", "v"], "cluster")
    assert (result.x + result.y)[::3].tolist() == ["xz", "xv", "yz", "yv"]


@biased
def test_a_column_is_fitted_once_for_each_set_of_rows(data, monkeypatch):
    fits, fit = [], ClusteredOrderedModel.fit
    monkeypatch.setattr(ClusteredOrderedModel, "fit", lambda m: fits.append(m.nobs) or fit(m))
    frame = data.assign(v=(data.x + data.z).drop(0))
    frame.rankcorr.pairwise(cluster="cluster")
    assert sorted(fits) == [len(data) - 1] * 4 + [len(data)] * 3
    fits.clear()
    frame.rankcorr.corr(cluster="cluster", level="total")
    assert not fits
    monkeypatch.setattr(BlockSolution, "_influence", None)  # corr must not ask for errors
    assert frame.rankcorr.corr(cluster="cluster").notna().all(axis=None)


def test_a_pair_with_no_rows_spares_the_rest(data):
    frame = data.assign(x=data.x[:50], z=data.z[50:])
    with pytest.warns(RankCorrWarning, match="no complete rows"):
        result = frame.rankcorr.pairwise(cluster="cluster", between="all", weights=frame.y.abs())
    empty = (result.x == "x") & (result.y == "z")
    assert (result.n_obs[empty] == 0).all()
    assert result.estimate.isna().equals(empty)


CALLS = {
    "clustered": lambda r, **by: r.clustered("x", ["y", "v"], "cluster", **by),
    "bootstrap": lambda r, **by: r.icc(
        "x", cluster="cluster", inference="bootstrap", n_resamples=9, rng=1, **by
    ),
    "weights": lambda r, **by: r.clustered("x", "y", "cluster", weights=lambda d: d.y.rank(), **by),
    "pairwise": lambda r, **by: r.pairwise(cluster="cluster", **by),
    "icc": lambda r, **by: r.icc(cluster="cluster", **by),
    "partial": lambda r, **by: r.partial("x", "y", "z", **by),
    "decompose": lambda r, **by: r.decompose("x", "y", "cluster", **by),
    "compare": lambda r, **by: r.compare("x", "y", "cluster", **by),
    "centroids": lambda r, **by: r.centroids(cluster="cluster", **by),
}


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("name", CALLS)
def test_by_equals_a_loop(gappy, name):
    gappy.loc[3, "arm"] = None
    parts = {arm: CALLS[name](rows.rankcorr) for arm, rows in gappy.groupby("arm")}
    expected = pd.concat(parts, names=["arm"]).reset_index("arm").reset_index(drop=True)
    assert_frame_equal(CALLS[name](gappy.rankcorr, by="arm"), expected)


@biased
def test_by_for_matrices_and_residuals(gappy):
    matrix = gappy.rankcorr.corr(cluster="cluster", by="arm")
    residuals = gappy.rankcorr.residuals(cluster="cluster", by="arm")
    for arm, rows in gappy.groupby("arm"):
        assert_allclose(matrix.loc[arm], rows.rankcorr.corr(cluster="cluster"))
        assert_frame_equal(residuals.loc[rows.index], rows.rankcorr.residuals(cluster="cluster"))


def test_small_groups_get_nan_and_keys_keep_their_dtype(data):
    sites = pd.Categorical(np.where(data.index == 0, "tiny", "big"), ["tiny", "unused", "big"])
    frame = data.assign(site=sites, level=1)
    with pytest.warns(RankCorrWarning):
        result = frame.rankcorr.clustered("x", "y", "cluster", by=["site", "level"])
    assert result.columns[:5].tolist() == ["site", "by_level", "x", "y", "level"]
    assert result.site.dtype == sites.dtype
    assert result.site.tolist() == ["tiny"] * 3 + ["big"] * 3
    assert result.estimate.isna().tolist() == [True] * 3 + [False] * 3


def test_no_groups_give_an_empty_frame(gappy):
    expected = gappy.rankcorr.pairwise(NAMES, cluster="cluster", by="arm")[:0]
    assert_frame_equal(gappy[:0].rankcorr.pairwise(NAMES, cluster="cluster", by="arm"), expected)
