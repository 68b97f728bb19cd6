"""What the scheduler runs: a computation on the variables of many items that share their rows."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from .._core.arrays import IntArray
from .._core.engine.variable import Variable
from .._core.inference.sandwich import blank
from .._core.threads import each
from .._notes import Undefined

Answers = tuple[IntArray, np.ndarray]
"""The positions of some items (usually pairs of variables), and what a job computed for them."""


class Job(Protocol):
    """A computation that the scheduler runs on many items, each a pair or other tuple of variables.

    `Plan` is one, and `ItemByItem` makes one of any function.
    """

    @property
    def fits_clusters(self) -> bool:
        """Whether it fits every variable's cluster model, so that small fits are worth joining."""

    def blank(self, count: int) -> np.ndarray:
        """An array with room for the answers of `count` items."""

    def prepare(self, variable: Variable) -> None:
        """Do the work that needs this variable alone, so that threads can share it out."""

    def run(self, variables: Sequence[Variable], items: IntArray, /) -> Iterator[Answers]:
        """Compute the answers. Each line of `items` has the positions of one item's `variables`."""

    def for_resamples(self) -> "Job":
        """The same job for a bootstrap resample: its estimates, without errors or checks."""


@dataclass(frozen=True)
class ItemByItem:
    """A job that calls one function on each item's variables in turn."""

    function: Callable[..., Any]
    """The function, which takes an item's variables as its arguments."""
    width: int | None = None
    """The number of summaries that the function returns; None if it returns some other object."""
    needs: tuple[Callable[[Variable], Any], ...] = ()
    """Cached functions of one variable that the job will call, which threads can run ahead."""
    in_resamples: Callable[..., Any] | None = None
    fits_clusters = False

    def blank(self, count: int) -> np.ndarray:
        return np.full(count, None) if self.width is None else blank((count, self.width))

    def prepare(self, variable: Variable) -> None:
        for compute in self.needs:
            with suppress(Undefined):
                compute(variable)

    def run(self, variables: Sequence[Variable], items: IntArray) -> Iterator[Answers]:
        sides = [[variables[at] for at in side] for side in items.T.tolist()]
        # Items of one variable each share nothing, so they can run side by side.
        answers = each(self.function, *sides) if len(sides) == 1 else map(self.function, *sides)
        for at, answer in enumerate(answers):
            found = self.blank(1)
            found[0] = answer
            yield np.array([at]), found

    def for_resamples(self) -> "ItemByItem":
        return replace(self, function=self.in_resamples or self.function)
