"""What a result knows of itself: `attrs["rankcorr"]`, whose format docs/reference.md describes.

It is one string of JSON, which pandas need not copy and parquet keeps. Only that of a `table`
holds data, since `concat` keeps attrs only if they are equal.
"""

import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

FORMAT = 1
"""Raise it when a field changes its meaning, and migrate the old one in `stored.py`."""

INTERVAL = ("conf_low", "conf_high")
P_VALUES = ("p_value", "p_adjusted")
INFERENCE = ("std_error", *INTERVAL, *P_VALUES)


class Claim(NamedTuple):
    """A sentence of the methods text that belongs only under a table with one of these columns."""

    text: str
    columns: Sequence[str]


class Table(NamedTuple):
    """A `table` as it was returned. All its labels are text."""

    above: str
    below: str
    """The levels on each side of the diagonal."""
    show: str
    digits: int
    groups: list[str]
    """The names of the `by` levels of the index."""
    rows: list[list[str]]
    """For each, its groups and then its variable."""
    variables: list[str]
    columns: list[str]
    """The descriptive columns, and then the variables."""
    cells: list[list[str]]
    notes: list[tuple[int, int, str]]
    """Each with the positions of its row and column."""

    def inference(self) -> tuple[str, ...]:
        """The columns of a tidy result that its cells stand for."""
        return {"stars": P_VALUES, "ci": INTERVAL}.get(self.show, ())


@dataclass(frozen=True)
class Record:
    kind: str
    """The method that made the frame. `pairwise` counts as `clustered`, so that the two join."""
    columns: Sequence[str] = ()
    """The columns and index levels that the method named. All others are the user's."""
    claims: Sequence[Claim] = ()
    conf_level: float | None = None
    p_adjusted: bool = False
    cluster: str = ""
    adjusted_for: Sequence[str] = ()
    partial: bool = False
    of: str = ""
    """What a `difference` compares."""
    within: str = ""
    """The estimator of `lagged`, which has no column for it."""
    level: str = ""
    """Of a `corr` that has just one, and so does not show it."""
    variables: Sequence[str] = ()
    """Of a `corr`."""
    table: Table | None = None

    @property
    def compares_iccs(self) -> bool:
        return self.kind == "difference" and "variable" in self.columns

    def to_json(self) -> str:
        table = self.table and self.table._asdict()
        return json.dumps({"format": FORMAT, **vars(self), "table": table}, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "Record":
        try:
            fields = json.loads(text)
            if fields.pop("format") == FORMAT:
                fields["claims"] = [Claim(*claim) for claim in fields["claims"]]
                fields["table"] = fields["table"] and Table(**fields["table"])
                return cls(**fields)
        except (AttributeError, KeyError, TypeError, ValueError):
            pass
        raise ValueError(
            'attrs["rankcorr"] was changed, or written by a later release; upgrade '
            'pandas-rankcorr, or show the frame without it after del frame.attrs["rankcorr"]'
        )


def supported(methods: str, claims: Iterable[Claim], shown: Collection[str]) -> str:
    """The methods text, less its claims about columns that are not `shown`."""
    for claim in claims:
        if not any(name in shown for name in claim.columns):
            methods = methods.replace(f" {claim.text}", "")
    return methods
