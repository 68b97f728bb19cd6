"""`attrs["methods"]`: how a result was computed, in sentences for a paper.

It holds no interpretation, and of the data nothing but the names of columns.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multitest_alias, multitest_methods_names

from .._core.engine.estimator import Estimator
from .._core.inference.intervals import Results
from .._core.inference.normal_theory import ENOUGH_CLUSTERS, FEW_CLUSTERS
from .._reading.covariates import covariate_forms
from .._reading.request import Request
from .._version import __version__

CORRELATIONS = "Tu, Li and Shepherd 2025"
RANK_ICC = "Tu, Li, Zeng and Shepherd 2023"
ADJUSTMENT = "Liu, Li, Wanga and Shepherd 2018"
ZOU = "Zou 2007"
REFERENCES = {
    CORRELATIONS: "Tu S, Li C, Shepherd BE (2025), Statistics in Medicine, doi:10.1002/sim.10326",
    RANK_ICC: "Tu S, Li C, Zeng D, Shepherd BE (2023), Statistics in Medicine 42, 4333-4348",
    ADJUSTMENT: "Liu Q, Li C, Wanga V, Shepherd BE (2018), Biometrics 74, 595-605",
    ZOU: "Zou GY (2007), Psychological Methods 12, 399-413",
}
OURS = "an estimator of pandas-rankcorr that is not peer-reviewed"

LEVEL_NAMES = {
    "total": "total correlation",
    "outer": "correlation between outer units",
    "between": "between-cluster correlation",
    "within": "within-cluster correlation",
}
FORMS = {
    "linear": "linearly",
    "spline": "as a natural spline of its ranks",
    "category": "as categories",
}
WEIGHTS = {
    "obs": "Rows were weighted equally.",
    "clusters": "Clusters were weighted equally.",
    "outer": "Outer units were weighted equally.",
    "ess": "Clusters were weighted by their effective sample size.",
    "combination": "Equal weights for rows and for clusters were combined as the ICC implies.",
}

PARTIAL = (
    "Each correlation is partial for all the other columns, on the rows complete in all of them, "
    f"by inverting its level's matrix on the latent normal scale ({OURS})."
)
OWN_WEIGHTS = "Rows had weights that the analyst supplied."

LAGGED = {
    "total": "The lagged total is Spearman's correlation of the pairs of rows of a cluster that "
    f"lie a given time apart ({OURS}).",
    "cpm": "The lagged within correlation is that of probability-scale residuals from cumulative "
    "probability models with an effect for each cluster, over the pairs of rows that lie a given "
    f"time apart ({OURS}).",
    "stable": "The lagged within correlation comes from the differences between lagged "
    "residuals of cumulative probability models with an effect for each cluster, scaled by the "
    f"level that they rise to at long lags ({OURS}).",
}
PARTIAL_LAG = "The later variable's own value on the earlier row is held fixed."
NETWORK = (
    "All the other variables are held fixed on the earlier row, on the rows complete in all of "
    "them, by inverting the pairs' correlation matrix on the latent normal scale."
)
ADJUSTED = (
    "The partial Spearman correlation is that of probability-scale residuals from cumulative "
    f"probability models on the covariates ({ADJUSTMENT})."
)
DIFFERENCE = (
    "Differences allow for the correlation of the two estimates, and their intervals join the "
    f"estimates' own ({ZOU}; this use of it is not peer-reviewed)."
)
SENSITIVITY = (
    "The analysis was repeated with one choice changed at a time. A change is marked if it exceeds "
    "both 0.05 and the smaller of the two standard errors."
)
VERDICTS = (
    "The range is over the checks of the same question: the other estimators, the link and the "
    "cluster that move the estimate most, and the covariates' form. A result is fragile if one of "
    "them changes whether its interval excludes zero, or leaves no estimate."
)
DECOMPOSITION = (
    "Spearman's correlation is split exactly into a part from the clusters' mean ranks and a part "
    f"from the deviations from them ({CORRELATIONS})."
)
COMPARATORS = (
    "Beside them stand simpler estimators: Pearson's correlations, and correlations of sample "
    "medians, of ranks within clusters, and of deviations from cluster means."
)
RESIDUALS = (
    "Residuals are on the probability scale, from cumulative probability models with an effect "
    f"for each cluster ({CORRELATIONS})."
)
CENTROIDS = (
    "Cluster effects and medians are from cumulative probability models with an effect for each "
    f"cluster ({CORRELATIONS})."
)


def describe(request: Request, estimators: Iterable[Estimator]) -> list[str]:
    """A sentence for each estimator, and one for `partial` if that is asked for."""
    sentences, adjusted = [], request.source.adjusted
    for item in estimators:
        source = CORRELATIONS if item.peer_reviewed else OURS
        if adjusted and item.peer_reviewed:
            unreviewed = f"{source}; its adjusted form is not peer-reviewed"
            source = unreviewed if item.modelled else f"{source}; adjusted as by {ADJUSTMENT}"
        name = LEVEL_NAMES[item.level] + ("" if item.implied else f' ("{item.method}")')
        description = item.description
        if adjusted and item.adjusted_description:
            description = item.adjusted_description
        sentences.append(f"The {name} is {description} ({source}).")
    return [*sentences, PARTIAL] if request.partial else sentences


def describe_icc(request: Request) -> str:
    source = RANK_ICC
    if request.source.adjusted:
        source += "; its adjusted form is not peer-reviewed"
    rows = "two rows of one cluster"
    if request.source.outer:
        rows += ", or for the outer ICC, of different clusters in one outer unit"
    text = f"The rank ICC is the rank correlation of {rows} ({source})."
    if request.inference == "published" or not request.fisher:
        return text
    return (
        f"{text} With under {ENOUGH_CLUSTERS} groups or a negative estimate, its upper limit is at "
        "least that of an F interval on the ranks."
    )


def describe_kernel(moderator: Any, bandwidth: Any) -> str:
    width = f"{bandwidth:.3g}" if isinstance(bandwidth, float) else bandwidth
    return (
        f"Each is computed near a value of {moderator}, with Epanechnikov weights of half-width "
        f"{width} ({OURS}), and intervals are pointwise."
    )


def describe_spread(request: Request, *, shrunk: bool) -> tuple[str, str]:
    """The estimator of `heterogeneity` or `per_cluster`, and its intervals."""
    halves = "the earlier and the later" if request.source.times else "random"
    level = f"Intervals are at the {100 * request.conf_level:g}% level"
    spread = (
        "The variance of the clusters' true Spearman correlations is the covariance of the "
        f"correlations in {halves} halves of their rows ({OURS})."
    )
    if shrunk:
        shrinkage = "Each cluster's correlation is shrunk toward the mean by its reliability."
        return f"{spread} {shrinkage}", f"{level}, and allow for the uncertain mean and variance."
    test = "and the one-sided test is of one common correlation"
    return (
        spread,
        f"{level}, from a sandwich error of that variance, {test}. {_multiplicity(request)}",
    )


def with_methods(
    frame: pd.DataFrame,
    request: Request,
    estimators: list[str],
    results: Results | None = None,
    *,
    modelled: bool = True,
    has_quotient: bool = False,
) -> pd.DataFrame:
    """`estimators` are sentences, and `results` are given if the frame shows any inference."""
    if results is None:
        return signed_analysis(frame, request, estimators, [], modelled=modelled)
    counts = results["n_clusters"][~np.isnan(results["estimate"])]
    inference = [_intervals(request, has_quotient), _multiplicity(request)]
    fewest = counts.min() if len(counts) else None
    return signed_analysis(frame, request, estimators, inference, modelled=modelled, fewest=fewest)


def signed_analysis(
    frame: pd.DataFrame,
    request: Request,
    estimators: list[str],
    inference: list[str],
    *,
    modelled: bool,
    weighted: bool = True,
    fewest: int | None = None,
) -> pd.DataFrame:
    """`modelled` says whether the estimators use the link even without covariates, and `fewest`
    counts the clusters of the estimate that has fewest."""
    sentences = [_design(request), *estimators, _covariates(request)]
    if modelled or request.source.adjusted:
        sentences.append(_links(request.link))
    if weighted:
        is_named = isinstance(request.weights, str)
        sentences.append(WEIGHTS[request.weights] if is_named else OWN_WEIGHTS)
    sentences += inference
    if _fewest_units(request, fewest) < FEW_CLUSTERS:
        sentences.append(
            f"Some or all estimates rest on fewer than {FEW_CLUSTERS} independent units.",
        )
    frame.attrs["adjusted_for"] = adjusted_for(request)  # for the plots of a result
    return signed(frame, sentences)


def adjusted_for(request: Request) -> list[str]:
    names = [str(label) for label in covariate_forms(request.covariates)]
    if request.holds_all:
        names.append("the other variables' earlier values")
    elif request.partial:
        names.append("the other columns" if request.y is None else "y's earlier value")
    return names


def with_estimators(
    frame: pd.DataFrame,
    request: Request,
    estimators: Sequence[Estimator],
    results: Results | None,
    *more: str,
) -> pd.DataFrame:
    sentences = [*describe(request, estimators), *more]
    modelled = any(item.modelled for item in estimators)
    ratio = not request.partial and any(item.is_quotient for item in estimators)
    return with_methods(frame, request, sentences, results, modelled=modelled, has_quotient=ratio)


def signed_forecast(frame: pd.DataFrame, sentences: Iterable[str]) -> pd.DataFrame:
    """For a result of `power`."""
    return signed(frame, sentences)


def signed(frame: pd.DataFrame, sentences: Iterable[str]) -> pd.DataFrame:
    """With these sentences, the version, and the references that they cite."""
    text = " ".join(filter(None, sentences))
    cited = [entry for key, entry in REFERENCES.items() if key in text or key == CORRELATIONS]
    ending = f"Computed with pandas-rankcorr {__version__}. References: {'; '.join(cited)}."
    frame.attrs["methods"] = f"{text} {ending}"
    return frame


def _design(request: Request) -> str:
    source = request.source
    if source.cluster is None:
        return "Rows were taken as independent."
    parts = [f"Rows were clustered by {source.cluster.label}"]
    if source.outer:
        parts.append(f"nested in {source.outer.label} as the independent outer unit")
    if source.times:
        parts.append(f"ordered by {source.times.label}")
    if source.by:
        parts.append(f"analysed separately by {source.by.label}")
    return f"{listed(parts)}."


def _covariates(request: Request) -> str:
    both = zip(covariate_forms(request.covariates), request.source.sample.covariates, strict=True)
    entries = [f"{label} ({FORMS[covariate.form]})" for label, covariate in both]
    return (
        f"The models were given {listed(entries)} to adjust for."
        if entries
        else "No covariates were used."
    )


def _links(link: Any) -> str:
    if isinstance(link, Mapping):
        entries = [f"the {name} link for {label}" for label, name in link.items()]
        return f"The models use {listed([*entries, 'the probit link otherwise'])}."
    if isinstance(link, str):
        return f"The models use the {link} link."
    x, y = link
    return f"The models use the {x} link for x and the {y} link for y."


def _intervals(request: Request, has_quotient: bool) -> str:
    robust = "cluster-robust" if request.source.cluster else "robust"
    errors = {
        "sandwich": f"{robust} sandwich errors with a small-sample correction",
        "published": "the published standard errors where there are any (and else a sandwich)",
        "bootstrap": f"a bootstrap of the independent units with {request.n_resamples} resamples",
    }[request.inference]
    scale = "on Fisher's scale" if request.fisher else "symmetric about the estimate"
    if request.fisher and has_quotient:
        scale += " (for a ratio, joined with Fieller's interval)"
    quantiles = "t" if request.use_t else "normal"
    return (
        f"Intervals are at the {100 * request.conf_level:g}% level, {scale}, from {errors} and "
        f"{quantiles} quantiles. Tests are two-sided."
    )


def _multiplicity(request: Request) -> str:
    if not request.p_adjust:
        return "P-values are not adjusted for multiplicity."
    key = multitest_alias[request.p_adjust]
    name = multitest_methods_names.get(key, request.p_adjust)
    return f"P-values are adjusted by the {name} method, within each level and estimator."


def _fewest_units(request: Request, of_estimates: int | None) -> float:
    source = request.source
    key, counts = source.outer or source.cluster, [] if of_estimates is None else [of_estimates]
    if key and (source.outer or not counts):
        groups = range(len(source.groups))
        counts += [len(pd.unique(key.codes[source.complete_rows(at, ())])) for at in groups]
    return min(counts, default=np.inf)


def listed(entries: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(entries[:-1]), entries[-1]]))
