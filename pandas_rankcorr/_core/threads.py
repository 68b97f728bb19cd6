"""Work on several variables at once. NumPy lets other threads run during its long loops."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cached_property
from threading import RLock
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

T = TypeVar("T")

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)
_building = RLock()

if TYPE_CHECKING:
    shared_property = cached_property
else:

    class shared_property(cached_property):
        """A thread-safe `cached_property`: the first thread computes it, and the others wait."""

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            with _building:
                return super().__get__(instance, owner)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Open a pool of `count` threads, which `each` uses inside the `with` block."""
    with ThreadPoolExecutor(count) if count > 1 else nullcontext() as pool:
        token = _pool.set(pool)
        try:
            yield
        finally:
            _pool.reset(token)


def each(function: Callable[..., T], *arguments: Sequence[Any]) -> list[T]:
    """Map `function` over the arguments, in parallel if `threads` has opened a pool.

    No two calls may touch one variable, because its fit changes as it solves.
    """

    def alone(*values: Any) -> T:
        _pool.set(None)
        with np.errstate(all="ignore"):
            return function(*values)

    pool = _pool.get()
    return list(pool.map(alone, *arguments) if pool else map(function, *arguments))
