"""The catalogue of notes, the reference's list of phrases, and the released phrases agree."""

import re
from pathlib import Path

import pytest

import pandas_rankcorr
from pandas_rankcorr import _notes, simulate

KINDS = {name: kind for name, kind in vars(_notes).items() if isinstance(kind, _notes.Kind)}
RELEASED = [
    *("is constant", "does not vary within clusters", "does not vary between clusters"),
    *("too few clusters", "the rank ICC is not positive", "is not above its outer ICC"),
    *("has no lasting part", "too few distinct gaps in time", "the covariates determine"),
    *("the covariates all but identify the clusters", "did not converge", "no cluster sways it"),
    *("the data do not pin down the cluster effects", "the two estimates move as one"),
    *("no standard error: the ranks agree perfectly", "the ICC is too negative for weights"),
    *("may be biased by small clusters", "may be biased unless the clusters are complete"),
    *("may be too weak", "over the period observed only", "does not level off", "clipped to"),
    *("small clusters flatten this curve", "is strongly skewed and enters linearly"),
    *("the cluster means are noisy", "a covariate barely varies within clusters"),
    *("a weak rank ICC or a few clusters make the interval wide", "resamples failed"),
    *("few rows stand out from the rest", "one cluster holds most of the weight"),
    "the covariates predict some values perfectly",
    "the cauchit likelihood may have other maxima",
]


def listed():
    """The phrases in backticks in the first column of the reference's tables of notes."""
    page = (Path(__file__).parents[2] / "docs" / "reference.md").read_text(encoding="utf-8")
    section = page.partition("## NaN and notes")[2].partition("\n## ")[0]
    cells = (line.split("|")[1] for line in section.splitlines() if line.startswith("|"))
    return {phrase for cell in cells for phrase in re.findall(r"`([^`]+)`", cell)}


def test_the_reference_lists_the_phrases_of_the_catalogue():
    assert listed() == {kind.phrase for kind in KINDS.values()} - {""}
    assert set(RELEASED) <= listed()


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if kind.phrase])
def test_a_note_has_its_phrase(name):
    """A phrase leaves out the name of the variable, and whether an ICC is the outer one."""
    wording = re.sub(
        r" of \{\}(?= )|(?<=the) outer(?= rank)|(?<=the) clusters and", "", KINDS[name].wording
    )
    assert KINDS[name].phrase in wording or KINDS[name].phrase in KINDS[name].wording


def test_every_kind_is_used():
    files = Path(pandas_rankcorr.__file__).parent.rglob("*.py")
    source = " ".join(path.read_text(encoding="utf-8") for path in files)
    assert set(KINDS) - set(re.findall(r"notes\.([A-Z_]+)", source)) == set()


def test_a_weak_icc_is_named_as_the_cause_of_bias_in_large_clusters():
    options = {"x": "x", "y": "y", "cluster": "cluster", "level": "between"}
    large = simulate(99, 75, between=0.8, within=0, icc=0.04, rng=1).rankcorr.clustered(**options)
    assert re.match(r"the rank ICC of '.' is only 0\.0\d, at which even 75 rows", large.note.item())
    small = simulate(200, 3, between=0.8, within=0, rng=1).rankcorr.clustered(**options)
    assert small.note.item().startswith("may be biased by small clusters: ")


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
def test_no_interval_spans_everything_in_silence():
    wide = 0
    for seed in range(20):
        data = simulate(6, 5, between=0.3, within=0.2, rng=seed)
        result = data.rankcorr.clustered("x", "y", "cluster", between="all")
        notes = result.note[result.conf_high - result.conf_low > 1.8]
        assert notes.str.contains("interval").all()
        wide += len(notes)
    assert wide > 10
