"""Columns to adjust for."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from .._core.arrays import BoolArray
from .._core.data.design import Covariate
from . import suspicions
from .keys import label_codes
from .labels import full_label, lookup, show
from .text import diagnosis, looks_like
from .values import plain, try_ordered

MAX_COLUMNS = 200


def read_covariates(
    frame: pd.DataFrame, labels: list[Hashable], keys: Collection[Hashable], notices: list[str]
) -> tuple[tuple[Covariate, ...], list[BoolArray]]:
    """The covariates, and the rows where each is missing. `keys` are known to name groups."""
    covariates, gaps, widths = [], [], []
    for label in labels:
        series, name = plain(lookup(frame, label, "covariate")), f"covariate {show(label)}"
        found = try_ordered(series)
        if found is not None and found.numbers is not None:
            if np.isinf(found.numbers[~found.missing]).any():
                raise ValueError(
                    f"{name} has infinite values, and numbers enter the model linearly; replace "
                    "them or make them missing"
                )
            notices.extend(suspicions.in_values(name, series, found))
            covariates.append(Covariate(show(label), found.numbers, categorical=False))
            gaps.append(found.missing)
            widths.append(1)
            continue
        codes = label_codes(series, label, "covariate", notices)
        if full_label(frame, label) not in keys:
            notices.extend(suspicions.in_indicators(name, series, codes))
        covariates.append(Covariate(show(label), codes, categorical=True))
        gaps.append(codes < 0)
        widths.append(int(codes.max()))
    if sum(widths) > MAX_COLUMNS:
        widest = labels[int(np.argmax(widths))]
        series = lookup(frame, widest, "covariate")
        misread = max(widths) > 1 and looks_like(series)
        raise ValueError(
            f"the covariates expand to {sum(widths):,} columns, over the limit of {MAX_COLUMNS}; "
            f"{show(widest)} gives {max(widths):,} of them. If it is an identifier, pass it as "
            "cluster=" + (f". It {diagnosis(series, rank=False)}" if misread else "")
        )
    return tuple(covariates), gaps
