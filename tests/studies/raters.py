"""The ICC of consistency from 700 raters of 20 items each: its error and its coverage.

python tests/studies/raters.py [--smoke]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import pandas_rankcorr  # noqa: F401

RATERS, ITEMS_A_RATER = 700, 20


def ratings(ratings_an_item, icc, seed):
    """Items are dealt to raters at random. A rater's leniency has the SD of the rest together."""
    random = np.random.default_rng(seed)
    rater = np.repeat(np.arange(RATERS), ITEMS_A_RATER)
    item = random.permutation(len(rater)) // ratings_an_item
    quality = random.normal(0, icc**0.5, item.max() + 1)[item]
    noise = random.normal(0, (1 - icc) ** 0.5, len(rater))
    score = quality + noise + random.normal(size=RATERS)[rater]
    return pd.DataFrame({"item": item, "rater": rater, "score": score})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--smoke", action="store_true", help="two studies, to check that it runs")
    studies = 2 if parser.parse_args().smoke else 200
    warnings.simplefilter("ignore")
    print("| ratings an item | truth | bias | largest error | coverage |\n" + "| --- " * 5 + "|")
    for count, icc in ((3, 0.3), (3, 0.7), (20, 0.3), (20, 0.7)):
        truth = 6 / np.pi * np.arcsin(icc / 2)
        found = pd.concat(
            ratings(count, icc, seed).rankcorr.icc("score", cluster="item", occasion="rater")
            for seed in range(studies)
        )
        errors = found.estimate - truth
        coverage = ((found.conf_low < truth) & (truth < found.conf_high)).mean()
        print(
            f"| {count} | {truth:.3f} | {errors.mean():.3f} | {errors.abs().max():.3f} "
            f"| {coverage:.2f} |"
        )


if __name__ == "__main__":
    main()
