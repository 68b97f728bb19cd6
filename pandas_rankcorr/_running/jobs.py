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
"""The positions of some items, and their answers."""


class Job(Protocol):
    """`Plan` is one, and `ItemByItem` makes one of any function."""

    @property
    def fits_clusters(self) -> bool:
        """Whether it needs every variable's `cluster_fit`, which small ones can get together."""

    def blank(self, count: int) -> np.ndarray:
        """Room for the answers of this many items."""

    def prepare(self, variable: Variable) -> None:
        """Do the work that needs this variable alone, so that threads can share it out."""

    def run(self, variables: Sequence[Variable], items: IntArray, /) -> Iterator[Answers]:
        """`items` has a line for each, with the positions of its variables."""

    def for_intervals(self) -> "Job":
        """The same, for answers that nothing changes before they get their intervals."""

    def for_resamples(self) -> "Job":
        """The same estimates, without the errors and checks that a resample has no use for."""


@dataclass(frozen=True)
class ItemByItem:
    function: Callable[..., Any]
    """Of an item's variables."""
    width: int | None = None
    """How many summaries it returns; None if it returns some other object."""
    needs: tuple[Callable[[Variable], Any], ...] = ()
    """What it computes of each variable alone."""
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

    def for_intervals(self) -> "ItemByItem":
        return self

    def for_resamples(self) -> "ItemByItem":
        return replace(self, function=self.in_resamples or self.function)
