"""Every note has a footnote for a paper's reader, and is recognised from its text."""

import re
from string import Formatter

import pytest

from pandas_rankcorr import _notes
from pandas_rankcorr._exporting.footnotes import FOOTNOTES, LEADS, footnotes_in
from pandas_rankcorr._results.notes_text import text

NAMES = vars(_notes)
KINDS = {name: kind for name, kind in NAMES.items() if isinstance(kind, _notes.Kind)}


def example(kind, name="'a'"):
    fields = [(field, spec) for _, field, spec, _ in Formatter().parse(kind.wording)]
    specs = {field or at: spec for at, (field, spec) in enumerate(fields) if field is not None}
    return kind(*(0.25 if spec else name for spec in specs.values()))


def texts(*found, result=""):
    return [item.footnote.text for item in footnotes_in(text(found), result)]


def test_every_kind_has_one():
    assert [name for name, kind in KINDS.items() if kind not in FOOTNOTES | LEADS] == []


def test_a_footnote_is_a_sentence_without_code_or_advice():
    for footnote in FOOTNOTES.values():
        said = f"{footnote.text} {footnote.figure}".strip()
        assert re.fullmatch(r"[A-Z][^=\"_]*\.", said)
        assert not re.search(r"\b(you|your|report|treat|try|use|consider|pass)\b", said)


@pytest.mark.parametrize("name", ["'a'", "'dose; mg: low'", '"Crohn\'s"', "7"])
def test_every_kind_is_recognised_among_others(name):
    for kind, footnote in FOOTNOTES.items():
        if kind != _notes.NO_ROWS:
            found = texts(_notes.NO_ROWS(), example(kind, name))
            assert found == [FOOTNOTES[_notes.NO_ROWS].text, footnote.text.replace("{each}", name)]


def test_a_note_about_another_estimate_says_so():
    biased = _notes.BIASED_BY_SIZE(0.5)
    (partial,) = texts(_notes.BEFORE_PARTIAL((biased,)))
    assert partial.startswith("For the plain correlation behind this partial one: the estimate may")
    for kind in (_notes.INCOMPLETE_MATRIX, _notes.INCOMPLETE_NETWORK):
        (lacking,) = texts(kind((_notes.NO_PAIRS(),)))
        assert lacking.endswith("is not defined: no cluster has two complete observations.")
    sides = _notes.OF_ONE_SIDE("between", (biased, _notes.CLIPPED(1))), _notes.MOVE_AS_ONE()
    found = texts(*sides, result="difference")
    assert [said.startswith("For one or both") for said in found] == [True, True, False]


def test_a_note_on_the_pilot_is_not_one_on_the_forecast():
    inner = _notes.BIASED_BY_SIZE(0.5), _notes.CLIPPED(1)
    for lead in (_notes.IN_PILOT(inner), _notes.IN_CUT_PILOT(5, inner)):
        found = texts(lead, _notes.OUTER_UNITS(), result="power")
        assert [said.count("In the pilot: ") for said in found] == [1, 1, 0]


def test_a_variant_with_a_dict_is_recognised():
    note = _notes.OTHER_QUESTION("what lasts", "covariates={'day': \"spline\"}", 0.2)
    assert texts(note) == ["The answer differs if one asks what lasts."]


def test_the_users_own_words_are_kept():
    found = footnotes_in("site 3: 'a' is constant; {mine}; 'b' is constant")
    assert [item.footnote.text for item in found[:2]] == ["site 3: 'a' is constant", "{mine}"]
    assert found[2].facts == ("'b'",)
