"""What to ask the user: people know which came first, and the data often does not.

A question is worth the doubtful directions that its answer would settle. Names play no part.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from gspo_app.core.analysis.result import Result
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.lags import Window

FIRST, OUTCOME, FORWARD, BACKWARD, NEITHER = "first", "outcome", "forward", "backward", "neither"
RANDOMISED = "randomised"
_AT_AN_END = 0.6  # how much less often a variable is first or last than one of two is earlier


def _at_an_end(knowledge: Knowledge, name: str, window: Window, first: bool) -> Knowledge:
    """By a closed tier, which also orders the search. By bans, if tiers leave some names free.

    In a series, tiers would only order one step.
    """
    others = [other for other in window.variables if other != name]
    tiers = [
        ([other for other in tier if other != name], k in knowledge.closed_tiers)
        for k, tier in enumerate(knowledge.tiers)
    ]
    tiers = [(tier, closed) for tier, closed in tiers if tier] or [(others, False)]
    if window.lags or not set(others) <= {other for tier, _ in tiers for other in tier}:
        bans = [(other, name) if first else (name, other) for other in others]
        return replace(knowledge, forbidden=[*knowledge.forbidden, *bans])
    end = 0 if first else -1
    if tiers[end][1]:
        tiers[end] = [*tiers[end][0], name], True
    else:
        tiers.insert(0 if first else len(tiers), ([name], True))
    return replace(
        knowledge,
        tiers=[tier for tier, _ in tiers],
        closed_tiers=[k for k, (_, closed) in enumerate(tiers) if closed],
    )


class Question(NamedTuple):
    about: tuple[str, ...]  # one variable, or the ends of an edge

    @property
    def text(self) -> str:
        if len(self.about) == 1:
            return f"Could {self.about[0]} be affected by anything else here?"
        return "Which came first, {} or {}?".format(*self.about)

    @property
    def answers(self) -> dict[str, str]:
        if len(self.about) == 1:
            return {FIRST: "No", NEITHER: "Yes", OUTCOME: "It is the outcome"}
        return {FORWARD: self.about[0], BACKWARD: self.about[1], NEITHER: "Cannot say"}

    def answered(self, answer: str, knowledge: Knowledge, window: Window) -> Knowledge:
        """In a series, the answer about an edge holds at that edge's lag alone."""
        if answer == NEITHER:
            return knowledge
        if answer == RANDOMISED:
            return replace(knowledge, randomised=[*knowledge.randomised, self.about[0]])
        if answer in (FIRST, OUTCOME):
            return _at_an_end(knowledge, window.places[self.about[0]][0], window, answer == FIRST)
        earlier, later = self.about if answer == FORWARD else self.about[::-1]
        ban = window.copies(later, earlier)[-1]
        return replace(knowledge, forbidden=[*knowledge.forbidden, ban])


def open_questions(result: Result, asked: Collection[Question] = ()) -> list[Question]:
    """The most useful first."""
    graph, confidence = result.dmag, result.confidence
    banned = result.knowledge.to_rules(graph.nodes)
    settled, worth = banned.banned | banned.required, dict[Question, float]()
    for edge in graph.edges:
        a, b = graph.index[edge.source], graph.index[edge.target]
        if settled[a, b] or settled[b, a] or not result.window.is_latest(edge):
            continue
        doubt = 1.0
        if confidence:
            agreed = confidence.cause(edge.source, edge.target)
            doubt = (1 + confidence.edge(*edge.pair)) / 2 * (1 - agreed**2)
        worth[Question(edge.pair)] = doubt
        for name in edge.pair:
            worth[Question((name,))] = worth.get(Question((name,)), 0.0) + _AT_AN_END * doubt
    fresh = [question for question in worth if question not in asked]
    return sorted(fresh, key=lambda question: (-worth[question], question))
