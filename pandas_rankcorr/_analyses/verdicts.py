"""What the checks of one estimate say: of each check, and in one verdict."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _notes as notes
from .._core.engine.estimator import LEAST_GAP
from .._core.extensions.pairs import PAIRS
from .._core.inference.intervals import spans_most
from .._core.inference.reservations import reservations
from .._notes import Note, Notes, join_notes
from .checks import Row

ICC_NOT_POSITIVE = (notes.ICC_NOT_POSITIVE, notes.ICC_NOT_ABOVE_OUTER)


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
    changed = notes.CONCLUSION_CHANGES((crossing,)) if crossing else None
    return join_notes(advice, changed, row.result["notes"])


def verdict(asked: Row, checks: list[Row], *, complete_clusters: bool) -> Verdict:
    """Only the checks of the same question decide it, and give the range."""
    # A large move in the harmless direction must not hide a small one that crosses zero.
    checks = [row for row in checks if not row.spare or _crossing(row, asked)]
    same = [row for row in checks if not row.question and not _says_nothing(row)]
    found = [row.result["estimate"] for row in same if not math.isnan(row.result["estimate"])]
    estimates = np.array([asked.result["estimate"], *found])
    ends = estimates.min(), estimates.max()
    own, needed = asked.result["notes"], tuple(map(_unit_needed, filter(_is_lost, checks)))
    if math.isnan(asked.result["std_error"]) or spans_most(asked.result):
        return Verdict(*ends, "inconclusive", own + needed)
    noisy = None if complete_clusters else _noisy_centres(checks)
    word, reason = ("inconclusive", (noisy,)) if noisy else _decision(asked, same)
    answers = (
        _quoting(notes.OTHER_QUESTION(row.question, row.variant, row.result["estimate"]), row)
        for row in checks
        if row.question and matters(row, asked)
    )
    # The checks say more about a suspected bias than the estimate's own note on it would.
    unchecked = tuple(note for note in own if note not in asked.suspected)
    return Verdict(*ends, word, join_notes(reason, needed, *answers, unchecked))


def _decision(asked: Row, checks: list[Row]) -> tuple[str, Notes]:
    """Of the checks that would give the verdict, the one that moves the estimate most is named."""
    checks = sorted(checks, key=lambda row: -np.nan_to_num(_change(row, asked)))
    if any(map(_is_lost, checks)):
        return "fragile", ()
    for row in checks:
        if crossing := _crossing(row, asked):
            return "fragile", _quoting(
                notes.CHECK_CHANGES_CONCLUSION(*_named(row), (crossing,)), row
            )
    for row in checks:
        if matters(row, asked):
            return "size varies", _quoting(notes.CHECK_CHANGES_SIZE(*_named(row)), row)
    return "holds", ()


def _noisy_centres(checks: list[Row]) -> Note | None:
    """If `pairs` can say nothing, then what `median` says may be all noise."""
    for row in checks:
        if row.check == "estimator" and row.estimator.method == PAIRS.method and not row.question:
            if spans_most(row.result):
                return notes.NOISY_CENTRES("spans most values")
            if any(note.kind in ICC_NOT_POSITIVE for note in row.result["notes"]):
                return notes.NOISY_CENTRES("is undefined")
    return None


def _crossing(row: Row, asked: Row) -> Note | None:
    """If the two intervals do not lie alike to zero."""
    before, after = _side(asked.result), _side(row.result)
    if before is None or after is None or before == after or _says_nothing(row):
        return None
    if before and after:
        return notes.ZERO_CROSSED()
    return notes.ZERO_EXCLUDED() if after else notes.ZERO_INCLUDED()


def _side(result: Any) -> int | None:
    """Of zero on which the interval lies: 0 if it includes zero, and None if there is none."""
    if math.isnan(result["conf_low"]):
        return None
    return int(result["conf_low"] > 0) - int(result["conf_high"] < 0)


def _says_nothing(row: Row) -> bool:
    """Another estimator that is too noisy for these data casts no doubt on the one asked for."""
    return row.check == "estimator" and bool(spans_most(row.result))


def _is_lost(row: Row) -> bool:
    return row.check == "one cluster" and math.isnan(row.result["estimate"])


def _unit_needed(row: Row) -> Note:
    return notes.UNIT_NEEDED(row.variant)


def _change(row: Row, asked: Row) -> float:
    return abs(row.result["estimate"] - asked.result["estimate"])


def _named(row: Row) -> tuple[str, str, float]:
    return row.check, row.variant, row.result["estimate"]


def _quoting(note: Note, row: Row) -> Notes:
    source = row.variant if row.check == "estimator" else f"the {row.check} check"
    return note, *reservations(source, row.result)
