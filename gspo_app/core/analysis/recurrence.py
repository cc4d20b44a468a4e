"""Grading the hidden causes once the votes are in, and taking away the links that they explain."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.analysis.candidates import Candidates
from gspo_app.core.analysis.confidence import FEWEST_VOTES
from gspo_app.core.analysis.halves import Halves
from gspo_app.core.analysis.model import is_refined
from gspo_app.core.analysis.run import pairs_in
from gspo_app.core.analysis.search import Search
from gspo_app.core.hidden.cause import HiddenCause, Members, are_alike, is_part_of
from gspo_app.core.hidden.estimate import FEWEST_MEMBERS
from gspo_app.core.hidden.modelled import TERMS, Fitted
from gspo_app.core.hidden.scores import table_scores
from gspo_app.core.rows.cases import Cases
from gspo_app.core.search.hidden import Found, projected_pairs, sharing

_WORTH_NAMING = 0.2  # of the votes, which must find a tie by themselves if they can
_SHOWS = 6.6  # a chi-square: a member with a weaker correlation only offsets what its parent gets
_RELATED = 0.2  # a correlation of two causes that is worth drawing


class _Graded(NamedTuple):
    cause: HiddenCause
    moved: Members  # the variables whose links it explains, if it is a finding
    place: slice  # among the hidden causes of a vote
    sign: float  # −1 if it runs against its fit


def _rank(graded: _Graded) -> tuple[bool, float, float]:
    cause = graded.cause
    return not cause.is_finding, -round(cause.gain or 0, 6), -(cause.share or 0)


class Grader:
    """`votes` are those that had the modelled candidates as nodes. `halves` are without them."""

    def __init__(
        self, search: Search, candidates: Candidates, halves: Halves, votes: Sequence[Found]
    ) -> None:
        self._search = search
        self._summary = search.summary
        self._modelled = candidates.modelled
        self._nodes = candidates.modelled.causes if candidates.modelled else ()
        self._ties = candidates.ties
        self._halves = halves
        self._names = np.array(self._summary.names)[self._summary.order]
        self._votes = list(map(self._members_in, votes))
        self._is_quorate = 2 * len(votes) >= FEWEST_VOTES  # half of all votes may be plain
        self._moments = self._summary.moments.with_bends(TERMS)
        self._least = (_SHOWS / self._moments.rows) ** 0.5  # correlation that shows

    def _members_in(self, vote: Found) -> list[Members]:
        """Of each hidden cause. The nodes come first."""
        rows = () if vote.model is None else vote.model.hidden
        return [frozenset(self._names[row].tolist()) for row in rows]

    @cached_property
    def _cases(self) -> Cases:
        return self._search.chosen_cases()

    def _share(self, members: Members, place: slice) -> float:
        """Of the votes in which a cause at that place among theirs has most of these members.

        It may have others too, since half of the rows are tested as if they were all.
        """
        needed = max(FEWEST_MEMBERS, len(members) / 2)
        recurs = (any(len(members & own) >= needed for own in vote[place]) for vote in self._votes)
        return sum(recurs) / len(self._votes)

    def _agreed(self, place: int) -> Members:
        """The members that most votes give a node."""
        tally = Counter(name for vote in self._votes for name in vote[place])
        return frozenset(name for name, count in tally.items() if 2 * count >= len(self._votes))

    def _loadings(self, members: Members, links: np.ndarray) -> dict[str, float]:
        """A category has only a strength, without a sign."""
        moments = self._moments
        loadings = {}
        for v, name in enumerate(self._summary.names):
            if name in members:
                own = links[moments.offsets[v] :][: moments.heads[v]]
                loadings[name] = float(own[0] if len(own) == 1 else np.linalg.norm(own))
        return loadings

    def _sums(self, weights: np.ndarray, members: Sequence[str]) -> np.ndarray:
        if self._halves.places is None:
            return np.empty(0)
        scores = self._halves.white_columns @ weights
        rows = self._search.prepared().table.rows
        return table_scores(scores, self._halves.places, self._cases, members, rows)

    def _grade(self, fitted: Fitted, place: slice) -> _Graded | None:
        """It runs with most of its members. One that is like a group takes its name and items."""
        share = self._share(fitted.members, place)
        groups = self._search.marked_groups
        group = next((g for g in groups if are_alike(frozenset(g.items), fitted.members)), None)
        loadings = self._loadings(frozenset(group.items) if group else fitted.members, fitted.links)
        if group is None:
            loadings = {name: size for name, size in loadings.items() if abs(size) > self._least}
            if len(loadings) < FEWEST_MEMBERS:
                return None
        members = tuple(sorted(loadings, key=lambda name: -round(abs(loadings[name]), 9)))
        signs = np.sign([loadings[name] for name in members])
        sign = float(np.sign(signs.sum()) or signs[0])
        turned = self._loadings(frozenset(members), sign * fitted.links)
        cause = HiddenCause(
            group.name if group else "",
            members,
            tuple(turned[name] for name in members),
            share,
            fitted.gain,
            group is not None,
            self._sums(sign * fitted.weights, members),
        )
        return _Graded(cause, frozenset(members) if group else fitted.members, place, sign)

    def _with_names(self, ranked: list[_Graded]) -> list[_Graded]:
        """Only the strongest of those that are like one group stands for it."""
        table = self._search.table
        taken = {*self._summary.names, *(table.names if table else ())}
        names = (f"Hidden cause {k}" for k in itertools.count(1))
        free = (name for name in names if name not in taken)
        named: dict[str, _Graded] = {}
        for graded in ranked:
            name = graded.cause.name or next(free)
            named.setdefault(name, graded._replace(cause=replace(graded.cause, name=name)))
        return list(named.values())

    def _with_related(self, own: _Graded, named: list[_Graded]) -> HiddenCause:
        """Only findings are related. Each was a node."""
        if self._modelled is None or not own.cause.is_finding:
            return own.cause
        related = []
        for other in named:
            if other is not own and other.cause.is_finding:
                size = self._modelled.among[own.place, other.place].item()
                if abs(size) >= max(_RELATED, self._least):
                    related.append((other.cause.name, own.sign * other.sign * size))
        return replace(own.cause, related=tuple(related))

    @cached_property
    def _graded(self) -> list[_Graded]:
        candidates = []
        for k, node in enumerate(self._nodes):
            if len(agreed := self._agreed(k)) >= FEWEST_MEMBERS:
                node = node._replace(members=agreed)
            candidates.append((node, slice(k, k + 1)))
        own = slice(len(self._nodes), None)
        could_recur = is_refined(self._summary, self._search.request.settings)
        for tie in self._ties:
            if not could_recur or self._share(tie.members, own) >= _WORTH_NAMING:
                candidates.append((tie, own))
        if not self._is_quorate:
            return []
        return [graded for candidate in candidates if (graded := self._grade(*candidate))]

    def causes(self) -> tuple[HiddenCause, ...]:
        """The findings, the strongest first, and then the other readings."""
        named = self._with_names(sorted(self._graded, key=_rank))
        return tuple(self._with_related(graded, named) for graded in named)

    def explained(self, vote: Found) -> tuple[tuple[int, int], ...]:
        """The pairs that a vote joins, but that do not count as its links.

        The direct links that a hidden cause replaced do count, unless that cause is a finding.
        """
        if vote.model is None or vote.direct is None:
            return ()
        hidden = vote.model.hidden
        findings = [graded for graded in self._graded if graded.cause.is_finding]
        is_explaining = np.arange(len(hidden)) < len(self._nodes)
        for k, part in enumerate(self._members_in(vote) if findings else ()):
            is_explaining[k] |= any(is_part_of(part, finding.moved) for finding in findings)
        direct = vote.direct
        if self._modelled:
            direct = direct | self._modelled.direct
        # The traits behind several scales go together, and so all their items do.
        items = frozenset().union(*(f.moved for f in findings if f.cause.is_group))
        for moved in (items, *(finding.moved for finding in findings)):
            is_moved = np.isin(self._names, list(moved))
            direct = direct & ~np.outer(is_moved, is_moved)
        # What a group's node moves beyond its items keeps its links with them.
        is_unsettled = np.ones(len(hidden), dtype=bool)
        for finding in findings:
            is_unsettled[finding.place] = finding.cause.is_group
        stays = direct & sharing(hidden[is_unsettled])
        return pairs_in(self._summary, projected_pairs(vote, is_explaining) & ~stays)
