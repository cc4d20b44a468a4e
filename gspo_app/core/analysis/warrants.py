"""Why a mark may be believed. The findings state none that has no such reason.

On real tables, directions from the data alone often run backward in time, however
many votes they win. So they count only where the user's order has put them to a test.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.analysis.confidence import MARK_LEVELS, STRONG, Confidence, Findings
from gspo_app.core.analysis.search import Search
from gspo_app.core.analysis.targets import Targets
from gspo_app.core.errors import count
from gspo_app.core.graphs.mixed import DIRECTED, PAG, Edge
from gspo_app.core.graphs.orientation import ARROW, CIRCLE, TAIL
from gspo_app.core.graphs.poset import transitive_closure
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.sample.summary import Summary

WARRANTED, DATA = DIRECTIONS = ("warranted", "data")
EXPERIMENT, TIME, ORDER, STATEMENT, CHECK = "experiment", "time", "order", "statement", "check"
LEAD = "lead"  # no warrant: the data's own direction, shown because the user asks for it
UNCHECKED = "Directions from the data alone are often backward."
# A table passes with 90% certainty of agreeing over 60% of the time.
_DOUBT = 0.1
_BETTER_THAN = 0.6


class _Tally(NamedTuple):
    tested: int = 0
    agreed: int = 0


class DirectionCheck(_Tally):
    """Of the links that both the knowledge and the search without it direct, how many agree.

    Programs may unpack it as a pair, so the rest are attributes and not fields.
    """

    shares: tuple[float, ...] = ()  # for each variable that links start from: how many agree
    is_broad = False  # some that agree start after the first band

    @classmethod
    def of(cls, free: PAG | None, rules: Rules, summary: Summary) -> DirectionCheck:
        """That search knew the order of a series' steps, so only links within a step count."""
        if free is None:
            return cls()
        names = summary.window.variables
        now = len(names)
        heads = free.marks[:now, :now] == ARROW
        banned = rules.banned[:now, :now]
        banned = banned | (rules.required[:now, :now].T & ~banned.T)
        points = heads & ~heads.T
        precedes = banned.T & ~banned
        for a, b in np.argwhere(points).tolist():
            points[a, b] = not summary.definitions.are_related(names[a], names[b])
        right = (points & precedes).sum(axis=1)
        tested = right + (points.T & precedes).sum(axis=1)
        check = cls(int(tested.sum()), int(right.sum()))
        check.shares = tuple((right[tested > 0] / tested[tested > 0]).tolist())
        check.is_broad = bool(right[precedes.any(axis=0)].any())
        return check

    @property
    def passed(self) -> bool:
        """Each variable counts once, however many links start from it.

        Age and sex are unrelated, so all that both affect is a collider. That is a single success.
        """
        from scipy.special import betaincinv

        right = sum(self.shares)
        wrong = len(self.shares) - right
        return bool(betaincinv(right + 1, wrong + 1, _DOUBT) > _BETTER_THAN)

    def sentence(self, shows_leads: bool = False) -> str:
        wrong = self.tested - self.agreed
        links = count(self.tested, "link")
        verdict = "only leads" if shows_leads else "not shown"
        seen = f"pointed {self.agreed} of {links} the right way"
        if self.passed and self.is_broad:
            verdict = "shown where they hold up"
        elif self.passed:
            seen += ", all from the first band"
            verdict += " within a band"
        elif not self.tested:
            seen = "gave no direction that could be checked"
        elif 4 * wrong < self.tested:
            seen += f", but from {count(len(self.shares), 'variable')}, too few to go by"
        else:
            seen = f"pointed {wrong} of {links} the wrong way"
        return (
            f"Your order was used. As a check, a second search without it {seen}, so "
            f"directions from the data alone are {verdict}."
        )


class Warrants:
    """For the marks that hold in the votes or, until there are any, in the one search."""

    def __init__(self, search: Search, confidence: Confidence | None, directions: str) -> None:
        self._search = search
        self._confidence = confidence
        self._held = confidence.leads if confidence else search.pag
        self.targets = Targets(search, confidence)
        self._reasons: dict[tuple[str, str], str | None] = {}
        self.check = DirectionCheck.of(search.free_pag, search.rules, search.summary)
        self._shows_leads = directions == DATA
        self.of_data = self._warrant_of_data(bool(confidence) and self.check.passed)

    def _warrant_of_data(self, is_checked: bool) -> str | None:
        """The standing of a direction that comes from the data alone."""
        if is_checked:
            return CHECK
        return LEAD if self._shows_leads else None

    @cached_property
    def _chains(self) -> np.ndarray:
        required = self._search.rules.required
        return transitive_closure(required) if required.any() else required

    def _known(self, at: str, other: str, mark: int) -> str | None:
        rules = self._search.rules
        index = self._held.index
        i, j = index[at], index[other]
        if mark == TAIL:
            if rules.randomised[i]:
                return EXPERIMENT
            return STATEMENT if self._chains[i, j] else None
        variable, lag = self._search.window.places[at]
        other_variable, other_lag = self._search.window.places[other]
        if rules.randomised[j]:
            return EXPERIMENT
        if lag < other_lag:
            return TIME
        if rules.banned[i, j] and self._search.known.tiers_rule_out(variable, other_variable):
            return ORDER
        return STATEMENT if rules.banned[i, j] or self._chains[j, i] else None

    def _is_checked(self, at: str, other: str) -> bool:
        """Links that all start in the first band vouch only for links that knowledge directs.

        Any other link also needs strong votes.
        """
        if self.of_data != CHECK or self._confidence is None:
            return False
        if self._known(at, other, ARROW) or self._known(other, at, ARROW):
            return True
        share = self._confidence.mark(self._held, at, other) or 0
        return self.check.is_broad and share >= MARK_LEVELS[STRONG]

    def reason(self, at: str, other: str) -> str | None:
        """What the conditions show of this mark."""
        if self.targets.conditions and (at, other) not in self._reasons:
            self._reasons[at, other] = self.targets.reason(self._held, at, other)
        return self._reasons.get((at, other))

    def of_mark(self, at: str, other: str) -> str | None:
        """None for a circle, and for a mark that is not stated."""
        mark = self._held.marks[self._held.index[other], self._held.index[at]]
        if mark not in (ARROW, TAIL):
            return None
        of_data = self._warrant_of_data(self._is_checked(at, other))
        return self._known(at, other, mark) or (EXPERIMENT if self.reason(at, other) else of_data)

    def of_edge(self, edge: Edge) -> list[str]:
        """The warrants of the marks that this edge, of any graph, shares with the findings."""
        ends = (edge[1::-1], edge[:2])
        warrants = (self.of_mark(at, other) for at, other in ends if self.states(edge, at))
        return list(dict.fromkeys(filter(None, warrants)))

    @cached_property
    def stated(self) -> Findings:
        """The edges that hold, with a circle for each mark that has no warrant."""
        marks = self._held.marks.copy()
        names = self._held.nodes
        for j, i in np.argwhere(marks > CIRCLE).tolist():
            if not self.of_mark(names[i], names[j]):
                marks[j, i] = CIRCLE
        marks[(marks == TAIL) & (marks.T != ARROW)] = CIRCLE
        return Findings(names, marks)

    def states(self, edge: Edge, at: str) -> bool:
        """Is this edge's arrowhead or tail at one of its ends among the stated marks?"""
        other = edge.source if at == edge.target else edge.target
        index = self._held.index
        mark = edge.mark_at(at)
        return mark != CIRCLE and self.stated.marks[index[other], index[at]] == mark

    def is_unconfounded(self, edge: Edge) -> bool:
        """Only a random draw rules out a hidden cause. The graph is too often wrong on that."""
        is_randomised = self._search.rules.randomised[self._held.index[edge.source]]
        return edge.type == DIRECTED and bool(is_randomised)
