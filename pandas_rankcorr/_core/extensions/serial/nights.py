"""Judge a diary's decay on a clock whose nights have a standard length.

A time such as 100 * day + beep jumps at night by an amount that the analyst chose. The estimates
use the time as it is given, but whether they get a note must not depend on that choice.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...._notes import Notes, Undefined
from ...engine.block import Bivariate, Scorer
from ...engine.variable import Variable


def at_standard_nights(xy: Bivariate, scorer: Scorer) -> Bivariate:
    """x and y with any overnight gaps in their times, as in a diary, set to one standard length.

    The variables keep the ridits or residuals that `scorer` gives, so nothing is refitted.
    """
    sample = xy.sample.at_standard_nights
    if sample is xy.sample:
        return xy

    def retimed(variable: Variable) -> Variable:
        scorer(variable)
        return variable.given(sample, also=(scorer,))

    x = retimed(xy.x)
    return Bivariate(x, x if xy.y is xy.x else retimed(xy.y))


def plateau_notes(standard: Bivariate, model: Callable[[Bivariate], Any]) -> Notes:
    """A note if the autocorrelation of x or y has not levelled off within the follow-up.

    `model` fits the decay curves. `standard` is x and y with their overnight gaps in time set to
    one length, by `at_standard_nights`.
    """
    with suppress(Undefined):
        return standard.cached(model).notes
    return ()
