import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pandas_rankcorr import RankCorrWarning, simulate


def clustered(data, **options):
    return data.rankcorr.clustered("x", "y", "cluster", **options)


def test_intervals_follow_their_formulas(data):
    shares = data.cluster.value_counts(normalize=True)
    dof = 1 / (shares**2).sum() - 1
    row = clustered(data, conf_level=0.9).iloc[0]
    spread = row.std_error / (1 - row.estimate**2)
    limits = np.tanh(stats.t.interval(0.9, dof, np.arctanh(row.estimate), spread))
    assert_allclose([row.conf_low, row.conf_high], limits)
    assert row.p_value == pytest.approx(2 * stats.t.sf(np.arctanh(row.estimate) / spread, dof))

    plain = clustered(data, fisher=False, use_t=False, between="all")
    assert_allclose(plain.conf_high, plain.estimate + stats.norm.ppf(0.975) * plain.std_error)
    published = clustered(data, inference="published", fisher=False).iloc[0]
    half = stats.t.ppf(0.975, 29) * published.std_error
    assert published.conf_low == pytest.approx(published.estimate - half)


@pytest.mark.parametrize("inference", ["sandwich", "published", "bootstrap"])
@pytest.mark.parametrize("fisher", [True, False])
def test_the_interval_at_one_minus_p_just_touches_zero(inference, fisher):
    data = simulate(40, 4, between=0.3, within=0.2, rng=4)
    options = {"between": "all", "inference": inference, "fisher": fisher}
    options |= {"n_resamples": 20, "rng": 1}
    for at, p_value in enumerate(clustered(data, **options).p_value):
        row = clustered(data, conf_level=1 - p_value, **options).iloc[at]
        assert min(abs(row.conf_low), abs(row.conf_high)) < 1e-7


@pytest.mark.parametrize(("between", "icc"), [(0.3, 0.7), (0.9, 0.8), (0.1, 0.35)])
def test_the_limits_of_pairs_are_where_both_tests_just_reject(between, icc):
    data = simulate(25, 4, between=between, icc=icc, rng=2)
    row = clustered(data, between="pairs").iloc[1]

    def sine(x, y, scale):
        return np.sin(np.pi / 6 * oracles.pair_correlation(data[x], data[y], data.cluster, scale))

    def denominator(scale):
        return np.sqrt(sine("x", "x", scale) * sine("y", "y", scale))

    ones = np.ones(100)
    value = sine("x", "y", ones) / denominator(ones)
    ranks = data[["x", "y"]].rank()
    means = ranks.groupby(data.cluster).mean()
    iccs = [oracles.pair_correlation(data[v], data[v], data.cluster, ones) for v in "xy"]
    slope = np.sqrt(np.prod(iccs * ranks.var(ddof=0) / means.var(ddof=0)))
    observed = slope * value + np.clip(means.x.corr(means.y) - slope * value, slope - 1, 1 - slope)
    top, bottom = (
        oracles.influence(part, data.cluster) / denominator(ones)
        for part in (lambda scale: sine("x", "y", scale), denominator)
    )

    def error(rho):
        return oracles.sandwich_error(top - rho * bottom, np.full(25, 0.04))

    def statistic(rho):
        fieller = abs(value - rho) / min(error(rho), 1.5 * error(value))
        moved = np.arctanh(observed + slope * (rho - value)) - np.arctanh(observed)
        return min(fieller, abs(moved) * (1 - observed**2) / slope / error(value))

    dof = min(24, 2 * 25 / (stats.kurtosis(top - value * bottom, fisher=False) - 1))
    limits = [limit for limit in (row.conf_low, row.conf_high) if abs(limit) < 1]
    found = [statistic(2 * np.sin(np.pi / 6 * limit)) for limit in limits]
    assert limits
    assert_allclose(found, stats.t.ppf(0.975, dof), rtol=1e-4)


@pytest.mark.parametrize("between", [0.8, 0.9, 0.97, -0.97])
@pytest.mark.parametrize("method", ["pairs", "approx"])
def test_a_strong_between_correlation_has_an_interval_in_proportion(between, method):
    for seed in range(5):
        data = simulate(40, 50, between=between, within=0.5, icc=0.4, rng=seed)
        row = clustered(data, between=method).iloc[1]
        assert row.conf_high - row.conf_low < 7 * row.std_error
        assert row.p_value < 0.01


def test_an_interval_that_is_wide_for_its_error_says_why():
    data = simulate(60, 6, between=0.5, icc=0.5, rng=1)
    assert clustered(data, between="pairs").note[1] == ""
    data.loc[data.cluster <= 2, "y"] = -9 * data.x.groupby(data.cluster).transform("mean")
    data["x"] = data.x.where(data.cluster <= 3, np.sin(data.index**2))
    row = clustered(data, between="pairs").iloc[1]
    assert row.conf_high - row.conf_low > 5.6 * row.std_error
    assert "make the interval wide" in row.note


def test_the_d_term_goes_only_to_the_variable_with_a_negative_icc():
    negative, positive = (
        simulate(100, 2, icc=icc, between=0.5, within=0.3, rng=2) for icc in (-0.4, 0.5)
    )
    data, ones = negative.assign(y=positive.y), np.ones(200)
    total, found, within = clustered(data, between="approx").estimate
    x, y = (oracles.pair_correlation(data[v], data[v], data.cluster, ones) for v in "xy")
    x -= oracles.pair_correlation(data.x, data.x, data.cluster, ones, about_group_mean=True)
    assert found == pytest.approx((total - within * np.sqrt((1 - x) * (1 - y))) / np.sqrt(x * y))


def test_the_icc_interval_is_symmetric_in_the_log_of_the_f_ratio():
    data = simulate(25, 20, rng=1)
    for inference, size in (("sandwich", 20), ("published", 2)):
        row = data.rankcorr.icc("x", cluster="cluster", inference=inference).iloc[0]
        r = np.array([row.conf_low, row.estimate, row.conf_high])
        slope = size / (1 + (size - 1) * r[1]) / (1 - r[1])
        steps = np.diff(np.log((1 + (size - 1) * r) / (1 - r)))
        assert_allclose(steps, stats.t.ppf(0.975, 24) * row.std_error * slope)


def test_a_clipped_estimate_keeps_a_real_interval():
    rows = clustered(simulate(40, 2, between=0.95, within=-0.7, rng=1), between="all").iloc[2:4]
    assert (rows.estimate == 1).all()
    assert (rows.note.str.contains("clipped to 1,")).all()
    assert (rows.conf_high == 1).all()
    assert (rows.conf_low < 0.9).all()


def test_perfect_agreement_claims_no_certainty():
    data = simulate(4, 5, between=1, within=1, rng=1)
    with pytest.warns(RankCorrWarning, match="agree perfectly"):
        result = clustered(data, between="all")
    assert (result.estimate == 1).all()
    assert result.p_value.isna().all()


def test_the_median_row_points_to_mixed_only_when_they_disagree():
    opposed = clustered(simulate(100, 5, within=-0.7, rng=1), between=["median", "pairs"])
    assert f'between="mixed" gives {opposed.estimate[2]:.2f}' in opposed.note[1]
    assert clustered(simulate(100, 20, rng=1)).note[1] == ""


def test_the_median_row_is_noted_when_there_is_no_icc_to_check_it_with():
    data = simulate(100, 5, icc=0, rng=3)
    assert data.rankcorr.icc(cluster="cluster").estimate.min() < 0
    assert "unless the clusters are complete" in clustered(data).note[1]


def test_published_between_has_no_error_under_separation(data):
    with pytest.warns(RankCorrWarning, match="infinite cluster effects"):
        row = clustered(data.assign(x=data.x > 1), inference="published").iloc[1]
    assert np.isfinite(row.estimate)
    assert np.isnan(row.std_error)


def test_bootstrap_errors_are_near_the_sandwich():
    data = simulate(150, (3, 8), between=0.5, within=0.3, rng=1)
    options = {"inference": "bootstrap", "n_resamples": 400, "rng": 1}
    resampled, sandwich = clustered(data, between="all", **options), clustered(data, between="all")
    assert_allclose(resampled.estimate, sandwich.estimate)
    assert_allclose(resampled.std_error, sandwich.std_error, rtol=0.15)
    for keys in ({}, {"nested_in": "site"}):
        icc = data.assign(site=data.cluster % 50).rankcorr.icc
        resampled = icc("x", cluster="cluster", **keys, **options)
        assert_allclose(
            resampled.std_error, icc("x", cluster="cluster", **keys).std_error, rtol=0.15
        )


def test_a_seeded_bootstrap_depends_on_the_data_alone(data):
    options = {"inference": "bootstrap", "n_resamples": 15}
    first = clustered(data, rng=1, **options)
    moved = data.sample(frac=1, random_state=1).assign(cluster=lambda d: -d.cluster)
    pd.testing.assert_frame_equal(first, clustered(moved, rng=1, **options))
    swapped = data.rankcorr.clustered("y", "x", "cluster", rng=1, **options)
    assert_allclose(first.std_error, swapped.std_error)
    in_matrix = data.rankcorr.pairwise(["z", "x", "y"], cluster="cluster", rng=1, **options)
    assert_allclose(first.std_error, in_matrix.std_error[-3:])
    assert (first.std_error != clustered(data, rng=2, **options).std_error).all()


def test_failed_resamples_are_counted():
    data = simulate(12, 4, rng=1)
    data["x"] = data.x.where(data.cluster == 1, 0)  # a resample without cluster 1 is constant
    row = data.rankcorr.partial(
        "x", "y", [], cluster="cluster", inference="bootstrap", n_resamples=200, rng=1
    )
    failed = int(row.note.str.extract(r"resamples failed.*?(\d+) of 200")[0].item())
    assert failed / 200 == pytest.approx((11 / 12) ** 12, abs=0.1)


def test_rare_events_that_never_coincide_are_not_significant():
    rows = np.arange(400)
    data = pd.DataFrame({"cluster": rows // 4, "x": rows % 37 == 0, "y": rows % 37 == 18})
    for options in ({}, {"inference": "bootstrap", "n_resamples": 20, "rng": 1}):
        total = clustered(data, **options).iloc[0]
        assert total.std_error == pytest.approx((1 - total.estimate**2) / np.sqrt(400))
        assert total.p_value == pytest.approx(stats.spearmanr(data.x, data.y).pvalue, abs=0.01)
        assert "error is raised" in total.note
    icc = data.rankcorr.icc("x", cluster="cluster").iloc[0]
    assert icc.std_error == pytest.approx((1 - icc.estimate**2) / np.sqrt(100 * 6))
    published = data.rankcorr.icc("x", cluster="cluster", inference="published").iloc[0]
    assert published.std_error < icc.std_error
    assert "too small" in published.note


def test_one_dominant_cluster_gives_an_empty_verdict_and_says_why():
    data = simulate(11, [3000] + [2] * 10, rng=1)
    total = clustered(data).iloc[0]
    assert (total.conf_low, total.conf_high) == (-1, 1)
    assert "one cluster holds most" in total.note
    assert clustered(data, weights="clusters").note[0] == ""


@pytest.mark.parametrize(("n_rows", "is_raised"), [(6840, True), (7600, False)])
def test_the_error_is_raised_until_25_joint_events_are_expected(n_rows, is_raised):
    """One row in 19 has each event, for a kurtosis of 17.06. So the limit is 25 * 17.06**2 rows."""
    rows = np.arange(n_rows)
    data = pd.DataFrame({"cluster": rows // 4, "x": rows % 19 == 0, "y": rows % 19 == 9})
    total = clustered(data, level="total").iloc[0]
    assert ("error is raised" in total.note) == is_raised == (total.std_error > 0.9 * n_rows**-0.5)


def test_approx_has_the_error_of_independent_rows_for_rare_events():
    """Under independence, the mean product of 100 clusters' 12 pairs has the variance 1 / 1,200."""
    cluster, place = np.divmod(np.arange(400), 4)
    x, y = ((cluster % 17 == at) & (place < 3) for at in (0, 8))
    data = pd.DataFrame({"cluster": cluster, "x": x, "y": y})
    found = clustered(data, level="between", between="approx").iloc[0]
    icc = data.rankcorr.icc("x", cluster="cluster").estimate.item()
    assert found.std_error == pytest.approx(1200**-0.5 / icc, rel=0.01)
