"""Columns to adjust for."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd

from .._core.arrays import BoolArray
from .._core.data.covariate import KNOTS, Covariate, Form
from .keys import label_codes
from .labels import as_list, full_label, lookup, show
from .options import check_choice
from .suspicions.columns import in_indicators, in_values
from .text import diagnosis, holds_complex, looks_like
from .values import ordered, plain, try_ordered

MAX_COLUMNS = 200


def covariate_forms(covariates: Any) -> dict[Hashable, Form | None]:
    """Each covariate's form, by its label. It is None where the column's dtype is to decide."""
    if not isinstance(covariates, Mapping):
        return dict.fromkeys(as_list(covariates, "covariates"))
    return {
        label: check_choice(f"covariates[{show(label)}]", form, get_args(Form))
        for label, form in covariates.items()
    }


def read_covariates(
    frame: pd.DataFrame,
    forms: dict[Hashable, Form | None],
    keys: Collection[Hashable],
    notices: list[str],
) -> tuple[tuple[Covariate, ...], list[BoolArray]]:
    """The covariates, and the rows where each is missing. `keys` are known to name groups."""
    covariates, gaps, widths = [], [], []
    for label, form in forms.items():
        series = plain(lookup(frame, label, "covariate"))
        name = f"covariate {show(label)}"
        needs_order = form in ("linear", "spline") or (form is None and holds_complex(series))
        found = ordered(series, label) if needs_order else try_ordered(series)
        if found is None or form == "category" or (form is None and found.numbers is None):
            codes = label_codes(series, label, "covariate", notices)
            if form is None and full_label(frame, label) not in keys:
                notices.extend(in_indicators(name, series, codes))
            covariates.append(Covariate(show(label), codes, "category"))
            gaps.append(codes < 0)
            widths.append(int(codes.max(initial=0)))
            continue
        values = found.values if form == "spline" else found.numbers
        if values is None:
            raise TypeError(f'{name} has ordered categories, which have no scale; use "spline"')
        if form != "spline" and np.isinf(values[~found.missing]).any():
            raise ValueError(
                f"{name} has infinite values, and numbers enter the model linearly; replace "
                'them, make them missing, or enter it as a "spline"'
            )
        notices.extend(in_values(name, series, found, spaced=form != "spline"))
        covariates.append(Covariate(show(label), values, form or "linear"))
        gaps.append(found.missing)
        widths.append(len(KNOTS) - 1 if form == "spline" else 1)
    if sum(widths) > MAX_COLUMNS:
        widest = list(forms)[int(np.argmax(widths))]
        series = lookup(frame, widest, "covariate")
        misread = max(widths) > 1 and looks_like(series)
        raise ValueError(
            f"the covariates expand to {sum(widths):,} columns, over the limit of {MAX_COLUMNS}; "
            f"{show(widest)} gives {max(widths):,} of them. If it is an identifier, pass it as "
            "cluster=" + (f". It {diagnosis(series, rank=False)}" if misread else "")
        )
    return tuple(covariates), gaps
