"""Notes as a paper's reader needs them: the fact alone, in words, once for each kind.

A `note` column holds text, so each note is first recognised by its wording in the catalogue.
One that is not recognised, as the user's own or an earlier release's, is kept as it stands.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from string import Formatter
from typing import NamedTuple

from .. import _notes as notes
from .._notes import Kind


class Footnote(NamedTuple):
    text: str
    """`{names}` lists the first fact of each note that it stands for. With `{each}` in its place,
    each first fact gets a footnote of its own."""
    figure: str = ""
    """Follows it if it marks just one number. `{}` is the note's last fact."""


_NO_ERROR = "No standard error could be computed"
_BIASED = Footnote(
    "The estimate may be biased, as it is when clusters are small or rank ICCs are weak.",
    "An estimator that removes the noise of single observations gives {}.",
)
_TREND = Footnote(
    "The clusters share a trend along {names}, which moves the estimate.",
    "With the trend removed it is {}.",
)

_SAID: dict[str | Footnote, tuple[Kind, ...]] = {
    # Why an estimate is NaN.
    "No observations are complete.": (notes.NO_ROWS,),
    "There are too few clusters for an estimate.": (
        notes.TOO_FEW_CLUSTERS,
        notes.FEW_PAIRED_CLUSTERS,
        notes.FEW_HALVED_CLUSTERS,
    ),
    "No cluster has two complete observations.": (notes.NO_PAIRS,),
    "No cluster has three complete observations.": (notes.NO_TRIPLES,),
    "A variable is constant in the observations used ({names}).": (
        notes.CONSTANT,
        notes.CONSTANT_HERE,
        notes.CONSTANT_IN_PAIRS,
        notes.CONSTANT_IN_CLUSTER,
    ),
    "A variable does not vary within clusters in the observations used ({names}).": (
        notes.CONSTANT_WITHIN,
        notes.CONSTANT_WITHIN_HERE,
        notes.NO_SILL,
    ),
    "A variable does not vary between clusters ({names}).": (notes.CONSTANT_BETWEEN,),
    "A variable has values that cannot be subtracted ({names}).": (
        notes.NO_SCALE,
        notes.INFINITE_VALUES,
    ),
    "A random-effects model found no variance between clusters ({names}).": (
        notes.NO_RANDOM_EFFECTS,
    ),
    "The rank ICC is not positive, so the clusters differ no more than by chance ({names}).": (
        notes.ICC_NOT_POSITIVE,
    ),
    "The outer units differ no more than by chance ({names}).": (notes.OUTER_ICC_NOT_POSITIVE,),
    "The clusters of an outer unit differ no more than by chance ({names}).": (
        notes.ICC_NOT_ABOVE_OUTER,
    ),
    "The estimator needs a rank ICC below 1 ({names}).": (notes.ICC_OF_ONE,),
    "The rank ICC is too negative for the weights.": (notes.ICC_TOO_NEGATIVE,),
    "The weights did not converge.": (notes.WEIGHTS_DIVERGE,),
    "A model did not converge.": (notes.NOT_CONVERGED, notes.STOCK_NOT_CONVERGED),
    "The covariates determine a variable ({names}).": (notes.DETERMINED,),
    "The clusters and covariates together determine a variable ({names}).": (
        notes.DETERMINED_IN_CLUSTERS,
        notes.SWITCHES_ONCE,
        notes.MOVES_ONE_WAY,
    ),
    "The covariates determine the cluster effects ({names}).": (notes.EFFECTS_DETERMINED,),
    "The covariates all but identify the clusters.": (notes.CLUSTERS_IDENTIFIED,),
    "The data do not identify the cluster effects ({names}).": (notes.EFFECTS_UNIDENTIFIED,),
    # Why there is no standard error.
    f"{_NO_ERROR}, as there are too few clusters.": (notes.ONE_CLUSTER,),
    f"{_NO_ERROR}, as the ranks agree perfectly.": (notes.PERFECT_AGREEMENT,),
    f"{_NO_ERROR}, as all clusters give the same value.": (notes.NO_INFLUENCE,),
    f"{_NO_ERROR}, as the two estimates move as one.": (notes.MOVE_AS_ONE,),
    f"{_NO_ERROR}, as the model's information is singular.": (notes.SINGULAR,),
    f"{_NO_ERROR}, as some cluster effects are infinite.": (notes.INFINITE_EFFECTS,),
    f"{_NO_ERROR}, as the cluster effects are equal.": (notes.EQUAL_EFFECTS,),
    f"{_NO_ERROR}, as most bootstrap resamples gave no estimate.": (notes.MOST_RESAMPLES_FAILED,),
    # Beside a number: its interval.
    "Some bootstrap resamples gave no estimate, so the uncertainty may be understated.": (
        notes.RESAMPLES_FAILED,
    ),
    "The raw estimate fell outside the range of a correlation, and was set to its limit.": (
        notes.CLIPPED,
    ),
    "Few observations stand out from the rest, so the standard error was raised to that of "
    "independent observations, and is approximate.": (notes.RARE_EVENTS,),
    "Few observations stand out from the rest, so the uncertainty is understated.": (
        notes.RARE_EVENTS_AS_PUBLISHED,
    ),
    "A variable varies in few clusters, and the degrees of freedom allow for that ({names}).": (
        notes.FEW_CARRIERS,
    ),
    "A variable varies in few clusters, so the uncertainty is understated ({names}).": (
        notes.FEW_CARRIERS_AS_PUBLISHED,
    ),
    "One cluster holds most of the weight, so the estimate is very uncertain.": (
        notes.DOMINANT_CLUSTER,
    ),
    "One outer unit holds most of the weight, so the estimate is very uncertain.": (
        notes.DOMINANT_OUTER_UNIT,
    ),
    "The estimate is imprecise, as a cluster's mean rank is mostly noise.": (
        notes.WIDE_BY_WEAK_ICC,
    ),
    "The estimate is imprecise, as few clusters carry it.": (notes.WIDE_BY_FEW_CLUSTERS,),
    "The estimate is inconclusive, as its interval spans most possible values.": (
        notes.UNINFORMATIVE,
    ),
    # Beside a number: the model and its covariates.
    "The model's likelihood may have other maxima ({names}).": (notes.OTHER_MAXIMA,),
    "The covariates predict some values perfectly, and those observations carry no information "
    "({names}).": (notes.PERFECT_PREDICTION,),
    "Covariates that were constant or collinear were dropped ({names}).": (notes.DROPPED,),
    "A strongly skewed covariate entered the models linearly ({names}).": (notes.SKEWED_COVARIATE,),
    "The cluster means of a covariate are noisy, so some confounding may remain ({names}).": (
        notes.NOISY_MEANS,
    ),
    "A covariate that barely varies within clusters was taken as a trait of the cluster.": (
        notes.CLUSTER_LEVEL_COVARIATE,
    ),
    "The cluster's values are separated from those of the main body of clusters.": (
        notes.SEPARATED_CLUSTER,
    ),
    # Time.
    "There are too few distinct gaps in time to tell what lasts from what decays.": (
        notes.FEW_GAPS,
    ),
    "A variable has no lasting differences between clusters ({names}).": (notes.NO_LASTING_PART,),
    "The estimate is an extrapolation, as the autocorrelation does not level off within the time "
    "observed ({names}).": (notes.NO_PLATEAU,),
    _TREND: (notes.TREND, notes.TREND_WITH_COVARIATES, notes.TREND_IN_TRIPLES),
    Footnote(
        "The estimate describes the period observed, and may not last beyond it.",
        "The lasting correlation is estimated at {}.",
    ): (notes.PERIOD_ONLY,),
    "No two observations of a cluster are this far apart.": (notes.NO_SUCH_GAP,),
    "A variable has no autocorrelation once its own past is held fixed.": (notes.OWN_PAST,),
    "A partial correlation is not defined at lag 0.": (notes.NO_EARLIER_ROW,),
    "Nothing is left to correlate once the past is held fixed ({names}).": (notes.PAST_DETERMINES,),
    "Centring a short series may bias the estimate.": (
        notes.CENTRING,
        notes.CENTRING_WITHOUT_REMEDY,
    ),
    Footnote(
        "The estimate extrapolates far from what was observed.",
        "Over the period observed it is {}.",
    ): (notes.FAR_FROM_OBSERVED,),
    "Too few observations lie near this point.": (notes.FEW_ROWS_NEAR,),
    "Small clusters flatten the curve, so the true change is larger.": (notes.FLATTENED,),
    # The clusters' own correlations.
    "The cluster has too few observations for a correlation of its own.": (
        notes.TOO_SMALL_TO_HALVE,
    ),
    "Clusters that are constant or too small were left out.": (notes.CLUSTERS_LEFT_OUT,),
    "Few clusters inform the spread, so its uncertainty is approximate.": (notes.ROUGH_SPREAD,),
    Footnote(
        "The spread is that of the halves of the series, whose correlations differ from those of "
        "the whole series.",
        "Their mean is {}.",
    ): (notes.HALVES_DIFFER, notes.HALVES_DIFFER_DETRENDED),
    "The earlier and the later correlations are opposed, so the clusters may differ in ways that "
    "do not last.": (notes.HALVES_OPPOSED,),
    # Partial correlations.
    "The matrix of correlations is not positive definite, so they cannot be made partial.": (
        notes.NOT_POSITIVE_DEFINITE,
        notes.LAGS_NOT_POSITIVE_DEFINITE,
        notes.NETWORK_NOT_POSITIVE_DEFINITE,
    ),
    "These variables keep the correlations from being made partial: {names}.": (notes.LEAVE_OUT,),
    "The likeliest reason why the correlations cannot be made partial is {names}.": (
        notes.TOO_FEW_WOULD_REMAIN,
    ),
    "The other variables all but determine one, which can force strong partial correlations "
    "({names}).": (notes.COMPUTED_COLUMN, notes.DETERMINED_COLUMN),
    # In `sensitivity`.
    "The estimators differ, as they do with small clusters, weak ICCs or confounding.": (
        notes.BETWEEN_DIFFERS,
    ),
    "The clusters may differ in spread or shape, which the published model does not allow.": (
        notes.WITHIN_DIFFERS,
    ),
    "What lasts beyond the period observed is another question, with another answer.": (
        notes.LASTING_DIFFERS,
    ),
    "The result depends on the model's link function.": (notes.LINK_MATTERS,),
    "Large and small clusters differ, so these weights answer another question.": (
        notes.WEIGHTS_MATTER,
    ),
    "The result leans on a single cluster ({names}).": (notes.UNIT_MATTERS,),
    "The result rests on a single cluster: there is no estimate {names}.": (notes.UNIT_NEEDED,),
    "A covariate does not act linearly.": (notes.FORM_MATTERS,),
    "The clusters share a trend, so removing it answers another question.": (notes.TREND_MATTERS,),
    "The interval includes zero.": (notes.ZERO_INCLUDED,),
    "The interval excludes zero.": (notes.ZERO_EXCLUDED,),
    "The interval lies on the other side of zero.": (notes.ZERO_CROSSED,),
    "The conclusion about zero differs from that of the analysis as asked.": (
        notes.CONCLUSION_CHANGES,
    ),
    "The clusters' centres are too noisy or too few for a conclusion.": (notes.NOISY_CENTRES,),
    "The {each} check changes whether the interval excludes zero, or on which side.": (
        notes.CHECK_CHANGES_CONCLUSION,
    ),
    Footnote("The {each} check changes the size of the estimate.", "It gives {}."): (
        notes.CHECK_CHANGES_SIZE,
    ),
    Footnote("The answer differs if one asks {each}.", "It is then {}."): (notes.OTHER_QUESTION,),
    # Beside a number: another estimator disagrees.
    _BIASED: (notes.BIASED_BY_SIZE, notes.BIASED_BY_WEAK_ICC),
    _BIASED._replace(
        text="The estimate may be biased by small clusters, or by covariates whose slopes differ "
        "between and within clusters."
    ): (notes.BIASED_BY_COVARIATES,),
    "The estimate may be biased unless every member of each cluster was observed, as a rank ICC "
    "is not positive ({names}).": (notes.BIASED_UNLESS_COMPLETE,),
    "The estimate that it was compared with is itself uninformative.": (
        notes.UNINFORMATIVE_FIGURE,
    ),
    "The estimate that it was compared with is an extrapolation.": (notes.EXTRAPOLATED_FIGURE,),
    "The estimate may be too weak, as the values of different clusters barely overlap.": (
        notes.TOO_WEAK,
        notes.TOO_WEAK_IN_COUPLES,
    ),
}
_OF_FORECASTS: dict[str | Footnote, tuple[Kind, ...]] = {
    "The pilot has too few clusters for a forecast.": (notes.TOO_FEW_TO_DRAW,),
    "No number of clusters reaches the target power, as the value is zero or too near it.": (
        notes.NOTHING_TO_DETECT,
    ),
    "No number of clusters that was simulated reaches the target power, as too many studies gave "
    "no interval.": (notes.TOO_MANY_FAIL,),
    "The pilot's estimate lies at the limit of a correlation, and says nothing of other values.": (
        notes.PILOT_AT_BOUND,
    ),
    "The pilot is small, so a study may need many more clusters than forecast.": (
        notes.SMALL_PILOT,
    ),
    "The value is the pilot's, whose interval includes zero.": (notes.MAY_BE_ZERO,),
    "The value is far from the pilot's, so the forecast is approximate.": (notes.FAR_VALUE,),
    "The pilot has no cluster of this size, so the forecast is for its own sizes.": (
        notes.BEYOND_PILOT,
    ),
    Footnote("Some clusters are smaller than this size.", "The mean size is {}."): (
        notes.PARTLY_FILLED,
    ),
    "Some simulated studies gave no interval, and count as detecting nothing.": (
        notes.STUDIES_FAILED,
    ),
    "The intervals of such studies miss the true value too often, so their test is unreliable.": (
        notes.MISSES_TOO_OFTEN,
    ),
    "The number of clusters is that of the outer units.": (notes.OUTER_UNITS,),
}
FOOTNOTES = {
    kind: said if isinstance(said, Footnote) else Footnote(said)
    for said, kinds in (_SAID | _OF_FORECASTS).items()
    for kind in kinds
}
LEADS = {
    notes.OF_ONE_SIDE: "For one or both of the estimates compared:",
    notes.BEFORE_PARTIAL: "For the plain correlation behind this partial one:",
    notes.INCOMPLETE_MATRIX: "A correlation that this partial one needs is not defined:",
    notes.INCOMPLETE_NETWORK: "A correlation that this partial one needs is not defined:",
    notes.IN_PILOT: "In the pilot:",
    notes.IN_CUT_PILOT: "In the pilot:",
}
"""The kinds whose last fact is itself a note, and what goes before that note's footnote."""
_BORROWED = {"difference": notes.OF_ONE_SIDE, "power": notes.IN_PILOT}
"""The results whose notes are about other estimates, but for those of their `_OWN`. A lead may
cover several notes, and the text does not show where it ends."""
_OWN = {notes.MOVE_AS_ONE, *(kind for kinds in _OF_FORECASTS.values() for kind in kinds)}

QUOTED = r"""(?:'[^']*'|"[^"]*")"""
_FACT = rf"""((?:{QUOTED}|\{{[^{{}}]*\}}|(?<=\w)'|(?![:;] )[^'"])+?)"""
"""Only a name in quotes, or a dict, may hold the marks that part notes."""
_MOST_PIECES = 6
"""Into which its own semicolons, or those of a name, may cut one note."""


class Found(NamedTuple):
    footnote: Footnote
    facts: tuple[str, ...] | None
    """None if the note was not recognised, and its text is no template."""


@lru_cache(maxsize=4096)
def footnotes_in(note: str, result: str = "") -> tuple[Found, ...]:
    """For the text of one cell of `note`, in a `result` of this `Record.kind`."""
    return tuple(_recognised(note.split("; "), _BORROWED.get(result)))


def _recognised(pieces: list[str], lead: Kind | None) -> Iterator[Found]:
    while pieces:
        joined = ("; ".join(pieces[:count]) for count in range(1, _MOST_PIECES + 1))
        matches = enumerate((_match(text, lead == notes.OF_ONE_SIDE) for text in joined), 1)
        count, found = next(((count, found) for count, found in matches if found), (1, None))
        if found and lead and not found.footnote.text.startswith(LEADS[lead]):
            is_own = any(found.footnote == FOOTNOTES[kind] for kind in _OWN)
            found = found if is_own else _led(lead, found)
        yield found or Found(Footnote(pieces[0]), None)
        pieces = pieces[count:]


def _match(text: str, has_side: bool) -> Found | None:
    for kind, pattern in _PATTERNS.items():
        if not (match := pattern.fullmatch(text)):
            continue
        if kind in FOOTNOTES:
            footnote, facts = FOOTNOTES[kind], match.groups()
            if "{each}" in footnote.text:
                footnote = footnote._replace(text=footnote.text.replace("{each}", facts[0]))
            return Found(footnote, facts)
        if kind == notes.OF_ONE_SIDE:  # any text with a colon looks like this
            return _match(text.partition(": ")[2], False) if has_side else None
        inner = _match(match.groups()[-1], False)
        return inner and _led(kind, inner)
    return None


def _led(kind: Kind, found: Found) -> Found:
    """Without its figure, which is not one of the number that it marks."""
    text = found.footnote.text
    return Found(Footnote(f"{LEADS[kind]} {text[0].lower()}{text[1:]}"), found.facts)


def _pattern(kind: Kind) -> re.Pattern[str]:
    parts = []
    for literal, field, _, _ in Formatter().parse(kind.wording):
        parts += [re.escape(literal)] if field is None else [re.escape(literal), _FACT]
    if kind in LEADS:
        parts = ["(.+?)" if part == _FACT else part for part in parts]
    return re.compile("".join(parts))


# The more words a wording fixes, the sooner it is tried: "{} is constant" ends several others.
_PATTERNS = {
    kind: _pattern(kind)
    for kind in sorted([*FOOTNOTES, *LEADS], key=lambda kind: -len(kind.wording))
}
