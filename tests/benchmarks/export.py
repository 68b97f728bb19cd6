"""What labels and long notes add to the time of an export. Prints a Markdown table.

python tests/benchmarks/export.py
"""

import tempfile
from functools import partial
from pathlib import Path

from speed import Ratios

from pandas_rankcorr import simulate

TARGET = 2
"""The most that either may take, as a ratio to the plain export."""


def main(path):
    compare = partial(Ratios(budget=3).compare, target=TARGET)
    for count in (1_200, 12_000):
        result = simulate(count, 8, rng=1).rankcorr.per_cluster("x", "y", "cluster")
        plain = partial(result.rankcorr.export, path)
        labels = {cluster: f"School {cluster}" for cluster in result["cluster"]}
        compare(f"{count:,} labels", partial(plain, labels=labels), "no labels", plain)
    short, long = (
        partial(result.head(1).assign(note="l'analyse " * count).rankcorr.export, path)
        for count in (1, 25)
    )
    compare("a note with 25 apostrophes", long, "with one", short)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder) / "table.md")
