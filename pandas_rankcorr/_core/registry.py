"""The estimators on offer, each with the checks that look for bias in it.

At each level, the first one that suits the call's options is the default.
"""

from dataclasses import replace

from .extensions.adjusted_median import ADJUSTED_MEDIAN
from .extensions.nested import NESTED_PAIRS, OUTER
from .extensions.pairs import AGAINST_PAIRS, PAIRS
from .extensions.row_order import check_order
from .extensions.serial.stable import AGAINST_STABLE, STABLE
from .extensions.serial.trend import (
    TREND_IN_APPROX,
    TREND_IN_MEDIAN,
    TREND_IN_MODEL,
    TREND_IN_TRIPLES,
    check_trend,
)
from .extensions.triples import AGAINST_TRIPLES, TRIPLES
from .published.approx import APPROX
from .published.total import TOTAL
from .published.within import WITHIN

ESTIMATORS = (
    TOTAL,
    replace(OUTER, checks=(check_trend(OUTER),)),
    replace(ADJUSTED_MEDIAN, checks=(TREND_IN_MEDIAN, AGAINST_PAIRS, AGAINST_STABLE)),
    replace(APPROX, checks=(TREND_IN_APPROX, check_order())),
    replace(PAIRS, checks=(check_trend(PAIRS), check_order(), AGAINST_STABLE)),
    replace(NESTED_PAIRS, checks=(check_trend(NESTED_PAIRS), check_order())),
    replace(STABLE, checks=(check_trend(STABLE), replace(check_order(), if_undefined=False))),
    replace(WITHIN, checks=(AGAINST_TRIPLES, TREND_IN_MODEL, check_order(WITHIN.scores))),
    replace(TRIPLES, checks=(TREND_IN_TRIPLES, check_order(TRIPLES.scores))),
)
LEVELS = tuple(dict.fromkeys(estimator.level for estimator in ESTIMATORS))
IMPLIED = {(item.level, item.method) for item in ESTIMATORS if item.implied} | {("partial", "cpm")}
"""The (level, method) pairs that a table labels by their level alone."""
