"""The one check for a pattern: does an estimate move if what the clusters share is held fixed?"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ... import _notes as notes
from ..._notes import Note, Notes, Remedy, Undefined
from ..arrays import FloatArray, IntArray
from ..caching import cached
from ..data.weighting import Weighting
from ..engine.block import Bivariate, Block, Scorer
from ..engine.estimator import Check, Estimator, Findings, between_error, least_move
from ..engine.influence import Estimate, clip
from ..engine.members import Pairing, member_correlation
from ..engine.plan import quotable_values
from ..engine.scores import RankScores
from ..engine.variable import Variable
from ..extensions.occasions import held_pair_scores
from ..inference.sandwich import SuspectedBias
from ..published.within import WITHIN
from .patterns import (
    Pattern,
    is_sort_key,
    misnamed_occasions,
    pattern_for,
    strength,
    unnamed_patterns,
)

MOST_REFITTED = 2**19
"""The most rows times occasions for which a check refits the cluster model. Beyond it a
forecast serves, so that the check adds little to a large call."""


def check_pattern(judge: Estimator, *, lead: Remedy = (), effect: str = notes.MOVES) -> Check:
    """The check for a shared pattern, which asks whether holding it fixed moves `judge`.

    `judge` is usually the estimator that is checked. If it is another, `lead` selects it in the
    advice. `effect` ends the note's sentence. An estimator that divides by the ICCs is checked even
    when it is NaN, since a pattern can make an ICC negative.
    """
    run = partial(_findings, judge, lead, effect)
    if_undefined = judge.divides_by_iccs and effect == notes.MOVES
    return Check(run, if_undefined=if_undefined, yields_to=notes.PATTERNS)


def _findings(
    judge: Estimator, lead: Remedy, effect: str, xy: Block, _: Estimate, quoting: bool
) -> Findings:
    found = pattern_notes(xy, judge, lead, effect, quoting=quoting and effect == notes.MOVES)
    return [(at, SuspectedBias(math.inf, note)) for at, note in found.items()]


def within_pattern_notes(
    xy: Bivariate, compute: Callable[[Bivariate], Estimate], rows: Weighting
) -> Notes:
    """The `pattern_notes` of a lagged or local within correlation, which uses these `rows`."""
    return tuple(pattern_notes(xy, replace(WITHIN, compute=compute, rows=lambda _: rows)).values())


def pattern_notes(
    xy: Block,
    judge: Estimator,
    lead: Remedy = (),
    effect: str = notes.MOVES,
    *,
    quoting: bool = True,
) -> dict[int, Note]:
    """A note for each pair, by position, whose estimate moves when a pattern is held fixed.

    A move counts if it exceeds `least_move`, or if a refit gains or loses the estimate. The refits
    of `median` reorder its effects by chance, so its move must exceed its `between_error` too.
    With `quoting`, a note gives the estimate of the advised call, if that was refitted.
    """
    found: dict[int, Note] = {}
    for pattern, positions in _suspects(xy, judge):
        part = xy.take(positions)
        figures = np.full(len(positions), np.nan)
        if is_refitted := _can_refit(pattern, judge):
            held = part.on(partial(_held, pattern=pattern))
            before, after = judge.values(part), judge.values(held)
        else:
            before, after = _forecast(part, judge, None), _forecast(part, judge, pattern)
        least = least_move(part)
        if judge.level == "between" and not judge.divides_by_iccs:
            least = np.maximum(least, between_error(before, part))
        is_near = (np.abs(after - before) <= least) | (np.isnan(before) & np.isnan(after))
        moved = np.flatnonzero(~is_near & (is_refitted | ~np.isnan(after)))
        if quoting and is_refitted and pattern.is_named and len(moved):
            figures[moved] = quotable_values(held.take(moved), judge)
        note = pattern.kind(name=pattern.name, effect=effect, remedy=pattern.remedy + lead)
        for at, figure in zip(positions[moved].tolist(), figures[moved].tolist(), strict=True):
            found.setdefault(at, note.with_figure(figure))
    return found


def _suspects(xy: Block, judge: Estimator) -> Iterator[tuple[Pattern, IntArray]]:
    """Each pattern that is worth trying, with the positions of the pairs to try it on.

    Covariates that are really occasions come first. Of the unnamed patterns, a pair gets the one
    that explains most of its two variables. The total and the ICC are not checked for those, since
    by definition they include a shared trend.
    """
    if not xy.sample.n_rows:
        return
    for pattern in misnamed_occasions(xy.sample):
        # Releasing a covariate's cluster means can move an estimate with no pattern left.
        is_suspect = judge.holds_means | (_reach(xy, pattern, judge) > 0)
        if is_suspect.any():
            yield pattern, np.flatnonzero(is_suspect)
    if judge.level not in ("outer", "between", "within"):
        return
    patterns = unnamed_patterns(xy.sample)
    reaches = np.array([_reach(xy, pattern, judge) for pattern in patterns])
    for at, pattern in enumerate(patterns):
        # `pairs` already holds the visits fixed, which removes more than a spline of time would.
        is_held = judge.fixes_occasions and xy.sample.occasions is not None
        positions = np.flatnonzero((reaches.argmax(axis=0) == at) & (reaches[at] > 0))
        if len(positions) and not (is_held and pattern.kind is notes.TREND):
            yield pattern, positions


def _reach(xy: Block, pattern: Pattern, judge: Estimator) -> FloatArray:
    """A bound on how far a pattern could move each pair's correlation; 0 if it is not worth trying.

    If it explains the shares a and b of the two variances, the bound is sqrt(a b) + (a + b) / 2.
    A bound under `least_move` is too small to try, unless the estimator divides by the ICCs, which
    magnifies it. A pattern is not tried on the variable that it was made from.
    """
    # After dropout, a model without cluster effects misjudges the visits' effects, and its
    # residuals show a false trend. So those of the model with cluster effects are used.
    is_second_course = xy.sample.named_occasion and pattern.kind is notes.TREND
    is_fitted = (judge.modelled or is_second_course) and xy.sample.covariates
    scorer = Variable.cluster_residuals if is_fitted else Variable.total_scores
    both = xy.gather(lambda variable: strength(variable, pattern_for(variable, pattern), scorer))
    a, b = (np.reshape(shares, (-1, 2)) @ [1, judge.level != "within"] for shares in both)
    reach = np.sqrt(a * b) + (a + b) / 2
    reach *= judge.divides_by_iccs or reach > least_move(xy)

    def is_source(variable: Variable) -> bool:
        if pattern.kind is notes.ORDER_PATTERN:
            return is_sort_key(variable, pattern_for(variable, pattern))
        return variable.name == pattern.name

    return reach * ~np.logical_or(*xy.gather(is_source)) if reach.any() else reach


def _can_refit(pattern: Pattern, judge: Estimator) -> bool:
    """Whether to refit the models with the pattern held fixed, and not use `_forecast`.

    Every call checks the rows' order, so that check uses the approximation and fits no model.
    """
    if pattern.kind is notes.ORDER_PATTERN:
        return False
    is_large = pattern.term.is_occasion and judge.modelled
    return not is_large or pattern.occasions.count * pattern.sample.n_rows <= MOST_REFITTED


def _held(variable: Variable, pattern: Pattern) -> Variable:
    return variable.adjusted(pattern_for(variable, pattern).held)


def _forecast(xy: Block, judge: Estimator, pattern: Pattern | None) -> FloatArray:
    """Approximate each pair's estimate with no refit, by subtracting the `pattern`'s mean scores.

    That is the correlation of the residuals for a within estimate, and `_rough_ratio` for a ratio
    between clusters. Other estimates have no forecast, and get NaN.
    """
    values = np.full(len(xy), np.nan)
    is_within = judge.level == "within"
    if not (is_within or (judge.level == "between" and judge.divides_by_iccs)):
        return values
    plain = Variable.cluster_residuals if is_within else held_pair_scores

    def scorer(variable: Variable) -> RankScores:
        return _less_pattern(variable, plain, pattern) if pattern else plain(variable)

    for positions, part in xy.split(scorer):
        with suppress(Undefined):
            values[positions] = (
                part.correlation(scorer).value if is_within else _rough_ratio(part, scorer)
            )
    return values


@cached
def _less_pattern(variable: Variable, scorer: Scorer, pattern: Pattern) -> RankScores:
    scores = scorer(variable)
    rest = pattern_for(variable, pattern).occasions.deviations(scores.values)
    found = RankScores.of(rest, scores.weighting, None, notes.CONSTANT_HERE(name=variable.name))
    return replace(found, level=scores.level)


def _rough_ratio(xy: Block, scorer: Scorer) -> FloatArray:
    """The ratio of `pairs` on Spearman's own scale; NaN unless both ICCs are positive."""

    def icc(variable: Variable) -> float:
        scores = scorer(variable)
        value = member_correlation(scores, scores, Pairing(variable.sample.clusters)).value
        return value if value > 0 else math.nan

    cross = xy.member_correlation(scorer, Pairing(xy.sample.clusters)).value
    return clip(cross / np.sqrt(np.multiply(*xy.gather(icc))))
