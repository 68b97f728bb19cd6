"""Columns of unusual dtypes: harmless if a call does not use them, and named if it cannot."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

from pandas_rankcorr import RankCorrWarning, simulate

ROWS = np.arange(96)
CODES = ROWS // 8 % 3
LATIN = "Montréal".encode("latin-1")
UNUSUAL = {
    "big-endian floats": ROWS.astype(">f8"),
    "big-endian integers": CODES.astype(">i4"),
    "half floats": CODES.astype("float16"),
    "long floats": CODES.astype(np.longdouble),
    "bytes": [LATIN] * 96,
    "fixed bytes": np.array([LATIN] * 96),
    "categories of bytes": pd.Categorical([LATIN] * 96),
    "complex": CODES * 1j,
    "complex objects": (CODES * 1j).astype(object),
    "lists": [[1, 2]] * 96,
    "dicts": [{"a": 1}] * 96,
    "arrays": [np.arange(3)] * 96,
    "mixed": [1, "a", (2, "b"), LATIN, None, pd.Timestamp(0)] * 16,
    "sparse": pd.arrays.SparseArray(CODES),
    "intervals": pd.arrays.IntervalArray.from_arrays(CODES, CODES + 1),
    "arrow bytes": pd.arrays.ArrowExtensionArray(pa.array([LATIN] * 96)),
    "arrow lists": pd.arrays.ArrowExtensionArray(pa.array([[1, 2]] * 96)),
    "arrow structs": pd.arrays.ArrowExtensionArray(pa.array([{"a": 1}] * 96)),
    "arrow nulls": pd.arrays.ArrowExtensionArray(pa.nulls(96)),
}


@pytest.fixture(scope="module")
def data():
    """Each cluster has two rows at each visit, so the other columns are searched for the reason."""
    frame = simulate(12, 8, icc=0.7, rng=1)
    return frame.assign(visit=ROWS % 8 // 2, arm=frame.cluster % 2)


def icc(data, columns="x", **options):
    return data.rankcorr.icc(columns, cluster="cluster", **options)


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("kind", UNUSUAL)
def test_an_unused_column_changes_nothing(data, kind, copies):
    wider = pd.concat([data, *[pd.DataFrame({"unused": UNUSUAL[kind]})] * copies], axis=1)
    dtypes = list(wider.dtypes)
    for options in ({"occasion": "visit"}, {"by": "arm", "weights": lambda rows: rows.cluster}):
        assert_frame_equal(icc(wider, **options), icc(data, **options))
    with pytest.raises(KeyError, match="did you mean 'x'"):
        icc(wider, "xx")
    assert list(wider.dtypes) == dtypes


@pytest.mark.parametrize("kind", UNUSUAL)
def test_default_columns_survive_any_column(data, kind):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RankCorrWarning)
        found = icc(data.assign(unusual=UNUSUAL[kind]), None, occasion="visit")
    assert found.estimate[0] == pytest.approx(icc(data, occasion="visit").estimate[0])


def test_big_endian_columns_work_in_every_role(data):
    native = data.assign(z=np.sin(ROWS), w=data.cluster + 1.0 + ROWS % 2, x=data.x.mask(ROWS == 3))
    swapped = native.astype({name: kind.newbyteorder(">") for name, kind in native.dtypes.items()})
    options = {"occasion": "visit", "by": "arm", "covariates": "z"}
    found, expected = (icc(rows, None, weights=rows.w, **options) for rows in (swapped, native))
    assert_frame_equal(found, expected)


@pytest.mark.parametrize("kind", ["complex", "complex objects"])
def test_complex_numbers_are_named(data, kind):
    frame = data.assign(v=UNUSUAL[kind])
    with pytest.warns(RankCorrWarning, match="'v' was left out.*complex numbers.*np.abs"):
        icc(frame, None)
    for options in ({"columns": "v"}, {"covariates": "v"}):
        with pytest.raises(TypeError, match=r"'v'.*complex numbers"):
            icc(frame, **options)


def test_hints_read_bytes_as_text(data):
    with pytest.raises(KeyError, match="it is a value of column 'site'"):
        icc(data.assign(site=LATIN), "Montréal")
    with pytest.raises(KeyError, match="did you mean b'x'"):
        icc(data.rename(columns={"x": b"x"}))


def test_warnings_and_errors_show_bytes(data):
    frame = data.assign(site=np.array([LATIN, LATIN + b" "], dtype=object)[data.arm])
    with pytest.warns(RankCorrWarning, match="by 'site' has labels that differ only.*Montr"):
        icc(frame, by="site")
    with pytest.raises(TypeError, match=r"'site' is not orderable.*Montr"):
        icc(frame, "site")
