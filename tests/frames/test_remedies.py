"""Notes, errors and pictures that must fit the call that was made."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from pandas_rankcorr import ClusteredOrderedModel, simulate
from pandas_rankcorr._core.estimators.exponential import ExponentialFit


@pytest.fixture(scope="module")
def visits():
    return simulate(120, 8, between=0, within=0, autocorrelation=0.2, rng=1)


def test_noisy_means_are_noted_whichever_level_has_no_indicator(visits):
    random = np.random.default_rng(3)
    clustered = random.random(len(visits)) < random.beta(1, 4, 121)[visits.cluster]
    others = random.choice(list("bcdefg"), len(visits))
    for name in "az":
        result = visits.assign(kind=np.where(clustered, name, others)).rankcorr.clustered(
            "x", "y", "cluster", covariates="kind", level="between", between="pairs"
        )
        assert "the cluster means of 'kind' are noisy" in result.note.item()


def test_the_remedy_for_a_dominant_unit_is_one_that_can_work(visits):
    options = {"x": "x", "y": "y", "level": "within"}
    two_sites = visits.assign(site=visits.cluster < 70, cluster=visits.cluster.clip(lower=60))
    plain = two_sites.query("site or cluster == 70").rankcorr.clustered(
        **options, cluster="cluster"
    )
    assert 'consider weights="clusters"' in plain.note.item()
    nested = two_sites.rankcorr.clustered(
        **options, cluster="cluster", nested_in="site", weights="clusters"
    )
    assert "most of the weight" in nested.note.item()
    assert "weights=" not in nested.note.item()


@pytest.mark.parametrize(
    "option", [{"within": "triples"}, {"between": "pairs"}, {"level": "total"}]
)
def test_a_difference_of_iccs_takes_no_estimator(visits, option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}="):
        visits.assign(arm=visits.cluster % 2).rankcorr.difference(
            "x", cluster="cluster", of="groups", by="arm", **option
        )


@pytest.mark.parametrize("between", ["pairs", "stable"])
def test_adjusted_estimates_have_adjusted_points(visits, between):
    trait = 2 * np.random.default_rng(1).normal(size=121)[visits.cluster]
    data = visits.assign(x=visits.x + trait, y=visits.y + trait, z=trait)
    options = {"time": "time", "between": between, "covariates": "z", "level": "between"}
    panel = data.rankcorr.plot.levels("x", "y", "cluster", **options)
    points = pd.DataFrame(np.asarray(panel.collections[0].get_offsets()))
    plt.close("all")
    assert abs(points.corr().iloc[0, 1]) < 0.25  # unadjusted, it is 0.8
    assert "mean rank" in panel.get_xlabel()


def test_the_lagged_total_fits_nothing(visits, monkeypatch):
    monkeypatch.setattr(ExponentialFit, "__init__", None)
    monkeypatch.setattr(ClusteredOrderedModel, "fit", None)
    result = visits.rankcorr.lagged("x", "y", cluster="cluster", time="time", level="total")
    assert result.std_error.notna().all()
