"""The cells of the simulation study: how to draw each one's data, and what is true in it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from pandas_rankcorr import simulate

SETTINGS = [(0.8, 0.7), (0.8, 0.0), (0.0, 0.8), (0.0, 0.0), (0.8, -0.7)]
"""The latent between and within correlations of the paper's section 7."""
VERY_UNEQUAL = [2] * 40 + [16] * 10


@dataclass(frozen=True)
class Cell:
    family: str
    design: str
    setting: tuple[float, float] | None
    draw: Callable
    """From a generator to a frame."""
    truth: Callable
    """From a number of Monte Carlo draws to the true value at each level."""
    options: dict = field(default_factory=dict)


def spearman(pearson):
    return 6 / np.pi * np.arcsin(pearson / 2)


def normal_truth(between, within, icc=0.5, draws=None):
    share = icc if icc >= 0 else (1 + icc) / 2
    total = share * between + (1 - share) * within
    values = {"total": total, "between": between, "within": within, "icc": icc}
    return {level: spearman(value) for level, value in values.items()}


def sampled_truth(between, within, draws, **design):
    """The total and the ICC of x, from clusters of two, by SciPy alone."""
    data = simulate(draws, 2, between=between, within=within, rng=0, **design)
    x = data.x.to_numpy()
    total = stats.spearmanr(x, data.y).statistic if between or within else 0.0
    icc = stats.spearmanr(x[::2], x[1::2]).statistic
    return normal_truth(between, within) | {"total": total, "icc": icc}


def ordinal_truth(between, within, draws, levels):
    """Between is of the latent medians, which the estimator ranks. Within is of true residuals."""
    random = np.random.default_rng(0)
    effects, errors = (
        random.multivariate_normal([0, 0], [[1, r], [r, 1]], draws).T for r in (between, within)
    )
    cuts = np.sqrt(2) * stats.norm.ppf(np.linspace(0, 1, levels + 1))
    top = np.searchsorted(cuts, effects + errors)
    residuals = stats.norm.cdf(cuts[top] - effects) + stats.norm.cdf(cuts[top - 1] - effects)
    truth = sampled_truth(between, within, draws, levels=levels)
    return truth | {"within": np.corrcoef(residuals)[0, 1] if between or within else 0.0}


def from_simulate(random, **design):
    return simulate(rng=random, **design)


def confounded(random, kind, **design):
    """The paper's scenario I, plus a covariate z that raises x and lowers y."""
    data = simulate(100, 10, rng=random, **design)
    trait = random.normal(size=100)[data.cluster - 1]
    spread = {
        "within": (0, 1),
        "constant": (1, 0),
        "mixed": (1, 0.4),
        "nearly constant": (1, 0.05),
    }[kind]
    z = spread[0] * trait + spread[1] * random.normal(size=len(data))
    return data.assign(z=z, x=data.x + z, y=np.exp(data.y - z))


def rare_events(random, share):
    x, y = random.random((2, 400)) < share
    return pd.DataFrame({"cluster": np.arange(400) // 4, "x": x, "y": y})


def no_association(draws):
    return dict.fromkeys(["total", "between", "within", "icc"], 0.0)


def nested(random, sites):
    """Five clusters of four in each site. Sites and clusters each hold 30% of the variance."""
    site, cluster = np.repeat(np.arange(sites), 20), np.repeat(np.arange(sites * 5), 4)
    x = np.sqrt(0.3) * (random.normal(size=sites)[site] + random.normal(size=sites * 5)[cluster])
    x += np.sqrt(0.4) * random.normal(size=len(x))
    return pd.DataFrame({"site": site, "cluster": cluster % 5, "x": x})


def nested_truth(draws):
    return {"inner": spearman(0.6), "outer": spearman(0.3)}


def cells():
    found = []

    def add(family, design, truth=normal_truth, draw=from_simulate, options=None, **arguments):
        for between, within in SETTINGS:
            setting = {"between": between, "within": within}
            data = partial(draw, **setting, **arguments)
            true = partial(truth, **setting)
            found.append(Cell(family, design, (between, within), data, true, options or {}))

    for size in (2, 5, 10, 20, 30):
        add("sizes", f"100 of {size}", cluster_size=size, scenario="II")
    add("sizes", "100 of 1 to 50", cluster_size=(1, 50), scenario="II")
    for count, size in ((25, 2), (25, 5), (25, 20), (20, 100), (15, 20), (10, 20), (10, 100)):
        add("few", f"{count} of {size}", n_clusters=count, cluster_size=size, scenario="II")
    add("few", "40 of 2, 10 of 16", n_clusters=50, cluster_size=VERY_UNEQUAL)
    add("few", "90 of 2, 10 of 50", cluster_size=[2] * 90 + [50] * 10)
    add("models", "scenario III", partial(sampled_truth, scenario="III"), scenario="III")
    for levels in (5, 10):
        add("models", f"{levels} levels", partial(ordinal_truth, levels=levels), levels=levels)
    for link in ("logit", "cloglog", "loglog"):
        add("models", f"{link} link", options={"link": link}, scenario="II")
    add("models", "negative ICC", partial(normal_truth, icc=-0.5), cluster_size=2, icc=-0.5)
    add("models", "zero ICC", zero_icc_truth, cluster_size=5, icc=0.0)
    for share in (0.03, 0.1):
        events = partial(rare_events, share=share)
        found.append(
            Cell("models", f"independent {share:.0%} events", None, events, no_association)
        )
    adjusted = {"covariates": "z", "between": "median"}
    for kind in ("within", "constant", "mixed", "nearly constant"):
        add("covariates", f"z {kind}", draw=confounded, options=adjusted, kind=kind)
    for sites in (100, 25):
        found.append(
            Cell("nested", f"{sites} sites", None, partial(nested, sites=sites), nested_truth)
        )
    return found


def zero_icc_truth(between, within, draws):
    """With no cluster effects there is no between correlation to estimate."""
    return normal_truth(between, within, icc=0.0) | {"between": np.nan}
