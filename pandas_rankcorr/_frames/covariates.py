"""Columns to adjust for."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._core.arrays import BoolArray
from .._core.design import Covariate
from .keys import label_codes
from .labels import lookup, show
from .text import diagnosis, is_integer_labels, looks_like
from .values import is_categorical, try_ordered

MAX_COLUMNS = 200


def read_covariates(
    frame: pd.DataFrame, labels: list[Hashable], notices: list[str]
) -> tuple[tuple[Covariate, ...], BoolArray]:
    """The covariates, and the rows where any is missing."""
    covariates, widths = [], []
    missing = np.zeros(len(frame), dtype=bool)
    for label in labels:
        series = lookup(frame, label, "covariate")
        found = try_ordered(series)
        if found is not None and found.numbers is not None:
            if np.isinf(found.numbers[~found.missing]).any():
                raise ValueError(
                    f"covariate {show(label)} has infinite values, and numbers enter the model "
                    "linearly; replace them or make them missing"
                )
            covariates.append(Covariate(show(label), found.numbers, categorical=False))
            missing |= found.missing
            widths.append(1)
            continue
        codes = label_codes(series, label, "covariate", notices)
        covariates.append(Covariate(show(label), codes, categorical=True))
        missing |= codes < 0
        widths.append(int(codes.max()))
        if misread := _misread(series):
            notices.append(
                f"covariate {show(label)} is text, so each value gets an indicator. It {misread}"
            )
    if sum(widths) > MAX_COLUMNS:
        widest = labels[int(np.argmax(widths))]
        misread = _misread(lookup(frame, widest, "covariate"))
        remedy = f"It {misread}" if misread else "If it is an identifier, pass it as cluster="
        raise ValueError(
            f"the covariates expand to {sum(widths):,} columns, over the limit of {MAX_COLUMNS}; "
            f"{show(widest)} gives {max(widths):,} of them. {remedy}"
        )
    return tuple(covariates), missing


def _misread(series: pd.Series) -> str:
    """A diagnosis, if text seems to stand for quantities and not for categories."""
    if is_categorical(series) or try_ordered(series) is not None:
        return ""
    return diagnosis(series) if looks_like(series) and not is_integer_labels(series) else ""
