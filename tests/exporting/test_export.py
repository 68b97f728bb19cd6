"""Exported files, read back by a parser of each format."""

import os
import shutil
import stat
import subprocess
import sys
from html.parser import HTMLParser

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from openpyxl.utils.escape import unescape
from pandas.testing import assert_frame_equal

from pandas_rankcorr import RankCorrWarning, simulate
from pandas_rankcorr._exporting import latex

SUFFIXES = [".xlsx", ".docx", ".tex", ".md", ".html"]
PARSED = [".xlsx", ".docx", ".md", ".html"]
METHODS = "Rank correlations, with 90% sandwich intervals."
LEGEND = "Within lies below the diagonal. * p < 0.05, ** p < 0.01."
MINUS = "\N{MINUS SIGN}"
LABELS = [
    *["=dose", "+1", "-1", "a|b", "a\\|b", "<b>", "50%_$x^2~\\", "[a]", "*a*", "007", "#N/A"],
    *["&amp;", "`a`", "[a](b)", "{a}", "a--b", "1e3", "TRUE", "Δβ in \N{MICRO SIGN}g", "_x0041_"],
]
SPELT_OUT = {"two\nlines": "two lines", "bell\x07": "bell\\x07", "nul\x00": "nul\\x00"}
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.rows, self.paragraphs, self.open = [], [], None
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th", "p"):
            self.open = self.paragraphs if tag == "p" else self.rows[-1]
            self.open.append("")

    def handle_endtag(self, tag):
        if tag in ("td", "th", "p"):
            self.open = None

    def handle_data(self, data):
        if self.open is not None:
            self.open[-1] += data


def read(path):
    """The rows of all tables, and the paragraphs."""
    if path.suffix == ".docx":
        file = docx.Document(path)
        rows = [[cell.text for cell in row.cells] for table in file.tables for row in table.rows]
        return rows, [paragraph.text for paragraph in file.paragraphs]
    if path.suffix == ".xlsx":
        sheet = openpyxl.load_workbook(path).active
        assert {cell.data_type for row in sheet for cell in row} <= {"s", "n"}
        # openpyxl leaves the format's own escapes for its caller to undo.
        rows = [[unescape(str(v)) for v in row if v is not None] for row in sheet.values]
        end = rows.index([])
        return rows[:end], [row[0] for row in rows[end + 1 :]]
    source = path.read_text(encoding="utf-8")
    page = Page(MarkdownIt().enable("table").render(source) if path.suffix == ".md" else source)
    return page.rows, page.paragraphs


@pytest.fixture
def export(tmp_path):
    def written(frame, suffix=".md"):
        frame.rankcorr.export(tmp_path / f"table{suffix}")
        return read(tmp_path / f"table{suffix}")

    return written


def described(frame, **attrs):
    frame.attrs = {"methods": METHODS, **attrs}
    return frame


def by_header(rows):
    return {header: cells for header, *cells in zip(*rows, strict=True)}


def compiled(path):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    done = subprocess.run(command, cwd=path.parent, capture_output=True)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log
    return log


@pytest.fixture
def result():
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
    return described(pd.DataFrame(columns))


@pytest.fixture
def table(data):
    data = data.assign(arm=data.cluster % 2, z=-data.z)
    found = data.rankcorr.table(["x", "y", "z"], cluster="cluster", by="arm", between="pairs")
    notes = [[["1", "z"], "x", "second"], [["0", "x"], "y", "first"], [["1", "y"], "z", "first"]]
    return described(found, legend=LEGEND, notes=notes, variables=["x", "y", "z"])


@pytest.fixture
def table_of():
    def square(labels, text="-0.30**"):
        index = pd.Index(labels, name="Within below the diagonal")
        return described(pd.DataFrame(text, index, labels), legend=LEGEND, notes=[])

    return square


@pytest.mark.parametrize("suffix", [".docx", ".md", ".html"])
def test_a_result_reads_as_a_journal_prints_it(result, export, suffix):
    before = result.copy()
    rows, paragraphs = export(result, suffix)
    assert rows == [
        ["Variable 1", "Variable 2", "Level", "Estimate", "90% CI", "p", "Rows"],
        ["a", "b", "Total", "0.50", "[0.00, 0.70]", "< 0.001", "1200"],
        ["", "", "Between", f"{MINUS}0.30a", f"[{MINUS}0.51, {MINUS}0.05]", "0.004", "80"],
        ["", "", "Within", "n/ab", "n/a", "n/a", "0"],
    ]
    assert paragraphs[1:] == ["a may be biased.", "b 'a' is constant.", f"Methods. {METHODS}"]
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
    rows, _ = export(table_of(labels), suffix)
    headers = [text for row in rows if row[0] == "Variable" for text in row[1:]]
    assert headers == [row[0] for row in rows[1 : len(labels) + 1]] == expected
    tidy = pd.DataFrame({"variable": labels, "estimate": 0.5, "note": labels})
    rows, paragraphs = export(described(tidy, methods=" ".join(labels)), suffix)
    assert [row[0] for row in rows[1:]] == expected
    assert [text[2:-1] for text in paragraphs[-len(labels) - 1 : -1]] == expected
    assert paragraphs[-1] == "Methods. " + " ".join(expected)


@needs_latex
def test_latex_compiles_any_label_within_the_page(table_of, tmp_path):
    frame = table_of([*LABELS, *SPELT_OUT, "long_" * 12], "-0.30 [-0.51, -0.05]")
    known = (chr(code) for code in range(0x2200) if latex.KNOWN.match(chr(code)))
    frame.attrs["methods"] = " ".join([*known, *latex.REPLACEMENTS])
    frame.rankcorr.export(tmp_path / "t.tex")
    assert "Overfull" not in compiled(tmp_path / "t.tex")


@needs_latex
def test_latex_says_what_it_cannot_set(table_of, tmp_path):
    with pytest.warns(RankCorrWarning, match="no glyph for '中'"):
        table_of(["中", "b"]).rankcorr.export(tmp_path / "t.tex")
    compiled(tmp_path / "t.tex")


def test_a_wide_table_is_turned_then_split(table_of, tmp_path):
    shapes = []
    for size in (3, 14, 40):
        table_of([f"v{at}" for at in range(size)]).head(2).rankcorr.export(tmp_path / "t.docx")
        file = docx.Document(tmp_path / "t.docx")
        page = file.sections[0]
        room = page.page_width - page.left_margin - page.right_margin
        assert all(sum(column.width for column in part.columns) <= room for part in file.tables)
        assert sum(len(part.columns) - 1 for part in file.tables) == size
        shapes.append((page.page_width > page.page_height, len(file.tables) > 1))
    assert shapes == [(False, False), (True, False), (True, True)]


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
class TestTable:
    def test_notes_follow_their_cells(self, table, export):
        rows, paragraphs = export(table)
        columns = by_header(rows)
        assert columns["arm"] == ["0", "", "", "1", "", ""]
        for name, marks in {"x": {5: "b"}, "y": {0: "a"}, "z": {4: "a"}}.items():
            texts = enumerate(table[name].str.replace("-", MINUS))
            assert columns[name] == [text + marks.get(at, "") for at, text in texts]
        assert paragraphs == [f"Note. {LEGEND}", "a first.", "b second.", f"Methods. {METHODS}"]
        rows, paragraphs = export(table.loc[[1], ["x", "y"]])
        assert by_header(rows)["x"][2].endswith("a")
        assert paragraphs[1:-1] == ["a second."]

    def test_parquet_and_a_plain_index_change_nothing(self, table, export, tmp_path):
        table.to_parquet(tmp_path / "t.parquet")
        assert export(pd.read_parquet(tmp_path / "t.parquet")) == export(table)
        assert export(table.reset_index()) == export(table)

    @pytest.mark.parametrize("index_col", [None, [0, 1]])
    def test_csv_keeps_the_numbers(self, table, export, tmp_path, index_col):
        table["Reliability"] = ["0.50", "n/a", *["0.90"] * 4]
        table.attrs["notes"] = []
        table.to_csv(tmp_path / "t.csv")
        with pytest.warns(RankCorrWarning, match="no 'methods' or 'legend' or 'notes'"):
            rows, paragraphs = export(pd.read_csv(tmp_path / "t.csv", index_col=index_col))
        assert rows == export(table)[0]
        assert not any("Methods" in text for text in paragraphs)

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            (lambda table: table[["y", "x"]], "reordered"),
            (lambda table: table.iloc[::-1, ::-1], "reordered"),
            (lambda table: table.rename(index={"x": "X"}, columns={"x": "X"}), "renamed"),
            (lambda table: table.loc[1], "lost a level"),
        ],
    )
    def test_changes_that_mislead_are_named(self, table, export, change, message):
        with pytest.warns(RankCorrWarning, match=message):
            export(change(table))

    def test_a_transposed_table_is_refused(self, table, export):
        with pytest.raises(ValueError, match="transposed"):
            export(table.T)


def test_rounding_invents_no_digits(result, export):
    assert by_header(export(result.round(2))[0])["p"] == ["< 0.01", "< 0.01", "n/a"]
    assert by_header(export(result.round(1))[0])["Estimate"][0] == "0.5"
    finer = by_header(export(result.round(3))[0])
    assert (finer["Estimate"][0], finer["p"][:2]) == ("0.501", ["< 0.001", "0.004"])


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
    again = pd.read_csv(tmp_path / "t.csv")
    with pytest.warns(RankCorrWarning, match="no 'methods'"):
        assert export(again)[0][1:] == rows[1:]
    for suffix in SUFFIXES:
        found.head(3).rankcorr.export(tmp_path / f"t{suffix}")


def test_durations_get_a_unit(panel, export):
    found = panel.rankcorr.lagged(**CALLS["lagged"][0], level="total")
    columns = by_header(export(described(found))[0])
    assert (columns["Lag (days)"], columns["Band (days)"]) == (["1.0", "2.5"], ["[1, 1]", "[2, 3]"])


def test_a_key_named_like_a_statistic_is_left_alone(panel, export):
    rows, _ = export(described(panel.rankcorr.icc("x", cluster="cluster", by="weight")))
    assert by_header(rows)["weight"] == ["0.000", "0.125"]


@pytest.mark.parametrize(
    ("columns", "headers"),
    [
        (
            {"check": "link", "variant": "logit", "estimate": 0.4, "change": 0.1, "matters": True},
            ["Check", "Variant", "Estimate", "Change", "Matters"],
        ),
        ({"id": "007", "observed": 0.5, "estimate": 0.4}, ["id", "Observed", "Estimate"]),
        ({"mean": 0.5, "estimate": 0.1, "reliability": 0.3}, ["Mean", "SD", "Reliability"]),
        (
            {"n_clusters": 20, "cluster_size": 5, "level": "icc", "value": 0.3, "power": 0.8},
            ["Clusters", "Cluster size", "Level", "True value", "Power"],
        ),
    ],
)
def test_headers_follow_the_kind_of_result(export, columns, headers):
    assert export(described(pd.DataFrame([columns])))[0][0] == headers


def test_selections_and_joins(result, export):
    assert export(result.query("level == 'total'")[["level", "p_value"]])[0] == [
        ["Level", "p"],
        ["Total", "< 0.001"],
    ]
    joined = pd.concat({"crude": result, "adjusted": result}, names=["model", None])
    assert by_header(export(joined)[0])["model"] == ["crude", "", "", "adjusted", "", ""]
    with pytest.warns(RankCorrWarning, match="joining results whose attrs differ"):
        export(pd.concat([result, described(result.copy(), methods="Another.")]))


def test_only_differences_are_called_so(panel, export):
    plain = panel.rankcorr.clustered(**PAIR, level="total")
    others = [
        panel.rankcorr.icc("x", cluster="cluster"),
        panel.rankcorr.difference(**CALLS["difference"][0] | {"between": "pairs"}),
        pd.DataFrame({"x": ["x"], "y": "y", "mean": 0.5, "estimate": 0.1, "reliability": 0.3}),
    ]
    for frame in (*(pd.concat([plain, other]) for other in others), plain.assign(first="yes")):
        assert "Estimate" in export(described(frame))[0][0]


def test_residuals_keep_their_names_and_rows(panel, export):
    found = panel.rankcorr.residuals(["x", "y"], cluster="cluster").iloc[5:7]
    columns = by_header(export(described(found))[0])
    assert (list(columns), columns["Row"]) == (["Row", "x", "y"], ["5", "6"])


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
