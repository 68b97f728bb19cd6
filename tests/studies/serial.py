"""The study's cells for longitudinal data."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import linalg, stats
from worlds import Cell, measures, normal_pairs, spearman

KEYS = {"cluster": "cluster", "time": "time"}


@dataclass(frozen=True)
class Series:
    """Cluster effects plus a vector autoregression and noise."""

    count: int
    size: int
    carry: tuple[float, float] = (0.0, 0.0)
    cross_lag: float = 0.0
    """From x to the next y."""
    noise: float = 0.0
    """Its share of the deviations' variance."""
    irregular: bool = False
    """Visits fall at random on a grid four times as fine, and a fifth of them are missed."""
    between: float = 0.7
    within: float = -0.4
    icc: float = 0.5
    """The share of the variance that lasts."""
    trend: float = 0.0
    """How far x rises, ever more slowly, and y falls, in standard deviations of the deviations."""
    cuts: tuple[float, ...] = ()
    """The cumulative shares of ordered categories."""

    def dynamics(self):
        """The step's matrix and the stationary covariance, for deviations of variance 1."""
        step = np.diag(self.carry) + np.array([[0, 0], [self.cross_lag, 0]])
        if self.irregular:
            step = np.diag(np.power(self.carry, 0.25))
        shocks = np.array([[1, self.within], [self.within, 1]])
        covariance = linalg.solve_discrete_lyapunov(step, shocks)
        scale = np.sqrt(np.diag(covariance))
        return step * scale / scale[:, None], covariance / np.outer(scale, scale)

    def parts(self, random):
        """(2, clusters, times) deviations of x and y, and (2, clusters, 1) effects."""
        step, covariance = self.dynamics()
        length = self.size * (5 if self.irregular else 1)
        shocks = np.linalg.cholesky(covariance - step @ covariance @ step.T)
        path = [np.linalg.cholesky(covariance) @ random.normal(size=(2, self.count))]
        for _ in range(length - 1):
            path.append(step @ path[-1] + shocks @ random.normal(size=(2, self.count)))
        values = np.sqrt(1 - self.noise) * np.stack(path, axis=-1)
        values += np.sqrt(self.noise) * random.normal(size=values.shape)
        effects = normal_pairs(random, self.between, self.count)[..., None]
        return values, effects * np.sqrt(self.icc / (1 - self.icc))

    def categories(self, values):
        """Each value's category, and the bounds of all."""
        bounds = stats.norm.ppf([0, *self.cuts, 1]) / np.sqrt(1 - self.icc)
        return np.searchsorted(bounds, values), bounds

    def covariance(self, lag):
        """Of the later deviations of x and y, in rows, with the earlier ones."""
        step, covariance = self.dynamics()
        serial = (1 - self.noise) * np.linalg.matrix_power(step, lag) @ covariance
        return serial + self.noise * np.eye(2) * (lag == 0)

    def within_at(self, lag, draws):
        """x's correlation with later x and y. For categories it is that of the true residuals."""
        if not self.cuts:
            return spearman(self.covariance(lag)[:, 0])
        values, effects = replace(self, count=draws, size=lag + 1).parts(np.random.default_rng(0))
        top, bounds = self.categories(values + effects)
        residuals = sum(stats.norm.cdf(bounds[at] - effects) for at in (top - 1, top))
        found = np.corrcoef(residuals[0, :, 0], residuals[:, :, lag])[0, 1:]
        unrelated = (self.covariance(lag)[:, 0] == 0) & (self.covariance(0)[:, 0] == 0)
        return np.where(unrelated, 0, found)

    def draw(self, random):
        values = sum(self.parts(random))
        length = values.shape[-1]
        elapsed = np.linspace(0, 1, length)
        values += self.trend * np.array([elapsed * (2 - elapsed), -elapsed])[:, None]
        x, y = (self.categories(values)[0] if self.cuts else values).reshape(2, -1)
        cluster, time = np.divmod(np.arange(len(x)), length)
        frame = pd.DataFrame({"cluster": cluster, "time": time, "x": x, "y": np.exp(y)})
        return frame[random.random(len(x)) < 0.2] if self.irregular else frame


def stable():
    def run(series, random):
        options = {"level": "between", "between": ["pairs", "stable"]}
        result = series.draw(random).rankcorr.clustered("x", "y", **KEYS, **options)
        return measures(result, result.method)

    designs = {
        "100 of 5, independent": (100, 5),
        "100 of 20, independent": (100, 20),
        "100 of 10, independent, irregular": (100, 10, (0, 0), 0, 0, True),
        "100 of 5, AR 0.3": (100, 5, (0.3, 0.3)),
        "100 of 5, AR 0.5": (100, 5, (0.5, 0.5)),
        "100 of 6, AR 0.5, irregular": (100, 6, (0.5, 0.5), 0, 0, True),
        "150 of 12, AR 0.7, noise, irregular": (150, 12, (0.7, 0.7), 0, 0.3, True),
        "100 of 10, AR 0.7 and 0.3, cross-lag, noise": (100, 10, (0.7, 0.3), 0.2, 0.3),
        "100 of 30, AR 0.8 and 0.6, cross-lag, noise": (100, 30, (0.8, 0.6), 0.1, 0.3),
        "400 of 5, AR 0.6, noise (slow)": (400, 5, (0.6, 0.6), 0, 0.4),
        "100 of 10, AR 0.8 (slow)": (100, 10, (0.8, 0.8)),
    }
    for (name, design), (between, within) in product(designs.items(), ((0.7, -0.4), (0, 0.5))):
        series = Series(*design, between=between, within=within)
        truth = dict.fromkeys(("pairs", "stable"), spearman(between))
        yield Cell(
            name, f"between {between}, within {within}", partial(run, series), lambda _, t=truth: t
        )


def lags():
    """The within correlation at a gap of one row."""

    def run(series, lag, random):
        covariates = {"time": "spline"} if series.trend else None
        result = series.draw(random).rankcorr.lagged(
            "x", ["x", "y"], **KEYS, lags=[lag], level="within", covariates=covariates
        )
        return measures(result, ["auto", "cross"])

    def truth(series, lag, draws):
        return dict(zip(("auto", "cross"), series.within_at(lag, draws), strict=True))

    kinds = {
        "independent": {},
        "AR 0.4": {"carry": (0.4, 0.4)},
        "AR 0.4, unrelated": {"carry": (0.4, 0.4), "within": 0},
        "AR 0.5 and 0.3, cross-lag, noise": {"carry": (0.5, 0.3), "cross_lag": 0.3, "noise": 0.3},
        "AR 0.4, irregular": {"carry": (0.4, 0.4), "irregular": True},
    }
    harder = {
        "trend adjusted for": {"trend": 2},
        "Likert": {"cuts": (0.3, 0.55, 0.75, 0.9)},
        "ICC 0.95": {"icc": 0.95},
    }
    cells = list(product((7, 14, 40), kinds.items()))
    for size, base in ((7, "AR 0.4"), (14, "AR 0.4, unrelated"), (40, "AR 0.4")):
        cells += [(size, (f"{base}, {name}", kinds[base] | more)) for name, more in harder.items()]
    for size, (name, kind) in cells:
        series, lag = Series(100, size, **kind), 4 if "irregular" in kind else 1
        yield Cell(f"100 of {size}", name, partial(run, series, lag), partial(truth, series, lag))


def partial_lags():
    """x with the next y, given this y. The truth is the formula on the latent correlations."""

    def run(series, lag, random):
        result = series.draw(random).rankcorr.lagged("x", "y", **KEYS, lags=[lag], partial=True)
        return measures(result, result.level)

    def truth(series, lag, draws):
        lasting = np.array([[1, series.between], [series.between, 1]])
        found = {}
        for level, share in (("total", series.icc), ("within", 0)):
            now, later = (share * lasting + (1 - share) * series.covariance(h) for h in (0, lag))
            cross, same_row, carried = later[1, 0], now[1, 0], later[1, 1]
            left = (1 - same_row**2) * (1 - carried**2)
            found[level] = spearman(round((cross - same_row * carried) / np.sqrt(left), 12))
        return found

    kinds = {
        "AR 0.4, no effect": {"carry": (0.4, 0.4), "within": 0.5, "between": 0.5},
        "AR 0.5 and 0.3, cross-lag": {"carry": (0.5, 0.3), "cross_lag": 0.3},
        "AR 0.5 and 0.3, cross-lag, noise": {"carry": (0.5, 0.3), "cross_lag": 0.3, "noise": 0.3},
        "AR 0.4, no effect, irregular": {"carry": (0.4, 0.4), "irregular": True},
    }
    for size, (name, kind) in product((7, 14, 40), kinds.items()):
        series, lag = Series(100, size, **kind), 4 if "irregular" in kind else 1
        yield Cell(f"100 of {size}", name, partial(run, series, lag), partial(truth, series, lag))


def drift():
    """A within correlation that rises from -0.2 to 0.7, at five points away from the ends."""
    points = np.linspace(0.2, 0.8, 5)

    def run(count, size, regular, random):
        cluster = np.arange(count).repeat(size)
        time = np.tile(np.linspace(0, 1, size), count) if regular else random.random(len(cluster))
        x, y = normal_pairs(random, 0.5, count)[:, cluster] + normal_pairs(
            random, 0.9 * time - 0.2, len(time)
        )
        data = pd.DataFrame({"cluster": cluster, "time": time, "x": x, "y": y})
        result = data.rankcorr.conditional("x", "y", "cluster", on="time", at=points)
        return measures(result, result.level + result.time.map(" at {:.2f}".format))

    def truth(draws):
        curves = {"total": (0.5 + 0.9 * points - 0.2) / 2, "within": 0.9 * points - 0.2}
        return {
            f"{level} at {at:.2f}": spearman(r)
            for level in curves
            for at, r in zip(points, curves[level], strict=True)
        }

    for (count, size), regular in product(((100, 20), (40, 20), (100, 5)), (True, False)):
        yield Cell(
            f"{count} of {size}",
            "regular" if regular else "irregular",
            partial(run, count, size, regular),
            truth,
        )
