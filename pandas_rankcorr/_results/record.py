"""What a result knows of itself: `attrs["rankcorr"]`, whose format docs/extending.md describes.

It is one string of JSON, which pandas need not copy and parquet keeps. It follows from the call
alone, since `concat` keeps attrs only if they are equal. Only the record of a `table` holds data.
"""

import json
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .glossary import INTERVAL, P_VALUES

FORMAT = 4
"""Raise it when the fields change, and migrate the old ones in `stored.py`."""


class Sentence(NamedTuple):
    """A sentence of the methods text that an export may have to leave out, or to relabel."""

    template: str
    columns: Sequence[str] = ()
    """The result columns of which a table must show one, if the sentence speaks of any."""
    names: Sequence[str] = ()
    """The user's names of columns, one for each `{}` of the template."""
    under: int = 0
    """If it states a rule for small samples, the number of clusters from which that is idle."""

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


class Model(NamedTuple):
    """One of the results that `combine` joined."""

    name: str
    methods: str
    record: "Record"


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
    choices: Sequence[str] = ()
    """A phrase for each option that is not the default, by which a legend tells models apart."""
    models: Sequence[Model] = ()
    """The results that `combine` joined. The other fields then hold what they share."""

    @property
    def has_covariates(self) -> bool:
        return len(self.adjusted_for) > (1 if self.partial else 0)

    @property
    def sense(self) -> str:
        """The `icc_sense` as it follows "rank ICC" in a title."""
        return self.icc_sense and f" ({self.icc_sense})"

    def to_json(self) -> str:
        table = self.table and self.table._asdict()
        models = [(model.name, model.methods, model.record.to_json()) for model in self.models]
        fields = {"format": FORMAT, **vars(self), "table": table, "models": models}
        return json.dumps(fields, separators=(",", ":"))

    def adapted(
        self,
        methods: str,
        shown: Collection[str],
        label: Callable[[str], str] = str,
        fewest: float = 0,
    ) -> str:
        """The `methods` text for a table of the columns `shown`, with a `label` for each name.

        `fewest` is the least number of clusters on any of its rows, if that is known.
        A sentence that the user has rewritten is not found, and so stays as it is.
        """
        for sentence in self.sentences:
            is_unshown = sentence.columns and not any(name in shown for name in sentence.columns)
            if is_unshown or 0 < sentence.under <= fewest:
                methods = methods.replace(f" {sentence.text()}", "")
            else:
                methods = methods.replace(sentence.text(), sentence.text(label))
        return methods
