"""The longitudinal estimators against sums over listed pairs, and finite differences."""

from dataclasses import replace
from functools import cache

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from pandas_rankcorr import ClusteredOrderedModel, simulate
from pandas_rankcorr._core.data.covariate import Covariate
from pandas_rankcorr._core.data.groups import Groups
from pandas_rankcorr._core.data.sample import Sample
from pandas_rankcorr._core.data.timeline import Timeline
from pandas_rankcorr._core.engine.block import Bivariate
from pandas_rankcorr._core.engine.paired_rows import pair_scores
from pandas_rankcorr._core.engine.scores import RankScores
from pandas_rankcorr._core.engine.variable import Column, Variable
from pandas_rankcorr._core.extensions.serial.decay import Decay
from pandas_rankcorr._core.extensions.serial.exponential import LEFT_AT_SPAN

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


class Listed:
    """The bands of gaps as (N, N) matrices, and the curves fitted to them, under row scales."""

    def __init__(self, rows, scale):
        timeline = Timeline(rows.time.to_numpy(float), Groups.of(rows.cluster.to_numpy()))
        apart, self.span = gaps(rows), timeline.span
        self.sizes = rows.groupby("cluster").x.transform("size").to_numpy()
        limits = map(timeline.limits, timeline.bands)
        self.bands = [(low <= apart) & (apart <= high) for low, high in limits]
        assert (sum(self.bands) == (apart > 0)).all()
        self.weights = rows.w * scale * (self.sizes > 1)
        shares = self.weights.groupby(rows.cluster).transform("sum").to_numpy()
        self.by_pair = shares / np.maximum(self.sizes * (self.sizes - 1), 1)
        self.gaps = np.array([self.mean(apart, band) for band in self.bands])

    def mean(self, values, pairs):
        j, k = np.nonzero(pairs)
        return np.average(values[j, k], weights=self.by_pair[j])

    def drop(self, a, b, pairs):
        return self.mean(np.add.outer(a * b, a * b) / 2 - np.outer(a, b), pairs)

    def variograms(self, x, y):
        curves = (x, y), (x, x), (y, y)
        return np.array([[self.drop(a, b, p | p.T) for a, b in curves] for p in self.bands])

    def levels(self, values):
        roots = np.sqrt([self.by_pair @ p.sum(axis=1) for p in self.bands])[:, None]

        def fit(rate):
            design = roots * np.c_[np.ones(len(roots)), np.exp(-rate * self.gaps)]
            return np.linalg.lstsq(design, roots * values, rcond=None)

        slowest = -np.log(LEFT_AT_SPAN) / self.span
        rate = optimize.brentq(
            lambda r: fit(r + 1e-5)[1].sum() - fit(r - 1e-5)[1].sum(), slowest, 2
        )
        return fit(rate)[0][0]

    def hidden(self, x, y, pairs):
        """What centring takes from the asymmetry of these pairs, by fixed-point iteration."""
        near = [p for p, gap in zip(self.bands, self.gaps, strict=True) if gap <= self.span / 2]
        observed, lost = (np.outer(x, y) - np.outer(y, x)) / 2, 0
        for _ in range(60):
            true = sum(self.mean(observed + lost, p) * (p * 1.0 - p.T) for p in near)
            means = true.sum(axis=1) / self.sizes
            lost = np.subtract.outer(means, means)
        return self.mean(lost, pairs)


def check(row, formula, rows, weights):
    shares = weights.groupby(rows.cluster).sum().to_numpy() / weights.sum()
    influence, count = oracles.influence(formula, rows.cluster), np.count_nonzero(shares)
    assert row.estimate == pytest.approx(formula(1), abs=1e-8)
    assert row.std_error == pytest.approx(
        np.sqrt(1 - 1 / count) * np.linalg.norm(influence / (1 - shares)), rel=1e-4
    )


def spearman(pearson):
    return 6 / np.pi * np.arcsin(pearson / 2)


def pearson(spearman):
    return 2 * np.sin(np.pi / 6 * spearman)


def given(cross, same_row, carried):
    return spearman((cross - same_row * carried) / np.sqrt((1 - same_row**2) * (1 - carried**2)))


def test_stable(rows):
    def formula(scale):
        listed = Listed(rows, scale)
        weights = listed.weights
        x, y = (oracles.standardised(oracles.ridits(rows[v], weights), weights) for v in "xy")
        same_row = np.array([np.average(x * y, weights=weights), 1, 1])
        cross, of_x, of_y = listed.levels(pearson(same_row - listed.variograms(x, y)))
        return spearman(cross / np.sqrt(of_x * of_y))

    result = rows.rankcorr.clustered("x", "y", **KEYS, between="stable", weights=rows.w)
    check(result.iloc[1], formula, rows, rows.w * (rows.cluster > 1))


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("band", [(1, 2), (-3, -3)])
def test_lagged_total(rows, band, partial):
    paired = (band[0] <= gaps(rows)) & (gaps(rows) <= band[1])
    (j, k), weights = np.nonzero(paired), rows.groupby("cluster").w.transform("mean")
    x, y = rows.x[j], rows.y[k]
    earlier, past, later = (x, rows.y[j], y) if band[0] > 0 else (y, rows.x[k], x)

    def formula(scale):
        three = (earlier, later), (earlier, past), (past, later)
        found = np.array([oracles.spearman(*two, (weights * scale).to_numpy()[j]) for two in three])
        return given(*pearson(found)) if partial else found[0]

    options = {"lags": [band], "level": "total", **KEYS}
    shuffled = rows.sample(frac=1, random_state=1).rankcorr
    row = shuffled.lagged("x", "y", weights=rows.w, partial=partial, **options).iloc[0]
    check(row, formula, rows, weights * paired.sum(axis=1))
    assert (row.n_pairs, row.lag) == (len(j), pytest.approx(gaps(rows)[paired].mean()))
    plain = shuffled.lagged("x", "y", **options).estimate[0]
    assert plain == pytest.approx(stats.spearmanr(x, y).statistic)


@pytest.fixture(scope="module")
def modelled(rows):
    """Rounded rows; and from row scales to `Listed`, the normal scores and the sills."""
    rows = rows.round({"x": 0, "y": 0}).query("cluster > 1").reset_index(drop=True)
    fits = [
        oracles.WeightedFit(
            oracles.stock_model(rows[v], rows.cluster, rows[["z"]]),
            ClusteredOrderedModel(rows[v], rows[["z"]], groups=rows.cluster).fit().params,
        )
        for v in "xy"
    ]

    @cache
    def parts(scale):
        listed = Listed(rows, np.array(scale))
        scores = (stats.norm.ppf((1 + fit.residuals(np.array(scale))) / 2) for fit in fits)
        x, y = (oracles.standardised(values, listed.weights) for values in scores)
        return listed, x, y, listed.levels(listed.variograms(x, y))

    return rows, lambda scale: parts(tuple(scale * np.ones(len(rows))))


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("band", [(1, 2), (-3, -3)])
def test_lagged_within(modelled, band, partial):
    rows, parts = modelled
    paired = (band[0] <= gaps(rows)) & (gaps(rows) <= band[1])

    def formula(scale):
        listed, x, y, (sill, of_x, of_y) = parts(scale)
        drop = listed.drop(x, y, paired) - listed.hidden(x, y, paired)
        cross, same_row = np.array([sill - drop, sill]) / np.sqrt(of_x * of_y)
        later, variance = (y, of_y) if band[0] > 0 else (x, of_x)
        carried = 1 - listed.drop(later, later, paired) / variance
        return given(cross, same_row, carried) if partial else spearman(cross)

    options = {"lags": [band], "level": "within", "covariates": "z", "partial": partial}
    result = rows.sample(frac=1, random_state=1).rankcorr.lagged(
        "x", "y", **KEYS, weights=rows.w, **options
    )
    weights = rows.groupby("cluster").w.transform("mean") * paired.sum(axis=1)
    check(result.iloc[0], formula, rows, weights)


def test_within_autocorrelation(modelled):
    rows, parts = modelled

    def formula(scale):
        listed, x, _, _ = parts(scale)
        return spearman(
            1 - listed.drop(x, x, gaps(rows) == 1) / listed.levels(listed.variograms(x, x))[0]
        )

    result = rows.rankcorr.lagged("x", **KEYS, lags=[1], weights=rows.w, covariates="z")
    weights = rows.groupby("cluster").w.transform("mean") * (gaps(rows) == 1).sum(axis=1)
    check(result.iloc[1], formula, rows, weights)


def test_what_centring_hides_of_a_lead_is_restored():
    """y repeats the last two x, so x goes with no earlier y. Centred, it would at long gaps."""
    x = np.random.default_rng(1).normal(size=(3000, 9))
    cluster, time = np.divmod(np.arange(3000 * 7), 7)
    columns = {"x": x[:, 2:].ravel(), "y": (x[:, 1:-1] + x[:, :-2]).ravel()}
    frame = pd.DataFrame({"cluster": cluster, "time": time, **columns})
    found = frame.rankcorr.lagged("x", "y", **KEYS, lags=[2, -2, 6, -6], level="within").estimate
    assert_allclose(found[::2].to_numpy() - found[1::2], [spearman(0.5**0.5), 0], atol=0.05)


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
            scores = RankScores.of(residuals, scaled.repeated_rows, None, "")
            variable.cache[pair_scores.__wrapped__] = scores
        return Decay.of(Bivariate(*variables)).levels()[0].value

    found = Decay.of(xy).levels()[0]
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
