"""Read a frame's record, also from the formats of earlier releases.

Release e5ae981 had no record, and kept its facts in prose and in loose attrs. The phrases here are
that release's, and must not follow later changes of wording. Text that they do not identify for
certain is not read, and so is shown whole.
"""

import json
import re
from dataclasses import replace

import pandas as pd

from .glossary import LEVELS, PLAIN, SIDES
from .kinds import KINDS, terms_of
from .record import FORMAT, Model, Record, Sentence, TableRecord

UNRECORDED = Record("", columns=["x", "y", *PLAIN, "note"])
"""The record of a frame that has none. Its columns mean the same in every result."""

_KINDS = {
    "power": "Data were simulated",
    "difference": "Differences allow for",
    "sensitivity": "The analysis was repeated",
    "lagged": "The lagged ",
    "conditional": "Each is computed near",
    "per_cluster": "is shrunk toward the mean",
    "heterogeneity": "The variance of the clusters'",
    "decompose": "is split exactly",
    "compare": "Beside them stand",
    "residuals": "Residuals are on",
    "centroids": "Cluster effects and medians",
    "partial": "The partial Spearman correlation",
    "icc": "The rank ICC is",
    "clustered": "Intervals are at",
    "corr": "Rows were clustered",
}
"""Each kind, and the phrase that marks its methods text if no earlier one does."""

_CLUSTER = re.compile(
    r"Rows were clustered by ((?:(?!\. ).)+?)"
    r"((,| and) (nested in|ordered by|analysed separately by) |\. (The|Spearman's|Resid|Cluster e))"
)
_MULTIPLICITY = {
    r"P-values are not adjusted for multiplicity\.": "p_value",
    r"P-values are adjusted by .*? estimator\.": "p_adjusted",
}
"""The only sentences that speak of one column alone. That on intervals describes the errors too."""
_LEVELS = {
    "total correlation": "total",
    "correlation between outer units": "outer",
    "between-cluster correlation": "between",
    "within-cluster correlation": "within",
}
_DESCRIPTIVE = ("Rows", "Clusters", "Outer units", "Median [Q1, Q3]", "Reliability")
_OLD_ADVICE = re.compile(
    r"(?:: |\. (?=Leave )|; (?=plan with )|, so (?=report the|for sampled|more rows))"
    r"((?:check|compare|consider|drop|keep|[Ll]eave|merge|pass|plan|read|report|see|treat|try|use"
    r"|this (?:level )?needs|if (?:you|it|the clusters)|for (?:this level|larger|sampled)"
    r"|more rows|with so few|without it|only longer|over this period|(?:between|within)=\S+)[ ,].*?"
    r"(?:; if the clusters are complete.*?)?)(?:; |$)"
)
"""Where a note from before format 2 turns to advice, which lasts until the next note."""


def has_unmarked_advice(frame: pd.DataFrame) -> bool:
    """Whether the frame has a record of format 1, or the loose attrs of release e5ae981."""
    if "rankcorr" not in frame.attrs:
        return "adjusted_for" in frame.attrs
    return bool(re.match(r'{"format": ?1,', frame.attrs["rankcorr"]))


def with_advice_marked(note: str) -> str:
    """Such a note as "fact [advice: ...]", so that a footnote can leave the advice out."""
    return _OLD_ADVICE.sub(r" [advice: \1]; ", note).removesuffix("; ")


def record_of(frame: pd.DataFrame) -> Record:
    if "rankcorr" not in frame.attrs:
        return _from_prose(frame)
    try:
        return _from_json(frame.attrs["rankcorr"])
    except (AttributeError, KeyError, TypeError, ValueError):
        raise ValueError(
            'attrs["rankcorr"] was changed, or written by a later release; upgrade '
            'pandas-rankcorr, or show the frame without it after del frame.attrs["rankcorr"]'
        ) from None


def _from_json(text: str) -> Record:
    fields = json.loads(text)
    version = fields.pop("format")
    if version == 1:
        del fields["variables"]
        fields["sentences"] = fields.pop("claims")
        if fields["kind"] == "difference" and "variable" in fields["columns"]:
            fields["kind"] = "icc difference"
        for note in fields["table"]["notes"] if fields["table"] else ():
            note[-1] = with_advice_marked(note[-1])
    elif version not in (2, 3, FORMAT) or fields["kind"] not in KINDS:
        raise ValueError(version)
    # The fields that formats 3 and 4 added are empty by default, and so claim nothing.
    fields["sentences"] = [Sentence(*sentence) for sentence in fields["sentences"]]
    fields["table"] = fields["table"] and TableRecord(**fields["table"])
    models = fields.get("models", ())
    fields["models"] = [Model(name, methods, _from_json(own)) for name, methods, own in models]
    return Record(**fields)


def _from_prose(frame: pd.DataFrame) -> Record:
    """Metadata recovered from the text in a release e5ae981 result's attrs, or `UNRECORDED`."""
    methods, legend = (str(frame.attrs.get(name, "")) for name in ("methods", "legend"))
    adjusted_for = list(frame.attrs.get("adjusted_for", ()))
    level = re.search(r"Intervals are at the ([\d.]+)% level", methods)
    cluster = _CLUSTER.match(methods)
    adjustments = ((re.search(pattern, methods), name) for pattern, name in _MULTIPLICITY.items())
    record = Record(
        "",
        sentences=[Sentence(found[0], [name]) for found, name in adjustments if found],
        conf_level=float(level[1]) / 100 if level else None,
        p_adjusted="P-values are adjusted" in methods or "Adjusted p-values" in legend,
        cluster=cluster[1] if cluster else "",
        adjusted_for=adjusted_for,
        partial=bool({"the other columns", "y's earlier value"} & set(adjusted_for)),
    )
    sides = re.search("the (.+) above the diagonal, and the (.+) below it", legend)
    if sides and set(sides.groups()) <= _LEVELS.keys() and "variables" in frame.attrs:
        table = _table(frame, _LEVELS[sides[1]], _LEVELS[sides[2]], legend)
        return replace(record, kind="table", table=table)
    kind = next((kind for kind, phrase in _KINDS.items() if phrase in methods), None)
    # A later result has no "adjusted_for". If it lacks a record, its user has removed that.
    if not kind or ("adjusted_for" not in frame.attrs and kind != "power"):
        return UNRECORDED
    if kind == "difference" and _KINDS["icc"] in methods:
        kind = "icc difference"
    record = replace(record, kind=kind, within="stable" if "The lagged within" in methods else "")
    if kind == "corr":
        levels = [name for words, name in _LEVELS.items() if f"The {words}" in methods]
        only = levels[0] if len(levels) == 1 else ""
        return replace(record, columns=["level", "variable"], level=only)
    if kind == "residuals":
        return record
    is_ours = {"p_adjusted": record.p_adjusted, "cluster": "icc" in kind, "lag": kind == "lagged"}
    is_ours["mean_of"] = False
    columns = [name for name in terms_of(record) if is_ours.get(name, True)]
    columns += [] if kind == "power" else ["note"]
    return replace(record, columns=columns, of=_compared(frame) if "difference" in kind else "")


def _compared(frame: pd.DataFrame) -> str:
    """Whether a saved `difference` compares variable "pairs", "levels" or "groups", by its rows."""
    flat = frame.reset_index(allow_duplicates=True)
    names = [str(name) for label, side in flat.items() if label in SIDES for name in side]
    if all(" vs " in name for name in names) and "x" not in flat:
        return "pairs"
    return "levels" if all(name.partition(" (")[0] in LEVELS for name in names) else "groups"


def _table(frame: pd.DataFrame, above: str, below: str, legend: str) -> TableRecord:
    """The labels, cells and notes of a `table` saved by release e5ae981, which kept no copy.

    They are read from the frame, unless its variables were renamed or moved. `above` and `below`
    are the levels, such as "between", on each side of the diagonal.
    """
    variables = list(frame.attrs["variables"])
    notes = [(*cell, with_advice_marked(text)) for *cell, text in frame.attrs.get("notes", [])]
    show = "ci" if "Brackets hold" in legend else "stars" if "* <" in legend else "estimate"
    whole = [f"{', '.join(row)} with {column}: {text}" for row, column, text in notes]
    unknown = TableRecord(above, below, show, 2, [], [], variables, variables, [], [], whole)
    flat = frame.reset_index(allow_duplicates=True).astype(str)
    names = [str(name) for name in flat.columns]
    corner = next((at for at, name in enumerate(names) if "below the diagonal" in name), None)
    if corner is None or not set(flat.iloc[:, corner]) <= set(variables):
        return unknown
    later = names[corner + 1 :]
    if set(later) - {*_DESCRIPTIVE, *variables} and set(variables) - set(later):
        return unknown  # some variables have been renamed

    depth = len(notes[0][0]) if notes else frame.index.nlevels
    keys = slice(max(corner + 1 - depth, 0), corner + 1)
    rows = flat.iloc[:, keys].to_numpy().tolist()
    # A group that no note names may have had its label changed or dropped, as by `loc`.
    groups, noted = ({tuple(row[:-1]) for row in own} for own in (rows, [n[0] for n in notes]))
    lost = set() if groups <= noted else noted - groups
    # Of two columns called "Rows", the later is the variable.
    places = {name: at for at, name in enumerate(names)}
    described = [
        name for name in _DESCRIPTIVE if later.count(name) > (1 if name in variables else 0)
    ]
    columns = [names.index(name, corner) for name in described]
    columns += [places.get(name, corner) for name in variables]  # one that is gone needs no cells
    cells = flat.iloc[:, columns].to_numpy().tolist()
    decimals = re.search(r"\.(\d+)", " ".join(cells[0][len(described) :]) if cells else "")
    return unknown._replace(
        digits=len(decimals[1]) if decimals else 0,
        groups=names[keys][:-1],
        rows=rows,
        columns=described + variables,
        cells=cells,
        notes=[
            (at, len(described) + variables.index(column), text)
            for row, column, text in notes
            for at, key in enumerate(rows)
            if key == list(row)
        ],
        unplaced=[
            text for text, note in zip(whole, notes, strict=True) if tuple(note[0][:-1]) in lost
        ],
    )
