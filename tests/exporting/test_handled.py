"""Every kind of result, after random handling by pandas: nothing false, nothing lost in silence.

Beside each frame goes one of the same shape, whose cells say where they came from.
"""

import re
import warnings
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from read_back import MINUS, read

from pandas_rankcorr import RankCorrWarning, power, simulate
from pandas_rankcorr._results.notes_text import facts_in

TRIALS = 10
NAMES = ["value", "y", "power"]
"""Of the variables. Results have columns of these names too."""
PAIR = {"x": "value", "y": "y", "cluster": "id"}
MANY = {"columns": NAMES, "cluster": "id"}
CALLS = {
    "clustered": PAIR | {"by": "weight", "p_adjust": "holm", "conf_level": 0.9},
    "pairwise": MANY,
    "icc": {"x": NAMES, "cluster": "id"},
    "partial": PAIR | {"covariates": "power"},
    "difference": PAIR | {"of": "levels", "by": "weight"},
    "lagged": PAIR | {"time": "time", "lags": [1, (2, 3)]},
    "lagged, network": PAIR | {"x": NAMES[:2], "time": "time", "lags": [1], "partial": "all"},
    "conditional": PAIR | {"on": "time", "at": [1.5, 4]},
    "sensitivity": PAIR | {"level": "between"},
    "sensitivity, brief": PAIR | {"brief": True},
    "heterogeneity": PAIR | {"y": ["y", "power"]},
    "per_cluster": PAIR,
    "decompose": PAIR,
    "compare": PAIR,
    "centroids": {"columns": "y", "cluster": "id"},
    "power, pilot": PAIR | {"n_clusters": 10, "n_resamples": 20, "level": ["total", "between"]},
    "residuals": MANY,
    "corr": MANY,
    "table": MANY,
    "table, groups": MANY | {"by": "weight", "show": "ci"},
}
OURS = {
    **{"Estimate": "estimate", "SD": "estimate", "Difference": "estimate", "Mean": "mean"},
    **{"SE": "std_error", "SE of SD": "std_error", "p": "p_value", "Adjusted p": "p_adjusted"},
    **{"Weight": "weight", "Correlation": "correlation", "Contribution": "contribution"},
    **{"True value": "value", "Power": "power", "CI width": "width", "Change": "change"},
    **{"Observed": "observed", "Effect": "effect", "Ridit": "ridit", "Lowest": "lowest"},
}
"""Headers, and the only column that each may stand over."""
ONLY_FOR = {
    "SD": "heterogeneity",
    "Difference": "difference",
    "True value": "power",
    "Power": "power",
    "Weight": "decompose",
    "meets another's column": "corr",
    "Cells are": "table",
    "intraclass correlation (ICC)": "icc table",
    "Estimate: the Spearman": "clustered pairwise sensitivity",
}
AXES = {"icc": "Rank ICC", "difference": "Difference in", "heterogeneity": "Standard deviation"}


class Origin(NamedTuple):
    method: str
    row: int
    column: object
    value: object
    note: str


@pytest.fixture(scope="module")
def results():
    data = simulate(36, 7, between=0.8, within=-0.5, icc=0.2, autocorrelation=0.2, rng=3)
    data = data.rename(columns={"x": "value", "cluster": "id"})
    data["power"] = data["value"] + 2 * np.sin(data.index**2.0)
    data["weight"] = np.where(data["id"] % 2, 0.0625, 0.125)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RankCorrWarning)
        found = {
            name: getattr(data.rankcorr, name.partition(",")[0])(**options)
            for name, options in CALLS.items()
        }
        found["power"] = power(40, 5, within=[0.1, 0.2])
    return {name: frame.head(9) for name, frame in found.items()}


def origins(name, frame):
    notes = frame["note"].tolist() if "note" in frame else [""] * len(frame)
    cells = np.empty(frame.shape, object)
    for row, at in np.ndindex(frame.shape):
        method = name.partition(",")[0]
        cells[row, at] = Origin(method, row, frame.columns[at], frame.iloc[row, at], notes[row])
    return pd.DataFrame(cells, frame.index, frame.columns)


def some(random, count):
    chosen = random.permutation(count)[: random.integers((count + 1) // 2, count + 1)]
    return np.sort(chosen) if random.random() < 0.6 else chosen


def handled(random, name, results):
    frame, truth = results[name], origins(name, results[name])
    steps = ["rows", "columns", "rename", "sort", "round", "pivot", "transpose", "concat", "mix"]
    chosen = random.choice(steps, random.integers(1, 4), replace=False)
    for step in chosen:
        if step == "rows":
            at = some(random, len(frame))
            frame, truth = frame.iloc[at], truth.iloc[at]
        elif step == "columns":
            at = some(random, frame.shape[1])
            frame, truth = frame.iloc[:, at], truth.iloc[:, at]
        elif step == "rename" and frame.columns.nlevels == 1:
            new = {old: f"own {at}" for at, old in enumerate(frame) if random.random() < 0.4}
            frame, truth = frame.rename(columns=new), truth.rename(columns=new)
        elif step == "sort":
            at = np.argsort(frame.iloc[:, random.integers(frame.shape[1])].map(str).to_numpy())
            frame, truth = frame.iloc[at], truth.iloc[at]
        elif step == "round":
            digits = int(random.integers(1, 5))
            floats = frame.columns[frame.dtypes == "float64"].drop("weight", errors="ignore")
            # Nothing can tell that a few columns of a few rows were rounded.
            stride = 1 if "mix" in chosen else random.choice([1, 1, 2])
            frame = frame.round(dict.fromkeys(floats[::stride], digits))
        elif step == "pivot" and frame.columns.is_unique and frame.columns.nlevels == 1:
            keys = [key for key in ("y", "level", "variable") if key in frame]
            numbers = frame.columns[frame.dtypes == "float64"].difference(keys)
            if keys and len(numbers) and frame[keys[0]].dtype != "float64":
                across, values = frame[keys[0]].to_numpy(), random.choice(numbers)
                down = pd.Series(across).groupby(across, dropna=False).cumcount().to_numpy()
                attrs, keyed = frame.attrs, {"down": down, "across": across}
                frame, truth = (
                    own.assign(**keyed).pivot(index="down", columns="across", values=values)
                    for own in (frame, truth)
                )
                frame.attrs = attrs  # whether or not this version of pandas keeps them
        elif step == "transpose":
            frame, truth = frame.T, truth.T
        elif step == "concat":
            frame, truth = (pd.concat({2019: own, 2020: own}) for own in (frame, truth))
        elif step == "mix" and frame.columns.is_unique and frame.columns.nlevels == 1:
            other = random.choice(["icc", "heterogeneity", "difference", "pairwise"])
            if frame.index.nlevels == 1:
                frame = pd.concat([frame, results[other]])
                truth = pd.concat([truth, origins(other, results[other])])
    return frame, truth


def assert_true_of(text, value):
    """To the last digit printed, allowing for a number that was rounded twice."""
    text = re.sub(r"(?<=[\d∞a])[a-z](,[a-z])*$", "", text.replace(MINUS, "-"))
    if text == "n/a":
        assert pd.isna(value)
    elif text.startswith("<"):
        assert value < float(text[1:])
    elif "e" in text or "∞" in text:
        assert float(text.replace("∞", "inf")) == pytest.approx(value, rel=0.01)
    else:
        assert abs(float(text) - value) <= 0.56 * 10.0 ** -len(text.partition(".")[2])


def value_of(cell):
    return cell.value if isinstance(cell, Origin) else np.nan


def check_columns(frame, truth, rows, legend):
    """Returns the columns of ours that are shown."""
    shown = set()
    sources = [cell for cell in truth.to_numpy().ravel() if isinstance(cell, Origin)]
    for header, *texts in zip(*rows, strict=True):
        interval = re.fullmatch(r"(\d+% )?CI( of SD)?", header)
        if header in OURS or interval:
            name = "conf_low" if interval else OURS[header]
            shown.add(name)
            assert {cell.column for cell in truth[name] if isinstance(cell, Origin)} <= {name}
            for text, cell in zip(texts, truth[name], strict=True):
                assert_true_of(text.strip("[]").split(", ")[0], value_of(cell))
        if interval:
            for text, cell in zip(texts, truth["conf_high"], strict=True):
                assert_true_of(text.split(", ")[-1].replace("]", ""), value_of(cell))
            levels = {"90% " if cell.method == "clustered" else "95% " for cell in sources}
            assert interval[1] is None or levels == {interval[1]}
    for words, methods in ONLY_FOR.items():
        if words in rows[0] or (" " in words and words in legend):
            assert {cell.method for cell in sources} <= set(methods.split()), words
    for at, (label, values) in enumerate(frame.items()):
        if str(label).startswith("own") or label in ("weight", *NAMES[::2]):
            if label not in rows[0] and f". {label}: " in legend:
                assert values.nunique(dropna=False) == 1
            elif label not in rows[0]:  # then it is ours
                assert label.capitalize() in {*rows[0], "Value"}
            elif values.dtype == "float64":
                texts = [row[rows[0].index(label)] for row in rows[1:]]
                for text, value in zip(texts, frame.iloc[:, at], strict=True):
                    if text:  # else it repeats the label above
                        assert_true_of(text, value)
    return shown


def check_table(truth, rows, legend, said, whole):
    """Each cell is of the level that the legend gives it, and keeps its mark."""
    if "Cells are" not in legend:
        estimates = [c for c in truth.to_numpy().ravel() if isinstance(c, Origin)]
        off_diagonal = [c for c in estimates if c.column in NAMES and c.column != NAMES[c.row % 3]]
        assert "legend is left out" in said or not off_diagonal
        return
    matrix = truth.loc[:, [cell.column in NAMES for cell in truth.iloc[0]]]
    for row, at in np.ndindex(matrix.shape):
        cell = matrix.iloc[row, at]
        side = np.sign(NAMES.index(cell.column) - cell.row % 3)
        if "above the diagonal" in legend:
            assert np.sign(at - row % matrix.shape[1]) == side
        assert side >= 0 or "each is the between" not in legend
        assert side <= 0 or "each is the within" not in legend
    offset = len(rows[0]) - truth.shape[1]
    for row, at in np.ndindex(truth.shape):
        cell = truth.iloc[row, at]
        if cell.column in NAMES:
            before = whole[cell.row + 1][whole[0].index(cell.column)]
            letters = r"(?<=[\d*\]a])[a-z](,[a-z])*$"
            assert re.sub(letters, "!", rows[row + 1][offset + at]) == re.sub(letters, "!", before)


def check_notes(frame, truth, path, paragraphs, said):
    """A row bears the footnotes of its note and no others, or the loss of `note` is reported."""
    if "note" not in frame.columns.tolist():
        notes = {cell.note for cell in truth.to_numpy().ravel() if isinstance(cell, Origin)}
        assert notes <= {""} or 'column "note"' in said or not frame.attrs
        return
    lettered = (re.fullmatch(r"([a-z]{1,2}) (.*)", text) for text in paragraphs)
    footnotes = dict(found.groups() for found in lettered if found)
    lines = re.findall("<tr.*?><td.*</tr>", path.read_text(encoding="utf-8"))
    for line, note in zip(lines, frame["note"].fillna(""), strict=True):
        letters = re.findall("[a-z]+", ",".join(re.findall("<sup.*?>(.*?)</sup>", line)))
        assert {footnotes[letter] for letter in letters} == {f"{fact}." for fact in facts_in(note)}


def exported(frame, path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RankCorrWarning)
        frame.rankcorr.export(path, standalone=False)
        summary = repr(frame.rankcorr.summary())
    return *read(path), summary, " ".join(str(item.message) for item in caught)


@pytest.mark.parametrize("name", [*CALLS, "power"])
def test_nothing_false_is_said_and_nothing_is_lost_in_silence(name, results, tmp_path):
    path, random = tmp_path / "t.html", np.random.default_rng(list(name.encode()))
    whole = exported(results[name], path)[0]
    for _ in range(TRIALS):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pandas' own, about the dtypes of joined frames
            frame, truth = handled(random, name, results)
        rows, paragraphs, summary, said = exported(frame, path)
        legend = next((text for text in paragraphs if text.startswith("Note.")), "")
        methods = next((text for text in paragraphs if text.startswith("Methods.")), "")
        assert max(map(len, summary.splitlines())) <= 80
        assert methods or "no 'methods'" in said
        if name.startswith("table") and methods:
            check_table(truth, rows, legend, said, whole)
            continue

        shown = check_columns(frame, truth, rows, legend)
        assert "Holm" not in methods or "p_adjusted" in shown
        assert "two-sided." not in methods or {"p_value", "p_adjusted"} & shown or "power" in name
        if "meets another's column" in legend:
            assert all(cell.column in NAMES for cell in truth.to_numpy().ravel())
        printed = " ".join([legend, *(text for row in rows for text in row)])
        for year in {2019, 2020} & {*frame.index.get_level_values(0)}:
            assert str(year) in printed
            assert str(year) in summary
        check_notes(frame, truth, path, paragraphs, said)


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("name", ["clustered", *AXES])
def test_a_forest_names_only_the_quantity_that_it_draws(name, results):
    random, (_, panel) = np.random.default_rng(list(name.encode())), plt.subplots()
    drawn = 0
    while drawn < 4:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frame, truth = handled(random, name, results)
        if "estimate" not in frame.columns.tolist():
            with pytest.raises(ValueError, match="estimate column"):
                frame.rankcorr.plot.forest(ax=panel)
            continue
        panel.clear()
        label = frame.rankcorr.plot.forest(ax=panel).get_xlabel()
        methods = {cell.method for cell in truth["estimate"] if isinstance(cell, Origin)}
        true = {AXES.get(method, "Correlation") for method in methods}
        assert label == "Estimate" or [label.startswith(start) for start in true] == [True]
        drawn += 1
    plt.close("all")
