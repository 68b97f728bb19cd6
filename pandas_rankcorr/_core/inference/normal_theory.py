"""Normal-theory floors that back up the sandwich variance when there are few clusters.

The sandwich takes a variance from the fourth moments of the clusters, and a handful of clusters
seldom shows their tails. It is then too small, most of all in the samples whose estimate is
furthest off. Normal theory needs no such moments, so an interval reaches as far as either does.
"""

from typing import Any

import numpy as np

ENOUGH_CLUSTERS = 25
"""The number of clusters from which the sandwich stands alone: normal theory adds little
coverage."""
FEW_CLUSTERS = 20
"""The number of clusters below which intervals cover too little in simulations, and forecasts of
power are too hopeful. So small a sample may well have none of the unusual clusters, which carry
much of a variance."""


def least_means_variance(n_clusters: Any, n_absorbed: Any = 0, n_effective: Any = None) -> Any:
    """The normal-theory floor under the variance of Fisher's z for a correlation of cluster means.

    It is 1 / (n - 2 - p) for n clusters, where covariates or outer units have absorbed p degrees of
    freedom, and 0 from `ENOUGH_CLUSTERS` on, counted by `n_effective` if that is given. The
    arguments may be arrays.
    """
    dof = np.maximum(n_clusters - n_absorbed - 2, 1)
    count = n_clusters if n_effective is None else n_effective
    return np.where(count < ENOUGH_CLUSTERS, 1 / dof, 0.0)
