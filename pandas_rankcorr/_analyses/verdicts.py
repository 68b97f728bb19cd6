"""What the checks of one estimate say: of each check, and in one verdict."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _notes as notes
from .._core.engine.estimator import LEAST_GAP
from .._core.extensions.pairs import PAIRS
from .._core.inference.intervals import spans_most
from .._core.inference.quoting import is_quotable
from .._notes import Kind, Note, Notes, join_notes
from .reruns import Row, has_note

COMPARISONS = (
    notes.BIASED_BY_SIZE,
    notes.BIASED_BY_WEAK_ICC,
    notes.BIASED_BY_COVARIATES,
    notes.BIASED_UNLESS_COMPLETE,
    notes.PERIOD_ONLY,
    notes.PERIOD_ONLY_UNDER_TREND,
)
"""The notes that compare an estimate with another, of which the checks say more."""


class Verdict(NamedTuple):
    lowest: float
    highest: float
    verdict: str
    notes: Notes


def matters(row: Row, asked: Row) -> bool:
    """Whether the estimate moves by more than `LEAST_GAP` and the smaller error, or is lost."""
    least = np.fmax(np.fmin(row.result["std_error"], asked.result["std_error"]), LEAST_GAP)
    return bool(_change(row, asked) > least) or _is_lost(row)


def notes_on(row: Row, asked: Row) -> Notes:
    """What a check suggests, and then the notes of its own result."""
    advice = row.advice if matters(row, asked) else None
    if _is_lost(row):
        advice = _unit_needed(row)
    crossing = _crossing(row, asked)
    changed = notes.CONCLUSION_CHANGES(change=crossing) if crossing else None
    return join_notes(advice, changed, row.result["notes"])


def verdict(asked: Row, checks: list[Row], *, complete_clusters: bool) -> Verdict:
    """The verdict and the range of one estimate, from the checks that ask the same question."""
    # A large move in the harmless direction must not hide a small one that crosses zero.
    checks = [row for row in checks if not row.spare or _crossing(row, asked)]
    same = [row for row in checks if not row.question and not _says_nothing(row)]
    found = [row.result["estimate"] for row in same if not math.isnan(row.result["estimate"])]
    estimates = np.array([asked.result["estimate"], *found])
    ends = estimates.min(), estimates.max()
    own = asked.result["notes"]
    needed = tuple(map(_unit_needed, filter(_is_lost, checks)))
    is_unchecked = any(("effect", notes.HIDES_BIAS) in note.details for note in own)
    if math.isnan(asked.result["std_error"]) or spans_most(asked.result) or is_unchecked:
        return Verdict(*ends, "inconclusive", own + needed)
    noisy = None if complete_clusters else _noisy_centres(checks)
    word, reason = ("inconclusive", noisy) if noisy else _decision(asked, same)
    others = [row for row in checks if _answers_another_question(row, asked)]
    answers = (_quoting(notes.OTHER_QUESTION, row, question=row.question) for row in others)
    unanswered = tuple(note for note in own if note.kind not in COMPARISONS)
    return Verdict(*ends, word, join_notes(reason, needed, *answers, unanswered))


def _answers_another_question(row: Row, asked: Row) -> bool:
    """Whether the check asks another question, and has an answer that is worth quoting."""
    if not (row.question and matters(row, asked)) or has_note(row, *notes.PATTERNS):
        return False
    # A note on a pattern has the better remedy, since a spline cannot follow a step or a cycle.
    return not (row.check == "trend" and has_note(asked, *notes.PATTERNS))


def _decision(asked: Row, checks: list[Row]) -> tuple[str, Note | None]:
    """The verdict, with a note on the deciding check that moves the estimate most."""
    checks = sorted(checks, key=lambda row: -np.nan_to_num(_change(row, asked)))
    if any(map(_is_lost, checks)):
        return "fragile", None
    moving = [row for row in checks if matters(row, asked)]
    for row in checks:
        if crossing := _crossing(row, asked):
            is_borderline = not moving and _ends_near_zero(asked.result)
            kind = notes.ENDS_NEAR_ZERO if is_borderline else notes.CHECK_CHANGES_CONCLUSION
            return "fragile", _quoting(kind, row, change=crossing)
    if moving:
        return "size varies", _quoting(notes.CHECK_CHANGES_SIZE, moving[0])
    return "holds", None


def _noisy_centres(checks: list[Row]) -> Note | None:
    """A note if `pairs` is undefined or very uncertain, since `median` may then be all noise."""
    for row in checks:
        if row.check == "estimator" and row.estimator.method == PAIRS.method and not row.question:
            if spans_most(row.result):
                return notes.NOISY_CENTRES(outcome="spans most values")
            if has_note(row, notes.ICC_NOT_POSITIVE):
                return notes.NOISY_CENTRES(outcome="is undefined")
    return None


def _crossing(row: Row, asked: Row) -> str:
    """How the check's interval lies to zero, if that differs from the interval as asked."""
    before, after = _side(asked.result), _side(row.result)
    if before is None or after is None or before == after or _says_nothing(row):
        return ""
    if before and after:
        return "lies on the other side of zero"
    return "excludes zero" if after else "includes zero"


def _ends_near_zero(result: Any) -> bool:
    """Whether a move that does not matter would take a limit of the interval across zero."""
    nearest = min(abs(result["conf_low"]), abs(result["conf_high"]))
    return bool(nearest <= max(LEAST_GAP, result["std_error"]))


def _side(result: Any) -> int | None:
    """1 if the interval lies above zero, -1 below, 0 around it; None if there is no interval."""
    if math.isnan(result["conf_low"]):
        return None
    return int(result["conf_low"] > 0) - int(result["conf_high"] < 0)


def _says_nothing(row: Row) -> bool:
    """Whether a row is of another estimator that is itself too noisy or biased to cast doubt."""
    is_unsound = spans_most(row.result) or has_note(row, *notes.PAIRS_MISLEADS)
    return row.check == "estimator" and bool(is_unsound)


def _is_lost(row: Row) -> bool:
    return row.check == "one cluster" and math.isnan(row.result["estimate"])


def _unit_needed(row: Row) -> Note:
    return notes.UNIT_NEEDED(without_unit=row.variant)


def _change(row: Row, asked: Row) -> float:
    return abs(row.result["estimate"] - asked.result["estimate"])


def _quoting(kind: Kind, row: Row, **details: str) -> Note:
    """A note on one check, with its estimate if that can be trusted."""
    # That variant holds a cluster's label, and in advice a label stands in quotes.
    variant = repr(row.variant) if row.check == "one cluster" else row.variant
    variant += " beside any others" * variant.startswith("covariates=")
    note = kind(check=row.check, variant=variant, figure=row.result["estimate"], **details)
    return note if is_quotable(row.result) else note.without_figure()
