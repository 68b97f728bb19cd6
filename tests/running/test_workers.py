"""Parallel work, progress bars and missing extras."""

import io
import subprocess
import sys

import joblib
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

from pandas_rankcorr._running import workers


def work(frame, **options):
    resampling = {"inference": "bootstrap", "n_resamples": 30, "rng": 1}
    return pd.concat(
        [
            frame.rankcorr.pairwise(cluster="cluster", by="arm", **options),
            frame.rankcorr.clustered("x", "y", "cluster", **resampling, **options),
            frame.rankcorr.icc(cluster="cluster", **resampling, **options),
            frame.rankcorr.compare("x", "y", "cluster", by="arm", **options),
            frame.rankcorr.difference(
                "x", "y", cluster="cluster", of="groups", by="arm", **options
            ),
            frame.rankcorr.centroids(cluster="cluster", **options),
        ]
    )


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
def test_workers_give_the_serial_frame(gappy, backend):
    with joblib.parallel_config(backend=backend):
        parallel = work(gappy, n_jobs=2)
    assert_frame_equal(parallel, work(gappy), check_exact=True)


def test_dask_gives_the_serial_frame(gappy):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        parallel = work(gappy)
        assert cluster.scheduler.n_tasks > 0
    assert_frame_equal(parallel, work(gappy), check_exact=True)


@pytest.mark.parametrize(
    ("progress", "terminal", "slow", "shown"),
    [
        (True, False, False, True),
        (False, True, True, False),
        (None, True, True, True),
        (None, True, False, False),
        (None, False, True, False),
    ],
)
def test_when_the_bar_shows(data, monkeypatch, progress, terminal, slow, shown):
    screen = type("Screen", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(workers, "QUIET_SECONDS", -1 if slow else 1e9)
    data.rankcorr.pairwise(cluster="cluster", progress=progress)
    assert ("/3 " in screen.getvalue()) == shown


WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "joblib", "tqdm"]))
import pandas_rankcorr
methods = pandas_rankcorr.simulate(10, 5, rng=1).rankcorr
methods.pairwise(cluster="cluster")
for call in (
    lambda: methods.plot.heatmap(cluster="cluster"),
    lambda: methods.pairwise(cluster="cluster", n_jobs=2),
    lambda: methods.pairwise(cluster="cluster", progress=True),
):
    try:
        call()
    except ImportError as error:
        print(str(error).split()[-1])
"""


def test_a_missing_extra_is_named():
    run = subprocess.run([sys.executable, "-c", WITHOUT_EXTRAS], capture_output=True, text=True)
    assert run.stdout.split() == ['".[plot]"', '".[parallel]"', '".[parallel]"'], run.stderr
