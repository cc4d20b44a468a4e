"""The searches behind a `Confidence`. Each has a half of the rows, and a seed, of its own."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

from gspo_app.core.analysis.confidence import FEWEST_VOTES, USUAL_VOTES, Confidence, Vote
from gspo_app.core.analysis.halves import Halves
from gspo_app.core.analysis.model import is_refined
from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.run import projected_in, search_summary
from gspo_app.core.analysis.search import Search
from gspo_app.core.executors import Executor, one_blas_thread
from gspo_app.core.monitor import Monitor
from gspo_app.core.sample.summary import Summary
from gspo_app.core.search.settings import VoteSettings
from gspo_app.core.stats.moments.matrix import Moments

_FEWEST_ASKED = 16
_WIDE = 180  # past so many columns, the number of votes falls with their square
_QUICK_EDGES, _QUICK_CELLS = 20, 50_000  # below both, a vote takes about a millisecond
_SHOW_EVERY = 0.3  # seconds


@dataclass(frozen=True, eq=False)
class _Voter:
    halves: Halves
    plain_halves: Halves | None  # if there are plain votes, they take every other split
    summary: Summary
    request: Request
    links: int  # of a series, as the search of all rows has counted them
    monitor: Monitor | None

    def __call__(self, split: int) -> list[Vote]:
        halves = self.halves
        is_plain = False
        if self.plain_halves and split % 2:
            halves = self.plain_halves
            is_plain = True
        pair = halves.draw(self.request.settings.seed, split)
        return [self._vote(half, 2 * split + k, is_plain) for k, half in enumerate(pair)]

    def _vote(self, moments: Moments, number: int, is_plain: bool) -> Vote:
        settings = self.request.settings
        seed = (settings.seed + 1) * USUAL_VOTES + number
        settings = replace(settings, seed=seed, refine=False if is_plain else settings.refine)
        summary = replace(self.summary, moments=moments)
        knowledge = self.request.knowledge
        graphs = search_summary(summary, settings, knowledge, self.monitor, 1, self.links)
        projected = projected_in(summary, graphs.found)
        return Vote.of(graphs.whole_pag, is_plain, graphs.targets, projected)


def _for_votes(request: Request, summary: Summary) -> Request:
    """One restart each, and hidden causes only if the whole sample calls for them."""
    settings = replace(VoteSettings(**asdict(request.settings)), restarts=1, time_limit=None)
    if not is_refined(summary, settings):
        settings = replace(settings, refine=False)
    return replace(request, settings=settings)


def _votes_for(columns: int) -> int:
    """A multiple of four, so that each kind of vote has both halves of each split."""
    return max(_FEWEST_ASKED, 4 * int(USUAL_VOTES / 4 * min(1.0, (_WIDE / columns) ** 2)))


def _cast(executor: Executor, job: _Voter, votes: int, monitor: Monitor) -> Iterator[Vote]:
    with one_blas_thread:
        for pair in executor.map(job, range(votes // 2), monitor):
            yield from pair


def _progress_text(done: int, asked: int, elapsed: float) -> str:
    text = f"Grading the graph: vote {done} of {asked}"
    seconds_left = elapsed * (asked / done - 1)
    if seconds_left >= 100:
        return f"{text}, about {seconds_left / 60:.0f} min left"
    if seconds_left > 2:
        return f"{text}, about {seconds_left:.0f} s left"
    return text


def vote(
    search: Search, executor: Executor, monitor: Monitor, seconds: float | None = None
) -> Confidence:
    """Grade the graph, publishing partial results. A stop or `seconds` keeps the votes so far."""
    summary = search.summary
    request = search.asked
    moments = search.summary.moments
    monitor.report("Grading the graph", 0.0)
    began = published = time.monotonic()
    with monitor.hurry(seconds):
        halves = Halves.of(search.sample(monitor), moments)
    has_plain_votes = moments.is_mostly_curved or moments.is_mostly_levels
    asked = _votes_for(len(halves.whole.correlation))
    links = sum(map(search.window.is_between, search.dmag.edges))
    if search.edge_count < _QUICK_EDGES and moments.rows * moments.size < _QUICK_CELLS:
        executor = executor.for_quick_jobs()
    job = _Voter(
        halves,
        halves.straight() if has_plain_votes else None,
        replace(summary, sample=None),
        _for_votes(request, summary),
        links,
        executor.share(monitor),
    )
    empty = Confidence(
        summary.names,
        search.knowledge,
        (),
        asked,
        summary.lags,
        summary.moves_together,
        search.stand_ins,
    )
    ballots: list[Vote] = []
    with monitor.limit(seconds and max(1e-3, seconds + began - time.monotonic())):
        for ballot in _cast(executor, job, asked, monitor):
            if monitor.stopped:
                continue  # this one may have been cut short
            ballots.append(ballot)
            text = _progress_text(len(ballots), asked, time.monotonic() - began)
            monitor.report(text, len(ballots) / asked)
            if FEWEST_VOTES <= len(ballots) < asked and time.monotonic() - published > _SHOW_EVERY:
                partial = replace(empty, ballots=tuple(ballots))
                _ = partial.leads  # worked out here, not by whoever shows it
                monitor.publish(partial)
                published = time.monotonic()
    if not ballots and monitor.timed_out:  # the search of all rows then stands alone
        ballots.append(Vote.of(search.pag, False, search.shifted, search.projected))
    if not ballots:
        monitor.check()
    return replace(empty, ballots=tuple(ballots))
