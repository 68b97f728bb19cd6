"""Input that may not be what was meant is named and never recoded; ordinary input is quiet."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import spearmanr

from pandas_rankcorr import RankCorrWarning, simulate

ROWS = np.arange(240)
SOME = ROWS % 11 == 3  # 22 rows
ROLES = {
    "cluster": lambda df: df.rankcorr.icc("x", cluster="v"),
    "nested_in": lambda df: df.rankcorr.icc("x", cluster="cluster", nested_in="v"),
    "by": lambda df: df.rankcorr.partial("x", "y", "z", by="v"),
    "covariate": lambda df: df.rankcorr.partial("x", "y", "v"),
    "column": lambda df: df.rankcorr.icc("v", cluster="cluster"),
    "weights": lambda df: df.rankcorr.icc("x", cluster="cluster", weights=df.v),
}
LABEL_ROLES = ["cluster", "nested_in", "by", "covariate"]
METHODS = {
    **dict.fromkeys(["clustered", "decompose", "compare"], ("x", "y")),
    **dict.fromkeys(["pairwise", "corr", "icc", "residuals", "centroids"], ()),
    "partial": ("x", "y", "z"),
}


@pytest.fixture
def df():
    """Twenty clusters of twelve rows, in four sites."""
    frame = simulate(20, 12, icc=0.7, rng=2)
    return frame.assign(z=np.random.default_rng(2).normal(size=240))


def sites():
    return pd.Series(ROWS // 60 + 1)


def ages():
    return pd.Series(np.random.default_rng(3).integers(18, 65, 240))


def said(call, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RankCorrWarning)
        call(*args, **options)
    assert len(caught) <= 1
    return "".join(str(item.message) for item in caught)


@pytest.mark.parametrize("role", LABEL_ROLES)
def test_nan_in_an_arrow_key_is_missing(df, role):
    labels = sites().mask(ROWS == 7)
    arrow = pd.arrays.ArrowExtensionArray(pa.array(labels.to_numpy()))
    assert not arrow.isna().any()
    results = (ROLES[role](df.assign(v=v)) for v in (arrow, labels))
    assert_frame_equal(*results, check_dtype=False)


@pytest.mark.parametrize("role", LABEL_ROLES)
@pytest.mark.parametrize("label", [b" ", ".", "NaN", "NULL", "-99", "999", "Don\u2019t know"])
def test_missing_in_disguise_as_a_label(df, role, label):
    labels = ("site " + sites().astype(str)).astype(object).mask(SOME, label)
    text = said(ROLES[role], df.assign(v=labels))
    assert f"{role} 'v' has the" in text
    assert (label if isinstance(label, str) else "blank") in text


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize(
    "dtype", ["int64", "uint16", "float32", "Int64", "double[pyarrow]", object]
)
def test_a_numeric_code_in_any_role(df, role, dtype):
    text = said(ROLES[role], df.assign(v=sites().mask(SOME, 999).astype(dtype)))
    assert f"{role} 'v' has" in text
    assert "999" in text


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (ages() * 20, [-99]),
        (ages() - 40, [-999, 9999]),
        (sites(), [98, 99]),
        (sites(), [9]),
        (ages().astype("float32") / 2, [99.9]),
    ],
)
def test_each_code_is_named(df, values, codes):
    values = values.copy()
    values[SOME] = np.resize(codes, 22).astype(values.dtype)
    text = said(ROLES["column"], df.assign(v=values))
    assert all(f"has {code} in {22 // len(codes)} rows" in text for code in codes)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_warns(df, method):
    frame = df.assign(x=df.x.mask(SOME, -99), cluster=df.cluster.mask(ROWS % 12 > 8))
    text = said(getattr(frame.rankcorr, method), *METHODS[method], cluster="cluster")
    assert "'x' has -99 in 22 rows" in text
    assert "'cluster' is missing in 60 of 240" in text


def test_a_code_is_still_ranked(df):
    frame = df.assign(x=df.x.mask(SOME, -99))
    with pytest.warns(RankCorrWarning, match="-99"):
        result = frame.rankcorr.clustered("x", "y", "cluster")
    assert result.estimate[0] == pytest.approx(spearmanr(frame.x, frame.y)[0])


@pytest.mark.parametrize("code", ["Refused", -9])
def test_an_ordered_category_is_named_only_if_used(df, code):
    scale = pd.Series(pd.Categorical(sites(), [1, 2, 3, 4, code], ordered=True))
    assert said(ROLES["column"], df.assign(v=scale.sample(frac=1, random_state=1).array)) == ""
    assert f"label {code!r}" in said(ROLES["column"], df.assign(v=scale.mask(SOME, code)))


@pytest.mark.parametrize(
    "values",
    [
        np.minimum(ages() + 45, 99),
        ages().mask(SOME, 99),
        np.random.default_rng(1).poisson(4, 240) * (ROWS % 3 == 0),
        np.random.default_rng(1).lognormal(3, 2, 240).round(),
        ages().mask(ROWS == 5, 999),
        ages() % 19 - 9,
        np.resize([-7, -1, 1, 7, 14], 240),
        3 ** (ages() % 3),
        pd.to_timedelta(ages().mask(SOME, 999), unit="ns"),
        pd.Categorical.from_codes(ages() % 3, ["None", "Average", "Declined"], ordered=True),
        pd.Categorical.from_codes(ages() % 3, ["-", "+", "++"], ordered=True),
    ],
)
@pytest.mark.parametrize("role", ["column", "covariate"])
def test_ordinary_values_are_quiet(df, role, values):
    assert said(ROLES[role], df.assign(v=values)) == ""


@pytest.mark.parametrize("dtype", [int, str, "category"])
@pytest.mark.parametrize("count", [99, 999, 1000])
def test_running_ids_are_quiet(dtype, count):
    frame = simulate(count, 2, rng=1)
    assert said(ROLES["cluster"], frame.assign(v=frame.cluster.astype(dtype))) == ""


def test_minus_one_is_a_code_only_as_the_one_negative_id(df):
    assert "label -1" in said(ROLES["cluster"], df.assign(v=df.cluster.mask(SOME, -1)))
    assert said(ROLES["cluster"], df.assign(v=-df.cluster)) == ""


def test_ordinary_groups_are_quiet(df):
    assert said(ROLES["by"], df.assign(v=np.resize(["Na", "ALL", "Total", "None"], 240))) == ""


@pytest.mark.parametrize(
    "values",
    [
        ages().astype(str),
        ages().astype(float).astype("category"),
        ages().astype(pd.CategoricalDtype(ordered=True)),
        ages().map(b"%d".__mod__),
        pd.arrays.ArrowExtensionArray(pa.array(ages()).dictionary_encode()),
        ages().astype(object).mask(ages() > 60, "over 60").astype("category"),
        ages().map(lambda n: f"{n // 6}:{n % 6}0 PM"),
    ],
)
def test_quantities_as_indicators_warn(df, values):
    assert "gets an indicator" in said(ROLES["covariate"], df.assign(v=values))


@pytest.mark.parametrize(
    "values",
    [
        sites().astype(str),
        (sites() / 2).astype("category"),
        (ages() % 15 + 1).astype("category"),
        pd.Categorical(ROWS % 20 + 1990),
        (ages() % 15).map("{:03}".format),
        pd.cut(ages(), 12),
    ],
)
def test_categories_on_purpose_are_quiet(df, values):
    assert said(ROLES["covariate"], df.assign(v=values)) == ""


@pytest.mark.parametrize("role", LABEL_ROLES)
@pytest.mark.parametrize(
    "twin",
    ["Sa\u0303o 1", "S\xe3o \uff11", "S\xe3o\xa01", "S\xe3o  1", "S\xe3o 1.", "S\xe3o 1\u200b"],
)
def test_lookalike_labels(df, role, twin):
    labels = ("S\xe3o " + sites().astype(str)).mask(ROWS < 24, twin)
    assert f"{role} 'v' has labels that differ only" in said(ROLES[role], df.assign(v=labels))


def test_a_pivot_margin(df):
    table = df.assign(visit=ROWS % 12).pivot_table(index=["cluster", "visit"], margins=True)
    for options in ({"cluster": "cluster"}, {}):
        text = said(table.rankcorr.partial, "x", "y", "z", **options)
        assert text.count("'All'; if that is a summary row") == 1


@pytest.mark.parametrize("role", [*LABEL_ROLES, "weights"])
def test_merged_cells_are_counted_but_empty_rows_are_not(df, role):
    merged = df.assign(v=sites().mask(ROWS % 4 > 0))
    assert "missing in 180 of 240 rows" in said(ROLES[role], merged.reindex(range(300)))
    assert said(ROLES[role], df.assign(v=sites()).reindex(range(600))) == ""


def test_default_columns_name_what_looks_like_a_variable(df):
    meant = {
        "spss": pd.Categorical.from_codes(ROWS % 3, ["nie", "oft", "immer"]),
        "likert": np.resize(["Agree", "Neutral", "Strongly disagree"], 240),
        "sas": ages().map(b"%d".__mod__),
        "ledger": ages().map("{}.5-".format),
        "bedtime": ages().map("23:{}".format),
        "sparse": ages().astype(str).mask(ROWS % 3 > 0, "."),
    }
    others = {"site": pd.Categorical(sites().map("s{}".format)), "eye": np.resize(["l", "r"], 240)}
    others["sent"] = ages().map("2024-03-01 12:{}:00".format)
    text = said(df.assign(**meant, **others, lists=[[1]] * 240).rankcorr.icc, cluster="cluster")
    assert [line.split("'")[1] for line in text.splitlines()] == list(meant)


def test_wide_data_is_pointed_to_melt(df):
    wide = df.assign(visit=ROWS % 12).pivot(index="cluster", columns="visit")
    with pytest.raises(ValueError, match="melt"):
        wide.rankcorr.icc("x", cluster="cluster")
    wide.columns = [f"{name}_t{visit}" for name, visit in wide.columns]
    with pytest.raises(KeyError, match=r"'x_t0'.*melt"):
        wide.rankcorr.icc("x", cluster="cluster")
    assert "melt" in said(wide.rankcorr.clustered, "x_t0", "x_t1", "cluster")
    assert said(wide.rankcorr.partial, "x_t0", "y_t0", "z_t0", cluster="cluster") == ""


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float32", object])
def test_rounding_error_within_clusters(df, dtype):
    trait, years = ((df.cluster - 10) * 1.7).astype(dtype), (df.z / 3).astype(dtype)
    frame = df.assign(x=trait + years - years)
    assert "only by rounding error" in said(frame.rankcorr.clustered, "x", "y", "cluster")
    assert said(frame.rankcorr.partial, "x", "y", "z", cluster="cluster") == ""
    mixed = pd.concat([frame.assign(arm=1), df.astype({"x": dtype}).assign(arm=2)])
    assert "rounding error" in said(mixed.rankcorr.residuals, "x", cluster="cluster", by="arm")


def test_small_real_variation_within_clusters_is_quiet(df):
    steep = df.assign(x=df.cluster * 1e9 + df.z)
    assert said(steep.rankcorr.residuals, "x", cluster="cluster") == ""
    late = simulate(600, 4, rng=1)
    late["v"] = late.cluster + np.where(late.cluster > 590, 0.1, 1e-15 * late.cluster) * late.x
    assert said(late.rankcorr.residuals, "v", cluster="cluster") == ""


@pytest.mark.parametrize(("method", "variables"), [("clustered", ("x", "y")), ("icc", ("x",))])
def test_keys_that_make_no_three_levels(df, method, variables):
    frame = df.assign(site=sites(), visit=ROWS % 12, name=df.cluster + 100)
    call = getattr(frame.rankcorr, method)
    swapped = said(call, *variables, cluster="site", nested_in="cluster")
    assert "pass cluster='cluster', nested_in='site'" in swapped
    assert "same groups" in said(call, *variables, cluster="cluster", nested_in="name")
    crossed = said(call, *variables, cluster="cluster", nested_in="visit")
    assert "'visit', so the two are crossed" in crossed
    assert "melt" not in crossed


def test_clusters_may_be_numbered_afresh_in_each_outer_unit(df):
    frame = df.assign(day=ROWS % 12 // 4)
    assert said(frame.rankcorr.icc, "x", cluster="day", nested_in="cluster") == ""


def test_variables_on_separate_rows_get_a_remedy_that_works(df):
    frame = df.assign(x=df.x.where(ROWS % 2 == 0), y=df.y.where(ROWS % 2 == 1), day=ROWS // 2)
    with pytest.raises(ValueError, match=r"never on the same row.*groupby"):
        frame.rankcorr.clustered("x", "y", "cluster")
    assert "groupby" in said(frame.rankcorr.pairwise, ["x", "y", "z"], cluster="cluster")
    assert said(frame.rankcorr.icc, ["x", "y"], cluster="cluster") == ""
    joined = frame.groupby(["cluster", "day"], as_index=False).first()
    assert joined.rankcorr.clustered("x", "y", "cluster").n_obs[0] == 120


@pytest.mark.parametrize("dtype", ["interval", object])
def test_intervals_get_a_remedy_that_works(df, dtype):
    frame = df.assign(v=pd.cut(df.x, 4).astype(dtype))
    assert "'v' was left out" in said(frame.rankcorr.icc, cluster="cluster")
    with pytest.raises(TypeError, match=r"'v'.*CategoricalDtype\(ordered=True\)"):
        ROLES["column"](frame)
    found = ROLES["column"](frame.astype({"v": pd.CategoricalDtype(ordered=True)}))
    assert_frame_equal(found, ROLES["column"](df.assign(v=pd.cut(df.x, 4, labels=False))))


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]", "float64"])
def test_a_code_is_found_that_was_once_in_single_precision(dtype):
    data = simulate(30, 4, rng=1)
    data["x"] = data.x.mask(data.index < 4, 999.9).astype("float32").astype(dtype)
    with pytest.warns(RankCorrWarning, match="has 999.9 in 4 rows"):
        data.rankcorr.icc("x", cluster="cluster")


def test_wide_data_are_pointed_to_wide_to_long():
    wide = pd.DataFrame({"id": range(5), "bp1": range(5), "bp2": range(5), "y": range(5)})
    with pytest.raises(KeyError, match="wide_to_long"):
        wide.rankcorr.clustered("bp", "y", "id")


@pytest.mark.parametrize(("name", "is_sorted"), [("unit", True), ("patient_id", False)])
def test_a_cluster_in_the_place_of_a_covariate(name, is_sorted):
    data = simulate(30, 6, rng=1).rename(columns={"cluster": name})
    methods = (data if is_sorted else data.sample(frac=1, random_state=1)).rankcorr
    assert f"cluster='{name}'" in said(methods.partial, "x", "y", name)
    assert said(methods.partial, "x", "y", {name: "category"}) == ""
    assert said(methods.partial, "x", "y", [], cluster=name) == ""


def test_an_age_in_years_is_no_cluster():
    data = simulate(30, 6, rng=1).assign(age=np.random.default_rng(1).integers(20, 60, 180))
    assert said(data.rankcorr.partial, "x", "y", "age") == ""
