"""The catalogue of notes: all that a result can say about itself, and whether it warns.

A note names its cause and, where there is one, something to do. The core passes notes around as
values, and they become text only in `_results`.
"""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Kind:
    wording: str
    """With a `{}` for each fact."""
    phrase: str = ""
    """The words that docs/reference.md lists. Programs match on them, so they never change."""
    warns: bool = False
    """Even beside a number. The notes of a result that is NaN always warn."""
    in_matrix: str = ""
    """A matrix has no place for notes, so its warning says this, with a count of the cells and
    of all the cells at one level."""

    def __call__(self, *facts: Any) -> "Note":
        return Note(self, facts)


@dataclass(frozen=True, slots=True)
class Note:
    kind: Kind
    facts: tuple[Any, ...]


Notes = tuple[Note, ...]


def join_notes(*parts: Note | Notes | None) -> Notes:
    """In order, and each once."""
    found: list[Note] = []
    for part in filter(None, parts):
        found += [part] if isinstance(part, Note) else part
    return tuple(dict.fromkeys(found) if len(found) > 1 else found)


class Undefined(Exception):
    """The data cannot define a quantity. It becomes NaN, with these notes as the reason."""

    @property
    def notes(self) -> Notes:
        return join_notes(*self.args)


# Why an estimate is NaN: the rows.

NO_ROWS = Kind("no complete rows: check for missing values, and for weights of 0")
TOO_FEW_CLUSTERS = Kind(
    "too few clusters: this level needs three of its units, and one more for each covariate that "
    "is constant in them",
    "too few clusters",
)
NO_PAIRS = Kind("no cluster has two rows that are complete: check cluster=, and the missing values")
NO_TRIPLES = Kind('no cluster has three rows: within="cpm" needs only two')
FEW_PAIRED_CLUSTERS = Kind("fewer than two independent clusters hold a pair of rows")

# Why an estimate is NaN: a variable.

CONSTANT = Kind("{} is constant", "is constant")
CONSTANT_HERE = Kind("{} is constant in these rows", "is constant")
CONSTANT_IN_PAIRS = Kind("{} is constant in the clusters that hold a pair of rows", "is constant")
CONSTANT_WITHIN = Kind("{} does not vary within clusters", "does not vary within clusters")
CONSTANT_WITHIN_HERE = Kind("{} does not vary within clusters here", CONSTANT_WITHIN.phrase)
CONSTANT_BETWEEN = Kind("{} does not vary between clusters", "does not vary between clusters")
NO_SCALE = Kind("{} has ordered categories, which cannot be subtracted")
INFINITE_VALUES = Kind("{} has infinite values, which cannot be subtracted")
NO_RANDOM_EFFECTS = Kind("the random-effects model of {} has no between-cluster variance")
ICC_NOT_POSITIVE = Kind(
    "the rank ICC of {} is not positive, so its clusters differ no more than by chance",
    "the rank ICC is not positive",
)
OUTER_ICC_NOT_POSITIVE = Kind(
    "the outer rank ICC of {} is not positive, so its outer units differ no more than by chance",
    ICC_NOT_POSITIVE.phrase,
)
ICC_NOT_ABOVE_OUTER = Kind(
    "the rank ICC of {} is not above its outer ICC, so the clusters of an outer unit differ no "
    "more than by chance",
    "is not above its outer ICC",
)
ICC_OF_ONE = Kind('the rank ICC of {} is not below 1: use between="pairs"')
ICC_TOO_NEGATIVE = Kind(
    'the ICC is too negative for weights="{}": use "obs"', "the ICC is too negative for weights"
)
WEIGHTS_DIVERGE = Kind('weights="{}" did not converge: use "obs" or "clusters"', "did not converge")

# Why an estimate is NaN: the model.

NOT_CONVERGED = Kind("the {} model of {} did not converge: try another link", "did not converge")
STOCK_NOT_CONVERGED = Kind(
    'the {} model of {} did not converge: try optimizer="sparse"', NOT_CONVERGED.phrase
)
DETERMINED = Kind(
    "the covariates determine {}: drop the one that it is computed from", "the covariates determine"
)
DETERMINED_IN_CLUSTERS = Kind("the clusters and covariates determine {}", DETERMINED.phrase)
_FOLLOWS = (
    "the clusters and covariates determine {0}: in each cluster it %s as {1} rises, so {1} "
    "predicts it perfectly there. Leave {1} out of the covariates, or report the total alone"
)
SWITCHES_ONCE = Kind(_FOLLOWS % "switches at most once", DETERMINED.phrase)
MOVES_ONE_WAY = Kind(_FOLLOWS % "moves only one way", DETERMINED.phrase)
EFFECTS_DETERMINED = Kind(
    "the covariates determine the cluster effects of {}: use fewer cluster-level covariates",
    DETERMINED.phrase,
)
CLUSTERS_IDENTIFIED = Kind(
    "the covariates all but identify the clusters: use fewer cluster-level covariates",
    "the covariates all but identify the clusters",
)
EFFECTS_UNIDENTIFIED = Kind(
    'the data do not pin down the cluster effects of {}: between="pairs" does not need them',
    "the data do not pin down the cluster effects",
)

# Why there is no standard error.

ONE_CLUSTER = Kind("no standard error: too few clusters", TOO_FEW_CLUSTERS.phrase)
PERFECT_AGREEMENT = Kind(
    "no standard error: the ranks agree perfectly", "no standard error: the ranks agree perfectly"
)
NO_INFLUENCE = Kind(
    "no standard error: no cluster sways it, as all give the same value: report the estimate alone",
    "no cluster sways it",
)
MOVE_AS_ONE = Kind(
    "no standard error: the two estimates move as one", "the two estimates move as one"
)
SINGULAR = Kind(
    'no standard error: the model\'s information is singular: try inference="bootstrap"'
)
INFINITE_EFFECTS = Kind(
    'no standard error: {} has infinite cluster effects: use inference="sandwich"'
)
EQUAL_EFFECTS = Kind("no standard error: the cluster effects are equal")
MOST_RESAMPLES_FAILED = Kind(
    'no standard error: {} of {} resamples failed: use inference="sandwich"', "resamples failed"
)

# Beside a number: its interval.

RESAMPLES_FAILED = Kind(
    '{} of {} resamples failed, so the error may be too small: compare inference="sandwich"',
    MOST_RESAMPLES_FAILED.phrase,
)
CLIPPED = Kind(
    "clipped to {:.0f}, since noise took the raw estimate beyond it: report the interval",
    "clipped to",
)
_RARE = "few rows stand out from the rest"
RARE_EVENTS = Kind(
    f"{_RARE}, so the error is raised to that of independent rows: treat the interval as rough",
    _RARE,
)
RARE_EVENTS_AS_PUBLISHED = Kind(
    f'{_RARE}, so the published error is too small: use inference="sandwich"', _RARE
)
_CARRIED = "few clusters carry the variation"
FEW_CARRIERS, FEW_CARRIERS_AS_PUBLISHED = (
    Kind(f"{_CARRIED}: that of {{}} lies in about {{}}, so {effect}", _CARRIED)
    for effect in (
        "a t interval has that many degrees of freedom",
        'the published interval is too short: use inference="sandwich"',
    )
)
_DOMINANT = "one cluster holds most of the weight"
DOMINANT_CLUSTER = Kind(
    f'{_DOMINANT}, so the interval says little: consider weights="clusters", if there are more '
    "than two",
    _DOMINANT,
)
DOMINANT_OUTER_UNIT = Kind(
    f"{_DOMINANT} (an outer unit, here): with so few of those, pass them as by= and not nested_in=",
    _DOMINANT,
)
_WIDE = "a weak rank ICC or a few clusters make the interval wide"
WIDE_BY_WEAK_ICC = Kind(
    f"{_WIDE}: here a cluster's mean rank is mostly noise, so more rows a cluster would help",
    _WIDE,
)
WIDE_BY_FEW_CLUSTERS = Kind(
    f"{_WIDE}: here few clusters carry the estimate, so report the interval and not the estimate "
    "alone",
    _WIDE,
)
UNINFORMATIVE = Kind(
    "the interval spans most possible values, since few clusters carry the estimate: report it "
    "as inconclusive",
    "the interval spans most possible values",
)

# Beside a number: the model and its covariates.

OTHER_MAXIMA = Kind(
    'the cauchit likelihood of {} may have other maxima: compare link="logit"',
    "the cauchit likelihood may have other maxima",
)
PERFECT_PREDICTION = Kind(
    "the covariates predict some values of {} perfectly, so those rows count for nothing: merge "
    "rare categories",
    "the covariates predict some values perfectly",
)
DROPPED = Kind("dropped as constant or collinear: {}", "dropped as constant or collinear", True)
SKEWED_COVARIATE = Kind(
    '{0} is strongly skewed and enters linearly: consider covariates={{{0}: "spline"}}',
    "is strongly skewed and enters linearly",
)
NOISY_MEANS = Kind(
    "the cluster means of {} are noisy, so some confounding may remain: if you can, adjust for "
    "a measure of the whole cluster",
    "the cluster means are noisy",
)
CLUSTER_LEVEL_COVARIATE = Kind(
    "a covariate barely varies within clusters, so it counts as cluster-level",
    "a covariate barely varies within clusters",
)
OF_ONE_SIDE = Kind("{}: {}")
"""In a difference: the name of one of the two estimates, and the notes that only it has."""
SEPARATED_CLUSTER = Kind("separated from the main body of clusters; ridit gives its rank")

# Time.

FEW_GAPS = Kind(
    "too few distinct gaps in time to tell what lasts from what decays: this needs at least four "
    "visits",
    "too few distinct gaps in time",
)
NO_LASTING_PART = Kind(
    '{} has no lasting part: between="pairs" describes the period observed', "has no lasting part"
)
NO_PLATEAU = Kind(
    "the autocorrelation of {} does not level off within the time observed, so this is an "
    "extrapolation: treat it as rough",
    "does not level off",
)
NO_SILL = Kind("{} does not vary within clusters over long gaps", CONSTANT_WITHIN.phrase)
_TREND = "the clusters share a trend"
_DETREND = 'covariates={{{0}: "spline"}}'
_TRENDING_CELLS = (
    "{} correlations are moved by a shared trend; pass the time in covariates= as a "
    '"spline", or read the notes of pairwise'
)
TREND, TREND_WITH_COVARIATES, TREND_IN_TRIPLES = (
    Kind(f"{_TREND} along {{0}}: without it, {how} gives {{1}}", _TREND, in_matrix=_TRENDING_CELLS)
    for how in (_DETREND, f"{_DETREND}, added to those given,", f'within="cpm" with {_DETREND}')
)
PERIOD_ONLY = Kind(
    'over the period observed only: between="stable" gives {:.2f}',
    "over the period observed only",
    in_matrix="{} of {} between-cluster correlations may not last beyond the period observed; see "
    'between="stable", and the notes of pairwise',
)
NO_SUCH_GAP = Kind("no two rows of a cluster are this far apart: try a wider band in lags")
OWN_PAST = Kind("with its own past held fixed, {} has no autocorrelation")
NO_EARLIER_ROW = Kind("a partial lag needs an earlier row: use lags above 0, or below it")
PAST_DETERMINES = Kind("nothing is left to correlate once the past of {} is held fixed")
LAGS_NOT_POSITIVE_DEFINITE = Kind(
    "the correlations at this lag and at lag 0 are not positive definite: try a wider band",
    "not positive definite",
)
NETWORK_NOT_POSITIVE_DEFINITE = Kind(
    "the correlations of the network are not positive definite at this lag: leave out a variable "
    "that the others all but determine, or try a wider band",
    LAGS_NOT_POSITIVE_DEFINITE.phrase,
)
INCOMPLETE_NETWORK = Kind(
    'partial="all" needs every variable, but {}: leave it out of x and y at this level'
)
_CENTRED = "centring a short series biases it"
CENTRING, CENTRING_WITHOUT_REMEDY = (
    Kind(
        f"{_CENTRED} by about {{:+.3f}}, unless clusters have their own trends: {remedy}", _CENTRED
    )
    for remedy in ('within="stable" is built for short series', "only longer series cure that")
)
FAR_FROM_OBSERVED = Kind(
    'it extrapolates far from what was observed: over this period, within="cpm" gives {:.2f}',
    "extrapolates far from what was observed",
)
FEW_ROWS_NEAR = Kind("too few rows are near this point: try a larger bandwidth")
FLATTENED = Kind(
    "small clusters flatten this curve by about {:.0%}, so the true change is larger",
    "small clusters flatten this curve",
)

# The clusters' own correlations.

CONSTANT_IN_CLUSTER = Kind("{} is constant in the cluster", CONSTANT.phrase)
TOO_SMALL_TO_HALVE = Kind("too few rows to halve: a cluster needs {}", "too few rows to halve")
FEW_HALVED_CLUSTERS = Kind(
    "too few clusters: {} must have two halves of {} rows or more, in which both variables vary",
    TOO_FEW_CLUSTERS.phrase,
)
CLUSTERS_LEFT_OUT = Kind(
    "leaves out {:,} of {:,} clusters, which are constant or have under {} rows", "leaves out"
)
ROUGH_SPREAD = Kind("fewer than {} clusters inform the spread, so the interval is rough")
HALVES_DIFFER = Kind(
    "the spread is that of the series' halves, where the mean correlation is {:.2f}: if the "
    'clusters share a trend, pass the time in covariates= as a "spline"',
    "the spread is that of the series' halves",
)
HALVES_DIFFER_DETRENDED = Kind(
    "the spread is that of the series' halves, where the mean correlation is {:.2f}, as when each "
    "cluster has a trend of its own: report it as a short-term spread",
    HALVES_DIFFER.phrase,
)
HALVES_OPPOSED = Kind(
    "the earlier and the later correlations are opposed, so the clusters may differ in ways that "
    "do not last: see conditional"
)

# Partial correlations.

NOT_POSITIVE_DEFINITE = Kind(
    "the matrix of this level is not positive definite, as when columns are collinear or clusters "
    "are few",
    "not positive definite",
)
INCOMPLETE_MATRIX = Kind("a partial correlation needs every pair of the columns, but {}")
LEAVE_OUT = Kind("for this level, leave {} out of the columns")
TOO_FEW_WOULD_REMAIN = Kind(
    "{} is the likeliest cause, but leaving out a few columns is no cure: for this level, use "
    "partial=False"
)
_DETERMINE = "the other columns all but determine"
COMPUTED_COLUMN, DETERMINED_COLUMN = (
    Kind(f"{_DETERMINE} {{}}{how}", _DETERMINE)
    for how in (
        ", as if it were a sum or difference of them, which forces strong links: leave out "
        "whichever column is computed from the others",
        " at this level: if it is computed from them, it forces strong links, so leave it out",
    )
)
BEFORE_PARTIAL = Kind(
    "of the plain correlation, not the partial one: {}",
    in_matrix="{} partial correlations rest on a plain one that has a note; see pairwise",
)

# In `sensitivity`: what a change that matters suggests. Swapping estimates once they are seen to
# differ lowers no error and spoils the interval, so none of these advises it.
_RANGE = "keep the estimator that you chose by the design, and report the range of the checks"
BETWEEN_DIFFERS = Kind(
    'the published estimators can be biased, and "pairs" buys an honest interval at the '
    f"price of noise: {_RANGE}"
)
WITHIN_DIFFERS = Kind(
    f"the clusters may differ in spread or shape, which the model does not allow: {_RANGE}"
)
LASTING_DIFFERS = Kind(
    'this is another question, as "stable" asks what lasts beyond the period observed: keep the '
    "estimate that answers yours, and give the length of follow-up"
)
LINK_MATTERS = Kind("the result depends on the model's link: report the range of the checks")
WEIGHTS_MATTER = Kind(
    "this is another question, as large and small clusters differ: report whether yours is about "
    "rows or about clusters"
)
UNIT_MATTERS = Kind(
    "the result leans on {}: check its data, and report the estimate with and without it"
)
UNIT_NEEDED = Kind("there is no estimate {}: report that the result rests on it")
FORM_MATTERS = Kind("a covariate does not act linearly: report the range of the checks")
TREND_MATTERS = Kind(
    "this is another question, as the clusters share a trend: report whether yours includes it"
)
ZERO_INCLUDED, ZERO_EXCLUDED, ZERO_CROSSED = (
    Kind(f"its interval {change}")
    for change in ("includes zero", "excludes zero", "lies on the other side of zero")
)
CONCLUSION_CHANGES = Kind("{}, unlike that of the estimate as asked")

# In `sensitivity(brief=True)`: what decides the verdict, and the answers to other questions.
NOISY_CENTRES = Kind(
    'the clusters\' centres are too noisy or too few: between="pairs" {}; if the '
    "clusters are complete, like couples, pass finite_clusters=True"
)
CHECK_CHANGES_CONCLUSION = Kind("the {} check ({}) gives {:.2f}, and {}")
CHECK_CHANGES_SIZE = Kind("the {} check ({}) gives {:.2f}")
OTHER_QUESTION = Kind("if you ask {}, {} gives {:.2f}")

# Beside a number: another estimator disagrees.

_BIASED = "may be biased by small clusters"
_BIASED_CELLS = (
    "{} of {} between-cluster correlations may be biased by small clusters, weak ICCs or "
    'confounding; the notes of pairwise say what between="pairs" gives'
)
_PAIRS_GIVES = 'between="pairs" gives {:.2f}'
BIASED_BY_SIZE = Kind(f"{_BIASED}: {_PAIRS_GIVES}", _BIASED, in_matrix=_BIASED_CELLS)
BIASED_BY_WEAK_ICC = Kind(
    f"the rank ICC of {{}} is only {{:.2f}}, at which even {{:.0f}} rows count as few, so it "
    f"{_BIASED}: {_PAIRS_GIVES}",
    _BIASED,
    in_matrix=_BIASED_CELLS,
)
BIASED_BY_COVARIATES = Kind(
    f"{_BIASED}, or by covariates whose slopes differ between and within clusters: {_PAIRS_GIVES}",
    _BIASED,
    in_matrix=_BIASED_CELLS,
)
BIASED_UNLESS_COMPLETE = Kind(
    "may be biased unless the clusters are complete, like couples: the rank ICC of {} is not "
    "positive, so for sampled rows report no between correlation",
    "may be biased unless the clusters are complete",
    in_matrix=_BIASED_CELLS,
)
UNINFORMATIVE_FIGURE = Kind("but the figure of {} is uninformative")
EXTRAPOLATED_FIGURE = Kind("but the figure of {} is an extrapolation")
RESERVATIONS = (UNINFORMATIVE_FIGURE, EXTRAPOLATED_FIGURE)
"""They follow a note that quotes a figure, which the warning of a matrix leaves out."""
_TOO_WEAK = "may be too weak, since few rows of different clusters overlap"
TOO_WEAK, TOO_WEAK_IN_COUPLES = (
    Kind(note, "may be too weak", in_matrix=f"{{}} of {{}} within-cluster correlations {note}")
    for note in (
        f'{_TOO_WEAK}: see within="triples"',
        f"{_TOO_WEAK}: read it as a lower bound in size",
    )
)

# A forecast from a pilot: what `clustered` notes of the pilot, or why there is no forecast.
IN_PILOT = Kind("in the pilot: {}")
IN_CUT_PILOT = Kind("in the pilot with cluster_size={}: {}")
TOO_FEW_TO_DRAW = Kind(
    "too few clusters to draw from: the pilot has {} at this level, and needs {}; plan with the "
    "function power",
    TOO_FEW_CLUSTERS.phrase,
)
_UNREACHED = "no number of clusters reaches the target"
NOTHING_TO_DETECT = Kind(
    f"{_UNREACHED}, since the value is 0 or too near it: pass a larger value=", _UNREACHED
)
TOO_MANY_FAIL = Kind(
    f"{_UNREACHED} as far as studies were drawn, since {{:.0%}} of those with {{:,}} have no "
    "interval: plan from a larger pilot",
    _UNREACHED,
)
PILOT_AT_BOUND = Kind(
    "the pilot's estimate is clipped to {:.0f}, so it says nothing of another value: use "
    'between="median"',
    CLIPPED.phrase,
)

# A forecast from a pilot: beside a number.
SMALL_PILOT = Kind(
    "the pilot is small: it is worth {} clusters of equal size, so a study may need 50% more "
    "clusters than forecast, or even twice as many",
    "the pilot is small",
)
MAY_BE_ZERO = Kind(
    "the pilot cannot tell its value from zero ({:.2f} to {:.2f}): pass the smallest correlation "
    "that matters as value=",
    "cannot tell its value from zero",
)
FAR_VALUE = Kind(
    "the value is far from the pilot's {:.2f}, so the forecast is rough", "is far from the pilot's"
)
_NO_MORE_ROWS = "no rows are added"
BEYOND_PILOT = Kind(
    f"the pilot's largest cluster has {{:,}} rows and {_NO_MORE_ROWS}, so this is the forecast for "
    "its own sizes (mean {:.1f}): for larger clusters, use the function power with spread=",
    _NO_MORE_ROWS,
    warns=True,
)
PARTLY_FILLED = Kind(
    f"the clusters have {{:.1f}} rows on average, since {_NO_MORE_ROWS} to smaller ones",
    _NO_MORE_ROWS,
)
STUDIES_FAILED = Kind(
    "{} of {} resamples failed to give an interval, and count as detecting nothing",
    RESAMPLES_FAILED.phrase,
)
MISSES_TOO_OFTEN = Kind(
    "the interval misses the true value in {:.0%} of such studies, so their test is not to be "
    "trusted",
    "misses the true value",
)
OUTER_UNITS = Kind("n_clusters counts the outer units", "counts the outer units")
