"""The notes about covariates, as they read when the occasion is the cause."""

from ... import _notes as notes
from ..._notes import Kind

_NEEDS_SHARING = (
    "occasion= is for what different clusters share, so leave it out or make it coarser"
)

OCCASION_AND_CLUSTERS_DETERMINE = Kind("the clusters and {occasion} determine {name}")
FOLLOWS_OCCASION = Kind(
    "the clusters and {occasion} determine {name}: in each cluster it {moves} as {occasion} rises",
    "report the total, since without {occasion} its own effect would count as correlation",
)
OCCASION_DETERMINES_EFFECTS = Kind(
    "a cluster's values of {occasion} determine its effect on {name}", _NEEDS_SHARING
)
OCCASION_IDENTIFIES_CLUSTERS = Kind("{occasion} all but identifies the clusters", _NEEDS_SHARING)
FEW_CLUSTERS_SHARE = Kind(
    "there are too few clusters that share a value of {occasion}", _NEEDS_SHARING
)
OCCASION_PREDICTS = Kind(
    "the effects of {occasion} predict some values of {name} perfectly, so those rows count for "
    "nothing",
    "merge the values of {occasion} at which it hardly varies",
)
LITTLE_OVERLAP = Kind(
    "some clusters overlap little in {occasion}, so the differences between them that follow it "
    "are held fixed"
)

OF_OCCASION = {
    notes.DETERMINED_IN_CLUSTERS: OCCASION_AND_CLUSTERS_DETERMINE,
    notes.EFFECTS_DETERMINED: OCCASION_DETERMINES_EFFECTS,
    notes.CLUSTERS_IDENTIFIED: OCCASION_IDENTIFIES_CLUSTERS,
    notes.PERFECT_PREDICTION: OCCASION_PREDICTS,
}
"""What stands for each kind of note when there is an occasion and no covariate."""
