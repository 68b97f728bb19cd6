"""The estimators on offer. At each level, the first that applies is the default."""

from .approx import APPROX
from .median import MEDIAN
from .pairs import PAIRS
from .total import TOTAL
from .within import WITHIN

ESTIMATORS = (TOTAL, MEDIAN, APPROX, PAIRS, WITHIN)
LEVELS = tuple(dict.fromkeys(estimator.level for estimator in ESTIMATORS))
