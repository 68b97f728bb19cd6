"""The errors of `inference="published"`, against the paper's section 6 by brute force."""

import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

from pandas_rankcorr import ClusteredOrderedModel, simulate

SIZES = [4, 1, 9, 5, 7, 3, 8, 6]


@pytest.fixture(scope="module")
def rows():
    """Unequal sizes, ties, a cluster of one row, and no separation."""
    return simulate(8, SIZES, icc=0.4, between=0.5, within=0.4, levels=4, rng=1)


class Models:
    """Stock models of x and y on the clusters. A vector of parameters starts with theirs."""

    def __init__(self, rows):
        self.members = pd.get_dummies(rows.cluster).to_numpy(float).T
        self.models = [oracles.stock_model(rows[name], rows.cluster) for name in "xy"]
        fits = [ClusteredOrderedModel(rows[name], groups=rows.cluster).fit() for name in "xy"]
        self.estimates = np.concatenate([fit.params for fit in fits])

    def each(self, parameters):
        return zip(self.models, np.split(parameters[: len(self.estimates)], 2), strict=True)

    def scores(self, parameters):
        """The paper's psi_X and psi_Y: each cluster's gradient of the log-likelihoods."""
        by_row = [
            approx_fprime(at, model.loglikeobs, centered=True)
            for model, at in self.each(parameters)
        ]
        return self.members @ np.hstack(by_row)

    def residuals(self, parameters):
        return [oracles.residuals(model, at) for model, at in self.each(parameters)]

    def effects(self, parameters):
        """A column for x and for y, measured from the middle one of the three thresholds.

        The paper measures from the first cluster. With equal weights for clusters the origin does
        not matter. With others, the paper's error would change with the order of the labels.
        """
        columns = []
        for model, at in self.each(parameters):
            _, middle, _ = model.transform_threshold_params(at)[1:-1]
            columns.append(np.append(0, at[: len(self.members) - 1]) - middle)
        return np.column_stack(columns)


def published_error(rows, level, **options):
    result = rows.rankcorr.clustered(
        "x", "y", "cluster", level=level, inference="published", **options
    )
    return result.std_error.item()


def cluster_weights(scheme):
    return np.array(SIZES) if scheme == "obs" else np.ones(len(SIZES))


@pytest.mark.parametrize("scheme", ["obs", "clusters"])
def test_within(rows, scheme):
    models = Models(rows)
    sizes = np.array(SIZES)[:, None]
    is_repeated = sizes > 1

    def cluster_means(parameters):
        return models.members @ oracles.five_moments(*models.residuals(parameters)) / sizes

    def equations(parameters):
        moments = np.where(is_repeated, cluster_means(parameters) - parameters[-5:], 0)
        return np.hstack([models.scores(parameters), moments])

    weights = cluster_weights(scheme) * is_repeated.ravel()
    theta = np.average(cluster_means(models.estimates), axis=0, weights=weights)
    estimates = np.concatenate([models.estimates, theta])
    expected = oracles.stacked_error(equations, estimates, oracles.moment_correlation)
    assert published_error(rows, "within", weights=scheme) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("scheme", ["obs", "clusters"])
def test_between(rows, scheme):
    """The models' parameters are followed by mu and M for x and y, and then the five theta."""
    models, weights = Models(rows), cluster_weights(scheme)

    def normal_moments(effects, mu, m):
        return oracles.five_moments(*stats.norm.cdf(effects, mu, np.sqrt(m - mu**2)).T)

    def equations(parameters):
        effects = models.effects(parameters)
        mu, m, theta = np.split(parameters[-9:], [2, 4])
        moments = normal_moments(effects, mu, m) - theta
        return np.hstack([models.scores(parameters), effects - mu, effects**2 - m, moments])

    fitted = models.effects(models.estimates)
    mu, m = (np.average(fitted**power, axis=0, weights=weights) for power in (1, 2))
    theta = np.average(normal_moments(fitted, mu, m), axis=0, weights=weights)
    estimates = np.concatenate([models.estimates, mu, m, theta])
    expected = oracles.stacked_error(equations, estimates, oracles.moment_correlation)
    for method in ("median", "approx"):  # the paper gives both the same error
        found = published_error(rows, "between", between=method, weights=scheme)
        assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("levels", [None, 4])
def test_total_in_clusters_of_one_size(levels):
    """There the U-statistic's projection is the influence of Spearman's correlation."""
    rows = simulate(8, 5, levels=levels, rng=1)
    influences = oracles.influence(lambda w: oracles.spearman(rows.x, rows.y, w), rows.cluster)
    assert published_error(rows, "total") == pytest.approx(np.linalg.norm(influences), rel=1e-6)


def test_icc_holds_its_iterated_weights_fixed(rows):
    found = rows.rankcorr.icc("x", cluster="cluster", weights="ess", inference="published").iloc[0]
    sizes = rows.groupby("cluster").x.transform("size").to_numpy()
    weights = 1 / (1 + (sizes - 1) * found.estimate)

    def formula(scale):
        return oracles.pair_correlation(rows.x, rows.x, rows.cluster, weights * scale)

    influences, count = oracles.influence(formula, rows.cluster), len(SIZES) - SIZES.count(1)
    assert found.estimate == pytest.approx(formula(1), abs=1e-8)
    expected = np.sqrt(count / (count - 1)) * np.linalg.norm(influences)
    assert found.std_error == pytest.approx(expected, rel=1e-6)
