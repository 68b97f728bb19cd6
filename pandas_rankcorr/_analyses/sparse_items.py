"""Name the variable whose missing values leave a lag no pairs, as an item asked once a day does."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from .. import _notes as notes
from .._core.inference.intervals import Results
from .._reading.source import Field, Source
from .._running.batches import Item

Band = tuple[float, float]


def blame_sparse_items(
    source: Source, found: Results, needed: Sequence[Item], bands: Sequence[Band]
) -> None:
    """Replace the note that no rows are this far apart, where the rows exist but are incomplete.

    `found` is (groups, pairs, levels * bands), and each pair uses the rows that are complete in
    its `needed` variables.
    """
    no_gap, has_pairs = notes.NO_SUCH_GAP(), cache(partial(_has_pairs, source))
    for group, pair, column in np.argwhere(found["n_obs"] == 0).tolist():
        said, band = found["notes"][group, pair, column], bands[column % len(bands)]
        if no_gap in said and has_pairs(group, band, ()):
            gappy = [field for field in dict.fromkeys(needed[pair]) if field.missing.any()]
            alone = [field for field in gappy if not has_pairs(group, band, (field,))]
            if names := ", ".join(field.column.name for field in alone or gappy):
                note = notes.GAP_NOT_OBSERVED(names=names)
                found["notes"][group, pair, column] = tuple(
                    note if item == no_gap else item for item in said
                )


def _has_pairs(source: Source, group: int, band: Band, fields: tuple[Field, ...]) -> bool:
    """Whether two rows of a cluster that are complete in these variables lie this far apart."""
    rows = source.complete_rows(group, fields)
    return bool(len(rows) and source.sample.take(rows).timeline.band(*band).counts.any())
