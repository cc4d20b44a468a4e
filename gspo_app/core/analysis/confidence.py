"""How sure each edge and mark is, and which of them hold.

Each vote is the PAG of a search of half the rows. Where the table's own model is not a plain linear
one, plain searches vote on the marks too. The two kinds err in different ways, so a direction needs
the support of both. Plain searches do not vote on the edges, since they miss curved relations and
add false edges to make up for them.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.errors import Notice
from gspo_app.core.graphs.adjustment import GraphClass
from gspo_app.core.graphs.bitgraph import BELOW, from_edges
from gspo_app.core.graphs.bitset import unpack
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.mixed import PAG, Edge, MixedGraph
from gspo_app.core.graphs.orientation import ARROW, CIRCLE, TAIL
from gspo_app.core.hidden.cause import HiddenCause
from gspo_app.core.variables.standins import StandIns, check_pair

STRONG, SUGGESTIVE, WEAK = LEVELS = ("strong", "suggestive", "weak")
# The share of votes at which each level begins. The benchmarks say how often each was right.
EDGE_LEVELS = {STRONG: 0.9, SUGGESTIVE: 0.5, WEAK: 0.0}
MARK_LEVELS = {STRONG: 0.75, SUGGESTIVE: 0.6, WEAK: 0.0}
USUAL_VOTES = 48
FEWEST_VOTES = 6

Pairs = tuple[tuple[int, int], ...]


def level_of(share: float, levels: dict[str, float]) -> str:
    return next(level for level, least in levels.items() if share >= least)


class Vote(NamedTuple):
    """One search's PAG. In a series it covers the whole window: effects need its oldest edges."""

    is_plain: bool
    cells: tuple[tuple[int, int, int], ...]  # a, b, and the mark at b, for each end of an edge
    targets: Pairs = ()  # each a row of the shifts, and a variable
    projected: Pairs = ()  # those that only a hidden cause joins which is wide, or a finding

    @classmethod
    def of(cls, pag: PAG, is_plain: bool, targets: Pairs = (), projected: Pairs = ()) -> Vote:
        a, b = pag.marks.nonzero()
        cells = zip(a.tolist(), b.tolist(), pag.marks[a, b].tolist(), strict=True)
        return cls(is_plain, tuple(cells), targets, projected)

    def marks(self, size: int) -> np.ndarray:
        marks = np.zeros((size, size), dtype=np.int8)
        for a, b, mark in self.cells:
            marks[a, b] = mark
        return marks


class Findings(PAG):
    """A summary of many searches, and not one model: it need not be the PAG of any graph."""


class _Shares(NamedTuple):
    edges: np.ndarray
    causes: np.ndarray  # [a, b]: a chain of directed edges leads from a to b
    arrows: np.ndarray  # [a, b]: that, or an arrowhead at b


@dataclass(frozen=True)
class Confidence:
    names: tuple[str, ...]
    knowledge: Knowledge
    ballots: tuple[Vote, ...]
    asked: int
    lags: int = 0
    moves_together: bool = False  # then the votes settle no mark within one step
    stand_ins: StandIns | None = field(default=None, compare=False)
    hidden: tuple[HiddenCause, ...] | None = None  # None while the votes are coming in

    def __repr__(self) -> str:
        return f"<Confidence: {self.votes} votes>"

    @property
    def votes(self) -> int:
        return len(self.ballots)

    @property
    def is_whole(self) -> bool:
        return self.votes == self.asked

    @cached_property
    def window(self) -> Window:
        return Window.of(self.names, self.lags)

    @cached_property
    def _shares(self) -> _Shares:
        size = len(self.names)
        counts = np.zeros((2, 3, size, size), dtype=np.uint8)
        voters = np.zeros(2, dtype=int)
        for vote in self.ballots:
            marks = self.window.repeated(vote.marks(size))
            kind = int(vote.is_plain)
            directed = marks.T == TAIL
            causes = unpack(from_edges(directed, np.zeros_like(directed))[BELOW], size)
            linked = marks > 0
            for a, b in vote.projected:
                linked[a, b] = linked[b, a] = False
            counts[kind] += np.array([linked, causes, causes | (marks == ARROW)])
            voters[kind] += 1
        shares = [count / total for count, total in zip(counts, voters, strict=True) if total]
        marks = np.mean([of_kind[1:] for of_kind in shares], axis=0).round(9)
        ceiling = 1.0 if self.is_whole or self.votes >= FEWEST_VOTES else EDGE_LEVELS[SUGGESTIVE]
        return _Shares(*np.minimum([shares[0][0], *marks], ceiling))

    def _share(self, shares: np.ndarray, a: str, b: str) -> float:
        """Where several nodes stand for a column, the largest."""
        index = self.leads.index
        if self.stand_ins:
            pairs = self.stand_ins.pairs(a, b)
        else:
            check_pair(index, a, b)
            pairs = [self.window.latest(a, b)]
        return max((float(shares[index[x], index[y]]) for x, y in pairs), default=0.0)

    def edge(self, a: str, b: str) -> float:
        """The share of the votes with an edge between a and b that no hidden cause explains."""
        share = self._share(self._shares.edges, a, b)
        if not share and self.stand_ins and self.stand_ins.are_one(a, b):
            return 1.0
        return share

    def cause(self, a: str, b: str) -> float:
        """The share of the votes in which a is a cause of b, directly or not."""
        return self._share(self._shares.causes, a, b)

    def arrowhead(self, a: str, b: str) -> float:
        """The share of the votes that put an arrowhead at b: b is no cause of a."""
        return self._share(self._shares.arrows, a, b)

    def mark(self, graph: MixedGraph, at: str, other: str) -> float | None:
        """The share that agrees with a graph's mark at one end of an edge. A circle has none."""
        mark = graph.marks[graph.index[other], graph.index[at]]
        if mark == CIRCLE:
            return None
        return self.arrowhead(other, at) if mark == ARROW else self.cause(at, other)

    def level(self, edge: Edge) -> str:
        return level_of(self.edge(*edge.pair), EDGE_LEVELS)

    @cached_property
    def classes(self) -> list[tuple[GraphClass, int]]:
        """Each different vote, and how often it was cast."""
        size = len(self.names)
        randomised = self.knowledge.to_rules(self.names).randomised.nonzero()[0].tolist()
        return [
            (GraphClass(v.marks(size), randomised), n) for v, n in Counter(self.ballots).items()
        ]

    @cached_property
    def leads(self) -> Findings:
        """All that holds in the votes, with a warrant or without.

        The surest causes go in first, unless they close a cycle or a banned chain.
        """
        edges, causes, arrows = self._shares
        size = len(self.names)
        rules = self.knowledge.to_rules(self.names)
        needed = MARK_LEVELS[SUGGESTIVE]
        if self.moves_together:
            steps = np.arange(size) // len(self.window.variables)
            causes, arrows = (shares * (steps[:, None] != steps) for shares in (causes, arrows))
        is_given = rules.randomised[:, None] | rules.required  # these need no votes
        banned = rules.banned
        causes = np.where(is_given, 2.0, causes)
        linked = edges >= EDGE_LEVELS[SUGGESTIVE]
        reach = np.eye(size, dtype=bool)
        marks = linked * np.int8(CIRCLE)
        pairs = np.argwhere(linked & (causes >= needed)).tolist()
        for a, b in sorted(pairs, key=lambda p: (-causes[*p], self.names[p[0]], self.names[p[1]])):
            chains = np.ix_(reach[:, a], reach[b])
            if not reach[b, a] and not banned[chains].any():
                reach[chains] = True
                marks[b, a] = TAIL
        has_head = (arrows >= needed) | banned.T | rules.required
        marks[linked & has_head & ~reach.T] = ARROW
        return self.window.steady(Findings(self.names, marks))

    @property
    def notices(self) -> list[Notice]:
        if not self.is_whole:
            text = f"The grades rest on only {self.votes} of {self.asked} votes."
            if self.votes < FEWEST_VOTES:
                text += " So few make no link strong."
        elif self.asked < USUAL_VOTES:
            text = (
                f"A graph this large is graded by {self.asked} votes in place of {USUAL_VOTES}, "
                "so its grades are rough."
            )
        else:
            return []
        return [Notice(text, warning=True)]
