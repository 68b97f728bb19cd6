"""The one cache: a result is kept on the object that it was computed from, and goes with it."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

from .._notes import Undefined

T = TypeVar("T")


class Caching:
    """Base class of the objects that keep what is computed from them, such as a variable's fit."""

    @cached_property
    def cache(self) -> dict[object, Any]:
        return {}

    def cached(self, compute: Callable[..., T], *arguments: object) -> T:
        """The result of `compute(self, *arguments)`, which runs only the first time.

        If it raises `Undefined`, later calls raise that again, so a failed fit is not repeated.
        """
        key = (compute, arguments) if arguments else compute
        if key not in self.cache:
            try:
                self.require_rows()
                self.cache[key] = compute(self, *arguments)
            except Undefined as reason:
                self.cache[key] = Undefined(*reason.args)  # without the frames of its traceback
        result = self.cache[key]
        if isinstance(result, Undefined):
            raise Undefined(*result.args)
        return result

    def require_rows(self) -> None:
        """Raise `Undefined` if the object holds no data. Subclasses that can be empty say so."""


def cached(compute: Callable[..., T]) -> Callable[..., T]:
    """Decorate a function, so that every call goes through its first argument's `cached`."""

    @wraps(compute)
    def from_cache(owner: Caching, *arguments: object) -> T:
        return owner.cached(compute, *arguments)

    return from_cache
