"""The catalogue of notes: all that a result can say about itself, and whether it warns.

A note reads "fact [advice: ...]". The fact stands alone as a footnote in a paper, so it has no
Python and no figure that varies from cell to cell, and it keeps any phrase that docs/reference.md
lists. The advice is for the analyst. Quotes in it must be paired, so it has no apostrophes.
Advice to change an option never spells it out: it has the field {remedy}, and a `Remedy`.
The core passes notes around as values, and they become text only in `_results`.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

Remedy = tuple[tuple[str, Any], ...]
"""The options to change in the call, with their new values. `_reading/advice.py` completes it."""


def remedy(**options: Any) -> Remedy:
    return tuple(options.items())


class Added(NamedTuple):
    """As a remedy's value: these columns, beside any occasion or covariates that the option has."""

    names: tuple[str, ...] = ()
    """The columns, as messages show them. It is empty if only the user knows which to add."""
    form: str = ""
    """For a covariate, how it enters the model."""


class AsGiven(NamedTuple):
    """As a remedy's value: the columns that the call gave to another option."""

    option: str


@dataclass(frozen=True, slots=True)
class Kind:
    """The wording of a note, with a named field for each of its details."""

    fact: str
    advice: str = ""
    remedy: Remedy = ()
    """What stands for {remedy}, unless a note has a detail of that name."""
    warns: bool = False
    """Whether it warns even beside a number. The notes of a result that is NaN always warn."""
    quote: str = ""
    """Replaces the advice if the note has a `figure`, which is the estimate under the remedy."""
    otherwise: str = ""
    """Replaces the advice if the call cannot take the remedy."""

    def __call__(self, *about: "Note", **details: Any) -> "Note":
        return Note(self, tuple(details.items()), about)


@dataclass(frozen=True, slots=True)
class Note:
    kind: Kind
    details: tuple[tuple[str, Any], ...]
    about: tuple["Note", ...] = ()
    """The notes of another estimate, which this one's fact introduces."""

    def with_figure(self, figure: float) -> "Note":
        """The note with the value of the estimate that it quotes, unless that is NaN."""
        details = self.without_figure().details
        is_quoted = self.kind.quote and not math.isnan(figure)
        return replace(self, details=(*details, ("figure", figure)) if is_quoted else details)

    def without_figure(self) -> "Note":
        """For a figure that cannot be trusted, or that is not of the estimate shown."""
        return replace(self, details=tuple(item for item in self.details if item[0] != "figure"))


Notes = tuple[Note, ...]


def join_notes(*parts: Note | Notes | None) -> Notes:
    """All these notes in order, and each once."""
    found: list[Note] = []
    for part in filter(None, parts):
        found += [part] if isinstance(part, Note) else part
    return tuple(dict.fromkeys(found) if len(found) > 1 else found)


class Undefined(Exception):
    """The data cannot define a quantity. It becomes NaN, with these notes as the reason."""

    @property
    def notes(self) -> Notes:
        return join_notes(*self.args)


_MIXED = remedy(between="mixed")
_SANDWICH = remedy(inference="sandwich")
_CPM = remedy(within="cpm")

# Why an estimate is NaN: the rows.

NO_ROWS = Kind("there are no complete rows", "check for missing values, and for weights of 0")
TOO_FEW_CLUSTERS = Kind(
    "there are too few clusters",
    "this level needs three of its units, and one more for each covariate that is constant in them",
)
NO_PAIRS = Kind(
    "no cluster has two rows that are complete", "check cluster=, and the missing values"
)
NO_SHARED_ROWS = Kind("no row has both variables")
NO_SHARED_PAIRS = Kind("no cluster has two rows with both variables")
MEASURED_ONCE = Kind(
    "{name} has at most one value in each cluster",
    "it has a total, and a between correlation under {remedy}",
    _MIXED,
    otherwise="it has only a total and a between correlation",
)
NO_TRIPLES = Kind("no cluster has three rows", "{remedy} needs only two", _CPM)
FEW_PAIRED_CLUSTERS = Kind("fewer than two independent clusters hold a pair of rows")
UNSHARED_ROWS = Kind(
    "the rows that have only one of the two variables are left out",
    "{remedy} uses those in clusters that have both",
    remedy(missing="columnwise", between="mixed"),
)

# Why an estimate is NaN: a variable.

CONSTANT = Kind("{name} is constant")
CONSTANT_HERE = Kind("{name} is constant in these rows")
CONSTANT_IN_PAIRS = Kind("{name} is constant in the clusters that hold a pair of rows")
CONSTANT_WITHIN = Kind("{name} does not vary within clusters")
CONSTANT_WITHIN_HERE = Kind("{name} does not vary within clusters here")
CONSTANT_WHERE_SHARED = Kind("at this level, a variable is constant where the other has values")
CONSTANT_BETWEEN = Kind("{name} does not vary between clusters")
CONSTANT_AT_OCCASIONS = Kind("{name} does not vary between clusters at a given {time}")
NO_SCALE = Kind("{name} has ordered categories, which cannot be subtracted")
INFINITE_VALUES = Kind("{name} has infinite values, which cannot be subtracted")
NO_RANDOM_EFFECTS = Kind("the random-effects model of {name} has no between-cluster variance")
ICC_NOT_POSITIVE = Kind("the rank ICC of {name} is not positive, and the estimator divides by it")
SHARED_ICC_NOT_POSITIVE = Kind(
    "in the clusters that have both variables, the rank ICC is not positive for one of them"
)
OUTER_ICC_NOT_POSITIVE = Kind(
    "the outer rank ICC of {name} is not positive, and the estimator divides by it"
)
ICC_NOT_ABOVE_OUTER = Kind(
    "the rank ICC of {name} is not above its outer ICC, and the estimator divides by the gap"
)
ICC_OF_ONE = Kind("the rank ICC of {name} is not below 1", "use {remedy}", _MIXED)
ICC_TOO_NEGATIVE = Kind(
    "the ICC is too negative for weights of this kind", "use {remedy}", remedy(weights="obs")
)
UNBOUNDED_MEAN = Kind(
    "the interval has no lower limit, since that of one row is too negative for such a mean"
)
NO_SUCH_MEAN = Kind(
    "the ICC is too negative for a mean of this many rows", "report the ICC of one row"
)
WEIGHTS_DIVERGE = Kind("the weights did not converge", "use {remedy}", remedy(weights="obs"))

# Why an estimate is NaN: the model.

NOT_CONVERGED = Kind("the {link} model of {name} did not converge", "try another link")
MIXED_NOT_CONVERGED = Kind(
    "the mixed model did not converge", "{remedy} needs no such fit", remedy(between="pairs")
)
MIXED_UNIDENTIFIED = Kind(
    "too few clusters have repeated rows for the mixed model to tell their levels from noise"
)
STOCK_NOT_CONVERGED = Kind(NOT_CONVERGED.fact, "try {remedy}", remedy(optimizer="sparse"))
DETERMINED = Kind("the covariates determine {name}", "drop the one that it is computed from")
DETERMINED_IN_CLUSTERS = Kind("the clusters and covariates determine {name}")
FOLLOWS_COVARIATE = Kind(
    "the clusters and covariates determine {name}: in each cluster it {moves} as {covariate} rises",
    "report the total, since without {covariate} its own effect would count as correlation",
)
_FEWER_TRAITS = "use fewer cluster-level covariates"
EFFECTS_DETERMINED = Kind("the covariates determine the cluster effects of {name}", _FEWER_TRAITS)
CLUSTERS_IDENTIFIED = Kind("the covariates all but identify the clusters", _FEWER_TRAITS)
EFFECTS_UNIDENTIFIED = Kind(
    "the data do not pin down the cluster effects of {name}", "{remedy} does not need them", _MIXED
)

# Why there is no standard error.

ONE_CLUSTER = Kind("no standard error: too few clusters")
PERFECT_AGREEMENT = Kind("no standard error: the ranks agree perfectly")
NO_INFLUENCE = Kind(
    "no standard error: no cluster sways it, as all give the same value",
    "report the estimate alone",
)
MOVE_AS_ONE = Kind("no standard error: the two estimates move as one")
SINGULAR = Kind(
    "no standard error: the model's information is singular",
    "try {remedy}",
    remedy(inference="bootstrap"),
)
INFINITE_EFFECTS = Kind(
    "no standard error: {name} has infinite cluster effects", "use {remedy}", _SANDWICH
)
MOST_RESAMPLES_FAILED = Kind(
    "no standard error: too many resamples failed",
    "{failed} of {total} did, so use {remedy}",
    _SANDWICH,
)

# Beside a number: its interval.

RESAMPLES_FAILED = Kind(
    "some resamples failed, so the error may be too small",
    "{failed} of {total} did, so compare {remedy}",
    _SANDWICH,
)
CLIPPED = Kind(
    "the estimate is clipped to {limit}, since noise took it beyond", "report the interval"
)
RARE_EVENTS = Kind(
    "few rows stand out from the rest, so the error is raised to that of independent rows",
    "treat the interval as rough",
)
RARE_EVENTS_AS_PUBLISHED = Kind(
    "few rows stand out from the rest, so the published error is too small",
    "use {remedy}",
    _SANDWICH,
)
FEW_CARRIERS = Kind(
    "few clusters carry the variation, which leaves few degrees of freedom",
    "that of {name} lies in about {units}",
)
FEW_CARRIERS_AS_PUBLISHED = Kind(
    "few clusters carry the variation, so the published interval is too short",
    FEW_CARRIERS.advice + ", so use {remedy}",
    _SANDWICH,
)
FEW_LEFT_WITHIN = Kind(
    "adjusting for {names} takes many of the degrees of freedom within clusters, so the error is "
    "at least that of normal theory"
)
DOMINANT_CLUSTER = Kind(
    "one cluster holds most of the weight, so the interval says little",
    "consider {remedy}, if there are more than two",
    remedy(weights="clusters"),
)
DOMINANT_OUTER_UNIT = Kind(
    "one cluster holds most of the weight (an outer unit, here), so the interval says little",
    "with so few outer units, pass them as by= and not nested_in=",
)
_WIDE = "a weak rank ICC or a few clusters make the interval wide"
WIDE_BY_WEAK_ICC = Kind(
    f"{_WIDE}: here a cluster's mean rank is mostly noise", "more rows a cluster would help"
)
WIDE_BY_FEW_CLUSTERS = Kind(
    f"{_WIDE}: here few clusters carry the estimate", "report the interval, not the estimate alone"
)
UNINFORMATIVE = Kind(
    "the interval spans most possible values, since few clusters carry the estimate",
    "report it as inconclusive",
)

# Beside a number: the model and its covariates.

OTHER_MAXIMA = Kind(
    "the cauchit likelihood of {name} may have other maxima",
    "compare {remedy}",
    remedy(link="logit"),
)
PERFECT_PREDICTION = Kind(
    "the covariates predict some values of {name} perfectly, so those rows count for nothing",
    "merge rare categories",
)
DROPPED = Kind("covariates dropped as constant or collinear: {names}", warns=True)
SKEWED_COVARIATE = Kind("{name} is strongly skewed and enters linearly", "consider {remedy}")
NOISY_MEANS = Kind(
    "the cluster means of {names} are noisy, so some confounding may remain",
    "if you can, adjust for a measure of the whole cluster",
)
CLUSTER_LEVEL_COVARIATE = Kind(
    "a covariate barely varies within clusters, so it counts as cluster-level"
)
UNEVEN_WEIGHTS = Kind(
    "the estimate does not allow for weights that vary within clusters, and is biased if they "
    "depend on the values",
    "if the weights are counts, drop them and expand the rows with df.take(np.repeat("
    "range(len(df)), counts))",
)
OF_ONE_SIDE = Kind("for {side}")
"""In a difference, it introduces the notes that only one of the two estimates has."""
CENTRES_NOT_ADJUSTED = Kind(
    "the centres are not adjusted for what is constant within clusters: {names}",
    "the between correlation of clustered does adjust for it",
)
SEPARATED_CLUSTER = Kind(
    "the cluster is separated from the main body of clusters", "the column ridit gives its rank"
)

# The notes about covariates, as they read when the occasion is the cause.

_NEEDS_SHARING = (
    "occasion= is for what different clusters share, so leave it out or make it coarser"
)

OCCASION_AND_CLUSTERS_DETERMINE = Kind("the clusters and {occasion} determine {name}")
FOLLOWS_OCCASION = Kind(
    "the clusters and {occasion} determine {name}: in each cluster it {moves} as {occasion} rises",
    "report the total, since without {occasion} its own effect would count as correlation",
)
OCCASION_DETERMINES_EFFECTS = Kind(
    "a cluster's values of {occasion} determine its effect on {name}", _NEEDS_SHARING
)
OCCASION_IDENTIFIES_CLUSTERS = Kind("{occasion} all but identifies the clusters", _NEEDS_SHARING)
FEW_CLUSTERS_SHARE = Kind(
    "there are too few clusters that share a value of {occasion}", _NEEDS_SHARING
)
OCCASION_PREDICTS = Kind(
    "the effects of {occasion} predict some values of {name} perfectly, so those rows count for "
    "nothing",
    "merge the values of {occasion} at which it hardly varies",
)
LITTLE_OVERLAP = Kind(
    "some clusters overlap little in {occasion}, so the differences between them that follow it "
    "are held fixed"
)

OF_OCCASION = {
    DETERMINED_IN_CLUSTERS: OCCASION_AND_CLUSTERS_DETERMINE,
    EFFECTS_DETERMINED: OCCASION_DETERMINES_EFFECTS,
    CLUSTERS_IDENTIFIED: OCCASION_IDENTIFIES_CLUSTERS,
    PERFECT_PREDICTION: OCCASION_PREDICTS,
}
"""What stands for each kind of note when there is an occasion and no covariate."""

# Beside a number: another estimator disagrees.

BIASED_BY_SIZE = Kind(
    "the between correlation may be biased by small clusters",
    "compare {remedy}, with its interval",
    _MIXED,
    quote="{remedy} gives {figure:.2f}",
)
BIASED_BY_WEAK_ICC = replace(
    BIASED_BY_SIZE,
    fact=f"{BIASED_BY_SIZE.fact}, since even large ones count as small under a weak rank ICC",
    quote="that of {name} is only {icc:.2f}, and " + BIASED_BY_SIZE.quote,
)
BIASED_BY_COVARIATES = replace(
    BIASED_BY_SIZE,
    fact=f"{BIASED_BY_SIZE.fact}, or by covariates whose slopes differ between and within clusters",
)
BIASED_UNLESS_COMPLETE = Kind(
    "the between correlation may be biased unless the clusters are complete, like couples",
    "the rank ICC of {name} is not positive, so for sampled rows report no between correlation",
)
PAIRS_UNEXPLAINED = Kind(
    "the correction for noise may mislead, as when the clusters' centres are far from normal, or "
    "their sizes depend on the values",
    "noise does not explain the gap from {remedy}, so report both",
    remedy(between="median"),
    quote="{remedy} gives {figure:.2f} and noise does not explain the gap, so report both",
)
SIZE_GOES_WITH_VALUES = Kind(
    "a cluster's size goes with its values, as after dropout, which biases the estimate from pairs "
    "of rows",
    "{remedy} allows for that",
    _MIXED,
    quote="{remedy} allows for that, and gives {figure:.2f}",
)
SIZE_GOES_WITH_VALUES_AT_VISITS = Kind(
    SIZE_GOES_WITH_VALUES.fact, "name the visit in occasion=, and use {remedy}", _MIXED
)
PAIRS_MISLEADS = (PAIRS_UNEXPLAINED, SIZE_GOES_WITH_VALUES, SIZE_GOES_WITH_VALUES_AT_VISITS)
TOO_WEAK = Kind(
    "the within correlation may be too weak, since few rows of different clusters overlap",
    "see {remedy}",
    remedy(within="triples"),
    otherwise="read it as a lower bound in size",
)
TOO_WEAK_IN_COUPLES = Kind(TOO_WEAK.fact, TOO_WEAK.otherwise)

# A pattern that the clusters share. Its `effect` is one of the first two.

MOVES = "which moves the estimate"
HIDES_BIAS = "so the estimate is not checked for bias"
TREND = Kind(
    "the clusters share a trend or other pattern along {name}, {effect}",
    "to remove it, use {remedy}",
    quote="without it, {remedy} gives {figure:.2f}",
)
ORDER_PATTERN = Kind(
    "the order of the rows shows a pattern that the clusters share, {effect}",
    "use {remedy} to name the visit, rater, role or condition",
)
VISIT_PATTERN = Kind(
    "sorted by {name}, the order of the rows shows a pattern: the clusters share a trend from "
    "visit to visit, {effect}",
    "use {remedy} to name the visit",
)
OCCASION_AS_COVARIATE = Kind(
    "{name} is an occasion that the clusters share, but enters as a covariate, {effect}",
    "use {remedy} in its place",
    quote="in its place, {remedy} gives {figure:.2f}",
)
PATTERNS = (TREND, ORDER_PATTERN, VISIT_PATTERN, OCCASION_AS_COVARIATE)

# A level that the call did not name.

REPLICATES = Kind(
    "rows of a cluster that share {names} are more alike than the others, as replicates are, which "
    "moves the estimate",
    "average them into one row, or use {remedy} and read {where}",
    otherwise="average them into one row",
)
PARTS = Kind(
    "rows of a cluster that share {names} are more alike than the others, so it is a level of the "
    "data, which moves the estimate",
    "use {remedy} and read {where}",
    otherwise="analyse each {names} on its own, or name that level with nested_in",
)

DESIGN_UNNAMED = (*PATTERNS, REPLICATES, PARTS)

# Time.

FEW_GAPS = Kind(
    "there are too few distinct gaps in time to tell what lasts from what decays",
    "this needs at least four visits",
)
NO_LASTING_PART = Kind(
    "{name} has no lasting part", "{remedy} describes the period observed", _MIXED
)
NO_PLATEAU = Kind(
    "the autocorrelation does not level off within the time observed, so the estimate is an "
    "extrapolation",
    "treat it as rough, because of {names}",
)
NO_SILL = Kind("{name} does not vary within clusters over long gaps")
TIME_HELD = Kind(
    "the clusters follow one schedule, so the estimate holds {name} fixed",
    "to hold the visits fixed at every level, whatever the data, name them in occasion=",
)
WILD_TIME = Kind(
    "one cluster's range of {name} is far longer than the others', and would decide every trend",
    "look for a mistyped {name}, or leave out that cluster",
)
OWN_TRENDS = Kind(
    "each cluster has its own linear trend along {name}, and the estimate is of their levels in "
    "the middle of follow-up"
)
NO_OWN_TRENDS = Kind(
    "the clusters share one linear trend along {name}, since too few have the three distinct times "
    "that trends of their own need"
)
PERIOD_ONLY = Kind(
    "the between correlation holds over the period observed only, and may not last beyond it",
    "{remedy} estimates what lasts",
    remedy(between="stable"),
    quote="{remedy} gives {figure:.2f}",
)
PERIOD_ONLY_UNDER_TREND = Kind(
    PERIOD_ONLY.fact,
    "to estimate what lasts, use {remedy} to name the visit",
    remedy(between="stable", occasion=Added()),
)
NO_SUCH_GAP = Kind("no two rows of a cluster are this far apart", "try a wider band in lags")
GAP_NOT_OBSERVED = Kind(
    "rows this far apart are never both complete, because of the missing values of {names}",
    "leave out {names}, or use a lag that spans two rows with a value",
)
TWO_ROWS = Kind(
    "most clusters have only two rows, too few for a partial lag within clusters",
    "this needs at least three rows a cluster; {remedy} needs only two",
    remedy(level="total"),
)
OWN_PAST = Kind("with its own past held fixed, {name} has no autocorrelation")
NO_EARLIER_ROW = Kind("a partial lag needs an earlier row", "use lags above 0, or below it")
PAST_DETERMINES = Kind("nothing is left to correlate once the past of {name} is held fixed")
LAGS_NOT_POSITIVE_DEFINITE = Kind(
    "the correlations at this lag and at lag 0 are not positive definite", "try a wider band"
)
NETWORK_NOT_POSITIVE_DEFINITE = Kind(
    "the correlations of the network are not positive definite at this lag",
    "leave out a variable that the others all but determine, or try a wider band",
)
INCOMPLETE_NETWORK = Kind("the network needs every variable", "leave it out of x and y")
CENTRING = Kind(
    "the lagged correlation is of deviations from each cluster's own mean, and centring a short "
    "series biases it",
    "{remedy} is built for short series",
    remedy(within="stable"),
    otherwise="only longer series cure that",
)
CENTRING_WITHOUT_REMEDY = Kind(CENTRING.fact, CENTRING.otherwise)
FAR_FROM_OBSERVED = Kind(
    "the estimate extrapolates far from what was observed",
    "{remedy} describes the period observed",
    _CPM,
    quote="over this period, {remedy} gives {figure:.2f}",
)
FEW_ROWS_NEAR = Kind("too few rows are near this point", "try a larger bandwidth")
FLATTENED = Kind(
    "small clusters flatten this curve, so the true change is larger",
    "about {share:.0%} of the change is lost",
)

# The clusters' own correlations.

CONSTANT_IN_CLUSTER = Kind("{name} is constant in the cluster")
TOO_SMALL_TO_HALVE = Kind("the cluster has too few rows to halve", "it needs {rows}")
FEW_HALVED_CLUSTERS = Kind(
    "there are too few clusters",
    "{clusters} must have two halves of {rows} rows or more, in which both variables vary",
)
CLUSTERS_LEFT_OUT = Kind(
    "the estimate leaves out clusters that are constant or have under {rows} rows",
    "report that they are {count:,} of {total:,}",
)
ROUGH_SPREAD = Kind("fewer than {clusters} clusters inform the spread, so the interval is rough")
TOO_SHORT_FOR_SPREAD = Kind(
    "the clusters have too few rows to pin down the spread",
    "report its interval; the observed correlations, noise included, have an SD of {observed:.2f}",
)
HALVES_DIFFER = Kind(
    "the spread is that of the series' halves, whose mean correlation is not the whole series'",
    "theirs is {mean:.2f}; for a shared trend, name the visit in occasion=, or pass the time in "
    'covariates= as a "spline"',
)
HALVES_DIFFER_DETRENDED = replace(
    HALVES_DIFFER,
    advice="theirs is {mean:.2f}, as when clusters have their own trends: report it as short-term",
)
HALVES_OPPOSED = Kind(
    "the earlier and the later correlations are opposed, so the clusters may differ in ways that "
    "do not last",
    "see conditional",
)

# Partial correlations.

NOT_POSITIVE_DEFINITE = Kind(
    "the matrix of this level is not positive definite, as when columns are collinear or clusters "
    "are few"
)
INCOMPLETE_MATRIX = Kind("a partial correlation needs every pair of the columns")
LEAVE_OUT = Kind("the cause lies in {names}", "for this level, leave {names} out of the columns")
TOO_FEW_WOULD_REMAIN = Kind(
    "{name} is the likeliest cause",
    "leaving out a few columns is no cure, so for this level use {remedy}",
    remedy(partial=False),
)
COMPUTED_COLUMN = Kind(
    "the other columns all but determine {name}, as if it were a sum or difference of them, which "
    "forces strong links",
    "leave out whichever column is computed from the others",
)
DETERMINED_COLUMN = Kind(
    "the other columns all but determine {name} at this level, which can force strong links",
    "if it is computed from them, leave it out",
)
BEFORE_PARTIAL = Kind("for the plain correlation behind this partial one")

# In `sensitivity`: what a change that matters suggests. Swapping estimates once they are seen to
# differ lowers no error and spoils the interval, so none of these advises it.

_RANGE = "report the range of the checks"
_KEEP = f"keep the estimator that you chose by the design, and {_RANGE}"
BETWEEN_DIFFERS = Kind(
    "the estimators differ: the published ones can be biased, and that from pairs of rows is noisy",
    _KEEP,
)
WITHIN_DIFFERS = Kind(
    "the clusters may differ in spread or shape, which the model does not allow", _KEEP
)
LASTING_DIFFERS = Kind(
    "what lasts beyond the period observed is another question",
    "keep the estimate that answers yours, and give the length of follow-up",
)
LINK_MATTERS = Kind("the result depends on the model's link", _RANGE)
WEIGHTS_MATTER = Kind(
    "this is another question, as large and small clusters differ",
    "report whether yours is about rows or about clusters",
)
UNIT_MATTERS = Kind(
    "the result leans on {unit}", "check its data, and report the estimate with and without it"
)
UNIT_NEEDED = Kind("there is no estimate {without_unit}", "report that the result rests on it")
FORM_MATTERS = Kind("a covariate does not act linearly", _RANGE)
TREND_MATTERS = Kind(
    "this is another question, as the clusters share a trend", "report whether yours includes it"
)
CONCLUSION_CHANGES = Kind("the interval {change}, unlike that of the estimate as asked")

# In `sensitivity(brief=True)`: what decides the verdict, and the answers to other questions.

NOISY_CENTRES = Kind(
    "the clusters' centres are too noisy or too few for a conclusion",
    "the estimate from pairs of rows {outcome}; if the clusters are complete, like couples, pass "
    "{remedy}",
    remedy(finite_clusters=True),
    otherwise="the estimate from pairs of rows {outcome}",
)
CHECK_CHANGES_SIZE = Kind(
    "the {check} check changes the size of the estimate",
    "see {variant} without brief=True",
    quote="{variant} gives {figure:.2f}",
)
CHECK_CHANGES_CONCLUSION = replace(
    CHECK_CHANGES_SIZE, fact="under the {check} check, the interval {change}"
)
ENDS_NEAR_ZERO = replace(
    CHECK_CHANGES_SIZE,
    fact="the interval merely ends near zero: no check moves the estimate much, but "
    + CHECK_CHANGES_CONCLUSION.fact,
)
OTHER_QUESTION = replace(CHECK_CHANGES_SIZE, fact="the answer differs if one asks {question}")

# A forecast from a pilot: what `clustered` notes of the pilot, or why there is no forecast.

IN_PILOT = Kind("in the pilot")
IN_CUT_PILOT = Kind("in the pilot, cut to this cluster size")
TOO_FEW_TO_DRAW = Kind(
    "the pilot has too few clusters to draw from",
    "it has {count} at this level and needs {needed}, so plan with the function power",
)
NOTHING_TO_DETECT = Kind(
    "no number of clusters reaches the target, since the value is 0 or too near it",
    "pass a larger value=",
)
TOO_MANY_FAIL = Kind(
    "no number of clusters reaches the target as far as studies were drawn, since too many have no "
    "interval",
    "{share:.0%} of those with {count:,} clusters have none, so plan from a larger pilot",
)
PILOT_AT_BOUND = Kind(
    "the pilot's estimate is clipped to {limit:.0f}, so it says nothing of another value",
    "use {remedy}",
    remedy(between="median"),
)

# A forecast from a pilot: beside a number.

SMALL_PILOT = Kind(
    "the pilot is small, so a study may need 50% more clusters than forecast, or twice as many",
    "it is worth {count} clusters of equal size",
)
_PASS_VALUE = "pass the smallest correlation that matters as value="
MAY_BE_ZERO = Kind(
    "the pilot cannot tell its value from zero",
    "its interval is {low:.2f} to {high:.2f}, so " + _PASS_VALUE,
)
NOISY_VALUE = Kind(
    "the value is the pilot's own estimate, whose noise moves the answer",
    "over its interval, {low:.2f} to {high:.2f}, {answers}, so " + _PASS_VALUE,
)
FAR_VALUE = Kind(
    "the value is far from the pilot's, so the forecast is rough", "the pilot gives {value:.2f}"
)
BEYOND_PILOT = Kind(
    "the pilot's clusters are all smaller and no rows are added, so this forecast is for its sizes",
    "they have {mean:.1f} rows on average and at most {most:,}; for larger ones, use the function "
    "power with spread=",
    warns=True,
)
PARTLY_FILLED = Kind(
    "some clusters are smaller, since no rows are added to the pilot's",
    "report their mean size, {mean:.1f}",
)
STUDIES_FAILED = Kind(
    "some resamples failed to give an interval, and count as detecting nothing",
    "{failed} of {total} did",
)
MISSES_TOO_OFTEN = Kind(
    "the interval of such studies misses the true value too often, so their test is unreliable",
    "it misses in {share:.0%} of them",
)
OUTER_UNITS = Kind("the number of clusters counts the outer units")
