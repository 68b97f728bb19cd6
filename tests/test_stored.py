"""Results and models that a release stored still load, and the results still export.

`data/stored-COMMIT.zip` is this file's `write_archive(COMMIT)`, run under that commit with the
oldest dependencies, whose pickles newer ones read too. Never write one again from a later commit.
"""

import html
import io
import json
import pickle
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import test_released as released
from numpy.testing import assert_allclose

from pandas_rankcorr import ClusteredOrderedModel, RankCorrWarning
from pandas_rankcorr._results.stored import record_of

NO_RECORD, FORMAT_1, FORMAT_2, FORMAT_3 = "e5ae981", "6f4fc00", "e054e12", "41e62e2"
RESULTS = [
    *("clustered, all", "pairwise", "pairwise, partial", "icc, nested", "partial", "decompose"),
    *("compare", "residuals", "centroids", "difference, groups", "table", "table, intervals"),
    *("table, groups", "lagged", "conditional", "sensitivity", "heterogeneity", "per_cluster"),
    *("corr", "corr, one level", "power"),
]
WITH_RECORD = [
    *RESULTS,
    *("difference", "difference, ICCs", "table, partial", "sensitivity, brief", "lagged, cpm"),
    *("lagged, network", "clustered, adjusted", "power, pilot", "power, search"),
]
WITH_OCCASION = [
    *WITH_RECORD,
    *("clustered, occasion and covariates", "clustered, nested occasion", "icc, occasion"),
    *("centroids, occasion", "pairwise, columnwise", "corr, columnwise", "table, columnwise"),
]
STORED = {NO_RECORD: RESULTS, FORMAT_1: WITH_RECORD, FORMAT_2: WITH_RECORD, FORMAT_3: WITH_OCCASION}
MODELS = {
    "sparse": ("probit", {}),
    "cauchit": ("cauchit", {}),
    "stock": ("logit", {"method": "newton"}),
}


def fitted(name):
    data, (link, options) = released.frame(NO_RECORD).dropna()[:60], MODELS[name]
    model = ClusteredOrderedModel(data.grade, data[["z"]], groups=data.cluster % 3, distr=link)
    return model.fit(**options)


def computed(name, release=NO_RECORD):
    if name.startswith("corr"):
        return released.frame(release).rankcorr.corr(**released.CALLS[release][name])
    return released.result(release, name)


def archive_of(release):
    return Path(__file__).parent / "data" / f"stored-{release}.zip"


def write_archive(release):
    with zipfile.ZipFile(archive_of(release), "x", zipfile.ZIP_DEFLATED) as archive:
        for name in STORED[release]:
            archive.writestr(f"{name}.pickle", pickle.dumps(computed(name, release)))
            archive.writestr(f"{name}.parquet", computed(name, release).to_parquet())
        for name in MODELS:
            fit = fitted(name)
            archive.writestr(f"{name}.fresh", pickle.dumps(fit))
            fit.summary_frame(), fit.llf, fit.resid_prob  # these fill its caches
            archive.writestr(f"{name}.used", pickle.dumps(fit))


def stored(name, suffix, release=NO_RECORD):
    with zipfile.ZipFile(archive_of(release)) as archive:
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
    fields = ["kind", "p_adjusted", "cluster", "adjusted_for", "partial", "level", "within", "of"]
    assert [list(np.ravel(getattr(old, f))) for f in fields] == [
        list(np.ravel(getattr(new, f))) for f in fields
    ]
    assert set(new.columns) <= set(old.columns)
    assert old.conf_level == 0.95 or "conf_low" not in new.columns
    if new.table:
        assert old.table._replace(notes=[]) == new.table._replace(notes=[])


@pytest.mark.parametrize("suffix", ["pickle", "parquet"])
@pytest.mark.parametrize("name", WITH_RECORD)
def test_a_result_with_a_record_of_format_1_is_read_whole(name, suffix, tmp_path):
    result = stored(name, suffix, FORMAT_1)
    fields, record = json.loads(result.attrs["rankcorr"]), record_of(result)
    assert fields.pop("format") == 1
    table = fields.pop("table") or {}
    for note in table.get("notes", ()):
        note[-1] = note[-1].replace(": if it is", " [advice: if it is") + "]"
    assert fields.pop("variables") == (list(result) if name.startswith("corr") else [])
    fields["sentences"] = [[text, columns, [], 0] for text, columns in fields.pop("claims")]
    if name == "difference, ICCs":
        fields["kind"] = "icc difference"
    read = {field: getattr(record, field) for field in fields}
    read |= {field: getattr(record.table, field) for field in table}
    assert json.loads(json.dumps(read)) == fields | table
    text = exported(result, tmp_path)
    assert result.attrs["methods"].partition(". ")[0] in text
    assert "pandas-rankcorr 0.3.0" in text
    assert result.attrs.get("legend", "").partition(". ")[0] in text
    assert str(result.rankcorr.summary())


@pytest.mark.parametrize("suffix", ["pickle", "parquet"])
@pytest.mark.parametrize(
    ("release", "number", "version", "name"),
    [
        *((FORMAT_2, 2, "0.4.0", name) for name in STORED[FORMAT_2]),
        *((FORMAT_3, 3, "0.5.0", name) for name in STORED[FORMAT_3]),
    ],
)
def test_a_result_with_a_later_record_is_read_whole(
    release, number, version, name, suffix, tmp_path
):
    result = stored(name, suffix, release)
    fields = json.loads(result.attrs["rankcorr"])
    assert fields.pop("format") == number
    fields["sentences"] = [[*sentence, 0] for sentence in fields["sentences"]]
    assert fields.items() <= json.loads(record_of(result).to_json()).items()
    text = exported(result, tmp_path)
    assert result.attrs["methods"].partition(". ")[0] in text
    assert f"pandas-rankcorr {version}" in text
    assert result.attrs.get("legend", "").partition(". ")[0] in text
    assert str(result.rankcorr.summary())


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
    whole = "b, x with grade: an old wording"
    assert whole not in text
    for changed in (table.T, table.rename(columns={"grade": "3"})):
        with pytest.warns(RankCorrWarning, match="legend is left out"):
            text = exported(changed, tmp_path)
        assert "above the diagonal" not in text
        assert whole in text
    for without_group in (table.loc["b"], table.rename(index={"b": "Treated"})):
        text = exported(without_group, tmp_path)
        assert table.attrs["legend"] in text
        assert whole in text
        assert "<sup>" not in text


@pytest.mark.parametrize(
    ("design", "cluster"),
    [
        ("site, id", "site, id"),
        ("mother and child", "mother and child"),
        ("site, id, ordered by day and analysed separately by arm", "site, id"),
        ("id and nested in site as the independent outer unit", "id"),
        ("pat. no", ""),
    ],
)
def test_a_stored_cluster_is_read_truly_or_not_at_all(design, cluster):
    result = stored("clustered, all", "parquet")
    rest = result.attrs["methods"].partition(". ")[2]
    result.attrs["methods"] = f"Rows were clustered by {design}. {rest}"
    assert record_of(result).cluster == cluster


def test_stored_prose_is_shown_whole(tmp_path):
    for name in ("table", "heterogeneity", "icc, nested"):
        result = stored(name, "parquet")
        without_interval = result.drop(columns=["conf_low", "conf_high"], errors="ignore")
        assert result.attrs["methods"] in exported(without_interval, tmp_path)


def test_labels_reach_the_pairs_of_a_stored_difference():
    result = stored("difference, groups", "parquet").drop(columns=["x", "y"])
    pairs = result.assign(first="x vs y", second="x vs z")
    assert "Stress vs z" in str(pairs.rankcorr.summary(labels={"x": "Stress"}))


@pytest.mark.parametrize("state", ["fresh", "used"])
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("release", STORED)
def test_a_pickled_model_works(release, name, state):
    old, new = stored(name, state, release), fitted(name)
    for attribute in ("params", "bse", "llf", "resid_prob"):
        assert_allclose(getattr(old, attribute), getattr(new, attribute), atol=1e-6)
    assert_allclose(old.predict([0.5], groups=[1]), new.predict([0.5], groups=[1]), atol=1e-6)
    assert_allclose(old.model.fit().params, new.params, atol=1e-6)


OLD_NOTES = {
    "'z' is strongly skewed and enters linearly": ": consider covariates={'z': \"spline\"}",
    "it extrapolates far from what was observed": ': over this period, within="cpm" gives 0.12',
    "may be biased unless the clusters are complete, like couples: the rank ICC of 'x' is not "
    "positive": ", so for sampled rows report no between correlation",
    "too few clusters to draw from: the pilot has 3 at this level, and needs 5": "; plan with the "
    "function power",
    "no standard error: the ranks agree perfectly": "",
}
"""Some notes as they were worded before format 2: the fact, and then the advice."""


@pytest.mark.parametrize("release", [NO_RECORD, FORMAT_1])
def test_the_footnotes_of_an_old_result_leave_out_its_advice(release, tmp_path):
    result = stored("clustered, all", "parquet", release).head(1).copy()
    result["note"] = "; ".join(fact + advice for fact, advice in OLD_NOTES.items())
    footnotes = re.findall(r"^<sup>\w</sup> (.*?)\.?$", exported(result, tmp_path), re.MULTILINE)
    assert [text.lower() for text in footnotes] == [fact.lower() for fact in OLD_NOTES]
