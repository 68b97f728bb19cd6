"""Name the columns that spoil a matrix of partial correlations."""

from collections.abc import Sequence

import numpy as np

from ... import _notes as notes
from ..._notes import Note, Notes, join_notes
from ..arrays import FloatArray, Values, to_floats
from ..engine.variable import Variable

LEAST_EIGENVALUE = 1e-8
"""The smallest eigenvalue of a matrix that counts as positive definite. Its cells come from fits
that are accurate to about 1e-9."""
LEAST_COLUMNS = 3
MOST_NAMED = 6
"""The most columns that a note advises leaving out. A matrix that needs more has too many columns
for its data."""
SHORTLIST = 8
"""The number of columns tried for removal at each step, which bounds the work on a wide matrix."""
COMPUTED = 0.005
"""The share of a column's variance, unexplained by the others, below which it is taken to be
computed from them. It allows for a sum score that was rounded."""
MERE_OUTLIERS = 0.5
"""The unexplained share of the ranks' variance above which a linear fit is put down to a few
extreme rows, and not to a computed column."""
DETERMINED = 0.04
"""The unexplained share of a column's variance on the latent scale below which the others are said
to determine it, as for a score with a nonlinear formula."""


def diagnosis(matrix: FloatArray, variables: Sequence[Variable], computed: Note | None) -> Notes:
    """Notes that name the columns which make a latent correlation matrix singular, or nearly so.

    `computed` is the note from `computed_column`, if it gave one.
    """
    names = [variable.name for variable in variables]
    if _worst_column(matrix) is None:
        return join_notes(computed or _determined_column(matrix, names))
    if np.isnan(matrix).sum() == matrix.size - len(matrix):  # then no column is to blame
        return ()
    return join_notes(computed, _remedy(matrix, names))


def _remedy(matrix: FloatArray, names: Sequence[str]) -> Note:
    """A note naming the columns to drop, worst first, for a complete, positive definite matrix."""
    kept, dropped = np.arange(len(matrix)), []
    while (worst := _worst_column(matrix[np.ix_(kept, kept)])) is not None:
        dropped.append(names[kept[worst]])
        kept = np.delete(kept, worst)
        if len(dropped) > MOST_NAMED or len(kept) < LEAST_COLUMNS:
            return notes.TOO_FEW_WOULD_REMAIN(name=dropped[0])
    return notes.LEAVE_OUT(names=", ".join(dropped))


def _worst_column(matrix: FloatArray) -> int | None:
    undefined = np.isnan(matrix).sum(axis=0)
    if undefined.any():
        return int(undefined.argmax())
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= LEAST_EIGENVALUE:
        return None

    def least_without(column: int) -> float:
        return float(np.linalg.eigvalsh(np.delete(np.delete(matrix, column, 0), column, 1))[0])

    return max(np.argsort(-np.abs(vectors[:, 0]))[:SHORTLIST].tolist(), key=least_without)


def computed_column(variables: Sequence[Variable]) -> Note | None:
    """A note naming a column that is a linear function of others, as a sum score is; or None.

    Each column in the formula is then a function of the rest. The one that is named has the most
    distinct values, or else comes last.
    """
    if variables[0].sample.n_rows < 5 * len(variables):  # few rows fit any formula
        return None
    usable = [item for item in variables if _has_spread(item)]
    if len(usable) < LEAST_COLUMNS:
        return None
    unexplained = _unexplained(np.corrcoef([to_floats(item.column.values) for item in usable]))
    if unexplained.min() > COMPUTED:
        return None
    # Rounding hides an item more than it does the score, in proportion to their variances.
    linked = np.flatnonzero(unexplained < 10 * len(usable) * unexplained.min())
    of_ranks = _unexplained(np.corrcoef([item.ridits().values for item in usable]))
    if of_ranks[linked].min() > MERE_OUTLIERS:
        return None
    score = max(reversed(linked.tolist()), key=lambda at: usable[at].ranks().n_levels)
    return notes.COMPUTED_COLUMN(name=usable[score].name)


def _determined_column(matrix: FloatArray, names: Sequence[str]) -> Note | None:
    unexplained = _unexplained(matrix)
    worst = int(unexplained.argmin())
    return notes.DETERMINED_COLUMN(name=names[worst]) if unexplained[worst] < DETERMINED else None


def _unexplained(matrix: Values) -> FloatArray:
    """1 - R^2 for each column of a correlation matrix on all the others, even if it is singular."""
    return 1 / np.linalg.inv(matrix + LEAST_EIGENVALUE * np.eye(len(matrix))).diagonal()


def _has_spread(variable: Variable) -> bool:
    values = variable.column.values
    return bool(np.isfinite(values).all() and values.min() < values.max())
