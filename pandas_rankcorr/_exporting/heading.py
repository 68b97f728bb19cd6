"""A result's title, and which of its columns are the same on every row and so may leave it."""

from .._results.glossary import COUNTS, LABELS, NOTED
from .._results.view import View

JOINED = {"level": "method", "lag_low": "lag_high", "variant": "check"}
"""The columns whose cells may show a second column too."""
SUBJECTS = {*NOTED, "correlation", "observed", "median", "value"}
"""The columns of which a title speaks."""


def title_of(view: View, subject: str = "") -> str:
    """What the result is, how it was clustered and adjusted, and its `subject`, as "x and y"."""
    record = view.record
    title = view.kind.title.format(subject and f" of {subject}", sense=record.sense)
    if not title:
        return ""
    if view.kind.shape == "tidy" and SUBJECTS.isdisjoint(view.own):
        title = f"Taken from: {title}"  # what is shown may be anything else about them
    for role, key in (("clustered by", record.cluster), ("nested in", record.outer)):
        if key:
            columns = ", ".join(map(view.names.name, key.split(", ")))
            title += f", {role} {view.names.get(key) or columns}"
    if record.adjusted_for:
        title += f", {view.kind.adjusted.format(adjustment(view))}"
    return title


def adjustment(view: View) -> str:
    return ", ".join(map(view.names.name, view.record.adjusted_for))


def is_constant(view: View, at: int) -> bool:
    """Whether the column at position `at` holds labels or counts that are equal on every row."""
    part = view.parts[at]
    is_label = part.role in LABELS or at < view.n_keys
    if not (is_label or (part.role in COUNTS and view.n_rows > 1)):
        return False
    both = [part.values, view.own.get(JOINED.get(part.role, ""), part.values)]
    return all(values.astype(str).nunique(dropna=False) == 1 for values in both)
