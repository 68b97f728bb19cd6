"""The study's cells for the rank ICC's interval and test with few clusters."""

from functools import partial
from itertools import product

import numpy as np
from worlds import Cell, World, measures, spearman

from pandas_rankcorr import simulate

COUNTS = (6, 10, 25)
UNEQUAL = (4, 25, 8, 15, 2, 12)
FLOOR = (0.5, 0.75, 0.9, 0.97)


def plain(world, options, random):
    return measures(world.draw(random).rankcorr.icc("x", cluster="cluster", **options), ["icc"])


def adjusted(world, random):
    """For two traits of the clusters and a covariate of the rows."""
    data = world.draw(random)
    first, second = random.normal(size=(2, len(world.sizes)))[:, data.cluster]
    data = data.assign(first=first, second=second, z=random.normal(size=len(data)))
    data["x"] += data["first"] + data.z
    result = data.rankcorr.icc("x", cluster="cluster", covariates=["first", "second", "z"])
    return measures(result, ["icc"])


def nested(count, icc, sizes, random):
    """Sites of four clusters. They differ no more than their clusters do."""
    data = World(tuple(np.resize(sizes, 4 * count)), icc=icc).draw(random)
    methods = data.assign(site=data.cluster // 4).rankcorr
    return measures(methods.icc("x", cluster="cluster", nested_in="site"), ["icc", "outer ICC"])


def couples(count, icc, random):
    data = simulate(count, 2, icc=icc, rng=random)
    return measures(data.rankcorr.icc("x", cluster="cluster"), ["icc"])


def truth(icc, draws):
    return {"icc": spearman(icc), "outer ICC": 0.0}


def few():
    """The size of the ICC's test, then its power and coverage where the ICC is not 0."""
    for count in COUNTS:
        unequal = tuple(np.resize(UNEQUAL, count))

        def world(size, icc=0, count=count, **changes):
            return World((size,) * count, icc=icc, **changes)

        nulls = {
            "20 rows": partial(plain, world(20), {}),
            "2 rows": partial(plain, world(2), {}),
            "2 to 25 rows": partial(plain, World(unequal, icc=0), {}),
            "2 to 25 rows, clusters alike": partial(
                plain, World(unequal, icc=0), {"weights": "clusters"}
            ),
            "Likert with a floor": partial(plain, world(8, cuts=FLOOR), {}),
            "spreads differ": partial(plain, world(5, spread=0.5), {}),
            "adjusted": partial(adjusted, world(10)),
            "nested": partial(nested, count, 0, 5),
        }
        for name, run in nulls.items():
            yield Cell(name, f"{count} units, ICC 0", run, partial(truth, 0))
        others = [
            ("nested, 2 to 25 rows", 0.3, partial(nested, count, 0.3, UNEQUAL)),
            ("20 rows", 0.1, partial(plain, world(20, 0.1), {})),
            ("5 rows", 0.5, partial(plain, world(5, 0.5), {})),
        ]
        for name, icc, run in others:
            yield Cell(name, f"{count} units, ICC {icc}", run, partial(truth, icc))
    for count, icc in product((6, 10, 25, 100), (-0.3, -0.7)):
        run = partial(couples, count, icc)
        yield Cell("couples", f"{count} units, ICC {icc}", run, partial(truth, icc))
