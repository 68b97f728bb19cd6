"""How the study draws its data, and what is true in them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import stats

import pandas_rankcorr  # noqa: F401  A worker that unpickles a cell needs the accessor too.

MEASURES = ["estimate", "conf_low", "conf_high", "p_value"]
ERRORS = {"normal": stats.norm(), "gamma": stats.gamma(1), "heavy": stats.t(3)}


@dataclass(frozen=True)
class Cell:
    design: str
    setting: str
    run: Callable
    """From a generator to a dict: for each estimator, its `MEASURES` on one new sample, and in some
    families whether it has a note on its bias."""
    truth: Callable
    """From a number of Monte Carlo draws to a dict: each estimator's true value."""


def measures(result, names):
    return dict(zip(names, result[MEASURES].to_numpy(), strict=True))


def spearman(pearson):
    return 6 / np.pi * np.arcsin(pearson / 2)


def normal_pairs(random, correlation, count):
    first, noise = random.standard_normal((2, count))
    return np.array([first, correlation * first + np.sqrt(1 - correlation**2) * noise])


@dataclass(frozen=True)
class World:
    """x and y are cluster effects plus errors. Correlations and ICCs are of the normal parts."""

    sizes: tuple[int, ...]
    between: float = 0.0
    within: float = 0.0
    icc: float | tuple[float, float] = 0.5
    spread: float = 0.0
    """The standard deviation of the logarithm of a cluster's error scale."""
    within_sd: float = 0.0
    """That of Fisher's transformation of a cluster's within correlation."""
    skewed_effects: bool = False
    """As in the paper's scenario III."""
    errors: str = "normal"
    cuts: tuple[float, ...] = ()
    """The cumulative shares of ordered categories."""

    def parts(self, random):
        """Each row's cluster, and for x and y: values, effects, and true residuals."""
        count, icc = len(self.sizes), np.reshape(np.broadcast_to(self.icc, 2), (2, 1))
        cluster = np.repeat(np.arange(count), self.sizes)
        effects = np.sqrt(2 * icc) * normal_pairs(random, self.between, count)
        effects = (np.exp(effects + np.c_[[1, -1]]) if self.skewed_effects else effects)[:, cluster]
        within = np.tanh(np.arctanh(self.within) + self.within_sd * random.normal(size=count))
        scale = (
            np.sqrt(2 - 2 * icc) * np.exp(self.spread * random.normal(size=(2, count)))[:, cluster]
        )
        errors, law = normal_pairs(random, within[cluster], len(cluster)), ERRORS[self.errors]
        if self.errors != "normal":
            errors = (law.ppf(stats.norm.cdf(errors)) - law.median()) / law.std()
        values = effects + scale * errors
        if not self.cuts:
            return cluster, values, effects, lambda: stats.rankdata(errors, axis=1)
        bounds = np.sqrt(2) * stats.norm.ppf([0, *self.cuts, 1])
        top = np.searchsorted(bounds, values)
        return (
            cluster,
            top,
            effects,
            lambda: sum(stats.norm.cdf((bounds[at] - effects) / scale) for at in (top - 1, top)),
        )

    def draw(self, random):
        cluster, (x, y), *_ = self.parts(random)
        return pd.DataFrame({"cluster": cluster, "x": x, "y": y})

    def truth(self, draws):
        """By level. For categories, between is that of the latent medians."""
        return _truth(replace(self, sizes=()), draws)


@lru_cache
def _truth(world, draws):
    """The paper's definitions, in closed form or on a large sample of the latent parts."""
    x_icc, y_icc = np.broadcast_to(world.icc, 2)
    total = (
        np.sqrt(x_icc * y_icc) * world.between + np.sqrt((1 - x_icc) * (1 - y_icc)) * world.within
    )
    latent = {"total": total, "between": world.between, "within": world.within, "icc": x_icc}
    truth = {level: spearman(value) for level, value in latent.items()}
    if world != World((), world.between, world.within, world.icc):
        _, (x, y), _, residuals = replace(world, sizes=(2,) * draws).parts(np.random.default_rng(0))
        truth["icc"] = stats.spearmanr(x[::2], x[1::2]).statistic
        if world.between or world.within:
            truth["total"] = stats.spearmanr(x, y).statistic
        if world.within:
            truth["within"] = np.corrcoef(residuals())[0, 1]
    return truth
