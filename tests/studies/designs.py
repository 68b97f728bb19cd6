"""Ordinary designs, in which the clusters share their occasions, analysed with and without them.

The truths are those of the cluster effects and of the noise, once the occasions' effects are gone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from worlds import Cell, measures, normal_pairs, spearman

SETTINGS = [(0.0, 0.3), (0.6, -0.3)]
"""The latent between and within correlations. Effects and noise both have variance 1."""
TRUE_NOTES = "share a trend|order of the rows|may be biased by small clusters"


def drop(visit):
    return -1.5 * (visit > 0) * np.ones((2, 1))


def growth(visit):
    return 0.6 * visit * np.ones((2, 1))


def opposed(visit):
    return np.array([[0.6], [-0.4]]) * visit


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
    as_covariate: bool = False
    """Whether the occasion is no time, and so is named in `covariates`."""

    def draw(self, between, within, random):
        cluster, visit = np.divmod(np.arange(self.count * self.visits), self.visits)
        levels = normal_pairs(random, between, self.count)
        if self.shuffled:
            visit = random.permuted(visit.reshape(self.count, -1), axis=1).ravel()
        if self.random_times:
            visit = np.sort(random.uniform(0, self.visits, (self.count, self.visits))).ravel()
        time = visit + self.entry * random.random(self.count)[cluster]
        values = levels[:, cluster] + normal_pairs(random, within, len(cluster))
        effects = self.effects(time if self.ages else visit)
        values += np.where(cluster % 2, effects, 0) if self.arms else effects
        clinic = cluster % max(self.clinics, 1)
        if self.clinics:
            values += 0.6 * normal_pairs(random, 0.5, self.clinics)[:, clinic]
        x, y = np.searchsorted(self.cuts, values) if self.cuts else values
        time = time + self.jitter * random.uniform(-1, 1, len(time))
        data = pd.DataFrame({"clinic": clinic, "cluster": cluster, "time": time, "x": x, "y": y})
        if not self.dropout:
            return data
        chance = self.dropout * np.exp(0.5 * levels[0] if self.by_level else np.zeros(self.count))
        return data[visit < random.geometric(chance.clip(max=0.9))[cluster]]

    def options(self, named):
        options = {"nested_in": "clinic"} if self.clinics else {}
        if named:
            options |= (
                {"covariates": {"time": "category"}} if self.as_covariate else {"time": "time"}
            )
        return options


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
    "a crossover": Design(2, habits, shuffled=True, as_covariate=True),
    "four raters": Design(4, habits, as_covariate=True),
    "couples with roles": Design(2, habits, as_covariate=True),
    "30 clinics": Design(3, drop, count=300, clinics=30),
    "two arms, pooled": Design(3, drop, arms=True),
    "a cohort, by age": Design(4, lambda age: growth(age) / 10, entry=30, ages=True),
    "staggered entry, by date": Design(3, drop, entry=12),
}
NAMES = {True: "named", False: "not named"}


def analyse(design, setting, named, random):
    methods = design.draw(*setting, random).rankcorr
    result = methods.clustered(
        "x", "y", "cluster", level=["between", "within"], between="all", within="all",
        **design.options(named),
    )  # fmt: skip
    noted = result.note.str.contains(TRUE_NOTES)
    found = measures(result, result.method)
    return {name: [*found[name], said] for name, said in zip(found, noted, strict=True)}


def truth(design, setting, draws):
    between, within = setting
    if design.ages:  # age is a real difference between people
        of_age = (0.06 * design.entry) ** 2 / 12
        between = (between + of_age) / (1 + of_age)
    if design.arms:  # so is the arm
        of_arm = design.effects(np.arange(design.visits)).mean() ** 2 / 4
        between = (between + of_arm) / (1 + of_arm)
    found = dict.fromkeys(("median", "approx", "pairs", "stable"), spearman(between))
    return found | dict.fromkeys(("cpm", "triples"), spearman(within))


def designs():
    for (name, design), named, setting in product(DESIGNS.items(), NAMES, SETTINGS):
        yield Cell(
            name,
            f"{NAMES[named]}, between {setting[0]}, within {setting[1]}",
            partial(analyse, design, setting, named),
            partial(truth, design, setting),
        )
