"""Dtypes, labels, keys, weights and options."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pandas_rankcorr import RankCorrAccessor, RankCorrWarning


def clustered(frame, cluster="cluster", **options):
    return frame.rankcorr.clustered("x", "y", cluster, **options)


def days(codes):
    return pd.Timestamp("2020-01-01") + pd.to_timedelta(codes, unit="D")


def grades(codes):
    names = [f"g{99 - code}" for code in range(50)]  # declared against the alphabet, some unused
    return pd.Series(pd.Categorical.from_codes(codes, names, ordered=True))


ENCODINGS = {
    "int8": lambda c: c.astype("int8"),
    "float32": lambda c: c.astype("float32"),
    "huge int64": lambda c: c + 2**62,
    "huge uint64": lambda c: c.astype("uint64") + np.uint64(2**63),
    "huge Int64": lambda c: (c + 2**62).astype("Int64"),
    "huge Arrow": lambda c: (c + 2**62).astype("int64[pyarrow]"),
    "Float64": lambda c: c.astype("Float64"),
    "Arrow double": lambda c: c.astype("double[pyarrow]"),
    "last digits": lambda c: 1 + c * 2.0**-52,
    "infinite": lambda c: c.astype(float).replace({0: -np.inf, c.max(): np.inf}),
    "dates": days,
    "nanoseconds": lambda c: pd.to_datetime(c + 17 * 10**17),
    "zoned": lambda c: days(c).dt.tz_localize("Asia/Tokyo"),
    "Arrow timestamps": lambda c: days(c).astype("timestamp[ns][pyarrow]"),
    "Arrow dates": lambda c: days(c).dt.date.astype("date32[pyarrow]"),
    "durations": lambda c: pd.to_timedelta(c, unit="s"),
    "periods": lambda c: days(c).dt.to_period("D"),
    "object integers": lambda c: pd.Series([10**30 + int(v) for v in c], dtype=object),
    "object mixture": lambda c: pd.Series([[int, float, Decimal][v % 3](v) for v in c.tolist()]),
    "object dates": lambda c: days(c).dt.date,
    "object times": lambda c: pd.Series([dt.time(v) for v in c]),
    "ordered": grades,
    "Arrow ordered": lambda c: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(grades(c)))),
    "sparse": lambda c: c.astype(pd.SparseDtype(float)),
}


@pytest.mark.parametrize("name", ENCODINGS)
def test_every_orderable_dtype_is_ranked_exactly(data, name):
    codes = data.x.round().rank(method="dense").astype("int64") - 1
    encoded = ENCODINGS[name](codes)
    assert_frame_equal(clustered(data.assign(x=encoded)), clustered(data.assign(x=codes)))
    if encoded.dtype.kind not in "iu" or not isinstance(encoded.dtype, np.dtype):
        gap = encoded.drop(5).reindex(data.index)
        assert_frame_equal(clustered(data.assign(x=gap)), clustered(data.assign(x=codes).drop(5)))


@pytest.mark.parametrize("dtype", ["bool", "boolean", "bool[pyarrow]", "object"])
def test_booleans(data, dtype):
    flags, expected = (data.x > 1).astype(dtype), data.assign(x=(data.x > 1) * 1)
    assert_frame_equal(clustered(data.assign(x=flags)), clustered(expected))
    assert_frame_equal(clustered(data.assign(x=flags.drop(5))), clustered(expected.drop(5)))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize(
    ("value", "remedy"),
    [
        *((word, "detection limit") for word in ("<5", "BLQ", "bql", "<LOD", "ND", "Not detected")),
        *(("1,5", "decimal="), ("n/a", "na_values"), ("7", "to_numeric")),
    ],
)
def test_text_is_refused_with_a_value_and_a_remedy(data, dtype, value, remedy):
    text = data.x.round().astype(str).mask(data.index == 9, value).astype(dtype)
    shown = "" if value == "7" else value
    with pytest.raises(TypeError, match=f"column 'x'.*{shown}.*{remedy}"):
        clustered(data.assign(x=text))


def test_default_columns_skip_keys_and_warn_of_numeric_text(data):
    frame = data.assign(name="text", lab=data.x.round(1).astype(str).mask(data.x < 0, "<0"))
    with pytest.warns(RankCorrWarning, match="'lab' was left out.*'<0'") as caught:
        result = frame.rankcorr.icc(cluster="cluster")
    assert result.variable.tolist() == ["x", "y", "z"]
    assert "name" not in str(caught[0].message)
    adjusted = data.rankcorr.pairwise(cluster="cluster", covariates="z")
    assert set(adjusted.x) | set(adjusted.y) == {"x", "y"}


@pytest.mark.parametrize("column", ["x", "y", "cluster", "z", "w"])
def test_a_missing_value_drops_its_row(data, column):
    frame = data.assign(w=np.exp(data.z / 4))
    options = {"covariates": "z", "weights": lambda rows: rows.w}
    result = clustered(frame.assign(**{column: frame[column].drop([3, 20])}), **options)
    assert_frame_equal(result, clustered(frame.drop([3, 20]), **options))
    assert result.n_obs[0] == len(data) - 2


@pytest.mark.parametrize(
    "labels",
    [(0, 1, 2), (("a", "u"), ("a", "v"), ("b", "u")), ("my x", "C", "level"), ("y", "x", 5)],
)
@pytest.mark.filterwarnings("ignore:.*between correlation may be biased")
def test_any_label_and_any_index(data, labels):
    frame = data[["x", "y", "cluster"]].set_axis(list(labels), axis=1).set_axis([7] * len(data))
    result = frame.rankcorr.clustered(*labels)
    assert_frame_equal(result.iloc[:, 2:], clustered(data).iloc[:, 2:])
    assert (result.x[0], result.y[0]) == labels[:2]
    assert frame.rankcorr.corr(cluster=labels[2]).loc["total"].shape == (2, 2)
    assert frame.rankcorr.residuals(cluster=labels[2]).columns.tolist() == list(labels[:2])


def test_keys_may_be_index_levels_or_lists(data):
    expected = clustered(data)
    assert_frame_equal(clustered(data.set_index(["cluster", "z"])), expected)
    assert_frame_equal(clustered(data.set_index("cluster", drop=False)), expected)
    split = data.assign(a=data.cluster // 5, b=pd.Categorical(data.cluster % 5, range(9)))
    assert_frame_equal(clustered(split, ["a", "b"]), expected)
    with pytest.raises(ValueError, match="index level and also"):
        clustered(data.rename_axis("cluster"))


def test_unknown_and_duplicated_labels(data):
    with pytest.raises(KeyError, match="did you mean 'cluster'"):
        clustered(data, "Clustr")
    doubled = pd.concat([data, data.x], axis=1)
    with pytest.raises(ValueError, match="'x' matches 2 columns"):
        clustered(doubled)
    with pytest.raises(ValueError, match="'x' matches 2 columns"):
        doubled.rankcorr.corr(cluster="cluster")
    with pytest.raises(ValueError, match="more than once"):
        data.rankcorr.pairwise(["x", "x"], cluster="cluster")
    with pytest.raises(TypeError, match="assign"):
        clustered(data, data.cluster)


@pytest.mark.parametrize("twins", [("a", "A"), ("a", " a "), (1, "1"), (1.0, "1")])
def test_lookalike_cluster_labels_stay_distinct_with_a_warning(data, twins):
    labels = data.cluster.astype(object).map(lambda c: twins[c - 1] if c < 3 else f"c{c}")
    with pytest.warns(RankCorrWarning, match="kept distinct") as caught:
        result = clustered(data.assign(cluster=labels))
    assert repr(twins[1]) in str(caught[0].message)
    assert_frame_equal(result, clustered(data))


def test_own_weights(data):
    even = 1 / data.groupby("cluster").x.transform("size")
    expected = clustered(data, weights="clusters", between="all")
    for weights in (even * 1e300, even[::-1], lambda rows: even):
        assert_frame_equal(clustered(data, weights=weights, between="all"), expected)
    assert_frame_equal(clustered(data, weights=(data.z > 0) * 1), clustered(data[data.z > 0]))
    with pytest.warns(RankCorrWarning, match="lacks some labels"):
        assert clustered(data, weights=even[5:]).n_obs[0] == len(data) - 5
    for bad in (-1, np.inf):
        with pytest.raises(ValueError, match="row 4 has"):
            clustered(data, weights=even.mask(data.index == 4, bad))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "ess"}, "'obs', 'clusters'"),
        ({"weights": 2}, "Series"),
        ({"link": "normal"}, "'probit', 'logit'"),
        ({"link": ("probit",) * 3}, "'probit', 'logit'"),
        ({"between": "mean"}, "'median', 'approx'"),
        ({"between": []}, "'median', 'approx'"),
        ({"inference": "exact"}, "'sandwich'"),
        ({"conf_level": 95}, "between 0 and 1"),
        ({"fisher": "no"}, "True or False"),
        ({"finite_clusters": 3}, "True, False or None"),
        ({"p_adjust": "best"}, "'holm'"),
        ({"n_resamples": 1}, "at least 2"),
        ({"n_jobs": 0}, "other than 0"),
    ],
)
def test_bad_options_list_what_is_allowed(data, options, message):
    with pytest.raises(ValueError, match=message):
        clustered(data, **options)


def test_links_by_tuple_and_by_column(data):
    expected = clustered(data, link=("probit", "cloglog"))
    assert_frame_equal(clustered(data, link={"y": "cloglog"}), expected)
    assert expected.estimate[2] != clustered(data, link=("cloglog", "probit")).estimate[2]
    with pytest.raises(KeyError, match="link key 'yy'"):
        clustered(data, link={"yy": "logit"})
    with pytest.raises(ValueError, match="dict by column"):
        data.rankcorr.pairwise(cluster="cluster", link=("probit", "logit"))


def test_no_usable_rows(data):
    for frame in (data.assign(x=np.nan), data.assign(x=None), data[:0]):
        with pytest.raises(ValueError, match="no usable rows"):
            clustered(frame)


def test_too_large_a_result_is_refused():
    wide = pd.DataFrame(np.zeros((4, 2700)))
    with pytest.raises(ValueError, match="limit of 10,000,000"):
        wide.rankcorr.pairwise(cluster=0)


def test_the_frame_is_never_changed_and_no_state_is_kept(gappy):
    before, accessor = gappy.copy(), RankCorrAccessor(gappy)

    def meddling(rows):
        rows["x"] = 1.0
        return rows.x

    first = accessor.pairwise(cluster="cluster", weights=meddling, by="arm")
    residuals = accessor.residuals(cluster="cluster", covariates="z")
    residuals.iloc[:] = 0
    residuals.index.name = "renamed"
    accessor.compare("x", "y", "cluster")
    assert_frame_equal(gappy, before)
    gappy["x"] = -gappy.x
    assert_allclose(
        accessor.pairwise(cluster="cluster", by="arm").estimate[:3], -first.estimate[:3]
    )


@pytest.mark.filterwarnings("ignore:.*between correlation may be biased")
def test_a_frame_that_forbids_duplicate_labels(gappy):
    strict = gappy.set_flags(allows_duplicate_labels=False)
    for method in ("pairwise", "centroids", "corr"):
        results = (
            getattr(rows.rankcorr, method)(cluster="cluster", by="arm") for rows in (strict, gappy)
        )
        assert_frame_equal(*results)


@pytest.mark.parametrize("dtype", [object, pd.ArrowDtype(pa.list_(pa.int64()))])
def test_columns_of_lists_are_named(data, dtype):
    lists = pd.Series([[1]] * len(data), dtype=dtype)
    for name in ("x", "cluster"):
        with pytest.raises(TypeError, match=f"'{name}'"):
            clustered(data.assign(**{name: lists}))


def test_weights_align_on_level_names(data):
    frame = data.assign(visit=data.groupby("cluster").cumcount()).set_index(["cluster", "visit"])
    own = np.exp(frame.z / 4)
    for weights in (own.swaplevel(), own.swaplevel().sort_index(), own.rename_axis([None, None])):
        assert_frame_equal(clustered(frame, weights=weights), clustered(frame, weights=own))
    by_cluster = 1 / data.groupby("cluster").size()
    assert_frame_equal(clustered(frame, weights=by_cluster), clustered(frame, weights="clusters"))
    with pytest.raises(ValueError, match="cannot be matched"):
        clustered(frame, weights=own.swaplevel().rename_axis(["visit", "id"]))
    with pytest.warns(RankCorrWarning, match="not to its column 'cluster'"):
        clustered(data, weights=by_cluster)


@pytest.mark.parametrize("rest", ["", "mean"])
def test_short_and_full_multiindex_labels_name_one_column(data, rest):
    frame = data.set_axis(pd.MultiIndex.from_product([data.columns, [rest]]), axis=1)
    options = {"cluster": "cluster", "covariates": "z"}
    expected = data.rankcorr.residuals(link={"x": "cloglog"}, **options)
    for key in ("x", ("x", rest)):
        for columns in (None, ["x", "y"], [("x", rest), ("y", rest)]):
            result = frame.rankcorr.residuals(columns, link={key: "cloglog"}, **options)
            assert_allclose(result, expected)
    with pytest.raises(ValueError, match="two links"):
        clustered(frame, link={"x": "logit", ("x", rest): "probit"})


def test_a_link_for_a_covariate_is_named(data):
    with pytest.warns(RankCorrWarning, match="link key 'z' is not used"):
        clustered(data, covariates="z", link={"z": "logit"})


@pytest.mark.parametrize(
    "link", ["logistic", ("logistic", "logit"), dict.fromkeys("xy", "logistic")]
)
def test_logistic_is_logit(data, link):
    assert_frame_equal(clustered(data, link=link), clustered(data, link="logit"))


def test_values_in_place_of_a_label_say_assign(data):
    with pytest.raises(ValueError, match="assign"):
        clustered(data, data.cluster.to_numpy())
    with pytest.raises(KeyError, match="assign"):
        clustered(data, covariates=data.z.to_numpy())


def test_numbers_as_bytes_get_a_remedy_that_works(data):
    frame = data.assign(x=data.x.map(b"%.9f".__mod__))
    with pytest.raises(TypeError, match="to_numeric"):
        clustered(frame)
    assert_frame_equal(clustered(frame.assign(x=pd.to_numeric(frame.x))), clustered(data))


@pytest.mark.parametrize("form", ["%d%b%Y", "%d%b%y", "%d%b%Y:%H:%M:%S"])
def test_dates_written_the_sas_way_get_their_remedy(data, form):
    dates = pd.Series(pd.date_range("2022-01-03", periods=len(data))).dt.strftime(form).str.upper()
    with pytest.raises(TypeError, match="to_datetime"):
        clustered(data.assign(date=dates), time="date")


def test_the_code_of_a_state_is_no_detection_limit(data):
    with pytest.raises(TypeError, match="declare an order"):
        clustered(data.assign(x=np.where(data.index % 2, "ND", "NY")))


def test_a_lab_test_named_as_a_column_gets_a_remedy_that_works(data):
    visits = data.assign(visit=data.groupby("cluster").cumcount())
    stacked = visits.melt(["cluster", "visit"], ["x", "y"], var_name="test")
    with pytest.raises(KeyError, match=r"value of column 'test'.*pivot"):
        clustered(stacked)
    wide = stacked.pivot(index=["cluster", "visit"], columns="test", values="value").reset_index()
    assert_frame_equal(clustered(wide), clustered(data))
