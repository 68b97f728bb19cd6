"""The study's cells for `heterogeneity`, and a table of its own that also judges `per_cluster`.

python tests/studies/spread.py [--runs 400] [DESIGN ...]
"""

import argparse
import warnings
import zlib
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
import pandas as pd
from scipy import stats
from worlds import MEASURES, Cell, measures, normal_pairs, spearman

from pandas_rankcorr._analyses import heterogeneity
from pandas_rankcorr._reading.request import Request

FLOOR = (0.5, 0.75, 0.9, 0.97)
LIKERT = (0.2, 0.4, 0.6, 0.8)


@dataclass(frozen=True)
class Mixture:
    """Clusters that each have their own correlation of two normal errors."""

    sizes: tuple[int, ...]
    centre: float = 0.3
    """The median of those correlations."""
    spread: float = 0.0
    """The standard deviation of their Fisher's transformations."""
    shape: str = "normal"
    """Of those: also "two kinds", or "outliers", where a tenth of the clusters differ."""
    carry: float | None = None
    """The errors' autocorrelation. If it is given, the analysis is told the times."""
    cuts: tuple[float, ...] = ()
    """The cumulative shares of ordered categories."""
    icc: float = 0.4
    """With categories, clusters at different levels have different true correlations."""
    slope: float | None = None
    """Of x and y on a covariate, which the analysis then adjusts for."""

    def latent(self, random, count):
        """Each cluster's correlation, and its effects on x and y in units of the errors."""
        scores = {
            "normal": random.normal(size=count),
            "two kinds": random.choice([-1, 1], count),
            "outliers": -(random.random(count) < 0.1).astype(float) / 0.3,
        }[self.shape]
        effects = np.sqrt(self.icc / (1 - self.icc)) * normal_pairs(random, 0.5, count)
        return np.tanh(np.arctanh(self.centre) + self.spread * scores), effects

    @property
    def bounds(self):
        return stats.norm.ppf(self.cuts) / np.sqrt(1 - self.icc)

    def draw(self, random):
        """The data, and each cluster's true Spearman correlation."""
        sizes = np.array(self.sizes)
        own, effects = self.latent(random, len(sizes))
        errors = np.array([normal_pairs(random, own, len(sizes)) for _ in range(sizes.max())])
        carry = self.carry or 0
        for step in range(1, len(errors)):
            errors[step] = carry * errors[step - 1] + np.sqrt(1 - carry**2) * errors[step]
        cluster, time = np.nonzero(np.arange(sizes.max()) < sizes[:, None])
        z = random.normal(size=len(time))
        values = errors[time, :, cluster].T + effects[:, cluster] + (self.slope or 0) * z
        x, y = np.searchsorted(self.bounds, values) if self.cuts else values
        data = pd.DataFrame({"cluster": cluster, "time": time, "x": x, "y": y, "z": z})
        return data, self.correlations(own, effects)

    def correlations(self, own, effects):
        """For categories, from each cluster's table of chances, by Mehler's series."""
        if not self.cuts:
            return spearman(own)
        edges = self.bounds - effects[..., None]
        below = np.pad(stats.norm.cdf(edges), [(0, 0), (0, 0), (1, 1)], constant_values=(0, 1))
        below[..., 0], below[..., -1] = 0, 1
        chances, ridits = np.diff(below), (below[..., 1:] + below[..., :-1]) / 2
        steps = np.diff(ridits) * stats.norm.pdf(edges)
        covariance, before, hermite = 0, 0, np.ones_like(edges)
        for order in range(1, 80):
            covariance += own**order / order * (steps * hermite).sum(axis=-1).prod(axis=0)
            following = (edges * hermite - np.sqrt(order - 1) * before) / np.sqrt(order)
            before, hermite = hermite, following
        return covariance / np.sqrt((chances * (ridits - 0.5) ** 2).sum(axis=-1).prod(axis=0))

    @property
    def options(self):
        return {
            "time": None if self.carry is None else "time",
            "covariates": None if self.slope is None else "z",
        }


@lru_cache
def true_sd(world, draws):
    own = world.correlations(*world.latent(np.random.default_rng(0), min(draws, 50_000)))
    return round(own.std(), 6)


def unequal(count, least, most):
    return tuple(np.linspace(least, most, count).round().astype(int))


USUAL = Mixture((20,) * 40)
DESIGNS = {
    "40 of 20": USUAL,
    "40 of 20, strong": replace(USUAL, centre=0.8),
    "40 of 20, two kinds": replace(USUAL, shape="two kinds"),
    "40 of 20, outliers": replace(USUAL, shape="outliers"),
    "40 of 6 to 60": Mixture(unequal(40, 6, 60)),
    "40 of 20, Likert": replace(USUAL, cuts=LIKERT, icc=0),
    "40 of 20, Likert with a floor": replace(USUAL, cuts=FLOOR),
    "40 of 20, binary": replace(USUAL, cuts=(0.7,), icc=0),
    "40 of 20, covariate": replace(USUAL, slope=0.7),
    "40 of 20, Likert with a floor, idle covariate": replace(USUAL, cuts=FLOOR, slope=0),
    "40 of 20, autocorrelation 0": replace(USUAL, carry=0),
    "40 of 20, autocorrelation 0.5": replace(USUAL, carry=0.5),
    "40 of 20, autocorrelation 0.8": replace(USUAL, carry=0.8),
    "80 of 10 to 70, Likert, autocorrelation 0.5": Mixture(
        unequal(80, 10, 70), carry=0.5, cuts=LIKERT, icc=0
    ),
    "100 of 50, autocorrelation 0.5": Mixture((50,) * 100, carry=0.5),
    "150 of 8": Mixture((8,) * 150),
    "10 of 30": Mixture((30,) * 10),
}
"""The intervals were tuned on other designs."""
SPREADS = (0.0, 0.15, 0.3)


def spread():
    def run(world, random):
        data, _ = world.draw(random)
        return measures(data.rankcorr.heterogeneity("x", "y", "cluster", **world.options), ["SD"])

    def truth(world, draws):
        return {"SD": true_sd(world, draws)}

    for name, design in DESIGNS.items():
        for value in SPREADS:
            world = replace(design, spread=value)
            yield Cell(name, f"spread {value}", partial(run, world), partial(truth, world))


def judge(world, runs, random):
    """Both methods, from one pass over each sample."""
    true, overall, own = true_sd(world, 50_000), [], []
    for _ in range(runs):
        data, truths = world.draw(random)
        frame, (found,) = heterogeneity.per_cluster(
            Request(data, "cluster", "x", "y", **world.options)
        )
        overall.append([getattr(found, name) for name in MEASURES])
        own.append(frame.assign(true=truths).dropna(subset="conf_low"))
    (estimate, low, high, p_value), own = np.array(overall).T, pd.concat(own)
    return {
        "true SD": true,
        "bias": np.nanmean(estimate) - true,
        "median bias": np.nanmedian(estimate) - true,
        "coverage": np.mean((low <= true) & (true <= high)),
        "length": np.nanmedian(high - low),
        "rejects": np.mean(p_value < 0.05),
        "own: error ratio": np.mean((own.estimate - own.true) ** 2)
        / np.mean((own.observed - own.true) ** 2),
        "coverage ": own.true.between(own.conf_low, own.conf_high).mean(),
        "length ": (own.conf_high - own.conf_low).mean(),
    }


def table(designs, runs, spreads=SPREADS):
    warnings.simplefilter("ignore")
    rows = {}
    for name, design in designs.items():
        for value in spreads:
            random = np.random.default_rng(zlib.crc32(f"{name}{value}".encode()))
            rows[name, value] = judge(replace(design, spread=value), runs, random)
    return pd.DataFrame(rows).T.round(3).to_string()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", help=f"by default all of: {'; '.join(DESIGNS)}")
    parser.add_argument("--runs", type=int, default=400)
    args = parser.parse_args()
    print(table({name: DESIGNS[name] for name in args.designs or DESIGNS}, args.runs))
