"""What the columns of the results are called in print, and what the legend says of them."""

from typing import NamedTuple

import pandas as pd

from .cells import DIGITS, P_DIGITS


class Term(NamedTuple):
    header: str
    meaning: str = ""
    digits: int | None = None
    """The decimals of a statistic. Other columns are shown as they are."""


LEVELS = {
    "total": "the correlation over all rows",
    "outer": "the correlation between the outer units, which such a row counts as its clusters",
    "between": "the correlation between clusters",
    "within": "the correlation within clusters",
    "partial": "the correlation adjusted for the covariates",
    "icc": "the rank intraclass correlation",
}

METHODS = {
    "ridit": "from the ranks of all rows",
    "median": "from the clusters' fitted medians",
    "approx": "solved from the total and within correlations and the rank ICCs",
    "pairs": "from pairs of different rows that share a cluster or outer unit",
    "stable": "from pairs of rows, with serial correlation removed",
    "cpm": "from the residuals of cumulative probability models",
    "triples": "from triples of rows in a cluster, with no model",
    "naive": "Spearman's correlation of the sample cluster medians, or of deviations from them",
    "empirical": "from each row's rank in its own cluster",
    "pearson": "Pearson's correlation, by level from random-effects models",
    "centred": "Pearson's correlation of the deviations from the cluster means",
}

SHARED = {
    "x": Term("Variable 1"),
    "y": Term("Variable 2"),
    "variable": Term("Variable"),
    "cluster": Term("Cluster"),
    "level": Term("Level"),
    "method": Term("Estimator"),
    "estimate": Term("Estimate", digits=DIGITS),
    "std_error": Term("SE", "standard error", DIGITS + 1),
    "conf_low": Term("Lower limit", "of the confidence interval", DIGITS),
    "conf_high": Term("Upper limit", "of the confidence interval", DIGITS),
    "p_value": Term("p", "the p-value for a true value of zero", P_DIGITS),
    "p_adjusted": Term("Adjusted p", "the p-value adjusted for multiple tests", P_DIGITS),
    "n_obs": Term("Rows", "the number of observations used"),
    "n_pairs": Term("Pairs", "the number of pairs of observations used"),
    "n_clusters": Term("Clusters", "the number of clusters used"),
}


class Kind(NamedTuple):
    """A kind of result: the `shared` columns that it has, and the terms that are its `own`."""

    shared: str
    own: dict[str, Term]


_INFERENCE = "estimate std_error conf_low conf_high p_value p_adjusted n_clusters"

KINDS = {
    "clustered": Kind(f"x y level method n_obs {_INFERENCE}", {}),
    "icc": Kind(
        f"variable n_obs {_INFERENCE}",
        {
            "cluster": Term(
                "Cluster", "the unit whose rows the rank intraclass correlation (ICC) compares"
            )
        },
    ),
    "difference": Kind(
        f"x y variable cluster level method n_obs {_INFERENCE}",
        {
            "first": Term("First"),
            "second": Term("Second"),
            "estimate": Term("Difference", "the first estimate minus the second", DIGITS),
        },
    ),
    "lagged": Kind(
        f"x y level n_pairs {_INFERENCE}",
        {
            "lag": Term("Lag", "the mean gap in time, positive when variable 1 comes first"),
            "lag_low": Term("Shortest lag"),
            "lag_high": Term("Longest lag"),
        },
    ),
    "sensitivity": Kind(
        f"x y level n_obs {_INFERENCE}",
        {
            "check": Term("Check", "the one choice that differs from the analysis as asked"),
            "variant": Term("Variant"),
            "change": Term("Change", "the estimate minus that of the analysis as asked", DIGITS),
            "matters": Term(
                "Matters", "whether the change exceeds both 0.05 and the smaller standard error"
            ),
        },
    ),
    "per_cluster": Kind(
        "x y std_error conf_low conf_high n_obs",
        {
            "observed": Term("Observed", "the cluster's own Spearman correlation", DIGITS),
            "estimate": Term("Estimate", "that correlation, shrunk toward the mean", DIGITS),
        },
    ),
    "heterogeneity": Kind(
        f"x y n_obs {_INFERENCE}",
        {
            "mean": Term("Mean", "the mean of the clusters' true Spearman correlations", DIGITS),
            "estimate": Term(
                "SD", "the standard deviation of the clusters' true correlations", DIGITS
            ),
            "reliability": Term(
                "Reliability",
                "the share of the observed correlations' variance that is real",
                DIGITS,
            ),
        },
    ),
    "decompose": Kind(
        "x y level n_obs n_clusters",
        {
            "correlation": Term(
                "Correlation",
                "that of the clusters' mean ranks, or of deviations from them",
                DIGITS,
            ),
            "weight": Term("Weight", digits=DIGITS),
            "contribution": Term(
                "Contribution",
                "correlation times weight; the two levels' sum is the total correlation",
                DIGITS,
            ),
        },
    ),
    "centroids": Kind(
        "variable",
        {
            "size": Term("Rows", "the number of observations in the cluster"),
            "effect": Term("Effect", "the cluster's effect on the latent scale", DIGITS),
            "ridit": Term("Ridit", "the weighted rank of that effect, from 0 to 1", DIGITS),
            "median": Term("Median", "the cluster's fitted median, on the variable's own scale"),
        },
    ),
    "power": Kind(
        "level method",
        {
            "n_clusters": Term("Clusters"),
            "cluster_size": Term("Cluster size", "the number of observations in a cluster"),
            "value": Term("True value", "the rank correlation that the design assumes", DIGITS),
            "power": Term("Power", "the probability that the test rejects zero", DIGITS),
            "width": Term("CI width", "the expected width of the confidence interval", DIGITS),
        },
    ),
}


def terms_for(frame: pd.DataFrame) -> dict[str, Term]:
    """The terms of the kind that explains most columns, the earliest in a tie.

    A user's key may be called "weight" or "size" too, and must not get another result's legend.
    """
    present = set(frame.columns)
    kinds = [kind for kind in KINDS.values() if not kind.own or present & _marks(kind)]
    kind = max(kinds, key=lambda kind: len(present & _columns(kind)))
    terms = SHARED | kind.own
    # Where results of several kinds are joined, the estimates are not all of one sort.
    joined = present & SHARED.keys() - _columns(kind) - {"cluster"}
    if joined or (kind is KINDS["difference"] and not _all_contrasts(frame)):
        terms["estimate"] = SHARED["estimate"]
    return terms


def _columns(kind: Kind) -> set[str]:
    return {*kind.shared.split(), *kind.own}


def _marks(kind: Kind) -> set[str]:
    return kind.own.keys() - {"estimate", "n_clusters"}


def _all_contrasts(frame: pd.DataFrame) -> bool:
    return all(
        name in frame and not frame[name].isna().to_numpy().any() for name in ("first", "second")
    )


def level_name(level: object) -> object:
    if level == "icc":
        return "ICC"
    return str(level).capitalize() if level in LEVELS else level
