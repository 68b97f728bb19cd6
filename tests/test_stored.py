"""Results and models that a release stored still load, and the results still export.

`data/stored-COMMIT.zip` is this file's `write_archive()`, run under that commit with the
oldest dependencies, whose pickles newer ones read too. Never write one again from a later commit.
"""

import io
import pickle
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import test_released as released
from numpy.testing import assert_allclose

from pandas_rankcorr import ClusteredOrderedModel

RELEASE = "e5ae981"
ARCHIVE = Path(__file__).parent / "data" / f"stored-{RELEASE}.zip"
RESULTS = [
    *("clustered, all", "pairwise", "pairwise, partial", "icc, nested", "partial", "decompose"),
    *("compare", "residuals", "centroids", "difference, groups", "table", "table, intervals"),
    *("table, groups", "lagged", "conditional", "sensitivity", "heterogeneity", "per_cluster"),
    *("corr", "corr, one level", "power"),
]
MODELS = {
    "sparse": ("probit", {}),
    "cauchit": ("cauchit", {}),
    "stock": ("logit", {"method": "newton"}),
}


def fitted(name):
    data, (link, options) = released.frame(RELEASE).dropna()[:60], MODELS[name]
    model = ClusteredOrderedModel(data.grade, data[["z"]], groups=data.cluster % 3, distr=link)
    return model.fit(**options)


def computed(name):
    if name.startswith("corr"):
        return released.frame(RELEASE).rankcorr.corr(**released.CALLS[RELEASE][name])
    return released.result(RELEASE, name)


def write_archive():
    with zipfile.ZipFile(ARCHIVE, "x", zipfile.ZIP_DEFLATED) as archive:
        for name in RESULTS:
            archive.writestr(f"{name}.pickle", pickle.dumps(computed(name)))
            archive.writestr(f"{name}.parquet", computed(name).to_parquet())
        for name in MODELS:
            fit = fitted(name)
            archive.writestr(f"{name}.fresh", pickle.dumps(fit))
            fit.summary_frame(), fit.llf, fit.resid_prob  # these fill its caches
            archive.writestr(f"{name}.used", pickle.dumps(fit))


def stored(name, suffix):
    with zipfile.ZipFile(ARCHIVE) as archive:
        content = io.BytesIO(archive.read(f"{name}.{suffix}"))
    return pd.read_parquet(content) if suffix == "parquet" else pd.read_pickle(content)


@pytest.mark.parametrize("suffix", ["pickle", "parquet"])
@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_result_exports_with_its_methods(name, suffix, tmp_path):
    result = stored(name, suffix)
    result.rankcorr.export(tmp_path / "out.md")
    text = (tmp_path / "out.md").read_text(encoding="utf-8").replace("\\", "")
    assert result.attrs["methods"].partition(". ")[0] in text
    assert "pandas-rankcorr 0.2.0" in text


@pytest.mark.parametrize("state", ["fresh", "used"])
@pytest.mark.parametrize("name", MODELS)
def test_a_pickled_model_works(name, state):
    old, new = stored(name, state), fitted(name)
    for attribute in ("params", "bse", "llf", "resid_prob"):
        assert_allclose(getattr(old, attribute), getattr(new, attribute), atol=1e-6)
    assert_allclose(old.predict([0.5], groups=[1]), new.predict([0.5], groups=[1]), atol=1e-6)
    assert_allclose(old.model.fit().params, new.params, atol=1e-6)
