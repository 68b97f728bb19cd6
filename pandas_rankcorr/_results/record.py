"""What a result knows of itself: `attrs["rankcorr"]`, whose format docs/extending.md describes.

It is one string of JSON, which pandas need not copy and parquet keeps. It follows from the call
alone, since `concat` keeps attrs only if they are equal. Only the record of a `table` holds data.
"""

import json
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .glossary import INTERVAL, P_VALUES

FORMAT = 3
"""Raise it when the fields change, and migrate the old ones in `stored.py`."""


class Sentence(NamedTuple):
    """A sentence of the methods text that an export may have to leave out, or to relabel."""

    template: str
    columns: Sequence[str] = ()
    """The result columns of which a table must show one, if the sentence speaks of any."""
    names: Sequence[str] = ()
    """The user's names of columns, one for each `{}` of the template."""

    def text(self, label: Callable[[str], str] = str) -> str:
        return self.template.format(*map(label, self.names)) if self.names else self.template


class TableRecord(NamedTuple):
    """A copy of the labels, cells and notes that `table` returned, to recognise them later."""

    above: str
    below: str
    """The levels on each side of the diagonal."""
    show: str
    digits: int
    groups: list[str]
    """The names of the `by` levels of the index."""
    rows: list[list[str]]
    """The labels of each row: its groups, and then its variable."""
    variables: list[str]
    columns: list[str]
    """The descriptive columns, and then the variables."""
    cells: list[list[str]]
    notes: list[tuple[int, int, str]]
    """Each note, after the positions of its row and column."""
    unplaced: Sequence[str] = ()
    """Notes of an earlier release whose cells cannot be found, each led by its cell's labels."""

    def inference(self) -> tuple[str, ...]:
        """The names of the p-value or interval columns that the cells' stars or brackets show."""
        return {"stars": P_VALUES, "ci": INTERVAL}.get(self.show, ())


@dataclass(frozen=True)
class Record:
    """A result's metadata: which analysis made it, and the options that its legends depend on."""

    kind: str
    """A key of `KINDS`. `pairwise` counts as `clustered`, so that the two join."""
    columns: Sequence[str] = ()
    """The columns and index levels that the method named. All others are the user's."""
    sentences: Sequence[Sentence] = ()
    conf_level: float | None = None
    p_adjusted: bool = False
    cluster: str = ""
    outer: str = ""
    """The outer unit of `nested_in`."""
    by: Sequence[str] = ()
    adjusted_for: Sequence[str] = ()
    """The occasion and the covariates, and last, a phrase for whatever `partial` holds fixed."""
    occasion: Sequence[str] = ()
    icc_sense: str = ""
    """Whether a rank ICC of this call is of "agreement" or of "consistency", if that is known."""
    partial: bool = False
    of: str = ""
    """What a `difference` compares."""
    within: str = ""
    """The within estimator of `lagged`, which has no column for it."""
    level: str = ""
    """The level of a `corr` that has just one, and so does not show it."""
    table: TableRecord | None = None

    @property
    def has_covariates(self) -> bool:
        return len(self.adjusted_for) > (1 if self.partial else 0)

    @property
    def sense(self) -> str:
        """The `icc_sense` as it follows "rank ICC" in a title."""
        return self.icc_sense and f" ({self.icc_sense})"

    def to_json(self) -> str:
        table = self.table and self.table._asdict()
        return json.dumps({"format": FORMAT, **vars(self), "table": table}, separators=(",", ":"))

    def adapted(
        self, methods: str, shown: Collection[str], label: Callable[[str], str] = str
    ) -> str:
        """The `methods` text for a table of the columns `shown`, with a `label` for each name.

        A sentence that the user has rewritten is not found, and so stays as it is.
        """
        for sentence in self.sentences:
            if sentence.columns and not any(name in shown for name in sentence.columns):
                methods = methods.replace(f" {sentence.text()}", "")
            else:
                methods = methods.replace(sentence.text(), sentence.text(label))
        return methods
