"""The further steps that the command and the library can add to a search."""

from __future__ import annotations

from dataclasses import replace

from gspo_app.core.analysis.finished import Search
from gspo_app.core.analysis.result import Result
from gspo_app.core.analysis.sensitivity import sweep_alpha
from gspo_app.core.analysis.stability import bootstrap
from gspo_app.core.analysis.voting import vote
from gspo_app.core.executors import Executor
from gspo_app.core.monitor import Monitor


def examine(
    search: Search, grade: bool, resamples: int, sweep: bool, executor: Executor, monitor: Monitor
) -> Result:
    result = Result.of(search)
    if grade:
        result = replace(result, confidence=vote(search, executor, monitor))
    if resamples:
        result = replace(result, stability=bootstrap(search, resamples, executor, monitor))
    if sweep:
        result = replace(result, sensitivity=sweep_alpha(search, executor, monitor))
    return result
