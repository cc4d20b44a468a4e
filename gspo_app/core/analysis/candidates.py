"""The hidden causes that go to the votes, and those that are only another reading.

They are proposed in five ways, and a `Contest` with direct links decides on each in turn:

1. The rows fall into two groups.
2. Like names or one response scale mark some columns as the items of one scale.
3. A factor analysis sorts the other numbers into groups.
4. The refinement has found a hidden cause. It knows only lines, so among curved variables it would
   take bends for hidden causes. There it is kept from the graph, and run here only to propose.
5. Several numbers follow the first principal component.

Those of the second and third kind are fitted together, and may be correlated.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.analysis.halves import Halves
from gspo_app.core.analysis.model import is_refined
from gspo_app.core.analysis.search import Search
from gspo_app.core.hidden.cause import Members, Proposal, are_alike, is_part_of
from gspo_app.core.hidden.contest import Contest, Contestant, Rows
from gspo_app.core.hidden.estimate import FEWEST_MEMBERS
from gspo_app.core.hidden.modelled import TERMS, Fitted, Modelled, Regressions
from gspo_app.core.hidden.splits import are_fine_grained, find_splits
from gspo_app.core.jit import Array
from gspo_app.core.monitor import Monitor
from gspo_app.core.sample.selection import Sample
from gspo_app.core.search.driver import find_dmag
from gspo_app.core.search.settings import VoteSettings
from gspo_app.core.suggest.groups import SuggestedGroup
from gspo_app.core.variables.latents.factors import positive_definite
from gspo_app.core.variables.latents.grouping import ALIKE, Correlations, find_groups

_MOST_FAILURES = 4  # in a row, of one kind of proposal; the likeliest come first
_MOST_SPLITS = 3  # rows that come in many clusters can be split in endless ways
_MIXTURE = 10  # memberships; with fewer, a factor analysis is not worth its time
_CLOSE = 0.5  # a correlation with a principal component
_MOST_IN_COMPONENT = 300  # numbers; a wider table's first component mixes many causes


class Candidates(NamedTuple):
    modelled: Modelled | None = None  # those that have won
    ties: tuple[Fitted, ...] = ()  # with direct links


def _linear_proposals(search: Search, sample: Sample, monitor: Monitor) -> list[Proposal]:
    """The hidden causes that lines alone would give, where the search could not model them."""
    summary = search.summary
    settings = search.request.settings
    numbers = summary.order[~sample.discrete[summary.order]]
    names = [summary.names[v] for v in numbers]
    unreached = set(summary.curved if is_refined(summary, settings) else names)
    if len(unreached) < FEWEST_MEMBERS:
        return []
    once = VoteSettings(alpha=settings.alpha, restarts=1, seed=settings.seed)
    model = find_dmag(summary.moments.straight.select(numbers), once, None, monitor, 1).model
    proposals = Proposal.all_of(names, model.directed, model.hidden) if model else []
    return [proposal for proposal in proposals if unreached.intersection(proposal.members)]


def _first_component(search: Search, sample: Sample) -> list[Proposal]:
    """The numbers that follow it closely. The refinement finds a wide cause only in pieces."""
    summary = search.summary
    numbers = np.flatnonzero(~sample.discrete)
    if not FEWEST_MEMBERS < len(numbers) <= _MOST_IN_COMPONENT:
        return []
    variances, axes = np.linalg.eigh(summary.moments.straight.select(numbers).correlation)
    members = numbers[np.abs(axes[:, -1]) * np.sqrt(variances[-1]) > _CLOSE]
    if len(members) <= FEWEST_MEMBERS:
        return []
    return [Proposal(tuple(summary.names[v] for v in members))]


def _factors(search: Search, sample: Sample, grouped: Members) -> list[Proposal]:
    """Into which a factor analysis sorts the numbers that are in no marked group."""
    summary = search.summary
    is_free = ~sample.discrete & ~np.isin(summary.names, list(grouped))
    numbers = summary.order[is_free[summary.order]]
    if not FEWEST_MEMBERS <= len(numbers) <= _MOST_IN_COMPONENT:
        return []
    correlation = positive_definite(summary.moments.straight.select(numbers).correlation)
    data = Correlations(correlation, summary.moments.rows)
    groups = find_groups(data, list(range(len(numbers))), ALIKE, 1.0)
    return [Proposal(tuple(summary.names[v] for v in numbers[group])) for group in groups]


def _may_be_several(proposals: list[Proposal]) -> bool:
    """The refinement finds correlated causes only as a mixture of some wide ones."""
    sizes = (len(proposal.members) for proposal in proposals)
    return sum(size for size in sizes if size > FEWEST_MEMBERS) >= _MIXTURE


def _may_follow_groups(search: Search, sample: Sample) -> Array:
    """The variables that a cause of two levels may move. It needs independent cases."""
    if sample.policy == "matrix" or sample.arrangement or search.summary.is_corrected:
        return np.zeros(len(sample.variables), dtype=bool)
    return sample.numbers & are_fine_grained(sample.values)


def _splits(sample: Sample, halves: Halves, order: Array, may_follow: Array) -> list[Array]:
    if halves.columns is None or not may_follow.any():
        return []
    shape = halves.whole
    numbers = halves.columns[:, shape.offsets[order[may_follow[order]]]]
    fixed = halves.columns[:, sample.discrete[shape.owners]]
    return find_splits(numbers, fixed)


class _Entrants:
    """A contest in the search's order, and what has become of those who entered it."""

    def __init__(self, search: Search, halves: Halves, may_follow: Array, monitor: Monitor) -> None:
        summary = search.summary
        order = summary.order
        moments = summary.moments.with_fewer_bends(TERMS)
        self._names = np.array(summary.names)[order]
        self._columns = moments.columns(order)
        rows = None
        if may_follow.sum() >= FEWEST_MEMBERS:
            rows = Rows(halves.white_columns[:, self._columns], ~may_follow[order])
        alpha = search.request.settings.alpha
        rules = search.rules.select(order)
        self.contest = Contest(moments.select(order), rules, alpha, monitor, rows)

    def _named(self, variables: Array) -> Members:
        return frozenset(self._names[variables].tolist())

    def _variables(self, members: Sequence[str]) -> Array:
        return np.flatnonzero(np.isin(self._names, members))

    def _has_won(self, members: Members) -> bool:
        winners = (self._named(winner.members) for winner in self.contest.winners)
        return any(is_part_of(members, won) for won in winners)

    def enter_splits(self, splits: list[Array]) -> None:
        failures = 0
        for split in splits:
            failures = 0 if self.contest.try_split(split) else failures + 1
            if failures == _MOST_FAILURES or len(self.contest.winners) == _MOST_SPLITS:
                return

    def enter_together(self, groups: list[SuggestedGroup], factors: list[Proposal]) -> None:
        """Like names or one response scale are evidence that the correlations lack.

        Such a group has beaten a tree of direct links already, and needs to win nothing more.
        """
        winners = [self._named(winner.members) for winner in self.contest.winners]
        new = (g for g in groups if not any(are_alike(frozenset(g.items), won) for won in winners))
        admitted = [self._variables(group.items) for group in new]
        proposed = (members for members, _ in factors if not self._has_won(frozenset(members)))
        self.contest.try_together(admitted, list(map(self._variables, proposed)))

    def enter_proposals(self, proposals: list[Proposal]) -> None:
        places = {name: v for v, name in enumerate(self._names.tolist())}
        failures = 0
        for members, pairs in proposals:
            if self._has_won(frozenset(members)):
                continue
            linked = [(places[a], places[b]) for a, b in pairs]
            has_won = self.contest.try_members(self._variables(members), linked)
            failures = 0 if has_won else failures + 1
            if failures == _MOST_FAILURES:
                return

    def candidates(self) -> Candidates:
        contest = self.contest
        regressions = Regressions.of(contest.moments.correlation, self._columns)

        def fitted(contestant: Contestant) -> Fitted:
            members, estimate, gain = contestant
            return Fitted(self._named(members), *regressions.of_columns(estimate), gain)

        ties: list[Fitted] = []
        for tie in map(fitted, contest.ties):
            is_listed = any(are_alike(tie.members, other.members) for other in ties)
            if not is_listed and not self._has_won(tie.members):
                ties.append(tie)
        if not contest.winners:
            return Candidates(None, tuple(ties))
        causes = tuple(map(fitted, contest.winners))
        direct = contest.direct | contest.direct.T
        among = contest.moments.correlation[-len(causes) :, -len(causes) :]
        modelled = Modelled(causes, among, regressions.slopes, regressions.doubt, direct)
        return Candidates(modelled, tuple(ties))


def find_candidates(search: Search, sample: Sample, halves: Halves, monitor: Monitor) -> Candidates:
    """A series has none. A group says better than the search which of its columns belong."""
    summary = search.summary
    if summary.lags or not search.request.settings.refines:
        return Candidates()
    monitor = monitor.muted()
    may_follow = _may_follow_groups(search, sample)
    splits = _splits(sample, halves, summary.order, may_follow)
    grouped = frozenset(item for group in search.marked_groups for item in group.items)
    proposals = [*search.hidden, *_linear_proposals(search, sample, monitor)]
    factors = _factors(search, sample, grouped) if _may_be_several(proposals) else []
    proposals += _first_component(search, sample)
    proposals = [new for new in proposals if not is_part_of(frozenset(new.members), grouped)]
    if not (splits or grouped or factors or proposals):
        return Candidates()

    entrants = _Entrants(search, halves, may_follow, monitor)
    entrants.enter_splits(splits)
    entrants.enter_together(search.marked_groups, factors)
    entrants.enter_proposals(sorted(proposals, key=lambda proposal: -len(proposal.members)))
    return entrants.candidates()
