"""Run tasks in order, here or through joblib, with a progress bar."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from importlib.util import find_spec
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from .._extras import require
from .._reading.options import check_flag
from .._reading.request import Request

T = TypeVar("T")
Task = Callable[[], Iterable[T]]

QUIET_SECONDS = 2.0


class Workers:
    def __init__(self, n_jobs: Any, progress: Any, hint: str = "") -> None:
        whole = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
        if n_jobs is not None and not (whole and n_jobs != 0):
            raise ValueError(f"n_jobs must be None or a whole number other than 0, not {n_jobs!r}")
        self._n_jobs, self._progress = n_jobs, check_flag("progress", progress, optional=True)
        self.count, self._title = 1, f"rankcorr ({hint})" if hint else "rankcorr"
        # Only a caller who has imported joblib can have set a default with parallel_config.
        if n_jobs not in (None, 1) or (n_jobs is None and sys.modules.get("joblib")):
            self._joblib = require("joblib", "parallel", "n_jobs")
            self.count = max(1, self._joblib.effective_n_jobs(n_jobs))

    @classmethod
    def of(cls, request: Request) -> "Workers":
        return cls(request.n_jobs, request.progress)

    def feed(
        self,
        tasks: Iterable[Task[T]],
        n_tasks: int,
        n_items: int,
        unit: str,
        take: Callable[[T], int],
    ) -> None:
        """Run the tasks, and pass all that they yield to `take`, in order.

        `take` returns how far to advance the progress bar, which counts to `n_items` of `unit`.
        """
        bar, started, waiting, done = None, time.monotonic(), self._progress is None, 0
        if self._progress:
            bar = _bar(self._title, n_items, unit)
        try:
            with np.errstate(all="ignore"):
                for batch in self._batches(tasks, n_tasks):
                    for count in map(take, batch):
                        done += count
                        if bar is not None:
                            bar.update(count)
                        elif waiting and time.monotonic() - started > QUIET_SECONDS:
                            bar, waiting = _bar_if_watched(self._title, n_items, unit, done), False
        finally:
            if bar is not None:
                bar.close()

    def _batches(self, tasks: Iterable[Task[T]], n_tasks: int) -> Iterator[Iterable[T]]:
        if self.count == 1 or n_tasks == 1:
            return (task() for task in tasks)
        try:
            parallel = self._joblib.Parallel(self._n_jobs, return_as="generator")
        except ValueError:  # a backend that cannot stream its results
            parallel = self._joblib.Parallel(self._n_jobs)
        return parallel(self._joblib.delayed(_finish)(task) for task in tasks)


def _finish(task: Task[T]) -> list[T]:
    with np.errstate(all="ignore"):
        return list(task())


def _bar(title: str, total: int, unit: str, done: int = 0) -> Any:
    # In a notebook without widgets, `tqdm.auto` would warn before it fell back on text.
    module = "tqdm.auto" if find_spec("ipywidgets") else "tqdm"
    tqdm = require(module, "parallel", "A progress bar").tqdm
    return tqdm(total=total, initial=done, unit=unit, desc=title, leave=False)


def _bar_if_watched(title: str, total: int, unit: str, done: int) -> Any:
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    try:
        return _bar(title, total, unit, done) if watched and done < total else None
    except ImportError:
        return None
