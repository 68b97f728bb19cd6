"""The tables and the plot of docs/accuracy.md."""

import re

import matplotlib.pyplot as plt
import numpy as np
from designs import SETTINGS, spearman

from pandas_rankcorr import simulate

ESTIMATORS = ["total", "within", "median", "approx", "pairs", "icc", "inner", "outer"]
PAPER = {  # Table 1: the total in scenarios I and II, the total in III, between, within
    (0.8, 0.7): (0.73, 0.53, 0.79, 0.68),
    (0.8, 0.0): (0.38, 0.31, 0.79, 0.0),
    (0.0, 0.8): (0.38, 0.25, 0.0, 0.79),
    (0.0, 0.0): (0.0, 0.0, 0.0, 0.0),
    (0.8, -0.7): (0.05, 0.09, 0.79, -0.68),
}
PAPER_ICCS = {"II": (0.48, 0.48), "III": (0.97, 0.37)}


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def worst(values):
    return f"{round(values.loc[values.abs().idxmax()], 3) + 0:+.3f}"


def span(values):
    low, high = f"{values.min():.3f}", f"{values.max():.3f}"
    return low if low == high else f"{low}\u2013{high}"


def largest(values):
    return f"{values.max():.3f}"


def summary(results, measure, reduce):
    """A line for each design, over its five settings."""
    results = results.dropna(subset=measure)
    names = [name for name in ESTIMATORS if name in set(results.estimator)]
    rows = []
    for design, cells in results.groupby("design", sort=False):
        values = (cells.loc[cells.estimator == name, measure] for name in names)
        rows.append([design, *(reduce(found) if len(found) else "" for found in values)])
    return markdown(["design", *names], rows)


def paper_table(draws):
    rows = []
    for (between, within), (total, total_iii, true_between, true_within) in PAPER.items():
        for scenario, true_total in (("II", total), ("III", total_iii)):
            clusters, size = max(draws // 200, 20), 200
            data = simulate(
                clusters, size, between=between, within=within, scenario=scenario, rng=0
            )
            found = data.rankcorr.clustered("x", "y", "cluster", between="all").estimate
            found = [*found, *data.rankcorr.icc(cluster="cluster").estimate]
            truths = [true_total, *[true_between] * 3, true_within, *PAPER_ICCS[scenario]]
            cells = [f"{round(a, 3) + 0:.3f} ({b:.2f})" for a, b in zip(found, truths, strict=True)]
            rows.append([str((between, within)), scenario, *cells])
    names = ["total", "median", "approx", "pairs", "within", "ICC of x", "ICC of y"]
    return markdown(["setting", "scenario", *names], rows)


def plot(results, path):
    sizes = results[(results.family == "sizes") & ~results.design.str.contains("to")]
    figure, axes = plt.subplots(
        2, len(SETTINGS), figsize=(12, 5.5), sharex=True, sharey="row", layout="constrained"
    )
    styles = {"median": ("#D55E00", "o"), "approx": ("#E69F00", "s"), "pairs": ("#0072B2", "D")}
    for (top, bottom), setting in zip(axes.T, SETTINGS, strict=True):
        for name, (colour, marker) in styles.items():
            cells = sizes[(sizes.setting == str(setting)) & (sizes.estimator == name)]
            labels = cells.design.str.removeprefix("100 of ")
            top.plot(labels, cells.bias, marker=marker, color=colour, label=name)
            bottom.plot(labels, cells.coverage, marker=marker, color=colour)
        top.set_title("between {:.2f}, within {:.2f}".format(*spearman(np.array(setting))), size=10)
        top.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        bottom.axhline(0.95, color="0.6", linewidth=0.8, zorder=0)
        bottom.set_xlabel("cluster size")
    axes[0, 0].set_ylabel("bias")
    axes[1, 0].set_ylabel("coverage of 95% interval")
    axes[0, 0].legend(loc="lower right")
    figure.savefig(path, dpi=90)
    plt.close(figure)


def write_report(results, draws, docs, target):
    """Replace what lies between each pair of markers in the page."""
    extended = results.family.isin(["covariates", "nested"])
    main, gaps = results[~extended], results.groupby("design").undefined.transform("max") >= 0.005
    tables = {
        "bias": summary(main, "bias", worst),
        "coverage": summary(main, "coverage", span),
        "rejects": summary(main, "rejects", largest),
        "undefined": summary(results[gaps], "undefined", largest),
        "extended bias": summary(results[extended], "bias", worst),
        "extended coverage": summary(results[extended], "coverage", span),
        "paper": paper_table(draws),
    }
    page = (docs / "accuracy.md").read_text(encoding="utf-8")
    for name, table in tables.items():
        pattern = f"(<!-- table: {name} -->\n).*?(<!-- end -->)"
        page, count = re.subn(pattern, rf"\1\n{table}\n\n\2", page, flags=re.DOTALL)
        if count != 1:
            raise ValueError(f"docs/accuracy.md has no place for the table {name!r}")
    (target / "accuracy.md").write_text(page, encoding="utf-8")
    plot(results, target / "accuracy.png")
