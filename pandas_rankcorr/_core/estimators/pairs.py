"""The between correlation from x on one row of a cluster and y on another.

Two different rows share no row-level noise. This estimator is ours, not the paper's.
"""

import math
from dataclasses import replace
from operator import attrgetter

from ..arrays import FloatArray
from ..data.sample import Sample
from ..data.weighting import Weighting
from ..inference.summary import Doubt
from ..influence import Estimate, Undefined, join_notes
from ..members import Pairing, member_correlation
from ..scores import Scores
from ..variable import Variable, once
from .base import ROUNDING, Bivariate, Estimator, require_clusters
from .icc import paired_scores
from .quotient import latent, quotient

BIASED = (
    'may be biased by small clusters, weak ICCs or confounding; use between="pairs", or read the '
    "notes of pairwise"
)


class NoShare(Undefined):
    """The clusters hold no share of a variable's variance."""

    @classmethod
    def of(cls, variable: Variable) -> "NoShare":
        return cls(f"the rank ICC of {variable.name} is not positive")


def pairs(xy: Bivariate) -> Estimate:
    sample, both = xy.sample, (xy.x, xy.y)
    x, y = map(pair_scores, both)
    require_clusters(sample.repeated_rows.n_units - sample.n_traits(sample.clusters))
    for variable in both:
        if pair_icc(variable).value < ROUNDING:
            raise NoShare.of(variable)
    cross = latent(member_correlation(x, y, Pairing(sample.clusters)))
    cross = replace(cross, note=members_note(sample, x, y))
    shares, means = [latent(pair_icc(item)) for item in both], list(map(cluster_means, both))
    return quotient(cross, shares, means, sample.repeated_rows.by_unit, is_latent=True)


def challenge(xy: Bivariate, median: Estimate) -> Doubt | None:
    try:
        value = xy.shared(pairs).value
    except NoShare as reason:
        note = f"may be biased unless the clusters are complete, like couples: {reason}"
        return Doubt(math.inf, note, BIASED)
    except Undefined:
        return None
    causes = "small clusters"
    if xy.sample.covariates:
        causes += ", or by covariates whose slopes differ between and within clusters"
    note = f'may be biased by {causes}: between="pairs" gives {value:.2f}'
    return Doubt(abs(value - median.value), note, BIASED)


@once
def pair_scores(variable: Variable) -> Scores:
    """`member_scores` in the clusters of two or more."""
    return member_scores(variable, variable.sample.repeated_rows)


def member_scores(variable: Variable, weighting: Weighting) -> Scores:
    """Ridits among the weighted rows, or residuals given the covariates and their means."""
    return paired_scores(variable, weighting, _given_means)


def members_note(sample: Sample, x: Scores, y: Scores) -> str:
    return join_notes(x.note, y.note, sample.mean_design.note if sample.covariates else "")


@once
def _given_means(variable: Variable) -> Scores:
    variable.total_scores()  # raises if the covariates alone determine it
    design, reason = variable.sample.mean_design, f"the covariates determine {variable.name}"
    fit = variable.fit(variable.ranks(), design.strata, design.columns)
    return variable.residual_scores(fit, variable.sample.all_rows, reason)


@once
def pair_icc(variable: Variable) -> Estimate:
    scores = pair_scores(variable)
    return member_correlation(scores, scores, Pairing(variable.sample.clusters))


@once
def cluster_means(variable: Variable) -> FloatArray:
    return variable.sample.clusters.mean(pair_scores(variable).values)


PAIRS = Estimator(
    "between",
    "pairs",
    pairs,
    rows=attrgetter("repeated_rows"),
    supports=("covariates",),
    checks=("median",),
    challenge=challenge,
)
