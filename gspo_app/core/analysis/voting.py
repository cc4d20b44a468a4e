"""The searches behind a `Confidence`. Each has a half of the rows, and a seed, of its own."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

from gspo_app.core.analysis.candidates import Candidates, find_candidates
from gspo_app.core.analysis.confidence import FEWEST_VOTES, USUAL_VOTES, Confidence, Vote
from gspo_app.core.analysis.halves import Halves
from gspo_app.core.analysis.model import is_refined
from gspo_app.core.analysis.recurrence import Grader
from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.run import projected_in, search_summary
from gspo_app.core.analysis.search import Search
from gspo_app.core.executors import Executor, one_blas_thread
from gspo_app.core.hidden.modelled import Modelled
from gspo_app.core.monitor import Monitor
from gspo_app.core.sample.summary import Summary
from gspo_app.core.search.hidden import Found
from gspo_app.core.search.settings import VoteSettings
from gspo_app.core.stats.moments.matrix import Moments

_FEWEST_ASKED = 16
_WIDE = 180  # past so many columns, the number of votes falls with their square
_QUICK_EDGES, _QUICK_CELLS = 20, 50_000  # below both, a vote takes about a millisecond
_SHOW_EVERY = 0.3  # seconds
_HIDDEN_TIME = 0.3  # the most of a time limit that is spent on hidden causes before the votes


class _Ballot(NamedTuple):
    vote: Vote  # which pairs it has `projected` depends on the hidden causes that are findings
    found: Found


@dataclass(frozen=True, eq=False)
class _Voter:
    halves: Halves
    plain_halves: Halves | None  # if there are plain votes, they take every other split
    summary: Summary
    request: Request
    links: int  # of a series, as the search of all rows has counted them
    monitor: Monitor | None

    def __call__(self, split: int) -> list[_Ballot]:
        halves = self.halves
        is_plain = False
        if self.plain_halves and split % 2:
            halves = self.plain_halves
            is_plain = True
        pair = halves.draw(self.request.settings.seed, split)
        return [self._vote(half, 2 * split + k, is_plain) for k, half in enumerate(pair)]

    def _vote(self, moments: Moments, number: int, is_plain: bool) -> _Ballot:
        settings = self.request.settings
        seed = (settings.seed + 1) * USUAL_VOTES + number
        settings = replace(settings, seed=seed, refine=False if is_plain else settings.refine)
        summary = replace(self.summary, moments=moments)
        knowledge = self.request.knowledge
        graphs = search_summary(summary, settings, knowledge, self.monitor, 1, self.links)
        return _Ballot(Vote.of(graphs.whole_pag, is_plain, graphs.targets), graphs.found)


def _for_votes(request: Request, summary: Summary) -> Request:
    """One restart each, and hidden causes only if the whole sample calls for them."""
    settings = replace(VoteSettings(**asdict(request.settings)), restarts=1, time_limit=None)
    if not is_refined(summary, settings):
        settings = replace(settings, refine=False)
    return replace(request, settings=settings)


def _votes_for(columns: int) -> int:
    """A multiple of four, so that each kind of vote has both halves of each split."""
    return max(_FEWEST_ASKED, 4 * int(USUAL_VOTES / 4 * min(1.0, (_WIDE / columns) ** 2)))


def _cast(executor: Executor, job: _Voter, votes: int, monitor: Monitor) -> Iterator[_Ballot]:
    with one_blas_thread:
        for pair in executor.map(job, range(votes // 2), monitor):
            yield from pair


def _as_it_stands(summary: Summary, ballot: _Ballot) -> Vote:
    return ballot.vote._replace(projected=projected_in(summary, ballot.found))


def _progress_text(done: int, asked: int, elapsed: float) -> str:
    text = f"Grading the graph: vote {done} of {asked}"
    seconds_left = elapsed * (asked / done - 1)
    if seconds_left >= 100:
        return f"{text}, about {seconds_left / 60:.0f} min left"
    if seconds_left > 2:
        return f"{text}, about {seconds_left:.0f} s left"
    return text


class _Election:
    """The votes on one search. They end at a stop, or at the `deadline` if there is one."""

    def __init__(
        self,
        search: Search,
        halves: Halves,
        executor: Executor,
        monitor: Monitor,
        deadline: float | None,
    ) -> None:
        summary = search.summary
        moments = summary.moments
        if search.edge_count < _QUICK_EDGES and moments.rows * moments.size < _QUICK_CELLS:
            executor = executor.for_quick_jobs()
        self._search = search
        self._executor = executor
        self._monitor = monitor
        self._deadline = deadline
        has_plain_votes = moments.is_mostly_curved or moments.is_mostly_levels
        self._voter = _Voter(
            halves,
            halves.straight() if has_plain_votes else None,
            replace(summary, sample=None),
            _for_votes(search.asked, summary),
            sum(map(search.window.is_between, search.dmag.edges)),
            executor.share(monitor),
        )
        self._empty = Confidence(
            summary.names,
            search.knowledge,
            (),
            _votes_for(len(halves.whole.correlation)),
            summary.lags,
            summary.moves_together,
            search.stand_ins,
        )

    def _ballots(self, modelled: Modelled | None) -> list[_Ballot]:
        """Partial results are published as they come."""
        monitor = self._monitor
        asked = self._empty.asked
        job = replace(self._voter, halves=self._voter.halves.with_hidden(modelled))
        began = published = time.monotonic()
        ballots: list[_Ballot] = []
        so_far: list[Vote] = []
        with monitor.limit(self._deadline and max(1e-3, self._deadline - began)):
            for ballot in _cast(self._executor, job, asked, monitor):
                if monitor.stopped:
                    continue  # this one may have been cut short
                ballots.append(ballot)
                text = _progress_text(len(ballots), asked, time.monotonic() - began)
                monitor.report(text, len(ballots) / asked)
                is_due = time.monotonic() - published > _SHOW_EVERY
                if is_due and FEWEST_VOTES <= len(ballots) < asked:
                    so_far += (_as_it_stands(job.summary, new) for new in ballots[len(so_far) :])
                    partial = replace(self._empty, ballots=tuple(so_far))
                    _ = partial.leads  # worked out here, not by whoever shows it
                    monitor.publish(partial)
                    published = time.monotonic()
        return ballots

    def _grader(self, candidates: Candidates, ballots: list[_Ballot]) -> Grader:
        models = [ballot.found for ballot in ballots if not ballot.vote.is_plain]
        return Grader(self._search, candidates, self._voter.halves, models)

    def hold(self, candidates: Candidates) -> Confidence:
        """If no hidden cause that took part is a finding, the links get votes without them."""
        search = self._search
        ballots = self._ballots(candidates.modelled)
        if not ballots and self._monitor.timed_out:  # the search of all rows then stands alone
            alone = Vote.of(search.pag, False, search.shifted, search.projected)
            return replace(self._empty, ballots=(alone,), hidden=())
        if not ballots:
            self._monitor.check()
        if search.summary.lags:
            return replace(self._empty, ballots=tuple(ballot.vote for ballot in ballots), hidden=())

        grader = self._grader(candidates, ballots)
        with one_blas_thread:
            causes = grader.causes()
        has_findings = any(cause.is_finding for cause in causes)
        if candidates.modelled and not has_findings and len(ballots) == self._empty.asked:
            again = self._ballots(None)
            if len(again) == len(ballots):
                ballots = again
                grader = self._grader(Candidates(), ballots)
        votes = (b.vote._replace(projected=grader.explained(b.found)) for b in ballots)
        return replace(self._empty, ballots=tuple(votes), hidden=causes)


def vote(
    search: Search, executor: Executor, monitor: Monitor, seconds: float | None = None
) -> Confidence:
    """Grade the graph, publishing partial results. A stop or `seconds` keeps the votes so far."""
    monitor.report("Grading the graph", 0.0)
    deadline = seconds and time.monotonic() + seconds
    with monitor.hurry(seconds):
        sample = search.sample(monitor)
        halves = Halves.of(sample, search.summary.moments)
    with monitor.limit(seconds and seconds * _HIDDEN_TIME), one_blas_thread:
        candidates = find_candidates(search, sample, halves, monitor)
    return _Election(search, halves, executor, monitor, deadline).hold(candidates)
