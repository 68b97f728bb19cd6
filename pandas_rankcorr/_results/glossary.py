"""The columns of results: what they hold, their headers in print, and what a legend says."""

from typing import NamedTuple

from .figures import DIGITS, P_DIGITS

VARIABLES = ("x", "y", "variable")
SIDES = ("first", "second")
NAMES = (*VARIABLES, "cluster", *SIDES, "model")
"""The columns of the user's labels, which stay text even if they are numbers."""
WORDS = ("level", "method", "check", "variant")
LAGS = ("lag", "lag_low", "lag_high")
LABELS = (*NAMES, *WORDS, *LAGS, "cluster_size", "mean_of")
"""The columns that name a row. The others measure it."""
TEXTS = (*WORDS, "verdict", "note")
"""The columns of our own words."""
COUNTS = ("n_obs", "n_pairs", "n_clusters", "size")
INTERVAL = ("conf_low", "conf_high")
P_VALUES = ("p_value", "p_adjusted")
INFERENCE = ("std_error", *INTERVAL, *P_VALUES)
WITH_LIMITS = ("estimate", *INTERVAL)
NOTED = ("estimate", "contribution", "effect", "power")
"""The first of these columns that a frame has bears the letters of the footnotes."""


class Term(NamedTuple):
    """How one column is printed."""

    header: str
    meaning: str = ""
    digits: int | None = None
    """The decimals of a statistic. Other columns are shown as they are."""
    bounded: bool = False
    """Whether its values cannot exceed 1, so that APA style drops their leading zero."""
    is_fraction: bool = False
    """Whether it is a ratio of counts, which may have few decimals without being rounded."""


def bounded(header: str, meaning: str = "") -> Term:
    """How to print a column whose values cannot exceed 1, such as a correlation or a share."""
    return Term(header, meaning, DIGITS, bounded=True)


LEVELS = {
    "total": "the correlation over all rows",
    "outer": "the correlation between the outer units, which such a row counts as its clusters",
    "between": "the correlation between clusters",
    "within": "the correlation within clusters",
    "partial": "the correlation adjusted for the covariates",
    "icc": "the rank intraclass correlation",
}
METHODS = {
    "ridit": "from ranks",
    "residuals": "from the residuals of cumulative probability models on the covariates",
    "median": "from the clusters' fitted medians",
    "approx": "solved from the total and within correlations and the rank ICCs",
    "pairs": "from pairs of different rows, which corrects it for the noise in a cluster's centre",
    "mixed": "from a mixed model of the ranks, which corrects it for the noise in a cluster's mean",
    "stable": "from pairs of rows, with serial correlation removed",
    "cpm": "from the residuals of cumulative probability models",
    "triples": "from triples of rows in a cluster, with no model",
    "naive": "as Spearman's correlation of the sample cluster medians, or of deviations from them",
    "empirical": "from each row's rank in its own cluster",
    "pearson": "as Pearson's correlation, by level from random-effects models",
    "centred": "as Pearson's correlation of the deviations from the cluster means",
}
"""What the legend adds to a level for its estimator. With covariates, "ridit" is "residuals"."""
LAGGED_WITHIN = {
    "stable": "the correlation of deviations from a cluster's lasting level",
    "cpm": "the correlation of deviations from a cluster's centre over the period observed",
}

PLAIN = {
    "variable": Term("Variable"),
    "level": Term("Level"),
    "method": Term("Estimator"),
    "first": Term("First"),
    "second": Term("Second"),
    "check": Term("Check"),
    "variant": Term("Variant"),
    "lag": Term("Lag"),
    "lag_low": Term("Shortest lag"),
    "lag_high": Term("Longest lag"),
    "first_estimate": bounded("First estimate"),
    "first_conf_low": bounded("Lower limit of first"),
    "first_conf_high": bounded("Upper limit of first"),
    "second_estimate": bounded("Second estimate"),
    "second_conf_low": bounded("Lower limit of second"),
    "second_conf_high": bounded("Upper limit of second"),
    "estimate": Term("Estimate", digits=DIGITS),
    "correlation": Term("Correlation", digits=DIGITS),
    "std_error": Term("SE", "standard error", DIGITS + 1),
    "conf_low": Term("Lower limit", "of the confidence interval", DIGITS),
    "conf_high": Term("Upper limit", "of the confidence interval", DIGITS),
    "p_value": Term("p", "", P_DIGITS, bounded=True),
    "p_adjusted": Term("Adjusted p", "", P_DIGITS, bounded=True),
    "lowest": Term("Lowest", digits=DIGITS),
    "highest": Term("Highest", digits=DIGITS),
    "change": Term("Change", digits=DIGITS),
    "matters": Term("Matters"),
    "n_obs": Term("Rows"),
    "n_pairs": Term("Pairs"),
    "n_clusters": Term("Clusters"),
}
"""The terms that only spell out a column's name, and so are true of a frame with no record."""

_MEANINGS = {
    "p_value": "the p-value for a true value of zero",
    "p_adjusted": "the p-value adjusted for multiple tests",
    "n_obs": "the number of observations used",
    "n_pairs": "the number of pairs of observations used",
    "n_clusters": "the number of clusters used",
}
SHARED = (
    PLAIN
    | {name: PLAIN[name]._replace(meaning=meaning) for name, meaning in _MEANINGS.items()}
    | {"x": Term("Variable 1"), "y": Term("Variable 2"), "cluster": Term("Cluster")}
)
"""The terms of a result that has a record, unless its kind has its own."""
