"""Results and models that a release stored still load, and the results still export.

`data/stored-COMMIT.zip` is this file's `write_archive()`, run under that commit with the
oldest dependencies, whose pickles newer ones read too. Never write one again from a later commit.
"""

import html
import io
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import test_released as released
from numpy.testing import assert_allclose

from pandas_rankcorr import ClusteredOrderedModel, RankCorrWarning
from pandas_rankcorr._results.stored import record_of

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
    text = exported(result, tmp_path)
    assert result.attrs["methods"].partition(". ")[0] in text
    assert "pandas-rankcorr 0.2.0" in text
    assert result.attrs.get("legend", "") in text
    assert "rankcorr" not in result.attrs


def exported(result, tmp_path):
    result.rankcorr.export(tmp_path / "out.md")
    return html.unescape((tmp_path / "out.md").read_text(encoding="utf-8").replace("\\", ""))


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_result_gets_the_record_of_a_new_one(name):
    old, new = record_of(stored(name, "parquet")), record_of(computed(name))
    fields = [
        "kind",
        "p_adjusted",
        "cluster",
        "adjusted_for",
        "partial",
        "level",
        "variables",
        "within",
    ]
    assert [list(np.ravel(getattr(old, f))) for f in fields] == [
        list(np.ravel(getattr(new, f))) for f in fields
    ]
    assert set(new.columns) <= set(old.columns)
    assert old.conf_level == 0.95 or "conf_low" not in new.columns
    if new.table:
        assert old.table._replace(notes=[]) == new.table._replace(notes=[])


def test_a_stored_result_keeps_its_notes(tmp_path):
    result = stored("per_cluster", "parquet")
    lines = exported(result, tmp_path).splitlines()[2 : 2 + len(result)]
    assert (result.note != "").any()
    assert ["<sup>" in line for line in lines] == (result.note != "").tolist()
    assert "Holm" not in exported(stored("pairwise", "pickle").drop(columns="p_adjusted"), tmp_path)


def test_a_stored_table_keeps_its_notes_or_warns(tmp_path):
    table = stored("table, groups", "parquet")
    table.attrs["notes"] = [[["b", "x"], "grade", "an old wording"]]
    text = exported(table, tmp_path)
    assert [line.count("<sup>") for line in text.splitlines()[2:8]] == [0, 0, 0, 1, 0, 0]
    assert text.splitlines()[5].rstrip(" |").endswith("<sup>a</sup>")
    assert "an old wording" in text
    for changed in (table.T, table.rename(columns={"grade": "3"}), table.loc["b"]):
        with pytest.warns(RankCorrWarning, match="legend is left out"):
            assert "above the diagonal" not in exported(changed, tmp_path)


@pytest.mark.parametrize("state", ["fresh", "used"])
@pytest.mark.parametrize("name", MODELS)
def test_a_pickled_model_works(name, state):
    old, new = stored(name, state), fitted(name)
    for attribute in ("params", "bse", "llf", "resid_prob"):
        assert_allclose(getattr(old, attribute), getattr(new, attribute), atol=1e-6)
    assert_allclose(old.predict([0.5], groups=[1]), new.predict([0.5], groups=[1]), atol=1e-6)
    assert_allclose(old.model.fit().params, new.params, atol=1e-6)
