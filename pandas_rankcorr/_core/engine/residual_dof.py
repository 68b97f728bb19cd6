"""A floor under the error of a within correlation, when the adjustment uses up much of the data.

N rows in n clusters have N - n degrees of freedom within clusters. An occasion or covariates take p
of them, and leave m. The sandwich allows for a share p / (N - n) of 1 / n, as in a complete panel.
If the share is much larger, the residuals of x and y are squeezed into the same few directions, and
the sandwich is too small: a sparse screen rejected 20% of true zeros. By normal theory, Fisher's z
then has a variance of about 1 / (m - 1), on m - 1 degrees of freedom.
"""

import numpy as np

from ... import _notes as notes
from ..caching import cached
from ..data.sample import Sample
from ..inference.sandwich import Summaries, add_notes, raise_to_normal_theory
from .block import Block

MOST_TAKEN = 0.1
"""How far the share p / (N - n) may exceed 1 / n before the floor applies."""


def limit_to_residual_dof(found: Summaries, xy: Block) -> None:
    """Raise the variance and cap the degrees of freedom of adjusted within correlations."""
    left = np.atleast_1d(np.minimum(*xy.gather(lambda variable: _left(variable.sample))))
    is_limited = (left < np.inf) & ~np.isnan(found["estimate"])
    if is_limited.any():
        raise_to_normal_theory(found, 1 / np.maximum(left - 1, 1))
        found["dof"] = np.where(left > 1, np.minimum(found["dof"], left - 1), np.nan)
        names = ", ".join(item.name for item in xy.sample.covariates)
        add_notes(found, is_limited, notes.FEW_LEFT_WITHIN(names=names))


@cached
def _left(sample: Sample) -> float:
    """m, or infinity if the sandwich needs no floor."""
    model = sample.cluster_design.model
    taken = len(model.columns) + (int(model.crossing.table.free.sum()) if model.crossing else 0)
    within = sample.n_rows - sample.clusters.count
    is_many = taken > within * (MOST_TAKEN + 1 / sample.repeated_rows.n_units)
    return within - taken if is_many else np.inf
