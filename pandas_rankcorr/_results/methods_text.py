"""`attrs["methods"]`: how a result was computed, in sentences for a paper.

It holds no interpretation, and of the data only the names of columns and which rules applied.
A result gets its record here too.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multitest_alias, multitest_methods_names

from .._core.engine.estimator import Estimator
from .._core.inference.intervals import Results
from .._core.inference.normal_theory import ENOUGH_CLUSTERS, FEW_CLUSTERS
from .._core.published.approx import APPROX
from .._notes import FEW_CARRIERS
from .._reading.covariates import covariate_forms
from .._reading.request import Request
from .._version import __version__
from .record import INFERENCE, INTERVAL, P_VALUES, Claim, Record, supported

Sentence = str | Claim
Said = TypeVar("Said", bound=Sentence)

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

FINITE_CLUSTERS = {
    True: "The approximation took the clusters as complete, with the term for their finite size.",
    False: "The approximation took the rows as a sample of large clusters.",
    None: "The approximation took the clusters as complete only for a variable whose rank ICC was "
    "negative.",
}
TWO_SIDED = Claim("Tests are two-sided.", P_VALUES)
NORMAL_THEORY = Claim(
    f"With under {ENOUGH_CLUSTERS} clusters, the standard error of a ratio was raised to that of "
    "normal theory where it was smaller.",
    INFERENCE,
)
CARRIERS = Claim(
    "Where few clusters carry a variable, the degrees of freedom are their effective number.",
    (*INTERVAL, *P_VALUES),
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
    "{}, by inverting the pairs' correlation matrix on the latent normal scale."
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
    "The analysis was repeated with one choice changed at a time. A change matters if it exceeds "
    "both 0.05 and the smaller of the two standard errors, or if one cluster is needed for any "
    "estimate."
)
VERDICTS = (
    "The range is over the checks of the same question: the other estimators, the link and the "
    "cluster that move the estimate most, and the covariates' form. A result is fragile if one of "
    "them, or the furthest move the other way, changes whether its interval excludes zero, or if "
    "one of them leaves no estimate."
)
COMPLETE_CLUSTERS = "The clusters were taken as complete, so noise in their centres was not judged."
PAIR_WEIGHTS = "A pair of rows had the mean weight of its cluster's rows."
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
    """A sentence for each estimator."""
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
        if item.method == APPROX.method:
            sentences.append(FINITE_CLUSTERS[request.finite_clusters])
    return sentences


def describe_partial(request: Request, labels: Iterable[Any]) -> str:
    """For a matrix of these variables, if it is one of partial correlations."""
    if not request.partial:
        return ""
    return (
        f"Each correlation is partial for all the others of {listed(list(map(str, labels)))}, on "
        "the rows complete in all of them, by inverting its level's matrix on the latent normal "
        f"scale ({OURS})."
    )


def describe_icc(request: Request, iccs: Results | None) -> list[Sentence]:
    """`iccs` are given if their intervals or tests are shown."""
    source = RANK_ICC
    if request.source.adjusted:
        source += "; its adjusted form is not peer-reviewed"
    rows = "two rows of one cluster"
    if request.source.outer:
        rows += ", or for the outer ICC, of different clusters in one outer unit"
    text = f"The rank ICC is the rank correlation of {rows} ({source})."
    if iccs is None or request.inference == "published" or not request.fisher:
        return [text]
    applied = {
        f"under {ENOUGH_CLUSTERS} groups": _fewest_clusters(iccs) < ENOUGH_CLUSTERS,
        "a negative estimate": (iccs["estimate"] < 0).any(),
    }
    cases = " or ".join(case for case, occurs in applied.items() if occurs)
    guard = f"With {cases}, its upper limit is at least that of an F interval on the ranks."
    return [text, Claim(guard, (*INTERVAL, *P_VALUES))] if cases else [text]


def describe_kernel(moderator: Any, bandwidth: Any) -> str:
    width = f"{bandwidth:.3g}" if isinstance(bandwidth, float) else bandwidth
    return (
        f"Each is computed near a value of {moderator}, with Epanechnikov weights of half-width "
        f"{width} ({OURS}), and intervals are pointwise."
    )


def describe_spread(request: Request, *, shrunk: bool) -> tuple[str, list[Sentence]]:
    """The estimator of `heterogeneity` or `per_cluster`, and its inference."""
    halves = "the earlier and the later" if request.source.times else "random"
    spread = (
        "The variance of the clusters' true Spearman correlations is the covariance of the "
        f"correlations in {halves} halves of their rows ({OURS})."
    )
    if shrunk:
        shrinkage = "Each cluster's correlation is shrunk toward the mean by its reliability."
        errors = Claim("Its error allows for the uncertain mean and variance.", INFERENCE)
        return f"{spread} {shrinkage}", [errors, _confidence(request)]
    return spread, [
        Claim("Inference is from a sandwich error of that variance.", INFERENCE),
        _confidence(request),
        Claim("The one-sided test is of one common correlation.", P_VALUES),
        _multiplicity(request),
    ]


def with_methods(
    frame: pd.DataFrame,
    request: Request,
    estimators: Sequence[Sentence],
    results: Results | None = None,
    *,
    record: Record,
    modelled: bool = True,
    has_quotient: bool = False,
) -> pd.DataFrame:
    """`estimators` are sentences, and `results` are given if the frame shows any inference."""
    inference, fewest = [], None
    if results is not None:
        fewest = _fewest_clusters(results)
        inference = _inference(request, has_quotient, results)
    return signed_analysis(
        frame, request, estimators, inference, record=record, modelled=modelled, fewest=fewest
    )


def signed_analysis(
    frame: pd.DataFrame,
    request: Request,
    estimators: Sequence[Sentence],
    inference: Sequence[Sentence],
    *,
    record: Record,
    modelled: bool,
    weighted: bool = True,
    fewest: float | None = None,
) -> pd.DataFrame:
    """`modelled` says whether the estimators use the link even without covariates, and `fewest`
    counts the clusters of the estimate that has fewest. `record` has what only the caller knows."""
    sentences = [*describe_analysis(request, estimators, modelled, weighted), *inference]
    if _fewest_units(request, fewest) < FEW_CLUSTERS:
        sentences.append(
            f"In this analysis, some or all estimates rest on fewer than {FEW_CLUSTERS} "
            "independent units."
        )
    return signed(frame, sentences, _completed(record, frame, request))


def describe_analysis(
    request: Request, estimators: Sequence[Said], modelled: bool, weighted: bool = True
) -> list[Said | str]:
    """The design, the sentences on the `estimators`, the models and the weights."""
    sentences: list[Said | str] = [_design(request), *estimators, _covariates(request)]
    if modelled or request.source.adjusted:
        sentences.append(_links(request.link))
    if weighted:
        is_named = isinstance(request.weights, str)
        sentences.append(WEIGHTS[request.weights] if is_named else OWN_WEIGHTS)
    return sentences


def _completed(record: Record, frame: pd.DataFrame, request: Request) -> Record:
    source = request.source
    # The columns of these three are the user's variables.
    not_tidy = {"corr": list(frame.index.names), "table": [], "residuals": []}
    names = not_tidy.get(record.kind, list(frame.columns))
    # A key keeps its name unless one of our columns has it, and then it gets a prefix.
    keys = {("by", label) for label in (source.by.columns if source.by else ())}
    if record.kind == "conditional" and source.times:
        keys.add(("on", source.times.label))
    if record.kind in ("centroids", "per_cluster") and source.cluster:
        keys |= {("cluster", label) for label in source.cluster.columns}
    theirs = {f"{role}_{key}" if f"{role}_{key}" in names else key for role, key in keys}
    return replace(
        record,
        columns=[name for name in names if isinstance(name, str) and name not in theirs],
        conf_level=float(request.conf_level),
        p_adjusted=bool(request.p_adjust),
        cluster=str(source.cluster.label) if source.cluster else "",
        adjusted_for=adjusted_for(request),
        partial=bool(request.partial),
    )


def adjusted_for(request: Request) -> list[str]:
    names = [str(label) for label in covariate_forms(request.covariates)]
    if request.holds_all:
        names.append("the other variables' earlier values")
    elif request.partial:
        names.append(
            "the other columns" if request.y is None else "the later variable's own earlier value"
        )
    return names


def with_estimators(
    frame: pd.DataFrame,
    request: Request,
    estimators: Sequence[Estimator],
    results: Results | None,
    *more: Sentence,
    record: Record,
) -> pd.DataFrame:
    sentences = [*describe(request, estimators), *more]
    modelled = any(item.modelled for item in estimators)
    ratio = not request.partial and any(item.is_quotient for item in estimators)
    return with_methods(
        frame, request, sentences, results, record=record, modelled=modelled, has_quotient=ratio
    )


def signed_forecast(frame: pd.DataFrame, sentences: Iterable[str]) -> pd.DataFrame:
    """For a result of `power`."""
    ours = "x y level method n_clusters cluster_size value power width note"
    columns = [name for name in ours.split() if name in frame.columns]
    return signed(frame, list(sentences), Record("power", columns))


def signed(frame: pd.DataFrame, sentences: Sequence[Sentence], record: Record) -> pd.DataFrame:
    """With the record, these sentences, the version, and the references that they cite."""
    claims = [sentence for sentence in sentences if isinstance(sentence, Claim)]
    text = " ".join(item.text if isinstance(item, Claim) else item for item in sentences if item)
    if record.table:
        text = supported(text, claims, record.table.inference())
    cited = [entry for key, entry in REFERENCES.items() if key in text or key == CORRELATIONS]
    ending = f"Computed with pandas-rankcorr {__version__}. References: {'; '.join(cited)}."
    frame.attrs["methods"] = f"{text} {ending}"
    frame.attrs["rankcorr"] = replace(record, claims=claims).to_json()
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
    if entries:
        return f"The models were given {listed(entries)} to adjust for."
    return "No other covariates were used." if request.partial else "No covariates were used."


def _links(link: Any) -> str:
    if isinstance(link, Mapping):
        entries = [f"the {name} link for {label}" for label, name in link.items()]
        return f"The models use {listed([*entries, 'the probit link otherwise'])}."
    if isinstance(link, str):
        return f"The models use the {link} link."
    x, y = link
    return f"The models use the {x} link for x and the {y} link for y."


def _inference(request: Request, has_quotient: bool, results: Results) -> list[Sentence]:
    noted = results["notes"][results["notes"].nonzero()]
    carried = request.use_t and any(note.kind == FEW_CARRIERS for own in noted for note in own)
    return [
        Claim(_errors(request, has_quotient), INFERENCE),
        NORMAL_THEORY if results["floored"].any() else "",
        CARRIERS if carried else "",
        _confidence(request),
        TWO_SIDED,
        _multiplicity(request),
    ]


def describe_intervals(request: Request, has_quotient: bool) -> str:
    """For a forecast, which always rests on all three."""
    return f"{_errors(request, has_quotient)} {_confidence(request).text} {TWO_SIDED.text}"


def _errors(request: Request, has_quotient: bool) -> str:
    robust = "cluster-robust" if request.source.cluster else "robust"
    errors = {
        "sandwich": f"{robust} sandwich errors with a small-sample correction",
        "published": "the published standard errors where there are any (and else a sandwich)",
        "bootstrap": f"a bootstrap of the independent units with {request.n_resamples} resamples",
    }[request.inference]
    scale = "on Fisher's scale" if request.fisher else "on the estimate's own scale"
    if request.fisher and has_quotient:
        scale += " (for a ratio, joined with Fieller's interval)"
    quantiles = "t" if request.use_t else "normal"
    return f"Inference is {scale}, from {errors} and {quantiles} quantiles."


def _confidence(request: Request) -> Claim:
    return Claim(f"Intervals are at the {100 * request.conf_level:g}% level.", INTERVAL)


def _multiplicity(request: Request) -> Claim:
    if not request.p_adjust:
        return Claim("P-values are not adjusted for multiplicity.", ["p_value"])
    name = multitest_methods_names.get(multitest_alias[request.p_adjust], request.p_adjust)
    text = f"P-values are adjusted by the {name} method, within each level and estimator."
    return Claim(text, ["p_adjusted"])


def _fewest_clusters(results: Results) -> float:
    """Of the estimates that are defined."""
    return min(results["n_clusters"][~np.isnan(results["estimate"])].tolist(), default=np.inf)


def _fewest_units(request: Request, of_estimates: float | None) -> float:
    source = request.source
    key = source.outer or source.cluster
    counts = [] if of_estimates is None or of_estimates == np.inf else [of_estimates]
    if key and (source.outer or not counts):
        groups = range(len(source.groups))
        counts += [len(pd.unique(key.codes[source.complete_rows(at, ())])) for at in groups]
    return min(counts, default=np.inf)


def listed(entries: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(entries[:-1]), entries[-1]]))
