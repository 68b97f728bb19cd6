"""Describe a tidy result, or any frame of which nothing more is known: a column at a time."""

from collections import Counter, defaultdict
from dataclasses import replace

import pandas as pd

from .._core.arrays import IntArray
from .._core.published.median import MEDIAN
from .._core.registry import IMPLIED
from .._results import decimals, glossary
from .._results.figures import UNDEFINED
from .._results.glossary import COUNTS, INTERVAL, LAGS, NOTED, P_VALUES, SIDES, WITH_LIMITS
from .._results.kinds import terms_of
from .._results.view import FramePart, View
from . import cells
from .document import Cell, Draft, PrintedColumn
from .heading import is_constant, title_of
from .look import Look
from .side_by_side import spread

CONTINUED = {"x": "y", "first": "second"}
"""A pair is named in full or not at all, and so is a contrast: its first half starts no group."""
USUAL = IMPLIED | {(MEDIAN.level, MEDIAN.method), ("icc", "ridit"), ("total", "residuals")}
"""The (level, estimator) whose names go without saying, unless the level has another too."""


def describe_tidy(view: View, look: Look, lines: IntArray) -> Draft:
    """`lines` has the result's rows on each printed line: one, or one for each model."""
    return _TidyTable(view, look, lines).draft()


class _TidyTable:
    """Builds the printed table for a result with one row per estimate, or for any other frame.

    `columns` and `legend` (terms and their meanings) are keyed by position, index levels first.
    """

    def __init__(self, view: View, look: Look, lines: IntArray) -> None:
        self.view = view
        self.look = look
        self.terms = terms_of(view.record)
        self.rows = rows = lines.T.ravel()
        self.n_lines = len(lines)
        self.is_side_by_side = lines.shape[1] > 1
        self.own_estimators: dict[str, list[str]] = defaultdict(list)
        digits = decimals.of_statistics(view.own, self.terms, look.digits)
        self.digits = {name: of_rows[rows] for name, of_rows in digits.items()}
        shown = {at: part for at, part in enumerate(view.parts) if part.role != "note"}
        if not shown:
            raise ValueError("there is nothing to show but notes; keep the columns they are about")
        self.columns = {at: self._column(part) for at, part in shown.items()}
        self.legend = {at: self._meanings(part) for at, part in shown.items()}

    def draft(self) -> Draft:
        self._join_sides()
        if self.is_side_by_side:
            self._prepare_models()
        self._join_interval()
        self._join_lags()
        self._join_estimators()
        if self.look.for_analyst:
            self._condense()
        title, constants = self._take_constants()
        placed: dict[tuple[int, int | None], PrintedColumn] = {
            (at, None): column for at, column in self.columns.items()
        }
        if self.is_side_by_side:
            statistics = {self.view.places[name] for name in self.digits}
            lead = self.view.places["estimate"] if self.view.kind.quantity else -1
            placed = spread(self.view, self.columns, statistics, lead)
        columns, keys = list(placed.values()), list(placed)
        roles = [self.view.parts[at].role for at, _ in keys]
        n_stubs = sum(at < self.view.n_keys and model is None for at, model in keys)
        n_stubs = min(n_stubs, len(columns) - 1)
        depths = [at + 1 for at in range(n_stubs - 1) if CONTINUED.get(roles[at]) not in roles]
        all_notes = self.view.notes()
        notes = [(row, all_notes[at]) for row, at in enumerate(self.rows) if all_notes[at]]
        noted = [next((roles.index(name) for name in NOTED if name in roles), len(roles) - 1)]
        if self.is_side_by_side:
            noted = [at for at, role in enumerate(roles) if role == "estimate"]
        elif notes and self.look.for_analyst:
            noted = [len(columns)]
            columns.append(PrintedColumn("", [Cell("")] * len(self.rows)))
        models = self.view.model_legend(self.own_estimators)
        terms = (item for meanings in self.legend.values() for item in meanings.items())
        return Draft(
            columns,
            n_stubs,
            depths,
            legend=[*models, *(f"{term}: {meaning}." for term, meaning in terms)],
            notes=[(row % self.n_lines, noted[row // self.n_lines], note) for row, note in notes],
            shown=self.view.places.keys(),
            notices=self._bare_zeros(),
            title=title,
            constants=constants,
        )

    def _prepare_models(self) -> None:
        """For models side by side: bracket the intervals, unless a spreadsheet wants numbers."""
        view = self.view
        self._drop("model")
        if not self.look.keeps_constants and self._join_limits(*WITH_LIMITS):
            self._drop("std_error")
        if view.kind.quantity:  # the models' names head the estimates, and the title explains them
            self.legend[view.places["estimate"]] = {}

    def _take_constants(self) -> tuple[str, list[str]]:
        """Remove the columns that do not vary; return the title, and clauses like "Rows: 300"."""
        view = self.view
        constant = [at for at in self.columns if is_constant(view, at)]
        if len(constant) == len(self.columns):
            constant = []
        texts = {at: self.columns[at].cells[0].text for at in constant}
        variables = ("x", "y") if {"x", "y"} <= view.places.keys() else ("variable",)
        named = [view.places.get(name, -1) for name in variables]
        if not view.kind.title or texts.keys().isdisjoint(named):
            named = []
        subjects = dict.fromkeys(texts.get(at, "each row's variable") for at in named)
        title = title_of(view, " and ".join(subjects))
        if self.look.keeps_constants:
            return title, []
        for at in set(named).difference(constant):
            self.columns[at] = replace(self.columns[at], header=view.words.name("Variable"))
        if "cluster" in view.own and str(view.own["cluster"].iloc[0]) == view.record.cluster:
            named.append(view.places["cluster"])  # the title ends with it
        clauses = []
        for at in constant:
            header = self.columns.pop(at).header
            # In a summary, a lag in the heading still needs its direction explained below.
            is_explained_below = self.look.for_analyst and view.parts[at].role == "lag"
            meanings = {} if is_explained_below else self.legend.pop(at)
            aside = "" if self.look.for_analyst else "".join(meanings.values())
            if at not in named:
                clause = f"{header}: {texts[at]}" if header else texts[at]
                clauses.append(f"{clause}, {aside}" if aside else clause)
        return title, clauses

    def _values(self, name: str) -> pd.Series:
        return self.view.own[name].iloc[self.rows]

    def _bare_zeros(self) -> list[str]:
        """A notice for the user, if a p-value has to be printed as a bare 0."""
        if any(
            ((decimals.floats(self._values(name)) == 0) & (self.digits[name] == 0)).any()
            for name in self.digits.keys() & P_VALUES
        ):
            return [
                "the p-values are 0, and nothing shows how far they were rounded, so no bound "
                "such as < 0.001 can be given; pass the result whole, and use digits="
            ]
        return []

    def _header(self, part: FramePart) -> str:
        name, words = part.role, self.view.words
        if self.view.kind.shape == "rows" and part.label is None and part.in_index:
            is_alone = sum(other.in_index for other in self.view.parts) == 1
            return words.name("Row") if is_alone and part.values.dtype.kind in "iu" else ""
        if name in ("x", "y"):  # `labels` may have these as the names of variables
            is_plain = self.look.for_analyst or name not in self.terms
            return name if is_plain else words.name(self.terms[name].header)
        if name not in self.terms:
            return cells.header_of(self.view, part)
        header = self.terms[name].header
        return words.get(name) or words.get(header) or self.look.italic(r"\bp$", header)

    def _column(self, part: FramePart) -> PrintedColumn:
        view, name, header = self.view, part.role, self._header(part)
        values = part.values.iloc[self.rows]
        if name in self.digits:
            return cells.numeric_column(header, self._texts(name))
        if name in COUNTS and self.look.for_analyst and values.dtype.kind in "iu":
            texts = [cells.label(n) if pd.isna(n) else f"{n:,}" for n in values.astype(object)]
            return cells.numeric_column(header, texts)
        if name == "level":
            return PrintedColumn(header, [Cell(view.level_name(level)) for level in values])
        if name == "method":
            part = part._replace(values=self._estimators())
        if name in (*glossary.NAMES, *glossary.TEXTS):
            return cells.label_column(header, view, part, self.rows)
        is_key = any(part is key for key in view.parts[: view.n_keys])
        if not name and (is_key or not cells.is_numeric(values)):
            return cells.key_column(header, view, part, self.rows)
        return cells.plain_column(header, values, self.look.digits)

    def _estimators(self) -> pd.Series:
        """The `method` of every row. With covariates, a total is of residuals and not of ridits."""
        methods = self.view.own["method"].astype(object).map(cells.label)
        is_adjusted = pd.Series([record.has_covariates for record in self.view.row_records()])
        return methods.mask(is_adjusted & (methods == "ridit"), "residuals")

    def _texts(self, name: str) -> list[str]:
        """The numbers of one statistic, as they are printed."""
        write = cells.p_value if name in P_VALUES else cells.number
        if name.endswith(INTERVAL):
            write = cells.confidence_limit
        texts = map(write, decimals.floats(self._values(name)), self.digits[name].tolist())
        return list(map(self.look.bounded, texts) if self.terms[name].bounded else texts)

    def _meanings(self, part: FramePart) -> dict[str, str]:
        """A column's legend entry, {header: meaning}, or {} if it needs none.

        `summary` explains only the columns whose meaning is particular to this analysis.
        """
        name = part.role
        if name not in self.terms or (self.look.for_analyst and name not in self.view.kind.own):
            return {}
        return {self._header(part): self.terms[name].meaning} if self.terms[name].meaning else {}

    def _drop(self, *names: str) -> None:
        for at in (self.view.places.get(name, -1) for name in names):
            self.columns.pop(at, None)
            self.legend.pop(at, None)

    def _join_sides(self) -> None:
        """In a `difference`, head the two compared estimates by name, and bracket all intervals."""
        view, places, headers = self.view, self.view.places, []
        for side in SIDES:
            if f"{side}_estimate" not in self.digits:
                continue
            at = places[f"{side}_estimate"]
            if side in places and is_constant(view, places[side]):
                name = self.columns[places[side]].cells[0].text
                self.columns[at] = replace(self.columns[at], header=name)
                self._drop(side)
            headers.append(self.columns[at].header)
            self._join_limits(*(f"{side}_{name}" for name in WITH_LIMITS))
        if headers and self._join_limits(*WITH_LIMITS):
            self._drop("std_error")
        if len(headers) == len(SIDES) and view.record.kind and "estimate" in places:
            header = self.columns[places["estimate"]].header
            self.legend[places["estimate"]] = {header: " minus ".join(headers)}

    def _join_limits(self, estimate: str, low: str, high: str) -> bool:
        """Put an estimate's limits in brackets after it, and say whether all three were there."""
        if not all(self.view.places.get(name) in self.columns for name in (estimate, low, high)):
            return False
        at = self.view.places[estimate]
        both = zip(
            self._texts(estimate), cells.ranges(self._texts(low), self._texts(high)), strict=True
        )
        texts = (value if limits == UNDEFINED else f"{value} {limits}" for value, limits in both)
        self.columns[at] = cells.numeric_column(self.columns[at].header, texts)
        self._drop(low, high)
        self.legend[len(self.view.parts)] = {"In brackets": self._at_level("confidence intervals")}
        return True

    def _at_level(self, interval: str) -> str:
        level = self.view.record.conf_level
        return f"{100 * level:g}% {interval}" if level else interval

    def _join_interval(self) -> None:
        """Show the two limits of the interval in one column."""
        low, high = INTERVAL
        if not all(self.view.places.get(end) in self.columns for end in INTERVAL):
            return
        at, header = self.view.places[low], self._at_level(self.view.kind.interval)
        texts = self._ranges(self._texts(low), self._texts(high))
        self.columns[at] = cells.numeric_column(self.view.words.name(header), texts)
        self.legend[at] = {} if self.look.for_analyst else {"CI": "confidence interval"}
        self._drop(high)

    def _ranges(self, lows: list[str], highs: list[str]) -> list[str]:
        return cells.ranges(lows, highs, "{} to {}" if self.look.for_analyst else "[{}, {}]")

    def _join_estimators(self) -> None:
        """Merge level and estimator, as "Between (pairs)", unless the estimator is implied."""
        view, at = self.view, self.view.places.get("level")
        if at is None:
            return
        levels = view.own["level"].astype(object).map(cells.label)
        within = pd.Series([record.within for record in view.row_records()], dtype=object)
        methods = within.where(levels == "within", "")
        if "method" in view.own:
            methods = self._estimators()
        if self.is_side_by_side:
            methods = self._shared_estimators(levels, methods)
        # A total is one estimator, whether it is of ridits or of residuals.
        distinct = set(zip(levels, methods.replace("residuals", "ridit"), strict=True))
        counts = Counter(level for level, _ in distinct)
        names = []
        for level, method in zip(levels.iloc[self.rows], methods.iloc[self.rows], strict=True):
            name = view.level_name(level)
            is_usual = "method" in view.own and (level, method) in USUAL and counts[level] == 1
            if method and not is_usual:
                name += f" ({view.words.name(method)})"
            names.append(Cell(name))
            if level in view.kind.levels and not self.look.for_analyst:
                meaning = self._meaning_of_level(level, method)
                if self.legend[at].setdefault(name, meaning) != meaning:  # the models differ
                    self.legend[at][name] = view.kind.levels[level]
        if not (self.look.keeps_constants and "method" in view.own):
            self.columns[at] = replace(self.columns[at], cells=names)
            self._drop("method")

    def _shared_estimators(self, levels: pd.Series, methods: pd.Series) -> pd.Series:
        """The `methods`, but blank on a line whose models differ in it. The legend names those."""
        view = self.view
        shared = methods.copy()
        plain = methods.replace("residuals", "ridit").to_numpy()
        for rows in self.rows.reshape(-1, self.n_lines).T:
            if len(set(plain[rows])) > 1:
                shared.iloc[rows] = ""
                for model, row in zip(view.record.models, rows, strict=True):
                    how = glossary.METHODS.get(methods[row], "")
                    if model.record.within:
                        how = f"is {glossary.LAGGED_WITHIN[model.record.within]}"
                    clause = f"{levels[row]} ({view.words.name(methods[row])}) {how}".strip()
                    if clause not in self.own_estimators[model.name]:
                        self.own_estimators[model.name].append(clause)
        return shared

    def _meaning_of_level(self, level: str, method: str) -> str:
        if level == "within" and method and self.view.record.kind == "lagged":
            return glossary.LAGGED_WITHIN[method]
        how = glossary.METHODS.get(method)
        return f"{self.view.kind.levels[level]}, {how}" if how else self.view.kind.levels[level]

    def _condense(self) -> None:
        """For `summary`: drop redundant columns, and mark those to omit if space is short."""
        own, places, columns = self.view.own, self.view.places, self.columns
        if set(WITH_LIMITS) <= own.keys():
            self._drop("std_error")
        optional = [*(["p_value"] if "p_adjusted" in own else []), *self.view.kind.optional]
        if self.is_side_by_side:
            optional = ["p_value", *optional, "n_obs", "n_pairs"]
        for rank, name in enumerate(dict.fromkeys(optional), 1):
            if name in own:
                columns[places[name]] = replace(columns[places[name]], optional_rank=rank)
        if "lowest" in own:
            columns[places["lowest"]] = replace(columns[places["lowest"]], opens_panel=True)
        if {"estimate", "p_adjusted"} <= own.keys():
            for at in (places["estimate"], places["p_adjusted"]):
                columns[at] = replace(columns[at], is_bound=True)
        if {"check", "variant"} <= own.keys():  # a variant names its check, but for the first
            checks, variants = columns[places["check"]], columns[places["variant"]]
            both = zip(self._values("check").astype(str), checks.cells, variants.cells, strict=True)
            named = [
                Cell(f"{check.text} ({variant.text})") if name == "as asked" else variant
                for name, check, variant in both
            ]
            columns[places["variant"]] = replace(variants, cells=named)
            self._drop("check")

    def _join_lags(self) -> None:
        """Print the mean time gap and the range of gaps in one unit, the range as one column."""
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
        self.columns[lag] = cells.numeric_column(header, cells.numbers(mean, mean_digits))
        lows, highs = cells.numbers(low, digits), cells.numbers(high, digits)
        texts, header = self._ranges(lows, highs), self.view.words.name("Band")
        self.columns[band] = cells.numeric_column(header + suffix, texts)
        self.legend[band] = {header: "the shortest and longest gaps that count"}
        self._drop("lag_high")
        if low.equals(high) and mean.notna().all():
            self._drop("lag_low")
