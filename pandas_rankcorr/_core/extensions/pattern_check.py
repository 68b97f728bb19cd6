"""The one check for a pattern: does an estimate move if what the clusters share is held fixed?"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ... import _notes as notes
from ..._notes import Note, Notes, Undefined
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
from ..inference.sandwich import SuspectedBias
from ..published.within import WITHIN
from .occasions import held_pair_scores
from .patterns import Pattern, is_sort_key, misnamed_occasions, own, strength, unnamed_patterns

MOST_REFITTED = 2**19
"""The most rows times occasions for which a check refits the cluster model. Beyond it a
forecast serves, so that the check adds little to a large call."""


def check_pattern(judge: Estimator, *, lead: str = "", effect: str = notes.MOVES) -> Check:
    """The check that gives an estimate the `pattern_notes` of `judge`, which may be another.

    `lead` then puts that estimator in the advice, and `effect` says what its move means. The check
    of a ratio also runs when the estimate is undefined, since a pattern may be the cause.
    """
    run = partial(_findings, judge, lead, effect)
    return Check(run, if_undefined=judge.is_ratio and effect == notes.MOVES, yields=True)


def _findings(
    judge: Estimator, lead: str, effect: str, xy: Block, _: Estimate, quoting: bool
) -> Findings:
    found = pattern_notes(xy, judge, lead, effect, quoting=quoting and effect == notes.MOVES)
    return [(at, SuspectedBias(math.inf, note)) for at, note in found.items()]


def within_pattern_notes(
    xy: Bivariate, compute: Callable[[Bivariate], Estimate], rows: Weighting
) -> Notes:
    """The `pattern_notes` of a lagged or local within correlation, which uses these `rows`."""
    return tuple(pattern_notes(xy, replace(WITHIN, compute=compute, rows=lambda _: rows)).values())


def pattern_notes(
    xy: Block, judge: Estimator, lead: str = "", effect: str = notes.MOVES, *, quoting: bool = True
) -> dict[int, Note]:
    """A note for each pair, by position, whose estimate moves when a pattern is held fixed.

    A move counts if it exceeds `least_move`, or if a refit gains or loses the estimate. The refits
    of `median` reorder its effects by chance, so its move must exceed its `between_error` too.
    With `quoting`, a note gives the estimate of the advised call, if that was refitted.
    """
    found: dict[int, Note] = {}
    for pattern, positions in _suspects(xy, judge):
        part, figures = xy.take(positions), np.full(len(positions), np.nan)
        if is_refitted := _can_refit(pattern, judge):
            held = part.on(partial(_held, pattern=pattern))
            before, after = _values(part, judge), _values(held, judge)
        else:
            before, after = _forecast(part, judge, None), _forecast(part, judge, pattern)
        least = least_move(part)
        if judge.level == "between" and not judge.is_ratio:
            least = np.maximum(least, between_error(before, part))
        is_near = (np.abs(after - before) <= least) | (np.isnan(before) & np.isnan(after))
        moved = np.flatnonzero(~is_near & (is_refitted | ~np.isnan(after)))
        if quoting and is_refitted and pattern.remedy and len(moved):
            figures[moved] = quotable_values(held.take(moved), judge)
        is_added = not pattern.term.is_occasion and len(pattern.covariates) > 1
        remedy = lead + pattern.remedy + " beside those given" * is_added
        details = {"name": pattern.name, "effect": effect, "remedy": remedy}
        for at, figure in zip(positions[moved].tolist(), figures[moved].tolist(), strict=True):
            quoted = {} if math.isnan(figure) else {"figure": figure}
            found.setdefault(at, pattern.kind(**details, **quoted))
    return found


def _suspects(xy: Block, judge: Estimator) -> Iterator[tuple[Pattern, IntArray]]:
    """Each pattern that is worth trying, with the positions of the pairs to try it on.

    Covariates that are occasions come first. Of the other patterns, a pair gets the one that
    explains most of its two variables. The total and the ICC are meant to include those.
    """
    if not xy.sample.n_rows:
        return
    for pattern in misnamed_occasions(xy.sample):
        # A ratio holds a covariate's cluster means too, so it can move with no pattern left.
        is_suspect = judge.is_ratio | (_reach(xy, pattern, judge) > 0)
        if is_suspect.any():
            yield pattern, np.flatnonzero(is_suspect)
    if judge.level not in ("outer", "between", "within"):
        return
    patterns = unnamed_patterns(xy.sample)
    reaches = np.array([_reach(xy, pattern, judge) for pattern in patterns])
    for at, pattern in enumerate(patterns):
        # The bins of time that `pairs` holds by itself follow more than a spline would.
        is_held = judge.fixes_occasions and xy.sample.occasions is not None
        positions = np.flatnonzero((reaches.argmax(axis=0) == at) & (reaches[at] > 0))
        if len(positions) and not (is_held and pattern.kind is notes.TREND):
            yield pattern, positions


def _reach(xy: Block, pattern: Pattern, judge: Estimator) -> FloatArray:
    """The most that a pattern could move each pair's correlation, from their `strength`s a and b.

    That is about sqrt(a b) + (a + b) / 2. It is 0 if the pattern merely restates a variable, or if
    it is under `least_move`, unless the estimate is a ratio, which a weak ICC magnifies.
    """
    # Without cluster effects, dropout skews the visits' effects, leaving a false trend.
    is_second_course = xy.sample.named_occasion and pattern.kind is notes.TREND
    is_fitted = (judge.modelled or is_second_course) and xy.sample.covariates
    scorer = Variable.cluster_residuals if is_fitted else Variable.total_scores
    both = xy.gather(lambda variable: strength(variable, own(variable, pattern), scorer))
    a, b = (np.reshape(shares, (-1, 2)) @ [1, judge.level != "within"] for shares in both)
    reach = np.sqrt(a * b) + (a + b) / 2
    reach *= judge.is_ratio or reach > least_move(xy)

    def is_source(variable: Variable) -> bool:
        if pattern.kind is notes.ORDER_PATTERN:
            return is_sort_key(variable, own(variable, pattern))
        return variable.name == pattern.name

    return reach * ~np.logical_or(*xy.gather(is_source)) if reach.any() else reach


def _can_refit(pattern: Pattern, judge: Estimator) -> bool:
    """Whether to refit. The frame's order is tried in every call, so a forecast must do for it."""
    if pattern.kind is notes.ORDER_PATTERN:
        return False
    is_large = pattern.term.is_occasion and judge.modelled
    return not is_large or pattern.occasions.count * pattern.sample.n_rows <= MOST_REFITTED


def _held(variable: Variable, pattern: Pattern) -> Variable:
    return variable.adjusted(own(variable, pattern).held)


def _values(xy: Block, judge: Estimator) -> FloatArray:
    values = np.full(len(xy), np.nan)
    for positions, part in judge.parts(xy):
        with suppress(Undefined):
            values[positions] = clip(part.cached(judge.compute).value)
    return values


def _forecast(xy: Block, judge: Estimator, pattern: Pattern | None) -> FloatArray:
    """Roughly each pair's estimate with no refit, once the scores lose their `pattern`'s means.

    That is the correlation of the residuals for a within estimate, and `_rough_ratio` for a ratio
    between clusters. Other estimates have no forecast, and get NaN.
    """
    values, is_within = np.full(len(xy), np.nan), judge.level == "within"
    if not (is_within or (judge.level == "between" and judge.is_ratio)):
        return values
    plain = Variable.cluster_residuals if is_within else held_pair_scores

    def scorer(variable: Variable) -> RankScores:
        return _less_pattern(variable, plain, pattern) if pattern else plain(variable)

    for positions, part in xy.split(scorer):
        with suppress(Undefined):
            values[positions] = (
                part.correlation(scorer, "within").value
                if is_within
                else _rough_ratio(part, scorer)
            )
    return values


@cached
def _less_pattern(variable: Variable, scorer: Scorer, pattern: Pattern) -> RankScores:
    scores = scorer(variable)
    rest = own(variable, pattern).occasions.deviations(scores.values)
    return RankScores.of(rest, scores.weighting, None, notes.CONSTANT_HERE(name=variable.name))


def _rough_ratio(xy: Block, scorer: Scorer) -> FloatArray:
    """The ratio of `pairs` on Spearman's own scale; NaN unless both ICCs are positive."""

    def icc(variable: Variable) -> float:
        scores = scorer(variable)
        value = member_correlation(scores, scores, Pairing(variable.sample.clusters)).value
        return value if value > 0 else math.nan

    cross = xy.member_correlation(scorer, Pairing(xy.sample.clusters)).value
    return clip(cross / np.sqrt(np.multiply(*xy.gather(icc))))
