"""Data flow one way, and a new estimator needs only its line in the table."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pandas_rankcorr
from pandas_rankcorr._core.data.sample import Sample
from pandas_rankcorr._core.engine.variable import Column, Variable
from pandas_rankcorr._reading import request
from pandas_rankcorr._results import glossary

ROOT = Path(pandas_rankcorr.__file__).parent
LAYERS = [
    "_version",
    "_warning",
    "_notes",
    "_extras",
    "_core",
    "_reading",
    "_running",
    "_results",
    "_analyses",
    "_planning",
    "_plotting",
    "_exporting",
]


def imports():
    """Those made at run time, by module."""
    files = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path
        for path in ROOT.rglob("*.py")
    }
    found = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.level:
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                found[name] |= {base, *(f"{base}.{alias.name}" for alias in node.names)} & set(
                    files
                )
    return found


def test_no_cycles_and_no_imports_from_above():
    def height(module):
        top = module.split(".")[1]
        return LAYERS.index(top) if top in LAYERS else len(LAYERS)

    graph = imports()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)
    assert [(a, b) for a in graph for b in graph[a] if height(b) > height(a)] == []


def test_the_published_method_needs_none_of_our_extensions():
    graph = imports()
    shared = [name for name in graph if re.search(r"_core\.(?!extensions|checks|registry)", name)]
    assert [(a, b) for a in shared for b in graph[a] if ".extensions." in b] == []


def test_the_checks_depend_on_the_engine_and_not_the_reverse():
    graph = imports()
    below = [name for name in graph if re.search(r"_core\.(engine|inference|published)", name)]
    assert [(a, b) for a in below for b in graph[a] if ".checks." in b] == []


def test_no_two_files_share_a_name():
    names = Counter(path.name for path in ROOT.rglob("[!_]*.py"))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.fixture
def demeaned(monkeypatch):
    """The options that select the estimator of the manual's recipe, once it is registered."""
    page = (Path(__file__).parents[1] / "docs/contributing.md").read_text(encoding="utf-8")
    namespace = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], namespace)
    monkeypatch.setattr(request, "ESTIMATORS", (*request.ESTIMATORS, namespace["DEMEANED"]))
    monkeypatch.setitem(glossary.METHODS, "demeaned", "from ranks less their cluster means")
    return {"cluster": "cluster", "level": "within", "within": "demeaned"}


def test_the_recipe_for_an_estimator(data, demeaned):
    def formula(scale):
        ridits = pd.DataFrame({name: oracles.ridits(data[name], scale) for name in "xy"})
        centred = ridits - ridits.groupby(data.cluster).transform("mean")
        return oracles.pearson(centred.x, centred.y, scale * repeated)

    repeated = data.cluster.duplicated(keep=False).to_numpy()
    result = data.rankcorr.clustered("x", "y", **demeaned)
    shares = np.bincount(data.cluster, repeated)[1:] / repeated.sum()
    influence = oracles.influence(formula, data.cluster)
    count = np.count_nonzero(shares)
    error = np.sqrt((count - 1) / count * np.sum((influence / (1 - shares)) ** 2))
    expected = [formula(np.ones(len(data))), error, repeated.sum(), count]
    assert_allclose(
        result[["estimate", "std_error", "n_obs", "n_clusters"]].iloc[0], expected, 1e-5
    )
    assert "is the correlation of the ranks' deviations" in result.attrs["methods"]
    assert "Within (demeaned)" in str(result.rankcorr.summary())
    with pytest.raises(ValueError, match="no form adjusted"):
        data.rankcorr.clustered("x", "y", **demeaned, covariates="z")


def test_the_recipe_with_gaps(demeaned):
    data = pandas_rankcorr.simulate(2000, 4, between=0, within=0.6, rng=1)
    whole = data.rankcorr.clustered("x", "y", **demeaned).estimate[0]
    holes = np.random.default_rng(1).random((len(data), 2)) < 0.3
    holed = data.assign(**data[["x", "y"]].mask(holes)).rankcorr
    found = holed.clustered("x", "y", **demeaned, missing="columnwise")
    assert found.estimate[0] == pytest.approx(whole, abs=0.02)
    assert found.n_obs[0] == holed.clustered("x", "y", **demeaned).n_obs[0]


@pytest.mark.parametrize("estimator", request.ESTIMATORS, ids=lambda item: item.option)
def test_each_estimator_declares_what_the_recipe_asks(estimator, data):
    assert estimator.description
    assert estimator.method in glossary.METHODS
    if "missing" in estimator.supports:
        assert estimator.with_gaps
        variable = Variable(Column("x", data.x.to_numpy(), None), Sample(data.cluster.to_numpy()))
        assert estimator.scores(variable).level == (
            "total" if estimator.weights else estimator.level
        )
