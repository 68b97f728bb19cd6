"""Slow, dense versions of the formulas, which share no code with the package."""

from itertools import permutations

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.tools.numdiff import approx_fprime, approx_hess

DISTRIBUTIONS = {
    "probit": stats.norm,
    "logit": stats.logistic,
    "cloglog": stats.gumbel_l,
    "loglog": stats.gumbel_r,
    "cauchit": stats.cauchy,
}


def ridits(values, weights):
    values = np.asarray(values)[:, None]
    return ((values > values.T) + 0.5 * (values == values.T)) @ weights / weights.sum()


def standardised(values, weights):
    centred = values - np.average(values, weights=weights)
    return centred / np.sqrt(np.average(centred**2, weights=weights))


def pearson(x, y, weights):
    return np.average(standardised(x, weights) * standardised(y, weights), weights=weights)


def spearman(x, y, weights):
    return pearson(ridits(x, weights), ridits(y, weights), weights)


def pair_correlation(x, y, groups, weights, subgroups=None, *, about_group_mean=False, rank=True):
    """Every pair, one at a time. With `about_group_mean`, it is the paper's D."""
    groups = np.asarray(groups)
    subgroups = np.arange(len(groups)) if subgroups is None else np.asarray(subgroups)
    pairs = {
        group: [
            (j, k)
            for j, k in permutations(np.flatnonzero(groups == group), 2)
            if subgroups[j] != subgroups[k]
        ]
        for group in set(groups)
    }
    weights = weights * np.array([bool(pairs[group]) for group in groups])
    a, b = (standardised(ridits(v, weights) if rank else v, weights) for v in (x, y))
    if about_group_mean:
        a, b = (v - pd.Series(v).groupby(groups).transform("mean").to_numpy() for v in (a, b))
    return sum(
        weights[groups == group].sum() / weights.sum() * np.mean([a[j] * b[k] for j, k in members])
        for group, members in pairs.items()
        if members
    )


def restored(residuals, exog, groups):
    """With the groups' means scaled up for the share of them that least squares absorbs."""
    centred, members = np.asarray(exog - exog.mean()), pd.get_dummies(groups).to_numpy(float)
    sizes = members.sum(axis=0)
    leverages = np.diag(members.T @ centred @ np.linalg.pinv(centred) @ members) / sizes
    shares = sizes / sizes.sum()
    factor = (1 - shares @ leverages / (1 - shares @ shares)) ** -0.5
    return residuals + (factor - 1) * members @ (residuals @ members / sizes)


def stock_model(values, groups=None, exog=None, link="probit"):
    parts = [] if groups is None else [pd.get_dummies(groups, drop_first=True, dtype=float)]
    design = np.column_stack([*parts, *([] if exog is None else [exog])])
    return OrderedModel(np.asarray(values), design, distr=DISTRIBUTIONS[link])


class WeightedFit:
    """A stock model, refitted under row weights near 1 with numerical derivatives."""

    def __init__(self, model, start):
        self.model, self.start = model, start
        self.inverse = np.linalg.inv(approx_hess(start, model.loglike))

    def params(self, weights):
        params = self.start
        for _ in range(3):
            score = approx_fprime(
                params, lambda at: weights @ self.model.loglikeobs(at), centered=True
            )
            params = params - self.inverse @ score
        return params

    def residuals(self, weights):
        return residuals(self.model, self.params(weights))


def residuals(model, params):
    signs = np.sign(model.endog[:, None] - np.arange(model.k_levels))
    return (model.predict(params) * signs).sum(axis=1)


def influence(estimate, units, step=1e-4):
    """Central differences of `estimate(row scales)` in each unit's scale."""
    units = np.asarray(units)
    bumps = [step * (units == unit) for unit in np.unique(units)]
    return np.array([(estimate(1 + bump) - estimate(1 - bump)) / (2 * step) for bump in bumps])


def sandwich_error(influences, shares):
    count = len(shares)
    return np.sqrt((count - 1) / count * ((influences / (1 - shares)) ** 2).sum())


def stacked_error(equations, estimates, statistic):
    """The delta-method error of `statistic(estimates)`, from the sandwich of the paper's section 6.

    `equations(parameters)` gives the estimating function psi, with a row for each cluster.
    """
    psi = equations(estimates)
    count = len(psi)
    a = -approx_fprime(estimates, lambda at: equations(at).mean(axis=0), 2e-4, centered=True)
    b = psi.T @ psi / count
    slope = approx_fprime(estimates, statistic, centered=True) @ np.linalg.inv(a)
    return np.sqrt(slope @ b @ slope / count)


def five_moments(x, y):
    """A column for each of the terms whose means are the paper's theta_1 to theta_5."""
    return np.column_stack([x, y, x * y, x * x, y * y])


def moment_correlation(parameters):
    """The correlation whose `five_moments` are the last five parameters."""
    x, y, xy, xx, yy = parameters[-5:]
    return (xy - x * y) / np.sqrt((xx - x * x) * (yy - y * y))
