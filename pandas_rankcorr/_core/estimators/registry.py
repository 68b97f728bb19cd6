"""The estimators on offer. At each level, the first that applies is the default."""

from .approx import APPROX
from .median import MEDIAN
from .nested import NESTED_PAIRS, OUTER
from .pairs import PAIRS
from .stable import STABLE
from .total import TOTAL
from .triples import TRIPLES
from .within import WITHIN

ESTIMATORS = (TOTAL, OUTER, MEDIAN, APPROX, PAIRS, NESTED_PAIRS, STABLE, WITHIN, TRIPLES)
LEVELS = tuple(dict.fromkeys(estimator.level for estimator in ESTIMATORS))
