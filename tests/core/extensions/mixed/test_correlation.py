"""between="mixed" against `pairs`, a dense likelihood, `MixedLM` and finite differences."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.regression.mixed_linear_model import MixedLM

from pandas_rankcorr import RankCorrWarning, simulate
from pandas_rankcorr._core.data.covariate import Covariate
from pandas_rankcorr._core.data.sample import Sample
from pandas_rankcorr._core.engine.block import Bivariate
from pandas_rankcorr._core.engine.columnwise import Columnwise, on_own_rows
from pandas_rankcorr._core.engine.variable import Column, Variable
from pandas_rankcorr._core.extensions.mixed import correlation, igls

NUMBERS = ["estimate", "std_error", "conf_low", "conf_high", "p_value"]


def between(data, x="x", y="y", method="mixed", **options):
    return data.rankcorr.clustered(x, y, "cluster", level="between", between=method, **options)


def panel(count=40, visits=5, slopes=0.0, seed=0, between=0.5):
    """Those who are high at a visit tend to leave after it."""
    random = np.random.default_rng(seed)
    data = simulate(count, visits, between=between, within=-0.3, autocorrelation=0, rng=seed)
    visit = data.time.astype(int)
    time = visit + 0.3 * random.random(len(data))
    own = slopes * random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], count + 1)
    data[["x", "y"]] += own[data.cluster] * time.to_numpy()[:, None]
    high = stats.zscore(data.x + data.y)
    leaves = pd.Series(random.random(len(data)) < stats.norm.cdf(1.2 * high - 1.3))
    data = data.assign(visit=visit, time=time, x=data.x - (visit > 0), y=data.y - (visit > 0))
    return data[leaves.groupby(data.cluster).cumsum() == leaves].reset_index(drop=True)


def spearman_of(c):
    latent = 2 * np.sin(np.pi * c / 6)
    return 6 / np.pi * np.arcsin(latent[0, 1] / np.sqrt(latent[0, 0] * latent[1, 1]) / 2)


def dense(data, scores, visits, slopes=False, trait=False):
    """The estimate by maximising each cluster's multivariate normal likelihood directly."""
    elapsed = data.time - data.groupby("cluster").time.transform("min")
    t = stats.zscore(elapsed.to_numpy())
    design = pd.get_dummies(visits).to_numpy(float)
    design = np.column_stack([design, t]) if slopes else design
    effects = np.column_stack([np.ones(len(data)), t][: 1 + slopes])
    q, clusters = 2 * (1 + slopes), []
    for rows in data.groupby("cluster").indices.values():
        seen = ~np.isnan(scores[rows])
        if seen.any(axis=0).all():
            keep = seen.ravel()
            x, z = (np.kron(item[rows], np.eye(2))[keep] for item in (design, effects))
            clusters.append((scores[rows].ravel()[keep], x, z, len(rows), keep))

    def matrices(values):
        g, r = np.zeros((q, q)), np.zeros((2, 2))
        g[np.tril_indices(q)], r[np.tril_indices(2)] = values[:-3], values[-3:]
        r[1] *= not trait
        return g @ g.T, r @ r.T

    def deviance(values):
        g, r = matrices(values)
        log_det, whitened = 0, []
        for y, x, z, size, keep in clusters:
            root = np.linalg.cholesky(z @ g @ z.T + np.kron(np.eye(size), r)[keep][:, keep])
            log_det += 2 * np.log(root.diagonal()).sum()
            whitened.append(np.linalg.solve(root, np.column_stack([y, x])))
        y, x = np.hsplit(np.vstack(whitened), [1])
        return log_det + np.sum((y - x @ np.linalg.lstsq(x, y, rcond=None)[0]) ** 2)

    start = np.append(0.6 * np.eye(q)[np.tril_indices(q)], [0.6, 0, 0.6])
    g, r = matrices(optimize.minimize(deviance, start, method="BFGS").x)
    sd = np.sqrt(g.diagonal().reshape(-1, 2).sum(axis=0) + r.diagonal())
    return spearman_of(g[:2, :2] / np.outer(sd, sd))


def variables(data, occasion=False, time=False, weights="obs"):
    visits = (Covariate("visit", data.visit.to_numpy(), "category", True),) * occasion
    times = data.time.to_numpy() if time else None
    sample = Sample(data.cluster.to_numpy(), weights, visits, times=times, time_name="t" * time)
    columns = [Column(name, data[name].to_numpy(), None) for name in "xy"]
    gaps = [data[name].isna().to_numpy() for name in "xy"]
    if np.any(gaps):
        return Columnwise(on_own_rows(columns, gaps, sample), np.array([[0, 1]]))
    return Bivariate(*(Variable(column, sample) for column in columns))


def scores_of(data, **options):
    xy, found = variables(data, **options), np.full((len(data), 2), np.nan)
    for at, variable in enumerate([*xy.xs, *xy.ys]):
        found[data[variable.name].notna(), at] = correlation.mixed_scores(variable).values
    return found


@pytest.mark.parametrize("options", [{}, {"weights": lambda d: 1 + d.cluster % 3}])
@pytest.mark.parametrize(("size", "icc", "true"), [(2, 0.5, 0.6), (7, 0.1, -0.4), (4, 0.5, 1)])
def test_it_equals_pairs_on_complete_balanced_data(size, icc, true, options):
    data = simulate(50, size, between=true, within=-0.3, icc=icc, rng=2)
    found = between(data, method=["pairs", "mixed"], **options)[NUMBERS].to_numpy()
    assert_allclose(found[1], found[0], atol=1e-6)


def test_with_an_occasion_it_nearly_equals_pairs():
    """The logit link leaves each occasion's residuals a mean of exactly 0, and others nearly."""
    data = simulate(60, 4, between=0.6, within=-0.3, autocorrelation=0, rng=1)
    for link, tolerance in (("logit", 1e-7), ("probit", 0.002)):
        found = between(data, method=["pairs", "mixed"], occasion="time", link=link).estimate
        assert found[1] == pytest.approx(found[0], abs=tolerance)


def test_against_a_dense_likelihood():
    data = panel()
    expected = dense(data, data[["x", "y"]].rank().apply(stats.zscore).to_numpy(), 0 * data.visit)
    assert between(data).estimate[0] == pytest.approx(expected, abs=1e-5)
    expected = dense(data, scores_of(data, occasion=True), data.visit)
    assert between(data, occasion="visit").estimate[0] == pytest.approx(expected, abs=1e-5)


def test_slopes_against_a_dense_likelihood():
    """The fitted G is positive here. If it is not, ours is free to leave the boundary."""
    data = panel(50, slopes=0.8, seed=2)
    expected = dense(data, scores_of(data, occasion=True), data.visit, slopes=True)
    found = between(data, occasion="visit", time="time")
    assert found.estimate[0] == pytest.approx(expected, abs=1e-5)
    assert "each cluster has its own linear trend along 'time'" in found.note[0]
    assert "Each cluster had its own linear trend" in found.attrs["methods"]
    assert "Rows were weighted equally outside the mixed model" in found.attrs["methods"]


def with_gaps(data, seed=0):
    holes = np.random.default_rng(seed).random((len(data), 2)) < 0.25
    return data.assign(**data[["x", "y"]].mask(holes))


def test_gaps_against_a_dense_likelihood():
    data = with_gaps(panel(50))
    expected = dense(data, scores_of(data, occasion=True), data.visit)
    found = between(data, occasion="visit", missing="columnwise")
    assert found.estimate[0] == pytest.approx(expected, abs=1e-5)
    has_both = data.groupby("cluster")[["x", "y"]].count().all(axis=1)
    assert found.n_clusters[0] == has_both.sum() < 50


def test_a_trait_against_a_dense_likelihood():
    """It makes no difference whether the trait is on every row, or at baseline alone."""
    data = panel(50)
    data["y"] = data.groupby("cluster").y.transform("mean")
    once = data.assign(y=data.y.where(data.visit == 0))
    options = {"occasion": "visit", "weights": "clusters"}
    scores = scores_of(once, occasion=True, weights="clusters")
    expected = dense(once, scores, data.visit, trait=True)
    for found in (between(data, **options), between(once, **options, missing="columnwise")):
        assert found.estimate[0] == pytest.approx(expected, abs=1e-5)


def test_two_traits_give_spearmans_correlation():
    data = panel()
    traits = data.groupby("cluster")[["x", "y"]].mean()
    found = between(data[["cluster"]].join(traits, on="cluster"), weights="clusters")
    assert found.estimate[0] == pytest.approx(stats.spearmanr(traits)[0], abs=1e-8)


def test_against_mixedlm():
    """With no shared rows and equal noise, the model is one that `MixedLM` can fit."""
    data = panel(60)
    mirrored = data.assign(cluster=data.cluster + 1000, x=data.y, y=data.x)
    both = pd.concat([data, mirrored], ignore_index=True)
    long = pd.concat([both.assign(y=np.nan), both.assign(x=np.nan)], ignore_index=True)
    sides = 1.0 * long[["x", "y"]].notna()
    scores = long.x.rank().fillna(long.y.rank())
    fit = MixedLM(stats.zscore(scores), sides, long.cluster, sides).fit(reml=False, gtol=1e-9)
    expected = spearman_of(fit.cov_re.to_numpy() / (fit.cov_re.iloc[0, 0] + fit.scale))
    assert between(long, missing="columnwise").estimate[0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("data", "time"),
    [
        (panel(20), False),
        (panel(25, slopes=0.8, seed=1), True),
        (panel(20, seed=3), True),  # the slopes' variances come out negative
        (panel(20, between=1, seed=4), False),
        (panel(20).assign(y=lambda d: d.groupby("cluster").y.transform("mean")), True),
    ],
)
@np.errstate(all="ignore")
def test_the_influence_against_finite_differences(data, time, monkeypatch):
    """With the occasions' means in the model, and ridits as scores, since fits take no weights."""
    monkeypatch.setattr(correlation, "mixed_scores", Variable.ridits)
    weights = 1.0 + data.cluster.to_numpy() % 3

    def parts(scale):
        return correlation.mixed(variables(data, True, time, weights * scale)).parts

    for at, cluster in list(enumerate(data.cluster.unique()))[::3]:
        step = 1e-3 * (data.cluster == cluster).to_numpy()
        for part, up, down in zip(parts(1), parts(1 + step), parts(1 - step), strict=True):
            assert part.influence[at] == pytest.approx((up.value - down.value) / 2e-3, abs=1e-5)


@pytest.mark.parametrize("gaps", [False, True])
def test_the_influence_through_the_fits_and_with_gaps(gaps):
    """Among 200 copies of each cluster, one more or fewer is a small change in its weight."""
    data = with_gaps(panel(14, seed=5)) if gaps else panel(14, seed=5)
    copies = pd.concat([data.assign(cluster=data.cluster + 100 * at) for at in range(200)])
    xy = variables(copies, occasion=True)
    influence = np.ravel(correlation.mixed(xy).parts[0].influence)
    places = xy.row_clusters.pick(xy.arranged(copies.cluster.to_numpy()))
    for cluster in data.cluster.unique()[::4]:
        more = pd.concat([copies, data[data.cluster == cluster].assign(cluster=10**6)])
        up, down = (
            np.ravel(correlation.mixed(variables(rows, occasion=True)).parts[0].value)[0]
            for rows in (more, copies[copies.cluster != cluster])
        )
        assert 200 * influence[places == cluster] == pytest.approx(100 * (up - down), abs=5e-4)


@pytest.mark.parametrize(
    "options", [{}, {"occasion": "visit", "missing": "columnwise"}, {"time": "time"}]
)
@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
def test_a_matrix_is_its_pairs_one_by_one(options, monkeypatch):
    data = panel(30)
    data = data.assign(
        z=np.sin(data.index), w=data.x + data.y, trait=data.cluster % 7, flat=1, rare=data.x > 2
    )
    data = with_gaps(data) if "missing" in options else data
    columns = ["x", "y", "z", "w", "trait", "flat", "rare"]
    options |= {"cluster": "cluster", "level": "between", "between": "mixed"}
    together = data.rankcorr.pairwise(columns, **options)
    monkeypatch.setattr(correlation, "MOST_VALUES", 1000)
    in_batches = data.rankcorr.pairwise(columns, **options)
    pairs = zip(together.x, together.y, strict=True)
    alone = pd.concat([data.rankcorr.clustered(x, y, **options) for x, y in pairs])
    for other in (alone, in_batches):
        assert_allclose(together[NUMBERS], other[NUMBERS], atol=1e-6)
        assert together.note.tolist() == other.note.tolist()
    assert together.note.str.contains("rank ICC of 'z' is not positive").any()


def test_dropout_moves_pairs_and_not_mixed():
    data = panel(4000, between=0)
    found = between(data, method=["pairs", "mixed"], occasion="visit")
    assert found.estimate[0] < -0.1
    assert abs(found.estimate[1]) < 0.04
    assert f'between="mixed" allows for that, and gives {found.estimate[1]:.2f}' in found.note[0]
    assert found.note[1] == ""


def test_the_advice_names_the_occasion_where_pairs_took_it_from_the_time():
    note = between(panel(2000, between=0), method="pairs", time="visit").note[0]
    assert 'name the visit in occasion=, and use between="mixed"]' in note


def test_a_spline_of_the_time_does_not_adjust_for_dropout():
    data = panel(4000, between=0)
    data["age"] = data.time + np.random.default_rng(0).uniform(0, 6, 4001)[data.cluster]
    data[["x", "y"]] += (data.visit > 0).to_numpy()[:, None] + 0.1 * data[["age"]].to_numpy()
    found = between(data, time="age", covariates={"age": "spline"})
    assert abs(found.estimate[0]) < 0.04
    assert between(data, covariates={"age": "spline"}).estimate[0] < found.estimate[0] - 0.03
    assert "cluster means" not in found.attrs["methods"]


def test_sizes_that_are_unrelated_to_the_values_get_no_note():
    data = simulate(300, (1, 12), between=0.6, within=-0.3, autocorrelation=0, rng=1)
    assert between(data, method="pairs").note[0] == ""


def test_two_visits_have_no_slopes():
    data = simulate(200, 2, between=0.5, within=0.2, autocorrelation=0, rng=1)
    found = between(data.assign(x=data.x + data.time, y=data.y + data.time), time="time")
    assert "too few have the three distinct times" in found.note[0]
    assert found.estimate[0] == pytest.approx(between(data).estimate[0], abs=0.03)


def test_an_icc_near_one():
    data = simulate(80, (1, 6), between=0.6, within=-0.3, icc=1 - 1e-9, rng=1)
    data[["x", "y"]] += 1e-3 * np.sin(data.index.to_numpy()[:, None] ** np.array([2, 3]))
    expected = stats.spearmanr(data.groupby("cluster")[["x", "y"]].mean())[0]
    assert between(data, weights="clusters").estimate[0] == pytest.approx(expected, abs=0.002)


def test_why_there_is_no_estimate(monkeypatch):
    data = panel()
    with pytest.warns(RankCorrWarning, match="no cluster has two rows"):
        assert np.isnan(between(data[data.visit == 0]).estimate[0])
    is_odd = data.cluster % 2 == 1
    apart = data.assign(x=data.x.where(~is_odd | (data.visit == 0)), y=data.y.where(is_odd))
    with pytest.warns(RankCorrWarning, match="tell their levels from noise"):
        assert np.isnan(between(apart, missing="columnwise").estimate[0])
    monkeypatch.setattr(igls, "MAX_STEPS", 2)
    with pytest.warns(RankCorrWarning, match="mixed model did not converge"):
        assert np.isnan(between(data).estimate[0])


def test_the_options_that_it_takes_and_refuses():
    data = panel(60).assign(site=lambda d: d.cluster // 6, z=lambda d: np.cos(d.index))
    assert "mixed" not in between(data, method="all").method.tolist()
    assert "mixed" not in " ".join(data.rankcorr.sensitivity("x", "y", "cluster").variant)
    with pytest.raises(ValueError, match='no form for nested_in; use "pairs"'):
        between(data, nested_in="site")
    options = {"between": "mixed", "occasion": "visit", "covariates": "z", "cluster": "cluster"}
    methods, sandwich = data.rankcorr, data.rankcorr.clustered("x", "y", **options).iloc[1]
    resampled = methods.clustered("x", "y", **options, inference="bootstrap", n_resamples=60, rng=1)
    assert resampled.std_error[1] == pytest.approx(sandwich.std_error, rel=0.25)
    found = [
        methods.corr(["x", "y"], level="between", **options).iloc[0, 1],
        float(methods.table(["x", "y"], show="estimate", digits=8, **options).iloc[0, -1]),
        methods.difference("x", "y", of="levels", estimates=True, **options).first_estimate[0],
        methods.sensitivity("x", "y", level="between", brief=True, **options).estimate[0],
        methods.power("x", "y", level="between", n_clusters=60, n_resamples=5, **options).value[0],
    ]
    assert_allclose(found, sandwich.estimate, atol=1e-7)
