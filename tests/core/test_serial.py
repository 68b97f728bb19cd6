"""The longitudinal estimators against sums over listed pairs, and finite differences."""

from dataclasses import replace

import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from pandas_rankcorr import ClusteredOrderedModel, simulate
from pandas_rankcorr._core.block import Bivariate
from pandas_rankcorr._core.data.covariate import Covariate
from pandas_rankcorr._core.data.groups import Groups
from pandas_rankcorr._core.data.sample import Sample
from pandas_rankcorr._core.data.timeline import Timeline
from pandas_rankcorr._core.estimators.decay import LEFT_AT_SPAN, Decay
from pandas_rankcorr._core.estimators.pairs import pair_scores
from pandas_rankcorr._core.scores import Scores
from pandas_rankcorr._core.variable import Column, Variable

KEYS = {"cluster": "cluster", "time": "time"}


@pytest.fixture(scope="module")
def rows():
    """Irregular gaps, two rows at one time, unequal sizes and weights, and a singleton."""
    data = simulate(
        12, [1, *[30] * 6, *[22] * 5], between=0.2, within=0.3, autocorrelation=0.6, rng=4
    )
    random = np.random.default_rng(1)
    data = data[(random.random(len(data)) < 0.5) | (data.cluster == 1)].reset_index(drop=True)
    data.loc[5, "time"] = data.time[4]
    return data.assign(w=random.uniform(0.5, 2, len(data)), z=random.normal(size=len(data)))


def gaps(rows):
    """(N, N) from the first row to the second; NaN unless they are two rows of one cluster."""
    time, cluster = rows.time.to_numpy(), rows.cluster.to_numpy()
    return np.where(
        (cluster == cluster[:, None]) & ~np.eye(len(rows), dtype=bool), time - time[:, None], np.nan
    )


@pytest.mark.parametrize("band", [(1, 1), (2, 5), (-4, -2), (-1, 3), (0, 0), (40, 50)])
def test_band_sums(rows, band):
    timeline = Timeline(rows.time.to_numpy() * 0.1 + 2020, Groups.of(rows.cluster.to_numpy()))
    found, values = timeline.band(band[0] / 10, band[1] / 10), rows.x.to_numpy()
    paired = (band[0] <= gaps(rows)) & (gaps(rows) <= band[1])
    assert_allclose(found.ahead(values), paired @ values, atol=1e-12)
    assert_allclose(found.behind(values), values @ paired, atol=1e-12)
    assert_allclose(
        timeline.gap_sums(found), np.where(paired, gaps(rows), 0).sum(axis=1) / 10, atol=1e-9
    )


def curves(rows):
    """From row scales to the lasting levels, and to the latent correlation of any pairs."""
    timeline = Timeline(rows.time.to_numpy(float), Groups.of(rows.cluster.to_numpy()))
    apart, sizes = gaps(rows), rows.groupby("cluster").x.transform("size").to_numpy()
    bands = [(low <= apart) & (apart <= high) for low, high in map(timeline.limits, timeline.bands)]
    assert (sum(bands) == (apart > 0)).all()

    def formula(scale):
        weights = rows.w * scale * (sizes > 1)
        by_pair = (
            weights.groupby(rows.cluster).transform("sum") / np.maximum(sizes * (sizes - 1), 1)
        ).to_numpy()
        x, y = (oracles.standardised(oracles.ridits(rows[v], weights), weights) for v in "xy")

        def latent(a, b, pairs):
            j, k = np.nonzero(pairs)
            excess = np.average(a[j] * b[k] - (a[j] * b[j] + a[k] * b[k]) / 2, weights=by_pair[j])
            return 2 * np.sin(np.pi / 6 * (np.average(a * b, weights=weights) + excess))

        values = np.array(
            [[latent(a, b, p | p.T) for a, b in ((x, y), (x, x), (y, y))] for p in bands]
        )
        masses = np.array([by_pair @ p.sum(axis=1) for p in bands])
        means = np.array([by_pair @ np.where(p, apart, 0).sum(axis=1) for p in bands]) / masses

        def fit(rate):
            design = np.sqrt(masses)[:, None] * np.c_[np.ones(len(means)), np.exp(-rate * means)]
            return np.linalg.lstsq(design, np.sqrt(masses)[:, None] * values, rcond=None)

        slowest = -np.log(LEFT_AT_SPAN) / timeline.span
        rate = optimize.brentq(
            lambda r: fit(r + 1e-5)[1].sum() - fit(r - 1e-5)[1].sum(), slowest, 2
        )
        return fit(rate)[0][0], lambda pairs: latent(x, y, pairs)

    return formula


def check(row, formula, rows, weights):
    shares = weights.groupby(rows.cluster).sum().to_numpy() / weights.sum()
    influence, count = oracles.influence(formula, rows.cluster), np.count_nonzero(shares)
    assert row.estimate == pytest.approx(formula(1), abs=1e-8)
    assert row.std_error == pytest.approx(
        np.sqrt(1 - 1 / count) * np.linalg.norm(influence / (1 - shares)), rel=1e-4
    )


def spearman(pearson):
    return 6 / np.pi * np.arcsin(pearson / 2)


def test_stable(rows):
    fitted = curves(rows)

    def formula(scale):
        cross, of_x, of_y = fitted(scale)[0]
        return spearman(cross / np.sqrt(of_x * of_y))

    result = rows.rankcorr.clustered("x", "y", **KEYS, between="stable", weights=rows.w)
    check(result.iloc[1], formula, rows, rows.w * (rows.cluster > 1))


@pytest.mark.parametrize("band", [(1, 2), (-3, -3)])
def test_lagged(rows, band):
    paired, fitted = (band[0] <= gaps(rows)) & (gaps(rows) <= band[1]), curves(rows)
    (j, k), weights = np.nonzero(paired), rows.groupby("cluster").w.transform("mean")

    def total(scale):
        return oracles.spearman(rows.x[j], rows.y[k], (weights * scale).to_numpy()[j])

    def within(scale):
        (cross, of_x, of_y), latent = fitted(scale)
        return spearman((latent(paired) - cross) / np.sqrt((1 - of_x) * (1 - of_y)))

    result = rows.sample(frac=1, random_state=1).rankcorr.lagged(
        "x", "y", **KEYS, lags=[band], weights=rows.w
    )
    for row, formula in zip(result.itertuples(), (total, within), strict=True):
        check(row, formula, rows, weights * paired.sum(axis=1))
        assert (row.n_pairs, row.lag) == (len(j), pytest.approx(gaps(rows)[paired].mean()))
    plain = rows.rankcorr.lagged("x", "y", **KEYS, lags=[band]).estimate[0]
    assert plain == pytest.approx(stats.spearmanr(rows.x[j], rows.y[k]).statistic)


def test_the_lasting_levels_carry_the_uncertainty_of_the_covariates(rows):
    rows = rows.round({"x": 0, "y": 0})
    sample = Sample(rows.cluster.to_numpy(), rows.w.to_numpy(), times=rows.time.to_numpy(float))
    exog = rows[["z"]].assign(mean=rows.groupby("cluster").z.transform("mean"))
    fits = [
        oracles.WeightedFit(
            oracles.stock_model(rows[v], None, exog),
            ClusteredOrderedModel(rows[v], exog).fit().params,
        )
        for v in "xy"
    ]
    adjusted = replace(sample, covariates=(Covariate("z", rows.z.to_numpy(), "linear"),))
    xy = Bivariate(*(Variable(Column(v, rows[v].to_numpy(), None), adjusted) for v in "xy"))

    def formula(scale):
        scaled = replace(sample, weights=sample.weights * scale)
        variables = [Variable(Column(v, rows[v].to_numpy(), None), scaled) for v in "xy"]
        for variable, fit in zip(variables, fits, strict=True):
            residuals = oracles.restored(fit.residuals(scale), exog, rows.cluster)
            scores = Scores.of(residuals, scaled.repeated_rows, None, "")
            variable.memo[pair_scores.__wrapped__] = scores
        return Decay.of(Bivariate(*variables)).levels(hold_bound=True)[0].value

    found = Decay.of(xy).levels(hold_bound=True)[0]
    assert found.value == pytest.approx(formula(np.ones(len(rows))), abs=1e-7)
    assert_allclose(found.influence, oracles.influence(formula, rows.cluster), atol=1e-5)


def test_conditional(rows):
    rows = rows.round({"x": 0, "y": 0}).query("cluster > 1")
    kernel = rows.w * np.maximum(1 - ((rows.time - 9) / 7) ** 2, 0)
    starts = [ClusteredOrderedModel(rows[v], groups=rows.cluster).fit().params for v in "xy"]
    fits = [
        oracles.WeightedFit(oracles.stock_model(rows[v], rows.cluster), s)
        for v, s in zip("xy", starts, strict=True)
    ]
    total, within = rows.rankcorr.conditional(
        "x", "y", "cluster", on="time", at=9, bandwidth=7, weights=rows.w
    ).itertuples()
    check(
        total,
        lambda scale: oracles.spearman(rows.x, rows.y, (kernel * scale).to_numpy()),
        rows,
        kernel,
    )
    ones = np.ones(len(rows))
    check(
        within,
        lambda s: oracles.pearson(*(fit.residuals(s * ones) for fit in fits), kernel * s),
        rows,
        kernel,
    )
    assert total.n_obs == (kernel > 0).sum()
