"""`labels`, as the files of SPSS and Stata give them."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from read_back import by_header, read

from pandas_rankcorr import simulate
from pandas_rankcorr._results.notes_text import facts_in

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
ITEMS = ["q1", "q2", "q3"]
CALLS = {
    "clustered": {"x": ITEMS[:2], "y": "q3", "level": "total"},
    "icc": {"x": ITEMS},
    "difference": {"x": ITEMS, "of": "pairs", "level": "total"},
    "corr": {"columns": ITEMS, "level": "total"},
    "table": {"columns": ITEMS},
}


@pytest.fixture(scope="module")
def items():
    frame = simulate(30, 6, rng=1).rename(columns={"x": "q1", "y": "q2"})
    return frame.assign(q3=simulate(30, 6, rng=2).x, arm=frame.cluster % 2, age=frame.index % 7)


def shown(result, labels, path):
    """The text of the export, of the summary and of any forest."""
    result.rankcorr.export(path / "t.html", labels=labels)
    texts = [str(read(path / "t.html")), result.rankcorr.summary(labels=labels)._repr_html_()]
    if "estimate" in result:
        panel = result.rankcorr.plot.forest(labels=labels)
        texts.append(str([panel.get_title(), *panel.get_yticklabels()]))
        plt.close(panel.figure)
    return texts


@pytest.mark.parametrize("name", CALLS)
def test_a_blank_keeps_the_name_and_a_shared_label_gains_it(items, name, tmp_path):
    result = getattr(items.rankcorr, name)(**CALLS[name], cluster="cluster")
    labels = {"q1": "Often", "q2": "Often ", "q3": "", "cluster": None, "age": np.nan}
    for text in shown(result, labels, tmp_path):
        assert all(label in text for label in ("Often (q1)", "Often (q2)", "q3"))


def test_only_names_that_are_shown_together_are_told_apart(items, tmp_path):
    result = items.rankcorr.clustered("q1", "q2", "cluster", by="arm", level="total")
    for text in shown(result, {"q1": "Often", "q3": "Often", "arm": "Drug", 1: "Drug"}, tmp_path):
        assert "Often" in text
        assert "Often (" not in text
        assert "Drug (" not in text
    for text in shown(result, {"q1": "q2", 0.0: "Drug", 1.0: "Drug"}, tmp_path):
        assert all(label in text for label in ("q2 (q1)", "Drug (0)", "Drug (1)"))


def test_labels_reach_the_names_in_the_methods_and_nothing_else(items, tmp_path):
    data = items.rename(columns={"cluster": "rows", "age": "link", "q1": "{0}"})
    options = {"by": "arm", "covariates": "link", "link": {"q2": "logit"}, "partial": True}
    result = data.rankcorr.pairwise(["{0}", "q2", "q3"], cluster="rows", level="total", **options)
    labels = {"rows": "woman", "link": "age", "arm": "group", "{0}": "pain", "q2": "{mood}"}
    result.rankcorr.export(tmp_path / "t.html", labels=labels)
    methods = read(tmp_path / "t.html")[1][-1]
    for words in (
        "Rows were clustered by woman and analysed separately by group.",
        "all the others of pain, {mood} and q3, on the rows",
        "were given age (linearly)",
        "the logit link for {mood}",
    ):
        assert words in methods


def test_each_column_of_a_cluster_key_gets_its_label(items, tmp_path):
    result = items.rankcorr.clustered("q1", "q2", ["arm", "cluster"], level="total")
    export, summary, _ = shown(result, {"arm": "group", "cluster": "woman"}, tmp_path)
    assert [text.count("clustered by group, woman") for text in (export, summary)] == [2, 1]


def test_a_name_may_hold_the_word_that_joins_a_pair(items, tmp_path):
    data = items.rename(columns={"q1": "q2 vs q3"})
    result = data.rankcorr.difference(["q2 vs q3", "q2", "q3"], cluster="cluster", of="pairs")
    labels = {"q2 vs q3": "Ratio", "q2": "Mood", "q3": "Pain"}
    result.query("level == 'total'").rankcorr.export(tmp_path / "t.html", labels=labels)
    columns = by_header(read(tmp_path / "t.html")[0])
    assert columns["First"] == ["Ratio vs Mood", "Ratio vs Mood", "Ratio vs Pain"]
    assert columns["Second"] == ["Ratio vs Pain", "Mood vs Pain", "Mood vs Pain"]


def test_labels_reach_groups_of_two_keys(items, tmp_path):
    data = items.assign(sex=np.where(items.cluster > 15, "F", "M"))
    options = {"cluster": "cluster", "of": "groups", "by": ["sex", "arm"], "level": "total"}
    labels = {"F": "Female", 1: "Treated"}
    for text in shown(data.rankcorr.difference("q1", "q2", **options), labels, tmp_path):
        assert "Female, Treated" in text


@pytest.mark.parametrize(
    "name", ["mood [advice: rest] am", "dose\N{NO-BREAK SPACE}mg", "left\\right", """O'Hara "b\""""]
)
def test_a_footnote_has_the_name_as_it_is(items, name):
    result = items.assign(**{name: 1}).rankcorr.clustered("q1", name, "cluster", level="total")
    assert facts_in(result.note.item()) == [f"'{name}' is constant"]
