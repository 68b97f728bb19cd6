"""A result as pandas has left it: which of its columns are still ours, and which the user's."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from itertools import chain, takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._reading.labels import show
from .figures import decoded
from .glossary import LABELS, LEVELS, NAMES, SIDES, TEXTS, VARIABLES, WORDS
from .kinds import KINDS
from .models import differences, shared_record
from .record import Record
from .relabelling import BETWEEN_KEYS, VERSUS, Relabelling, as_code
from .stored import UNRECORDED, has_unmarked_advice, record_of, with_advice_marked

_NOT_FLOAT = {*VARIABLES, "level", "method", "check"}
_ANY_DTYPE = {*LABELS, *TEXTS, "median", "matters"}
_LARGEST = {"estimate": 2, "p_value": 1, "p_adjusted": 1}
"""A difference of two correlations can reach 2."""


class FramePart(NamedTuple):
    """A column of a result, or a level of its index."""

    label: Hashable
    values: pd.Series
    role: str
    """The part's name if the package made it, and empty if the user did."""
    in_index: bool


class View:
    """A result frame, perhaps edited since, read for printing with its metadata and `labels=`.

    `parts` lists the index levels and then the columns; the first `n_keys` identify the rows. For
    those that the package made, `own` has the values and `places` the positions, by name.

    `names` relabels variables and groups, and `words` the package's terms, so a label for a
    variable called "total" leaves that level alone. With `by_name`, a column called "estimate",
    say, is taken for the package's whatever it holds, and the analysis counts as unknown.
    """

    def __init__(self, result: pd.DataFrame, labels: Any = None, *, by_name: bool = False) -> None:
        self.record = record_of(result)
        self._has_old_notes = has_unmarked_advice(result)
        if by_name:
            self.record = replace(UNRECORDED, adjusted_for=self.record.adjusted_for)
        self.kind = KINDS[self.record.kind]
        result = _with_index_restored(result)
        if self.record.level and result.index.nlevels == result.columns.nlevels:
            result = result.set_axis(result.index.to_flat_index())  # a variable may be a tuple
        self.n_rows = len(result)
        self.column_names = [name for name in result.columns.names if name is not None]
        self.parts = self._parts(result, by_name)
        self.own = {part.role: part.values for part in self.parts if part.role}
        if self._ends_in_row_numbers(result):
            del self.parts[result.index.nlevels - 1]
        self.places = {part.role: at for at, part in enumerate(self.parts) if part.role}
        self.n_keys = _count_keys(self.parts)
        self._find_models()
        self.names = self.words = Relabelling.read(labels)
        if self.names.texts:
            self._relabel()

    def _find_models(self) -> None:
        """Narrow the record of a combined result to the models that are left, and number the rows.

        `model_codes` has each row's model. `lacks_models` says that they can no longer be told.
        """
        models = self.record.models
        self.model_codes = np.zeros(self.n_rows, dtype=np.intp)
        self.lacks_models = False
        if not models or not self.n_rows:
            return
        of_rows = self.own["model"].astype(object).map(str).tolist() if "model" in self.own else []
        present = set(of_rows)
        left = [model for model in models if model.name in present]
        if not present or len(left) < len(present):
            self.lacks_models = len(models) > 1
            return
        self.record = shared_record(left, self.record.columns)
        self.model_codes = pd.Index([model.name for model in left]).get_indexer(pd.Index(of_rows))

    def row_records(self) -> list[Record]:
        """The record of the analysis that made each row."""
        if self.lacks_models or not self.record.models:
            return [self.record] * self.n_rows
        return [self.record.models[code].record for code in self.model_codes.tolist()]

    def model_legend(self, estimators: dict[str, list[str]] | None = None) -> list[str]:
        """A sentence on how each model differs, with any clauses on its `estimators`."""
        if len(self.record.models) < 2:
            return []
        return differences(self.record, self.names.name, estimators or {})

    def notes(self) -> list[str]:
        """The note of each row. A result read back from a file has NaN for an empty one."""
        notes = self.own.get("note", [""] * self.n_rows)
        texts = [note if isinstance(note, str) else "" for note in notes]
        marked = map(with_advice_marked, texts) if self._has_old_notes else texts
        return list(map(self.names.note, marked))

    def lost_notes(self) -> list[str]:
        """Notices for the user, if the result has lost its notes, or the names of its models."""
        notices = []
        if self.record.kind and "note" in self.record.columns and "note" not in self.own:
            notices.append(
                'the frame no longer has its one column "note", so any caveats on these numbers '
                "are not marked; keep that column, or read it before you publish"
            )
        if self.lacks_models:
            notices.append(
                'the column "model" no longer has the names given to combine, so the text is of '
                "all the models that were combined; keep that column, and rename with labels="
            )
        return notices

    def label_of(self, part: FramePart, value: Any) -> str | None:
        """The text that `labels=` gives to a value in this column or index level, or None."""
        if part.role in SIDES and self.record.of == "pairs":
            return VERSUS.join(map(self.names.name, self.names.variables_of(value)))
        if part.role in SIDES and (keys := self._keys_of_group(value)):
            return self.names.get(value) or BETWEEN_KEYS.join(map(self.names.name, keys))
        return (self.words if self._has_words(part) else self.names).get(value)

    def _keys_of_group(self, name: Any) -> list[str]:
        """The keys in the `name` of a group that `difference` compares, if `by` has several."""
        keys = str(name).split(BETWEEN_KEYS)
        return keys if self.record.of == "groups" and len(keys) == len(self.record.by) > 1 else []

    def level_name(self, level: Any) -> str:
        """A level such as "within" as printed, "Within", unless `labels=` has either spelling."""
        name = str(level)
        if name in LEVELS and self.words.get(name) is None:
            name = "ICC" if name == "icc" else name.capitalize()
        return self.words.name(name)

    def _has_words(self, part: FramePart) -> bool:
        return part.role in WORDS or (part.role in SIDES and self.record.of == "levels")

    def _relabel(self) -> None:
        """Split `labels=` into data names and package terms, and make equal labels distinct."""
        record, keys = self.record, self._keys()
        _check_codes(self.names, keys)
        columns = [record.cluster, record.outer, *record.adjusted_for, *keys.pop("variable", [])]
        for own in (record, *(model.record for model in record.models)):
            columns += [name for sentence in own.sentences for name in sentence.names]
        columns += [part.label for part in self.parts if not part.role]
        ours = [part.values for part in self.parts if self._has_words(part)]
        self.words = self.names.without(chain(columns, *keys.values())).distinct(ours)
        self.names = self.names.distinct([columns, *keys.values()])

    def _keys(self) -> dict[Hashable, list[Any]]:
        """The names that identify rows, by their column. Variables' names go under "variable"."""
        keys: dict[Hashable, list[Any]] = defaultdict(list)
        for part in self.parts[: self.n_keys]:
            if part.role in SIDES and self.record.of == "pairs":
                keys["variable"] += chain(*map(self.names.variables_of, part.values))
            elif part.role in SIDES and self.record.of == "groups" and len(self.record.by) > 1:
                for name in part.values:
                    for column, key in zip(self.record.by, self._keys_of_group(name), strict=False):
                        keys[column].append(key)
            elif part.role == "model":
                keys["model"] += part.values.tolist()
            elif part.role in NAMES and not self._has_words(part):
                keys["first" if part.role in SIDES else "variable"] += part.values.tolist()
            elif not part.role and (part.in_index or not self.record.table):
                keys[part.label] += part.values.tolist()
        return keys

    def _parts(self, result: pd.DataFrame, by_name: bool) -> list[FramePart]:
        index, uses = result.index, Counter([*result.index.names, *result.columns])
        found = [
            FramePart(name, pd.Series(index.get_level_values(at)), "", True)
            for at, name in enumerate(index.names)
        ]
        found += [FramePart(name, values, "", False) for name, values in result.items()]
        # Columns whose axis has a name are the values of a key, as after `pivot`, which leaves no
        # notes beside the numbers.
        has_notes = any(part.label == "note" and part.values.dtype.kind != "f" for part in found)
        is_pivoted = bool(self.column_names) and not has_notes
        parts = []
        for part in found:
            name = str(part.label)
            values = decoded(part.values.reset_index(drop=True)).infer_objects()
            is_ours = uses[part.label] == 1 and part.label in self.record.columns
            if not by_name:
                is_mean = name == "estimate" and "mean_of" in self.record.columns
                if is_mean and values.dtype.kind == "f":  # which has no lower bound
                    is_ours = is_ours and _fits(name, values.clip(lower=0))
                else:
                    is_ours = is_ours and _fits(name, values)
                is_ours = is_ours and (part.in_index or not is_pivoted)
            parts.append(part._replace(values=values, role=name if is_ours else ""))
        return parts

    def _ends_in_row_numbers(self, result: pd.DataFrame) -> bool:
        """Whether the last level of the index only counts rows, and so need not be shown.

        Integers without a name do, unless the rows need them to be told apart.
        """
        index = result.index
        last = self.parts[index.nlevels - 1]
        if last.label is not None or last.values.dtype.kind not in "iu":
            return False
        are_variables = self.record.level and all(dtype.kind == "f" for dtype in result.dtypes)
        if self.kind.shape == "rows" or are_variables:
            return False
        if index.equals(pd.RangeIndex(len(index))):
            return True
        others = [part for part in self.parts if part is not last]
        count = _count_keys(others)
        keys = [
            part.values.astype(str)
            for at, part in enumerate(others)
            if at < count or part.role in LABELS
        ]
        if not keys:
            return self.n_rows == 1
        labels = pd.concat(keys, axis=1, ignore_index=True)
        return bool(labels.duplicated().sum() == labels.assign(at=last.values).duplicated().sum())


def _check_codes(labels: Relabelling, keys: dict[Hashable, list[Any]]) -> None:
    """Raise if a labelled code, as in {1: "Treated"}, occurs in two grouping columns (`keys`)."""
    codes = {name for name in labels.texts if re.fullmatch(r"-?[\d.]+", name)}
    holders: dict[str, Hashable] = {}
    for key, values in keys.items():
        for code in sorted(codes.intersection(map(as_code, values))):
            if holders.setdefault(code, key) != key:
                raise ValueError(
                    f"labels has {code}, which is a value of both {show(holders[code])} and "
                    f"{show(key)}; change the one that you mean, with replace or rename"
                )


def _with_index_restored(result: pd.DataFrame) -> pd.DataFrame:
    """The frame with the unnamed index that `read_csv` turned into the column "Unnamed: 0"."""
    names = [f"Unnamed: {at}" for at in range(result.shape[1] - 1)]
    lost = [
        name
        for name, _ in takewhile(lambda two: two[0] == two[1], zip(names, result, strict=False))
    ]
    if not lost or result.index.names != [None]:
        return result
    return result.set_index(lost).rename_axis([None] * len(lost))


def _fits(name: str, values: pd.Series) -> bool:
    """Whether the values' type and range suit the package's result column of this name."""
    if name in _NOT_FLOAT:
        return values.dtype.kind != "f"
    if name in _LARGEST and values.dtype.kind in "iuf":
        return not (values.abs() > _LARGEST[name]).any()
    return name in _ANY_DTYPE or values.dtype.kind in "iuf" or bool(values.isna().all())


def _count_keys(parts: list[FramePart]) -> int:
    """How many leading index levels and columns identify the rows, before the first statistic."""
    columns = [(at, part) for at, part in enumerate(parts) if not part.in_index]
    ours = [at for at, part in columns if part.role not in LABELS and part.role not in ("", "note")]
    theirs = [at for at, part in columns if not part.role and part.values.dtype.kind == "f"]
    notes = [at for at, part in columns if part.role == "note"]
    return min(ours or theirs + notes, default=len(parts))
