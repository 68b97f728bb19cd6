"""What the columns of the results are called in print, and what the legend says of them."""

from collections.abc import Iterable
from typing import NamedTuple

from .._results.record import Record
from .cells import relabelled
from .decimals import DIGITS, P_DIGITS
from .look import Look


class Term(NamedTuple):
    header: str
    meaning: str = ""
    digits: int | None = None
    """The decimals of a statistic. Other columns are shown as they are."""
    bounded: bool = False
    """Whether it cannot exceed 1."""


def _share(header: str, meaning: str = "") -> Term:
    """A correlation, or a part of a whole."""
    return Term(header, meaning, DIGITS, bounded=True)


LEVELS = {
    "total": "the correlation over all rows",
    "outer": "the correlation between the outer units, which such a row counts as its clusters",
    "between": "the correlation between clusters",
    "within": "the correlation within clusters",
    "partial": "the correlation adjusted for the covariates",
    "icc": "the rank intraclass correlation",
}

LAGGED_WITHIN = {
    "stable": "the correlation of deviations from a cluster's lasting level",
    "cpm": "the correlation of deviations from a cluster's centre over the period observed",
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

COUNTS = ("n_obs", "n_pairs", "n_clusters", "size")
NOTED = ("estimate", "contribution", "effect", "power")
"""The first of these that a frame has bears the letters of the footnotes."""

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
"""Headers that only spell out a column's name, and so need no record."""

MEANINGS = {
    "p_value": "the p-value for a true value of zero",
    "p_adjusted": "the p-value adjusted for multiple tests",
    "n_obs": "the number of observations used",
    "n_pairs": "the number of pairs of observations used",
    "n_clusters": "the number of clusters used",
}
SHARED = (
    PLAIN
    | {name: PLAIN[name]._replace(meaning=meaning) for name, meaning in MEANINGS.items()}
    | {"x": Term("Variable 1"), "y": Term("Variable 2"), "cluster": Term("Cluster")}
)


class ResultKind(NamedTuple):
    title: str
    """Of its summary. `{}` is where the variables are named, if all rows share them."""
    quantity: str = ""
    """What its estimate is, if that is a correlation and the header does not say."""
    own: dict[str, Term] = {}  # noqa: RUF012
    """The terms that differ from the shared ones. A summary explains only these."""
    levels: dict[str, str] = LEVELS
    optional: tuple[str, ...] = ("n_obs", "n_pairs", "n_clusters")
    """The columns that a terminal may leave out for room."""


_SPEARMAN = "Spearman correlation"

KINDS = {
    "clustered": ResultKind("Spearman correlations{}", _SPEARMAN),
    "partial": ResultKind("Partial Spearman correlations{}", f"partial {_SPEARMAN}"),
    "conditional": ResultKind("Local Spearman correlations{}", f"local {_SPEARMAN}"),
    "compare": ResultKind("Correlations{} by several estimators", "correlation"),
    "corr": ResultKind("Spearman correlations"),
    "table": ResultKind("Spearman correlations and rank ICCs"),
    "residuals": ResultKind("Probability-scale residuals"),
    "icc": ResultKind(
        "Rank intraclass correlations{}",
        "rank intraclass correlation (ICC)",
        {"cluster": Term("Cluster", "the unit whose rows the ICC compares")},
    ),
    "difference": ResultKind(
        "Differences between Spearman correlations{}",
        own={"estimate": Term("Difference", "the first estimate minus the second", DIGITS)},
    ),
    "lagged": ResultKind(
        "Lagged Spearman correlations{}",
        f"lagged {_SPEARMAN}",
        {"lag": Term("Lag", "the mean gap in time, positive if the first variable is the earlier")},
        levels=LEVELS | {"total": "the correlation over all pairs of rows that are that far apart"},
    ),
    "sensitivity": ResultKind(
        "Sensitivity of the Spearman correlations{}",
        _SPEARMAN,
        {
            "check": Term("Check", "the one choice that differs from the analysis as asked"),
            "change": Term("Change", "the estimate minus that of the analysis as asked", DIGITS),
            "matters": Term(
                "Matters",
                "whether the change exceeds both 0.05 and the smaller standard error, "
                "or the loss of one cluster leaves no estimate",
            ),
            "lowest": _share("Lowest", "the least estimate in the checks of the same question"),
            "highest": _share(
                "Highest", "the greatest estimate in the checks of the same question"
            ),
            "verdict": Term(
                "Verdict",
                "fragile if a check changes the conclusion about zero, size varies if one moves "
                "the estimate by more than both 0.05 and the smaller of the two errors, "
                "inconclusive if the data say too little, and otherwise holds",
            ),
        },
        optional=("p_value", "p_adjusted", "n_obs", "n_clusters"),
    ),
    "per_cluster": ResultKind(
        "Each cluster's Spearman correlation{}",
        own={
            "observed": _share("Observed", "the cluster's own Spearman correlation"),
            "estimate": _share("Estimate", "the cluster's correlation, shrunk toward the mean"),
        },
    ),
    "heterogeneity": ResultKind(
        "Spread of the clusters' Spearman correlations{}",
        own={
            "mean": _share("Mean", "the mean of the clusters' true Spearman correlations"),
            "estimate": _share("SD", "the standard deviation of the clusters' true correlations"),
            "std_error": Term("SE of SD", "the standard error of that spread", DIGITS + 1),
            "conf_low": Term("Lower limit of SD", "of its confidence interval", DIGITS),
            "conf_high": Term("Upper limit of SD", "of its confidence interval", DIGITS),
            "p_value": PLAIN["p_value"]._replace(
                meaning="the p-value for one correlation that all clusters share"
            ),
            "reliability": _share(
                "Reliability", "the share of the observed correlations' variance that is real"
            ),
        },
    ),
    "decompose": ResultKind(
        "Parts of the total Spearman correlation{}",
        own={
            "correlation": _share(
                "Correlation", "that of the clusters' mean ranks, or of deviations from them"
            ),
            "weight": _share("Weight"),
            "contribution": _share(
                "Contribution",
                "correlation times weight; the two levels' sum is the total correlation",
            ),
        },
    ),
    "centroids": ResultKind(
        "Cluster centres{}",
        own={
            "size": Term("Rows", "the number of observations in the cluster"),
            "effect": Term("Effect", "the cluster's effect on the latent scale", DIGITS),
            "ridit": _share("Ridit", "the weighted rank of the cluster's effect, from 0 to 1"),
            "median": Term("Median", "the cluster's fitted median, on the variable's own scale"),
        },
    ),
    "power": ResultKind(
        "Power to detect the rank correlations{}",
        own={
            "n_clusters": Term("Clusters"),
            "cluster_size": Term("Cluster size"),
            "value": _share("True value", "the rank correlation that is to be detected"),
            "power": _share("Power", "the probability that the test rejects zero"),
            "width": Term("CI width", "the typical width of the confidence interval", DIGITS),
        },
        optional=(),
    ),
}
"""By `Record.kind`."""


def kind_of(record: Record) -> ResultKind:
    if record.compares_iccs:
        return KINDS["difference"]._replace(title="Differences between rank ICCs{}")
    return KINDS.get(record.kind, ResultKind("", levels={}))


def terms_of(record: Record) -> dict[str, Term]:
    if not record.kind:
        return PLAIN
    kind = kind_of(record)
    terms = SHARED | kind.own
    if kind.quantity:
        partial = "partial " if record.partial else ""
        terms["estimate"] = _share("Estimate", f"the {partial}{kind.quantity}")
    if record.p_adjusted:
        raw = terms["p_value"]
        terms["p_value"] = raw._replace(meaning=f"{raw.meaning}, unadjusted")
    for end in ("conf_low", "conf_high"):
        terms[end] = terms[end]._replace(bounded=terms["estimate"].bounded)
    return terms


def level_meanings(levels: Iterable[object], record: Record, look: Look) -> list[str]:
    present, meanings = set(map(str, levels)), kind_of(record).levels
    if record.within:
        meanings = meanings | {"within": LAGGED_WITHIN[record.within]}
    return [f"{level_name(n, look)}: {text}." for n, text in meanings.items() if n in present]


def level_name(level: object, look: Look) -> str:
    name = str(level)
    if name in LEVELS and look.relabelled(level) is None:
        return look.name("ICC" if name == "icc" else name.capitalize())
    return relabelled(level, look)
