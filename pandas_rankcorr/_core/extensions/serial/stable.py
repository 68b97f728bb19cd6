"""The between correlation that lasts, once serial correlation has died away. It is ours."""

from dataclasses import replace
from operator import attrgetter

from .... import _notes as notes
from ...._notes import Undefined, join_notes
from ...engine.block import Bivariate
from ...engine.estimator import ROUNDING, Estimator
from ...engine.influence import Estimate
from ...engine.members import Pairing, member_floor
from ...engine.paired_rows import pair_scores
from ...engine.points import cluster_points
from ...engine.ratio import between_ratio
from .decay import Decay, extrapolated


def stable(xy: Bivariate) -> Estimate:
    """The between correlation of the clusters' lasting levels: b_xy / sqrt(b_xx b_yy).

    Each b is the level to which the latent correlation of two rows decays as their gap grows.
    """
    sample, both, decay = xy.sample, (xy.x, xy.y), xy.cached(Decay.of)
    cross, *shares = decay.levels()
    plateau = extrapolated(xy)
    for variable, share in zip(both, shares, strict=True):
        if share.value < ROUNDING:
            raise Undefined(notes.NO_LASTING_PART(name=variable.name), plateau)
    x, y = map(pair_scores, both)
    found = join_notes(plateau, x.notes, y.notes)
    cross = replace(cross, notes=found, least_variance=member_floor(x, y, Pairing(sample.clusters)))
    return between_ratio(xy, cross, shares)


STABLE = Estimator(
    "between",
    "stable",
    stable,
    rows=attrgetter("repeated_rows"),
    supports=("covariates", "occasion"),
    needs=("time",),
    scores=pair_scores,
    as_alternative=notes.LASTING_DIFFERS,
    is_ratio=True,
    is_corrected=True,
    divides_by_iccs=True,
    holds_means=True,
    points=cluster_points,
    description="the part that lasts, from the level to which the correlation of two rows of a "
    "cluster decays as their gap in time grows",
)
