"""The further checks that the command and the library can add to a result."""

from __future__ import annotations

from gspo_app.core.analysis.result import Result
from gspo_app.core.analysis.sensitivity import sweep_alpha
from gspo_app.core.analysis.stability import bootstrap
from gspo_app.core.data.table import Table
from gspo_app.core.executors import Executor
from gspo_app.core.monitor import Monitor


def examine(
    table: Table, result: Result, resamples: int, sweep: bool, executor: Executor, monitor: Monitor
) -> None:
    if resamples:
        result.stability = bootstrap(table, result, resamples, executor, monitor)
    if sweep:
        result.sensitivity = sweep_alpha(result, executor, monitor)
