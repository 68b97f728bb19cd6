"""`attrs["methods"]`: how a result was computed, in sentences for a paper.

The text follows from the call alone, so that `concat` keeps it. A safeguard that depends on the
data is therefore stated as a rule. A result gets its record here too.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from statsmodels.stats.multitest import multitest_alias, multitest_methods_names

from .._core.engine.estimator import Estimator
from .._core.extensions.occasions import MOST_ICC_OF_TIME
from .._core.inference.normal_theory import ENOUGH_CLUSTERS, FEW_CLUSTERS
from .._core.published.approx import APPROX
from .._reading.request import Request
from .._version import __version__
from .glossary import INFERENCE, INTERVAL, P_VALUES
from .kinds import KINDS
from .record import Record, Sentence

Prose = Sequence[str | Sentence]
"""Plain text is always shown as it is, and empty text is skipped."""

CORRELATIONS = "Tu et al. 2025"
RANK_ICC = "Tu et al. 2023"
ADJUSTMENT = "Liu et al. 2018"
ZOU = "Zou 2007"
REFERENCES = {
    CORRELATIONS: "Tu S, Li C, Shepherd BE (2025), Statistics in Medicine, doi:10.1002/sim.10326",
    RANK_ICC: "Tu S, Li C, Zeng D, Shepherd BE (2023), Statistics in Medicine 42, 4333-4348",
    ADJUSTMENT: "Liu Q, Li C, Wanga V, Shepherd BE (2018), Biometrics 74, 595-605",
    ZOU: "Zou GY (2007), Psychological Methods 12, 399-413",
}
OURS = "a pandas-rankcorr estimator, not peer-reviewed"
UNREVIEWED_ADJUSTMENT = "Adjusting the {} is not peer-reviewed."
"""A sentence of its own, so that crude and adjusted models can share the one before it."""
SIGNATURE = "Computed with pandas-rankcorr "
CITING = ". References: "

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
TWO_SIDED = Sentence("Tests are two-sided.", P_VALUES)
FAMILIES = "level and estimator"
UNADJUSTED = Sentence("P-values are not adjusted for multiplicity.", ["p_value"])
FEW_UNITS = f"With under {FEW_CLUSTERS} independent units, errors may be too small."
ICC_SENSES = {
    "agreement": " The ICC measures agreement, so differences between raters or visits lower it.",
    "consistency": " The ICC measures consistency, since the occasions' effects were removed.",
    "": "",
}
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
COLUMNWISE = (
    "Missing values were handled column by column, by a procedure of pandas-rankcorr that is not "
    "peer-reviewed: each variable was ranked and modelled once, on all the rows that have it."
)
GIVEN_MEANS = "The {} held the covariates' cluster means fixed{}, as well as their values."
OWN_TRENDS = "Each cluster had its own linear trend, where estimable."
SMALLER_COUNT = "A cluster counted for the smaller of its two numbers of rows."
PARTIAL_LAG = "The later variable's own value on the earlier row is held fixed."
OCCASIONS = (
    "Where the clusters shared their occasions, meaning that the rank ICC of time was under "
    f"{MOST_ICC_OF_TIME}, it held the occasion fixed through the residuals of cumulative "
    "probability models."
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
    "The analysis was repeated with one choice changed at a time, as far as the data allowed. A "
    "change matters if it exceeds both 0.05 and the smaller of the two standard errors, or if one "
    "cluster is needed for any estimate."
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
CENTROIDS_ADJUSTED = (
    "They are adjusted for covariates that vary within clusters, which are set to their means, and "
    "not for those that are constant within clusters."
)
MEAN_OF = (
    "The reliability of a mean of k rows is k r / (1 + (k - 1) r) for the rank ICC r, by the "
    "Spearman-Brown formula, which also converts its limits."
)


def describe(request: Request, estimators: Sequence[Estimator]) -> list[str]:
    """A sentence for each estimator, with its source."""
    adjusted, is_columnwise = request.source.adjusted, "missing" in request.given
    sentences = [COLUMNWISE] if is_columnwise else []
    for item in estimators:
        source = CORRELATIONS if item.peer_reviewed else OURS
        if adjusted and item.peer_reviewed and not item.modelled:
            source += f"; {ADJUSTMENT}"
        name = LEVEL_NAMES[item.level] + ("" if item.implied else f' ("{item.method}")')
        description = item.description
        if adjusted and item.adjusted_description:
            description = item.adjusted_description
        sentences.append(f"The {name} is {description} ({source}).")
        if item.method == APPROX.method:
            sentences.append(FINITE_CLUSTERS[request.finite_clusters])
        if item.holds_means:
            sentences.append(_held_means(request, item))
        if item.fits_trends and "time" in request.given:
            sentences.append(OWN_TRENDS)
        if _fixes_occasions(request, item):
            sentences.append(OCCASIONS)
        if is_columnwise:
            sentences.append(item.with_gaps)
            if item.level == "between" and item.weights != "mixed" and request.weights == "obs":
                sentences.append(SMALLER_COUNT)
        if adjusted and item.peer_reviewed and item.modelled:
            sentences.append(UNREVIEWED_ADJUSTMENT.format(LEVEL_NAMES[item.level]))
    return sentences


def _held_means(request: Request, estimator: Estimator) -> str:
    """The sentence on the covariates' cluster means. A fit of trends leaves that of time free."""
    forms = request.source.forms
    is_free = estimator.fits_trends and "time" in request.given and request.time in forms
    if len(forms) == is_free:
        return ""
    return GIVEN_MEANS.format(LEVEL_NAMES[estimator.level], " (but not that of time)" * is_free)


def _fixes_occasions(request: Request, estimator: Estimator) -> bool:
    source = request.source
    return estimator.fixes_occasions and source.sample.may_trend and not source.occasion


def uses_models(request: Request, estimators: Iterable[Estimator]) -> bool:
    """Whether any of these estimators fits a cumulative probability model without covariates."""
    return any(item.modelled or _fixes_occasions(request, item) for item in estimators)


def uses_link(request: Request, estimator: Estimator) -> bool:
    """Whether the estimator's value depends on the link, so that x with y is not y with x."""
    return request.source.adjusted or uses_models(request, [estimator])


def describe_partial(request: Request, variables: Iterable[Any]) -> str | Sentence:
    """What `partial=True` holds fixed in a matrix of these variables; empty without it."""
    if not request.partial:
        return ""
    names = list(map(str, variables))
    return Sentence(
        f"Each correlation is partial for all the others of {listed(['{}'] * len(names))}, on the "
        "rows complete in all of them, by inverting its level's matrix on the latent normal scale "
        f"({OURS}).",
        names=names,
    )


def describe_network(variables: Iterable[Any]) -> Sentence:
    """What `partial="all"` holds fixed in the temporal network of these variables."""
    names = list(map(str, variables))
    return Sentence(
        "All the other variables are held fixed on the earlier row, on the rows complete in all "
        f"of {listed(['{}'] * len(names))}, by inverting the pairs' correlation matrix on the "
        "latent normal scale.",
        names=names,
    )


def icc_sense(request: Request) -> str:
    """What a rank ICC of this call measures; unknown with covariates, as one may be the rater."""
    source = request.source
    return "consistency" if source.occasion else "" if source.adjusted else "agreement"


def describe_icc(request: Request) -> str:
    rows = "two rows of one cluster"
    if request.source.outer:
        rows += ", or for the outer ICC, of different clusters in one outer unit"
    text = f"The rank ICC is the rank correlation of {rows} ({RANK_ICC})."
    if request.source.adjusted:
        text += " " + UNREVIEWED_ADJUSTMENT.format("ICC")
    return text + ICC_SENSES[icc_sense(request)]


def describe_kernel(moderator: Any, bandwidth: Any) -> Sentence:
    """Methods text on the kernel weights along a `moderator`. No `bandwidth` means Silverman's."""
    width = f"{bandwidth:.3g}" if isinstance(bandwidth, float) else bandwidth
    if bandwidth is None:
        width = "given by Silverman's rule of thumb"
    return Sentence(
        f"Each is computed near a value of {{}}, with Epanechnikov weights of half-width {width} "
        f"({OURS}), and intervals are pointwise.",
        names=[str(moderator)],
    )


def describe_spread(request: Request, *, shrunk: bool) -> tuple[Prose, Prose]:
    """Methods text (estimator, inference) for `heterogeneity`, or if `shrunk` `per_cluster`."""
    halves = "the earlier and the later" if request.source.times else "random"
    spread = (
        "The variance of the clusters' true Spearman correlations is the covariance of the "
        f"correlations in {halves} halves of their rows ({OURS})."
    )
    if shrunk:
        shrinkage = "Each cluster's correlation is shrunk toward the mean by its reliability."
        errors = Sentence("Its error allows for the uncertain mean and variance.", INFERENCE)
        return [spread, shrinkage], [errors, _few_units(request), _confidence(request)]
    return [spread], [
        Sentence("Inference is from a sandwich error of that variance.", INFERENCE),
        _few_units(request),
        _confidence(request),
        Sentence("The one-sided test is of one common correlation.", P_VALUES),
        _multiplicity(request),
    ]


def describe_analysis(
    request: Request,
    estimators: Prose,
    modelled: bool,
    weighted: bool = True,
    *,
    has_mixed: bool = False,
) -> Prose:
    """Methods text on the design, the `estimators`, the covariates, the link and the weights.

    `modelled` says whether they fit a cumulative probability model even without covariates.
    `has_mixed` says whether one is a mixed model, which the named weights do not reach.
    """
    sentences = [_design(request), *estimators, _occasion(request), _covariates(request)]
    if modelled or request.source.adjusted:
        sentences.append(_links(request.link))
    if weighted:
        is_named = isinstance(request.weights, str)
        weights = WEIGHTS[request.weights] if is_named else OWN_WEIGHTS
        if is_named and has_mixed:
            weights = weights.replace(".", " outside the mixed model.")
        sentences.append(weights)
    return sentences


def describe_intervals(
    request: Request, estimators: Iterable[Estimator] = (), *, has_icc: bool = False
) -> Prose:
    """How errors, intervals and tests were made, with the rules for few clusters."""
    is_published = request.inference == "published"
    has_ratio = not request.partial and any(
        item.is_ratio and not (is_published and item.published) for item in estimators
    )
    robust = "cluster-robust" if request.source.cluster else "robust"
    errors = {
        "sandwich": f"small-sample {robust} sandwich errors",
        "published": "the published standard errors where there are any (and else a sandwich)",
        "bootstrap": f"a bootstrap of the independent units with {request.n_resamples} resamples",
    }[request.inference]
    scale = "Fisher's z" if request.fisher else "the estimate's own scale"
    if request.fisher and has_ratio:
        scale += " (with Fieller's interval for ratios)"
    quantiles = "t" if request.use_t else "normal"
    few = f"under {ENOUGH_CLUSTERS} clusters"
    carriers = "Degrees of freedom are capped if few clusters carry a variable."
    of_ratio = f"With {few}, a ratio's error is at least that of normal theory."
    of_gaps = (
        f"Gaps that leave a pair under {ENOUGH_CLUSTERS} points give it at least the error of "
        "normal theory."
    )
    of_icc = (
        f"If an ICC is negative or has {few}, its upper limit is at least that of an F interval."
    )
    safeguards = [
        (Sentence(carriers, INFERENCE), request.use_t),
        (_small_sample_rule(request, of_ratio, ENOUGH_CLUSTERS), has_ratio),
        (_small_sample_rule(request, of_gaps, ENOUGH_CLUSTERS), "missing" in request.given),
        (Sentence(of_icc, INFERENCE), has_icc and request.fisher),
    ]
    return [
        Sentence(f"Inference uses {scale}, {errors} and {quantiles} quantiles.", INFERENCE),
        *(sentence for sentence, applies in safeguards if applies and not is_published),
        _few_units(request),
        _confidence(request),
        TWO_SIDED,
    ]


def _small_sample_rule(request: Request, text: str, under: int) -> Sentence:
    """A sentence that an export leaves out if every row shows at least `under` clusters.

    It always stays in three-level data, where most rows do not count the independent units.
    """
    return Sentence(text, INFERENCE, under=0 if request.source.outer else under)


def _few_units(request: Request) -> Sentence:
    return _small_sample_rule(request, FEW_UNITS, FEW_CLUSTERS)


def describe_inference(
    request: Request,
    estimators: Iterable[Estimator] = (),
    *,
    has_icc: bool = False,
    families: str = FAMILIES,
) -> Prose:
    """The intervals and tests of a result, and the `families` in which p-values were adjusted."""
    intervals = describe_intervals(request, estimators, has_icc=has_icc)
    return [*intervals, _multiplicity(request, families)]


def with_estimators(
    frame: pd.DataFrame,
    request: Request,
    record: Record,
    estimators: Sequence[Estimator],
    *more: str | Sentence,
    inference: Prose | None = None,
) -> pd.DataFrame:
    """The result `frame` with attrs that describe its analysis, including the methods text.

    `more` sentences follow those on the `estimators`. `inference` replaces the usual ones on
    intervals and tests.
    """
    if inference is None:
        inference = describe_inference(request, estimators)
    sentences = [*describe(request, estimators), *more]
    modelled = uses_models(request, estimators)
    has_mixed = any(item.weights == "mixed" for item in estimators)
    return with_methods(
        frame, request, record, sentences, inference, modelled=modelled, has_mixed=has_mixed
    )


def with_methods(
    frame: pd.DataFrame,
    request: Request,
    record: Record,
    estimators: Prose,
    inference: Prose = (),
    *,
    modelled: bool = True,
    weighted: bool = True,
    has_mixed: bool = False,
) -> pd.DataFrame:
    """The result `frame` with its methods text and its metadata, `record`, stored in its attrs.

    `request` completes `record`. `modelled` and `weighted` add sentences on the link and weights.
    """
    source = request.source
    record = replace(
        record,
        columns=_our_columns(frame, request, record),
        conf_level=float(request.conf_level),
        p_adjusted=bool(request.p_adjust),
        cluster=str(source.cluster.label) if source.cluster else "",
        outer=str(source.outer.label) if source.outer else "",
        by=list(map(str, source.by.columns)) if source.by else [],
        adjusted_for=adjusted_for(request),
        occasion=_occasion_names(request),
        icc_sense=icc_sense(request),
        partial=bool(request.partial),
        choices=_choices(request, modelled or source.adjusted, weighted, bool(inference)),
    )
    if record.of:  # a difference counts the clusters of both sides, and either may have few
        inference = [s if isinstance(s, str) else s._replace(under=0) for s in inference]
    analysis = describe_analysis(request, estimators, modelled, weighted, has_mixed=has_mixed)
    return _signed(frame, [*analysis, *inference], record)


def _choices(request: Request, has_link: bool, has_weights: bool, has_errors: bool) -> list[str]:
    """A phrase for each option in the methods text that is not the default, for `combine`."""
    choices = []
    if has_link and request.link != "probit":
        choices.append(f"{request.link} link" if isinstance(request.link, str) else "mixed links")
    if has_weights and not isinstance(request.weights, str):
        choices.append("the analyst's weights")
    elif has_weights and request.weights != "obs":
        choices.append(WEIGHTS[request.weights].replace(" were ", " ").rstrip(".").lower())
    if has_errors and request.inference != "sandwich":
        choices.append(f"{request.inference} errors")
    if "missing" in request.given:
        choices.append("missing values handled column by column")
    return choices


def _our_columns(frame: pd.DataFrame, request: Request, record: Record) -> list[str]:
    """The columns or index levels of a result that the package named, and not the user."""
    source, kind = request.source, KINDS[record.kind]
    by_shape: dict[str, Any] = {"tidy": frame.columns, "matrix": frame.index.names}
    names = list(by_shape.get(kind.shape, []))
    keys = {("by", label) for label in (source.by.columns if source.by else ())}
    if kind.key == "on" and source.times:
        keys.add(("on", source.times.label))
    if kind.key == "cluster" and source.cluster:
        keys |= {("cluster", label) for label in source.cluster.columns}
    # A key keeps its name unless one of our columns has it, and then it gets a prefix.
    theirs = {f"{role}_{key}" if f"{role}_{key}" in names else key for role, key in keys}
    return [name for name in names if isinstance(name, str) and name not in theirs]


def adjusted_for(request: Request) -> list[str]:
    """What a title lists as adjusted for: the occasion, covariates and what `partial` holds."""
    names = [*_occasion_names(request), *map(str, request.source.forms)]
    if request.holds_all:
        names.append("the other variables' earlier values")
    elif request.partial:
        names.append(
            "the other columns" if request.y is None else "the later variable's own earlier value"
        )
    return names


def signed_forecast(
    frame: pd.DataFrame, sentences: Prose, adjusted: Sequence[str] = ()
) -> pd.DataFrame:
    """A result of `power`, with its metadata and these methods `sentences` stored in its attrs."""
    ours = "x y level method n_clusters cluster_size value power width note"
    columns = [name for name in ours.split() if name in frame.columns]
    # A forecast rests on its intervals and tests, though it has no columns for them.
    always = [
        item if isinstance(item, str) else item._replace(columns=(), under=0) for item in sentences
    ]
    return _signed(frame, always, Record("power", columns, adjusted_for=adjusted))


def _signed(frame: pd.DataFrame, sentences: Prose, record: Record) -> pd.DataFrame:
    """The frame with attrs: the metadata `record`, and methods text with version and references."""
    record = replace(record, sentences=[item for item in sentences if isinstance(item, Sentence)])
    text = " ".join(item if isinstance(item, str) else item.text() for item in sentences if item)
    if record.table:
        text = record.adapted(text, record.table.inference())
    cited = [entry for key, entry in REFERENCES.items() if key in text or key == CORRELATIONS]
    ending = f"{SIGNATURE}{__version__}{CITING}{'; '.join(cited)}."
    frame.attrs["methods"] = f"{text} {ending}"
    frame.attrs["rankcorr"] = record.to_json()
    return frame


def _design(request: Request) -> Sentence:
    source = request.source
    keys = {
        "Rows were clustered by {}": source.cluster and list(source.cluster.columns),
        "nested in {} as the independent outer unit": source.outer and list(source.outer.columns),
        "ordered by {}": source.times and [source.times.label],
        "analysed separately by {}": source.by and list(source.by.columns),
    }
    given = {clause: names for clause, names in keys.items() if names}
    clauses = [clause.format(", ".join(["{}"] * len(names))) for clause, names in given.items()]
    if source.cluster is None:
        clauses.insert(0, "Rows were taken as independent")
    return Sentence(f"{listed(clauses)}.", names=[str(n) for own in given.values() for n in own])


def _occasion_names(request: Request) -> list[str]:
    return list(map(str, request.source.occasion.columns)) if request.source.occasion else []


def _occasion(request: Request) -> str | Sentence:
    if not (names := _occasion_names(request)):
        return ""
    key = "{}" if len(names) == 1 else f"each combination of {listed(['{}'] * len(names))}"
    return Sentence(
        f"The shared occasion, {key}, was adjusted for as a category.",
        names=names,
    )


def _covariates(request: Request) -> str | Sentence:
    source = request.source
    forms = (item.form for item in source.sample.covariates if not item.is_occasion)
    if not (entries := [f"{{}} ({FORMS[form]})" for form in forms]):
        return f"No {'other ' if request.partial or source.occasion else ''}covariates were used."
    names = list(map(str, source.forms))
    return Sentence(f"The models were given {listed(entries)} to adjust for.", names=names)


def _links(link: Any) -> str | Sentence:
    if isinstance(link, Mapping):
        entries = [f"the {name} link for {{}}" for name in link.values()]
        text = f"The models use {listed([*entries, 'the probit link otherwise'])}."
        return Sentence(text, names=list(map(str, link)))
    if isinstance(link, str):
        return f"The models use the {link} link."
    x, y = link
    return f"The models use the {x} link for the first variable and the {y} link for the second."


def _confidence(request: Request) -> Sentence:
    return Sentence(f"Intervals are at the {100 * request.conf_level:g}% level.", INTERVAL)


def _multiplicity(request: Request, families: str = FAMILIES) -> Sentence:
    if not request.p_adjust:
        return UNADJUSTED
    name = multitest_methods_names.get(multitest_alias[request.p_adjust], request.p_adjust)
    return Sentence(
        f"P-values are adjusted by the {name} method, within each {families}.", ["p_adjusted"]
    )


def listed(entries: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(entries[:-1]), entries[-1]]))
