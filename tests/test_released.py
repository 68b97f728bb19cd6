"""What was released keeps working: signatures, result columns and numbers.

`data/released.json` is this file's `snapshot()` under commit d8a31d1. Never write it again from
a later commit; a release that adds to the interface gets a file of its own.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pandas_rankcorr
from pandas_rankcorr import ClusteredOrderedModel, RankCorrAccessor, simulate

STORED = Path(__file__).parent / "data" / "released.json"
PAIR = {"x": "x", "y": "y", "cluster": "cluster"}
MANY = {"columns": ["x", "y", "grade"], "cluster": "cluster"}
RESAMPLED = {"inference": "bootstrap", "n_resamples": 20, "rng": 1}
CALLS = {
    "clustered": PAIR | {"between": "all"},
    "clustered, plain": PAIR | {"between": "all", "fisher": False, "use_t": False},
    "clustered, published": PAIR | {"between": "all", "inference": "published"},
    "clustered, bootstrap": PAIR | RESAMPLED | {"between": "all"},
    "clustered, options": PAIR | {"weights": "clusters", "link": ("logit", "cloglog"), "by": "arm"},
    "clustered, own weights": PAIR | {"weights": lambda rows: np.exp(rows.z), "between": "pairs"},
    "clustered, finite": PAIR | {"between": "approx", "finite_clusters": True},
    "clustered, adjusted": PAIR | {"covariates": ["z", "arm"], "conf_level": 0.9},
    "pairwise": MANY | {"p_adjust": "holm"},
    "corr": MANY,
    "corr, one level": MANY | {"level": "between", "between": "pairs", "by": "arm"},
    "icc": {"x": ["x", "grade"], "cluster": "cluster", "weights": "ess"},
    "icc, nested": {"x": "x", "cluster": "cluster", "nested_in": "site", "weights": "outer"},
    "icc, published": {"x": "x", "cluster": "cluster", "inference": "published"},
    "icc, bootstrap": {"x": "x", "cluster": "cluster"} | RESAMPLED,
    "partial": {"x": "x", "y": "grade", "covariates": ["z", "arm"]},
    "decompose": PAIR,
    "compare": PAIR,
    "residuals": {"columns": "grade", "cluster": "cluster", "covariates": "z"},
    "centroids": {"columns": "x", "cluster": "cluster"},
}


def frame():
    data = simulate(24, (1, 7), between=0.5, within=0.3, icc=0.6, rng=1)
    z = np.sin(data.index**2)
    grade = (data.x + data.y + z).round().clip(-2, 2).mask(data.index % 11 == 0)
    return data.assign(
        z=z, grade=grade, site=data.cluster // 3, arm=np.where(data.cluster % 2, "a", "b")
    )


def functions():
    methods = RankCorrAccessor(pd.DataFrame())
    names = dict.fromkeys(name.partition(",")[0] for name in CALLS)
    model = ClusteredOrderedModel([1, 2])
    return {
        **{name: getattr(methods, name) for name in names},
        **{name: getattr(methods.plot, name) for name in ("levels", "heatmap", "forest")},
        **{"simulate": simulate, "model": ClusteredOrderedModel, "fit": model.fit},
    }


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[item.name, item.kind.name, repr(item.default)] for item in found]


def result(name):
    if name == "model":
        data = frame().dropna()[:30]
        fit = ClusteredOrderedModel(data.grade, data[["z"]], groups=data.cluster % 3).fit()
        return pd.DataFrame({"params": fit.params, "bse": fit.bse, "llf": fit.llf})
    if name == "simulate":
        return pd.concat([simulate(3, (1, 3), scenario=s, rng=1) for s in ("I", "II", "III")])
    found = getattr(frame().rankcorr, name.partition(",")[0])(**CALLS[name])
    return found.reset_index() if name.startswith("corr") else found


def snapshot():
    return {
        "exports": pandas_rankcorr.__all__,
        "signatures": {name: parameters(function) for name, function in functions().items()},
        "results": {name: result(name).to_dict("list") for name in (*CALLS, "model", "simulate")},
    }


@pytest.fixture(scope="module")
def released():
    return json.loads(STORED.read_text())


def test_exports_and_signatures(released):
    assert set(released["exports"]) <= set(pandas_rankcorr.__all__)
    for name, function in functions().items():
        now = {label: (at, *rest) for at, (label, *rest) in enumerate(parameters(function))}
        for at, (label, kind, default) in enumerate(released["signatures"][name]):
            if kind == "POSITIONAL_OR_KEYWORD":
                assert now[label][:2] == (at, kind), (name, label)
            # A default may become None, if the results below show that it means the same.
            assert now[label][2] in (default, "None"), (name, label)


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("name", [*CALLS, "model", "simulate"])
def test_columns_and_numbers(released, name):
    expected, found = pd.DataFrame(released["results"][name]), result(name).reset_index(drop=True)
    if name == "compare":
        found = found[found.method != "centred"]
    assert list(found) == list(expected)
    if "p_value" in expected and "method" in expected and CALLS[name].get("fisher", True):
        # The released interval of the two quotients failed at strong correlations.
        corrected = expected.method.isin(["approx", "pairs"])
        for table in (expected, found):
            table.loc[corrected, ["conf_low", "conf_high", "p_value"]] = np.nan
    for column in expected.columns.drop("note", errors="ignore"):
        if expected[column].dtype.kind == "f":
            assert_allclose(found[column], expected[column], rtol=1e-6, atol=1e-8, err_msg=column)
        else:
            assert found[column].tolist() == expected[column].tolist()
