"""Ordinary designs, in which the clusters share their occasions, analysed with and without them.

The truths are those of the cluster effects and of the noise, once the occasions' effects are gone.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats
from worlds import Cell, measures, normal_pairs, spearman

SETTINGS = [(0.0, 0.3), (0.6, -0.3), (0.3, 0.3)]
"""The latent between and within correlations. Effects and noise both have variance 1."""
BLAME = "may be biased"
TRUE_NOTES = f"share a trend|order of the rows|noise may mislead|{BLAME}"


def drop(visit):
    return -1.5 * (visit > 0) * np.ones((2, 1))


def growth(visit):
    return 0.6 * visit * np.ones((2, 1))


def opposed(visit):
    return np.array([[0.6], [-0.4]]) * visit


def weekends(visit):
    return 1.5 * (visit % 7 >= 5) * np.ones((2, 1))


def decline(visit):
    return -0.3 * visit * np.ones((2, 1))


def habits(visit):
    """Of raters, conditions or roles."""
    return np.array([[0, 1.2, -0.6, 0.5], [0, 0.9, -0.8, -0.3]])[:, visit.astype(int)]


@dataclass(frozen=True)
class Design:
    visits: int
    effects: Callable
    """From the visits, or the times if they `drift`, to the occasions' effects on x and y."""
    count: int = 150
    dropout: float = 0.0
    """The chance of leaving after each visit."""
    by_level: bool = False
    """Whether those who are high in x leave sooner."""
    jitter: float = 0.0
    random_times: bool = False
    entry: float = 0.0
    """The range of the times at entry."""
    ages: bool = False
    """Whether the effects follow the time, which includes that at entry, and not the visit."""
    cuts: tuple[float, ...] = ()
    clinics: int = 0
    arms: bool = False
    """Whether only every other cluster has the occasions' effects, as under a treatment."""
    shuffled: bool = False
    """Whether each cluster has its own order of the occasions, in which its rows come."""
    by_value: bool = False
    """Whether the chance of leaving rises with the last observed x + y."""
    by_size: bool = False
    """Whether those who are high in x and y have more of the visits, from one upward."""
    mixture: float = 0.0
    """How much higher a fifth of the clusters are, in both variables."""
    slopes: float = 0.0
    """The SD of each cluster's own slope for a visit. Those of x and y correlate at 0.7."""
    raters: int = 0
    """The number of raters, each with their habits, from whom a cluster's occasions are drawn."""

    def levels(self, between, random, count):
        return normal_pairs(random, between, count) + self.mixture * (np.arange(count) % 5 == 0)

    def lengths(self, levels, random):
        """Each cluster's number of visits, unless that depends on its observed values."""
        if self.by_size:
            return 1 + random.poisson(np.exp(0.4 * levels.sum(axis=0)))
        chance = self.dropout * np.exp(0.5 * self.by_level * levels[0])
        return random.geometric(chance.clip(max=0.9)) if self.dropout else self.visits + 0 * chance

    def draw(self, between, within, random):
        cluster, visit = np.divmod(np.arange(self.count * self.visits), self.visits)
        levels = self.levels(between, random, self.count)
        if self.shuffled:
            visit = random.permuted(visit.reshape(self.count, -1), axis=1).ravel()
        if self.random_times:
            visit = np.sort(random.uniform(0, self.visits, (self.count, self.visits))).ravel()
        time = visit + self.entry * random.random(self.count)[cluster]
        values = levels[:, cluster] + normal_pairs(random, within, len(cluster))
        if self.slopes:
            centred = visit - (self.visits - 1) / 2
            values += self.slopes * normal_pairs(random, 0.7, self.count)[:, cluster] * centred
        leaves = random.random(len(cluster)) < stats.norm.cdf(0.6 * values.sum(axis=0) - 1.6)
        effects = self.effects(time if self.ages else visit)
        values += np.where(cluster % 2, effects, 0) if self.arms else effects
        if self.raters:
            everyone = np.tile(np.arange(self.raters), (self.count, 1))
            rater = random.permuted(everyone, axis=1)[:, : self.visits].ravel()
            values += 0.7 * normal_pairs(random, 0.5, self.raters)[:, rater]
        clinic = cluster % max(self.clinics, 1)
        if self.clinics:
            values += 0.6 * normal_pairs(random, 0.5, self.clinics)[:, clinic]
        x, y = np.searchsorted(self.cuts, values) if self.cuts else values
        time = time + self.jitter * random.uniform(-1, 1, len(time))
        data = pd.DataFrame({"clinic": clinic, "cluster": cluster, "time": time, "x": x, "y": y})
        data = data.assign(visit=rater if self.raters else visit.astype(int), arm=cluster % 2)
        if self.by_value:
            return data[leaves.reshape(self.count, -1).cumsum(axis=1).ravel() == leaves]
        return data[visit < self.lengths(levels, random)[cluster]]

    def options(self, named):
        """The call of the manual's table of designs, or the one that names nothing."""
        options = {"nested_in": "clinic"} if self.clinics else {}
        if named and (self.ages or self.random_times):
            return options | {"covariates": {"time": "spline"}}
        return options | ({"occasion": ["arm", "visit"] if self.arms else "visit"} if named else {})


DESIGNS = {
    "before and after": Design(2, drop),
    "three visits": Design(3, drop),
    "three visits, 30 patients": Design(3, drop, count=30),
    "six visits, growth": Design(6, growth),
    "six visits, opposed trends": Design(6, opposed),
    "a drop, with dropout": Design(5, drop, dropout=0.15),
    "growth, with dropout": Design(6, growth, dropout=0.15),
    "growth, the sickest drop out": Design(6, growth, dropout=0.15, by_level=True),
    "jittered visits": Design(3, drop, jitter=0.3),
    "growth, at random times": Design(6, growth, random_times=True),
    "Likert items": Design(3, drop, cuts=(-2.5, -1.3, -0.2, 1.0)),
    "a crossover": Design(2, habits, shuffled=True),
    "four raters": Design(4, habits),
    "couples with roles": Design(2, habits),
    "30 clinics": Design(3, drop, count=300, clinics=30),
    "two arms": Design(3, drop, arms=True),
    "a cohort, by age": Design(4, lambda age: growth(age) / 10, entry=30, ages=True),
    "staggered entry": Design(3, drop, entry=12),
    "12 visits, heavy dropout": Design(12, decline, count=300, dropout=0.15),
    "28 days, weekends": Design(28, weekends, count=60),
    "dropout on the last value": Design(5, drop, count=300, by_value=True),
    "the sicker seen more": Design(8, drop, count=600, by_size=True),
    "a mixture": Design(20, drop, mixture=4),
    "own slopes": Design(3, drop, count=200, slopes=1),
}
NAMES = {True: "named", False: "not named"}


def analyse(design, setting, named, random):
    methods = design.draw(*setting, random).rankcorr
    result = methods.clustered(
        "x", "y", "cluster", level=["between", "within"], between="all", within="all",
        **design.options(named),
    )  # fmt: skip
    said = (result.note.str.contains(words) for words in (TRUE_NOTES, BLAME))
    found = measures(result, result.method)
    return {name: [*found[name], *flags] for name, *flags in zip(found, *said, strict=True)}


def truth(design, setting, named, draws):
    """By the default weights, so a cluster counts for its rows."""
    between, within = setting
    if design.ages and not named:  # age is a real difference between people
        of_age = (0.06 * design.entry) ** 2 / 12
        between = (between + of_age) / (1 + of_age)
    if design.arms and not named:  # so is the arm
        of_arm = design.effects(np.arange(design.visits)).mean() ** 2 / 4
        between = (between + of_arm) / (1 + of_arm)
    if design.slopes:  # they are a part of what moves inside a cluster
        of_slopes = design.slopes**2 * np.arange(design.visits).var(ddof=1)
        within = (within + 0.7 * of_slopes) / (1 + of_slopes)
    between = spearman(between)
    if design.mixture or design.by_size or design.by_value:
        count = max(draws // design.visits, 100)
        rows = replace(design, count=count).draw(*setting, np.random.default_rng(0)).cluster
        levels = design.levels(setting[0], np.random.default_rng(0), count)
        between = stats.spearmanr(*levels[:, rows]).statistic
    found = dict.fromkeys(("median", "approx", "pairs"), between)
    return found | dict.fromkeys(("cpm", "triples"), spearman(within))


def designs():
    for (name, design), named, setting in product(DESIGNS.items(), NAMES, SETTINGS):
        yield Cell(
            name,
            f"{NAMES[named]}, between {setting[0]}, within {setting[1]}",
            partial(analyse, design, setting, named),
            partial(truth, design, setting, named),
        )
