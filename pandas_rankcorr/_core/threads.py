"""Work on several variables at once. NumPy lets other threads run during its long loops."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Inside, `each` uses this many."""
    with ThreadPoolExecutor(count) if count > 1 else nullcontext() as pool:
        token = _pool.set(pool)
        try:
            yield
        finally:
            _pool.reset(token)


def each(function: Callable[..., T], *arguments: Sequence[Any]) -> list[T]:
    """Like `map`. No two calls may touch one variable: its fit changes as it solves."""

    def alone(*values: Any) -> T:
        _pool.set(None)
        with np.errstate(all="ignore"):
            return function(*values)

    pool = _pool.get()
    return list(pool.map(alone, *arguments) if pool else map(function, *arguments))
