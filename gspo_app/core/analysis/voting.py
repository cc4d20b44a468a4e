"""The searches behind a `Confidence`. Each has a half of the rows, and a seed, of its own."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gspo_app.core.analysis.confidence import USUAL_VOTES, Confidence, Vote
from gspo_app.core.analysis.finished import Request, Search
from gspo_app.core.analysis.halves import Halves
from gspo_app.core.analysis.run import search_summary
from gspo_app.core.checks.summary import Summary
from gspo_app.core.executors import Executor, one_blas_thread
from gspo_app.core.monitor import Monitor

# A half counted as half of the rows would lose the weak edges. These are the shares of all rows
# that it counts as. The flexible model's high price needs the most.
_LINEAR, _PLAIN, _FLEXIBLE = 0.7, 1.0, 1.2
_RESTARTS = 2
_SMALL, _LARGE = 15, 120  # variables: up to the first, twice the votes; past the second, fewer
_FEWEST_VOTES = 6
_SHOW_EVERY = 0.3  # seconds


@dataclass(frozen=True, eq=False)
class _Voter:
    halves: Halves
    summary: Summary
    request: Request
    has_plain_votes: bool
    monitor: Monitor | None

    def __call__(self, number: int) -> Vote:
        settings, monitor = self.request.settings, self.monitor.muted() if self.monitor else None
        rng = np.random.default_rng([settings.seed, number])
        is_plain = self.has_plain_votes and number % 2 == 1
        own = _FLEXIBLE if self.summary.moments.is_flexible else _LINEAR
        moments = self.halves.draw(rng, _PLAIN if is_plain else own)
        settings = replace(
            settings,
            seed=int(rng.integers(1 << 31)),
            restarts=min(settings.restarts, _RESTARTS),
            time_limit=None,
        )
        if is_plain:
            moments, settings = (
                replace(moments.straight, levels=None),
                replace(settings, refine=False),
            )
        summary = replace(self.summary, moments=moments)
        found = search_summary(summary, settings, self.request.knowledge, monitor, threads=1)
        return Vote.of(found.whole_pag, is_plain)._replace(targets=found.targets)


def _votes_for(variables: int, kinds: int) -> int:
    if variables > _LARGE // 2:
        each = USUAL_VOTES * min(1.0, (_LARGE / variables) ** 2)
        return kinds * max(_FEWEST_VOTES, int(each))
    return USUAL_VOTES * (2 * kinds if variables <= _SMALL else 2)


def _cast(executor: Executor, job: _Voter, votes: int, monitor: Monitor) -> Iterator[Vote]:
    with one_blas_thread:
        yield from executor.map(job, range(votes), monitor)


def vote(search: Search, executor: Executor, monitor: Monitor) -> Confidence:
    """It is also published as the votes come in. After a stop, it has those that ended."""
    summary, request, moments = search.summary, search.asked, search.summary.moments
    monitor.report("Grading the graph", 0.0)
    halves = Halves.of(search.sample(monitor), moments, monitor)
    has_plain_votes = moments.is_flexible or moments.is_mostly_levels
    asked = _votes_for(moments.size, 1 + has_plain_votes)
    job = _Voter(halves, summary, request, has_plain_votes, executor.share(monitor))
    empty = Confidence(
        summary.names, search.knowledge, (), asked, summary.lags, summary.moves_together
    )
    ballots: list[Vote] = []
    shown = time.monotonic()
    for ballot in _cast(executor, job, asked, monitor):
        if monitor.stopped:
            continue  # this one may have been cut short
        ballots.append(ballot)
        monitor.report(f"Grading the graph: vote {len(ballots)} of {asked}", len(ballots) / asked)
        if _FEWEST_VOTES <= len(ballots) < asked and time.monotonic() - shown > _SHOW_EVERY:
            partial = replace(empty, ballots=tuple(ballots))
            _ = partial.leads  # worked out here, not by whoever shows it
            monitor.publish(partial)
            shown = time.monotonic()
    if len(ballots) < _FEWEST_VOTES:
        monitor.check()
    return replace(empty, ballots=tuple(ballots))
