"""The rows of one study of a pair of variables, and the studies that can be drawn from them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import IntArray
from .._core.data.groups import Groups
from .._core.data.sample import Sample
from .._core.engine.plan import Plan
from .._core.engine.variable import Column, Variable
from .._core.inference.bootstrap import resamples
from .._core.inference.sandwich import Summaries

PAIR = np.array([0, 1])
"""The positions of x and y among the columns."""


@dataclass(frozen=True)
class Study:
    sample: Sample
    columns: list[Column]
    """x and y."""

    @np.errstate(all="ignore")
    def analyse(self, plan: Plan) -> Summaries:
        """One for each estimator."""
        variables = [Variable(column, self.sample) for column in self.columns]
        ((_, summaries),) = plan.run(variables, PAIR[None])
        return summaries[0]

    def take(self, rows: IntArray) -> "Study":
        return Study(self.sample.take(rows), [column.take(rows) for column in self.columns])

    def in_order(self) -> "Study":
        """So that the rows which a seed picks do not depend on the order of the frame."""
        if self.sample.times is not None:
            return self
        return self.take(np.lexsort([column.values for column in self.columns]))

    def cut(self, size: int, random: np.random.Generator) -> "Study":
        """With at most `size` rows of each cluster: the first in time, or else random ones."""
        clusters, times = self.sample.clusters, self.sample.times
        if size >= clusters.sizes.max(initial=0):
            return self
        turns = random.random(self.sample.n_rows) if times is None else times
        order = np.lexsort([turns, clusters.index])
        places = np.arange(len(order)) - clusters.starts[clusters.index[order]]
        return self.take(np.sort(order[places < size]))

    def repeated(self, copies: int) -> "Study":
        """The same population in a larger study: each copy of a cluster counts as a new one."""
        sample = self.sample
        copy, rows = np.divmod(np.arange(copies * sample.n_rows), sample.n_rows)

        def codes(groups: Groups) -> IntArray:
            return copy * groups.count + groups.index[rows]

        taken = self.take(rows)
        outer = None if sample.outer_codes is None else codes(sample.units)
        apart = replace(taken.sample, cluster_codes=codes(sample.clusters), outer_codes=outer)
        return Study(apart, taken.columns)

    def draws(self, count: int, size: int, seed: int, numbers: Sequence[int]) -> Iterator["Study"]:
        """Those with these numbers: `count` units drawn with replacement, and cut to `size`.

        They are the first units of a bootstrap resample of enough copies. The copies lie side by
        side in the order of drawing, so a larger study begins with the units of a smaller one,
        and a power curve is smoother than its points are exact.
        """
        pool = self.repeated(math.ceil(count / self.sample.units.count))
        drawn = resamples(pool.sample, pool.columns, PAIR, seed, numbers)
        for number, (sample, columns) in zip(numbers, drawn, strict=True):
            first = Study(sample, columns).take(np.flatnonzero(sample.units.index < count))
            yield first.cut(size, np.random.default_rng([seed, number, 1]))
