"""A result as its analyst reads it, in a terminal and in a notebook."""

import re
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from read_back import MINUS, Page

from pandas_rankcorr import RankCorrWarning, simulate

PAIR = {"x": "x", "y": "y", "cluster": "cluster"}


@pytest.fixture(scope="module")
def panel():
    frame = simulate(100, 3, between=0.8, within=-0.6, rng=1)
    return frame.assign(arm=frame.cluster % 2, z=np.sin(frame.index**2.0))


@pytest.fixture(scope="module")
def result(panel):
    return panel.rankcorr.clustered(**PAIR)


def lines(frame, **options):
    found = str(frame.rankcorr.summary(**options)).splitlines()
    assert max(map(len, found)) <= 80
    return found


def words(frame, **options):
    return " ".join(" ".join(lines(frame, **options)).split())


def test_it_shows_the_answer_and_the_whole_note(result, monkeypatch):
    for extra in ("docx", "openpyxl", "matplotlib", "jinja2"):
        monkeypatch.setitem(sys.modules, extra, None)
    before, found = result.copy(), lines(result)
    assert found[:3] == [
        "Spearman correlations of x and y, clustered by cluster",
        "Rows: 300; Clusters: 100",
        "",
    ]
    assert found[3].split() == ["Level", "Estimate", "95%", "CI", "p"]
    for line, row in zip(found[4:7], result.itertuples(), strict=True):
        numbers = f"{row.estimate:.2f} {row.conf_low:.2f} to {row.conf_high:.2f}"
        assert " ".join(line.split()).startswith(f"{row.level.capitalize()} {numbers}")
        assert line.endswith("  a") == bool(row.note)
    assert words(result).endswith(f"a {result.note[1][0].upper()}{result.note[1][1:]}.")
    assert all(line.isascii() for line in found)
    assert_frame_equal(result, before)
    assert type(result) is pd.DataFrame


def test_a_notebook_gets_the_same_cells_and_labels_stay_text(result):
    label = "<b>$a$ & b"
    source = result.rankcorr.summary(labels={"x": label}, digits=3)._repr_html_()
    page = Page(source)
    assert page.paragraphs[0].startswith(f"Spearman correlations of {label} and y")
    assert page.rows[3][:2] == ["Within", f"{result.estimate[2]:.3f}".replace("-", MINUS)]
    assert result.note[1][1:] in page.paragraphs[-1]
    assert "mathjax_ignore" in source


def test_what_all_rows_share_goes_into_the_heading(panel):
    found = panel.rankcorr.clustered(**PAIR, by="arm", covariates="z", between="pairs")
    chosen = lines(found.query("level == 'between'"))
    assert chosen[0].endswith("clustered by cluster, adjusted for z")
    assert chosen[1].startswith("Level: Between (pairs)")
    assert [line.split()[0] for line in chosen[3:6]] == ["arm", "0", "1"]
    assert lines(found.query("arm == 1"), labels={1: "Treated"})[1].startswith("arm: Treated")


def test_a_long_result_is_shortened_and_says_what_it_hides(panel):
    found = panel.rankcorr.centroids("x", cluster="cluster").assign(note="")
    found.loc[50, "note"] = "look here"
    starts = [line.split()[0] for line in lines(found)[4:15]]
    assert starts == ["1", "2", "3", "4", "5", "...", "96", "97", "98", "99", "100"]
    assert "There are notes on 1 of the rows that are not shown" in words(found)
    with pd.option_context("display.max_rows", None):
        assert "Look here." in words(found)


def test_a_value_that_only_the_rows_shown_share_stays_a_column(panel):
    found = panel.rankcorr.centroids("x", cluster="cluster")
    found.insert(0, "site", np.where(found.index == 50, "b", "a"))
    assert "site: a" not in words(found)


def test_a_wide_result_is_split_then_shortened(panel):
    data = pd.DataFrame(np.random.default_rng(1).normal(size=(300, 30))).add_prefix("item_")
    matrix = data.assign(id=panel.cluster).rankcorr.corr(cluster="id", level="total")
    headers = [line.split()[1:] for line in lines(matrix) if line.startswith("Variable")]
    assert len(headers) > 1
    assert [name for line in headers for name in line] == [
        *matrix.columns[:10],
        "...",
        *matrix.columns[-10:],
    ]


def test_long_labels_wrap_and_the_counts_of_rows_stay(panel):
    names = {
        "x": "Satisfaction with the care that was received",
        "y": "Days of sleep",
        "z": "z" * 90,
    }
    found = panel.rename(columns=names).rankcorr.pairwise([*names.values()], cluster="cluster")
    assert "Satisfaction" in words(found)
    found = found.head(3).assign(n_obs=[1, 2, 3], site=["a long name of a site"] * 2 + ["x" * 30])
    assert "Left out for room" not in words(found)
    assert "Rows" in words(found)


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
def test_adjusted_p_values_stay_beside_their_estimates(panel):
    labels = {"x": "Satisfaction with the care", "y": "Days of unbroken sleep", 0: "Usual care"}
    found = panel.rankcorr.pairwise(
        ["x", "y", "z"], cluster="cluster", by="arm", between="pairs", p_adjust="holm"
    )
    checks = panel.rankcorr.sensitivity(**PAIR, level=["total", "within"], p_adjust="holm")
    for frame in (found, checks):
        panels = "\n".join(lines(frame, labels=labels)).split("\n\n")
        (own,) = (text for text in panels if "Adjusted" in text)
        assert "Estimate" in own
        assert "Level" in own


def test_power_has_the_decimals_asked_for(panel):
    plan = panel.rankcorr.power(**PAIR, level="total", n_clusters=[9, 12], n_resamples=8, rng=1)
    plan["power"] = [0.625, 0.75]
    assert re.search(r" 0\.62 .* 0\.75 ", words(plan))
    assert re.search(r" 0\.6250 .* 0\.7500 ", words(plan, digits=4))
    assert re.search(r" 0\.6 .* 0\.8 ", words(plan.round(1)))


def test_a_variable_that_all_pairs_share_goes_into_the_title(panel):
    found = lines(panel.rankcorr.clustered(["x", "z"], "y", "cluster", level="total"))
    assert found[0].startswith("Spearman correlations of each row's variable and y,")
    assert [line.split()[0] for line in found[3:6]] == ["Variable", "x", "z"]


def test_a_table_marks_its_iccs_and_keeps_its_notes(panel):
    with pytest.warns(RankCorrWarning, match="biased"):
        table = panel.rankcorr.table(["x", "y"], cluster="cluster")
    text = words(table)
    assert re.search(rf"\({table.loc['x', 'x']}\) {re.escape(table.loc['x', 'y'])} a", text)
    assert 'between="mixed" gives' in text
    assert "ICCs are in parentheses" in text
    with pytest.warns(RankCorrWarning, match="no longer where"):
        assert "diagonal" not in words(table.T)


def test_a_brief_sensitivity_shows_its_range_and_verdict(panel):
    found = panel.rankcorr.sensitivity(**PAIR, brief=True)
    for row in found.itertuples():
        assert f"{row.lowest:.2f} {row.highest:.2f} {row.verdict}" in words(found)


def test_the_title_names_the_estimates_only_if_they_are_shown(result):
    assert lines(result.T)[0].startswith("Taken from: Spearman")
    assert lines(result[["level", "p_value"]])[0].startswith("Taken from: Spearman")


def test_what_is_missing_is_said(panel, result):
    assert 'no longer has its one column "note"' in words(result[["level", "estimate"]])
    assert "does not record how it was made" in words(panel)
    assert lines(result.head(0)) == ["The result is empty."]
    with pytest.raises(ValueError, match="digits must be"):
        result.rankcorr.summary(digits=1.5)


def test_a_p_value_that_underflows_is_a_bound():
    data = simulate(40, 100, within=0.9, rng=1)
    result = data.rankcorr.clustered("x", "y", "cluster", level="within", use_t=False)
    assert result.p_value.item() == 0
    assert "< 0.001" in str(result.rankcorr.summary())
