"""The estimators on offer, each with the checks that look for bias in it.

At each level, the first one that suits the call's options is the default.
"""

from dataclasses import replace

from .. import _notes as notes
from .checks.dropout import AGAINST_MIXED
from .checks.mixture import MIXED_AGAINST_MEDIAN
from .engine.estimator import Check, Estimator
from .extensions.adjusted_median import ADJUSTED_MEDIAN
from .extensions.between_bias import AGAINST_MEDIAN, AGAINST_PAIRS
from .extensions.mixed.correlation import MIXED
from .extensions.nested import NESTED_PAIRS, OUTER
from .extensions.pairs import EXCHANGEABLE_PAIRS, PAIRS
from .extensions.pattern_check import check_pattern
from .extensions.serial.stable import AGAINST_STABLE, STABLE
from .extensions.triples import AGAINST_TRIPLES, TRIPLES
from .published.approx import APPROX
from .published.total import TOTAL
from .published.within import WITHIN


def _checked(estimator: Estimator, *checks: Check) -> Estimator:
    """The estimator with the check for a pattern, and then these `checks`."""
    return replace(estimator, checks=(check_pattern(estimator), *checks))


# A pattern that moves `pairs` leaves nothing to hold `median` against.
_UNCHECKED = check_pattern(PAIRS, effect=notes.HIDES_BIAS)
ESTIMATORS = (
    _checked(TOTAL),
    _checked(OUTER),
    _checked(ADJUSTED_MEDIAN, _UNCHECKED, AGAINST_PAIRS, AGAINST_STABLE),
    # `approx` and `triples` cannot hold a pattern fixed, so an estimator that can is their judge.
    replace(APPROX, checks=(check_pattern(EXCHANGEABLE_PAIRS, lead='between="pairs" with '),)),
    _checked(PAIRS, AGAINST_MIXED, AGAINST_MEDIAN, AGAINST_STABLE),
    _checked(MIXED, MIXED_AGAINST_MEDIAN, AGAINST_STABLE),
    _checked(NESTED_PAIRS),
    _checked(STABLE),
    _checked(WITHIN, AGAINST_TRIPLES),
    replace(TRIPLES, checks=(check_pattern(WITHIN, lead='within="cpm" with '),)),
)
LEVELS = tuple(dict.fromkeys(estimator.level for estimator in ESTIMATORS))
IMPLIED = {(item.level, item.method) for item in ESTIMATORS if item.implied} | {("partial", "cpm")}
"""The (level, method) pairs that a table labels by their level alone."""
