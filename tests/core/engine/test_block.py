"""Wide matrices are computed in blocks, and every cell must equal the call for that pair alone."""

import os
import re
from functools import partial
from itertools import combinations
from threading import current_thread, main_thread

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pandas_rankcorr import ClusteredOrderedModel, simulate
from pandas_rankcorr._core.cpm.solution import BlockSolution
from pandas_rankcorr._running import tasks

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")


@pytest.fixture(scope="module")
def wide():
    """Ordinary columns, and every kind that needs care."""
    frame, random = simulate(16, (1, 12), within=-0.6, rng=1), np.random.default_rng(1)
    noise, effects = (
        random.normal(size=(6, len(frame))),
        random.normal(size=(3, 17))[:, frame.cluster],
    )
    return frame.assign(
        a=effects[0] + noise[0],
        grade=(effects[1] + noise[1]).round().clip(-1, 1),
        apart=effects[2] + noise[2] / 20,
        centred=noise[3] - pd.Series(noise[3]).groupby(frame.cluster).transform("mean"),
        rare=noise[4] > 1.5,
        rare_too=noise[5] > 1.5,
        flat=1,
        twin=frame.x * 2,
        z=np.exp(frame.x / 2 + noise[4]),
        site=frame.cluster // 2,
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"weights": lambda rows: 1 + rows.z, "link": "logit", "fisher": False, "use_t": False},
        {"weights": "clusters", "between": "pairs", "conf_level": 0.8},
        {"covariates": "z"},
        {"covariates": {"site": "category"}, "link": "cloglog"},
        {"nested_in": "site"},
    ],
)
@pytest.mark.parametrize("size", [6, 100])
def test_every_cell_equals_its_own_call(wide, options, size, monkeypatch):
    monkeypatch.setattr(tasks, "block_size", lambda *_: size)
    names = list(wide)[1:-2]
    alone = [wide.rankcorr.clustered(*xy, "cluster", **options) for xy in combinations(names, 2)]
    expected = pd.concat(alone, ignore_index=True)
    assert_frame_equal(
        wide.rankcorr.pairwise(names, cluster="cluster", **options), expected, rtol=1e-12
    )
    options = {key: options[key] for key in options.keys() - {"fisher", "use_t", "conf_level"}}
    with pytest.warns(UserWarning, match="NaN") as caught:
        matrix = wide.rankcorr.corr(names, cluster="cluster", **options)
    assert_allclose(
        [matrix.loc[(r.level, r.y), r.x] for r in expected.itertuples()],
        expected.estimate,
        atol=1e-12,
    )
    biased = expected.note.str.contains("may be biased").sum()
    counts = re.findall(r"in (\d+) of them, the between \w+ may be biased", str(caught[0].message))
    assert sum(map(int, counts)) == biased


def test_plain_cells_need_no_solve_of_their_own(wide, monkeypatch):
    monkeypatch.setattr(BlockSolution, "residual_influence", None)
    methods = wide.assign(b=wide.a + wide.y).rankcorr
    result = methods.pairwise(["x", "y", "a", "b", "grade"], cluster="cluster")
    assert result.std_error.notna().all()


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("pairwise", {}),
        ("pairwise", {"partial": True}),
        ("icc", {"covariates": "time"}),
        ("residuals", {}),
        ("difference", {"x": ["x", "y", "v"], "of": "pairs"}),
        ("lagged", {"x": "x", "y": ["y", "v"], "time": "time", "lags": [1]}),
        ("conditional", {"x": "x", "y": ["y", "v"], "on": "time", "at": [3]}),
    ],
)
def test_threads_fit_each_column_once_and_change_nothing(method, options, monkeypatch):
    data = simulate(600, 10, autocorrelation=0, rng=1)
    data = data.assign(v=(data.x + data.y + np.sin(data.index**2)).round())
    data = data if "time" in options.values() else data.drop(columns="time")
    call = partial(getattr(data.rankcorr, method), cluster="cluster", **options)
    expected, fits, fit = call(), [], ClusteredOrderedModel.fit
    monkeypatch.setattr(
        ClusteredOrderedModel, "fit", lambda model: fits.append(current_thread()) or fit(model)
    )
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    assert_frame_equal(call(n_jobs=2), expected, check_exact=True)
    assert len(fits) == 3
    assert main_thread() not in fits


def test_an_unseeded_bootstrap_fits_each_column_once_a_resample(wide, monkeypatch):
    names, fits, fit = ["x", "y", "a", "grade", "z"], [], ClusteredOrderedModel.fit
    options = {"cluster": "cluster", "level": "within", "inference": "bootstrap", "n_resamples": 60}
    seeded = wide.rankcorr.pairwise(names, **options, rng=1)
    monkeypatch.setattr(ClusteredOrderedModel, "fit", lambda model: fits.append(1) or fit(model))
    monkeypatch.setattr(
        "pandas_rankcorr._reading.request.generator", lambda _: np.random.default_rng(0)
    )
    shared = wide.rankcorr.pairwise(names, **options)
    assert len(fits) == len(names) * 61
    assert_allclose(shared.std_error, seeded.std_error, rtol=0.4)  # three simulation errors


def test_a_seeded_cell_equals_the_call_for_that_pair(wide):
    options = {"cluster": "cluster", "inference": "bootstrap", "n_resamples": 8, "rng": 1}
    names = ["x", "y", "a", "grade", "z"]
    alone = [wide.rankcorr.clustered(*xy, **options) for xy in combinations(names, 2)]
    expected = pd.concat(alone, ignore_index=True)
    assert_frame_equal(wide.rankcorr.pairwise(names, **options), expected, rtol=1e-12)


@pytest.mark.parametrize("link", ["probit", "logit", "loglog"])
def test_tied_data_give_the_same_on_cells_as_on_rows(link):
    """statsmodels' optimiser works on the rows, and so does the sandwich at its answer."""
    data = simulate(12, (8, 20), between=0.4, within=0.3, icc=0.2, levels=4, rng=1)
    cells, rows = (
        data.rankcorr.clustered("x", "y", "cluster", link=link, optimizer=name)
        for name in ("sparse", "statsmodels")
    )
    assert ClusteredOrderedModel(data.x, groups=data.cluster).fit()._solution.cells.count <= 48
    assert_frame_equal(cells, rows, rtol=0, atol=1e-6)
