"""What was released keeps working: signatures, result columns and numbers.

`data/released-COMMIT.json` is this file's `snapshot(COMMIT)`, run under that commit. Never write
one again from a later commit; each release gets a file of its own. `data/corrected.json` has the
few cells that were wrong, each with its fault and with the value that it has had since the mend.
"""

import inspect
import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pandas_rankcorr
from pandas_rankcorr import ClusteredOrderedModel, RankCorrAccessor, power, simulate

PAIR = {"x": "x", "y": "y", "cluster": "cluster"}
MANY = {"columns": ["x", "y", "grade"], "cluster": "cluster"}
RESAMPLED = {"inference": "bootstrap", "n_resamples": 20, "rng": 1}
FIRST = {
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
TIMED = PAIR | {"time": "time"}
SECOND = FIRST | {
    "clustered, all": TIMED | {"between": "all", "within": "all"},
    "clustered, spline": TIMED | {"between": "all", "covariates": {"z": "spline"}},
    "clustered, nested": PAIR | {"nested_in": "site", "within": "all"},
    "clustered, nested bootstrap": PAIR | RESAMPLED | {"nested_in": "site"},
    "pairwise, blocks": {"columns": ["x", "y", "z", "u", "v"], "cluster": "cluster"},
    "pairwise, pairs": MANY | {"between": "pairs", "level": "between"},
    "pairwise, bootstrap": MANY | RESAMPLED,
    "icc, adjusted": {"x": "x", "cluster": "cluster", "covariates": ["z", "arm"]},
    "difference": PAIR | {"of": "levels", "between": "pairs"},
    "difference, pairs": {"x": ["x", "y", "grade"], "cluster": "cluster", "of": "pairs"},
    "difference, groups": PAIR | RESAMPLED | {"of": "groups", "by": "arm"},
    "difference, ICCs": {"x": "x", "cluster": "cluster", "of": "groups", "by": "arm"},
    "table": MANY | {"p_adjust": "holm"},
    "table, intervals": MANY | {"show": "ci", "between": "pairs"},
    "lagged": TIMED,
    "lagged, given": {"x": "x", "cluster": "cluster", "time": "time", "lags": [1, (2, 4)]},
    "lagged, bootstrap": {"x": "x", "cluster": "cluster", "time": "time", "lags": [1]} | RESAMPLED,
    "conditional": PAIR | {"on": "time", "at": [1, 4]},
}
THIRD = SECOND | {
    "sensitivity": TIMED,
    "sensitivity, adjusted": PAIR | {"covariates": "z", "between": "pairs", "p_adjust": "holm"},
    "pairwise, partial": MANY | {"columns": ["x", "y", "z"], "partial": True},
    "corr, partial": MANY | {"columns": ["x", "y", "z"], "partial": True},
    "table, partial": MANY | {"partial": True},
    "table, nested": MANY | {"nested_in": "site", "level": ["outer", "within"]},
    "table, groups": MANY | {"by": "arm"},
    "lagged, partial": TIMED | {"lags": [-1, 1], "partial": True},
    "heterogeneity": PAIR,
    "heterogeneity, timed": TIMED | {"covariates": "z"},
    "per_cluster": PAIR,
}
ITEMS = ["x", "y", "z"]
FOURTH = THIRD | {
    "sensitivity, brief": PAIR | {"brief": True},
    "lagged, cpm": TIMED | {"lags": [0, 1], "within": "cpm"},
    "lagged, network": TIMED | {"x": ITEMS, "y": ITEMS, "lags": [1], "partial": "all"},
    "power, pilot": PAIR | {"n_clusters": [30, 90], "value": 0.2, "n_resamples": 40},
    "power, search": PAIR | {"level": "within", "cluster_size": 4, "n_resamples": 40},
}
BY_PAIRS = {"between": "pairs"}
FIFTH = FOURTH | {
    "clustered, nested visits": TIMED | {"nested_in": "site"},
    "clustered, jittered": PAIR | BY_PAIRS | {"time": "day"},
    "clustered, cohort": PAIR | BY_PAIRS | {"time": "age"},
    "clustered, visits resampled": TIMED | BY_PAIRS | RESAMPLED,
    "clustered, visit as category": TIMED | BY_PAIRS | {"covariates": {"time": "category"}},
    "pairwise, visits": MANY | BY_PAIRS | {"time": "time", "by": "arm"},
    "icc, visit as category": {"x": "x", "cluster": "cluster", "covariates": {"time": "category"}},
    "difference, estimates": TIMED | BY_PAIRS | {"of": "groups", "by": "arm", "estimates": True},
    "sensitivity, brief pairs": PAIR | BY_PAIRS | {"brief": True},
}
VISITS = {"occasion": "time"}
COLUMNWISE = {"columns": ["x", "gappy", "grade"], "cluster": "cluster", "missing": "columnwise"}
SIXTH = FIFTH | {
    "clustered, occasion": PAIR | VISITS | {"between": "all"},
    "clustered, occasion and time": TIMED | VISITS | {"between": "all"},
    "clustered, occasion and covariates": PAIR
    | VISITS
    | {"between": "all", "covariates": {"z": "spline", "arm": "category", "age": "linear"}},
    "clustered, staggered": PAIR | {"occasion": "age", "between": "all", "weights": "clusters"},
    "clustered, two occasions": PAIR | {"occasion": ["time", "arm"], "between": "all"},
    "clustered, occasion and site": PAIR
    | VISITS
    | {"between": "all", "covariates": {"site": "category"}},
    "clustered, occasion resampled": PAIR | VISITS | BY_PAIRS | RESAMPLED,
    "clustered, nested occasion": PAIR | VISITS | {"nested_in": "site"},
    "icc, occasion": VISITS | {"x": ["x", "grade"], "cluster": "cluster"},
    "lagged, occasion": TIMED | VISITS | {"lags": [1]},
    "sensitivity, occasion": PAIR | VISITS | BY_PAIRS,
    "residuals, occasion": VISITS | {"columns": "grade", "cluster": "cluster"},
    "centroids, occasion": {"columns": "x", "cluster": "cluster", "occasion": "age"},
    "pairwise, columnwise": COLUMNWISE | {"between": "all"},
    "pairwise, columnwise occasion": COLUMNWISE | VISITS | {"between": "all"},
    "corr, columnwise": COLUMNWISE | BY_PAIRS | {"weights": "clusters"},
    "table, columnwise": COLUMNWISE | {"covariates": "z"},
}
CALLS = {
    "d8a31d1": FIRST,
    "04a6d8a": SECOND,
    "e5ae981": THIRD,
    "6f4fc00": FOURTH,
    "e054e12": FIFTH,
    "41e62e2": SIXTH,
}


def since(first):
    """A release and all those after it."""
    return list(CALLS)[list(CALLS).index(first) :]


WITH_POWER = since("e5ae981")


def frame(release):
    if release == "d8a31d1":
        data = simulate(24, (1, 7), between=0.5, within=0.3, icc=0.6, rng=1)
    else:
        data = simulate(80, (1, 9), between=0.5, within=0.3, icc=0.6, autocorrelation=0.3, rng=1)
        data = data.assign(u=data.x + np.cos(data.index**2), v=data.y + np.sin(data.index**3))
    z = np.sin(data.index**2)
    if release in since("e054e12"):
        data = data.assign(day=data.time + 0.3 * z, age=data.time + data.cluster % 30)
    if release in since("41e62e2"):
        data = data.assign(gappy=data.y.mask(data.index % 4 == 1))
    grade = (data.x + data.y + z).round().clip(-2, 2).mask(data.index % 11 == 0)
    return data.assign(
        z=z, grade=grade, site=data.cluster // 3, arm=np.where(data.cluster % 2, "a", "b")
    )


def functions(release):
    methods = RankCorrAccessor(pd.DataFrame())
    names = dict.fromkeys(name.partition(",")[0] for name in CALLS[release])
    plots = {name: name for name in ("levels", "heatmap", "forest")}
    if release != "d8a31d1":
        plots |= {"plot.lags": "lags", "plot.conditional": "conditional"}
    model, others = ClusteredOrderedModel([1, 2]), {}
    if release in WITH_POWER:
        plots |= {"plot.per_cluster": "per_cluster"}
        others = {"power": power, "export": methods.export}
    if release in since("6f4fc00"):
        others |= {"summary": methods.summary, "power, pilot": methods.power}
    return {
        **{name: getattr(methods, name) for name in names},
        **others,
        **{key: getattr(methods.plot, name) for key, name in plots.items()},
        **{"simulate": simulate, "model": ClusteredOrderedModel, "fit": model.fit},
    }


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[item.name, item.kind.name, repr(item.default)] for item in found]


def names(release):
    return [*CALLS[release], "model", "simulate", *(["power"] if release in WITH_POWER else [])]


def result(release, name):
    if name == "model":
        data = frame(release).dropna()[:30]
        fit = ClusteredOrderedModel(data.grade, data[["z"]], groups=data.cluster % 3).fit()
        return pd.DataFrame({"params": fit.params, "bse": fit.bse, "llf": fit.llf})
    if name == "simulate":
        return pd.concat([simulate(3, (1, 3), scenario=s, rng=1) for s in ("I", "II", "III")])
    if name == "power":
        found = power([30, 90], (2, 9), between=0.4, within=0.15, icc=0.3)
        return found.assign(cluster_size=found.cluster_size.map(list))  # as JSON has it
    found = getattr(frame(release).rankcorr, name.partition(",")[0])(**CALLS[release][name])
    return found.reset_index() if name.startswith("corr") else found


def snapshot(release):
    return {
        "exports": pandas_rankcorr.__all__,
        "signatures": {name: parameters(item) for name, item in functions(release).items()},
        "results": {name: result(release, name).to_dict("list") for name in names(release)},
    }


@cache
def stored(release):
    return json.loads((Path(__file__).parent / "data" / f"released-{release}.json").read_text())


def corrected(release, name):
    """The column, row and right value of each cell that was wrong in this release."""
    by_fault = json.loads((Path(__file__).parent / "data" / "corrected.json").read_text())
    for results in by_fault.values():
        for column, cells in results.get(f"{release}: {name}", {}).items():
            yield from ((column, int(row), value) for row, value in cells.items())


@pytest.mark.parametrize("release", CALLS)
def test_exports_and_signatures(release):
    released = stored(release)
    assert set(released["exports"]) <= set(pandas_rankcorr.__all__)
    for name, function in functions(release).items():
        now = {label: (at, *rest) for at, (label, *rest) in enumerate(parameters(function))}
        for at, (label, kind, default) in enumerate(released["signatures"][name]):
            if kind == "POSITIONAL_OR_KEYWORD":
                assert now[label][:2] == (at, kind), (name, label)
            # A default may become None, if the results below show that it means the same.
            assert now[label][2] in (default, "None"), (name, label)


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize(("release", "name"), [(r, name) for r in CALLS for name in names(r)])
def test_columns_and_numbers(release, name):
    expected = pd.DataFrame(stored(release)["results"][name])
    found = result(release, name).reset_index(drop=True)
    if (release, name) == ("d8a31d1", "compare"):
        found = found[found.method != "centred"]
    assert list(found) == list(expected)
    for column, row, value in corrected(release, name):
        expected.loc[row, column] = value
    for column in expected.columns.drop("note", errors="ignore"):
        if expected[column].dtype.kind == "f":
            assert_allclose(found[column], expected[column], rtol=1e-6, atol=1e-8, err_msg=column)
        else:
            assert found[column].tolist() == expected[column].tolist()
