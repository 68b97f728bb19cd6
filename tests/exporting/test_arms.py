"""The table that a trial reports: each arm's correlation, and their difference."""

import docx
import numpy as np
import pytest
from read_back import MINUS, by_header, read

from pandas_rankcorr import simulate

ARMS = {0: "Control", 1: "Treated"}
OPTIONS = {"cluster": "cluster", "by": "arm", "between": "pairs"}


@pytest.fixture(scope="module")
def trial():
    frame = simulate(60, 4, within=-0.3, rng=1)
    z = (frame.x + 2 * np.sin(frame.index**2.0)).where(frame.index % 9 > 0)
    return frame.assign(z=z, arm=frame.cluster % 2)


@pytest.fixture(scope="module")
def result(trial):
    return trial.rankcorr.difference("x", ["y", "z"], of="groups", estimates=True, **OPTIONS)


@pytest.mark.parametrize("suffix", [".docx", ".md", ".html"])
def test_each_arm_heads_its_own_estimates(trial, result, tmp_path, suffix):
    result.assign(note="").rankcorr.export(tmp_path / f"t{suffix}", labels=ARMS)
    rows, (legend, _) = read(tmp_path / f"t{suffix}")
    assert rows[0][:6] == ["Variable", "Level", "Control", "Treated", "Difference", "p"]
    alone = trial.rankcorr.clustered("x", ["y", "z"], **OPTIONS)
    sources = {name: alone[alone.arm == arm] for arm, name in ARMS.items()}
    for header, frame in (sources | {"Difference": result}).items():
        printed = [text.replace(MINUS, "-") for text in by_header(rows)[header]]
        numbers = frame[["estimate", "conf_low", "conf_high"]].round(2).to_numpy() + 0
        assert printed == ["{:.2f} [{:.2f}, {:.2f}]".format(*row) for row in numbers]
    assert "Difference: Control minus Treated." in legend
    assert "In brackets: 95% confidence intervals." in legend
    assert "outer unit" not in legend


def test_six_rows_fit_an_upright_page(result, tmp_path):
    labels = ARMS | {"y": "Bleeding on probing", "z": "Loss of clinical attachment"}
    for suffix in (".docx", ".tex", ".html"):
        result.rankcorr.export(tmp_path / f"t{suffix}", labels=labels)
    file = docx.Document(tmp_path / "t.docx")
    assert len(file.tables) == 1
    assert file.sections[0].page_width < file.sections[0].page_height
    for suffix in (".tex", ".html"):
        assert "landscape" not in (tmp_path / f"t{suffix}").read_text(encoding="utf-8")


def test_a_side_that_varies_keeps_its_column(trial, tmp_path):
    three = trial.assign(arm=trial.cluster % 3).rankcorr.difference(
        "x", "y", of="groups", estimates=True, level="within", **OPTIONS
    )
    for frame, headers in (
        (three, ["First", "Second", "First estimate", "Second estimate", "Difference"]),
        (three.head(2), ["Second", "Control", "Second estimate", "Difference", "p"]),
    ):
        frame.rankcorr.export(tmp_path / "t.md", labels=ARMS)
        assert read(tmp_path / "t.md")[0][0][:5] == headers


def test_a_note_on_one_arm_holds_under_any_label(trial):
    flat = trial.assign(y=trial.y.where(trial.arm == 0, 1.0))
    with pytest.warns(UserWarning, match="is constant"):
        found = flat.rankcorr.difference("x", "y", of="groups", level="total", **OPTIONS)
    assert found.note.item().startswith("for the second estimate: ")
