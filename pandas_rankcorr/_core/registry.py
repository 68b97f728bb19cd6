"""The estimators on offer, each with its checks. At each level, the first that applies is the
default."""

from dataclasses import replace

from .extensions.nested import NESTED_PAIRS, OUTER
from .extensions.pairs import AGAINST_PAIRS, PAIRS
from .extensions.serial.stable import AGAINST_STABLE, STABLE
from .extensions.serial.trend import TREND_IN_MODEL, TREND_IN_TRIPLES
from .extensions.triples import AGAINST_TRIPLES, TRIPLES
from .published.approx import APPROX
from .published.median import MEDIAN
from .published.total import TOTAL
from .published.within import WITHIN

ESTIMATORS = (
    TOTAL,
    OUTER,
    replace(MEDIAN, checks=(AGAINST_PAIRS, AGAINST_STABLE)),
    APPROX,
    replace(PAIRS, checks=(AGAINST_STABLE,)),
    NESTED_PAIRS,
    STABLE,
    replace(WITHIN, checks=(AGAINST_TRIPLES, TREND_IN_MODEL)),
    replace(TRIPLES, checks=(TREND_IN_TRIPLES,)),
)
LEVELS = tuple(dict.fromkeys(estimator.level for estimator in ESTIMATORS))
IMPLIED = {(item.level, item.method) for item in ESTIMATORS if item.implied} | {("partial", "cpm")}
"""The methods that a label leaves out."""
