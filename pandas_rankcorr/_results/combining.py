"""`combine`: the results of several analyses in one frame, which remembers how each was made."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._reading.labels import show
from .figures import as_text
from .frames import TEXT, label_array
from .glossary import NAMES
from .models import merged_methods, shared_record
from .record import Model
from .view import View


def combine(results: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    """Join the results of several analyses, such as crude and adjusted, for one table or figure.

    ``summary`` and ``export`` set the models side by side if their rows match, and otherwise stack
    them. The legend says how each model differs, and the methods say once what they share.
    ``plot.forest`` gives each model its own mark. You can select models or rows afterwards.

    Parameters
    ----------
    results : dict
        Each model's name and its result. They must come from one method, at one confidence level.
        ``clustered`` and ``pairwise`` count as one. ``corr``, ``table`` and ``residuals`` have a
        column for each variable, and cannot be combined.

    Returns
    -------
    DataFrame
        The rows of all the results, in the order given, with the names as text in a first column,
        ``model``. Parquet and pickle keep the record of how each model was made.

    Examples
    --------
    >>> from pandas_rankcorr import combine, simulate
    >>> data = simulate(60, 25, between=0.6, within=0.3, autocorrelation=0, rng=1)
    >>> crude = data.rankcorr.clustered("x", "y", "cluster", level="within")
    >>> adjusted = data.rankcorr.clustered("x", "y", "cluster", level="within", covariates="time")
    >>> combine({"Crude": crude, "Adjusted": adjusted})[["model", "level", "n_obs"]]
          model   level  n_obs
    0     Crude  within   1500
    1  Adjusted  within   1500
    """
    if not isinstance(results, Mapping) or not results:
        raise TypeError(
            'combine takes a dict of named results, as in {"Crude": crude, "Adjusted": adjusted}'
        )
    names = list(map(as_text, results))
    if len(set(names)) < len(names) or not all(map(str.strip, names)):
        raise ValueError(f"each model needs a name of its own, and these are {names}")
    models, frames = [], []
    for name, result in zip(names, results.values(), strict=True):
        view = _checked_view(name, result)
        models.append(Model(name, str(result.attrs.get("methods") or ""), view.record))
        _check_alike(models[0], models[-1])
        frame = result.reset_index(drop=not any(part.in_index for part in view.parts))
        frames.append(frame.assign(note=view.notes()) if "note" in view.own else frame)
    ours = list(dict.fromkeys(name for model in models for name in model.record.columns))
    joined = _stacked(frames, ours)
    of_rows = [name for name, frame in zip(names, frames, strict=True) for _ in frame.index]
    joined.insert(0, "model", pd.Series(of_rows, dtype=TEXT))
    joined.attrs = {
        "methods": merged_methods({model.name: model.methods for model in models}),
        "rankcorr": shared_record(models, ["model", *ours]).to_json(),
    }
    return joined


def _checked_view(name: str, result: Any) -> View:
    if not isinstance(result, pd.DataFrame):
        raise TypeError(f"model {show(name)} must be a result, not a {type(result).__name__}")
    view = View(result)
    if not view.record.kind:
        raise ValueError(
            f"model {show(name)} does not record how it was made, as after a CSV file or a concat "
            "of different analyses; pass each result as it was returned, or a selection from it"
        )
    if view.kind.shape != "tidy":
        raise ValueError(
            f"model {show(name)} is a result of {view.record.kind}, which has a column for each "
            "variable; combine results that have a row for each estimate, as those of pairwise"
        )
    if view.record.models:
        raise ValueError(f"model {show(name)} is combined already; pass all the results at once")
    labels = [part.label for part in view.parts]
    if "model" in labels or len(set(labels)) < len(labels):
        raise ValueError(
            f"model {show(name)} has a column called 'model', or two columns of one name; rename it"
        )
    if "note" in view.record.columns and "note" not in view.own:
        raise ValueError(f"model {show(name)} has lost its column 'note'; keep it until combined")
    return view


def _check_alike(first: Model, other: Model) -> None:
    both = f"models {show(first.name)} and {show(other.name)}"
    kinds = [" of ".join(filter(None, [m.record.kind, m.record.of])) for m in (first, other)]
    if kinds[0] != kinds[1]:
        raise ValueError(
            f"{both} are different kinds of result, {kinds[0]} and {kinds[1]}; give each kind a "
            "table of its own"
        )
    if first.record.conf_level != other.record.conf_level:
        raise ValueError(
            f"{both} have different confidence levels, {first.record.conf_level} and "
            f"{other.record.conf_level}; compute them with one conf_level"
        )


def _stacked(frames: list[pd.DataFrame], ours: list[str]) -> pd.DataFrame:
    """The frames' rows. A column that only some have keeps its place after its left neighbour."""
    order: list[Any] = []
    for frame in frames:
        at = 0
        for label in frame.columns:
            if label not in order:
                order.insert(at, label)
            at = order.index(label) + 1
    if "mean_of" in ours and "mean_of" in order:  # an ICC that names no mean is of one row
        frames = [frame if "mean_of" in frame else frame.assign(mean_of=1) for frame in frames]
    joined = pd.concat([f for f in frames if len(f)] or frames, ignore_index=True)
    joined = joined.reindex(columns=order)
    for name in (name for name in NAMES if name in ours and name in joined):
        if joined[name].dtype == object:
            joined[name] = label_array(joined[name].tolist())
    return joined
