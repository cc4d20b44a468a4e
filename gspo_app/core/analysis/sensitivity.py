"""How the result depends on alpha."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.run import search_summary
from gspo_app.core.analysis.search import Search
from gspo_app.core.errors import Cancelled
from gspo_app.core.executors import Executor
from gspo_app.core.graphs.mixed import Edge
from gspo_app.core.monitor import Monitor
from gspo_app.core.sample.summary import Summary
from gspo_app.core.stats.models.evidence import Appraisal

ALPHAS = (1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.1, 0.2)


class Step(NamedTuple):
    alpha: float
    bic: float
    edges: tuple[Edge, ...]  # of the PAG


@dataclass(frozen=True)
class Sensitivity:
    steps: tuple[Step, ...]

    def persistence(self) -> dict[tuple[str, str], list[float]]:
        """For each pair that ever has an edge, the alphas at which it does; the surest first."""
        alphas: dict[tuple[str, str], list[float]] = {}
        for step in self.steps:
            for edge in step.edges:
                alphas.setdefault(edge.pair, []).append(step.alpha)
        return dict(sorted(alphas.items(), key=lambda item: (-len(item[1]), item[0])))


def _step(summary: Summary, request: Request, monitor: Monitor | None, alpha: float) -> Step:
    settings = replace(request.settings, alpha=alpha, time_limit=None)
    _, pag, _, dmag, *_ = search_summary(summary, settings, request.knowledge, monitor, threads=1)
    try:
        bic = Appraisal(summary.moments, dmag).bic(monitor)
    except Cancelled:
        bic = math.inf
    return Step(settings.alpha, bic, tuple(pag.edges))


def sweep_alpha(
    result: Search, executor: Executor, monitor: Monitor, alphas: Sequence[float] | None = None
) -> Sensitivity:
    """Repeat the search at each alpha: by default the usual ones and the result's own."""
    values = sorted(set(alphas if alphas is not None else (*ALPHAS, result.request.settings.alpha)))
    job = partial(_step, result.summary, result.asked, executor.share(monitor))
    steps: list[Step] = []
    monitor.report("Trying other alphas", 0.0)
    for step in executor.map(job, values, monitor):
        if not monitor.stopped:
            steps.append(step)
            monitor.report(f"Alpha {len(steps)} of {len(values)}", len(steps) / len(values))
    if not steps:
        monitor.check()
    return Sensitivity(tuple(steps))
