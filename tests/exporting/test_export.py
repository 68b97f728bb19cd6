"""What exported files say, and how they are written."""

import os
import re
import shutil
import stat
import subprocess
import sys

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from read_back import MINUS, by_header, read

from pandas_rankcorr import RankCorrWarning, simulate
from pandas_rankcorr._exporting import files, latex

SUFFIXES = [".xlsx", ".docx", ".tex", ".md", ".html"]
PARSED = [".xlsx", ".docx", ".md", ".html"]
METHODS = "Rank correlations, with 90% sandwich intervals."
CONSTANT = "'a' is constant."
LABELS = [
    *["=dose", "+1", "-1", "a|b", "a\\|b", "<b>", "50%_$x^2~\\", "[a]", "*a*", "007", "#N/A"],
    *["&amp;", "`a`", "[a](b)", "{a}", "a--b", "1e3", "TRUE", "Δβ in \N{MICRO SIGN}g", "_x0041_"],
]
SPELT_OUT = {"two\nlines": "two lines", "bell\x07": "bell\\x07", "nul\x00": "nul\\x00"}
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


@pytest.fixture
def export(tmp_path):
    def written(frame, suffix=".md", **options):
        frame.rankcorr.export(tmp_path / f"table{suffix}", **options)
        return read(tmp_path / f"table{suffix}")

    return written


def described(frame, methods=METHODS):
    frame.attrs["methods"] = methods
    return frame


def compiled(path):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    done = subprocess.run(command, cwd=path.parent, capture_output=True)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log
    return log


@pytest.fixture
def result(data):
    columns = {
        "x": "a",
        "y": "b",
        "level": ["total", "between", "within"],
        "estimate": [0.5012345678, -0.3012345678, np.nan],
        "conf_low": [-0.0012345678, -0.5123456789, np.nan],
        "conf_high": [0.7012345678, -0.0512345678, np.nan],
        "p_value": [0.0000123456, 0.0041234567, np.nan],
        "n_obs": [1200, 80, 0],
        "note": ["", "may be biased", "'a' is constant"],
    }
    frame = pd.DataFrame(columns)
    frame.attrs = data.rankcorr.clustered("x", "y", "cluster", conf_level=0.9).attrs
    return described(frame)


@pytest.fixture(scope="module")
def table():
    """Small clusters, so that some of the between correlations have a note."""
    data = simulate(240, 3, between=0.8, within=-0.6, rng=1)
    data = data.assign(arm=data.cluster % 2, z=data.x + 2 * np.sin(data.index**2.0))
    with pytest.warns(RankCorrWarning, match="biased"):
        return data.rankcorr.table(["x", "y", "z"], cluster="cluster", by="arm")


@pytest.fixture
def table_of():
    def square(labels):
        data = pd.DataFrame(np.random.default_rng(1).normal(size=(30, len(labels))), columns=labels)
        return data.assign(id=np.arange(30) // 3).rankcorr.corr(cluster="id", level="total")

    return square


@pytest.mark.parametrize("suffix", [".docx", ".md", ".html"])
def test_a_result_reads_as_a_journal_prints_it(result, export, suffix):
    before = result.copy()
    rows, paragraphs = export(result, suffix)
    assert rows == [
        ["Level", "Estimate", "90% CI", "p", "Rows"],
        ["Total", "0.50", f"[{MINUS}0.001, 0.70]", "< 0.001", "1200"],
        ["Between", f"{MINUS}0.30a", f"[{MINUS}0.51, {MINUS}0.05]", "0.004", "80"],
        ["Within", "n/ab", "n/a", "n/a", "0"],
    ]
    assert paragraphs[0].startswith("Note. Spearman correlations of a and b, clustered by cluster.")
    assert paragraphs[1:] == ["a may be biased.", f"b {CONSTANT}", f"Methods. {METHODS}"]
    assert all(f"{term}:" in paragraphs[0] for term in ("Between", "CI", "Rows", "n/a"))
    assert "SE:" not in paragraphs[0]
    assert_frame_equal(result, before)


def test_excel_holds_numbers_with_their_trailing_zeros(result, tmp_path):
    result.rankcorr.export(tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert [sheet[name].value for name in ("D2", "D3", "F2", "G2")] == [0.5, -0.3, "< 0.001", 1200]
    assert f'"{MINUS}"0.00"ᵃ"' in sheet["D3"].number_format


def test_latex_pads_numbers_to_one_width(result, tmp_path):
    result.rankcorr.export(tmp_path / "t.tex")
    source = (tmp_path / "t.tex").read_text(encoding="utf-8")
    assert r"& \phantom{$-$}0.50\phantom{\textsuperscript{a}} &" in source
    assert r"& $-$0.30\textsuperscript{a} &" in source


@pytest.mark.parametrize("suffix", PARSED)
def test_labels_stay_text(table_of, result, export, suffix):
    labels, expected = [*LABELS, *SPELT_OUT], [*LABELS, *SPELT_OUT.values()]
    numbered = table_of([f"v{at}" for at in range(len(labels))])
    for rows, _ in (
        export(table_of(labels), suffix),
        export(numbered, suffix, labels=dict(zip(numbered, labels, strict=True))),
    ):
        headers = [text for row in rows if row[0] == "Variable" for text in row[1:]]
        assert headers == [row[0] for row in rows[1 : len(labels) + 1]] == expected
    tidy = pd.DataFrame({"variable": labels, "estimate": 0.5, "note": labels})
    rows, paragraphs = export(described(tidy, methods=" ".join(labels)), suffix)
    assert [row[0] for row in rows[1:]] == expected
    assert [text[2:-1] for text in paragraphs[-len(labels) - 1 : -1]] == expected
    assert paragraphs[-1] == "Methods. " + " ".join(expected)


@needs_latex
def test_latex_compiles_any_label_within_the_page(table_of, tmp_path):
    frame = table_of([*LABELS, *SPELT_OUT, "long_" * 12])
    known = (chr(code) for code in range(0x2200) if latex.KNOWN.match(chr(code)))
    frame.attrs["methods"] = " ".join([*known, *latex.REPLACEMENTS])
    frame.rankcorr.export(tmp_path / "t.tex", caption=" ".join(LABELS))
    assert "Overfull" not in compiled(tmp_path / "t.tex")


@needs_latex
def test_latex_says_what_it_cannot_set(table_of, tmp_path):
    with pytest.warns(RankCorrWarning, match="no glyph for 'ά'; 'ệ'; '中'"):
        table_of(["中", "άγχος", "bệnh"]).rankcorr.export(tmp_path / "t.tex")
    compiled(tmp_path / "t.tex")


def test_a_wide_table_is_turned_then_split(table_of, tmp_path):
    shapes = []
    for size in (3, 20, 40):
        table_of([f"v{at}" for at in range(size)]).head(2).rankcorr.export(tmp_path / "t.docx")
        file = docx.Document(tmp_path / "t.docx")
        page = file.sections[0]
        room = page.page_width - page.left_margin - page.right_margin
        assert all(sum(column.width for column in part.columns) <= room for part in file.tables)
        assert sum(len(part.columns) - 1 for part in file.tables) == size
        shapes.append((page.page_width > page.page_height, len(file.tables) > 1))
    assert shapes == [(False, False), (True, False), (True, True)]


def marked(rows):
    """The (row, column) of the cells that bear a footnote."""
    return {
        (row, at - len(line))
        for row, line in enumerate(rows[1:])
        for at, text in enumerate(line)
        if re.search(r"[\d*][a-z]$", text)
    }


class TestTable:
    NOTED = frozenset({(0, -2), (0, -1), (1, -1), (3, -2), (3, -1), (4, -1)})

    def test_equal_facts_share_a_footnote(self, table, export):
        rows, (legend, footnote, _) = export(table)
        assert by_header(rows)["arm"] == ["0", "", "", "1", "", ""]
        assert [text.rstrip("a") for text in by_header(rows)["y"]] == [
            text.replace("-", MINUS) for text in table["y"]
        ]
        assert marked(rows) == self.NOTED
        assert "may be biased by small clusters" in footnote
        assert "between=" not in footnote
        assert legend.startswith(f"Note. {table.attrs['legend']} ICCs are in bold.")
        assert "quartiles are over rows, not clusters" in legend

    def test_the_iccs_are_bold_in_every_format(self, table, tmp_path):
        iccs = [table.iloc[at, 4 + at % 3] for at in range(6)]
        for suffix in SUFFIXES:
            table.rankcorr.export(tmp_path / f"t{suffix}")
        for suffix, form in (
            (".md", r"\| +\*\*([\d.]+)"),
            (".html", "<b>(.*?)<"),
            (".tex", r"selectfont ([\d.]+)}"),
        ):
            assert re.findall(form, (tmp_path / f"t{suffix}").read_text(encoding="utf-8")) == iccs
        boxes = [
            box for row in docx.Document(tmp_path / "t.docx").tables[0].rows for box in row.cells
        ]
        assert [box.text for box in boxes if any(r.bold for r in box.paragraphs[0].runs)] == iccs
        sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
        assert [f"{box.value:.2f}" for row in sheet for box in row if box.font.bold] == iccs

    def test_parquet_and_a_plain_index_change_nothing(self, table, export, tmp_path):
        table.to_parquet(tmp_path / "t.parquet")
        assert export(pd.read_parquet(tmp_path / "t.parquet")) == export(table)
        assert export(table.reset_index()) == export(table)

    def test_csv_keeps_the_text_and_claims_nothing(self, table, export, tmp_path):
        table.to_csv(tmp_path / "t.csv")
        with pytest.warns(RankCorrWarning, match="no 'methods'"):
            rows, paragraphs = export(pd.read_csv(tmp_path / "t.csv"))
        constants = "Note. Rows: 360. Clusters: 120."
        assert (by_header(rows)["y"], paragraphs) == (table["y"].tolist(), [constants])

    def test_renamed_headers_and_rows_keep_their_notes(self, table, export):
        numbers = {"x": "1", "y": "2", "z": "3"}
        for renamed in (
            table.rename(columns=numbers),
            table.rename(index={"x": "X", "y": "Y", "z": "Z", 0: "Control"}, columns=numbers),
            table.rename_axis(index=[None, None], columns=None),
        ):
            rows, paragraphs = export(renamed)
            assert (marked(rows), paragraphs) == (self.NOTED, export(table)[1])

    def test_one_group_is_known_by_its_cells(self, table, export):
        assert marked(export(table.loc[1])[0]) == {(0, -2), (0, -1), (1, -1)}

    def test_the_legend_follows_a_selection(self, table, export):
        legend = export(table[["x", "y", "z"]])[1][0]
        assert "above the diagonal" in legend
        assert "Q1" not in legend
        assert "reliability" not in legend
        legend, *_, methods = export(table[["Rows", "Reliability"]])[1]
        assert "Spearman" not in legend
        assert "two-sided" not in methods
        assert "each is the within-cluster" in export(table.loc[[(0, "z")], ["x", "y"]])[1][0]

    def test_another_order_is_spelt_out(self, table, export):
        with pytest.warns(RankCorrWarning, match="reordered"):
            rows, (legend, *_) = export(table[["z", "x", "y"]])
        assert "diagonal" not in legend
        assert "between-cluster correlation where the row's variable comes before" in legend
        assert "in the order x, y, z" in legend
        assert marked(rows) == {(0, -1), (0, -3), (1, -3), (3, -1), (3, -3), (4, -3)}

    @pytest.mark.parametrize(
        "change",
        [
            lambda table: table.T,
            lambda table: table.loc[0, ["x", "y", "z"]].rename_axis(index=None, columns=None).T,
            lambda table: table.rename(columns={"x": "y", "y": "x"}),
            lambda table: table.assign(y=table["y"].str.strip("*")),
            lambda table: table.assign(y=table["y"].str.strip("*")).rename(columns={"y": "2"}),
        ],
    )
    def test_cells_that_moved_lose_the_legend(self, table, export, change):
        with pytest.warns(RankCorrWarning, match="no longer where"):
            rows, paragraphs = export(change(table))
        assert "diagonal" not in f"{rows} {paragraphs}"

    def test_a_legend_of_the_users_is_kept(self, table, export):
        own = table.copy()
        own.attrs["legend"] = "Mine."
        assert export(own)[1][0].startswith("Note. Mine. ICCs")

    def test_its_attrs_are_text_which_pandas_need_not_copy(self, table):
        assert {type(value) for value in table.attrs.values()} == {str}

    def test_apa_style_and_digits(self, table, export):
        rows, (legend, *_) = export(table, style="apa")
        assert by_header(rows)["x"][0] == table.iloc[0, 4].lstrip("0")
        assert "0." in by_header(rows)["Median [Q1, Q3]"][0]
        assert "* < .05" in legend
        with pytest.raises(ValueError, match=r"pass digits=3 to table\(\)"):
            export(table, digits=3)


def test_rounding_invents_no_digits(result, export):
    assert by_header(export(result.round(2))[0])["p"] == ["< 0.01", "< 0.01", "n/a"]
    assert by_header(export(result.round(1))[0])["Estimate"][0] == "0.5"
    finer = by_header(export(result.round(3))[0])
    assert (finer["Estimate"][0], finer["p"][:2]) == ("0.501", ["< 0.001", "0.004"])
    assert by_header(export(result.round({"estimate": 1}))[0])["Estimate"][0] == "0.5"
    assert by_header(export(result.round(2), digits=4)[0])["Estimate"][0] == "0.50"
    assert by_header(export(result, digits=4)[0])["Estimate"][0] == "0.5012"


def test_a_zero_is_no_bound_unless_the_frame_shows_its_rounding(result, export):
    with pytest.warns(RankCorrWarning, match="p-values are 0"):
        assert by_header(export(result.round({"p_value": 2}))[0])["p"] == ["0", "0", "n/a"]
    certain = simulate(3000, 4, within=0.9, rng=1).rankcorr.clustered(**PAIR, level="total")
    assert certain.p_value.item() == 0
    assert by_header(export(certain)[0])["p"] == ["< 0.001"]


PAIR = {"x": "x", "y": "y", "cluster": "cluster"}
CALLS = {
    "clustered": (PAIR | {"by": "weight", "between": "pairs"}, "estimate", "Estimate"),
    "pairwise": ({"columns": ["x", "y"], "cluster": "cluster"}, "estimate", "Estimate"),
    "icc": ({"x": ["x", "y"], "cluster": "cluster", "p_adjust": "holm"}, "estimate", "Estimate"),
    "difference": (PAIR | {"of": "levels"}, "estimate", "Difference"),
    "lagged": (PAIR | {"time": "day", "lags": ["1D", ("2D", "3D")]}, "estimate", "Estimate"),
    "conditional": (PAIR | {"on": "time", "at": [1.5, 4]}, "estimate", "Estimate"),
    "corr": ({"columns": ["x", "y"], "cluster": "cluster", "by": "weight"}, "y", "y"),
    "compare": (PAIR, "estimate", "Estimate"),
    "decompose": (PAIR, "weight", "Weight"),
    "centroids": ({"columns": "x", "cluster": "cluster"}, "effect", "Effect"),
}


@pytest.fixture(scope="module")
def panel():
    frame = simulate(40, 8, between=-0.5, autocorrelation=0.3, rng=1)
    day = pd.Timestamp("2024-01-01") + pd.to_timedelta(frame.time, unit="D")
    return frame.assign(day=day, weight=frame.cluster % 2 * 0.125)


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("method", CALLS)
def test_every_result_keeps_its_numbers_also_through_files(panel, export, tmp_path, method):
    options, name, header = CALLS[method]
    found = described(getattr(panel.rankcorr, method)(**options))
    rows, paragraphs = export(found)
    shown = [text.replace(MINUS, "-").replace("∞", "inf") for text in by_header(rows)[header]]
    numbers = [float(text.rstrip("abcde")) for text in shown]
    np.testing.assert_allclose(numbers, found[name], atol=0.005)
    assert not any("_" in text for text in rows[0])
    found.to_parquet(tmp_path / "t.parquet")
    assert export(pd.read_parquet(tmp_path / "t.parquet")) == (rows, paragraphs)
    found.to_csv(tmp_path / "t.csv")
    with pytest.warns(RankCorrWarning, match="no 'methods'"):
        plain = by_header(export(pd.read_csv(tmp_path / "t.csv"))[0])
    shown = plain.get(name) or plain[name.capitalize()]
    numbers = [
        float(text.replace(MINUS, "-").replace("∞", "inf").rstrip("abcde")) for text in shown
    ]
    np.testing.assert_allclose(numbers, found[name], atol=0.005)
    assert not {"Unnamed: 0", "Difference", "95% CI"} & set(plain)
    for suffix in SUFFIXES:
        found.head(3).rankcorr.export(tmp_path / f"t{suffix}")


def test_durations_get_a_unit(panel, export):
    found = panel.rankcorr.lagged(**CALLS["lagged"][0], level="total")
    columns = by_header(export(described(found))[0])
    assert (columns["Lag (days)"], columns["Band (days)"]) == (["1.0", "2.5"], ["[1, 1]", "[2, 3]"])


@pytest.mark.parametrize(
    ("options", "method", "said"),
    [
        ({}, "stable", ["lasting level", "Estimate: the lagged Spearman"]),
        ({"within": "cpm"}, "cpm", ["over the period observed"]),
        ({"partial": True}, "stable", ["partial lagged", "later variable's own earlier value"]),
        ({"partial": "all"}, "cpm", ["partial lagged", "complete in all of x and y,"]),
    ],
)
def test_a_lag_says_which_estimator_and_what_is_held_fixed(panel, export, options, method, said):
    found = panel.rankcorr.lagged(**PAIR, time="time", lags=[1], **options)
    text = " ".join(export(found)[1])
    assert [words for words in said if words not in text] == []
    assert ("lasting level" in text) == (method == "stable")
    assert f"Within ({method})" in str(found.rankcorr.summary())


def test_a_key_named_like_a_statistic_is_left_alone(panel, export):
    rows, _ = export(described(panel.rankcorr.icc("x", cluster="cluster", by="weight")))
    assert by_header(rows)["weight"] == ["0.000", "0.125"]


def test_the_users_numbers_are_shown_as_they_are(result, export):
    own = result.assign(dose=[0.0625, 0.125, 2], tiny=[1 / 3, 1e-9 / 3, 0], value=[1, 2, 3])
    columns = by_header(export(own)[0])
    assert columns["dose"] == ["0.0625", "0.1250", "2.0000"]
    assert (columns["tiny"][1], columns["value"]) == (f"3.33e{MINUS}10", ["1", "2", "3"])


def test_an_interval_of_a_spread_says_so(panel, export):
    rows, (legend, *_) = export(panel.rankcorr.heterogeneity(**PAIR))
    assert rows[0][:5] == ["Mean", "SD", "SE of SD", "95% CI of SD", "p"]
    assert "p: the p-value for one correlation that all clusters share." in legend


def test_selections_and_joins(result, export):
    with pytest.warns(RankCorrWarning, match='column "note"'):
        rows, (legend, _) = export(result.query("level == 'total'")[["level", "p_value"]])
    assert rows == [["p"], ["< 0.001"]]
    assert "Level: Total, the correlation over all rows." in legend
    joined = pd.concat({"crude": result, "adjusted": result}, names=["model", None])
    assert by_header(export(joined)[0])["model"] == ["crude", "", "", "adjusted", "", ""]
    years = pd.concat({2019: result, 2020: result})
    for frame in (years, years.droplevel(1)):
        assert by_header(export(frame)[0])[""] == ["2019", "", "", "2020", "", ""]


def test_results_of_different_analyses_get_plain_headers(panel, export):
    spread, plain = panel.rankcorr.heterogeneity(**PAIR), panel.rankcorr.clustered(**PAIR)
    with pytest.warns(RankCorrWarning, match="joining results whose attrs differ"):
        rows, paragraphs = export(pd.concat([spread, plain]))
    assert rows[0][:5] == ["mean", "Estimate", "SE", "CI", "p"]
    assert not re.search("Spearman|deviation|zero", paragraphs[0])


def test_a_pivot_claims_nothing_of_its_cells(panel, export):
    pairs = panel.rankcorr.pairwise(["x", "y", "time"], cluster="cluster", level="total")
    wide = pairs.pivot(index="x", columns="y", values="p_value")
    wide.attrs = pairs.attrs  # as some versions of pandas have it
    with pytest.warns(RankCorrWarning, match='column "note"'):
        rows, (legend, _) = export(wide)
    assert rows[0] == ["Variable 1", "time", "y"]
    assert legend == (
        "Note. Taken from: Spearman correlations, clustered by cluster. Columns: y. "
        "n/a: not defined, or does not apply."
    )


def test_the_methods_do_not_deny_the_users_own_adjustment(panel, export):
    found = panel.rankcorr.clustered(**PAIR)
    assert "not adjusted" in export(found.assign(dose=[1.5, 2, 3]))[1][-1]
    for name in ("p_adjusted", "q"):
        methods = export(found.assign(**{name: (3 * found.p_value).clip(upper=1)}))[1][-1]
        assert "not adjusted" not in methods
        assert "two-sided" in methods


@pytest.mark.parametrize("suffix", [".md", ".xlsx"])
def test_an_adjusted_total_is_of_residuals(panel, export, suffix):
    found = panel.rankcorr.clustered(**PAIR, covariates="time")
    rows, (legend, *_) = export(found, suffix)
    assert "Total: the correlation over all rows, from the residuals" in legend
    assert "ridit" not in f"{rows} {legend}"


@pytest.mark.parametrize(
    "note",
    ["We assume that the dose is constant", "Smith; Jones left", "l'analyse n'a qu'un site " * 20],
)
def test_a_note_of_the_users_is_one_footnote_as_written(result, export, note):
    assert export(result.assign(note=note))[1][1:-1] == [f"a {note.strip()}."]


def test_apa_style_sets_the_caption_and_p(result, tmp_path):
    options = {"caption": "Table S2: Mood", "style": "apa", "labels": {"Rows": "p"}}
    for suffix, bold, italic in (
        (".md", r"\*\*(.+?)\*\*", r"(?<!\*)\*(\w+)\*"),
        (".html", "<b>(.*?)<", r"<i>(\w+)<"),
        (".tex", r"textbf\{(.*?)\}", r"textit\{(\w+)\}"),
    ):
        result.rankcorr.export(tmp_path / f"t{suffix}", **options)
        source = (tmp_path / f"t{suffix}").read_text(encoding="utf-8")
        assert re.findall(bold, source) == ["Table S2"]
        assert set(re.findall(italic, source)) == {"Mood", "p"}
    result.rankcorr.export(tmp_path / "t.docx", **options)
    file = docx.Document(tmp_path / "t.docx")
    number, title = (paragraph.runs[0] for paragraph in file.paragraphs[:2])
    assert (number.text, number.bold, title.text, title.italic) == ("Table S2", True, "Mood", True)
    headers = [box.paragraphs[0].runs[0] for box in file.tables[0].rows[0].cells[-2:]]
    assert [(run.text, run.italic) for run in headers] == [("p", True), ("p", None)]
    result.rankcorr.export(tmp_path / "t.xlsx", **options)
    assert [row[-2:] for row in read(tmp_path / "t.xlsx")[0][:3]] == [
        ["Table S2"],
        ["Mood"],
        ["p", "p"],
    ]


def test_the_methods_can_be_left_out_and_the_table_labelled(result, export, tmp_path):
    assert export(result, methods=False)[1] == export(result)[1][:-1]
    for standalone in (True, False):
        result.rankcorr.export(tmp_path / "t.html", label="tab:a", standalone=standalone)
        assert (tmp_path / "t.html").read_text(encoding="utf-8").count(' id="tab:a"') == 1


def test_the_methods_follow_the_columns_shown(panel, export):
    found = panel.rankcorr.clustered(**PAIR, p_adjust="holm", conf_level=0.9)
    about = {"Holm": "p_adjusted", "90% level": "conf_low", "two-sided": "p_value"}
    for words, name in about.items():
        assert words in export(found[["level", name, "note"]])[1][-1]
        assert words not in export(found[["level", "estimate", "note"]])[1][-1]
    legend, *_, methods = export(found.drop(columns="p_adjusted"))[1]
    assert "true value of zero, unadjusted." in legend
    assert "Holm" not in methods
    assert "90% CI" in export(described(found, "We test at the 5% level, with intervals."))[0][0]


def test_labels_rename_variables_groups_and_headers(panel, export):
    found = panel.assign(arm=panel.cluster % 2).rankcorr.clustered(**PAIR, by="arm")
    labels = {"x": "Mood", 0: "Control", "arm": "Arm", "n_obs": "N", "Estimate": "rho"}
    rows, paragraphs = export(found, labels=labels | {"within": "Within persons", 160: "No"})
    assert rows[0][:3] == ["Arm", "Level", "rho"]
    assert [rows[1][0], rows[4][0], rows[3][1]] == ["Control", "1", "Within persons"]
    assert "of Mood and y" in paragraphs[0]
    assert "N: 160, the number" in paragraphs[0]
    assert all(f"{term}: the" in paragraphs[0] for term in ("rho", "Within persons"))
    own = panel.assign(arm=panel.cluster % 2).rankcorr.centroids("x", cluster="cluster", by="arm")
    with pytest.raises(ValueError, match="both 'arm' and 'cluster'"):
        export(own, labels={1: "Treated"})


def test_the_label_of_a_variable_reaches_no_word_of_ours(panel, export):
    methods = panel.rename(columns={"x": "total", "y": "estimate"}).rankcorr
    labels = {"total": "Sum score", "estimate": "Guess"}
    rows, _ = export(methods.clustered("total", "estimate", "cluster"), ".xlsx", labels=labels)
    assert (rows[1][:3], rows[0][4]) == (["Sum score", "Guess", "Total"], "Estimate")
    rows, _ = export(methods.corr([*labels], cluster="cluster"), labels=labels)
    assert rows[1][:2] == ["Total", "Sum score"]


def test_a_matrix_keeps_its_legend_only_while_it_holds_correlations(panel, export):
    matrix = panel.rankcorr.corr(["x", "y"], cluster="cluster")
    for same in (matrix.reset_index(), matrix.loc["within"].T, matrix[["y"]], matrix.iloc[::2, 1:]):
        assert "the cell is their Spearman" in export(same)[1][0]
    change = matrix.loc["total"] - matrix.loc["within"]
    for other in (matrix.describe(), change, matrix.T, matrix.groupby("level").mean()):
        other.attrs = matrix.attrs
        with pytest.warns(RankCorrWarning, match="no longer those of corr"):
            assert "the cell is" not in " ".join(export(other)[1])


def test_apa_style_drops_only_the_zero_of_what_cannot_exceed_one(panel, result, export, tmp_path):
    assert export(result, style="apa")[0][2][1:4] == [
        f"{MINUS}.30a",
        f"[{MINUS}.51, {MINUS}.05]",
        ".004",
    ]
    found = panel.rankcorr.difference(**CALLS["difference"][0])
    columns = by_header(export(found, style="apa")[0])
    assert "0." in columns["Difference"][0]
    assert columns["SE"][0].startswith("0.")
    result.rankcorr.export(tmp_path / "t.xlsx", style="apa")
    box = openpyxl.load_workbook(tmp_path / "t.xlsx").active["D2"]
    assert (box.value, "0.00" in box.number_format) == (0.5, False)


@pytest.mark.parametrize("suffix", PARSED)
def test_a_caption_stays_text(result, export, suffix):
    caption = "=1. " + " ".join(LABELS)
    rows, paragraphs = export(result, suffix, caption=caption)
    assert (rows[0][0] if suffix == ".xlsx" else paragraphs[0]) == caption


def test_parts_for_a_manuscript_and_a_page(result, export, tmp_path):
    result.rankcorr.export(tmp_path / "t.tex", caption="50% of x_1", standalone=False)
    source = (tmp_path / "t.tex").read_text(encoding="utf-8")
    assert r"\caption{50\% of x\_1}" in source
    assert not re.search(r"^\\(documentclass|usepackage|(begin|end)\{document)", source, re.M)
    assert export(result, ".html", standalone=False) == export(result, ".html")
    result.rankcorr.export(tmp_path / "t.html", standalone=False)
    source = (tmp_path / "t.html").read_text(encoding="utf-8")
    assert source.startswith("<div")
    assert all(line.startswith(".rankcorr") for line in source.splitlines() if "{" in line)


@needs_latex
def test_a_manuscript_takes_in_a_part(table, tmp_path):
    wide = table.assign(**{f"remark {at}": "some words" for at in range(6)})
    wide.rankcorr.export(
        tmp_path / "part.tex", caption="[50%] of x_1", standalone=False, label="tab:a_1"
    )
    assert "Continued" in (tmp_path / "part.tex").read_text(encoding="utf-8")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{array,booktabs,longtable}"
        r"\begin{document}Before.\par\input{part}\input{part}After.\end{document}"
    )
    compiled(tmp_path / "paper.tex")
    assert re.findall(r"numberline \{(\d)", (tmp_path / "paper.aux").read_text()) == ["1", "2"]
    assert r"\newlabel{tab:a_1}{{2}" in (tmp_path / "paper.aux").read_text()


def test_excel_refuses_what_a_sheet_cannot_hold_before_any_work(result, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="32,767 characters"):
        result.rankcorr.export(tmp_path / "t.xlsx", caption="long " * 7000)
    monkeypatch.delattr(files, "describe")
    for shape in ((2**20, 1), (1, 2**14 + 1)):
        with pytest.raises(ValueError, match="1,048,576 rows and 16,384 columns"):
            pd.DataFrame(np.zeros(shape)).rankcorr.export(tmp_path / "t.xlsx")


def test_word_splits_a_table_with_more_labels_than_it_has_columns(result, tmp_path):
    traits = pd.DataFrame(np.arange(210).reshape(3, 70) % 9).add_prefix("q")
    described(pd.concat([traits, result], axis=1)).rankcorr.export(tmp_path / "t.docx")
    parts = docx.Document(tmp_path / "t.docx").tables
    assert max(len(part.columns) for part in parts) <= 63
    assert {part.cell(0, 0).text for part in parts} == {"Row"}
    assert sum(len(part.columns) - 1 for part in parts) == 75


def test_residuals_keep_their_names_and_rows(panel, export):
    data = panel.rename(columns={"y": "estimate"}).assign(value=panel.x**2, power=panel.y**2)
    names = ["x", "estimate", "value", "power"]
    rows, paragraphs = export(data.rankcorr.residuals(names, cluster="cluster").iloc[5:7])
    assert (rows[0], by_header(rows)["Row"]) == (["Row", *names], ["5", "6"])
    assert paragraphs[0] == "Note. Probability-scale residuals, clustered by cluster."


def test_the_dtypes_do_not_matter(result, export):
    assert export(result.astype(object)) == export(result.convert_dtypes()) == export(result)


def test_footnotes_go_on_after_z(export):
    notes = [f"note {at}" for at in range(28)]
    frame = described(pd.DataFrame({"estimate": 0.5, "note": notes}))
    assert export(frame, ".xlsx")[1][-3:-1] == ["aa note 26.", "ab note 27."]


def test_mistakes_are_named(result, tmp_path):
    with pytest.raises(ValueError, match=r"'t\.pdf'.*\.xlsx, \.docx, \.tex, \.md, \.html"):
        result.rankcorr.export(tmp_path / "t.pdf")
    with pytest.raises(ValueError, match="no rows"):
        result.head(0).rankcorr.export(tmp_path / "t.md")
    with pytest.raises(TypeError, match="path must be"):
        result.rankcorr.export(None)
    with pytest.raises(FileNotFoundError, match=r"absent.t\.md"):
        result.rankcorr.export(tmp_path / "absent" / "t.md")
    for error, message, options in (
        (ValueError, "digits must be", {"digits": -1}),
        (ValueError, "digits must be", {"digits": 99}),
        (ValueError, "style must be", {"style": "APA 7"}),
        (TypeError, "labels must be a dict", {"labels": ["a"]}),
        (TypeError, "caption must be text", {"caption": 1}),
        (TypeError, "labels must be a dict", {"labels": {"a": 1}}),
        (ValueError, "label= is for .tex and .html", {"label": "tab:a"}),
        (ValueError, "use labels=", {"label": {"a": "b"}}),
        (ValueError, "label must be a key", {"label": "a}b"}),
        ((TypeError, ValueError), "methods must be", {"methods": "no"}),
        (ValueError, "standalone=False is for", {"standalone": False}),
    ):
        with pytest.raises(error, match=message):
            result.rankcorr.export(tmp_path / "t.docx", **options)
    result.attrs["rankcorr"] = '{"format": 99}'
    with pytest.raises(ValueError, match="later release"):
        result.rankcorr.export(tmp_path / "t.md")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("suffix", "module"), [(".docx", "docx"), (".xlsx", "openpyxl")])
def test_a_missing_extra_is_named(result, tmp_path, monkeypatch, suffix, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"pandas-rankcorr\[export\]"):
        result.rankcorr.export(tmp_path / f"t{suffix}")


def test_a_failure_leaves_the_old_file(result, tmp_path, monkeypatch):
    def half_written(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "t.docx"
    path.write_text("old")
    monkeypatch.setattr(type(path), "write_bytes", half_written)
    with pytest.raises(OSError, match=r"No space.*t\.docx"):
        result.rankcorr.export(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")
def test_files_are_written_as_any_other(result, tmp_path):
    new, usual, link = tmp_path / "NEW.MD", tmp_path / "usual", tmp_path / "link.html"
    usual.touch()
    result.rankcorr.export(str(new))
    assert new.stat().st_mode == usual.stat().st_mode
    usual.chmod(0o640)
    link.symlink_to(usual)
    result.rankcorr.export(link)
    assert link.is_symlink()
    assert usual.read_text(encoding="utf-8").startswith("<!DOCTYPE html>")
    assert stat.S_IMODE(usual.stat().st_mode) == 0o640


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX groups")
def test_a_replaced_file_keeps_its_group(result, tmp_path):
    path = tmp_path / "t.md"
    path.touch()
    allowed = {4321} if os.geteuid() == 0 else set(os.getgroups()) - {path.stat().st_gid}
    if not allowed:
        pytest.skip("needs a second group")
    os.chown(path, -1, min(allowed))
    result.rankcorr.export(path)
    assert path.stat().st_gid == min(allowed)


def test_no_row_is_higher_than_excel_allows(result, tmp_path):
    long = "many words " * 900
    described(result.assign(remark=long[:3000]), long).rankcorr.export(tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert max(row.height for row in sheet.row_dimensions.values()) <= 409.5
    assert any(str(cell.value).count("many words") == 900 for cell in sheet["A"])


FULL_DISK = """
import resource, signal, sys
import docx, openpyxl
from pandas_rankcorr import simulate
result = simulate(30, 20, rng=1).rankcorr.residuals(cluster="cluster")
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
for path in sys.argv[1:]:
    try:
        result.rankcorr.export(path)
    except OSError as error:
        print(error.strerror)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_write_that_fails_is_an_os_error_in_every_format(tmp_path):
    paths = [tmp_path / f"t{suffix}" for suffix in SUFFIXES]
    run = subprocess.run([sys.executable, "-c", FULL_DISK, *paths], capture_output=True, text=True)
    assert run.stdout.splitlines() == ["File too large"] * len(paths), run.stderr
    assert list(tmp_path.iterdir()) == []
