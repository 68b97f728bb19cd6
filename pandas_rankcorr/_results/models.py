"""What the models of a combined result share, and how each differs, in its record and in words."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from .methods_text import CITING, SIGNATURE, listed
from .record import Model, Record

_SHARED_OR_BLANK = ("cluster", "outer", "by", "occasion", "icc_sense", "partial", "within")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])(?!Its? )")
"""A sentence that starts with "It" stays with the one that it refers to."""


def shared_record(models: Sequence[Model], columns: Sequence[str]) -> Record:
    """The record of a frame with these `columns`. It claims only what is true of all `models`."""
    records = [model.record for model in models]
    first = records[0]
    shared = {
        name: getattr(first, name)
        for name in _SHARED_OR_BLANK
        if all(getattr(record, name) == getattr(first, name) for record in records)
    }
    return replace(
        Record(first.kind, columns, conf_level=first.conf_level, of=first.of, models=models),
        p_adjusted=any(record.p_adjusted for record in records),
        adjusted_for=[n for n in first.adjusted_for if all(n in r.adjusted_for for r in records)],
        **shared,
    )


def differences(
    shared: Record, label: Callable[[str], str], estimators: Mapping[str, list[str]]
) -> list[str]:
    """A sentence on how each model differs, as in "Model 2: adjusted also for age and sex."

    `estimators` has further clauses, by the model's name.
    """
    clauses = {
        model.name: _clauses(model.record, shared, label) + estimators.get(model.name, [])
        for model in shared.models
    }
    if not any(clauses.values()) and len({model.methods for model in shared.models}) > 1:
        return ["The methods say how the models differ."]
    return [f"{label(name)}: {'; '.join(own)}." for name, own in clauses.items() if own]


def _clauses(own: Record, shared: Record, label: Callable[[str], str]) -> list[str]:
    def named(names: Sequence[str]) -> str:
        return listed(list(map(label, names)))

    others = [model.record for model in shared.models]
    clauses = []
    if "icc" in own.kind and own.icc_sense != shared.icc_sense:
        clauses.append(f"an ICC of {own.icc_sense}")
    if own.cluster != shared.cluster:
        clauses.append(f"clustered by {named(own.cluster.split(', '))}")
    if own.outer != shared.outer:
        clauses.append(f"nested in {named(own.outer.split(', '))}")
    if extra := [name for name in own.adjusted_for if name not in shared.adjusted_for]:
        clauses.append(f"adjusted {'also ' if shared.adjusted_for else ''}for {named(extra)}")
    elif any(len(other.adjusted_for) > len(own.adjusted_for) for other in others):
        clauses.append(
            f"adjusted only for {named(own.adjusted_for)}" if own.adjusted_for else "not adjusted"
        )
    return clauses + [c for c in own.choices if not all(c in other.choices for other in others)]


def merged_methods(texts: Mapping[str, str], names: Collection[str] = ()) -> str:
    """One paragraph from each model's methods text: what all share, and then what only some say.

    `names` are those of the user's columns, in which a full stop ends no sentence.
    """
    if len(set(texts.values())) == 1:
        return next(iter(texts.values()))
    holders: dict[str, dict[str, None]] = defaultdict(dict)
    versions: list[str] = []
    references: list[str] = []
    for model, text in texts.items():
        body, _, ending = text.partition(SIGNATURE)
        version, _, cited = ending.partition(CITING)
        versions += filter(None, [version])
        references += filter(None, cited.removesuffix(".").split("; "))
        for sentence in _sentences(body.strip(), names):
            holders[sentence][model] = None
    groups: dict[tuple[str, ...], list[str]] = {tuple(texts): []}
    for sentence, models in holders.items():
        groups.setdefault(tuple(models), []).append(sentence)
    parts = groups.pop(tuple(texts))
    parts += [f"For {listed(list(models))}: {' '.join(own)}" for models, own in groups.items()]
    if versions:
        version = listed(list(dict.fromkeys(versions)))
        parts.append(f"{SIGNATURE}{version}{CITING}{'; '.join(dict.fromkeys(references))}.")
    return " ".join(parts)


def _sentences(text: str, names: Collection[str]) -> list[str]:
    for name in names:
        text = text.replace(name, name.replace(". ", ".\0"))
    return [part.replace("\0", " ") for part in _SENTENCE_END.split(text) if part]
