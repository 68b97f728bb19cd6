"""`ClusteredOrderedModel`: statsmodels' ordinal model with an effect for each cluster."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from statsmodels.miscmodels.ordinal_model import OrderedModel

from ..._warning import EarlyStopWarning, warn
from ..arrays import FloatArray
from ..data.basis import Basis
from ..data.design import Design
from ..data.groups import Groups
from ..data.ranks import Ranks
from .fitting import Data, solution_at, solve, solve_jointly
from .inputs import ClusteredData, check_dense
from .likelihood import RowTerms, row_terms
from .links import INFINITE, LINKS, LinkName
from .newton import MAX_ITERATIONS
from .results import ClusteredOrderedResults
from .solution import Solution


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

    _solved: Solution | None = None
    """The solution, if `solve_ahead` has already found it in a joint fit with other models."""
    _source: Design | None = None
    """The design, if an estimator made the model from one."""

    def __init__(
        self,
        endog: ArrayLike | Ranks,
        exog: ArrayLike | None = None,
        *,
        groups: ArrayLike | Groups | None = None,
        distr: LinkName | Literal["logistic"] = "probit",
    ) -> None:
        if distr not in (*LINKS, "logistic"):
            raise ValueError(f"distr must be one of {list(LINKS)}, not {distr!r}")
        self._link = LINKS["logit" if distr == "logistic" else distr]
        self.data = data = ClusteredData(endog, exog, groups)
        self._quiet = isinstance(endog, Ranks)  # the estimators put such things in their notes
        super().__init__(data.endog, None, distr=self._link.distribution)
        if not self._quiet and not (kept := Basis.of(data.covariates, data.clusters).kept).all():
            names = ", ".join(repr(data.covariate_names[at]) for at in np.flatnonzero(~kept))
            warn(
                [
                    f"exog is constant or collinear within clusters in {names}. "
                    "Such coefficients are set to 0 and no errors exist; drop them"
                ]
            )

    @classmethod
    def _of_design(
        cls, ranks: Ranks, design: Design, link: LinkName, *, dense: bool = False
    ) -> ClusteredOrderedModel:
        """The model that an estimator fits, whose solution allows for the design's crossing.

        `dense` also puts the crossing's dummies in `exog`, as statsmodels' optimisers need.
        """
        columns = design.columns
        if dense and design.crossing:
            check_dense(len(ranks.codes) * design.crossing.levels.count)
            columns = np.vstack([columns, design.crossing.dummies()])
        model = cls(ranks, columns.T, groups=design.strata, distr=link)
        model._source = design
        return model

    @classmethod
    def from_formula(cls, *args: Any, **kwargs: Any) -> ClusteredOrderedModel:
        """Not supported: a formula would expand the clusters into dense dummies."""
        raise NotImplementedError("pass columns: ClusteredOrderedModel(endog, exog, groups=...)")

    def fit(
        self,
        start_params: ArrayLike | None = None,
        method: str | None = None,
        maxiter: int = MAX_ITERATIONS,
        *,
        disp: bool = False,
        **kwargs: Any,
    ) -> ClusteredOrderedResults:
        """Maximise the likelihood. A fit that stops early warns, and is not ``converged``.

        By default this is a sparse Newton method of at most `maxiter` steps. With a `method`
        (``"bfgs"`` if only `start_params` is given) it is ``OrderedModel.fit``, which takes the
        other keywords, on this model's derivatives; that is for small data.
        """
        if method is None and start_params is None:
            if kwargs:
                raise TypeError(f"{', '.join(kwargs)} is for statsmodels' optimisers; add method=")
            solution = self._solved
            if solution is None or maxiter != MAX_ITERATIONS:
                solution = solve(self._to_fit, self._link, maxiter)
            results = ClusteredOrderedResults(self, solution)
            if disp:
                print(f"{solution.outcome.name.lower()} after {solution.iterations} Newton steps")
        else:
            check_dense((self.k_vars + self.k_extra) ** 2)
            kwargs["warn_convergence"] = False
            stock = super().fit(start_params, method or "bfgs", maxiter, disp=disp, **kwargs)
            at = self._linpred(stock.params), self.transform_threshold_params(stock.params)[1:-1]
            solution = solution_at(self._to_fit, self._link, *at)
            results = ClusteredOrderedResults(self, solution, stock._results)
        if not results.converged and not self._quiet:
            warn(
                ["the fit did not converge; raise maxiter, or try another distr"], EarlyStopWarning
            )
        return results

    @property
    def labels(self) -> np.ndarray:
        """The distinct values of `endog`, ascending."""
        return self.data.labels

    @property
    def exog(self) -> FloatArray | None:
        """The dense design, with a dummy for each cluster but the first; for small models only."""
        if not getattr(self, "k_vars", 0):  # or the parent's constructor is still running
            return None
        check_dense(self.nobs * self.k_vars)
        return self._design().toarray()

    @exog.setter
    def exog(self, value: Any) -> None:
        if value is not None:
            raise AttributeError("exog follows from the data; make a new model")

    def loglikeobs(self, params: FloatArray) -> FloatArray:
        """Each row's log-likelihood, accurate far into both tails."""
        return self._terms(params).log_prob

    def score(self, params: FloatArray) -> FloatArray:
        """The gradient of the log-likelihood."""
        terms, size = self._terms(params), self.k_levels
        net = terms.lower_pull - terms.upper_pull
        uppers, lowers = (
            np.bincount(self.endog, pull, size) for pull in (terms.upper_pull, terms.lower_pull)
        )
        slopes = self.data.clusters.sum(net)[1:], self.data.covariates @ net
        return self._chain_rule(params, np.concatenate([*slopes, uppers[:-1] - lowers[1:]]))

    def score_obs(self, params: FloatArray) -> FloatArray:
        """Each row's gradient, as a dense matrix; for small models only."""
        check_dense(self.nobs * len(params))
        terms, (lower, upper) = self._terms(params), self._bound_jacobians()
        raw = sparse.diags(terms.upper_pull) @ upper - sparse.diags(terms.lower_pull) @ lower
        return self._chain_rule(params, raw.toarray())

    def hessian(self, params: FloatArray) -> FloatArray:
        """The Hessian of the log-likelihood, as a dense matrix; for small models only."""
        check_dense(len(params) ** 2)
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

    @property
    def _to_fit(self) -> Data:
        data, design = self.data, self._source
        if design is None:
            return Data(data.ranks, data.clusters, data.covariates)
        return Data(data.ranks, design.strata, design.columns, design.crossing, design.traits)

    def _handle_data(self, *args: Any, **kwargs: Any) -> ClusteredData:
        return self.data

    def _check_inputs(self, endog: Any, exog: Any) -> tuple[Any, None, bool]:
        return endog, None, True  # already coded, so the parent need not sort again

    def _initialize_labels(self, labels: Any, k_levels: int | None = None) -> None:
        self.nobs, self.k_levels = len(self.endog), self.data.ranks.n_levels
        self.nparams = self.k_vars = self.data.clusters.count - 1 + len(self.data.covariates)

    def _linpred(
        self, params: FloatArray, exog: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> FloatArray:
        if exog is not None:
            return super()._linpred(params, exog, offset)
        dummies = self.data.clusters.count - 1
        predictor = self.data.clusters.broadcast(np.append(0.0, params[:dummies]))
        predictor += np.asarray(params[dummies : self.k_vars]) @ self.data.covariates
        return predictor if offset is None else predictor + np.asarray(offset)

    def _terms(self, params: FloatArray) -> RowTerms:
        bounds = np.clip(self._bounds(np.asarray(params)), -INFINITE, INFINITE)
        with np.errstate(all="ignore"):
            return row_terms(self._link, bounds[0], bounds[1])

    def _design(self) -> sparse.csr_matrix:
        clusters = self.data.clusters
        dummies = sparse.identity(clusters.count, format="csr")[clusters.index, 1:]
        return sparse.hstack([dummies, sparse.csr_matrix(self.data.covariates.T)]).tocsr()

    def _bound_jacobians(self) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """Jacobians of each row's lower and upper bound, threshold - predictor, in the parameters.

        The parameters here are the effects, the coefficients and the untransformed thresholds.
        """
        design = self._design()
        cuts = sparse.identity(self.k_levels + 1, format="csr")[:, 1:-1]
        lower, upper = (sparse.hstack([-design, cuts[self.endog + side]]) for side in (0, 1))
        return lower.tocsr(), upper.tocsr()

    def _chain_rule(self, params: FloatArray, raw: FloatArray) -> FloatArray:
        """Convert derivatives in the thresholds, on the last axis, to statsmodels' parameters.

        Those are the first threshold and the logarithms of the increments.
        """
        result = raw.copy()
        result[..., self.k_vars :] = raw[..., self.k_vars :][..., ::-1].cumsum(axis=-1)[..., ::-1]
        result[..., self.k_vars + 1 :] *= np.exp(np.asarray(params)[self.k_vars + 1 :])
        return result


def solve_ahead(models: Sequence[ClusteredOrderedModel]) -> None:
    """Solve several small models in one joint fit, and store each solution for its `fit`.

    They must share one log-concave link and have no covariates, and all or none a crossing.
    """
    data = [model._to_fit for model in models]
    for model, solution in zip(models, solve_jointly(data, models[0]._link), strict=True):
        model._solved = solution
