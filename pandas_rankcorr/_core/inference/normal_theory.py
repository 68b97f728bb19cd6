"""Where the sandwich stops being enough, and normal theory has to back it up.

The sandwich takes a variance from the fourth moments of the clusters, and a handful of clusters
seldom shows their tails. It is then too small, most of all in the samples whose estimate is
furthest off. Normal theory needs no such moments, so an interval reaches as far as either does.
"""

from typing import Any

import numpy as np

ENOUGH_CLUSTERS = 25
"""From here on, normal theory adds little to the coverage, and the sandwich stands alone."""
FEW_CLUSTERS = 20
"""With fewer, intervals cover too little in the studies, and forecasts of power are too hopeful.
A sample that small may well have none of the unusual clusters, which carry much of a variance."""


def least_means_variance(n_clusters: Any, n_absorbed: Any = 0) -> Any:
    """For the atanh of the correlation of the clusters' means; elementwise, and 0 if enough.

    A correlation of n points has n - 2 degrees of freedom, less those that covariates or outer
    units have absorbed.
    """
    dof = np.maximum(n_clusters - n_absorbed - 2, 1)
    return np.where(n_clusters < ENOUGH_CLUSTERS, 1 / dof, 0.0)
