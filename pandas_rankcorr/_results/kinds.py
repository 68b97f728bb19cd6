"""Each kind of result: all that `summary`, `export` and `plot.forest` know about it."""

from typing import Literal, NamedTuple

from .figures import DIGITS
from .glossary import INTERVAL, LEVELS, PLAIN, SHARED, Term, bounded
from .record import Record


class ForestAxis(NamedTuple):
    label: str
    ends: tuple[float, float] = (-0.02, 0.02)
    """The axis reaches at least this far, and further if a number does."""


class ResultKind(NamedTuple):
    title: str
    """`{}` is where the variables are named, if all rows share them. Here and in the axis's label,
    `{sense}` is where an ICC is said to be of agreement or of consistency."""
    quantity: str = ""
    """What its estimate is, if that is a correlation and the header does not say."""
    own: dict[str, Term] = {}  # noqa: RUF012
    """The terms that differ from the shared ones. A summary explains only these."""
    levels: dict[str, str] = LEVELS
    """What the legend says of each level."""
    optional: tuple[str, ...] = ("n_clusters",)
    """The columns that a terminal may leave out for room, from the first to go."""
    interval: str = "CI"
    """The header of its interval, after the confidence level."""
    axis: ForestAxis = ForestAxis("Correlation", (-1, 1))
    shape: Literal["tidy", "matrix", "table", "rows"] = "tidy"
    """A tidy frame has our columns. The others have a column for each of the user's variables."""
    adjusted: str = "adjusted for {}"
    """How its title names the occasion and the covariates."""
    key: Literal["", "cluster", "on"] = ""
    """The argument, besides `by`, whose columns it repeats under the user's own names."""


_SPEARMAN = "Spearman correlation"
_DIFFERENCE = {"estimate": Term("Difference", "the first estimate minus the second", DIGITS)}
_OF_ICC = {"cluster": Term("Cluster", "the unit whose rows the ICC compares")}
_NESTED_ICC = Term(
    "Cluster",
    "the ICC of the inner unit compares two of its rows, and so includes what its outer unit "
    "shares; that of the outer unit compares two rows from different inner units",
)
_MATTERS = "both 0.05 and the smaller of the two estimates' standard errors"

KINDS = {
    "clustered": ResultKind("Spearman correlations{}", _SPEARMAN),
    "partial": ResultKind("Partial Spearman correlations{}", f"partial {_SPEARMAN}"),
    "conditional": ResultKind("Local Spearman correlations{}", f"local {_SPEARMAN}", key="on"),
    "compare": ResultKind("Correlations{} by several estimators", "correlation"),
    "corr": ResultKind("Spearman correlations", shape="matrix"),
    "table": ResultKind("Spearman correlations and rank ICCs{sense}", shape="table"),
    "residuals": ResultKind("Probability-scale residuals", shape="rows"),
    "icc": ResultKind(
        "Rank intraclass correlations{}{sense}",
        "rank intraclass correlation (ICC)",
        _OF_ICC | {"mean_of": Term("Mean of", "the number of rows whose ranks are averaged")},
        axis=ForestAxis("Rank ICC{sense}", (0, 1)),
    ),
    "difference": ResultKind(
        "Differences between Spearman correlations{}",
        own=_DIFFERENCE,
        optional=("n_obs", "n_clusters"),
        axis=ForestAxis("Difference in correlation"),
    ),
    "icc difference": ResultKind(
        "Differences between rank ICCs{}{sense}",
        own=_DIFFERENCE | _OF_ICC,
        optional=("n_obs", "n_clusters"),
        axis=ForestAxis("Difference in rank ICC{sense}"),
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
                f"whether the change exceeds {_MATTERS}, or the loss of one cluster leaves no "
                "estimate",
            ),
            "lowest": bounded("Lowest", "the least estimate in the checks of the same question"),
            "highest": bounded(
                "Highest", "the greatest estimate in the checks of the same question"
            ),
            "verdict": Term(
                "Verdict",
                "fragile if a check changes the conclusion about zero, size varies if one moves "
                f"the estimate by more than {_MATTERS}, inconclusive if the data say too little, "
                "and otherwise holds",
            ),
        },
        optional=("p_value", "n_obs", "n_clusters"),
    ),
    "per_cluster": ResultKind(
        "Each cluster's Spearman correlation{}",
        own={
            "observed": bounded("Observed", "the cluster's own Spearman correlation"),
            "estimate": bounded("Estimate", "the cluster's correlation, shrunk toward the mean"),
        },
        key="cluster",
    ),
    "heterogeneity": ResultKind(
        "Spread of the clusters' Spearman correlations{}",
        own={
            "mean": bounded("Mean", "the mean of the clusters' true Spearman correlations"),
            "estimate": bounded("SD", "the standard deviation of the clusters' true correlations"),
            "std_error": Term("SE of SD", "the standard error of that spread", DIGITS + 1),
            "conf_low": Term("Lower limit of SD", "of its confidence interval", DIGITS),
            "conf_high": Term("Upper limit of SD", "of its confidence interval", DIGITS),
            "p_value": PLAIN["p_value"]._replace(
                meaning="the p-value for one correlation that all clusters share"
            ),
            "reliability": bounded(
                "Reliability", "the share of the observed correlations' variance that is real"
            ),
        },
        interval="CI of SD",
        axis=ForestAxis("Standard deviation of the clusters' correlations", (0, 0.1)),
    ),
    "decompose": ResultKind(
        "Parts of the total Spearman correlation{}",
        own={
            "correlation": bounded(
                "Correlation", "that of the clusters' mean ranks, or of deviations from them"
            ),
            "weight": bounded("Weight"),
            "contribution": bounded(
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
            "ridit": bounded("Ridit", "the weighted rank of the cluster's effect, from 0 to 1"),
            "median": Term("Median", "the cluster's fitted median, on the variable's own scale"),
        },
        adjusted="adjusted for {} only where varying within clusters",
        key="cluster",
    ),
    "power": ResultKind(
        "Power to detect the rank correlations{}",
        own={
            "n_clusters": Term("Clusters"),
            "cluster_size": Term("Cluster size"),
            "value": bounded("True value", "the rank correlation that is to be detected"),
            "power": Term(
                "Power",
                "the probability that the test rejects zero",
                DIGITS,
                bounded=True,
                is_fraction=True,
            ),
            "width": Term("CI width", "the typical width of the confidence interval", DIGITS),
        },
        optional=(),
    ),
    "": ResultKind("", levels={}, axis=ForestAxis("Estimate")),
}
"""The kinds of result by `Record.kind`, which is empty for a frame that has no record."""


def terms_of(record: Record) -> dict[str, Term]:
    """Each result column's header, meaning and decimals, for the analysis `record` describes."""
    if not record.kind:
        return PLAIN
    kind = KINDS[record.kind]
    terms = SHARED | kind.own
    if kind.quantity:
        partial = "partial " if record.partial else ""
        terms["estimate"] = bounded("Estimate", f"the {partial}{kind.quantity}")
    if "mean_of" in record.columns:
        terms["estimate"] = bounded("Estimate", f"the {kind.quantity} of the mean of some rows")
    if record.models:
        terms["model"] = Term("Model")
    if record.outer and "icc" in record.kind:
        terms["cluster"] = _NESTED_ICC
    if record.p_adjusted:
        raw = terms["p_value"]
        terms["p_value"] = raw._replace(meaning=f"{raw.meaning}, unadjusted")
    for end in INTERVAL:
        terms[end] = terms[end]._replace(bounded=terms["estimate"].bounded)
    return terms
