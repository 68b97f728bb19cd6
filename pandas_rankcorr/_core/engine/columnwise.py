"""A block whose variables each have their own rows, for missing="columnwise". This is ours.

A variable is ranked and fitted once, on all the rows that have it. Its scores are then set out on
the rows of the whole sample, with zeros in its gaps, so that every sum over the rows of a pair is a
product of those scores and of their masks. With no gaps, each correlation is that of `Block`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ... import _notes as notes
from ..arrays import BoolArray, FloatArray, IntArray, Values, dots
from ..data.groups import Groups
from ..data.overlap import Part, SharedWeights, Sizes, layout
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..inference.normal_theory import least_means_variance
from ..inference.sandwich import raise_to_normal_theory
from .block import Block, Scorer, set_out
from .carriers import carriers_of
from .estimator import MIN_CLUSTERS
from .influence import Estimate
from .members import Pairing
from .paired_rows import pair_scores
from .products import unit_influences
from .shared_rows import Slopes, shared_correlation, shared_iccs, shared_member_correlation
from .variable import Column, Variable

FEW_PAIRS = 8
"""The number of pairs of variables from which matrix products beat a loop over the pairs."""


def on_own_rows(
    columns: Sequence[Column], gaps: Sequence[BoolArray], whole: Sample
) -> list[Variable]:
    """Each column on the rows outside its `gaps`. Columns with the same gaps share a sample."""
    known: dict[bytes, tuple[Sample, Part]] = {}
    variables = []
    for column, missing in zip(columns, gaps, strict=True):
        if (key := np.packbits(missing).tobytes()) not in known:
            own = whole.take(rows := np.flatnonzero(~missing))
            known[key] = own, Part.of(whole, rows, own)
        own, part = known[key]
        variables.append(Variable(column.take(part.rows), own, part))
    return variables


def block_of(
    variables: Sequence[Variable], pairs: IntArray, finite_clusters: bool | None
) -> Block | None:
    """The block of these pairs, or None if they are so few that a loop over them is quicker."""
    if variables[0].part:
        return Columnwise(variables, pairs)
    return Block(variables, pairs, finite_clusters) if len(pairs) >= FEW_PAIRS else None


class Columnwise(Block):
    """Pairs of variables that each lie on a `part` of `sample`. Clusters are in its `layout`.

    A pair that shares too little for an estimate is NaN, and `finish` says why.
    """

    def __init__(
        self, variables: Sequence[Variable], pairs: IntArray, finite_clusters: bool | None = None
    ) -> None:
        super().__init__(variables, pairs, finite_clusters)
        self.sample = _part(self.xs[0]).whole
        self.sides = (self.xs, self.i), (self.ys, self.j)
        self.masks = self.on_rows(lambda _: 1.0)
        self._weights: dict[str, SharedWeights] = {}

    def places(self, variable: Variable) -> IntArray:
        return _part(variable).cluster_places

    def by_cluster(self, compute: Callable[[Variable], Any]) -> list[Any]:
        count = self.sample.clusters.count
        return [set_out(side, compute, self.places, count)[at] for side, at in self.sides]

    def row_places(self, variable: Variable) -> IntArray:
        return _part(variable).row_places

    def observed(self) -> FloatArray:
        return np.array([self.masks[0][self.i], self.masks[1][self.j]])

    def arranged(self, values: np.ndarray) -> np.ndarray:
        found = np.empty_like(values)
        found[layout(self.sample).rows] = values
        return found

    @property
    def row_clusters(self) -> Groups:
        return layout(self.sample).clusters

    def cluster_sums(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """(P, n) each pair's sum of products in each cluster, of values from `on_rows`."""
        products = layout(self.sample).cluster_products(x, y)
        return products.reshape(len(products), -1).T[self.i * len(y) + self.j]

    def samples(self) -> Iterator[tuple[Sample, Any]]:
        for variables, at in self.sides:
            yield from ((item.sample, at == number) for number, item in enumerate(variables))

    @cached_property
    def sizes(self) -> Sizes:
        x, y = self.by_cluster(lambda variable: variable.sample.clusters.sizes)
        return Sizes(x, y, self.cluster_sums(*self.masks))

    def weighting(self, kind: str) -> SharedWeights:
        if kind not in self._weights:
            self._weights[kind] = self.sizes.weights(kind, str(self.sample.weights))
        return self._weights[kind]

    def correlation(self, scorer: Scorer) -> Estimate:
        level = scorer(self.xs[0]).level
        weights = self.weighting(level)
        value, differentiate = shared_correlation(_Scores(self, scorer, level), weights, level)
        value = np.where(self._has_enough(level), value, np.nan)
        return self._estimate(scorer, value, differentiate, weights.sum_of_squares)

    def member_correlation(self, scorer: Scorer, pairing: Pairing) -> Estimate:
        weights = self.weighting("pairs")
        value, differentiate = shared_member_correlation(_Scores(self, scorer, "pairs"), weights)
        value = np.where(self._has_enough("pairs"), value, np.nan)
        null_variance = weights.sum_of_squares * (1 + self.on_diagonal)
        return self._estimate(scorer, value, differentiate, null_variance)

    def iccs(self) -> list[Estimate]:
        scores = _Scores(self, pair_scores, "pairs")
        return [Estimate(*icc) for icc in shared_iccs(scores, self.weighting("pairs"))]

    def unit_weights(self, kind: str, rows: Callable[[Sample], Weighting]) -> SharedWeights:
        return replace(self.weighting(kind), rows_of=partial(self._used_rows, kind))

    def _used_rows(self, kind: str, at: int) -> BoolArray:
        """(N,) which of the sample's rows one pair's estimate of this kind uses."""
        present = self.masks[0][self.i[at]] + self.masks[1][self.j[at]]
        needed = 2 if kind in ("total", "within") else 1
        has_weight = self.row_clusters.broadcast(self.weighting(kind).by_unit[at] > 0)
        return ((present >= needed) & has_weight)[layout(self.sample).rows]

    @property
    def unit_codes(self) -> IntArray:
        return self.row_clusters.pick(self.arranged(self.sample.cluster_codes))

    def centred(self, by_cluster: FloatArray, kind: str) -> FloatArray:
        return by_cluster - dots(self.weighting(kind).by_unit, by_cluster)[:, None]

    def carriers(self, scorer: Scorer, kind: str) -> list[Values]:
        weights = self.weighting(kind)
        squares = self.by_cluster(lambda variable: scorer(variable).unit_squares)
        return [carriers_of(weights.by_unit * own, weights) for own in squares]

    def finish(self, found: np.ndarray, kind: str) -> None:
        if kind in ("total", "within", "between"):  # a ratio has a floor of its own
            self._raise_variances(found, kind)
        self._explain(found, kind)

    def _raise_variances(self, found: np.ndarray, kind: str) -> None:
        """Raise the variance to that of normal theory, for a pair with gaps that shares few points.

        Ranks from all of a variable's rows are continuous on the few that it shares, and there the
        sandwich alone rejects a true zero up to three times too often.
        """
        weights = self.weighting(kind)
        kx, ky, both = self.sizes
        points = weights.n_units if kind == "between" else weights.n_rows
        points = points - (weights.n_units - 1) * (kind == "within")
        has_gaps = (kx + ky > 2 * both).any(axis=1)
        raise_to_normal_theory(found, least_means_variance(points) * has_gaps)

    def _explain(self, found: np.ndarray, kind: str) -> None:
        """Say why an estimate is NaN though both variables have scores. `mixed` says so itself."""
        has_enough = self._has_enough(kind)
        too_little = _TOO_LITTLE.get(kind, notes.TOO_FEW_CLUSTERS)
        flat = notes.SHARED_ICC_NOT_POSITIVE if kind == "pairs" else notes.CONSTANT_WHERE_SHARED
        for at in np.flatnonzero(np.isnan(found["estimate"]) & (kind != "mixed")).tolist():
            found["notes"][at] = (flat() if has_enough[at] else too_little(),)
            found["dof"][at] = np.nan

    def _has_enough(self, kind: str) -> BoolArray:
        return self.weighting(kind).n_units >= (1 if kind in _TOO_LITTLE else MIN_CLUSTERS)


class _Scores:
    """The `shared_rows.Scores` of a block. Between clusters, a cluster has one score."""

    def __init__(self, xy: Columnwise, scorer: Scorer, kind: str) -> None:
        self._xy = xy
        self._scorer = scorer
        self.sizes = xy.sizes
        self._has_rows = kind != "between"

    @cached_property
    def _rows(self) -> list[FloatArray]:
        return self._xy.on_rows(lambda variable: self._scorer(variable).values)

    def shared_sums(self, x_power: int, y_power: int) -> FloatArray:
        sides = zip(self._rows, self._xy.masks, (x_power, y_power), strict=True)
        return self._xy.cluster_sums(*(a**power if power else mask for a, mask, power in sides))

    def centres(self) -> list[FloatArray]:
        return self._xy.by_cluster(lambda variable: self._scorer(variable).unit_means)

    def mean_squares(self) -> list[FloatArray]:
        return self._xy.by_cluster(lambda variable: self._scorer(variable).unit_squares)

    def influence(self, side: int, slopes: Slopes) -> FloatArray:
        variables, at = self._xy.sides[side]
        found = np.zeros(self.sizes.both.shape)
        for number, variable in enumerate(variables):
            pairs = np.flatnonzero(at == number)
            own = np.ix_(pairs, self._xy.places(variable))
            if self._has_rows:
                gradients = self._gradients(side, number, pairs, slopes)
                gradients = gradients[:, self._xy.row_places(variable)]
            else:
                gradients = slopes.everywhere[own]
            found[own] = unit_influences(self._scorer(variable), gradients)
        return found

    def _gradients(self, side: int, number: int, pairs: IntArray, slopes: Slopes) -> FloatArray:
        """(pairs, N) the gradients in the scores of the variable with this `number` on its side."""
        sizes = self._xy.row_clusters.sizes
        partners = self._xy.sides[1 - side][1][pairs]
        everywhere, shared, own, other, own_everywhere = (
            item[pairs].repeat(sizes, axis=1) if np.ndim(item) else item for item in slopes
        )
        if np.ndim(own_everywhere):  # an ICC, in which the other variable has no part
            return everywhere + own_everywhere * self._rows[side][number]
        shared += own * self._rows[side][number]
        shared *= self._xy.masks[1 - side][partners]
        return shared + other * self._rows[1 - side][partners] + everywhere


_TOO_LITTLE = {"total": notes.NO_SHARED_ROWS, "within": notes.NO_SHARED_PAIRS}


def _part(variable: Variable) -> Part:
    assert variable.part is not None
    return variable.part
