"""What a forecast from a pilot can say about itself."""

from .._notes import Kind

# Why there is no forecast, or what `clustered` notes of the pilot.

IN_PILOT = Kind("in the pilot: {}")
IN_CUT_PILOT = Kind("in the pilot with cluster_size={}: {}")
TOO_FEW_TO_DRAW = Kind(
    "too few clusters to draw from: the pilot has {} at this level, and needs {}; plan with the "
    "function power",
    "too few clusters",
)
_UNREACHED = "no number of clusters reaches the target"
NOTHING_TO_DETECT = Kind(
    f"{_UNREACHED}, since the value is 0 or too near it: pass a larger value=", _UNREACHED
)
TOO_MANY_FAIL = Kind(
    f"{_UNREACHED} as far as studies were drawn, since {{:.0%}} of those with {{:,}} have no "
    "interval: plan from a larger pilot",
    _UNREACHED,
)
PILOT_AT_BOUND = Kind(
    "the pilot's estimate is clipped to {:.0f}, so it says nothing of another value: use "
    'between="median"',
    "clipped to",
)

# Beside a number.

SMALL_PILOT = Kind(
    "the pilot is small: it is worth {} clusters of equal size, so a study may need 50% more "
    "clusters than forecast, or even twice as many",
    "the pilot is small",
)
MAY_BE_ZERO = Kind(
    "the pilot cannot tell its value from zero ({:.2f} to {:.2f}): pass the smallest correlation "
    "that matters as value=",
    "cannot tell its value from zero",
)
FAR_VALUE = Kind(
    "the value is far from the pilot's {:.2f}, so the forecast is rough", "is far from the pilot's"
)
_NO_MORE_ROWS = "no rows are added"
BEYOND_PILOT = Kind(
    f"the pilot's largest cluster has {{:,}} rows and {_NO_MORE_ROWS}, so this is the forecast for "
    "its own sizes (mean {:.1f}): for larger clusters, use the function power with spread=",
    _NO_MORE_ROWS,
    warns=True,
)
PARTLY_FILLED = Kind(
    f"the clusters have {{:.1f}} rows on average, since {_NO_MORE_ROWS} to smaller ones",
    _NO_MORE_ROWS,
)
STUDIES_FAILED = Kind(
    "{} of {} resamples failed to give an interval, and count as detecting nothing",
    "resamples failed",
)
MISSES_TOO_OFTEN = Kind(
    "the interval misses the true value in {:.0%} of such studies, so their test is not to be "
    "trusted",
    "misses the true value",
)
OUTER_UNITS = Kind("n_clusters counts the outer units", "counts the outer units")
