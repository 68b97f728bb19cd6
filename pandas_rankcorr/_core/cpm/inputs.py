"""Read and check what `ClusteredOrderedModel` is given."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.data import ModelData

from ..arrays import FloatArray
from ..data.groups import Groups
from ..data.ranks import Ranks

MAX_DENSE_ENTRIES = 25_000_000


class ClusteredData(ModelData):
    """The model's data in statsmodels' container, with ranks, clusters and covariates added.

    The parent is given no exog, because it would run a dense rank check.
    """

    def __init__(
        self, endog: ArrayLike | Ranks, exog: ArrayLike | None, groups: ArrayLike | Groups | None
    ) -> None:
        check_aligned(endog=endog, exog=exog, groups=groups)
        self.ranks, self.values = _read_endog(endog)
        n_rows = len(self.ranks.codes)
        self.clusters, self.cluster_labels = _read_groups(groups, n_rows)
        self.covariates, self.covariate_names = read_exog(exog, n_rows)
        self.named = hasattr(exog, "columns") or getattr(exog, "name", None) is not None
        super().__init__(self.ranks.codes)
        self.ynames = str(getattr(endog, "name", None) or "y")

    @property
    def labels(self) -> np.ndarray:
        return self.values[self.ranks.representatives()]

    @cached_property
    def xnames(self) -> list[str]:
        """The parameters' names. They are made on request, since there may be millions."""
        thresholds = [f"{low}/{high}" for low, high in pairwise(self.labels)]
        return [*map(str, self.cluster_labels[1:]), *self.covariate_names, *thresholds]


def check_aligned(**inputs: Any) -> None:
    """Raise unless all the pandas inputs have the same index, since rows are paired by position."""
    indexed = {k: v.index for k, v in inputs.items() if isinstance(v, pd.Series | pd.DataFrame)}
    for (first, index), (second, other) in pairwise(indexed.items()):
        if not index.equals(other):
            raise ValueError(
                f"the indexes of {first} and {second} are not aligned; take both from one frame, "
                "or use .reindex"
            )


def check_dense(entries: int) -> None:
    if entries > MAX_DENSE_ENTRIES:
        raise ValueError(
            f"this dense matrix would have {entries:,} entries, over the limit of "
            f"{MAX_DENSE_ENTRIES:,}; the default, sparse optimizer does not need it, nor do its "
            "params, llf and resid_prob"
        )


def _read_endog(endog: ArrayLike | Ranks) -> tuple[Ranks, np.ndarray]:
    if isinstance(endog, Ranks):
        return endog, endog.codes
    series = pd.Series(endog)
    if series.empty or series.isna().any():
        raise ValueError("endog is empty or has missing values; drop those rows first")
    values = series.to_numpy()
    if getattr(series.dtype, "ordered", False):
        return Ranks.of(series.cat.codes.to_numpy()), values
    if values.dtype.kind not in "biufmM" or isinstance(series.dtype, pd.CategoricalDtype):
        raise TypeError(f"endog has dtype {series.dtype}; pass numbers or an ordered Categorical")
    return Ranks.of(values), values


def _read_groups(groups: ArrayLike | Groups | None, n_rows: int) -> tuple[Groups, Any]:
    if groups is None:
        groups = Groups.single(n_rows)
    if isinstance(groups, Groups):
        return groups, range(groups.count)
    codes, labels = pd.factorize(pd.Series(groups), sort=True)
    if len(codes) != n_rows or (codes < 0).any():
        raise ValueError(f"groups must hold a label, not missing, for each of the {n_rows} rows")
    return Groups.of(codes), labels


def read_exog(exog: ArrayLike | None, n_rows: int) -> tuple[FloatArray, list[str]]:
    if exog is None:
        return np.empty((0, n_rows)), []
    covariates = np.atleast_2d(np.asarray(exog, dtype=float).T)
    if covariates.shape[1:] != (n_rows,) or not np.isfinite(covariates).all():
        raise ValueError(f"exog must hold finite numbers for each of the {n_rows} rows")
    if isinstance(exog, pd.Series) and exog.name is not None:
        exog = exog.to_frame()
    names = getattr(exog, "columns", (f"x{number + 1}" for number in range(len(covariates))))
    return covariates, list(map(str, names))
