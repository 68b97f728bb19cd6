"""The temporal network of `lagged(partial="all")`, in simulated vector autoregressions.

python tests/studies/temporal.py [--runs 200]

Each variable follows its own past and that of the one before it, and the shocks are correlated.
"""

import argparse
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from report import markdown
from scipy import stats
from worlds import spearman

import pandas_rankcorr  # noqa: F401

CUTS = (0.25, 0.5, 0.72, 0.9)
BURN_IN = 25


@dataclass(frozen=True)
class Diary:
    items: int
    rows: int
    """Of a person, after the missed prompts."""
    people: int = 80
    likert: bool = False
    missed: float = 0.0
    spread: float = 0.0
    """The standard deviation of the people's own effects, where the mean effect is not zero."""

    def __str__(self):
        traits = {"Likert": self.likert, "missed": self.missed, "people differ": self.spread}
        named = (name for name, present in traits.items() if present)
        return ", ".join([f"{self.items} items", f"{self.people} of {self.rows}", *named])

    @property
    def effects(self):
        """From the variable of a row to the next value of the variable of a column."""
        return 0.3 * np.eye(self.items) + 0.2 * np.eye(self.items, k=1)

    def parts(self, random):
        """(times, people, items) deviations, and (people, items) levels."""
        shape = self.people, self.items
        noise = random.normal(size=(*shape, self.items))
        own = self.effects + self.spread * noise * (self.effects != 0)
        path = [np.zeros(shape)]
        for _ in range(BURN_IN + round(self.rows / (1 - self.missed))):
            shocks = (
                0.7**0.5 * random.normal(size=shape) + 0.3**0.5 * random.normal(size=shape)[:, :1]
            )
            path.append(np.einsum("pi,pij->pj", path[-1], own) + shocks)
        return np.array(path[BURN_IN + 1 :]), random.normal(size=shape)

    @property
    def bounds(self):
        return 1.5 * stats.norm.ppf([0, *CUTS, 1])

    def draw(self, random):
        values = sum(self.parts(random))
        values = np.searchsorted(self.bounds, values) if self.likert else np.exp(values)
        time, person = np.indices(values.shape[:2]).reshape(2, -1)
        frame = pd.DataFrame(values.reshape(-1, self.items)).assign(person=person, time=time)
        return frame[random.random(len(frame)) >= self.missed]

    def truth(self):
        """The network of the residuals about the true levels, in a very large sample."""
        deviations, levels = replace(self, people=8000, rows=50).parts(np.random.default_rng(0))
        scale = deviations.std(axis=(0, 1))
        scores = stats.norm.cdf(deviations / scale)
        if self.likert:
            top = np.searchsorted(self.bounds, deviations + levels)
            ends = (self.bounds[at] - levels for at in (top - 1, top))
            scores = sum(stats.norm.cdf(end / scale) for end in ends)
        both = np.concatenate([scores[:-1], scores[1:]], axis=2).reshape(-1, 2 * self.items)
        latent, found = 2 * np.sin(np.pi / 6 * np.corrcoef(both.T)), []
        for later in range(self.items, 2 * self.items):
            used = [*range(self.items), later]
            inverse = np.linalg.inv(latent[np.ix_(used, used)])
            found.append(-inverse[:-1, -1] / np.sqrt(inverse.diagonal()[:-1] * inverse[-1, -1]))
        return spearman(np.transpose(found))


DESIGNS = [
    Diary(4, 30),
    Diary(4, 30, likert=True, missed=0.2, spread=0.1),
    Diary(8, 30, missed=0.2, spread=0.1),
    Diary(6, 60, people=50, likert=True, missed=0.2),
    Diary(4, 60, spread=0.1),
    Diary(4, 10),
]


def study(diary, runs, random):
    items = list(range(diary.items))
    options = {"cluster": "person", "time": "time", "lags": [1], "level": "within"}
    found = pd.concat(
        diary.draw(random).rankcorr.lagged(items, items, **options, partial="all")
        for _ in range(runs)
    )
    true = diary.truth().ravel()[found.index]
    found = found.assign(
        bias=found.estimate - true,
        covered=(found.conf_low <= true) & (true <= found.conf_high),
        rejected=found.p_value < 0.05,
        noted=found.note != "",
    )
    edges = found.groupby(level=0)[["bias", "covered", "rejected", "noted"]].mean()
    effects = diary.effects.ravel()
    own = np.eye(diary.items, dtype=bool).ravel()
    apart, silent = edges[~own], found[~own[found.index] & ~found.noted]
    coverage = f"{silent.covered.mean():.3f} " if len(silent) else ""
    size = f"{silent.rejected[effects[silent.index] == 0].mean():.1%}" if len(silent) else ""
    return [
        str(diary),
        f"{apart.bias[apart.bias.abs().idxmax()]:+.3f}",
        f"{apart.noted.mean():.0%}",
        f"{coverage}({apart.covered.min():.2f})",
        size,
        f"{edges.rejected[~own & (effects != 0)].mean():.2f}",
        f"{edges.bias[own].mean():+.3f}, {edges.noted[own].mean():.0%}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    runs, random = parser.parse_args().runs, np.random.default_rng(1)
    warnings.simplefilter("ignore")
    header = ["design", "worst bias", "noted", "coverage (worst edge)", "size", "power", "diagonal"]
    print(markdown(header, [study(diary, runs, random) for diary in DESIGNS]))


if __name__ == "__main__":
    main()
