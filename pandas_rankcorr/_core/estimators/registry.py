"""The estimators on offer, each with its checks. At each level, the first that applies is the
default."""

from dataclasses import replace

from .approx import APPROX
from .median import MEDIAN
from .nested import NESTED_PAIRS, OUTER
from .pairs import AGAINST_PAIRS, PAIRS
from .stable import AGAINST_STABLE, STABLE
from .total import TOTAL
from .trend import TREND_IN_MODEL, TREND_IN_TRIPLES
from .triples import AGAINST_TRIPLES, TRIPLES
from .within import WITHIN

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
