"""`ClusteredOrderedModel`: statsmodels' ordinal model with an effect for each cluster."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from statsmodels.miscmodels.ordinal_model import OrderedModel

from ..arrays import FloatArray
from ..data.groups import Groups
from ..data.ranks import Ranks
from .likelihood import RowTerms, row_terms
from .links import INFINITE, LINKS, LinkName
from .newton import MAX_ITERATIONS
from .results import ClusteredOrderedResults
from .solution import solve

MAX_DENSE_ENTRIES = 25_000_000


class ClusteredOrderedModel(OrderedModel):
    """Cumulative probability model with a fixed effect for each cluster.

    The model is ``g(P(Y <= c)) = alpha_c - beta_cluster - exog @ gamma``, with a threshold for
    every distinct value of ``Y``. It is statsmodels' ``OrderedModel`` with a dummy for each
    cluster, but `fit` takes time and memory linear in the rows and handles separation exactly.

    Parameters
    ----------
    endog : array_like
        Numbers or an ordered Categorical, with no missing values.
    exog : array_like, optional
        Finite numeric covariates, a column for each, without a constant.
    groups : array_like, optional
        Each row's cluster label. By default all rows form one cluster.
    distr : {"probit", "logit", "cloglog", "loglog", "cauchit"}
        The link.

    Notes
    -----
    Parameters are laid out as in ``OrderedModel`` with the design
    ``[pd.get_dummies(groups, drop_first=True), exog]``: cluster effects relative to the first
    label, coefficients, the first threshold, then the logarithms of the threshold increments.

    Examples
    --------
    >>> from pandas_rankcorr import ClusteredOrderedModel
    >>> fit = ClusteredOrderedModel([1, 2, 3, 1, 3, 3], groups=list("aaabbb")).fit()
    >>> fit.converged, round(fit.llf, 3)
    (True, -5.949)
    >>> fit.resid_prob[3:].round(2)
    array([-0.76,  0.4 ,  0.4 ])
    """

    def __init__(
        self,
        endog: ArrayLike | Ranks,
        exog: ArrayLike | None = None,
        *,
        groups: ArrayLike | Groups | None = None,
        distr: LinkName = "probit",
    ) -> None:
        if distr not in LINKS:
            raise ValueError(f"distr must be one of {list(LINKS)}, not {distr!r}")
        self._link = LINKS[distr]
        self._ranks, self._values = _read_endog(endog)
        n_rows = len(self._ranks.codes)
        self._clusters, self._cluster_labels = _read_groups(groups, n_rows)
        self._covariates, self._covariate_names = _read_exog(exog, n_rows)
        # The parent is given no exog: it would run a dense rank check on it.
        super().__init__(self._ranks.codes, None, distr=self._link.distribution)
        self.data.ynames = str(getattr(endog, "name", None) or "y")

    @classmethod
    def from_formula(cls, *args: Any, **kwargs: Any) -> "ClusteredOrderedModel":
        """Not supported: a formula would expand the clusters into dense dummies."""
        raise NotImplementedError("pass columns: ClusteredOrderedModel(endog, exog, groups=...)")

    def fit(self, *, maxiter: int = MAX_ITERATIONS, disp: bool = False) -> ClusteredOrderedResults:
        """Maximise the likelihood by Newton's method. Check ``converged`` on the result.

        `maxiter` bounds the Newton steps, and `disp` prints how the search ended.
        """
        solution = solve(self._ranks, self._clusters, self._covariates, self._link, maxiter)
        if disp:
            print(f"{solution.outcome.name.lower()} after {solution.iterations} Newton steps")
        return ClusteredOrderedResults(self, solution)

    @property
    def labels(self) -> np.ndarray:
        """The distinct values of `endog`, ascending."""
        return self._values[self._ranks.representatives()]

    @property
    def exog_names(self) -> list[str]:
        """A name for each parameter, made on request since there may be millions."""
        thresholds = [f"{low}/{high}" for low, high in pairwise(self.labels)]
        return [*map(str, self._cluster_labels[1:]), *self._covariate_names, *thresholds]

    def loglikeobs(self, params: FloatArray) -> FloatArray:
        """Each row's log-likelihood, accurate far into both tails."""
        return self._terms(params).log_prob

    def score(self, params: FloatArray) -> FloatArray:
        """The gradient of the log-likelihood."""
        return self._chain_rule(params, np.asarray(self._row_scores(params).sum(axis=0)).ravel())

    def score_obs(self, params: FloatArray) -> FloatArray:
        """Each row's gradient, as a dense matrix; for small models only."""
        _check_dense(self.nobs * len(params))
        return self._chain_rule(params, self._row_scores(params).toarray())

    def hessian(self, params: FloatArray) -> FloatArray:
        """The Hessian of the log-likelihood, as a dense matrix; for small models only."""
        _check_dense(len(params) ** 2)
        terms = self._terms(params)
        lower, upper = self._bound_jacobians()
        parts = (
            (upper - lower, terms.upper_pull * terms.lower_pull),
            (lower, terms.lower_spring),
            (upper, terms.upper_spring),
        )
        raw = -sum((rows.T @ sparse.diags(weight) @ rows).toarray() for rows, weight in parts)
        hessian = self._chain_rule(params, self._chain_rule(params, np.asarray(raw)).T)
        logs = np.arange(self.k_vars + 1, len(params))
        hessian[logs, logs] += self.score(params)[logs]
        return hessian

    def _check_inputs(self, endog: Any, exog: Any) -> tuple[Any, None, bool]:
        return endog, None, True  # already coded, so the parent need not sort again

    def _initialize_labels(self, labels: Any, k_levels: int | None = None) -> None:
        self.nobs, self.k_levels = len(self.endog), self._ranks.n_levels
        self.k_vars = self._clusters.count - 1 + len(self._covariates)

    def _linpred(
        self, params: FloatArray, exog: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> FloatArray:
        if exog is not None:
            return super()._linpred(params, exog, offset)
        dummies = self._clusters.count - 1
        predictor = self._clusters.spread(np.append(0.0, params[:dummies]))
        predictor += np.asarray(params[dummies : self.k_vars]) @ self._covariates
        return predictor if offset is None else predictor + np.asarray(offset)

    def _terms(self, params: FloatArray) -> RowTerms:
        bounds = np.clip(self._bounds(np.asarray(params)), -INFINITE, INFINITE)
        with np.errstate(all="ignore"):
            return row_terms(self._link, bounds[0], bounds[1])

    def _bound_jacobians(self) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """Derivatives of the rows' two bounds in the slopes and the plain thresholds."""
        dummies = sparse.identity(self._clusters.count, format="csr")[self._clusters.index, 1:]
        design = sparse.hstack([dummies, sparse.csr_matrix(self._covariates.T)])
        cuts = sparse.identity(self.k_levels + 1, format="csr")[:, 1:-1]
        lower, upper = (sparse.hstack([-design, cuts[self.endog + side]]) for side in (0, 1))
        return lower.tocsr(), upper.tocsr()

    def _row_scores(self, params: FloatArray) -> sparse.csr_matrix:
        terms = self._terms(params)
        lower, upper = self._bound_jacobians()
        return sparse.diags(terms.upper_pull) @ upper - sparse.diags(terms.lower_pull) @ lower

    def _chain_rule(self, params: FloatArray, raw: FloatArray) -> FloatArray:
        """Derivatives in plain thresholds, on the last axis, as ones in the parent's layout."""
        result = raw.copy()
        result[..., self.k_vars :] = raw[..., self.k_vars :][..., ::-1].cumsum(axis=-1)[..., ::-1]
        result[..., self.k_vars + 1 :] *= np.exp(np.asarray(params)[self.k_vars + 1 :])
        return result


def _check_dense(entries: int) -> None:
    if entries > MAX_DENSE_ENTRIES:
        raise ValueError(
            f"this dense matrix would have {entries:,} entries, over the limit of "
            f"{MAX_DENSE_ENTRIES:,}; fit() and its params, llf and resid_prob do not need it"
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


def _read_exog(exog: ArrayLike | None, n_rows: int) -> tuple[FloatArray, list[str]]:
    if exog is None:
        return np.empty((0, n_rows)), []
    covariates = np.atleast_2d(np.asarray(exog, dtype=float).T)
    if covariates.shape[1:] != (n_rows,) or not np.isfinite(covariates).all():
        raise ValueError(f"exog must hold finite numbers for each of the {n_rows} rows")
    names = getattr(exog, "columns", (f"x{number + 1}" for number in range(len(covariates))))
    return covariates, list(map(str, names))
