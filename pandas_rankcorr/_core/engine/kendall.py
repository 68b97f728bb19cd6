"""Kendall's counts of tied and of concordant pairs, inside each of many groups of rows."""

import math

import numpy as np

from ..arrays import FloatArray, IntArray, pair_numbers
from ..data.groups import Groups
from ..data.ranks import Ranks


def ranks_in_groups(codes: IntArray, groups: Groups) -> tuple[Ranks, FloatArray]:
    """Rank the rows by group and then by value, and centre each row's rank in its group.

    The centred rank, (N,), is the number of its group's rows below a row less the number above.
    """
    ranks = Ranks.of(pair_numbers(groups.index, codes))
    middles = groups.broadcast(2 * groups.sizes.cumsum() - groups.sizes)
    return ranks, 2 * ranks.below(np.ones(len(codes))) - middles


def untied_pairs(codes: IntArray, groups: Groups) -> FloatArray:
    """(n,) each group's number of ordered pairs with unequal codes. Groups share no code."""
    return groups.sizes**2 - groups.sum(np.bincount(codes).astype(float).take(codes))


def concordance(x: IntArray, y: IntArray, untied: FloatArray, groups: Groups) -> FloatArray:
    """(n,) Kendall's sum of sign(x_j - x_l) * sign(y_j - y_l) over each group's ordered pairs.

    `x` and `y` are dense ranks by group and then by value. `untied` is each group's number of
    ordered pairs that are not tied in x, plus the number not tied in y.
    """
    joint = Ranks.of(x * len(y) + y)
    untied_in_both = untied - untied_pairs(joint.codes, groups)
    return untied_in_both - 4 * inversions(y[joint.order], groups.sizes)


def inversions(codes: IntArray, sizes: IntArray) -> IntArray:
    """Count the pairs out of order in each consecutive run of `codes`, by a radix sort.

    The runs have these `sizes`, and each run's codes exceed those of the run before. For N codes in
    runs of at most k, the time is N log k.
    """
    at = np.arange(len(codes))
    starts = sizes.cumsum() - sizes
    origins = starts.repeat(sizes)
    places = np.empty_like(at)
    counts = np.zeros_like(at)
    places[np.argsort(codes * len(codes) + at)] = at - origins
    for bit in reversed(range(math.ceil(math.log2(sizes.max())))):
        ones = places >> bit & 1
        before = ones.cumsum() - ones
        first = origins + (places & -(2 << bit))
        before -= before[first]
        counts += before * (1 - ones)
        places[np.where(ones, first + (1 << bit) + before, at - before)] = places.copy()
    return np.add.reduceat(counts, starts)
