"""The link between a long job and whoever waits for it.

The job writes its progress here and the waiting side reads it whenever it likes, so a job
never blocks on a slow display. Compiled kernels see only `signals`, a small shared array.
"""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gspo_app.core.errors import Cancelled

STOP, EDGES, SCORE = range(3)  # the entries of `Monitor.signals`
_NO_SCORE = 1 << 62


class Monitor:
    """Progress, partial results and the request to stop, for one job."""

    def __init__(self) -> None:
        self.signals = np.array([0, -1, _NO_SCORE], dtype=np.int64)
        self.message = ""
        self.fraction: float | None = None
        self.timed_out = False
        self.partials: deque[Any] = deque()
        self._muted = False
        self._deadline = math.inf  # by perf_counter: Windows's other clocks tick too slowly

    def report(self, message: str, fraction: float | None = None) -> None:
        if not self._muted:
            self.message = message
            self.fraction = fraction

    def publish(self, partial: Any) -> None:
        """Hand over a piece of the result while the job goes on."""
        if not self._muted:
            self.partials.append(partial)

    def stop(self) -> None:
        self.signals[STOP] = 1

    @property
    def stopped(self) -> bool:
        return bool(self.signals[STOP])

    @property
    def edges(self) -> int | None:
        """The edge count of the graph that a search is working on."""
        return int(self.signals[EDGES]) if self.signals[EDGES] >= 0 else None

    @property
    def score(self) -> int | None:
        """The best BIC of the stage at hand, less the empty graph's, if the search goes by BIC."""
        return None if self.signals[SCORE] == _NO_SCORE else int(self.signals[SCORE])

    def forget_score(self) -> None:
        self.signals[SCORE] = _NO_SCORE

    def check(self) -> None:
        """End a job that has nothing to show for a partial run."""
        if self.stopped:
            raise Cancelled

    def muted(self) -> Monitor:
        """A monitor for a part of this job: it stops with this one and reports nothing."""
        part = Monitor()
        part.signals = self.signals
        part._muted = True
        return part

    @property
    def is_overdue(self) -> bool:
        """Has the time for `hurry` run out? A step that can be done roughly should then end."""
        return time.perf_counter() > self._deadline

    @contextmanager
    def hurry(self, seconds: float | None) -> Iterator[None]:
        """The enclosed work is overdue after `seconds`, but is not stopped."""
        self._deadline = math.inf if seconds is None else time.perf_counter() + seconds
        try:
            yield
        finally:
            self._deadline = math.inf

    @contextmanager
    def limit(self, seconds: float | None) -> Iterator[None]:
        """Stop the enclosed work after `seconds`. Work that follows it goes on."""
        if seconds is None:
            yield
            return
        self.timed_out = False
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self._time_out)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
            if self.timed_out:
                self.signals[STOP] = 0

    def _time_out(self) -> None:
        if not self.stopped:
            self.timed_out = True
            self.stop()
