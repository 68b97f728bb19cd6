"""The estimators on offer, each with the checks that look for bias in it.

At each level, the first one that suits the call's options is the default.
"""

from dataclasses import replace

from .. import _notes as notes
from .checks.attenuation import AGAINST_TRIPLES
from .checks.between_bias import AGAINST_MEDIAN, AGAINST_PAIRS, MIXED_AGAINST_MEDIAN
from .checks.dropout import AGAINST_MIXED
from .checks.hidden_level import check_hidden_level
from .checks.lasting import AGAINST_STABLE
from .checks.pattern_check import check_pattern
from .engine.estimator import Check, Estimator
from .extensions.adjusted_median import ADJUSTED_MEDIAN
from .extensions.mixed.correlation import MIXED
from .extensions.nested import NESTED_PAIRS, OUTER
from .extensions.pairs import EXCHANGEABLE_PAIRS, PAIRS
from .extensions.serial.stable import STABLE
from .extensions.triples import TRIPLES
from .published.approx import APPROX
from .published.total import TOTAL
from .published.within import WITHIN


def _checked(estimator: Estimator, *checks: Check, pattern: Check | None = None) -> Estimator:
    """The estimator with the checks for an unnamed level and a pattern, and then these `checks`."""
    has_level = estimator.level in ("between", "within")
    hidden = [check_hidden_level(estimator.level)] if has_level else []
    return replace(estimator, checks=(*hidden, pattern or check_pattern(estimator), *checks))


# A pattern that moves `pairs` leaves nothing to compare `median` with.
_UNCHECKED = check_pattern(PAIRS, effect=notes.HIDES_BIAS)
ESTIMATORS = (
    _checked(TOTAL),
    _checked(OUTER),
    _checked(ADJUSTED_MEDIAN, _UNCHECKED, *AGAINST_PAIRS, AGAINST_STABLE),
    # `approx` and `triples` cannot hold a pattern fixed, so an estimator that can is their judge.
    _checked(APPROX, pattern=check_pattern(EXCHANGEABLE_PAIRS, lead=notes.remedy(between="pairs"))),
    _checked(PAIRS, AGAINST_MIXED, AGAINST_MEDIAN, AGAINST_STABLE),
    _checked(MIXED, MIXED_AGAINST_MEDIAN, AGAINST_STABLE),
    _checked(NESTED_PAIRS),
    _checked(STABLE),
    _checked(WITHIN, AGAINST_TRIPLES),
    _checked(TRIPLES, pattern=check_pattern(WITHIN, lead=notes.remedy(within="cpm"))),
)
LEVELS = tuple(dict.fromkeys(estimator.level for estimator in ESTIMATORS))
IMPLIED = {(item.level, item.method) for item in ESTIMATORS if item.implied} | {("partial", "cpm")}
"""The (level, method) pairs that a table labels by their level alone."""
