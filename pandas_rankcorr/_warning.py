"""The package's one warning, raised at most once a call."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from statsmodels.tools.sm_exceptions import ConvergenceWarning

MAX_SHOWN = 5

_is_quiet = ContextVar("is_quiet", default=False)


class RankCorrWarning(UserWarning):
    """Part of a result is undefined, or the input may not be what was meant."""


class EarlyStopWarning(RankCorrWarning, ConvergenceWarning):
    """A fit did not converge. A filter for either our warnings or statsmodels' catches this."""


def shortlist(messages: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(messages))
    extra = len(distinct) - MAX_SHOWN
    return "; ".join(distinct[:MAX_SHOWN]) + (f"; and {extra} more" if extra > 0 else "")


@contextmanager
def quietly() -> Iterator[None]:
    """Silence `warn` in this thread alone, since Python's own filters are shared by all."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def warn(notices: Iterable[str], category: type[Warning] = RankCorrWarning) -> None:
    """Raise all of a call's notices as one warning that points at the caller's line."""
    message = "\n".join(dict.fromkeys(notices))
    if not message or _is_quiet.get():
        return
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
