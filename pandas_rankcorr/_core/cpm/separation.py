"""Find the parameters that are infinite, and lay out the finite problem that remains.

A value is *bridged* if some cluster has rows both below and above it. At an unbridged value
the likelihood rises without limit as its two thresholds move apart, so cutting there splits
the thresholds into ordered blocks. Each cluster lies in one block, or is constant at an
unbridged value and lies between two.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, run_codes, scrambled
from ..data.groups import Groups
from ..data.ranks import Ranks
from .links import INFINITE

SHORT_RUN = 5
"""The mean number of rows with each value below which `bincount` sums faster than `reduceat`."""


@dataclass(frozen=True)
class Separation:
    """The ordered sets ("tiers") of clusters and thresholds that the fit puts infinitely far apart.

    Clusters whose ranges of values overlap share an even-numbered tier, called a block. A constant
    cluster whose value lies strictly inside no other cluster's range has an odd-numbered tier.
    """

    threshold_tiers: IntArray
    cluster_tiers: IntArray
    lowest: IntArray
    """(n,) the rank code of each cluster's smallest value."""

    @classmethod
    def find(cls, ranks: Ranks, clusters: Groups) -> "Separation":
        lowest = np.full(clusters.count, ranks.n_levels)
        highest = np.zeros(clusters.count, dtype=np.intp)
        np.minimum.at(lowest, clusters.index, ranks.codes)
        np.maximum.at(highest, clusters.index, ranks.codes)
        # reach[c]: the largest code of any cluster that starts below c.
        reach = np.zeros(ranks.n_levels + 1, dtype=np.intp)
        np.maximum.at(reach, lowest + 1, highest)
        unbridged = np.maximum.accumulate(reach[:-1]) <= np.arange(ranks.n_levels)
        tiers = 2 * unbridged.cumsum()
        in_gap = (lowest == highest) & unbridged[lowest]
        return cls(tiers[:-1], tiers[lowest] - in_gap, lowest)

    @property
    def separated(self) -> bool:
        """Whether any effects are infinitely far apart."""
        return bool(np.ptp(self.cluster_tiers) > 0)

    @property
    def in_block(self) -> BoolArray:
        """(n,) which clusters enter the likelihood.

        A constant cluster is left out unless another has values both above and below its own.
        """
        return self.cluster_tiers % 2 == 0


@dataclass(frozen=True)
class Layout:
    """The rows that enter the likelihood, sorted by value into M outcome categories.

    A block is a set of clusters whose values overlap, and has its own categories, even for a value
    that two blocks share. Category c lies between boundaries c and c + 1. A boundary is a threshold
    or, at either end of a block, a placeholder for infinity.
    """

    rows: IntArray
    """The original row number of each sorted row."""
    clusters: Groups
    cluster_ids: IntArray
    """The original number of each cluster in `clusters`, which omits those with nothing to fit."""
    categories: Groups
    blocks: Groups
    """The categories, grouped into the blocks that separation leaves."""
    codes: IntArray
    """(M,) the dense rank of the value that each category stands for."""
    ends: IntArray
    """The positions of the boundaries that stand for infinity, at the ends of the blocks."""
    fixed: IntArray
    """The positions of the boundaries that the fit holds fixed: the infinite ones, and in each
    block one threshold that sets the origin of its effects."""

    @classmethod
    def of(cls, ranks: Ranks, clusters: Groups, separation: Separation) -> "Layout":
        rows, in_block = ranks.order, separation.in_block
        if not in_block.all():
            rows = rows[clusters.broadcast(in_block)[rows]]
        codes, members = ranks.codes.take(rows), clusters.index.take(rows)
        tiers = separation.cluster_tiers.take(members)
        if (tiers[1:] < tiers[:-1]).any():
            order = np.argsort(codes + tiers, kind="stable")
            rows, codes, members, tiers = rows[order], codes[order], members[order], tiers[order]
        keys = codes + tiers
        categories = Groups.of(run_codes(keys[1:] != keys[:-1]))
        blocks = Groups.of(categories.pick(tiers))
        ids, codes = in_block.nonzero()[0], categories.pick(codes)
        return cls(rows, Groups.of(members), ids, categories, blocks, codes, *_held(blocks))

    @classmethod
    def end_to_end(cls, parts: Sequence["Layout"]) -> "Layout":
        """Concatenate the sorted rows of several data sets, for one joint fit.

        `rows`, `cluster_ids` and `codes` keep the numbering of their own data set.
        """
        blocks = Groups.end_to_end([part.blocks for part in parts])
        return cls(
            np.concatenate([part.rows for part in parts]),
            Groups.end_to_end([part.clusters for part in parts]),
            np.concatenate([part.cluster_ids for part in parts]),
            Groups.end_to_end([part.categories for part in parts]),
            blocks,
            np.concatenate([part.codes for part in parts]),
            *_held(blocks),
        )

    def canonical(self, covariates: FloatArray) -> "Layout":
        """The same layout, with clusters and tied rows in an order that depends on the data alone.

        A likelihood that is not concave can have two peaks of equal height. Even rounding can
        choose between them, and it must not choose by row order or labels.
        """
        covariates = covariates[:, self.rows]
        contents = scrambled(self.categories.index)
        for covariate in covariates:
            contents = scrambled(contents) + scrambled(Ranks.of(covariate).codes)
        by_content = np.argsort(self.clusters.fingerprints(contents))
        members = self.clusters.broadcast(np.argsort(by_content))
        order = np.lexsort([*covariates, members, self.categories.index])
        clusters, ids = Groups.of(members[order]), self.cluster_ids[by_content]
        return replace(self, rows=self.rows[order], clusters=clusters, cluster_ids=ids)

    @cached_property
    def _starts(self) -> IntArray:
        return self.categories.starts

    @cached_property
    def untied(self) -> bool:
        return self.categories.count == len(self.rows)

    def cluster_blocks(self) -> IntArray:
        return self.blocks.index[self.clusters.pick(self.categories.index)]

    def per_row(self, by_category: FloatArray) -> FloatArray:
        return by_category if self.untied else by_category.repeat(self.categories.sizes)

    def per_category(self, by_row: FloatArray) -> FloatArray:
        if self.untied:
            return by_row
        if by_row.ndim == 1 and len(by_row) < SHORT_RUN * self.categories.count:
            return self.categories.sum(by_row)
        return np.add.reduceat(by_row, self._starts)

    def per_boundary(self, at_lower: FloatArray, at_upper: FloatArray) -> FloatArray:
        """(M + 1,) for each threshold, sum `at_lower` over the rows just above, `at_upper` below.

        Those are the rows whose lower or upper threshold it is. A threshold held fixed gets 0.
        """
        sums = np.empty((self.categories.count + 1, *at_lower.shape[1:]))
        np.add(self.per_category(at_lower)[1:], self.per_category(at_upper)[:-1], out=sums[1:-1])
        sums[self.fixed] = 0
        return sums

    def intervals(self, boundaries: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The lower and upper thresholds of M outcome categories, from all M + 1 (`boundaries`).

        In each set of overlapping clusters, the lowest and highest become -/+ `INFINITE`.
        """
        lower, upper = boundaries[:-1].copy(), boundaries[1:].copy()
        lower[self.ends[:-1]] = -INFINITE
        upper[self.ends[1:] - 1] = INFINITE
        return lower, upper


def _held(blocks: Groups) -> tuple[IntArray, IntArray]:
    """The positions of the infinite thresholds, and of all the thresholds that the fit holds fixed.

    `blocks` groups the outcome categories, a group for each set of overlapping clusters. A group's
    two outer thresholds are infinite, and its middle one is fixed too, to identify the effects.
    """
    ends = np.concatenate([[0], blocks.sizes.cumsum()])
    # Anchoring a middle threshold keeps the system well conditioned.
    return ends, np.concatenate([ends, (ends[:-1] + ends[1:]) // 2])
