"""A within correlation keeps its level when the occasion takes most of the degrees of freedom."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pandas_rankcorr import simulate


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
def test_a_sparse_screen_with_an_occasion():
    random = np.random.default_rng(0)
    data = simulate(40, 4, autocorrelation=0, rng=1)
    labs = pd.DataFrame(
        random.normal(size=(160, 200)) + random.normal(size=(41, 200))[data.cluster]
    )
    labs = labs.add_prefix("lab").mask(random.random(labs.shape) > 0.17)
    result = data.join(labs).rankcorr.clustered(
        "x", list(labs), "cluster", level="within", occasion="time"
    )
    assert result.p_value.count() > 100
    assert (result.p_value.dropna() < 0.05).mean() < 0.06  # without the floor it is about 0.2


@pytest.mark.parametrize("options", [{}, {"inference": "bootstrap", "n_resamples": 5, "rng": 1}])
def test_the_error_is_at_least_that_of_normal_theory(options):
    """Sixty couples have 60 degrees of freedom within, of which 20 raters take 19."""
    data = simulate(60, 2, within=0, rng=2)
    data["rater"] = (data.cluster + data.index % 2 * (1 + data.cluster // 21)) % 20
    found = data.rankcorr.clustered(
        "x", "y", "cluster", level="within", occasion="rater", **options
    ).iloc[0]
    assert found.std_error >= (1 - found.estimate**2) / np.sqrt(40) - 1e-12
    assert found.p_value >= 2 * stats.t.sf(abs(np.arctanh(found.estimate)) * np.sqrt(40), 40) - 1e-9
    assert "adjusting for 'rater' takes many of the degrees of freedom" in found.note


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
def test_the_mixed_model_of_two_sparse_columns_with_an_occasion():
    """Ten visits are fitted to each column's 36 rows, most of which are alone in their cluster."""
    random = np.random.default_rng(0)
    data = simulate(30, 10, autocorrelation=0, rng=1)[["cluster", "time"]]
    labs = pd.DataFrame(random.normal(size=(300, 30)) + random.normal(size=(31, 30))[data.cluster])
    labs = labs.add_prefix("lab").mask(random.random(labs.shape) > 0.12)
    design = {"occasion": "time", "between": "mixed", "missing": "columnwise"}
    result = data.join(labs).rankcorr.pairwise(cluster="cluster", level="between", **design)
    assert result.p_value.count() > 200
    assert (result.p_value.dropna() < 0.05).mean() < 0.06
