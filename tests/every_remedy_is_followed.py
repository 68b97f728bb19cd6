"""A pytest plugin: a test fails if a note that it raised advises a call that does not work.

After each test, the call is made again with the options that the note advises. It must not be
refused, and it must give the figure that the note quotes. Each kind of note is followed once for
each method, remedy and set of other options.
"""

import inspect
import sys
import warnings

import numpy as np
import pytest

from pandas_rankcorr import RankCorrAccessor
from pandas_rankcorr._reading.advice import KEYS, UNNAMED, advice_for
from pandas_rankcorr._results import notes_text

METHODS = {
    method.__code__: method
    for method in vars(RankCorrAccessor).values()
    if inspect.isfunction(method)
}
SHOW_ESTIMATES = ("clustered", "pairwise", "icc", "partial", "lagged", "conditional", "sensitivity")
followed = set()


def running_call():
    """The accessor's method that is running, and its arguments that are not at their defaults."""
    frame = sys._getframe()
    while frame and frame.f_code not in METHODS:
        frame = frame.f_back
    if frame is None:
        return None, {}
    method = METHODS[frame.f_code]
    parameters = inspect.signature(method).parameters.values()
    given = {item.name: frame.f_locals[item.name] for item in parameters}
    return method, {p.name: given[p.name] for p in parameters if given[p.name] is not p.default}


def follow(method, arguments, advice, figure):
    options = arguments | advice.options | dict.fromkeys(arguments.keys() & {"progress", "n_jobs"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = method(**options)
    if figure is not None and method.__name__ in SHOW_ESTIMATES:
        assert np.abs(result.estimate - figure).min() < 0.005, (advice.text(), figure)


@pytest.fixture(autouse=True)
def follow_the_remedies():
    worded, waiting = notes_text._advice, []

    def watched(request, kind, details):
        remedy = details.get("remedy", kind.remedy)
        advice = remedy and advice_for(request, remedy)
        method, arguments = running_call() if advice else (None, {})
        if method and not any(value is UNNAMED for value in advice.options.values()):
            figure = details.get("figure") if advice.keeps_estimator else None
            changes = [(k, "" if k in KEYS else str(v)) for k, v in advice.options.items()]
            key = kind, method, figure is None, *changes, *arguments
            if key not in followed:
                followed.add(key)
                waiting.append((method, arguments, advice, figure))
        return worded(request, kind, details)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(notes_text, "_advice", watched)
        yield
    for call in waiting:
        follow(*call)
