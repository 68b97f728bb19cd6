"""`table`, against `pairwise`, `icc` and pandas."""

import numpy as np
import pandas as pd
import pytest

from pandas_rankcorr import RankCorrWarning, simulate

NAMES = ["x", "y", "v"]


@pytest.fixture
def labs():
    frame = simulate(60, (4, 12), between=0.5, within=-0.3, rng=1)
    other = simulate(60, frame.cluster.value_counts(sort=False).tolist(), rng=2).x
    return frame.assign(v=(other + frame.x / 5).round().mask(frame.index % 9 == 0))


@pytest.mark.parametrize("p_adjust", [None, "bonferroni"])
@pytest.mark.parametrize("covariates", [None, "t"])
def test_cells_are_those_of_pairwise_and_icc(labs, p_adjust, covariates):
    methods = labs.assign(t=np.sin(labs.index)).rankcorr
    options = {"cluster": "cluster", "p_adjust": p_adjust, "covariates": covariates}
    tables = {
        show: methods.table(NAMES, between="pairs", show=show, digits=3, **options)
        for show in ("stars", "ci", "estimate")
    }
    for row in methods.pairwise(
        NAMES, between="pairs", level=["between", "within"], **options
    ).itertuples():
        at = (row.x, row.y) if row.level == "between" else (row.y, row.x)
        p_value, text = row.p_adjusted if p_adjust else row.p_value, f"{row.estimate:.3f}"
        assert tables["estimate"].loc[at] == text
        assert tables["stars"].loc[at] == text + "*" * sum(p_value < np.array([0.05, 0.01, 0.001]))
        assert tables["ci"].loc[at] == f"{text} [{row.conf_low:.3f}, {row.conf_high:.3f}]"
    for row in methods.icc(NAMES, **options).itertuples():
        assert tables["stars"].loc[row.variable, row.variable] == f"{row.estimate:.3f}"
    assert "Within below" in tables["ci"].index.name
    assert "Between above" in tables["ci"].columns.name


def test_descriptives(labs):
    grades = pd.cut(labs.y, 3, labels=["low", "mid", "high"])
    table = labs.assign(y=grades).rankcorr.table(cluster="cluster", between="pairs")
    rows, low, median, high = labs.v.count(), *labs.x.quantile([0.25, 0.5, 0.75])
    icc, size = labs.rankcorr.icc("v", cluster="cluster").estimate[0], rows / 60
    assert table.loc["v"].iloc[[0, 1, 3]].tolist() == [
        str(rows),
        "60",
        f"{size / (size - 1 + 1 / icc):.2f}",
    ]
    assert table["Median [Q1, Q3]"].tolist() == [
        f"{median:.2f} [{low:.2f}, {high:.2f}]",
        "{1} [{0}, {2}]".format(*grades.sort_values().iloc[np.array([1, 2, 3]) * len(labs) // 4]),
        "{1:.0f} [{0:.0f}, {2:.0f}]".format(*labs.v.quantile([0.25, 0.5, 0.75]) + 0),
    ]


def test_it_goes_through_the_writers(labs, tmp_path):
    table = labs.rankcorr.table(cluster="cluster", between="pairs")
    cell = table.loc["y", "x"]
    assert cell.endswith("***")
    assert cell in table.to_latex()
    assert cell in table.to_markdown()
    table.to_excel(tmp_path / "table.xlsx")
    assert (
        pd.read_excel(tmp_path / "table.xlsx", index_col=0, dtype=str).values.tolist()
        == table.values.tolist()
    )


def test_by_equals_a_loop(labs):
    frame, options = labs.assign(arm=labs.cluster % 2), {"cluster": "cluster", "between": "pairs"}
    table = frame.rankcorr.table(NAMES, by="arm", **options)
    for arm, rows in frame.groupby("arm"):
        pd.testing.assert_frame_equal(table.loc[arm], rows.rankcorr.table(NAMES, **options))


def test_it_warns_once_of_bias_and_of_undefined_cells():
    weak = simulate(100, 20, between=0.7, within=-0.4, icc=0.1, rng=1).assign(flat=1)
    with pytest.warns(
        RankCorrWarning, match="(?s)in 1 of them.*biased.*'flat' is constant"
    ) as caught:
        table = weak.rankcorr.table(cluster="cluster")
    assert len(caught) == 1
    assert table.loc["flat"].tolist() == ["2000", "100", "1 [1, 1]", *["n/a"] * 4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"show": "p"}, "'stars'"),
        ({"digits": -1}, "digits"),
        ({"between": "all"}, "one between"),
        ({"columns": "x"}, "two"),
    ],
)
def test_bad_options(labs, options, message):
    with pytest.raises(ValueError, match=message):
        labs.rankcorr.table(cluster="cluster", **options)


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("level", [None, ["within", "outer"], ["outer", "between"]])
def test_three_levels_two_at_a_time(level):
    frame = simulate(120, 4, rng=1).assign(site=lambda rows: (rows.cluster - 1) // 3)
    frame[["x", "y"]] += np.sin(frame[["site"]].to_numpy() ** 2) * 2
    keys = {"cluster": "cluster", "nested_in": "site"}
    table = frame.rankcorr.table(**keys, level=level, show="estimate", digits=6)
    result = frame.rankcorr.clustered("x", "y", **keys, level=level or ["between", "within"])
    above, below = (
        result.set_index("level").estimate.reindex(["outer", "between", "within"]).dropna()
    )
    inner, outer = frame.rankcorr.icc("x", **keys).estimate
    reliability = (
        outer / (outer + (inner - outer) / 3 + (1 - inner) / 12)
        if level
        else 4 * inner / (1 + 3 * inner)
    )
    found = [table.x.x, table.y.x, table.x.y, table.Reliability.x, table["Outer units"].x]
    expected = [outer if level else inner, above, below, reliability, 40]
    assert list(map(float, found)) == pytest.approx(expected, abs=1e-6)
    with pytest.raises(ValueError, match="two levels"):
        frame.rankcorr.table(**keys, level="outer")


def test_a_generator_seeds_the_diagonal_as_it_does_the_icc(data):
    def options():
        rng = np.random.default_rng(1)
        return {"cluster": "cluster", "inference": "bootstrap", "n_resamples": 10, "rng": rng}

    cell = data.rankcorr.table(
        ["x", "y"], show="ci", digits=4, level=["total", "within"], **options()
    ).x.x
    alone = data.rankcorr.icc("x", **options()).iloc[0]
    assert cell == f"{alone.estimate:.4f} [{alone.conf_low:.4f}, {alone.conf_high:.4f}]"


def test_numbers_held_as_objects_have_rounded_quartiles(data):
    options = {"columns": ["x", "y"], "cluster": "cluster", "level": ["total", "within"]}
    assert (
        data.astype({"x": object}).rankcorr.table(**options).equals(data.rankcorr.table(**options))
    )


@pytest.mark.parametrize(("top", "expected"), [(1, "2.17 [1.08, 3.25]"), (11, "2.17 [1.08, inf]")])
def test_quartiles_are_rounded_beside_infinite_values(top, expected):
    data = simulate(10, 4, rng=1).assign(x=np.random.default_rng(1).permutation(40) / 9)
    data.loc[data.x.nlargest(top).index, "x"] = np.inf
    table = data.rankcorr.table(cluster="cluster", level=["total", "within"])
    assert table.loc["x", "Median [Q1, Q3]"] == expected
