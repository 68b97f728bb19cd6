"""Rank correlation for clustered data. Importing this package adds ``DataFrame.rankcorr``."""

from ._core.cpm.model import ClusteredOrderedModel
from ._planning.design_power import power
from ._planning.simulation import simulate
from ._results.combining import combine
from ._version import __version__
from ._warning import RankCorrWarning
from .accessor import RankCorrAccessor

__all__ = [
    "ClusteredOrderedModel",
    "RankCorrAccessor",
    "RankCorrWarning",
    "__version__",
    "combine",
    "power",
    "simulate",
]
