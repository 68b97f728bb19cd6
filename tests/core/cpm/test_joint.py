"""The direct solve and the joint fit must agree with lone fits by conjugate gradients."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import DISTRIBUTIONS
from pandas.testing import assert_frame_equal

from pandas_rankcorr import ClusteredOrderedModel, simulate
from pandas_rankcorr._core.cpm import information, joint
from pandas_rankcorr._core.cpm.model import solve_ahead
from pandas_rankcorr._core.cpm.newton import maximise
from pandas_rankcorr._core.engine import together as joining

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")

CONCAVE = [link for link in DISTRIBUTIONS if link != "cauchit"]


def hard_groups():
    data, tight = simulate(15, (1, 9), rng=1), simulate(15, 6, icc=0.995, rng=2)
    rows, large = np.arange(60), simulate(6, 40, rng=3)
    return {
        "ordinary": data,
        "high ICC": tight,
        "outliers": tight.assign(x=tight.x.mask(tight.index % 40 == 0, -tight.x)),
        "couples": simulate(20, 2, rng=4),
        "ties": data.assign(x=data.x.round(), y=(data.y > 0.5) * 1.0),
        "merged ties": large.assign(x=large.x.round(), y=(large.y > 0) * 1.0),
        "zeros": data.assign(x=data.x.clip(lower=data.x.quantile(0.9))),
        "separated": data.assign(
            x=data.x + 50 * (data.cluster % 3), y=data.y.where(data.cluster % 4 > 0, data.cluster)
        ),
        "chain": pd.DataFrame({"cluster": rows // 3, "x": rows // 3 + rows % 3, "y": np.sin(rows)}),
        "twin clusters": pd.concat([data, data.assign(cluster=data.cluster + 100)]),
        "one cluster": data.assign(cluster=0),
        "constant": data.assign(x=1.0, y=data.cluster),
        "no rows": data.assign(x=np.nan),
    }


@pytest.fixture(scope="module")
def hard():
    frame = pd.concat(hard_groups(), names=["kind", None]).reset_index("kind")
    noise = np.random.default_rng(1).normal(size=len(frame))
    return frame.reset_index(drop=True).assign(z=lambda rows: noise + rows.y / 2)


def without_shortcuts(monkeypatch):
    monkeypatch.setattr(information, "MAX_DIRECT_CLUSTERS", 0)
    monkeypatch.setattr(joining, "JOINT_ROWS", 0)


def assert_same(found, expected):
    assert_frame_equal(found, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("link", CONCAVE)
def test_groups_get_the_numbers_and_notes_of_the_plain_solver(hard, link, monkeypatch):
    def result():
        return hard.rankcorr.clustered("x", "y", "cluster", by="kind", link=link, between="all")

    together = result()
    monkeypatch.setattr(joining, "JOINT_ROWS", 0)
    direct = result()
    without_shortcuts(monkeypatch)
    plain = result()
    for found in (together, direct):
        assert_same(found, plain)
        assert not found.equals(plain)  # in the last digits, so each path did run
    assert not together.equals(direct)


@pytest.mark.parametrize(
    "options", [{"link": "cauchit"}, *({"link": link, "covariates": "z"} for link in DISTRIBUTIONS)]
)
def test_a_fit_whose_path_may_matter_takes_no_shortcut(hard, options, monkeypatch):
    found = hard.rankcorr.clustered("x", "y", "cluster", by="kind", **options)
    without_shortcuts(monkeypatch)
    plain = hard.rankcorr.clustered("x", "y", "cluster", by="kind", **options)
    assert_frame_equal(found, plain, check_exact=True)


@pytest.mark.parametrize("link", CONCAVE)
@pytest.mark.parametrize("kind", ["outliers", "separated", "couples", "merged ties"])
def test_resamples_keep_the_ties_of_clusters_drawn_twice(hard, kind, link, monkeypatch):
    methods = hard[hard.kind == kind].rankcorr
    options = {"link": link, "inference": "bootstrap", "n_resamples": 30, "rng": 1}
    found = methods.clustered("x", "y", "cluster", **options)
    without_shortcuts(monkeypatch)
    assert_same(found, methods.clustered("x", "y", "cluster", **options))


def test_columns_with_different_links_are_fitted_apart(data, monkeypatch):
    noise = np.random.default_rng(1).normal(size=(len(data), 10))
    wide = pd.DataFrame(noise + data[["x"]].to_numpy()).assign(cluster=data.cluster)
    options = {"cluster": "cluster", "link": dict.fromkeys(range(4), "loglog") | {4: "cauchit"}}
    found = wide.rankcorr.pairwise(**options)
    without_shortcuts(monkeypatch)
    assert_same(found, wide.rankcorr.pairwise(**options))


def models(link):
    groups = [rows for rows in hard_groups().values() if rows.x.nunique() > 1]
    return [ClusteredOrderedModel(rows.x, groups=rows.cluster, distr=link) for rows in groups]


@pytest.mark.parametrize("link", CONCAVE)
@pytest.mark.parametrize("converges", [True, False])
def test_one_search_serves_all_the_models_or_else_each_has_its_own(link, converges, monkeypatch):
    searches, together = [], models(link)
    monkeypatch.setattr(joint, "maximise", lambda *given: searches.append(1) or maximise(*given))
    if not converges:
        monkeypatch.setattr(joint, "JOINT_ITERATIONS", 1)
    solve_ahead(together)
    assert len(searches) == (1 if converges else 1 + len(together))
    without_shortcuts(monkeypatch)
    for model, alone in zip(together, models(link), strict=True):
        found, expected = model.fit(), alone.fit()
        assert found.converged
        assert_allclose(found.params, expected.params, atol=1e-7)
        assert_allclose(found.resid_prob, expected.resid_prob, atol=1e-8)
        assert found.llf == pytest.approx(expected.llf, abs=1e-9)


def test_a_poor_pivot_falls_back_on_conjugate_gradients(data, monkeypatch):
    monkeypatch.setattr(information, "LEAST_PIVOT", 1)
    found = data.rankcorr.clustered("x", "y", "cluster")
    without_shortcuts(monkeypatch)
    assert_frame_equal(found, data.rankcorr.clustered("x", "y", "cluster"), check_exact=True)
