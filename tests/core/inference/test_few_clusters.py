"""With few clusters, normal theory backs up the sandwich."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pandas_rankcorr import simulate

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")


def icc_of(data, **options):
    return data.rankcorr.icc("x", cluster="cluster", **options).iloc[-1]


def pairs_of(data, **options):
    found = data.rankcorr.clustered(
        "x", "y", "cluster", level="between", between="pairs", **options
    )
    return found.iloc[0]


def studies(runs, count, size, **design):
    data = simulate(runs * count, size, **design, rng=1)
    return data.assign(study=(data.cluster - 1) // count)


def fisher_limits(row, size):
    """Of the sandwich alone, for equal clusters."""
    r, quantile = row.estimate, stats.t.isf(0.025, row.n_clusters - 1)
    margin = quantile * row.std_error * size / ((1 + (size - 1) * r) * (1 - r))
    ratios = (1 + (size - 1) * r) / (1 - r) * np.exp([-margin, margin])
    return (ratios - 1) / (ratios + size - 1)


@pytest.mark.parametrize(("count", "icc"), [(6, 0), (6, 0.3), (24, 0.3), (25, 0), (25, 0.3)])
def test_icc_reaches_the_upper_limit_of_the_analysis_of_variance(count, icc):
    size, raised = 8, 0
    for _, data in studies(12, count, size, icc=icc).groupby("study"):
        row = icc_of(data)
        ratio = stats.f_oneway(*data.x.rank().to_numpy().reshape(count, size)).statistic
        ratio /= stats.f.ppf(0.025, count - 1, count * (size - 1))
        low, high = fisher_limits(row, size)
        of_anova = (ratio - 1) / (ratio + size - 1)
        raised += of_anova > high
        if count < 25 or row.estimate < 0:
            high = max(high, of_anova)
        assert_allclose([row.conf_low, row.conf_high], [low, high], atol=1e-9)
    assert raised


@pytest.mark.parametrize(("size", "levels"), [(20, None), (3, None), (8, 3)])
def test_size_of_the_test_of_an_icc_of_zero(size, levels):
    data = studies(400, 6, size, icc=0, levels=levels)
    result = data.rankcorr.icc("x", cluster="cluster", by="study").dropna()
    assert (result.p_value < 0.05).mean() <= 0.065
    assert ((result.p_value < 0.05) == (result.conf_low * result.conf_high > 0)).all()


@pytest.mark.parametrize(
    "options",
    [{}, {"use_t": False}, {"weights": "clusters"}, {"covariates": "y"}, {"nested_in": "site"}],
)
def test_a_limit_is_zero_at_the_level_of_the_p_value(options):
    for _, data in studies(5, 12, (4, 9), icc=0).groupby("study"):
        data = data.assign(site=(data.cluster - 1) // 2)
        p_value = icc_of(data, **options).p_value
        if p_value < 1:
            row = icc_of(data, conf_level=1 - p_value, **options)
            assert min(abs(row.conf_low), abs(row.conf_high)) < 1e-7


def test_published_interval_of_the_icc_is_not_guarded():
    row = icc_of(simulate(6, 20, icc=0, rng=1), inference="published")
    assert_allclose([row.conf_low, row.conf_high], fisher_limits(row, 2))


@pytest.mark.parametrize("count", [6, 12, 24])
def test_pairs_has_the_error_of_a_correlation_of_so_many_points(count):
    data = simulate(count, 200, between=0.6, within=0, icc=0.9, rng=1)
    row, means = pairs_of(data), data[["x", "y"]].rank().groupby(data.cluster).mean()
    least = (1 - means.x.corr(means.y) ** 2) / np.sqrt(count - 2)
    assert row.std_error >= 0.95 * least  # Spearman's scale has a slope of at least 3 / pi


def test_pairs_keeps_its_sandwich_from_25_clusters_and_when_published():
    data = studies(30, 25, 5, between=0.6)
    options = {"level": "between", "between": "pairs", "by": "study"}

    def ratios(rows, count):
        """The sandwich over the published error, which differ by a known factor."""
        ours, published = (
            rows.rankcorr.clustered("x", "y", "cluster", inference=name, **options).std_error
            for name in ("sandwich", "published")
        )
        return ours / published / np.sqrt(count / (count - 1))

    assert_allclose(ratios(data, 25), 1)
    fewer = ratios(data[data.cluster % 25 > 0], 24)
    assert fewer.min() == pytest.approx(1)
    assert fewer.max() > 1.05


def test_coverage_of_pairs_with_six_clusters():
    data = studies(400, 6, 20, between=0.8, within=0.3, levels=5)
    result = data.rankcorr.clustered(
        "x", "y", "cluster", level="between", between="pairs", by="study"
    ).dropna()
    truth = 6 / np.pi * np.arcsin(0.4)
    assert ((result.conf_low <= truth) & (truth <= result.conf_high)).mean() >= 0.92
    assert ((result.p_value < 0.05) == (result.conf_low * result.conf_high > 0)).all()
