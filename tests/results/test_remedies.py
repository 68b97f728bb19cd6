"""Notes, errors and pictures that must fit the call that was made."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from pandas_rankcorr import ClusteredOrderedModel, simulate
from pandas_rankcorr._core.extensions.serial.exponential import ExponentialFit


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


def test_a_difference_of_iccs_checks_the_estimator_that_it_does_not_use(visits):
    methods = visits.assign(arm=visits.cluster % 2).rankcorr
    options = {"x": "x", "cluster": "cluster", "of": "groups", "by": "arm"}
    assert methods.difference(**options, within="triples").equals(methods.difference(**options))
    with pytest.raises(ValueError, match="within must be"):
        methods.difference(**options, within="tripels")


def test_perfectly_opposed_clusters_get_no_interval():
    cluster = np.arange(10).repeat(3)
    data = pd.DataFrame({"cluster": cluster, "x": cluster, "y": -(cluster**2)})
    with pytest.warns(UserWarning, match="the ranks agree perfectly"):
        result = data.rankcorr.clustered("x", "y", "cluster", level="between", between="pairs")
    assert result.estimate.item() == -1
    assert result.conf_high.isna().item()


def test_couples_are_not_sent_to_triples():
    couples = simulate(15, 2, within=0.9, icc=0.95, rng=1)
    note = couples.rankcorr.clustered("x", "y", "cluster", level="within").note.item()
    assert "may be too weak" in note
    assert "triples" not in note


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
