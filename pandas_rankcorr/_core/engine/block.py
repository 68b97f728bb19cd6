"""Pairs of variables on the same rows. One pair, a `Bivariate`, is the smallest block.

A formula that is written with the methods of `Block` serves one pair and many alike.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import starmap
from typing import Any, TypeVar

import numpy as np

from ... import _notes as notes
from ..._notes import Note, Undefined, join_notes
from ..arrays import FloatArray, IntArray, Values
from ..caching import Caching
from ..data.groups import Groups
from ..data.overlap import Sizes
from ..data.sample import Sample
from ..data.weighting import UnitWeights, Weighting
from .carriers import count_carriers
from .influence import Estimate
from .members import Pairing, member_correlation, member_variance
from .paired_rows import pair_icc
from .products import Products, unit_influences
from .scores import RankScores, correlation, sparse_floor
from .variable import Variable

T = TypeVar("T")
Scorer = Callable[[Variable], RankScores]
"""A function that gives a variable's standardised ridits or residuals."""


class Block:
    """Many pairs of variables on the same rows, which are estimated together by matrix products.

    Pair p is `xs[i[p]]` with `ys[j[p]]`, and every variable is in some pair.
    """

    def __init__(
        self, variables: Sequence[Variable], pairs: IntArray, finite_clusters: bool | None = None
    ) -> None:
        self._variables = variables
        self._pairs = pairs
        self.finite_clusters = finite_clusters
        xs, self.i = _renumbered(pairs[:, 0])
        ys, self.j = _renumbered(pairs[:, 1])
        self.xs = [variables[at] for at in xs]
        self.ys = [variables[at] for at in ys]
        self.sample = self.xs[0].sample
        self.on_diagonal: Any = pairs[:, 0] == pairs[:, 1]

    def __len__(self) -> int:
        return len(self.i)

    def __iter__(self) -> Iterator["Bivariate"]:
        for i, j in zip(self.i.tolist(), self.j.tolist(), strict=True):
            yield Bivariate(self.xs[i], self.ys[j], self.finite_clusters)

    def take(self, positions: IntArray) -> "Block":
        if len(positions) == len(self):
            return self
        return type(self)(self._variables, self._pairs[positions], self.finite_clusters)

    def split(self, scorer: Scorer) -> Iterator[tuple[IntArray, "Block"]]:
        """Split the pairs into blocks whose scores, from `scorer`, have the same notes.

        Each block comes with its pairs' positions. It is undefined as a whole or not at all, and
        its estimate has one set of notes.
        """
        x_kinds, x_failed = _kinds(self.xs, scorer)
        y_kinds, _ = _kinds(self.ys, scorer)
        if not x_kinds.any() and not y_kinds.any():
            yield np.arange(len(self)), self
            return
        # Where x has no scores, that is the reason whatever y is. A y with no rows is not checked.
        has_rows = np.array([y.sample.n_rows > 0 for y in self.ys])
        second = np.where(x_failed[self.i] & has_rows[self.j], 0, y_kinds[self.j])
        order, starts = Groups.of(x_kinds[self.i] * (len(self.ys) + 1) + second).members()
        for positions in np.split(order, starts[1:]):
            yield positions, self.take(positions)

    def on(self, change: Callable[[Variable], Variable]) -> "Block":
        """The same pairs, with each variable replaced by `change(variable)`."""
        used, pairs = _renumbered(self._pairs.ravel())
        variables = [change(self._variables[at]) for at in used]
        return type(self)(variables, pairs.reshape(-1, 2), self.finite_clusters)

    def cached(self, compute: Callable[[Any], T]) -> T:
        """The result of `compute(self)`. Only a `Bivariate` keeps it: a block's is too large."""
        return compute(self)

    def gather(self, compute: Callable[[Variable], Any]) -> list[Any]:
        """Apply `compute` to each variable; return the values for the pairs' xs and their ys."""
        sides = (self.xs, self.i), (self.ys, self.j)
        return [np.array([compute(item) for item in side])[at] for side, at in sides]

    def by_cluster(self, compute: Callable[[Variable], FloatArray]) -> list[Any]:
        """Like `gather`, for a value of each cluster. A cluster that a variable lacks gets 0."""
        return self.gather(compute)

    def places(self, variable: Variable) -> Any:
        """Where a variable's own clusters lie among those of `by_cluster`."""
        return slice(None)

    def row_places(self, variable: Variable) -> Any:
        """Where a variable's own rows lie among those of `on_rows`."""
        return slice(None)

    def on_rows(self, compute: Callable[[Variable], Any]) -> list[FloatArray]:
        """(variables, N) for the xs and for the ys: the values of `compute`, and 0 in the gaps."""
        count = self.sample.n_rows
        return [set_out(side, compute, self.row_places, count) for side in (self.xs, self.ys)]

    def observed(self) -> FloatArray:
        """(2, P, N) 1 where a row has x, and y. If all the pairs have the same rows, P is 1."""
        return np.ones((2, 1, self.sample.n_rows))

    def arranged(self, values: np.ndarray) -> np.ndarray:
        """Values of the sample's rows, in the order of `on_rows`."""
        return values

    @property
    def row_clusters(self) -> Groups:
        """The cluster of each row of `on_rows`, numbered as in `by_cluster`."""
        return self.sample.clusters

    def through_scores(self, scorer: Scorer, gradients: FloatArray) -> FloatArray:
        """(P, n) each cluster's influence by way of the ranks and fits behind the scores.

        `gradients` is (2, P, N): each pair's gradient in x's scores and in y's, as in `on_rows`.
        """
        found = np.zeros((len(self), self.sample.units.count))
        sides = (self.xs, self.i), (self.ys, self.j)
        for (variables, at), of_side in zip(sides, gradients, strict=True):
            for number, variable in enumerate(variables):
                pairs = np.flatnonzero(at == number)
                own = np.zeros((len(pairs), found.shape[1]))
                on_own_rows = of_side[pairs][:, self.row_places(variable)]
                own[:, self.places(variable)] = unit_influences(scorer(variable), on_own_rows)
                found[pairs] += own
        return found

    def shaped(self, by_pair: np.ndarray) -> Any:
        """An array with a first axis for the pairs, as an `Estimate` of this block holds it."""
        return by_pair

    def explained(self, estimate: Estimate, reasons: Mapping[int, Note]) -> Estimate:
        """The estimate, with the reasons why it is NaN for the pairs at some positions."""
        return replace(estimate, reasons=reasons)

    def samples(self) -> Iterator[tuple[Sample, Any]]:
        """Each sample on which variables were fitted, and which of the pairs have one of them."""
        yield self.sample, True

    @property
    def sizes(self) -> Sizes:
        sizes = self.sample.clusters.sizes.astype(float)
        return Sizes(sizes, sizes, sizes)

    def weighting(self, kind: str) -> UnitWeights:
        """The clusters' weights in an estimate of a kind that `Sizes.weights` lists."""
        return self.sample.repeated_rows if kind in ("within", "pairs") else self.sample.all_rows

    def unit_weights(self, kind: str, rows: Callable[[Sample], Weighting]) -> UnitWeights:
        """The weights behind an estimate's error and counts: those of its `rows`, or with gaps, the
        `weighting` of its kind."""
        return rows(self.sample)

    @property
    def unit_codes(self) -> IntArray:
        """Each independent unit's code in the whole frame, in the order of `by_cluster`."""
        return self.sample.unit_codes

    def centred(self, by_cluster: FloatArray, kind: str) -> FloatArray:
        """The clusters' mean scores, about their mean in the clusters that each pair uses."""
        return by_cluster

    def carriers(self, scorer: Scorer, kind: str) -> list[Values]:
        """The `count_carriers` of each pair's x and of its y, in an estimate of this kind."""
        return self.gather(lambda variable: count_carriers(scorer(variable)))

    def finish(self, found: np.ndarray, kind: str) -> None:
        """Amend the summaries of an estimate of this kind, where gaps call for it."""

    def iccs(self) -> list[Estimate]:
        """The rank ICCs of each pair's x and of its y."""

        @cache
        def influences() -> list[Any]:
            return self.by_cluster(lambda item: _influence_or_nan(partial(pair_icc, item), item))

        x, y = self.gather(lambda variable: pair_icc(variable).value)
        return [Estimate(x, lambda: influences()[0]), Estimate(y, lambda: influences()[1])]

    def correlation(self, scorer: Scorer) -> Estimate:
        """Each pair's weighted Pearson correlation of `scorer(x)` with `scorer(y)`."""
        weighting = scorer(self.xs[0]).weighting
        weigh = partial(np.multiply, weighting.rows)
        return self._products(scorer, weigh, weighting.sum_of_squares, correlation)

    def member_correlation(self, scorer: Scorer, pairing: Pairing) -> Estimate:
        """Each pair's correlation of x's scores on one row with y's on another of its group."""
        weighting = scorer(self.xs[0]).weighting
        pair_weights = pairing.pair_weights(weighting)
        return self._products(
            scorer,
            lambda values: pair_weights * pairing.partners(values),
            member_variance(pairing, weighting, self.on_diagonal),
            partial(member_correlation, pairing=pairing),
        )

    def _products(
        self,
        scorer: Scorer,
        weigh: Callable[[FloatArray], FloatArray],
        null_variance: Any,
        of_one_pair: Callable[[RankScores, RankScores], Estimate],
    ) -> Estimate:
        xs, ys = list(map(scorer, self.xs)), list(map(scorer, self.ys))
        products = Products(xs, ys, weigh)
        values = products.values[self.i, self.j]

        def differentiate() -> FloatArray:
            influence = products.influence(len(self))
            if influence is not None:
                return influence[self.i, self.j]
            each = ((partial(of_one_pair, scorer(xy.x), scorer(xy.y)), xy.x) for xy in self)
            return np.array(list(starmap(_influence_or_nan, each)))

        return self._estimate(scorer, values, differentiate, null_variance)

    def _estimate(
        self,
        scorer: Scorer,
        values: FloatArray,
        differentiate: Callable[[], FloatArray],
        null_variance: Any,
    ) -> Estimate:
        """These correlations of the scores, with their notes and their floor for rare events."""
        x_kurtosis, y_kurtosis = self.gather(lambda variable: scorer(variable).kurtosis)
        floor = sparse_floor(x_kurtosis * y_kurtosis, null_variance, values)
        found = join_notes(scorer(self.xs[0]).notes, scorer(self.ys[0]).notes)
        return Estimate(values, differentiate, found, floor)


class Bivariate(Caching, Block):
    """One pair of variables, x and y, on the same rows. Its estimates are plain numbers."""

    def __init__(self, x: Variable, y: Variable, finite_clusters: bool | None = None) -> None:
        self.x, self.y = x, y
        self.xs, self.ys = [x], [y]
        self.finite_clusters = finite_clusters
        self.sample = x.sample
        self.on_diagonal = x is y
        self.i = self.j = np.zeros(1, dtype=np.intp)

    def require_rows(self) -> None:
        if not self.sample.n_rows:
            raise Undefined(notes.NO_ROWS())

    def __iter__(self) -> Iterator["Bivariate"]:
        yield self

    def split(self, scorer: Scorer) -> Iterator[tuple[IntArray, Block]]:
        yield self.i, self

    def on(self, change: Callable[[Variable], Variable]) -> "Bivariate":
        return Bivariate(change(self.x), change(self.y), self.finite_clusters)

    def gather(self, compute: Callable[[Variable], Any]) -> list[Any]:
        return [compute(self.x), compute(self.y)]

    def take(self, positions: IntArray) -> "Bivariate":
        return self

    def shaped(self, by_pair: np.ndarray) -> Any:
        return by_pair[0]

    def explained(self, estimate: Estimate, reasons: Mapping[int, Note]) -> Estimate:
        if reasons:
            raise Undefined(reasons[0])
        return estimate

    def iccs(self) -> list[Estimate]:
        return self.gather(pair_icc)

    def correlation(self, scorer: Scorer) -> Estimate:
        return correlation(scorer(self.x), scorer(self.y))

    def member_correlation(self, scorer: Scorer, pairing: Pairing) -> Estimate:
        return member_correlation(scorer(self.x), scorer(self.y), pairing)


def set_out(
    variables: list[Variable],
    compute: Callable[[Variable], Any],
    places: Callable[[Variable], Any],
    count: int,
) -> FloatArray:
    """(variables, count) the values of `compute` at each variable's `places`, and 0 elsewhere."""
    found = np.zeros((len(variables), count))
    for row, variable in zip(found, variables, strict=True):
        row[places(variable)] = compute(variable)
    return found


def _influence_or_nan(compute: Callable[[], Estimate], variable: Variable) -> FloatArray:
    """An estimate's influence; NaN for a singular fit, so that other pairs keep their errors."""
    try:
        return compute().influence
    except Undefined:
        return np.full(variable.sample.units.count, np.nan)


def _renumbered(numbers: IntArray) -> tuple[list[int], IntArray]:
    """The distinct numbers in ascending order, and each number's position among them."""
    groups = Groups.of(numbers)
    return groups.pick(numbers).tolist(), groups.index


def _kinds(variables: Sequence[Variable], scorer: Scorer) -> tuple[IntArray, Any]:
    """A label for each variable, and whether its ridits or residuals from `scorer` are undefined.

    The label is 0 if they are defined and carry no warning, and otherwise unique to the variable.
    """
    kinds = np.zeros(len(variables), dtype=np.intp)
    failed = np.zeros(len(variables), dtype=bool)
    for at, variable in enumerate(variables):
        try:
            kinds[at] = at + 1 if scorer(variable).notes else 0
        except Undefined:
            kinds[at] = at + 1
            failed[at] = True
    return kinds, failed
