"""Measure bias and coverage by simulation, and rewrite the tables of docs/accuracy.md.

python tests/studies/accuracy.py [--runs 1000] [--smoke]
"""

import argparse
import tempfile
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from designs import cells
from joblib import Parallel, delayed
from report import write_report

DOCS = Path(__file__).parents[2] / "docs"
MEASURES = ["estimate", "conf_low", "conf_high", "p_value"]


def analyse(cell, data):
    """For each estimator, its level and its measures."""
    if cell.family == "nested":
        result = data.rankcorr.icc("x", cluster="cluster", nested_in="site")
        return ["inner", "outer"], ["inner", "outer"], result[MEASURES].to_numpy()
    result = data.rankcorr.clustered("x", "y", "cluster", **{"between": "all"} | cell.options)
    levels, values = result.level.tolist(), result[MEASURES].to_numpy()
    names = result.method.where(result.level == "between", result.level).tolist()
    if cell.family == "covariates":
        return names, levels, values
    icc = data.rankcorr.icc("x", cluster="cluster")[MEASURES].to_numpy()
    return [*names, "icc"], [*levels, "icc"], np.vstack([values, icc])


def study(cell, runs, draws):
    warnings.simplefilter("ignore")
    random = np.random.default_rng(zlib.crc32(f"{cell.family}{cell.design}{cell.setting}".encode()))
    results = [analyse(cell, cell.draw(random)) for _ in range(runs)]
    names, levels, _ = results[0]
    truth, rows = cell.truth(draws=draws), []
    by_estimator = np.array([values for *_, values in results]).transpose(1, 2, 0)
    for name, level, (estimate, low, high, p_value) in zip(
        names, levels, by_estimator, strict=True
    ):
        true, usable = truth[level], ~np.isnan(low)
        rows.append(
            {
                "family": cell.family,
                "design": cell.design,
                "setting": str(cell.setting),
                "estimator": name,
                "truth": true,
                "bias": np.nanmean(estimate) - true,
                "coverage": ((low <= true) & (true <= high))[usable].mean(),
                "rejects": (p_value[usable] < 0.05).mean() if true == 0 else np.nan,
                "undefined": 1 - usable.mean(),
            }
        )
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--smoke", action="store_true", help="two runs a cell, written nowhere")
    parser.add_argument("--csv", type=Path, help="also save every cell's figures here")
    args = parser.parse_args()
    runs, draws = (2, 2000) if args.smoke else (args.runs, 4_000_000)
    found = Parallel(-1, verbose=5 * (not args.smoke))(
        delayed(study)(cell, runs, draws) for cell in cells()
    )
    results = pd.DataFrame([row for rows in found for row in rows]).dropna(subset="truth")
    if args.csv:
        results.to_csv(args.csv, index=False)
    with tempfile.TemporaryDirectory() as scratch:
        write_report(results, draws, DOCS, Path(scratch) if args.smoke else DOCS)


if __name__ == "__main__":
    main()
