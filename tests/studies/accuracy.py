"""Measure bias, coverage, width and power by simulation, and rewrite the manual's figures.

python tests/studies/accuracy.py [FAMILY ...] [--runs 1000] [--report] [--smoke]
"""

import argparse
import shutil
import tempfile
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from families import FAMILIES
from joblib import Parallel, delayed
from report import write_report

DOCS = Path(__file__).parents[2] / "docs"


def study(family, cell, runs, draws):
    warnings.simplefilter("ignore")
    random = np.random.default_rng(zlib.crc32(f"{family}{cell.design}{cell.setting}".encode()))
    results, truth, rows = [cell.run(random) for _ in range(runs)], cell.truth(draws), []
    for name in results[0]:
        estimate, low, high, p_value, *noted = np.array([result[name] for result in results]).T
        true, usable = truth[name], ~np.isnan(low)
        if usable.any():
            central = np.ptp(np.nanquantile(estimate, [0.025, 0.975]))
            figures = {
                "truth": true,
                "bias": np.nanmean(estimate) - true,
                "rmse": np.sqrt(np.nanmean((estimate - true) ** 2)),
                "coverage": ((low <= true) & (true <= high))[usable].mean(),
                "length": np.nanmedian(high - low),
                "width": np.nanmedian(high - low) / central,
                "power": (p_value[usable] < 0.05).mean(),
                "undefined": 1 - usable.mean(),
                "runs": runs,
            }
            for key, flags in zip(("noted", "blamed"), noted, strict=False):
                figures[key] = flags[usable].mean()
            names = {"family": family, "design": cell.design, "setting": cell.setting}
            rows.append(names | {"estimator": name} | figures)
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"by default all of: {', '.join(FAMILIES)}")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--report", action="store_true", help="only redraw from accuracy.csv")
    parser.add_argument("--smoke", action="store_true", help="two runs a cell, written nowhere")
    args = parser.parse_args()
    runs, draws = (2, 2000) if args.smoke else (args.runs, 1_000_000)
    families = [] if args.report else args.families or list(FAMILIES)
    found = Parallel(args.jobs, verbose=2 * (not args.smoke))(
        delayed(study)(name, cell, runs, draws) for name in families for cell in FAMILIES[name]()
    )
    with tempfile.TemporaryDirectory() as scratch:
        docs = shutil.copytree(DOCS, Path(scratch) / "docs") if args.smoke else DOCS
        stored, parts = docs / "accuracy.csv", [pd.DataFrame(rows) for rows in found]
        if stored.exists():
            parts.append(pd.read_csv(stored).query("family not in @families"))
        results = pd.concat(parts).sort_values("family", kind="stable", ignore_index=True)
        results.round(3).to_csv(stored, index=False)
        write_report(pd.read_csv(stored), docs)


if __name__ == "__main__":
    main()
