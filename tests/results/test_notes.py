"""Each note has one wording, and keeps its released phrase."""

import re
from pathlib import Path
from string import Formatter

import pytest
from every_kind_is_raised import KINDS

from pandas_rankcorr import _notes, simulate
from pandas_rankcorr._reading.request import Request
from pandas_rankcorr._results import notes_text
from pandas_rankcorr._results.notes_text import facts_in

RELEASED = {
    "is constant": "CONSTANT CONSTANT_HERE CONSTANT_IN_PAIRS CONSTANT_IN_CLUSTER",
    "does not vary within clusters": "CONSTANT_WITHIN CONSTANT_WITHIN_HERE NO_SILL",
    "does not vary between clusters": "CONSTANT_BETWEEN",
    "too few clusters": "TOO_FEW_CLUSTERS ONE_CLUSTER FEW_HALVED_CLUSTERS TOO_FEW_TO_DRAW",
    "the rank ICC is not positive": "ICC_NOT_POSITIVE OUTER_ICC_NOT_POSITIVE",
    "is not above its outer ICC": "ICC_NOT_ABOVE_OUTER",
    "has no lasting part": "NO_LASTING_PART",
    "too few distinct gaps in time": "FEW_GAPS",
    "the covariates determine": "DETERMINED DETERMINED_IN_CLUSTERS FOLLOWS_COVARIATE "
    "EFFECTS_DETERMINED",
    "the covariates all but identify the clusters": "CLUSTERS_IDENTIFIED",
    "the data do not pin down the cluster effects": "EFFECTS_UNIDENTIFIED",
    "did not converge": "WEIGHTS_DIVERGE NOT_CONVERGED STOCK_NOT_CONVERGED",
    "no standard error: the ranks agree perfectly": "PERFECT_AGREEMENT",
    "no cluster sways it": "NO_INFLUENCE",
    "the two estimates move as one": "MOVE_AS_ONE",
    "the ICC is too negative for weights": "ICC_TOO_NEGATIVE",
    "not positive definite": "NOT_POSITIVE_DEFINITE LAGS_NOT_POSITIVE_DEFINITE "
    "NETWORK_NOT_POSITIVE_DEFINITE",
    "too few rows to halve": "TOO_SMALL_TO_HALVE",
    "no number of clusters reaches the target": "NOTHING_TO_DETECT TOO_MANY_FAIL",
    "dropped as constant or collinear": "DROPPED",
    "may be biased by small clusters": "BIASED_BY_SIZE BIASED_BY_WEAK_ICC BIASED_BY_COVARIATES",
    "may be biased unless the clusters are complete": "BIASED_UNLESS_COMPLETE",
    "may be too weak": "TOO_WEAK TOO_WEAK_IN_COUPLES",
    "the clusters share a trend": "TREND",
    "over the period observed only": "PERIOD_ONLY",
    "does not level off": "NO_PLATEAU",
    "extrapolates far from what was observed": "FAR_FROM_OBSERVED",
    "centring a short series biases it": "CENTRING CENTRING_WITHOUT_REMEDY",
    "small clusters flatten this curve": "FLATTENED",
    "is strongly skewed and enters linearly": "SKEWED_COVARIATE",
    "the cluster means are noisy": "NOISY_MEANS",
    "a covariate barely varies within clusters": "CLUSTER_LEVEL_COVARIATE",
    "clipped to": "CLIPPED PILOT_AT_BOUND",
    "a weak rank ICC or a few clusters make the interval wide": "WIDE_BY_WEAK_ICC "
    "WIDE_BY_FEW_CLUSTERS",
    "the interval spans most possible values": "UNINFORMATIVE",
    "few rows stand out from the rest": "RARE_EVENTS RARE_EVENTS_AS_PUBLISHED",
    "few clusters carry the variation": "FEW_CARRIERS FEW_CARRIERS_AS_PUBLISHED",
    "one cluster holds most of the weight": "DOMINANT_CLUSTER DOMINANT_OUTER_UNIT",
    "resamples failed": "RESAMPLES_FAILED MOST_RESAMPLES_FAILED STUDIES_FAILED",
    "the covariates predict some values perfectly": "PERFECT_PREDICTION",
    "the cauchit likelihood may have other maxima": "OTHER_MAXIMA",
    "the other columns all but determine": "COMPUTED_COLUMN DETERMINED_COLUMN",
    "the pilot is small": "SMALL_PILOT",
    "cannot tell its value from zero": "MAY_BE_ZERO",
    "is far from the pilot's": "FAR_VALUE",
    "no rows are added": "BEYOND_PILOT PARTLY_FILLED",
    "misses the true value": "MISSES_TOO_OFTEN",
    "counts the outer units": "OUTER_UNITS",
    "leaves out": "CLUSTERS_LEFT_OUT",
    "the spread is that of the series' halves": "HALVES_DIFFER HALVES_DIFFER_DETRENDED",
}
"""The phrases that programs may match, and the notes that had them when they were released."""


def listed():
    """The phrases in backticks in the first column of the reference's tables of notes."""
    page = (Path(__file__).parents[2] / "docs" / "reference.md").read_text(encoding="utf-8")
    section = page.partition("## NaN and notes")[2].partition("\n## ")[0]
    cells = (line.split("|")[1] for line in section.splitlines() if line.startswith("|"))
    return {phrase for cell in cells for phrase in re.findall(r"`([^`]+)`", cell)}


def has_phrase(kind, phrase):
    """A phrase leaves out the name of the variable, and whether an ICC is the outer one."""
    inserts = r" of \{names?\}(?= )|(?<=the) outer(?= rank)|(?<=the) clusters and"
    return phrase in kind.fact or phrase in re.sub(inserts, "", kind.fact)


def test_released_phrases_stay_in_their_facts_and_in_the_reference():
    named = [(name, phrase) for phrase, names in RELEASED.items() for name in names.split()]
    assert [name for name, phrase in named if not has_phrase(KINDS[name], phrase)] == []
    assert set(RELEASED) <= listed()
    assert [p for p in listed() if not any(has_phrase(k, p) for k in KINDS.values())] == []


def text(notes):
    return notes_text.text(Request(simulate(3, 2, rng=1), "cluster"), notes)


@pytest.mark.parametrize("name", KINDS)
def test_advice_spells_out_no_option_but_through_its_remedy(name):
    kind = KINDS[name]
    assert not re.search(r'\w="|(?<!brief)=(True|False)', kind.advice + kind.quote + kind.otherwise)
    assert "{remedy}" in kind.advice or not kind.remedy


def fields(*templates):
    """The format of each named field."""
    parts = (part for template in templates for part in Formatter().parse(template))
    return {name: form for _, name, form, _ in parts if name is not None}


@pytest.mark.parametrize("name", KINDS)
def test_a_footnote_is_the_fact_alone_whatever_a_label_holds(name):
    kind, label = KINDS[name], repr("""O'Brien "(0, 5]; [mg]""")
    details = fields(kind.fact, kind.advice, kind.quote)
    values = {field: 0.5 if form else label for field, form in details.items()}
    note = kind(**values | {"remedy": _notes.remedy(link="logit")})
    fact = kind.fact.format_map(dict(note.details)).replace("\\'", "'")
    assert facts_in(text([note])) == facts_in(text([note.without_figure()])) == [fact]
    assert "=" not in fact
    assert set(fields(kind.fact).values()) <= {"", ".0f"}, "a figure would split the footnote"
    assert all(details), "a detail has no name"


def test_a_lead_is_said_once_and_a_plain_figure_is_not_quoted_for_a_partial_one():
    data = simulate(200, 3, between=0.8, within=-0.5, rng=1)
    data["z"] = simulate(200, 3, rng=2).x
    options = {"level": "between", "between": "median", "partial": True}
    note = data.rankcorr.pairwise(["x", "y", "z"], cluster="cluster", **options).note[0]
    assert note.startswith("for the plain correlation behind this partial one: ")
    assert not re.search(r"\d", note)
    two = [_notes.BEFORE_PARTIAL(kind()) for kind in (_notes.PERIOD_ONLY, _notes.BIASED_BY_SIZE)]
    assert text(two).count("plain correlation") == text(two).count("[advice: ") == 1


def test_a_weak_icc_is_named_as_the_cause_of_bias_in_large_clusters():
    options = {"x": "x", "y": "y", "cluster": "cluster", "level": "between"}
    large = simulate(99, 75, between=0.8, within=0, icc=0.04, rng=1).rankcorr.clustered(**options)
    assert re.search(r"weak rank ICC \[advice: that of '.' is only 0\.0\d", large.note.item())
    small = simulate(200, 3, between=0.8, within=0, rng=1).rankcorr.clustered(**options)
    assert 'by small clusters [advice: between="mixed" gives 0.' in small.note.item()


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
