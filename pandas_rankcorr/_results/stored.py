"""Read a frame's record, or make one for a result that was stored before there were any.

Release e5ae981 kept its facts in prose and in loose attrs. The phrases here are that release's,
and must not follow later changes of wording.
"""

import re
from dataclasses import replace

import pandas as pd

from .record import INTERVAL, P_VALUES, Claim, Record, Table

_TESTED = "estimate std_error conf_low conf_high p_value p_adjusted n_clusters note"
_PAIRS = f"x y level method n_obs {_TESTED}"
_KINDS = (
    ("power", "Data were simulated", "n_clusters cluster_size level method value power width"),
    ("difference", "Differences allow for", f"first second {_PAIRS}"),
    (
        "sensitivity",
        "The analysis was repeated",
        f"x y level check variant change matters n_obs {_TESTED}",
    ),
    ("lagged", "The lagged ", f"x y level lag lag_low lag_high n_pairs {_TESTED}"),
    ("conditional", "Each is computed near", _PAIRS),
    (
        "per_cluster",
        "is shrunk toward the mean",
        "x y observed estimate std_error conf_low conf_high n_obs note",
    ),
    ("heterogeneity", "The variance of the clusters'", f"x y mean reliability n_obs {_TESTED}"),
    (
        "decompose",
        "is split exactly",
        "x y level correlation weight contribution n_obs n_clusters note",
    ),
    ("compare", "Beside them stand", "x y level method estimate n_obs n_clusters note"),
    ("residuals", "Residuals are on", ""),
    ("centroids", "Cluster effects and medians", "variable size effect ridit median note"),
    ("partial", "The partial Spearman correlation", _PAIRS),
    ("icc", "The rank ICC is", f"variable cluster n_obs {_TESTED}"),
    ("clustered", "Intervals are at", _PAIRS),
    ("corr", "Rows were clustered", "level variable"),
)
"""Each kind, the phrase that marks its methods text if no earlier one does, and its columns."""

_CLAIMS = {
    r"Intervals are at the [\d.]+% level[^.]*\.": INTERVAL,
    r"With under 25 groups[^.]*\.": INTERVAL,
    r"Tests are two-sided\.": P_VALUES,
    r"P-values are not adjusted[^.]*\.": ("p_value",),
    r"P-values are adjusted by .*? estimator\.": ("p_adjusted",),
}
_LEVELS = {
    "total correlation": "total",
    "correlation between outer units": "outer",
    "between-cluster correlation": "between",
    "within-cluster correlation": "within",
}
_DESCRIPTIVE = ("Rows", "Clusters", "Outer units", "Median [Q1, Q3]", "Reliability")


def record_of(frame: pd.DataFrame) -> Record | None:
    if "rankcorr" in frame.attrs:
        return Record.from_json(frame.attrs["rankcorr"])
    return _migrated(frame)


def _migrated(frame: pd.DataFrame) -> Record | None:
    methods, legend = (str(frame.attrs.get(name, "")) for name in ("methods", "legend"))
    adjusted_for = list(frame.attrs.get("adjusted_for", ()))
    level = re.search(r"Intervals are at the ([\d.]+)% level", methods)
    cluster = re.match(r"Rows were clustered by (.+?)(,| and |\. )", methods)
    claims = ((re.search(pattern, methods), needs) for pattern, needs in _CLAIMS.items())
    record = Record(
        "",
        claims=[Claim(found[0], needs) for found, needs in claims if found],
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
    found = next((entry for entry in _KINDS if entry[1] in methods), None)
    # A later result has no "adjusted_for". If it lacks a record, its user has removed that.
    if not found or ("adjusted_for" not in frame.attrs and found[0] != "power"):
        return None
    kind, _, columns = found
    if kind == "difference" and "The rank ICC is" in methods:
        columns = f"variable cluster first second n_obs {_TESTED}"
    record = replace(record, kind=kind, columns=columns.split())
    if "The lagged within" in methods:
        record = replace(record, within="stable")
    if kind == "corr":
        levels = [name for words, name in _LEVELS.items() if f"The {words}" in methods]
        variables = [str(label) for label, values in frame.items() if values.dtype.kind == "f"]
        record = replace(record, variables=variables, level=levels[0] if len(levels) == 1 else "")
    return record


def _table(frame: pd.DataFrame, above: str, below: str, legend: str) -> Table:
    """That release kept no cells. Those of the frame stand in, if its labels are as they were."""
    variables, notes = list(frame.attrs["variables"]), frame.attrs.get("notes", [])
    show = "ci" if "Brackets hold" in legend else "stars" if "* <" in legend else "estimate"
    unknown = Table(above, below, show, 2, [], [], variables, variables, [], [])
    flat = frame.reset_index(allow_duplicates=True).astype(str)
    names = [str(name) for name in flat.columns]
    corner = next((at for at, name in enumerate(names) if "below the diagonal" in name), None)
    depth = len(notes[0][0]) if notes else min(frame.index.nlevels, (corner or 0) + 1)
    if corner is None or depth > corner + 1 or not set(flat.iloc[:, corner]) <= set(variables):
        return unknown
    later = names[corner + 1 :]
    if set(later) - {*_DESCRIPTIVE, *variables} and set(variables) - set(later):
        return unknown  # some variables have been renamed

    keys = slice(corner + 1 - depth, corner + 1)
    rows = flat.iloc[:, keys].to_numpy().tolist()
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
    )
