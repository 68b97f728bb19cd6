"""Covariates as the models at each level need them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import FloatArray, IntArray, NumberArray, to_floats
from .basis import Basis
from .groups import Groups


@dataclass(frozen=True)
class Covariate:
    name: str
    values: NumberArray
    """Numbers, or codes if categorical."""
    categorical: bool

    def take(self, rows: IntArray) -> "Covariate":
        return Covariate(self.name, self.values[rows], self.categorical)

    def columns(self) -> FloatArray:
        """(p, N) the numbers, or an indicator for each level but the first."""
        if not self.categorical:
            return to_floats(self.values)[None]
        levels = Groups.of(self.values)
        return (levels.index == np.arange(1, max(levels.count, 2))[:, None]).astype(float)


@dataclass(frozen=True)
class Design:
    """Covariates with the redundant ones removed.

    The categorical one with most levels becomes `strata`, which a model fits as it would
    clusters: without dummies, and with the exact answer under separation.
    """

    strata: Groups
    columns: FloatArray
    """(p, N) the other covariates."""
    basis: Basis
    note: str
    """Names what was removed."""

    @classmethod
    def of(cls, covariates: Sequence[Covariate]) -> "Design":
        n_rows = len(covariates[0].values)
        strata, widest = Groups.single(n_rows), None
        for covariate in covariates:
            if (
                covariate.categorical
                and (levels := Groups.of(covariate.values)).count > strata.count
            ):
                strata, widest = levels, covariate
        others = [(item.name, item.columns()) for item in covariates if item is not widest]
        columns = np.vstack([np.empty((0, n_rows)), *(block for _, block in others)])
        basis = Basis.of(columns, strata)
        dropped, start = [], 0
        for name, block in others:
            survivors = basis.kept[start : start + len(block)]
            start += len(block)
            if not survivors.all():
                dropped.append(f"some levels of {name}" if survivors.any() else name)
        note = f"dropped as constant or collinear: {', '.join(dropped)}" if dropped else ""
        return cls(strata, columns[basis.kept], basis, note)

    def given(self, clusters: Groups) -> "Design":
        """With clusters as the strata. Its `basis.leftover` is what they absorb."""
        columns = self.columns
        if self.strata.count > 1:
            columns = np.vstack([Covariate("", self.strata.index, True).columns(), columns])
        basis = Basis.of(columns, clusters)
        return Design(clusters, columns[basis.kept], basis, self.note)
