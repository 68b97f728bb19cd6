"""A call with one of its choices changed, for `sensitivity`. None stands for "does not apply"."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _notes as notes
from .._core.checks.patterns import smooth_trend
from .._core.cpm.links import LinkName
from .._notes import Note
from .._reading.request import Request
from .._results.figures import as_text
from .._running.batches import Item

LINKS: tuple[LinkName, ...] = ("logit", "probit", "cloglog", "loglog")
"""Not the cauchit, whose likelihood may have several maxima."""


class Variant(NamedTuple):
    label: str
    request: Request
    """Its source has one group."""
    item: Item
    advice: Note | None = None
    """The note to give if this variant moves the estimate enough to matter."""
    question: str = ""
    """The question that this variant answers, if it is not the caller's."""


def other_links(request: Request, item: Item) -> list[Variant]:
    def with_link(link: LinkName) -> Item:
        return tuple(replace(field, column=replace(field.column, link=link)) for field in item)

    asked = {field.column.link for field in item}
    others = (link for link in LINKS if {link} != asked)
    return [
        Variant(f'link="{link}"', request, with_link(link), notes.LINK_MATTERS()) for link in others
    ]


def other_weights(request: Request, item: Item) -> Variant | None:
    source = request.source
    sizes = np.bincount(source.sample.cluster_codes[source.analysed_rows(0, item)])
    has_gaps = source.is_columnwise(item) and any(field.missing.any() for field in item)
    if not isinstance(request.weights, str) or (
        len(np.unique(sizes[sizes > 0])) < 2 and not has_gaps
    ):
        return None
    other = "clusters" if request.weights == "obs" else "obs"
    changed = request.on(source.with_sample(weights=other))
    question = f"about the typical {'cluster' if other == 'clusters' else 'row'}"
    return Variant(f'weights="{other}"', changed, item, notes.WEIGHTS_MATTER(), question)


def sole_carriers(request: Request, item: Item) -> set[int]:
    """The codes of the units without which a variable would be constant, or constant within."""
    source = request.source
    found = set()
    for field in item:
        rows = source.complete_rows(0, (field,) if source.is_columnwise(item) else item)
        if not len(rows):
            continue
        sample, (column,) = source.subset(rows, [field])
        values = column.values
        units = sample.units
        clusters = sample.clusters
        # Of two units, at least one holds the value that is common to all the others.
        common = units.pick(values)[:2]
        for usual in (*common, clusters.broadcast(clusters.pick(values))):
            differing = np.flatnonzero(units.sum(values != usual))
            if len(differing) == 1:
                found.add(int(sample.unit_codes[differing[0]]))
    return found


def without_unit(request: Request, item: Item, code: int) -> Variant:
    source = request.source
    key = source.outer or source.cluster
    assert key
    inside = key.codes == code
    row = int(inside.argmax())
    name = ", ".join(
        f"{label} {as_text(series.iloc[row])}" for label, series in key.columns.items()
    )
    changed = request.on(source.without(inside))
    return Variant(f"without {name}", changed, item, notes.UNIT_MATTERS(unit=name))


def with_splines(request: Request, item: Item) -> Variant | None:
    """The call with splines for its linear covariates, but for those that have only two values."""
    rows = request.source.analysed_rows(0, item)
    covariates = request.source.sample.covariates
    linear = [c for c in covariates if c.form == "linear" and len(np.unique(c.values[rows])) > 2]
    if not linear:
        return None
    names = [covariate.name for covariate in linear]
    curved = tuple(replace(c, form="spline") if c.name in names else c for c in covariates)
    changed = request.on(request.source.with_sample(covariates=curved))
    label = "covariates={" + ", ".join(f'{name}: "spline"' for name in names) + "}"
    return Variant(label, changed, item, notes.FORM_MATTERS())


def with_trend(request: Request, item: Item) -> Variant | None:
    """The call with a spline of time among the covariates."""
    source = request.source
    if not source.sample.may_trend:
        return None
    if request.inference == "published":  # it has no adjusted form
        request = request.changed(inference="sandwich")
    trend = smooth_trend(source.sample)
    changed = request.on(source.with_sample(covariates=trend.covariates))
    question = "what is left without the shared trend"
    label = f'covariates={{{trend.name}: "spline"}}'
    return Variant(label, changed, item, notes.TREND_MATTERS(), question)
