"""Save the manual's figure, levels.png, in the working directory. Needs the plot extra."""

from pandas_rankcorr import simulate

data = simulate(60, 25, between=0.8, within=-0.7, rng=1)
axes = data.rankcorr.plot.levels("x", "y", "cluster", between="mixed")
axes[0].figure.savefig("levels.png", dpi=80)
