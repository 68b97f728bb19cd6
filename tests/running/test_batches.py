"""Small batches share a task, and a job may drop what its intervals would; no result changes."""

import re
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pandas_rankcorr import simulate
from pandas_rankcorr._core.checks import checked_plan
from pandas_rankcorr._running import batches, tasks


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("options", [{}, {"inference": "bootstrap", "n_resamples": 40, "rng": 1}])
def test_no_digit_depends_on_the_workers_when_there_are_several_bundles(options, monkeypatch):
    for module in (batches, tasks):
        monkeypatch.setattr(module, "JOINT_ROWS", 700)  # seven groups, or seven resamples
    data = simulate(30 if options else 200, 5, rng=1)
    methods = data.assign(group=data.cluster // 10).rankcorr
    with joblib.parallel_config(backend="threading"):
        parallel = methods.clustered("x", "y", "cluster", by="group", n_jobs=2, **options)
    serial = methods.clustered("x", "y", "cluster", by="group", **options)
    assert_frame_equal(parallel, serial, check_exact=True)


@pytest.mark.parametrize("method", ["corr", "pairwise"])
@pytest.mark.parametrize("partial", [False, True])
def test_dropping_small_biases_early_changes_no_note(method, partial, monkeypatch):
    random, cluster = np.random.default_rng(1), np.arange(1200) // 3
    rows = random.normal(size=(1200, 6)) + random.normal(size=(1200, 1)) * [0, 0, 0, 0.5, 1, 1]
    frame = pd.DataFrame(rows + random.normal(size=(400, 6))[cluster]).assign(cluster=cluster)
    options = {"cluster": "cluster", "between": "median", "partial": partial}

    def outcome():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = getattr(frame.rankcorr, method)(**options)
        return [str(item.message) for item in caught] + list(result.get("note", []))

    said = outcome()
    assert re.search("may be biased|rest on a plain one", " ".join(said))
    monkeypatch.setattr(checked_plan, "_errors", lambda _, at: np.full(len(at), np.nan))
    assert said == outcome()
