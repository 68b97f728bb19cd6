"""Do firms invest more when they are worth more? Grunfeld's 11 firms, over 20 years."""

from statsmodels.datasets import grunfeld

import pandas_rankcorr  # noqa: F401  (adds DataFrame.rankcorr)

firms = grunfeld.load_pandas().data

correlations = firms.rankcorr.clustered(x="invest", y="value", cluster="firm")
print("Spearman correlation of investment and market value")
print(correlations.to_string(index=False, float_format="{:.3g}".format))

iccs = firms.rankcorr.icc(["invest", "value"], cluster="firm")
print("\nRank ICC: how alike two years of one firm are")
print(iccs.to_string(index=False, float_format="{:.3g}".format))
