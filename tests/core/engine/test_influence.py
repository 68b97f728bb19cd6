"""Each estimator against its brute-force formula, and its influence against finite differences."""

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import WLS

from pandas_rankcorr import ClusteredOrderedModel, simulate
from pandas_rankcorr._core.data.covariate import Covariate
from pandas_rankcorr._core.data.sample import Sample
from pandas_rankcorr._core.engine.block import Bivariate
from pandas_rankcorr._core.engine.scores import correlation
from pandas_rankcorr._core.engine.variable import Column, Variable
from pandas_rankcorr._core.extensions import pairs
from pandas_rankcorr._core.extensions.adjusted_median import adjusted_median
from pandas_rankcorr._core.published import approx
from pandas_rankcorr._core.published import rank_icc as icc


@pytest.fixture
def rows():
    """Unequal sizes and weights, ties, a singleton, and no separation."""
    frame = simulate(8, [4, 1, 6, 3, 5, 2, 6, 5], icc=0.45, between=0.3, within=0.4, rng=8)
    random = np.random.default_rng(0)
    return frame.assign(
        x=frame.x.round(),
        y=frame.y.round(),
        w=random.uniform(0.5, 2, len(frame)),
        z=random.normal(size=len(frame)),
        trait=random.normal(size=9)[frame.cluster],
        site=frame.cluster // 3,
    )


def variables(rows, link="probit", covariates=(), weights=None, outer=None):
    adjustments = tuple(Covariate(name, rows[name].to_numpy(), "linear") for name in covariates)
    sample = Sample(rows.cluster.to_numpy(), weights or rows.w.to_numpy(), adjustments, outer)
    columns = (Column(name, rows[name].to_numpy(), None, link) for name in "xy")
    return [Variable(column, sample) for column in columns]


def check(estimate, formula, units, atol=1e-6):
    assert estimate.value == pytest.approx(formula(np.ones(len(units))), abs=1e-8)
    assert_allclose(estimate.influence, oracles.influence(formula, units), atol=atol)


def refit(values, groups, exog, link):
    start = ClusteredOrderedModel(values, exog, groups=groups, distr=link).fit().params
    return oracles.WeightedFit(oracles.stock_model(values, groups, exog, link), start)


def residual_formula(rows, groups, exog=None, link="probit"):
    fits = [refit(rows[name], groups, exog, link) for name in "xy"]
    weights = rows.w.to_numpy()
    if groups is not None:
        weights = weights * groups.duplicated(keep=False).to_numpy()
    return lambda scale: oracles.pearson(*(fit.residuals(scale) for fit in fits), weights * scale)


def pair_formula(rows, x, y, **options):
    weights = rows.w.to_numpy()
    return lambda scale: oracles.pair_correlation(
        rows[x], rows[y], rows.cluster, weights * scale, **options
    )


def test_total(rows):
    x, y = variables(rows)
    weights = rows.w.to_numpy()
    formula = lambda scale: oracles.spearman(rows.x, rows.y, weights * scale)  # noqa: E731
    check(correlation(x.total_scores(), y.total_scores()), formula, rows.cluster)

    shares = rows.groupby("cluster").w.sum().to_numpy() / rows.w.sum()
    reported = rows.rankcorr.clustered("x", "y", "cluster", weights=rows.w).std_error[0]
    expected = oracles.sandwich_error(oracles.influence(formula, rows.cluster), shares)
    assert reported == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("link", oracles.DISTRIBUTIONS)
def test_within(rows, link):
    x, y = variables(rows, link)
    formula = residual_formula(rows, rows.cluster, link=link)
    check(correlation(x.cluster_residuals(), y.cluster_residuals()), formula, rows.cluster, 1e-5)


def test_adjusted_within_and_total(rows):
    x, y = variables(rows, covariates=["z", "trait"])
    formula = residual_formula(rows, rows.cluster, rows[["z"]])
    check(correlation(x.cluster_residuals(), y.cluster_residuals()), formula, rows.cluster, 1e-5)
    formula = residual_formula(rows, None, rows[["z", "trait"]])
    check(correlation(x.total_scores(), y.total_scores()), formula, rows.cluster, 1e-5)


@pytest.mark.parametrize("covariates", [(), ("trait",)])
def test_median(rows, covariates):
    clusters = rows.groupby("cluster").agg({"w": "sum", "trait": "first"})
    weights = clusters.w.to_numpy()
    effects = [np.append(0, refit(rows[v], rows.cluster, None, "probit").start[:7]) for v in "xy"]
    effects = [values.round(7) for values in effects]
    fits = [refit(values, None, clusters[["trait"]], "probit") for values in effects]

    def formula(scale):
        if covariates:
            return oracles.pearson(*(fit.residuals(scale) for fit in fits), weights * scale)
        return oracles.spearman(*effects, weights * scale)

    check(
        adjusted_median(Bivariate(*variables(rows, covariates=covariates))),
        formula,
        clusters.index,
        1e-5,
    )


@pytest.mark.parametrize("covariates", [["z"], ["z", "trait"]], ids=" and ".join)
def test_median_carries_the_uncertainty_of_both_coefficients(rows, covariates):
    """The ranks of the effects have no slope in the coefficient of z, so a smooth term stands in.

    For x it is the correlation of x's effects with y's scores, and for y the reverse.
    """
    clusters = rows.groupby("cluster").agg({"w": "sum", "z": "mean", "trait": "first"})
    weights, traits = clusters.w.to_numpy(), clusters[covariates[1:]]
    fits = [refit(rows[name], rows.cluster, rows[["z"]], "probit") for name in "xy"]
    effects = [np.append(0, fit.start[:7]) for fit in fits]
    given_trait = [refit(values, None, clusters[["trait"]], "probit") for values in effects]
    design = np.column_stack([np.ones(8), traits])

    def scores(scale):
        if traits.empty:
            return [oracles.ridits(values, weights * scale) for values in effects]
        return [fit.residuals(scale) for fit in given_trait]

    def smooth(scale, fit, other):
        change = fit.params(scale)[7] - fit.start[7]
        moved = np.append(0, fit.start[:7]) - clusters.z.to_numpy() * change
        unexplained = WLS(moved, design, weights).fit().resid
        return oracles.pearson(unexplained, other, weights)

    x_scores, y_scores = scores(np.ones(8))

    def formula(scale):
        by_cluster = pd.Series(scale).groupby(rows.cluster).first().to_numpy()
        of_ranks = oracles.pearson(*scores(by_cluster), weights * by_cluster)
        return of_ranks + smooth(scale, fits[0], y_scores) + smooth(scale, fits[1], x_scores)

    influences = oracles.influence(formula, rows.cluster, step=1e-3)
    found = rows.rankcorr.clustered(
        "x", "y", "cluster", level="between", covariates=covariates, weights=rows.w
    ).iloc[0]
    assert found.estimate == pytest.approx(oracles.pearson(x_scores, y_scores, weights), abs=1e-8)
    expected = oracles.sandwich_error(influences, weights / weights.sum())
    assert found.std_error == pytest.approx(expected, rel=1e-5)


def test_pairs(rows):
    ratio = pairs.pairs(Bivariate(*variables(rows)))
    cross, of_x, of_y = (pair_formula(rows, *names) for names in ("xy", "xx", "yy"))

    def sine(formula):
        return lambda scale: 2 * np.sin(np.pi / 6 * formula(scale))

    check(ratio.parts[0], sine(cross), rows.cluster)
    check(ratio.parts[1], lambda s: np.sqrt(sine(of_x)(s) * sine(of_y)(s)), rows.cluster)


def test_adjusted_pairs(rows):
    rows[["x", "y"]] += np.sin(rows[["cluster"]].to_numpy() * 2).round() * 2
    ratio = pairs.pairs(Bivariate(*variables(rows, covariates=["z"])))
    exog = rows[["z"]].assign(mean=rows.groupby("cluster").z.transform("mean"))
    fits = [refit(rows[name], None, exog, "probit") for name in "xy"]

    def sines(scale):
        x, y = (oracles.restored(fit.residuals(scale), exog, rows.cluster) for fit in fits)
        weights = rows.w.to_numpy() * scale
        members = [
            oracles.pair_correlation(*xy, rows.cluster, weights, rank=False)
            for xy in ((x, y), (x, x), (y, y))
        ]
        return 2 * np.sin(np.pi / 6 * np.array(members))

    check(ratio.parts[0], lambda scale: sines(scale)[0], rows.cluster, 1e-5)
    check(ratio.parts[1], lambda scale: np.sqrt(sines(scale)[1:].prod()), rows.cluster, 1e-5)


@pytest.mark.parametrize("finite", [False, True])
def test_approx(rows, finite):
    ratio = approx.approx(Bivariate(*variables(rows), finite))
    within = residual_formula(rows, rows.cluster)

    def shares(scale):
        iccs = np.array([pair_formula(rows, v, v)(scale) for v in "xy"])
        terms = [pair_formula(rows, v, v, about_group_mean=True)(scale) for v in "xy"]
        return iccs - terms if finite else iccs

    def numerator(scale):
        total = oracles.spearman(rows.x, rows.y, rows.w.to_numpy() * scale)
        return total - within(scale) * np.sqrt(np.prod(1 - shares(scale)))

    check(ratio.parts[0], numerator, rows.cluster, 1e-5)
    check(ratio.parts[1], lambda scale: np.sqrt(np.prod(shares(scale))), rows.cluster)


@pytest.mark.parametrize("level", ["plain", "inner", "outer"])
@pytest.mark.parametrize("scheme", [None, "obs", "clusters", "outer", "ess", "combination"])
def test_icc(rows, scheme, level):
    rows["x"] += 2 * rows.site  # so that the outer ICC is positive
    units = rows.cluster if level == "plain" else rows.site
    x, _ = variables(rows, weights=scheme, outer=None if level == "plain" else units.to_numpy())
    pairing = icc.pairings(x.sample)[level == "outer"]
    estimate, _ = icc.rank_icc(x, pairing, icc.icc_weighting(x.sample, pairing))

    groups, subgroups = (rows.site, rows.cluster) if level == "outer" else (rows.cluster, None)
    sizes = rows.groupby(groups).x.transform("size").to_numpy()
    paired = sizes > 1
    by_cluster = paired / rows.groupby("cluster").x.transform("size").to_numpy()
    by_unit = by_cluster / pd.Series(by_cluster).groupby(units).transform("sum").clip(lower=1)

    def formula(scale):
        value = 0.0
        for _ in range(25 if scheme in icc.ITERATED else 1):
            n_rows, n_groups = (scale * paired).sum(), (scale * paired / sizes).sum()
            weights = {
                None: rows.w.to_numpy(),
                "obs": 1,
                "clusters": by_cluster,
                "outer": by_unit.to_numpy(),
                "ess": 1 / (1 + (sizes - 1) * value),
                "combination": (1 - value) / n_rows + value / (n_groups * sizes),
            }[scheme]
            value = oracles.pair_correlation(rows.x, rows.x, groups, weights * scale, subgroups)
        return value

    check(estimate, formula, units)


@pytest.mark.parametrize("scheme", [None, "ess", "combination"])
def test_adjusted_icc(rows, scheme):
    x, _ = variables(rows, covariates=["z", "trait"], weights=scheme)
    (pairing,) = icc.pairings(x.sample)
    estimate, _ = icc.rank_icc(x, pairing, icc.icc_weighting(x.sample, pairing))
    fit = refit(rows.x, None, rows[["z", "trait"]], "probit")
    sizes = rows.groupby("cluster").x.transform("size").to_numpy()

    def formula(scale):
        value, paired = 0.0, scale * (sizes > 1)
        residuals = oracles.restored(fit.residuals(scale), rows[["z", "trait"]], rows.cluster)
        for _ in range(25 if scheme else 1):
            weights = {
                None: rows.w.to_numpy(),
                "ess": 1 / (1 + (sizes - 1) * value),
                "combination": (1 - value) / paired.sum() + value / (paired / sizes).sum() / sizes,
            }[scheme]
            value = oracles.pair_correlation(
                residuals, residuals, rows.cluster, weights * scale, rank=False
            )
        return value

    check(estimate, formula, rows.cluster, 1e-5)
