"""Correlations in three-level data."""

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pandas_rankcorr import RankCorrWarning, simulate

TRUTH = {"outer": 0.6, "between": -0.5, "within": 0.4}


def three_levels(n_sites, seed=1):
    """Sites of one to four clusters of one to four rows; cluster labels repeat across sites."""
    random = np.random.default_rng(seed)
    site = np.repeat(np.arange(n_sites), random.integers(1, 5, n_sites))
    cluster = np.repeat(np.arange(len(site)), random.integers(1, 5, len(site)))
    values = sum(
        random.multivariate_normal([0, 0], [[1, r], [r, 1]], len(cluster))[index]
        for r, index in zip(TRUTH.values(), (site[cluster], cluster, slice(None)), strict=True)
    )
    keys = {"site": site[cluster], "cluster": cluster % 4, "id": cluster}
    return pd.DataFrame(values, columns=["x", "y"]).assign(
        **keys, w=random.uniform(1, 2, len(cluster))
    )


def nested(data, **options):
    return data.rankcorr.clustered("x", "y", "cluster", nested_in="site", **options)


@pytest.mark.parametrize("level", ["outer", "between"])
def test_estimate_and_error_are_those_of_the_formula(level):
    data = three_levels(50, seed=0)
    used = data if level == "outer" else data[data.id.duplicated(keep=False)]
    used = used[used.groupby("site").id.transform("nunique") > 1]

    def formula(scale):
        def latent(a, b, groups, subgroups=None):
            weights = used.w.to_numpy() * scale
            return np.sin(
                np.pi / 6 * oracles.pair_correlation(used[a], used[b], groups, weights, subgroups)
            )

        moments = np.array([latent(*names, used.site, used.id) for names in ("xy", "xx", "yy")])
        if level == "between":
            moments = [latent(*names, used.id) for names in ("xy", "xx", "yy")] - moments
        return 6 / np.pi * np.arcsin(moments[0] / np.sqrt(moments[1] * moments[2]) / 2)

    row = nested(data, level=level, weights=data.w).iloc[0]
    shares = used.w.groupby(used.site).sum().to_numpy() / used.w.sum()
    assert row.estimate == pytest.approx(formula(1))
    assert row.std_error == pytest.approx(
        oracles.sandwich_error(oracles.influence(formula, used.site), shares)
    )
    assert row.n_obs == len(used)
    assert row.n_clusters == used["site" if level == "outer" else "id"].nunique()


def test_each_level_is_recovered_with_and_without_a_confounder():
    data = three_levels(1500)
    random = np.random.default_rng(1)
    z = random.normal(size=1500)[data.site] + random.normal(size=data.id.max() + 1)[data.id]
    of_site = pd.Series(z).groupby(data.site).transform("mean")
    confounded = data.assign(z=z, x=data.x + z + of_site, y=data.y + z - 2 * of_site)
    for result in (nested(data), nested(confounded, covariates="z")):
        assert result.level.tolist() == ["total", *TRUTH]
        assert result.method.tolist() == ["ridit", "pairs", "pairs", "cpm"]
        truth = 6 / np.pi * np.arcsin(np.array(list(TRUTH.values())) / 2)
        assert (abs(result.estimate[1:] - truth) < 3 * result.std_error[1:]).all()


def test_total_and_within_keep_their_estimates_and_take_outer_errors():
    data = three_levels(40)
    result, flat = nested(data), data.rankcorr.clustered("x", "y", "id")
    assert_allclose(result.estimate[[0, 3]], flat.estimate[[0, 2]])
    assert result.std_error[0] == pytest.approx(
        data.rankcorr.clustered("x", "y", "site").std_error[0]
    )
    doubled = pd.concat([data, data.assign(cluster=data.cluster + 4)])  # no new information
    assert nested(doubled, level="within").std_error[0] == pytest.approx(result.std_error[3])


def test_other_methods_agree_with_clustered():
    data = three_levels(80)[["site", "cluster", "x", "y"]]
    result, keys = nested(data), {"cluster": "cluster", "nested_in": "site"}
    assert_frame_equal(data.rankcorr.pairwise(**keys), result)
    assert_allclose(data.rankcorr.corr(**keys).xs("x", level="variable").y, result.estimate)
    resampled = nested(data, inference="bootstrap", n_resamples=300, rng=1)
    assert_allclose(resampled.std_error, result.std_error, rtol=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"between": "median"}, 'no form for nested_in; use "pairs"'),
        ({"inference": "published"}, '"sandwich"'),
    ],
)
def test_options_with_no_nested_form(options, message):
    with pytest.raises(ValueError, match=message):
        nested(three_levels(10), **options)


def test_outer_units_of_one_cluster_define_neither_level(data):
    with pytest.warns(RankCorrWarning, match="too few clusters"):
        assert nested(data.assign(site=data.cluster)).estimate.isna().tolist() == [
            False,
            True,
            True,
            False,
        ]
    with pytest.raises(ValueError, match="needs nested_in"):
        data.rankcorr.clustered("x", "y", "cluster", level="outer")


@pytest.mark.parametrize("method", ["clustered", "sensitivity"])
def test_nested_in_with_one_row_a_cluster(method):
    data = simulate(20, 10, rng=1).reset_index(names="pupil")
    with pytest.warns(UserWarning, match="NaN"):
        found = getattr(data.rankcorr, method)("x", "y", "pupil", nested_in="cluster")
    schools = data.rankcorr.clustered("x", "y", "cluster", between="pairs")
    assert found.query("level == 'outer'").estimate.iloc[0] == pytest.approx(schools.estimate[1])


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
def test_a_resample_may_have_no_cluster_of_two_rows():
    data = simulate(60, 2, rng=1).assign(site=lambda d: d.cluster // 6)
    data = data[(data.index % 2 == 0) | (data.site < 2)]
    data = data.assign(x=data.x + data.site, y=data.y + data.site)
    options = {"nested_in": "site", "inference": "bootstrap", "n_resamples": 30, "rng": 1}
    assert data.rankcorr.clustered("x", "y", "cluster", level="outer", **options).std_error[0] > 0
