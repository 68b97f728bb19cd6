"""Where the sandwich stops being enough, and normal theory has to back it up.

The sandwich takes a variance from the fourth moments of the clusters, and a handful of clusters
seldom shows their tails. It is then too small, most of all in the samples whose estimate is
furthest off. Normal theory needs no such moments, so an interval reaches as far as either does.
"""

ENOUGH_CLUSTERS = 25
"""From here on, normal theory adds little to the coverage, and the sandwich stands alone."""
