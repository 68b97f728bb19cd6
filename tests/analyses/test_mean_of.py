"""`icc(mean_of=)`, the reliability of a mean of rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pandas_rankcorr import RankCorrWarning, simulate


def test_it_is_the_correlation_of_two_means_of_ranks():
    data = simulate(3000, 6, icc=0.3, rng=1)
    halves = data.x.rank().to_numpy().reshape(-1, 2, 3).mean(axis=2)
    found = data.rankcorr.icc("x", cluster="cluster", mean_of=3)
    assert found.estimate.item() == pytest.approx(np.corrcoef(halves.T)[0, 1], abs=0.02)


def test_limits_errors_and_tests_follow_those_of_one_row():
    data = simulate(60, 6, rng=1).assign(arm=lambda d: d.cluster % 2)
    options = {"x": ["x", "y"], "cluster": "cluster", "by": "arm", "p_adjust": "holm"}
    one, found = data.rankcorr.icc(**options), data.rankcorr.icc(**options, mean_of=[1, 4])
    assert list(found)[:5] == ["arm", "variable", "cluster", "mean_of", "estimate"]
    pd.testing.assert_frame_equal(found[::2].drop(columns="mean_of").reset_index(drop=True), one)

    def of_four(r):
        return r / (r + (1 - r) / 4)

    mean, numbers = found[found.mean_of == 4], ["estimate", "conf_low", "conf_high"]
    assert_allclose(mean[numbers], of_four(one[numbers]))
    slope = (of_four(one.estimate + 1e-6) - of_four(one.estimate - 1e-6)) / 2e-6
    assert_allclose(mean.std_error, slope * one.std_error, rtol=1e-6)
    assert_allclose(mean.p_adjusted, one.p_adjusted)


def test_a_negative_icc_has_no_large_mean():
    rng = np.random.default_rng(0)
    first = rng.normal(size=60)
    rows = np.column_stack([first, rng.normal(size=60) - 0.4 * first]).ravel()
    data = pd.DataFrame({"x": rows, "id": np.repeat(range(60), 2)})
    with pytest.warns(RankCorrWarning, match="too negative for a mean"):
        found = data.rankcorr.icc("x", cluster="id", mean_of=range(1, 30))
    r, low = found.estimate[0], found.conf_low[0]
    assert found.estimate.isna().equals((found.mean_of - 1) * r <= -1)
    is_open = ((found.mean_of - 1) * low <= -1) & found.estimate.notna()
    assert is_open.any()
    assert np.isneginf(found.conf_low).equals(is_open)
    assert found.estimate.min() < -2
    assert "Estimate" in str(found.rankcorr.summary())


@pytest.mark.parametrize("value", [0, 2.5, "3", True, [], [2, None]])
def test_it_takes_whole_numbers(value):
    with pytest.raises(ValueError, match="mean_of must be a whole number"):
        simulate(10, 3, rng=1).rankcorr.icc("x", cluster="cluster", mean_of=value)
