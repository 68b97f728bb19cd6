"""Variables with gaps, analysed with missing="columnwise". The truths are those without gaps."""

from functools import partial
from itertools import product

import numpy as np
from worlds import Cell, World, measures

SETTINGS = [(0.2, 0.7), (0.0, 0.0), (0.6, -0.5), (0.9, 0.3)]
"""The latent between and within correlations."""
LEVELS = {"ridit": "total", "median": "between", "pairs": "between", "cpm": "within"}
LIKERT = (0.2, 0.4, 0.6, 0.8)


def at_random(x_share, y_share, data, random):
    return random.random(len(data)) < x_share, random.random(len(data)) < y_share


def other_days(data, random):
    odd = data.groupby("cluster").cumcount() % 2 == 1
    return odd, ~odd


def where_x_is_low(data, random):
    """y is a follow-up test: it is missing for 20% of the higher half of x, and 80% of the rest."""
    chance = np.where(data.x > data.x.median(), 0.2, 0.8)
    return np.zeros(len(data), dtype=bool), random.random(len(data)) < chance


def in_one_group(data, random):
    """y is measured in one of two groups, such as one sex, and x is 2 SDs higher there."""
    is_measured = data.cluster % 2 == 0
    data["x"] += 2 * is_measured
    return np.zeros(len(data), dtype=bool), ~is_measured


DESIGNS = {
    "200 of 2, 10% of each": (200, 2, (), partial(at_random, 0.1, 0.1)),
    "300 of 2, 50% of y": (300, 2, (), partial(at_random, 0, 0.5)),
    "150 of 3, 20% of each": (150, 3, (), partial(at_random, 0.2, 0.2)),
    "100 of 5, 60% of y": (100, 5, (), partial(at_random, 0, 0.6)),
    "200 of 5, 80% of y": (200, 5, (), partial(at_random, 0, 0.8)),
    "100 of 10, 40% of each": (100, 10, (), partial(at_random, 0.4, 0.4)),
    "50 of 20, 80% of y": (50, 20, (), partial(at_random, 0, 0.8)),
    "Likert, 150 of 3, 20% of each": (150, 3, LIKERT, partial(at_random, 0.2, 0.2)),
    "Likert, 100 of 10, 60% of y": (100, 10, LIKERT, partial(at_random, 0, 0.6)),
    "no shared rows, 150 of 4": (150, 4, (), other_days),
    "no shared rows, 60 of 20": (60, 20, (), other_days),
    "y in one group, 200 of 4": (200, 4, (), in_one_group),
    "y missing where x is low, 150 of 4": (150, 4, (), where_x_is_low),
    "y missing where x is low, 60 of 20": (60, 20, (), where_x_is_low),
}


def analyse(world, holes, random):
    data = world.draw(random)
    lacking = np.column_stack(holes(data, random))
    data[["x", "y"]] = data[["x", "y"]].mask(lacking)
    result = data.rankcorr.clustered(
        "x", "y", "cluster", between=["median", "pairs"], missing="columnwise"
    )
    return measures(result, result.method)


def truth(world, draws):
    return {method: world.truth(draws)[level] for method, level in LEVELS.items()}


def gaps():
    for (name, (count, size, cuts, holes)), setting in product(DESIGNS.items(), SETTINGS):
        world = World((size,) * count, *setting, cuts=cuts)
        yield Cell(name, str(setting), partial(analyse, world, holes), partial(truth, world))
