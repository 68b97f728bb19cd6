"""A note advises only what the call can take. `every_remedy_is_followed.py` runs that advice."""

import numpy as np

from pandas_rankcorr import simulate


def test_an_estimator_that_columnwise_lacks_is_not_advised():
    data = simulate(100, 6, between=0.6, within=0.97, icc=0.97, rng=1)
    data["y"] = data.y.mask(data.index % 7 == 0)
    call = {"x": "x", "y": "y", "cluster": "cluster", "level": "within"}
    assert 'see within="triples"' in data.rankcorr.clustered(**call).note[0]
    note = data.rankcorr.clustered(**call, missing="columnwise").note[0]
    assert note.endswith("[advice: read it as a lower bound in size]")


def test_published_errors_are_given_up_for_an_occasion():
    data = simulate(60, 8, within=0, autocorrelation=0, rng=1)
    data[["x", "y"]] += data[["time"]].to_numpy()
    options = {"level": "within", "time": "time", "inference": "published"}
    note = data.rankcorr.clustered("x", "y", "cluster", **options).note[0]
    assert "occasion='time', inference=\"sandwich\" gives" in note


def test_a_spline_is_advised_with_the_other_covariates(data):
    data = data.assign(skewed=np.exp(2 * data.z), arm=np.where(data.cluster % 2, "a", "b"))
    note = data.rankcorr.partial("x", "y", ["arm", "skewed"]).note[0]
    assert """covariates={'arm': "category", 'skewed': "spline"}""" in note


def test_advice_does_not_draw_from_the_callers_generator():
    data = simulate(100, 3, within=-0.7, rng=1)
    left = []
    for between in ("median", "pairs"):
        rng = np.random.default_rng(1)
        options = {"inference": "bootstrap", "n_resamples": 5, "rng": rng, "level": "between"}
        note = data.rankcorr.clustered("x", "y", "cluster", between=between, **options).note[0]
        assert ("mixed" in note) == (between == "median")
        left.append(rng.random())
    assert left[0] == left[1]
