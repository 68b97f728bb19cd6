"""A variable that few clusters carry gets their degrees of freedom, and a note with the count."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pandas_rankcorr import simulate

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
PAIR = {"x": "x", "y": "y", "cluster": "cluster"}
PHRASE = "few clusters carry the variation"


def switching(carriers, seed=1, n_clusters=50):
    """x starts halfway through the first clusters, and is 0 everywhere else."""
    data = simulate(n_clusters, 8, autocorrelation=0.3, rng=seed)
    return data.assign(
        x=1.0 * ((data.cluster <= carriers) & (data.time > 3)),
        z=np.sin(data.index**2),
        w=data.x,
        site=data.cluster % 25,
    )


def implied_dof(row):
    """Of a symmetric interval."""
    critical = (row.conf_high - row.estimate) / row.std_error
    grid = np.arange(1, 60, 0.01)
    return grid[np.abs(stats.t.ppf(0.975, grid) - critical).argmin()]


@pytest.mark.parametrize("carriers", [1, 3, 15])
def test_a_switch_has_a_degree_of_freedom_for_each_carrier(carriers):
    methods = switching(carriers).rankcorr
    row = methods.clustered(**PAIR, level="within", within="triples", fisher=False).iloc[0]
    assert implied_dof(row) == pytest.approx(carriers, abs=0.01)
    assert f"that of 'x' lies in about {carriers} cluster" in row.note


def test_a_trait_has_the_effective_number_of_its_sums_of_squares():
    data = switching(0).assign(x=lambda rows: rows.cluster <= 4)
    shares = ((data.x - data.x.mean()) ** 2).groupby(data.cluster).sum()
    for x, y in ("xy", "yx"):
        row = data.rankcorr.clustered(x, y, "cluster", level="total", fisher=False).iloc[0]
        assert implied_dof(row) == pytest.approx(shares.sum() ** 2 / (shares**2).sum(), abs=0.01)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("clustered", PAIR | {"time": "time", "between": "all", "within": "all"}),
        ("clustered", PAIR | {"covariates": "z", "between": "pairs"}),
        ("clustered", PAIR | {"inference": "bootstrap", "n_resamples": 20, "rng": 1}),
        ("clustered", PAIR | {"nested_in": "site", "level": ["total", "between", "within"]}),
        ("icc", {"x": "x", "cluster": "cluster"}),
        ("lagged", PAIR | {"time": "time", "lags": [1]}),
        ("conditional", PAIR | {"on": "time", "at": [5]}),
        ("difference", PAIR | {"of": "levels"}),
        ("pairwise", {"columns": list("xyw"), "cluster": "cluster", "partial": True}),
        ("pairwise", {"columns": [*"ywzx", "time"], "cluster": "cluster", "level": "within"}),
    ],
)
def test_every_kind_of_result_says_so(method, options):
    result = getattr(switching(4).rankcorr, method)(**options).dropna(subset="std_error")
    has_x = (result.x == "x") | (result.y == "x") if "x" in result else [True]
    assert any(has_x)
    assert result.note.str.contains(PHRASE).tolist() == list(has_x)


def test_published_errors_get_the_note_alone():
    options = PAIR | {"level": "within", "inference": "published", "fisher": False}
    row = switching(3).rankcorr.clustered(**options).iloc[0]
    assert implied_dof(row) == pytest.approx(49, abs=0.01)
    assert "the published interval is too short" in row.note


def test_a_matrix_has_no_interval_to_speak_of(recwarn):
    switching(3).rankcorr.corr(["x", "y"], cluster="cluster", level="within")
    assert not any(PHRASE in str(item.message) for item in recwarn)


def test_a_true_zero_is_seldom_rejected():
    """Degrees of freedom that count all the clusters reject 12% of these."""
    data = pd.concat({seed: switching(4, seed, 20) for seed in range(300)}, names=["seed", None])
    result = data.rankcorr.clustered(**PAIR, by="seed", level="within", within="triples")
    assert (result.p_value < 0.05).mean() < 0.07


@pytest.mark.parametrize("design", [(8, 5), (15, (1, 20)), (40, 2), (200, 3)])
def test_ordinary_data_are_left_alone(design):
    for seed in range(5):
        methods = simulate(*design, rng=seed).rankcorr
        assert not methods.clustered(**PAIR, between="all").note.str.contains(PHRASE).any()
