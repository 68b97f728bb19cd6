"""The occasion as a second set of effects, against the same model with dense dummies."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pandas_rankcorr import ClusteredOrderedModel
from pandas_rankcorr._core.cpm import fitting, joint
from pandas_rankcorr._core.cpm.newton import maximise
from pandas_rankcorr._core.data import crossing, design
from pandas_rankcorr._core.data.crossing import Crossing
from pandas_rankcorr._core.data.groups import Groups
from pandas_rankcorr._core.data.lanczos import eigenvectors_above
from pandas_rankcorr._core.engine import together

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
KEYS = {"cluster": "id", "occasion": "visit"}
LAYOUTS = {
    "complete": lambda ids, places, _: places,
    "staggered": lambda ids, places, _: places + ids // 2,
    "unconnected": lambda ids, places, _: places + 4 * (ids % 5),
    "two chains": lambda ids, places, _: places + ids // 4 + 100 * (ids % 2),
    "random": lambda ids, _, random: random.integers(0, 30, len(ids)),
}


def panel(layout, count=80, size=4):
    random = np.random.default_rng(1)
    ids, places = np.divmod(np.arange(count * size), size)
    visits = Groups.of(LAYOUTS[layout](ids, places, random)).index

    def draw(rows):
        return random.normal(size=(rows, 2)) + random.normal(size=(rows, 1))

    values = draw(count)[ids] + draw(len(ids)) + draw(visits.max() + 1)[visits] / 2
    data = pd.DataFrame(values, columns=["x", "y"]).assign(id=ids, visit=visits)
    data["z"] = random.normal(size=len(ids)) + data.x / 4
    data["age"] = random.integers(30, 60, count)[ids] + 2 * visits
    return data


@pytest.fixture(params=["inverted", "iterated", "factored"])
def solver(request, monkeypatch):
    """Each way to solve for the levels, and for the last two no direct solve of the information."""
    if request.param != "inverted":
        monkeypatch.setattr(crossing, "FEW_LEVELS", 0)
        monkeypatch.setattr(crossing, "SMALL_TABLE", 0)
        monkeypatch.setattr(crossing, "QUICK_STEPS", 1000 * (request.param == "iterated"))
        monkeypatch.setattr(fitting, "suits_direct_solve", lambda *_: False)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_least_squares_and_rank(layout, solver):
    data = panel(layout)
    clusters = Groups.of(data.id.to_numpy())
    two_way = Crossing.of(clusters, Groups.of(data.visit.to_numpy()))
    dummies = pd.get_dummies(data[["id", "visit"]].astype(str), dtype=float).to_numpy()
    expected = data.x - dummies @ np.linalg.lstsq(dummies, data.x, rcond=1e-10)[0]
    found = two_way.regress(clusters.deviations(data.x.to_numpy()), clusters)[0]
    assert_allclose(found, expected, atol=1e-10)
    assert clusters.count + two_way.table.free.sum() == np.linalg.matrix_rank(dummies)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("covariates", [[], ["z", "age"]])
def test_it_is_the_model_with_dummies(layout, covariates, solver, monkeypatch):
    methods = panel(layout).rankcorr

    def results():
        options = KEYS | {"covariates": covariates}
        found = methods.clustered("x", "y", **options)[["estimate", "std_error"]]
        return found, methods.residuals("x", **options), methods.centroids("x", **options).effect

    found = results()
    monkeypatch.setattr(design, "widest_category", lambda _: None)
    for ours, dense in zip(found, results(), strict=True):
        assert np.isfinite(dense).all(axis=None)
        assert_allclose(ours, dense, atol=1e-7)


@pytest.mark.parametrize("layout", ["complete", "random"])
def test_separated_rows_have_the_residuals_of_the_public_model(layout, solver):
    data = panel(layout).assign(x=lambda d: (d.x > 1) & (d.visit != 2))
    dummies = pd.get_dummies(data.visit, drop_first=True, dtype=float)
    expected = ClusteredOrderedModel(data.x, dummies, groups=data.id).fit().resid_prob
    assert_allclose(data.rankcorr.residuals("x", **KEYS).x, expected, atol=1e-7)


def test_occasions_that_meet_only_in_a_constant_cluster_leave_the_effects_open():
    data = panel("complete").assign(visit=lambda d: d.visit + 4 * (d.id % 2))
    data.loc[data.id == 0, ["x", "visit"]] = [[99, 0], [99, 1], [99, 4], [99, 5]]
    found = data.rankcorr.clustered("x", "y", **KEYS).set_index("level")
    assert "do not pin down the cluster effects of 'x'" in found.note["between"]
    assert found.estimate.isna().tolist() == (found.index == "between").tolist()


def test_statsmodels_optimiser_agrees():
    methods = (
        panel("complete", 16).assign(visit=lambda d: d.visit + 4 * (d.id % 2)).round().rankcorr
    )
    found, expected = (
        methods.clustered("x", "y", **KEYS, optimizer=name)[["estimate", "std_error"]]
        for name in ("statsmodels", "sparse")
    )
    assert expected.notna().all(axis=None)
    assert_frame_equal(found, expected, atol=1e-6)


@pytest.mark.parametrize("layout", ["complete", "unconnected"])
def test_a_screen_takes_two_joint_fits(layout, monkeypatch):
    data = panel(layout)
    random = np.random.default_rng(2)
    labs = pd.DataFrame(random.normal(size=(len(data), 6)) + data[["y"]].to_numpy())
    methods = data.join(labs.mask(random.random(labs.shape) < 0.1)).rankcorr
    searches = []
    monkeypatch.setattr(joint, "maximise", lambda *given: searches.append(1) or maximise(*given))
    found = methods.clustered("x", list(labs), **KEYS)
    assert len(searches) == 2
    monkeypatch.setattr(together, "FEWEST_JOINT", 1000)
    assert_frame_equal(found, methods.clustered("x", list(labs), **KEYS), atol=1e-7)


def test_two_thousand_occasions_take_no_array_of_rows_by_occasions():
    data = panel("staggered", 3994)
    assert data.visit.nunique() == 2000
    tracemalloc.start()
    found = data.rankcorr.clustered("x", "y", **KEYS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.std_error.notna().all()
    assert peak < 2000 * len(data)  # an eighth of one such array


def test_repeated_eigenvalues_are_all_found():
    values = np.append([1e6, 50, 50, 50, 20.01], np.linspace(0, 19.99, 95))
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(100, 100)))[0]
    found = eigenvectors_above(20, (axes * values @ axes.T).dot, 100)
    assert_allclose(found.T @ found, axes[:, :5] @ axes[:, :5].T, atol=1e-7)


@pytest.mark.filterwarnings("ignore:full_output=False is deprecated")
def test_an_optimiser_without_full_output():
    data = panel("complete", 5).round()
    model = ClusteredOrderedModel(data.x, groups=data.id)
    found = model.fit(method="bfgs", full_output=False)
    assert_allclose(found.params, model.fit(method="bfgs").params)
