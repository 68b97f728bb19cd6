"""Turn a note's remedy into the options of a call that the package accepts.

A check knows what would help, but not which method was called or with what. This is the one place
where its remedy meets the call, so no note advises a call that would be refused.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

from .._core.caching import cached
from .._notes import Added, AsGiven, Remedy
from .keys import Key
from .labels import show
from .request import Request

FURTHER_CHANGES = (
    ("inference", "sandwich"),
    ("between", "mixed"),
    ("between", "pairs"),
    ("within", "cpm"),
)
"""What may be changed as well, where the call's own choice would rule a remedy out."""
KEYS = ("cluster", "nested_in", "occasion")
"""The options whose values are the user's columns."""
UNNAMED = "the column that the note describes"


class Advice(NamedTuple):
    """The keyword arguments to change."""

    options: dict[str, Any]
    keeps_estimator: bool
    """Whether the call still gives the estimate that the note would quote."""

    def text(self) -> str:
        """The options as they are typed, such as between="mixed", occasion='visit'."""
        return ", ".join(f"{name}={_typed(name, value)}" for name, value in self.options.items())


@cached
def advice_for(request: Request, remedy: Remedy) -> Advice | None:
    """The remedy with the fewest further changes that the call accepts; None if there is none.

    Options that the call has already are left out, and may leave nothing to advise.
    """
    options = {name: _value(name, value, request) for name, value in remedy}
    options = {
        name: value for name, value in options.items() if not _is_given(name, value, request)
    }
    if not options:
        return None
    for further in _further_changes(dict(remedy)):
        if _is_accepted(options | further, request):
            return Advice(options | further, keeps_estimator=set(further) <= {"inference"})
    return None


def _is_given(option: str, value: Any, request: Request) -> bool:
    given = getattr(request, option)
    return isinstance(given, str | bool) and given == value


def _further_changes(options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    free = [change for change in FURTHER_CHANGES if change[0] not in options]
    for count in range(len(free) + 1):
        yield from map(dict, combinations(free, count))


def _is_accepted(options: dict[str, Any], request: Request) -> bool:
    if not all(map(request.takes, options)):
        return False
    try:
        changed = replace(request, **options, seed=0)  # or it would draw from the caller's rng
        if request.takes("between"):
            changed.plan()
    except ValueError:
        return False
    return True


def _value(option: str, value: Any, request: Request) -> Any:
    """A remedy's value for an option, with the call's own columns filled in."""
    source = request.source
    if isinstance(value, AsGiven):
        return _one_or_list(_labels(getattr(source, value.option)))
    if not isinstance(value, Added):
        return value
    named = [*_labels(source.occasion), *source.forms, source.times and source.times.label]
    by_name = {show(label): label for label in named}
    labels = [by_name[name] for name in value.names]
    if option == "covariates":
        forms = zip(source.forms, source.sample.covariates, strict=False)
        return {own: covariate.form for own, covariate in forms} | dict.fromkeys(labels, value.form)
    if not labels:
        return UNNAMED
    return _one_or_list(
        list(dict.fromkeys([*_labels(source.occasion if option == "occasion" else None), *labels]))
    )


def _labels(key: Key | None) -> list[Hashable]:
    return list(key.columns) if key else []


def _one_or_list(labels: list[Hashable]) -> Any:
    return labels[0] if len(labels) == 1 else labels


def _typed(option: str, value: Any) -> str:
    if value is UNNAMED:
        return ""
    if option == "covariates":
        return "{" + ", ".join(f'{show(label)}: "{form}"' for label, form in value.items()) + "}"
    if option in KEYS:
        return f"[{', '.join(map(show, value))}]" if isinstance(value, list) else show(value)
    return f'"{value}"' if isinstance(value, str) else repr(value)
