"""The pieces of `heterogeneity` and `per_cluster`, against brute force and SciPy."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pandas_rankcorr._core.data.groups import Groups
from pandas_rankcorr._core.extensions.heterogeneity.cluster_correlations import (
    Positions,
    centred_ranks,
    correlations,
)
from pandas_rankcorr._core.extensions.heterogeneity.halves import Halves, halves
from pandas_rankcorr._core.extensions.heterogeneity.spread import covariance_of_halves
from pandas_rankcorr._core.inference.variance import VarianceEstimate


def by_triples(x, y):
    one, two, three = np.array(list(permutations(range(len(x)), 3))).T

    def mean(a, b):
        return np.mean(np.sign(a[one] - a[two]) * np.sign(b[one] - b[three]))

    return mean(x, y) / np.sqrt(mean(x, x) * mean(y, y))


def placed(*columns):
    return [Positions(np.unique(column, return_inverse=True)[1]) for column in columns]


@pytest.mark.parametrize("top", [2, 4, 100])
def test_correlations_in_groups(top):
    random = np.random.default_rng(0)
    groups = Groups.of(random.permutation(np.repeat(np.arange(4), [5, 9, 12, 17])))
    x, y = (top * stats.norm.cdf(random.normal(size=(2, 43)).cumsum(axis=0))).round()
    ranks = pd.Series(x).groupby(groups.index).rank()
    expected = 2 * ranks - 1 - groups.broadcast(groups.sizes)
    assert_allclose(centred_ranks(placed(x)[0].codes, groups), expected)
    found = correlations(*placed(x, y), groups)
    parts = [(x[groups.index == at], y[groups.index == at]) for at in range(4)]
    assert_allclose(found.observed, [stats.spearmanr(*part).statistic for part in parts])
    assert_allclose(found.unbiased, [by_triples(*part) for part in parts])


def test_triples_are_unbiased_in_small_groups():
    groups = Groups.of(np.arange(40_000).repeat(4))
    x, y = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 160_000).T
    found, true = correlations(*placed(x, y), groups), 6 / np.pi * np.arcsin(0.3)
    assert found.unbiased.mean() == pytest.approx(true, abs=0.01)
    assert found.observed.mean() < true - 0.08


def test_random_splits_stand_for_all_splits():
    x, y = np.random.default_rng(2).normal(size=(2, 9)).cumsum(axis=0)
    every = []
    for first in map(list, combinations(range(9), 4)):
        second = np.setdiff1d(range(9), first)
        every.append((by_triples(x[first], y[first]), by_triples(x[second], y[second])))
    groups = Groups.of(np.arange(300).repeat(9))
    split = halves(*placed(np.tile(x, 300), np.tile(y, 300)), groups, None)
    drawn = np.column_stack([split.first.ravel(), split.second.ravel()])
    assert set(map(tuple, drawn.round(9))) == set(map(tuple, np.round(every, 9)))
    assert drawn.prod(axis=1).mean() == pytest.approx(np.prod(every, axis=1).mean(), abs=0.005)


@pytest.mark.parametrize(
    ("times", "earlier", "later"),
    [
        (range(6), range(3), range(3, 6)),
        (range(7), range(3), range(4, 7)),
        (range(12), range(5), range(7, 12)),
        (range(13), range(5), range(8, 13)),
        ([0, 0, 1, 2, 2, 2, 2, 3, 4, 4], range(3), range(7, 10)),
    ],
)
def test_halves_in_time(times, earlier, later):
    x, y = np.random.default_rng(3).normal(size=(2, len(times)))
    groups = Groups.single(len(times))
    split = halves(*placed(x, y), groups, np.array(times, dtype=float))
    expected = [by_triples(x[rows], y[rows]) for rows in (earlier, later)]
    assert_allclose([split.first.item(), split.second.item()], expected, atol=1e-12)


def test_covariance_is_numpys_and_its_error_the_jackknifes():
    random = np.random.default_rng(4)
    first, second = 0.2 * random.standard_t(5, 300) + 0.2 * random.normal(size=(2, 300))
    weights = random.uniform(0.5, 2, 300)
    first[:7] = np.nan

    def covariance(rows):
        return np.cov(first[rows], second[rows], aweights=weights[rows])[0, 1]

    rows = np.arange(7, 300)
    left_out = [covariance(rows[rows != row]) for row in rows]
    found = covariance_of_halves(Halves(np.tile(first, (2, 1)), np.tile(second, (2, 1))), weights)
    assert found.value == pytest.approx(covariance(rows))
    assert found.std_error == pytest.approx(np.std(left_out) * np.sqrt(len(rows) - 1), rel=0.01)


def nearly_normal(distance):
    """An estimate whose error, 1e-4, hardly depends on the variance."""
    return VarianceEstimate(distance * 1e-4, 1e-4, 1e12, 1e-12, 10.0)


@pytest.mark.parametrize("true", [0, 0.3, 1, 2.5, 6])
def test_the_interval_covers_exactly_for_a_normal_estimate(true):
    estimates = true + stats.norm.ppf((np.arange(400) + 0.5) / 400)
    low, high = np.array([nearly_normal(value).limits(0.9) for value in estimates]).T * 1e4
    assert np.mean((low <= true) & (true <= high)) == pytest.approx(0.9, abs=0.003)
    assert (low < high).all()
    assert ((low > 0) == (stats.norm.sf(estimates) < 0.1)).all()


@pytest.mark.parametrize("distance", [-3, 0, 2])
def test_quantiles_are_of_a_truncated_normal(distance):
    expected = stats.truncnorm(-distance, np.inf, loc=distance).isf((np.arange(32) + 0.5) / 32)
    assert_allclose(nearly_normal(distance).quantiles() * 1e4, expected, rtol=1e-5)


def test_the_interval_is_neymans_with_values_ordered_by_their_likelihood_ratio():
    """Feldman and Cousins' construction on a grid, for a normal mean in units of its error."""
    values, means, accepted = np.arange(-6, 12, 0.004), np.arange(0.001, 7, 0.01), []
    for mean in means:
        density = np.exp(-((values - mean) ** 2) / 2)
        order = np.argsort(-density / np.exp(-(np.minimum(values, 0) ** 2) / 2))
        inside = values[order[density[order].cumsum() <= 0.95 * density.sum()]]
        accepted.append((inside.min(), inside.max()))
    unit, (lowest, highest) = 1e-4, np.transpose(accepted)
    for found in (-1, 0, 2, 4):
        # With so much noise beside it, the error does not grow with the variance.
        limits = VarianceEstimate(found * unit, unit, 1e7, 1e3, 1e3)._limits(0.95)
        expected = means[(lowest <= found) & (found <= highest)][[0, -1]]
        assert np.divide(limits, unit) == pytest.approx(expected, abs=0.015)
