"""`partial=True`, against regressions on the plain matrix and against finite differences."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pandas_rankcorr import RankCorrWarning, simulate

NAMES = list("abcde")


def chain(n_clusters, size, seed=1):
    """At both levels each variable depends on the one before it alone."""
    random, cluster = np.random.default_rng(seed), np.arange(n_clusters).repeat(size)
    root = np.linalg.cholesky(0.6 ** np.abs(np.subtract.outer(range(5), range(5))))
    effects, errors = (random.normal(size=(n, 5)) @ root.T for n in (n_clusters, len(cluster)))
    return pd.DataFrame(effects[cluster] + errors, columns=NAMES).assign(cluster=cluster)


def by_regression(spearman, x, y):
    pearson, rest = 2 * np.sin(np.pi / 6 * spearman), spearman.columns.drop([x, y])
    across = pearson.loc[rest, [x, y]].to_numpy()
    left = pearson.loc[[x, y], [x, y]] - across.T @ np.linalg.solve(pearson.loc[rest, rest], across)
    return 6 / np.pi * np.arcsin(left.loc[x, y] / np.sqrt(left.loc[x, x] * left.loc[y, y]) / 2)


def test_cells_are_regressions_on_the_complete_rows():
    data = chain(60, 6)
    data["e"] = data.e.mask(data.index % 7 == 0)
    plain = data.dropna().rankcorr.corr(cluster="cluster", between="pairs")
    result = data.rankcorr.pairwise(cluster="cluster", partial=True)
    assert set(result.method) == {"ridit", "pairs", "cpm"}
    assert set(result.n_obs) == {len(data.dropna())}
    expected = [by_regression(plain.loc[row.level], row.x, row.y) for row in result.itertuples()]
    assert_allclose(result.estimate, expected, atol=1e-10)

    matrix = data.rankcorr.corr(cluster="cluster", partial=True)
    assert_allclose([matrix.loc[(r.level, r.y), r.x] for r in result.itertuples()], expected)
    assert (np.diag(matrix.loc["within"]) == 1).all()
    table = data.rankcorr.table(cluster="cluster", partial=True, show="estimate", digits=4)
    assert table.loc["a", "c"] == f"{matrix.loc[('between', 'a'), 'c']:.4f}"
    assert "partial" in table.attrs["legend"]


@pytest.mark.parametrize(
    "options", [{"level": "total"}, {"level": "between"}, {"level": "within", "within": "triples"}]
)
def test_errors_match_finite_differences(options):
    """These estimators fit no model, so the weights are all that they depend on."""
    data, count = chain(40, 8, seed=2), 40

    def call(method, cluster, step):
        weights = 1 + step * (data.cluster == cluster)
        return getattr(data.rankcorr, method)(
            cluster="cluster", partial=True, weights=weights, **options
        )

    above = np.triu_indices(5, 1)
    influence = [
        (call("corr", at, 1e-5) - call("corr", at, -1e-5)).to_numpy()[above] / 2e-5
        for at in range(count)
    ]
    result = call("pairwise", 0, 0)
    expected = np.sqrt(np.square(influence).sum(axis=0) * count / (count - 1))
    plain = data.rankcorr.pairwise(cluster="cluster", between="pairs", **options)
    dof = ((1 - plain.estimate**2) ** 2).sum() / (plain.std_error**2).sum() - 2
    assert_allclose(result.std_error, expected * np.sqrt(dof / (dof - 3)), rtol=1e-5)


def test_a_table_describes_the_rows_that_it_uses():
    data = chain(60, 6)
    data["e"] = data.e.mask(data.cluster < 20)
    options = {"cluster": "cluster", "partial": True}
    assert data.rankcorr.table(**options).equals(data.dropna().rankcorr.table(**options))


def test_a_matrix_warns_only_of_the_notes_that_pairwise_has():
    for seed in range(4):
        methods = chain(40, 3, seed)[["cluster", "a", "b", "d"]].rankcorr
        options = {"cluster": "cluster", "partial": True, "level": "between", "between": "median"}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            methods.corr(**options)
        assert bool(caught) == (methods.pairwise(**options).note != "").any()


def test_a_chain_has_only_direct_links():
    result = chain(1500, 8).rankcorr.pairwise(cluster="cluster", partial=True)
    direct = np.repeat([ord(y) - ord(x) == 1 for x, y in combinations(NAMES, 2)], 3)
    assert (result.estimate[direct] > 0.3).all()
    assert (result.estimate[~direct].abs() < 3.5 * result.std_error[~direct]).all()


def test_the_bootstrap_resembles_the_sandwich():
    methods, options = (
        chain(60, 6).rankcorr,
        {"cluster": "cluster", "partial": True, "level": "within"},
    )
    resampled = methods.pairwise(**options, inference="bootstrap", n_resamples=100, rng=1)
    assert_allclose(resampled.std_error, methods.pairwise(**options).std_error, rtol=0.3)


def test_a_collinear_or_undefined_column_gives_the_reason():
    data = chain(30, 5)
    with pytest.warns(RankCorrWarning, match="not positive definite"):
        result = data.assign(e=np.exp(data.a)).rankcorr.pairwise(cluster="cluster", partial=True)
    assert result.estimate.isna().all()
    with pytest.warns(RankCorrWarning, match="'e' does not vary within"):
        matrix = data.assign(e=np.sin(data.cluster)).rankcorr.corr(cluster="cluster", partial=True)
    assert matrix.loc["within"].isna().all(axis=None)
    assert matrix.loc["total"].notna().all(axis=None)


def test_what_cannot_be_partial_is_refused():
    methods = chain(30, 5).rankcorr
    with pytest.raises(ValueError, match="at least three"):
        methods.pairwise(["a", "b"], cluster="cluster", partial=True)
    with pytest.raises(ValueError, match="published"):
        methods.pairwise(cluster="cluster", partial=True, inference="published")
    with pytest.raises(ValueError, match="partial must be True or False"):
        methods.pairwise(cluster="cluster", partial=["a"])


def questionnaire(seed=1, n_items=4):
    """Independent items from 1 to 5."""
    items = (simulate(60, 10, levels=5, rng=[seed, at]).x for at in range(n_items))
    frame = pd.concat(dict(zip("abcdefgh", items, strict=False)), axis=1)
    return frame.assign(cluster=frame.index // 10)


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("formula", ["a + b + c + d", "a - b", "(a + b + c) / 3"])
def test_a_computed_score_is_named_at_every_level(formula):
    frame = questionnaire()
    frame.insert(0, "score", frame.eval(formula).round(1))
    result = frame.rankcorr.pairwise(cluster="cluster", partial=True)
    assert result.note.str.contains("the other columns all but determine 'score'").all()


def test_independent_items_and_a_shared_outlier_are_no_score():
    frame = questionnaire()
    frame.loc[0, ["a", "b"]] = 5000
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RankCorrWarning)
        result = frame.rankcorr.pairwise(cluster="cluster", partial=True)
    assert (result.note == "").all()


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize(
    ("level", "column"),
    [
        ("within", lambda frame: frame.cluster % 7),
        ("between", lambda frame: frame.index % 10),
        ("between", lambda frame: frame.a + frame.b + np.tile(np.arange(10) * 2, 60)),
    ],
)
def test_leaving_out_the_named_column_gives_the_network(level, column):
    frame = questionnaire().assign(odd=column)
    blank = frame.rankcorr.pairwise(cluster="cluster", partial=True, level=level)
    assert blank.estimate.isna().all()
    assert blank.note.str.contains("for this level, leave 'odd' out of the columns").all()
    mended = frame.drop(columns="odd").rankcorr.pairwise(cluster="cluster", partial=True)
    assert mended.estimate.notna().all()


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
def test_no_column_is_to_be_left_out_of_three():
    frame = questionnaire(n_items=2).assign(age=lambda rows: rows.cluster % 7)
    note = frame.rankcorr.pairwise(cluster="cluster", partial=True, level="within").note[0]
    assert "'age' is the likeliest cause" in note
    assert "partial=False" in note
