"""What to ask the user: people know which came first, and the data often does not.

Names and the directions that the data suggests play no part.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.mixed import CIRCLE_CIRCLE
from gspo_app.core.results.result import Result
from gspo_app.core.suggest.board import AFTER, BEFORE, Board

FIRST, OUTCOME, FORWARD, BACKWARD, NEITHER = "first", "outcome", "forward", "backward", "neither"
RANDOMISED = "randomised"


def _at_an_end(
    knowledge: Knowledge, name: str, window: Window, columns: Sequence[str], first: bool
) -> Knowledge:
    """In a series by bans, since bands would only order one step."""
    if not window.lags:
        return Board.of(knowledge, columns).with_end(name, BEFORE if first else AFTER).knowledge
    bans = [
        (other, name) if first else (name, other) for other in window.variables if other != name
    ]
    return replace(knowledge, forbidden=[*knowledge.forbidden, *bans])


class Prompt(NamedTuple):
    about: tuple[str, ...]  # one variable, or the ends of an edge

    @property
    def text(self) -> str:
        return "Which came first, {} or {}?".format(*self.about)

    @property
    def answers(self) -> dict[str, str]:
        return {FORWARD: self.about[0], BACKWARD: self.about[1], NEITHER: "Cannot say"}

    def answered(
        self, answer: str, knowledge: Knowledge, window: Window, columns: Sequence[str]
    ) -> Knowledge:
        """In a series, the answer about an edge holds at that edge's lag alone."""
        if answer == NEITHER:
            return knowledge
        if answer == RANDOMISED:
            return replace(knowledge, randomised=[*knowledge.randomised, self.about[0]])
        if answer in (FIRST, OUTCOME):
            name = window.places[self.about[0]][0]
            return _at_an_end(knowledge, name, window, columns, answer == FIRST)
        earlier, later = self.about if answer == FORWARD else self.about[::-1]
        ban = window.copies(later, earlier)[-1]
        return replace(knowledge, forbidden=[*knowledge.forbidden, ban])


def open_questions(result: Result, asked: Collection[Prompt] = ()) -> list[Prompt]:
    """About the findings' links that have no direction, the surest link first."""
    votes = result.confidence
    edges = result.warrants.stated.edges
    edges = [e for e in edges if e.type == CIRCLE_CIRCLE and result.window.is_latest(e)]
    edges.sort(key=lambda edge: -votes.edge(*edge.pair) if votes else 0)
    return [question for edge in edges if (question := Prompt(edge.pair)) not in asked]
