"""between="mixed" beside "median" and "pairs", in the ordinary designs and those with gaps.

The truth is that of all the clusters, however many rows each has left. With own slopes it is that
of their levels at the mean time observed.
"""

from dataclasses import replace
from functools import partial
from itertools import product

import designs
import gaps
import numpy as np
from designs import Design, drop, growth
from scipy import stats
from worlds import Cell, World, measures, spearman

COMPARED = ["median", "pairs", "mixed"]
DESIGNS = {name: design for name, design in designs.DESIGNS.items() if not design.clinics} | {
    "dropout on Likert items": Design(6, drop, 300, by_value=True, cuts=(-2.5, -1.3, -0.2, 1.0)),
    "dropout with slopes": Design(5, drop, 300, by_value=True, slopes=0.5),
    "a cohort with dropout": Design(
        5, lambda age: growth(age) / 10, 300, by_value=True, random_times=True, entry=30, ages=True
    ),
    "150 raters of five subjects": Design(5, np.zeros_like, raters=150),
}
STRONG = {
    "100 of 1 to 40": World(tuple(np.linspace(1, 40, 100).astype(int)), 0, 0),
    "100 of 1 to 6": World(tuple(np.linspace(1, 6.9, 100).astype(int)), 0, 0),
    "100 of 1 to 40, ICC 0.05": World(tuple(np.linspace(1, 40, 100).astype(int)), 0, 0, icc=0.05),
    "100 of 1 to 6, ICC 0.99": World(tuple(np.linspace(1, 6.9, 100).astype(int)), 0, 0, icc=0.99),
    "200 of 1 to 6, binary": World(tuple(np.linspace(1, 6.9, 200).astype(int)), 0, 0, cuts=(0.7,)),
    "60 of 1 to 10": World(tuple(np.linspace(1, 10.9, 60).astype(int)), 0, 0),
    "25 of 1 to 10": World(tuple(np.linspace(1, 10.9, 25).astype(int)), 0, 0),
}
STRENGTHS = [(0.0, 0.5), (0.5, 0.0), (0.9, -0.3), (-0.99, 0.3)]


def options(design):
    """The call of the manual's table of designs."""
    found = design.options(named=True)
    return found | {"time": "time"} if design.slopes or "covariates" in found else found


def compared(data, between=COMPARED, **options):
    result = data.rankcorr.clustered(
        "x", "y", "cluster", level="between", between=between, **options
    )
    noted = result.note.str.contains(designs.TRUE_NOTES + '|between="mixed"|period observed')
    found = measures(result, result.method)
    return {name: [*found[name], flag] for name, flag in zip(found, noted, strict=True)}


def in_design(design, setting, random):
    return compared(design.draw(*setting, random), **options(design))


def design_truth(design, setting, draws):
    between, random = setting[0], np.random.default_rng(0)
    if design.mixture:
        return dict.fromkeys(COMPARED, stats.spearmanr(*design.levels(between, random, draws))[0])
    if design.slopes:
        visits = replace(design, count=max(draws // 10, 100)).draw(*setting, random).visit
        of_slopes = (design.slopes * (visits.mean() - (design.visits - 1) / 2)) ** 2
        between = (between + 0.7 * of_slopes) / (1 + of_slopes)
    return dict.fromkeys(COMPARED, spearman(between))


def with_gaps(world, holes, random):
    data = world.draw(random)
    lacking = np.column_stack(holes(data, random))
    data[["x", "y"]] = data[["x", "y"]].mask(lacking)
    return compared(data, missing="columnwise")


def with_trait(design, setting, random):
    """y is a trait that is recorded at the first visit alone."""
    traits = design.levels(
        setting[0], np.random.default_rng(seed := random.integers(2**32)), design.count
    )
    data = design.draw(*setting, np.random.default_rng(seed))
    data["y"] = np.where(data.visit == 0, traits[1, data.cluster], np.nan)
    return compared(data, ["median", "mixed"], occasion="visit", missing="columnwise")


def true_between(between, draws):
    return dict.fromkeys(COMPARED, spearman(between))


def mixed():
    for (name, design), setting in product(DESIGNS.items(), designs.SETTINGS):
        run, truth = partial(in_design, design, setting), partial(design_truth, design, setting)
        yield Cell(name, str(setting), run, truth)
    traits = {
        "a baseline trait": Design(3, drop),
        "a baseline trait, with dropout": Design(5, drop, count=300, dropout=0.15, by_level=True),
    }
    for (name, design), setting in product(traits.items(), designs.SETTINGS):
        yield Cell(
            name,
            str(setting),
            partial(with_trait, design, setting),
            partial(true_between, setting[0]),
        )
    for (name, (count, size, cuts, holes)), setting in product(gaps.DESIGNS.items(), gaps.SETTINGS):
        run = partial(with_gaps, World((size,) * count, *setting, cuts=cuts), holes)
        yield Cell(f"gaps: {name}", str(setting), run, partial(true_between, setting[0]))
    for (name, world), (between, within) in product(STRONG.items(), STRENGTHS):
        world = replace(world, between=between, within=within)
        run = partial(lambda world, random: compared(world.draw(random)), world)
        yield Cell(name, str((between, within)), run, partial(true_between, between))
