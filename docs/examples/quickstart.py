"""Sixty simulated clusters, in which x and y agree between clusters and disagree within them."""

from pandas_rankcorr import simulate

data = simulate(60, 100, between=0.8, within=-0.7, rng=1)

# The default call gives the three estimates of Tu, Li and Shepherd (2025).
correlations = data.rankcorr.clustered(x="x", y="y", cluster="cluster")
print(correlations.rankcorr.summary(), end="\n\n")

# The rank ICC says how alike two rows of one cluster are.
iccs = data.rankcorr.icc(["x", "y"], cluster="cluster")
print(iccs.rankcorr.summary(), end="\n\n")

# Smaller clusters bias the paper's between estimate. Our own estimator, "mixed", avoids that.
smaller = simulate(60, 25, between=0.8, within=-0.7, rng=1)
correlations = smaller.rankcorr.clustered(x="x", y="y", cluster="cluster", between="mixed")
print(correlations.rankcorr.summary())
