"""The columns that name what the clusters share: the visit, rater, condition, side or role."""

from collections.abc import Sequence

from .._core.arrays import IntArray
from .._core.data.covariate import Covariate
from .._core.data.groups import Groups
from .._core.extensions.occasions import MOST_OCCASIONS, are_shared
from .keys import Key
from .labels import show


def as_covariate(occasion: Key) -> Covariate:
    name = ", ".join(map(show, occasion.columns))
    parts = tuple(
        Covariate(show(label), codes, "category")
        for label, codes in zip(occasion.columns, occasion.parts, strict=False)
    )
    return Covariate(name, occasion.codes, "category", is_occasion=True, parts=parts)


def require_shared(occasion: Key, clusters: IntArray, groups: Sequence[IntArray]) -> None:
    """Raise if a `by` group has too many occasions, or if in none of them the clusters share any.

    `groups` holds each group's usable rows.
    """
    found = [(Groups.of(occasion.codes[rows]), clusters[rows]) for rows in groups if len(rows)]
    if not found:
        return
    widest = max((occasions for occasions, _ in found), key=lambda occasions: occasions.count)
    is_shared = any(are_shared(occasions, Groups.of(codes)) for occasions, codes in found)
    if widest.count > MOST_OCCASIONS or not is_shared:
        fault = f"over the limit of {MOST_OCCASIONS:,}"
        if widest.count <= MOST_OCCASIONS:
            fault = "so few rows share each"
        raise ValueError(
            f"occasion {as_covariate(occasion).name} has {widest.count:,} values in "
            f"{len(widest.index):,} rows, {fault}. {_remedy(occasion)}"
        )


def _remedy(occasion: Key) -> str:
    """What to do with too many occasions. Only numbers and times can be smoothed or cut."""
    label, series = list(occasion.columns.items())[-1]
    if series.dtype.kind not in "iufmM":
        return (
            "Pass a column that groups its values, such as the visit or the raters' team; or leave "
            "out occasion=, which counts their differences as noise"
        )
    return (
        "If it is a time, pass the number of the visit instead; or for a smooth trend, "
        f'covariates={{{show(label)}: "spline"}}; or group the values with pd.cut. If it numbers '
        "raters, leave out occasion=, which counts their differences as noise"
    )
