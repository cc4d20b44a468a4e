"""The further steps that the command and the library can add to a search."""

from __future__ import annotations

import time
from dataclasses import replace

from gspo_app.core.analysis.search import Search
from gspo_app.core.analysis.sensitivity import Sensitivity, sweep_alpha
from gspo_app.core.analysis.stability import Stability, bootstrap
from gspo_app.core.analysis.voting import vote
from gspo_app.core.errors import Cancelled
from gspo_app.core.executors import Executor
from gspo_app.core.monitor import Monitor
from gspo_app.core.results.result import Result


def examine(
    search: Search, grade: bool, resamples: int, sweep: bool, executor: Executor, monitor: Monitor
) -> Result:
    """They share what the search has left of a time limit, and keep what they have by then."""
    result, began = Result.of(search), time.monotonic()

    def left() -> float | None:
        return search.time_left and max(1e-3, search.time_left + began - time.monotonic())

    if grade:
        result = replace(result, confidence=vote(search, executor, monitor, left()))
    try:
        with monitor.limit(left()):
            if resamples:
                result = replace(result, stability=bootstrap(search, resamples, executor, monitor))
            if sweep:
                result = replace(result, sensitivity=sweep_alpha(search, executor, monitor))
    except Cancelled:
        if not monitor.timed_out or monitor.stopped:
            raise
        result = replace(
            result,
            stability=result.stability or (Stability(resamples, 0, {}) if resamples else None),
            sensitivity=Sensitivity(()) if sweep else None,
        )
    return result
