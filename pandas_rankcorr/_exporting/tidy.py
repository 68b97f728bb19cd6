"""Describe a tidy result, or any frame of which nothing more is known: a column at a time."""

import pandas as pd

from .._core.arrays import IntArray
from .._results.record import INTERVAL, P_VALUES
from .._results.view import Part, View
from . import cells, decimals
from .document import Cell, Column, Draft
from .glossary import COUNTS, METHODS, NOTED, Term, kind_of, level_meanings, level_name, terms_of
from .heading import condensed, heading
from .look import Look

LAGS = ("lag", "lag_low", "lag_high")
NAMES = ("x", "y", "variable", "cluster", "first", "second")
"""Columns of the user's labels, which stay text even if they are numbers."""
WORDS = ("method", "check", "variant", "verdict")
"""Columns of our own words."""
CONTINUED = ("x", "first")
"""A pair is named in full or not at all, and so is a contrast."""


def describe_tidy(view: View, look: Look, rows: IntArray) -> Draft:
    return _Tidy(view, look, rows).draft()


class _Tidy:
    """Columns, and what the legend says of each, go by their positions among the view's parts."""

    def __init__(self, view: View, look: Look, rows: IntArray) -> None:
        self.view, self.look, self.rows = view, look, rows
        self.words = look.without(view.users_names())
        self.explained, self.terms = kind_of(view.record).own, terms_of(view.record)
        self.digits = self._digits()
        shown = {at: part for at, part in enumerate(view.parts) if part.role != "note"}
        if not shown:
            raise ValueError("there is nothing to show but notes; keep the columns they are about")
        self.columns = {at: self._column(part) for at, part in shown.items()}
        self.legend = {at: self._meanings(part) for at, part in shown.items()}

    def draft(self) -> Draft:
        self._join_interval()
        self._join_lags()
        title, shown = "", self.columns
        constants: list[str] = []
        if self.look.for_analyst:
            title, constants, shown = heading(self.view, condensed(self.view, self.rows, shown))
        order, columns = list(shown), list(shown.values())
        roles = [self.view.parts[at].role for at in order]
        n_stubs = min(sum(at < self.view.n_keys for at in order), len(order) - 1)
        all_notes = self.view.notes()
        notes = [(row, all_notes[at]) for row, at in enumerate(self.rows) if all_notes[at]]
        noted = next((roles.index(name) for name in NOTED if name in roles), len(roles) - 1)
        if notes and self.look.for_analyst:
            noted, columns = len(columns), [*columns, Column("", [Cell("")] * len(self.rows))]
        # A lag in the heading still needs its direction explained.
        explained = dict.fromkeys([*order, *(at for at in self.columns if self._is_lag(at))])
        return Draft(
            columns,
            n_stubs,
            depths=[at + 1 for at in range(n_stubs - 1) if roles[at] not in CONTINUED],
            legend=[sentence for at in explained for sentence in self.legend[at]],
            notes=[(row, noted, note) for row, note in notes],
            shown=self.view.places.keys(),
            notices=self._bare_zeros(),
            title=title,
            constants=constants,
        )

    def _is_lag(self, at: int) -> bool:
        return self.view.parts[at].role == "lag"

    def _values(self, name: str) -> pd.Series:
        return self.view.own[name].iloc[self.rows]

    def _digits(self) -> dict[str, IntArray]:
        """Of each statistic, on each row that is shown."""
        own = self.view.own
        usual = {
            name: term.digits for name, term in self.terms.items() if name in own and term.digits
        }
        found = decimals.of_statistics(own, usual, self.look.digits)
        return {name: digits[self.rows] for name, digits in found.items()}

    def _bare_zeros(self) -> list[str]:
        if any(
            ((decimals.floats(self._values(name)) == 0) & (self.digits[name] == 0)).any()
            for name in self.digits.keys() & P_VALUES
        ):
            return [
                "the p-values are 0, and nothing shows how far they were rounded, so no bound "
                "such as < 0.001 can be given; pass the result whole, and use digits="
            ]
        return []

    def _header(self, part: Part) -> str:
        if self.view.record.kind == "residuals" and part.label is None and part.in_index:
            is_alone = sum(other.in_index for other in self.view.parts) == 1
            return self._renamed("Row") if is_alone and part.values.dtype.kind in "iu" else ""
        if part.role in ("x", "y") and (self.look.for_analyst or part.role not in self.terms):
            return part.role  # `labels` may have it as the name of a variable
        if part.role not in self.terms:
            return header_of(part, self.look)
        return self._renamed(self.terms[part.role].header, part.role)

    def _renamed(self, header: str, name: str = "") -> str:
        """A header goes by its text, or by its column's name. A variable may well be called x."""
        by_name = None if name in ("", "x", "y") else self.words.relabelled(name)
        return self.words.name(header) if by_name is None else by_name

    def _column(self, part: Part) -> Column:
        name, look, header = part.role, self.look, self._header(part)
        values = part.values.iloc[self.rows]
        if name in self.digits:
            return self._numbers(header, self._texts(name), self.terms[name])
        if name in COUNTS and look.for_analyst and values.dtype.kind in "iu":
            texts = [cells.label(n) if pd.isna(n) else f"{n:,}" for n in values.astype(object)]
            return cells.numeric_column(header, texts)
        if name == "level":
            return Column(header, [Cell(level_name(value, self.words)) for value in values])
        if name in ("first", "second") and self.view.record.of == "pairs" and look.labels:
            pairs = (" vs ".join(map(look.name, str(pair).split(" vs "))) for pair in values)
            return cells.label_column(header, pairs, Look())
        if name in WORDS or (name in ("first", "second") and self.view.record.of == "levels"):
            return cells.label_column(header, values, self.words)
        if name in NAMES:
            return cells.label_column(header, values, look)
        if not name and is_key(part, self.view):
            return cells.key_column(header, values, look)
        return cells.plain_column(header, values, look)

    def _texts(self, name: str) -> list[str]:
        write = cells.p_value if name in P_VALUES else cells.number
        return list(map(write, decimals.floats(self._values(name)), self.digits[name].tolist()))

    def _numbers(self, header: str, texts: list[str], term: Term) -> Column:
        return cells.numeric_column(
            header, map(self.look.bounded, texts) if term.bounded else texts
        )

    def _meanings(self, part: Part) -> list[str]:
        name = part.role
        if name not in self.terms or (self.look.for_analyst and name not in self.explained):
            return []
        if name == "level":
            return level_meanings(self._values(name), self.view.record, self.words)
        meaning = self.terms[name].meaning
        if name == "method" and self.view.record.kind:
            used = (item for item in dict.fromkeys(map(str, self._values(name))) if item in METHODS)
            meaning = "; ".join(f"{self.words.name(item)}, {METHODS[item]}" for item in used)
        return [f"{self._header(part)}: {meaning}."] if meaning else []

    def _drop(self, *names: str) -> None:
        for name in names:
            self.columns.pop(self.view.places.get(name, -1), None)

    def _join_interval(self) -> None:
        if not set(INTERVAL) <= self.digits.keys():
            return
        record, (low, high), at = self.view.record, INTERVAL, self.view.places["conf_low"]
        header = f"{100 * record.conf_level:g}% CI" if record.conf_level else "CI"
        header += " of SD" if record.kind == "heterogeneity" else ""
        texts = cells.ranges(self._texts(low), self._texts(high), self.look)
        self.columns[at] = self._numbers(self._renamed(header), texts, self.terms[low])
        self.legend[at] = [] if self.look.for_analyst else ["CI: confidence interval."]
        self._drop(high)

    def _join_lags(self) -> None:
        """The mean gap and its band, in one unit."""
        gaps = [self._values(name) for name in LAGS if name in self.view.places]
        kinds = {"f" if cells.is_numeric(gap) else gap.dtype.kind for gap in gaps}
        if len(gaps) < len(LAGS) or kinds not in ({"f"}, {"m"}):
            return
        suffix = ""
        if kinds == {"m"}:
            unit = cells.time_unit(pd.concat(gaps))
            gaps, suffix = [cells.in_unit(gap, unit) for gap in gaps], f" ({unit})"
        (mean, low, high), lag, band = gaps, self.view.places["lag"], self.view.places["lag_low"]
        ends = pd.concat([low, high])
        digits = decimals.rounded_to([ends]) or decimals.telling_digits(ends)
        # Mean gaps differ a little from pair to pair, and need not be told apart.
        mean_digits = digits if low.equals(high) else max(digits, 1)
        header = self._header(self.view.parts[lag]) + suffix
        self.columns[lag] = cells.number_column(header, mean, mean_digits)
        lows, highs = (
            [cells.number(gap, digits) for gap in decimals.floats(end)] for end in (low, high)
        )
        texts, header = cells.ranges(lows, highs, self.look), self._renamed("Band")
        self.columns[band] = cells.numeric_column(header + suffix, texts)
        self.legend[band] = [f"{header}: the shortest and longest gaps that count."]
        self._drop("lag_high")
        if low.equals(high) and mean.notna().all():
            self._drop("lag_low")


def header_of(part: Part, look: Look) -> str:
    """Of a column or index level that is the user's."""
    if part.label is None:
        return ""
    return cells.relabelled(part.label, look)


def is_key(part: Part, view: View) -> bool:
    """Whether its values are labels, and not measurements."""
    return not cells.is_numeric(part.values) or any(
        part is key for key in view.parts[: view.n_keys]
    )
