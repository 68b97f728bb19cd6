"""The cells of the study, family by family."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from designs import designs
from few import few
from gaps import gaps
from mixed import mixed
from networks import partials
from resampled import resampled
from serial import drift, lags, partial_lags, stable
from spread import spread
from worlds import Cell, World, measures, normal_pairs, spearman

from pandas_rankcorr import simulate

PAPER_SETTINGS = [(0.8, 0.7), (0.8, 0.0), (0.0, 0.8), (0.0, 0.0), (0.8, -0.7)]
"""The latent between and within correlations of the paper's section 7."""
SETTINGS = [(0.8, 0.7), (0.0, 0.0), (0.6, -0.5)]
STRENGTHS = (0.0, 0.4, 0.8, 0.9, 0.97)
LEVELS = {"ridit": "total", "cpm": "within", "triples": "within", "icc": "icc"}
UNEQUAL = tuple(np.linspace(1, 50, 60).round().astype(int))


def design(count, size):
    return f"{count} of {size}", (size,) * count


def analyse(world, options, random, icc=False):
    data = world.draw(random)
    result = data.rankcorr.clustered("x", "y", "cluster", **options)
    found = measures(result, result.method)
    return found | measures(data.rankcorr.icc("x", cluster="cluster"), ["icc"]) if icc else found


def by_method(truth, draws):
    found = truth(draws)
    return {
        method: found[LEVELS.get(method, "between")]
        for method in (*LEVELS, "median", "approx", "pairs")
    }


def cell(name, world, *, icc=True, **options):
    setting = f"between {world.between}, within {world.within}, ICC {world.icc}"
    return Cell(
        name, setting, partial(analyse, world, options, icc=icc), partial(by_method, world.truth)
    )


def sizes():
    """The paper's settings, by cluster size."""
    for size, setting in product((2, 5, 10, 30), PAPER_SETTINGS):
        name, rows = design(100, size)
        yield cell(name, World(rows, *setting), between="all", within="all")


def pairs():
    """The whole range of `pairs`. Its interval was tuned on other designs."""
    designs = [
        design(*item)
        for item in ((25, 4), (25, 20), (40, 50), (50, 5), (100, 2), (100, 10), (400, 3))
    ]
    others = [(0.5, 0.1), (0.5, 0.4), (-0.5, 0.4), (0.5, 0.9)]
    for (name, rows), (within, icc), between in product(
        [*designs, ("60 of 1 to 50", UNEQUAL)], others, STRENGTHS
    ):
        yield cell(
            name, World(rows, between, within, icc), icc=False, level="between", between="pairs"
        )


def strength():
    """Total, within and the ICC, all equally strong; and the strongest at an ICC of 0.5 too."""
    for item, value in product(((10, 20), (25, 2), (25, 20), (100, 2), (100, 5)), STRENGTHS):
        name, rows = design(*item)
        for icc in [value, 0.5][: 1 + (value > 0.8)]:
            yield cell(name, World(rows, value, value, icc), level=["total", "within"])


def worlds():
    """Designs that break an assumption."""
    usual = (20,) * 100
    odd = {
        "10 of 20": {"sizes": (20,) * 10},
        "90 of 2, 10 of 50": {"sizes": (2,) * 90 + (50,) * 10},
        "100 of 3 to 40": {"sizes": tuple(np.linspace(3, 40, 100).round().astype(int))},
        "ICC 0.05": {"icc": 0.05},
        "ICCs 0.1 and 0.8": {"icc": (0.1, 0.8)},
        "spreads differ, 5 rows": {"spread": 0.4, "sizes": (5,) * 100},
        "spreads differ, 30 rows": {"spread": 0.4, "sizes": (30,) * 100},
        "within correlations differ": {"within_sd": 0.4},
        "skewed effects": {"skewed_effects": True},
        "skewed errors, 60 rows": {"errors": "gamma", "sizes": (60,) * 100},
        "heavy errors": {"errors": "heavy"},
        "Likert with a floor": {"cuts": (0.5, 0.75, 0.9, 0.97)},
        "Likert, 5 rows": {"cuts": (0.2, 0.4, 0.6, 0.8), "sizes": (5,) * 100},
        "binary": {"cuts": (0.7,)},
    }
    for (name, changes), (between, within) in product(odd.items(), SETTINGS):
        world = World(**{"sizes": usual, "between": between, "within": within} | changes)
        yield cell(name, world, between=["median", "pairs"], within="all")
    yield cell("two rare events", World((4,) * 100, icc=0, cuts=(0.97,)), level=["total", "within"])

    def couples(random):
        data = simulate(100, 2, icc=-0.5, rng=random)
        result = data.rankcorr.clustered("x", "y", "cluster")
        return measures(result, result.method) | measures(
            data.rankcorr.icc("x", cluster="cluster"), ["icc"]
        )

    truth = {"ridit": 0.725, "median": 0.8, "cpm": 0.7, "icc": -0.5}
    yield Cell(
        "couples, ICC -0.5",
        "between 0.8, within 0.7",
        couples,
        lambda _: {k: spearman(v) for k, v in truth.items()},
    )


def covariates():
    """A confounder z with a cluster part and a row part, each of variance 1."""

    def run(world, kind, random):
        data = world.draw(random)
        trait, noise = (
            random.normal(size=len(world.sizes))[data.cluster],
            random.normal(size=len(data)),
        )
        z, form = trait + noise, "z"
        mean = pd.Series(z).groupby(data.cluster).transform("mean")
        shifts = {
            "slopes differ": (mean + 0.3 * (z - mean), mean - 0.5 * (z - mean)),
            "noisy measure of a trait": (trait, trait),
        }.get(kind, (z, z))
        if kind.startswith("log"):
            z, form = np.exp(z), {"z": kind.partition(", ")[2]}
        if kind.endswith("sites"):
            z, form, shifts = (
                data.cluster % 20,
                {"z": "category"},
                (trait[data.cluster % 20 * world.sizes[0]],) * 2,
            )
        data = data.assign(x=data.x + shifts[0], y=data.y + shifts[1], z=z)
        result = data.rankcorr.clustered("x", "y", "cluster", covariates=form, between="all")
        found = measures(result, result.method)
        if kind.startswith(("slopes", "noisy")):  # no one slope leaves the true total and ICC
            return {name: found[name] for name in ("median", "pairs", "cpm")}
        return found | measures(data.rankcorr.icc("x", cluster="cluster", covariates=form), ["icc"])

    kinds = {
        "slopes differ": (3, 10, 30),
        "noisy measure of a trait": (3, 10),
        "one slope": (2, 10),
        "20 sites": (5,),
        "log, linear": (10,),
        "log, spline": (10,),
    }
    for kind, row_counts in kinds.items():
        for size, setting in product(row_counts, [(0.3, 0.5), (0.0, 0.0), (0.6, -0.5)]):
            world = World((size,) * 100, *setting)
            yield Cell(
                f"{kind}, {size} rows",
                str(setting),
                partial(run, world, kind),
                partial(by_method, world.truth),
            )


def nested():
    """Outer units, clusters and rows, with 30%, 30% and 40% of the variance."""
    shares = np.array([0.3, 0.3, 0.4])

    def run(shape, setting, random):
        count = np.prod(shape)
        keys = [np.arange(count) // (count // units) for units in np.cumprod(shape)]
        x, y = sum(
            np.sqrt(share) * normal_pairs(random, r, key[-1] + 1)[:, key]
            for share, r, key in zip(shares, setting, keys, strict=True)
        )
        methods = pd.DataFrame({"site": keys[0], "cluster": keys[1], "x": x, "y": y}).rankcorr
        result = methods.clustered("x", "y", "cluster", nested_in="site")
        iccs = methods.icc("x", cluster="cluster", nested_in="site")
        return measures(result, result.level) | measures(iccs, ["inner ICC", "outer ICC"])

    def truth(setting, draws):
        names = ("total", "outer", "between", "within", "inner ICC", "outer ICC")
        return dict(
            zip(names, spearman(np.array([shares @ setting, *setting, 0.6, 0.3])), strict=True)
        )

    for shape, setting in product(
        ((50, 3, 3), (50, 7, 4), (100, 4, 2)), ((0.6, -0.5, 0.4), (-0.4, 0.7, -0.3), (0, 0, 0.6))
    ):
        yield Cell(
            " x ".join(map(str, shape)),
            str(setting),
            partial(run, shape, setting),
            partial(truth, setting),
        )


def differences():
    """Two samples on the same clusters, or not, whose correlations differ by `gap`."""

    def run(count, size, kind, gap, random):
        cluster, options = np.arange(count).repeat(size), {"cluster": "cluster", "between": "pairs"}

        def sample(r, shared=None):
            parts = [normal_pairs(random, r, n) for n in (count, len(cluster))]
            if shared:  # x and y are each half the same as in the other sample
                parts = [
                    (own + other) / np.sqrt(2) for own, other in zip(parts, shared, strict=True)
                ]
            x, y = parts[0][:, cluster] + parts[1]
            return pd.DataFrame({"cluster": cluster, "x": x, "y": y})

        if kind == "levels":
            data = World((size,) * count, 0.4 + gap, 0.4).draw(random)
            return measures(data.rankcorr.difference("x", "y", of="levels", **options), ["between"])
        if kind == "ICCs":
            groups = [World((size,) * count, icc=icc).draw(random) for icc in (0.4 + gap, 0.4)]
            data = pd.concat(groups, keys=[0, 1], names=["arm"])
            return measures(
                data.rankcorr.difference("x", of="groups", by="arm", cluster=["arm", "cluster"]),
                ["icc"],
            )
        if kind.startswith("pairs"):
            x, other = random.normal(size=(2, count))[:, cluster] + random.normal(
                size=(2, len(cluster))
            )
            data = sample(0)
            y, z = (
                r * x + np.sqrt((1 - r * r) / 2) * (other + own)
                for r, own in ((0.4 + gap, data.x), (0.4, data.y))
            )
            data = data.assign(x=x, y=y, z=z)
            if kind.endswith("missing rows"):
                data[["y", "z"]] = data[["y", "z"]].mask(random.random((len(data), 2)) < 0.25)
            result = data.rankcorr.difference("x", ["y", "z"], of="pairs", **options)
        else:
            shared = kind.endswith("shared clusters") and [
                normal_pairs(random, 0.4, n) for n in (count, len(cluster))
            ]
            groups = [sample(0.4 + (2 if shared else 1) * extra, shared) for extra in (gap, 0)]
            groups[1]["cluster"] += 0 if shared else count
            data = pd.concat(groups, keys=[0, 1], names=["arm"])
            result = data.rankcorr.difference("x", "y", of="groups", by="arm", **options)
        return measures(result, result.level)

    def truth(gap, draws):
        return dict.fromkeys(
            ("total", "between", "within", "icc"), spearman(0.4 + gap) - spearman(0.4)
        )

    kinds = ("levels", "pairs", "pairs, missing rows", "groups", "groups, shared clusters", "ICCs")
    for kind, (count, size), gap in product(kinds, ((50, 8), (120, 4)), (0, 0.25)):
        yield Cell(
            kind,
            f"{count} of {size}, gap {gap}",
            partial(run, count, size, kind, gap),
            partial(truth, gap),
        )


FAMILIES = {
    item.__name__: item
    for item in (
        sizes,
        pairs,
        strength,
        worlds,
        designs,
        gaps,
        mixed,
        covariates,
        nested,
        differences,
        partials,
        stable,
        lags,
        partial_lags,
        drift,
        few,
        resampled,
        spread,
    )
}
