"""What `ClusteredOrderedModel.fit` returns."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from statsmodels.miscmodels.ordinal_model import OrderedResults

from ..arrays import FloatArray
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

    def __init__(self, model: "ClusteredOrderedModel", solution: Solution) -> None:
        # The parent's constructor wants the parameters and their dense covariance at once.
        self.model, self._solution = model, solution
        self.endog, self.exog, self.nobs = model.endog, model.exog, model.nobs
        self.df_model, self.df_resid = model.df_model, model.df_resid
        self.k_constant, self.scale, self.cov_type, self.use_t = 0, 1.0, "nonrobust", False
        self.converged = solution.outcome is not Outcome.FAILED
        self.mle_retvals = {"converged": self.converged, "iterations": solution.iterations}
        self._cache: dict[str, Any] = {}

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

    @property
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

    def summary(
        self,
        yname: str | None = None,
        xname: list[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> Any:
        """statsmodels' table of the parameters, with model-based errors."""
        return super().summary(yname, xname or self.model.exog_names, title, alpha)
