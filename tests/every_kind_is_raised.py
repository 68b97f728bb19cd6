"""A pytest plugin: a run of the whole suite fails unless some call gave a user each kind of note.

A note counts once it is put into words, for a result or a warning, below a public function. So a
kind fails the run if its check is gone, if it can no longer be reached, or if no test reaches it.
"""

import sys

import pytest

from pandas_rankcorr import _notes
from pandas_rankcorr._results import notes_text

KINDS = {name: kind for name, kind in vars(_notes).items() if isinstance(kind, _notes.Kind)}
unseen = {kind: name for name, kind in KINDS.items()}


def is_below_a_call():
    """Whether an analysis asked for the words, as opposed to a test of the wording itself."""
    frame = sys._getframe()
    while frame and not frame.f_globals.get("__name__", "").startswith(
        ("pandas_rankcorr._analyses", "pandas_rankcorr._planning")
    ):
        frame = frame.f_back
    return frame is not None


@pytest.fixture(autouse=True, scope="session")
def watch_the_notes():
    worded = notes_text._fact_and_advice

    def watched(request, note, about):
        if note.kind in unseen and is_below_a_call():
            unseen.pop(note.kind, None)
        return worded(request, note, about)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(notes_text, "_fact_and_advice", watched)
        yield


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    for kind, name in list(unseen.items()):
        if name not in getattr(node, "workeroutput", {}).get("unseen", [name]):
            del unseen[kind]


def pytest_sessionfinish(session, exitstatus):
    config = session.config
    if hasattr(config, "workeroutput"):
        config.workeroutput["unseen"] = list(unseen.values())
        return
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    is_whole = config.args_source == config.ArgsSource.TESTPATHS and not any(
        config.getoption(name, None) for name in ("keyword", "markexpr", "deselect", "ignore", "lf")
    )
    if unseen and is_whole and reporter.stats.get("passed"):
        reporter.write_line(f"\nNo test raised these notes: {' '.join(unseen.values())}", red=True)
        session.exitstatus = exitstatus or pytest.ExitCode.TESTS_FAILED
