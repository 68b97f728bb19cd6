"""The tables and plots that the manual takes from docs/accuracy.csv."""

import re

import matplotlib.pyplot as plt
import numpy as np
from families import PAPER_SETTINGS
from worlds import spearman

NAMES = {
    "ridit": "total",
    "icc": "ICC",
    "nested": "three levels",
    "partials": "partial=True",
    "lags": "lagged within",
    "partial_lags": "partial lags",
    "drift": "conditional",
    "few": "ICC, 6 to 25 clusters",
}
COLOURS = ("#D55E00", "#E69F00", "#0072B2", "#009E73")
TABLE = re.compile(r"(<!-- (\w+): ([^\n]*?) -->\n).*?(<!-- end -->)", re.DOTALL)
"""A marker names a layout and a query of the cells; what follows it is rewritten."""


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def worst_bias(cells):
    return f"{round(cells.bias[cells.bias.abs().idxmax()], 2) + 0:+.2f}"


def grid(cells):
    """Designs by estimators: the worst bias and the lowest coverage over the settings."""
    names = list(cells.estimator.unique())
    rows = []
    for design, group in cells.groupby("design", sort=False):
        each = (group[group.estimator == name] for name in names)
        rows.append(
            [design, *(f"{worst_bias(c)}, {c.coverage.min():.2f}" if len(c) else "" for c in each)]
        )
    return markdown(["design", *(NAMES.get(name, name) for name in names)], rows)


def errors(cells):
    """Designs by estimators: the worst bias, root mean square error and coverage of any setting."""
    names = list(cells.estimator.unique())
    rows = []
    for design, group in cells.groupby("design", sort=False):
        each = (group[group.estimator == name] for name in names)
        entries = (
            f"{worst_bias(c)}, {c.rmse.max():.2f}, {c.coverage.min():.2f}" if len(c) else ""
            for c in each
        )
        rows.append([design, *entries])
    return markdown(["design", *names], rows)


def worst(cells, by="estimator"):
    """Every measure at its worst."""
    rows = []
    for name, group in cells.groupby(by, sort=False):
        null, real = group.power[group.truth == 0], group.power[group.truth != 0]
        rows.append(
            [
                NAMES.get(name, name),
                f"{group.bias[group.bias.abs().idxmax()]:+.3f}",
                f"{group.coverage.min():.3f} to {group.coverage.max():.3f}",
                f"{group.width.max():.2f}",
                f"{null.max():.3f}" if len(null) else "",
                f"{real.min():.2f}" if len(real) else "",
            ]
        )
    return markdown([by, "bias", "coverage", "width", "size", "power"], rows)


LAYOUTS = {
    "grid": grid,
    "errors": errors,
    "worst": worst,
    "families": lambda cells: worst(cells, "family"),
}


def plot_sizes(results, path):
    cells = results[results.family == "sizes"]
    figure, axes = plt.subplots(
        2, len(PAPER_SETTINGS), figsize=(12, 5), sharex=True, sharey="row", layout="constrained"
    )
    for (top, bottom), setting, (_, group) in zip(
        axes.T, PAPER_SETTINGS, cells.groupby("setting", sort=False), strict=True
    ):
        for name, colour, marker in zip(
            ("median", "approx", "pairs"), COLOURS, "osD", strict=False
        ):
            line = group[group.estimator == name]
            sizes = line.design.str.removeprefix("100 of ")
            top.plot(sizes, line.bias, marker=marker, color=colour, label=name)
            bottom.plot(sizes, line.coverage, marker=marker, color=colour)
        top.set_title("between {:.2f}, within {:.2f}".format(*spearman(np.array(setting))), size=10)
        top.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        bottom.axhline(0.95, color="0.6", linewidth=0.8, zorder=0)
        bottom.set_xlabel("rows a cluster")
    axes[0, 0].set_ylabel("bias")
    axes[1, 0].set_ylabel("coverage")
    axes[0, 0].legend(loc="lower right")
    figure.savefig(path, dpi=80)
    plt.close(figure)


def plot_pairs(results, path):
    designs = results[results.family == "pairs"].groupby("design", sort=False)
    figure, axes = plt.subplots(
        3, len(designs), figsize=(13, 6), sharex=True, sharey="row", layout="constrained"
    )
    for panels, (design, cells) in zip(axes.T, designs, strict=True):
        lines = cells.groupby(cells.setting.str.partition(", ")[2], sort=False)
        for (label, line), colour, marker in zip(lines, COLOURS, "osD^", strict=True):
            for panel, measure in zip(panels, ("coverage", "width", "power"), strict=True):
                panel.plot(
                    line.truth,
                    line[measure],
                    marker=marker,
                    markersize=3,
                    color=colour,
                    label=label,
                )
        for panel, ideal in zip(panels, (0.95, 1, 0.05), strict=True):
            panel.axhline(ideal, color="0.6", linewidth=0.8, zorder=0)
        panels[0].set_title(design, size=10)
    for panel, measure in zip(axes[:, 0], ("coverage", "width", "power"), strict=True):
        panel.set_ylabel(measure)
    figure.supxlabel("true between correlation", size=10)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=80)
    plt.close(figure)


def write_report(results, docs):
    def table(match):
        return f"{match[1]}\n{LAYOUTS[match[2]](results.query(match[3]))}\n\n{match[4]}"

    for page in docs.glob("*.md"):
        page.write_text(TABLE.sub(table, page.read_text(encoding="utf-8")), encoding="utf-8")
    for family, plot in (("sizes", plot_sizes), ("pairs", plot_pairs)):
        if (results.family == family).any():
            plot(results, docs / f"accuracy-{family}.png")
