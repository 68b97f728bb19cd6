"""What `ClusteredOrderedModel.fit` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.miscmodels.ordinal_model import OrderedResults

from ..arrays import FloatArray
from .inputs import MAX_DENSE_ENTRIES, check_aligned, read_exog
from .newton import Outcome
from .solution import Solution

if TYPE_CHECKING:
    from .model import ClusteredOrderedModel


class ClusteredOrderedResults(OrderedResults):
    """statsmodels' ``OrderedResults``, with nothing large computed until it is asked for.

    Attributes
    ----------
    converged : bool
        Whether the fitted probabilities reached their limit.
    """

    def __init__(
        self,
        model: ClusteredOrderedModel,
        solution: Solution,
        stock: OrderedResults | None = None,
    ) -> None:
        # The parent's constructor wants the parameters and their dense covariance at once.
        self.model, self._solution = model, solution
        self.endog, self.nobs, self.df_model, self.df_resid = (
            model.endog,
            model.nobs,
            model.df_model,
            model.df_resid,
        )
        self.k_constant = self.hasconst = 0
        self.scale, self.cov_type, self.use_t = 1.0, "nonrobust", False
        self.cov_kwds = {"description": "The errors are model-based, not cluster-robust."}
        self.mle_settings = {"optimizer": "sparse"}
        converged = solution.outcome is not Outcome.FAILED
        self.mle_retvals = {"converged": converged, "iterations": solution.iterations}
        self._cache: dict[str, Any] = {}
        if stock is not None:  # the optimiser's own point, covariance and verdict
            verdict = stock.mle_retvals or self.mle_retvals  # full_output=False gives none
            self.__dict__.update(vars(stock), llf=stock.llf, mle_retvals=verdict)
        self.converged = bool(self.mle_retvals["converged"])

        # What the estimators need beyond statsmodels' attributes; `Solution` describes them.
        self.outcome, self.caveat, self.separation = (
            solution.outcome,
            solution.caveat,
            solution.separation,
        )
        self.residual_operator = solution.residual_operator
        self.effects, self.effect_ranks = solution.effects, solution.effect_ranks
        self.median_codes, self.effects_identified = (
            solution.median_codes,
            solution.effects_identified,
        )
        self.residual_influence, self.effect_influence = (
            solution.residual_influence,
            solution.effect_influence,
        )

    @cached_property
    def exog(self) -> FloatArray | None:
        return self.model.exog

    @cached_property
    def params(self) -> FloatArray:
        """The estimates, in the layout of ``OrderedModel``.

        Under separation some are infinite. They are given as finite numbers so far apart
        that the log-likelihood is at its limit.
        """
        solution, separation = self._solution, self._solution.separation
        effects, thresholds = solution.effects(), solution.thresholds()
        coefficients = solution.coefficients()
        adjustments = coefficients @ solution.covariates
        extent = np.abs(np.append(effects, thresholds)).max() + np.ptp(adjustments)
        spacing = 2 * extent + self.model._link.far
        first_tier = separation.cluster_tiers[0]
        effects = effects + spacing * (separation.cluster_tiers - first_tier)
        thresholds = thresholds + spacing * (separation.threshold_tiers - first_tier)
        thresholds += adjustments.mean() - effects[0]
        return np.concatenate(
            [effects[1:] - effects[0], coefficients, thresholds[:1], np.log(np.diff(thresholds))]
        )

    @cached_property
    def llf(self) -> float:
        """The log-likelihood; under separation, its limit."""
        return self._solution.log_likelihood

    @property
    def resid_prob(self) -> FloatArray:
        """Probability-scale residuals, ``P(Y < y) - P(Y > y)``."""
        return self._solution.residuals()

    @cached_property
    def normalized_cov_params(self) -> FloatArray:
        """The inverse information, dense; all NaN unless every parameter is finite and unique."""
        information = -self.model.hessian(self.params)
        if not self._solution.regular:
            return np.full_like(information, np.nan)
        return np.linalg.inv(information).astype(float, copy=False)

    def predict(
        self,
        exog: Any = None,
        transform: bool = True,
        *args: Any,
        groups: ArrayLike | None = None,
        **kwargs: Any,
    ) -> Any:
        """As in ``OrderedResults``, where `exog` is the whole design with its dummies.

        With `groups`, a fitted cluster's label for each row, `exog` holds the covariates alone.
        """
        data, k_vars = self.model.data, self.model.k_vars
        index = next(
            (v.index for v in (exog, groups) if isinstance(v, pd.Series | pd.DataFrame)), None
        )
        if groups is not None:
            check_aligned(exog=exog, groups=groups)
            labels = pd.Series(groups)
            if ((codes := pd.Index(data.cluster_labels).get_indexer(pd.Index(labels))) < 0).any():
                raise ValueError(
                    f"groups has {labels[codes < 0].tolist()[0]!r}, which was not fitted"
                )
            if isinstance(exog, pd.DataFrame) and data.named:
                if lacking := [name for name in data.covariate_names if name not in map(str, exog)]:
                    raise ValueError(f"exog lacks the fitted columns {lacking}")
                exog = exog.rename(columns=str)[data.covariate_names]
            covariates = read_exog(exog, len(codes))[0]
            if len(covariates) != len(data.covariates):
                raise ValueError(f"with groups=, exog must hold just {data.covariate_names}")
            effects, slopes = np.split(np.append(0, self.params[:k_vars]), [data.clusters.count])
            kwargs["offset"] = effects[codes] + slopes @ covariates + kwargs.get("offset", 0)
            exog = np.broadcast_to(0.0, (len(codes), k_vars))
        elif exog is not None:
            exog = np.asarray(exog, dtype=float)
            exog = exog[:, None] if exog.ndim == 1 and k_vars == 1 else np.atleast_2d(exog)
            if exog.shape[1] != k_vars:
                raise ValueError(f"exog needs all {k_vars} columns of the design; or pass groups=")
        found = self.model.predict(self.params, exog, *args, **kwargs)
        if index is None or len(index) != len(found):
            return found
        return (pd.Series if found.ndim == 1 else pd.DataFrame)(found, index=index)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each covariate, then each cluster but the first, to which effects are relative.

        The errors are model-based. They are NaN if a parameter is infinite or the model is large.
        """
        data, tiers = self.model.data, self.separation.cluster_tiers
        count, k_vars = data.clusters.count - 1, self.model.k_vars
        numbers = np.full((k_vars, 5), np.nan)
        numbers[:, 0] = self.params[:k_vars]
        numbers[:count, 0] += np.select(
            [tiers[1:] > tiers[0], tiers[1:] < tiers[0]], [np.inf, -np.inf]
        )
        if len(self.params) ** 2 <= MAX_DENSE_ENTRIES:
            numbers[:, 1:] = np.column_stack([self.bse, self.conf_int(alpha), self.pvalues])[
                :k_vars
            ]
        frame = pd.DataFrame(
            np.roll(numbers, -count, axis=0),
            columns=["estimate", "std_error", "conf_low", "conf_high", "p_value"],
        )
        frame.insert(0, "term", [*data.covariate_names, *map(str, data.cluster_labels[1:])])
        frame.insert(0, "kind", ["covariate"] * (k_vars - count) + ["cluster"] * count)
        return frame

    def bootstrap(self, *args: Any, **kwargs: Any) -> Any:
        """Not supported: resampling rows would break up the clusters."""
        raise NotImplementedError(
            'it would break up the clusters; use df.rankcorr with inference="bootstrap"'
        )

    def remove_data(self) -> None:
        """Not supported: results are computed from the data when they are asked for."""
        raise NotImplementedError(
            "results are computed from the data; store summary_frame() instead"
        )
