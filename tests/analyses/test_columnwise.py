"""missing="columnwise", against the default, its brute-force formulas and finite differences."""

from itertools import combinations

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pandas_rankcorr import ClusteredOrderedModel, RankCorrWarning, simulate
from pandas_rankcorr._core.engine import products
from pandas_rankcorr._core.inference import normal_theory
from pandas_rankcorr._running import tasks

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
OWN = {"cluster": "cluster", "missing": "columnwise"}
BOTH = {"between": ["median", "pairs"]}
OPTIONS = [
    {},
    {"weights": "clusters", "link": "logit"},
    {"covariates": "z"},
    {"covariates": "trait", "occasion": "visit"},
    {"by": "arm"},
]


@pytest.fixture(scope="module")
def complete():
    frame, random = simulate(40, (1, 7), between=0.7, within=-0.6, rng=3), np.random.default_rng(1)
    noise, effects = random.normal(size=(5, len(frame))), random.normal(size=(4, 41))
    effects = effects[:, frame.cluster]
    return frame.assign(
        a=effects[0] + noise[0],
        grade=(effects[1] + noise[1]).round().clip(-1, 1),
        rare=effects[2] + noise[2] > 2,
        flat=1,
        z=noise[3] + frame.x / 2,
        trait=effects[3],
        arm=frame.cluster % 2,
        visit=frame.groupby("cluster").cumcount().clip(upper=3),
    )


@pytest.fixture(scope="module")
def holed(complete):
    random = np.random.default_rng(2)
    frame = complete.assign(rare=complete.rare * 1.0, empty=np.nan)
    for name, share in {"x": 0.1, "a": 0.5, "grade": 0.2, "rare": 0.2}.items():
        frame[name] = frame[name].mask(random.random(len(frame)) < share)
    return frame.assign(
        baseline=complete.x.where(frame.visit == 0),
        later=complete.y.where(frame.visit > 0),
        one_cluster=complete.a.where(frame.cluster == frame.cluster.mode()[0]),
    )


@pytest.mark.parametrize("options", OPTIONS)
def test_pairs_without_gaps_equal_the_default_among_columns_with_gaps(complete, options):
    names = ["x", "y", "a", "grade", "rare", "flat"]
    frame = complete.assign(holed=complete.a.where(complete.index % 7 > 0))
    found = frame.rankcorr.pairwise([*names, "holed"], **OWN, **BOTH, **options)
    expected = frame.rankcorr.pairwise(names, cluster="cluster", **BOTH, **options)
    assert expected.note.str.contains("may be biased").any()
    assert_frame_equal(found[found.y != "holed"].reset_index(drop=True), expected, rtol=1e-7)


@pytest.mark.parametrize("options", OPTIONS)
def test_every_cell_equals_its_own_call(holed, options, monkeypatch):
    monkeypatch.setattr(tasks, "block_size", lambda *_: 7)
    names = ["x", "y", "a", "grade", "rare", "flat", "baseline", "later", "one_cluster"]
    keys = [*options.get("by", "").split(), "x", "y", "level", "method"]
    found = holed.rankcorr.pairwise(names, **OWN, **BOTH, **options).set_index(keys).sort_index()
    alone = (
        holed.rankcorr.clustered(*xy, **OWN, **BOTH, **options) for xy in combinations(names, 2)
    )
    assert_frame_equal(found, pd.concat(alone).set_index(keys).sort_index(), rtol=1e-7)
    assert (found.note[found.std_error.isna()] != "").all()
    matrix = holed.rankcorr.corr([*names, "empty"], **OWN, **options).stack(future_stack=True)
    cells = found.estimate.drop("pairs", level="method").droplevel("method")
    order = [*keys[:-4], "level", "x", "y"]
    assert_allclose(matrix[cells.reorder_levels(order).index], cells, atol=1e-12)


class BruteForce:
    """Each estimate as a function of the rows' scales, from dense formulas and stock models."""

    def __init__(self, frame, scheme, covariates):
        self.frame, self.scheme, self.cluster = frame, scheme, frame.cluster.to_numpy()
        self.has = {name: frame[name].notna().to_numpy() for name in "xy"}
        self.both, self.fits = self.has["x"] & self.has["y"], {}
        for name, has in self.has.items():
            own, exog = frame[has], frame.loc[has, covariates] if covariates else None
            start = ClusteredOrderedModel(own[name], exog, groups=own.cluster).fit().params
            model = oracles.stock_model(own[name], own.cluster, exog)
            self.fits[name] = oracles.WeightedFit(model, start)

    def count(self, rows):
        return pd.Series(rows).groupby(self.cluster).transform("sum").to_numpy()

    def mean(self, values, rows):
        return self.count(np.where(rows, values, 0)) / np.maximum(self.count(rows), 1)

    def weights(self, rows):
        return rows / (np.maximum(self.count(rows), 1) if self.scheme == "clusters" else 1)

    def cluster_weights(self, used):
        least = np.minimum(*map(self.count, self.has.values()))
        return (
            used * (least if self.scheme == "obs" else least > 0) / self.count(np.ones(len(used)))
        )

    def spread(self, name, values):
        found = np.zeros(len(self.frame))
        found[self.has[name]] = values
        return found

    def ridits(self, name, weights):
        has = self.has[name]
        return self.spread(name, oracles.ridits(self.frame[name][has], weights[has]))

    def shares(self, method):
        kx, ky, both = map(self.count, (*self.has.values(), self.both))
        if method in ("ridit", "cpm"):
            return self.weights(self.both & (both > (method == "cpm")))
        return self.cluster_weights(kx * ky - both * (method == "pairs") > 0)

    def ridit(self, scale):
        scores = (self.ridits(name, self.weights(has) * scale) for name, has in self.has.items())
        return oracles.pearson(*scores, self.shares("ridit") * scale)

    def cpm(self, scale):
        def shifted(name, has):
            own = self.spread(name, self.fits[name].residuals(scale[has]))
            return own - self.mean(own, self.both) + self.mean(own, has)

        return oracles.pearson(
            *map(shifted, *zip(*self.has.items(), strict=True)), self.shares("cpm") * scale
        )

    def median(self, scale):
        def centres(name, has):
            clusters = pd.factorize(self.cluster[has])[0]
            effects = np.append(0, self.fits[name].start)[clusters].round(7)
            ridits = oracles.ridits(effects, (self.weights(has) * scale)[has])
            return self.mean(self.spread(name, ridits), has)

        scores = map(centres, *zip(*self.has.items(), strict=True))
        return oracles.pearson(*scores, self.shares("median") * scale)

    def pairs(self, scale):
        def latent_covariance(a, b, first, second):
            """Of a on a row of `first` with b on another of `second`, in the shared clusters."""
            paired = (self.cluster[:, None] == self.cluster) & ~np.eye(len(scale), dtype=bool)
            j, k = np.nonzero(paired & first[:, None] & second)
            shares = self.count(self.shares("pairs") * scale)[j]
            weights = shares / np.bincount(self.cluster[j])[self.cluster[j]]
            return 2 * np.sin(np.pi / 6 * np.cov(a[j], b[k], aweights=weights, bias=True)[0, 1])

        scores = []
        for name, has in self.has.items():
            weights = self.weights(has & (self.count(has) > 1)) * scale
            scores.append(oracles.standardised(self.ridits(name, weights), weights))
        (x, y), (has_x, has_y) = scores, self.has.values()
        variances = latent_covariance(x, x, has_x, has_x) * latent_covariance(y, y, has_y, has_y)
        return 6 / np.pi * np.arcsin(latent_covariance(x, y, has_x, has_y) / variances**0.5 / 2)


@pytest.mark.parametrize(
    ("scheme", "covariates", "methods"),
    [
        ("obs", [], "ridit median pairs cpm"),
        ("clusters", [], "ridit median pairs cpm"),
        ("obs", ["z"], "cpm"),
    ],
)
def test_errors_agree_with_finite_differences(scheme, covariates, methods, monkeypatch):
    """With clusters that lack x, have it once, or have it on other rows than y."""
    frame = simulate(10, [6, 4, 7, 5, 6, 4, 7, 6, 5, 6], icc=0.4, between=0.3, within=0.4, rng=8)
    frame = frame.round().assign(z=np.cos(frame.index))
    frame["x"] = frame.x.mask(frame.index.isin([0, 1, 6, 7, 8, 9, 12, 17, 18, 19, 20, 30, 40]))
    frame["y"] = frame.y.mask(frame.index.isin([2, 3, 4, 5, 13, 14, 23, 35, 36, 41, 50]))
    monkeypatch.setattr(normal_theory, "ENOUGH_CLUSTERS", 0)  # the sandwich, without its floor
    formulas = BruteForce(frame, scheme, covariates)
    options = {"weights": scheme, "covariates": covariates, "fisher": False, **OWN, **BOTH}
    by_solves = frame.rankcorr.clustered("x", "y", **options).set_index("method")
    monkeypatch.setattr(products, "_is_worth_an_operator", lambda *_: True)
    by_operators = frame.rankcorr.clustered("x", "y", **options).set_index("method")
    for method in methods.split():
        formula = getattr(formulas, method)
        shares = np.bincount(frame.cluster, formulas.shares(method))[1:]
        count, influence = np.count_nonzero(shares), oracles.influence(formula, frame.cluster)
        error = np.sqrt(
            (count - 1) / count * ((influence / (1 - shares / shares.sum())) ** 2).sum()
        )
        for found in (by_solves.loc[method], by_operators.loc[method]):
            assert found.estimate == pytest.approx(formula(np.ones(len(frame))), abs=1e-6)
            assert found.n_clusters == count
            assert found.std_error == pytest.approx(error, rel=1e-4)


@pytest.fixture(scope="module")
def labs():
    frame = simulate(300, 6, between=0.6, within=-0.5, rng=1)
    visit = frame.groupby("cluster").cumcount()
    return frame.assign(
        odd=frame.x.where(visit % 2 == 1),
        even=frame.y.where(visit % 2 == 0),
        baseline=frame.x.where(visit == 0),
        visit=visit,
    )


def test_variables_that_share_no_rows_get_a_between_correlation(labs):
    found = labs.rankcorr.clustered("odd", "even", **OWN, **BOTH).set_index("method")
    assert found.conf_low["pairs"] < 0.58 < found.conf_high["pairs"]
    assert found.n_obs.tolist() == [0, 1800, 1800, 0]
    assert found.note["ridit"] == "no row has both variables"
    assert found.note["cpm"] == "no cluster has two rows with both variables"
    quoted = f'between="mixed" gives {found.estimate["pairs"]:.2f}'
    assert quoted in found.note["median"]


@pytest.mark.parametrize("options", [{}, {"occasion": "visit"}])
def test_a_baseline_column_is_correlated_with_the_other_centres(labs, options):
    found = labs.rankcorr.clustered("baseline", "y", **OWN, **BOTH, **options).set_index("method")
    centres = labs.rankcorr.centroids("y", cluster="cluster", **options).ridit.to_numpy()
    expected = labs.baseline.dropna().rank().corr(pd.Series(centres, labs.baseline.dropna().index))
    assert found.estimate["median"] == pytest.approx(expected)
    assert found.note["median"] == ""
    assert found.n_obs.tolist() == [300, 1800, 1800, 0]
    assert found.estimate.isna().tolist() == [False, False, True, True]
    assert found.note[["pairs", "cpm"]].str.startswith("'baseline' has at most one value").all()


def test_within_is_undefined_if_a_variable_only_moves_where_the_other_is_missing(labs):
    frame = labs.assign(x=np.where(labs.visit % 2, labs.x, labs.cluster % 3))
    found = frame.rankcorr.clustered("x", "even", **OWN, level="within")
    assert found.estimate.isna().all()
    assert "a variable is constant where the other has values" in found.note[0]


def test_the_default_names_the_option_where_it_would_help(labs):
    hint = 'missing="columnwise"'
    with pytest.raises(ValueError, match=hint):
        labs.rankcorr.clustered("odd", "even", "cluster")
    found = labs.rankcorr.clustered(["odd", "baseline", "x"], "even", "cluster")
    assert found.note.str.contains(hint).tolist() == [0, 1, 0, 0, 1, 0, 0, 0, 0]
    with pytest.warns(RankCorrWarning, match=hint):
        labs.rankcorr.corr(["baseline", "y"], cluster="cluster", level="between")
    for call in (labs.rankcorr.sensitivity, labs.rankcorr.clustered):  # neither could take it
        assert hint not in "".join(call("baseline", "y", "cluster", time="visit").note)
    assert hint not in "".join(labs.rankcorr.sensitivity("baseline", "y", "cluster").note)


def test_the_progress_bar_names_the_option_if_gaps_slow_the_call(holed, complete, capsys):
    names = ["x", "y", "a", "grade", "rare"]
    for frame, missing, expected in (
        (holed, "pairwise", True),
        (holed, "columnwise", False),
        (complete, "pairwise", False),
    ):
        frame.rankcorr.corr(names, cluster="cluster", missing=missing, progress=True)
        assert ('missing="columnwise"' in capsys.readouterr().err) == expected


@pytest.mark.parametrize(
    "options",
    [
        {"time": "visit"},
        {"nested_in": "arm"},
        {"partial": True},
        {"weights": lambda frame: frame.visit + 1},
        {"inference": "published"},
        {"between": "approx"},
        {"within": "triples"},
    ],
)
def test_what_it_does_not_serve_is_refused(holed, options):
    with pytest.raises(ValueError, match='missing="columnwise"'):
        holed.rankcorr.pairwise(["x", "y", "a"], **OWN, **options)


def test_bad_values_and_other_plots_are_refused(holed):
    with pytest.raises(ValueError, match="missing must be one of"):
        holed.rankcorr.corr(cluster="cluster", missing="listwise")
    with pytest.raises(ValueError, match="takes no missing="):
        holed.rankcorr.plot.levels("x", "y", **OWN)
    with pytest.raises(ValueError, match="none has 'empty'"):
        holed.rankcorr.clustered("x", "empty", **OWN)


def test_tables_workers_and_adjusted_tests_use_the_same_estimates(holed):
    names, options = ["x", "y", "a"], {"by": "arm", "p_adjust": "holm", **OWN}
    found = holed.rankcorr.pairwise(names, **options)
    assert_frame_equal(holed.rankcorr.pairwise(names, **options, n_jobs=2), found)
    table = holed.rankcorr.table(names, **options, digits=4)
    cell = found.query("arm == 1 and x == 'x' and y == 'a' and level == 'within'").estimate.item()
    assert table.loc[("1", "a") if ("1", "a") in table.index else (1, "a"), "x"].startswith(
        f"{cell:.4f}"
    )
    for result in (found, table):
        assert (
            "not peer-reviewed: each variable was ranked and modelled once"
            in result.attrs["methods"]
        )
    assert "modelled once" not in holed.rankcorr.pairwise(names, cluster="cluster").attrs["methods"]


@pytest.mark.parametrize("covariates", [None, "z"])
def test_a_lab_of_one_sex_is_correlated_within_that_sex(covariates):
    frame = simulate(600, 6, between=0.7, within=0, rng=1).assign(z=lambda d: np.cos(d.index))
    is_male = frame.cluster % 2 == 0
    frame = frame.assign(x=frame.x + 2 * is_male, y=frame.y.where(is_male))
    options = {"level": "between", "covariates": covariates, **BOTH}
    found = frame.rankcorr.clustered("x", "y", **OWN, **options)
    men = frame[is_male].rankcorr.clustered("x", "y", "cluster", **options)
    assert_allclose(found.estimate, men.estimate, atol=0.03)
    assert_allclose(found.std_error, men.std_error, rtol=0.2)
    assert found.note[1] == ""


def test_pairs_is_undefined_if_the_shared_clusters_are_alike(labs):
    is_alike = labs.cluster <= 100
    frame = labs.assign(x=labs.x.mask(is_alike, labs.visit / 9), y=labs.y.where(is_alike))
    found = frame.rankcorr.clustered("x", "y", **OWN, level="between", between="pairs")
    assert np.isnan(found.estimate.item())
    assert "the clusters that have both variables, the rank ICC is not" in found.note.item()


@pytest.mark.parametrize("shared", [4, 6, 10])
def test_a_few_shared_rows_reject_no_more_than_they_should(shared):
    cluster, visit = np.divmod(np.arange(120), 4)
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(120, 60))).assign(cluster=cluster)
    xs, ys = list(range(30)), list(range(30, 60))
    frame.loc[visit > 1, xs] = np.nan
    frame.loc[(visit == 1) | ((visit == 0) & (cluster >= shared)), ys] = np.nan
    found = frame.rankcorr.clustered(xs, ys, **OWN, level="total")
    assert (found.n_obs == shared).all()
    assert 0.005 < (found.p_value < 0.05).mean() < 0.06


FOLLOWED = {"x": "odd", "y": "even", "cluster": "cluster", "missing": "columnwise"}


@pytest.mark.parametrize("between", ["median", "pairs", "mixed"])
def test_the_bootstrap_resamples_the_gaps_with_their_rows(labs, between):
    data = labs[labs.cluster <= 80].assign(odd=lambda d: d.x.mask(d.index % 5 == 0))
    options = FOLLOWED | {"between": between}
    sandwich = data.rankcorr.clustered(**options)
    options |= {"inference": "bootstrap", "n_resamples": 100, "rng": 1}
    resampled = data.rankcorr.clustered(**options)
    assert_allclose(resampled.estimate, sandwich.estimate)
    assert_allclose(resampled.std_error, sandwich.std_error, rtol=0.25)
    if between == "pairs":
        shuffled = data.sample(frac=1, random_state=1).assign(cluster=lambda d: -d.cluster)
        assert_allclose(shuffled.rankcorr.clustered(**options).std_error, resampled.std_error)


def test_sensitivity_repeats_the_columnwise_call(labs):
    options = FOLLOWED | {"level": "between", "between": "mixed", "occasion": "visit"}
    rows = labs.rankcorr.sensitivity(**options).set_index("check")
    left_out = int(rows.variant["one cluster"].split()[-1])
    expected = {
        "as asked": labs.rankcorr.clustered(**options),
        "weights": labs.rankcorr.clustered(**options, weights="clusters"),
        "one cluster": labs[labs.cluster != left_out].rankcorr.clustered(**options),
    }
    for check, result in expected.items():
        assert rows.estimate[check] == pytest.approx(result.estimate[0])
    influence = [
        labs[labs.cluster != other].rankcorr.clustered(**options).estimate[0]
        for other in range(1, 9)
    ]
    assert abs(rows.change["one cluster"]) >= np.abs(influence - rows.estimate["as asked"]).max()


def test_a_difference_aligns_the_clusters_of_its_two_estimates(labs):
    """One empty row makes the call columnwise, which reorders the clusters, and changes nothing."""
    data = labs[labs.index % 7 > 0].assign(z=lambda d: d.y + np.sin(d.index))
    extra = pd.DataFrame({"cluster": [-1], "x": np.nan, "y": np.nan, "z": np.nan})
    options = {"x": "x", "y": ["y", "z"], "cluster": "cluster", "of": "pairs", "between": "mixed"}
    expected = data.rankcorr.difference(**options)
    found = pd.concat([data, extra]).rankcorr.difference(**options, missing="columnwise")
    columns = ["estimate", "std_error", "n_obs", "n_clusters"]
    assert_allclose(found[columns], expected[columns], rtol=1e-5)
