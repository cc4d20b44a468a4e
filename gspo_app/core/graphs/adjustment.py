"""Which variables to hold fixed to measure an effect (Perković, Textor, Kalisch and Maathuis 2018).

A set does so in every graph of a class if each possibly causal path begins with a visible edge,
the set holds nothing that such a path may affect, and it blocks all other paths. An edge is
visible if no hidden cause can share it (Zhang 2008). `marks[a, b]` is the mark at b.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.orientation import ARROW, CIRCLE, TAIL

IDENTIFIED = "identified"
BOUNDED = "bounded"
NONE = "none"
UNKNOWN = "unknown"
Marks = list[dict[int, int]]  # [a][b], for neighbours only


class Verdict(NamedTuple):
    status: str
    adjustment: tuple[int, ...] | None = None
    doubted: tuple[int, ...] = ()  # the cause's edges to these may be confounded


def _sparse(marks: np.ndarray) -> Marks:
    near: Marks = [{} for _ in marks]
    for a, b in np.argwhere(marks).tolist():
        near[a][b] = int(marks[a, b])
    return near


class GraphClass:
    """A PAG, or a DMAG as a class of one. Nothing confounds the edges of `randomised` nodes."""

    def __init__(
        self, marks: np.ndarray, randomised: Collection[int] = (), member: np.ndarray | None = None
    ) -> None:
        self.marks = _sparse(marks)
        self.randomised = frozenset(randomised)
        self._known_distances: dict[int, dict[int, int]] = {}
        if member is not None:
            self.member = _sparse(member)

    @cached_property
    def _open(self) -> list[list[int]]:
        """The neighbours of each node by o–o."""
        marks = self.marks
        return [
            [b for b in ends if ends[b] == marks[b][a] == CIRCLE] for a, ends in enumerate(marks)
        ]

    def _oriented(self, first: Sequence[int]) -> Marks:
        """A DMAG of the class. Circles become tails, and o–o follows an order without new colliders
        (by maximum cardinality search) that begins with the clique `first`.
        """
        waiting = {v: 0 for v, neighbours in enumerate(self._open) if neighbours}
        place: dict[int, int] = {}
        while waiting:
            if len(place) < len(first):
                v = first[len(place)]
            else:
                v = max(waiting, key=waiting.__getitem__)
            place[v] = len(place)
            del waiting[v]
            for u in waiting.keys() & self._open[v]:
                waiting[u] += 1
        member = [
            {b: TAIL if m == CIRCLE else m for b, m in neighbours.items()}
            for neighbours in self.marks
        ]
        for a, neighbours in enumerate(self._open):
            member[a] |= {b: ARROW for b in neighbours if place[a] < place[b]}
        return member

    @cached_property
    def member(self) -> Marks:
        return self._oriented(())

    def around(self, x: int, most: int) -> list[np.ndarray]:
        """A member for each choice of x's parents among its o–o neighbours; none if too many."""
        cliques: list[tuple[int, ...]] = [()]
        for v in self._open[x]:
            cliques += [(*clique, v) for clique in cliques if set(clique) <= set(self._open[v])]
            if len(cliques) > most:
                return []
        members = np.zeros((len(cliques), len(self.marks), len(self.marks)), dtype=np.int8)
        for member, parents in zip(members, cliques, strict=True):
            for a, ends in enumerate(self._oriented([*parents, x] if self._open[x] else ())):
                member[a, list(ends)] = list(ends.values())
        return list(members)

    def _spread(self, start: Iterable[int], down: bool, avoid: int = -1) -> set[int]:
        """The possible descendants or ancestors of some nodes, along paths without `avoid`."""
        reached = set(start)
        marks = self.marks
        stack = list(reached)
        while stack:
            v = stack.pop()
            for u in marks[v]:
                if (
                    u != avoid
                    and u not in reached
                    and (marks[u][v] if down else marks[v][u]) != ARROW
                ):
                    reached.add(u)
                    stack.append(u)
        return reached

    def _distances(self, y: int) -> dict[int, int]:
        """For each possible ancestor of y, the length of its shortest chain to y."""
        if y not in self._known_distances:
            distances = {y: 0}
            queue = [y]
            for v in queue:
                for u, mark in self.marks[v].items():
                    if mark != ARROW and u not in distances:
                        distances[u] = distances[v] + 1
                        queue.append(u)
            self._known_distances[y] = distances
        return self._known_distances[y]

    def _leads(self, start: int, y: int, avoid: int) -> bool:
        """May a chain of causes reach y without `avoid`? From as near, the shortest does."""
        distances = self._distances(y)
        reached = {start, avoid}
        stack = [start] if start in distances else []
        while stack:
            v = stack.pop()
            if distances[v] <= distances[avoid]:
                return True
            further = [u for u in self.marks[v] if self.marks[u][v] != ARROW and u in distances]
            stack += [u for u in further if u not in reached]
            reached.update(further)
        return False

    def _first_steps(self, x: int, y: int) -> list[int]:
        return [c for c in self.marks[x] if self.marks[c][x] != ARROW and self._leads(c, y, x)]

    def causal_edges(self, x: int, y: int) -> list[tuple[int, int]]:
        """The steps that a chain of causes from x to y may take."""
        if not (first := self._first_steps(x, y)):
            return []
        on = self._spread(first, True, avoid=y) & self._spread([y], False, avoid=x) - {x, y}
        steps = [(a, b) for a in on for b in self.marks[a] if b == y or b in on]
        return [(x, c) for c in first] + [(a, b) for a, b in steps if self.marks[b][a] != ARROW]

    def is_visible(self, x: int, c: int) -> bool:
        """Does something that is not adjacent to c point at x, or at a chain of c's parents ↔ x?"""
        marks = self.marks
        if marks[c].get(x) != TAIL:
            return False
        seen = {x}
        stack = [x]
        while stack:
            v = stack.pop()
            for u in marks[v]:
                if marks[u][v] != ARROW or u == c or u in seen:
                    continue
                if c not in marks[u]:
                    return True
                if marks[v][u] == ARROW and marks[c][u] == TAIL:
                    seen.add(u)
                    stack.append(u)
        return x in self.randomised

    def _reached(self, x: int, y: int, first: Collection[int], given: set[int]) -> set[int]:
        """What open walks from y reach in a member, without the first edges of causal paths."""
        marks = self.member
        seen = {(y, False)}
        stack = [(y, False)]
        while stack:
            v, by_arrowhead = stack.pop()
            for u, mark in marks[v].items() if v != x else ():
                is_open = (by_arrowhead and marks[u][v] == ARROW) == (v in given)
                state = u, mark == ARROW
                if is_open and state not in seen and not (u == x and v in first):
                    seen.add(state)
                    stack.append(state)
        return {v for v, _ in seen}

    def judge(self, x: int, y: int, trusting: bool = False) -> Verdict:
        """If any set is valid, all allowed ancestors are. Of those we keep the ones that bear on y.

        That leaves least noise in y and most variation in x (Henckel, Perković and Maathuis 2022).
        If `trusting`, no hidden cause is taken to share an edge of x.
        """
        if x in self.randomised:
            return Verdict(NONE) if y in self.randomised else Verdict(IDENTIFIED, ())
        first = self._first_steps(x, y)
        if not first:
            return Verdict(NONE)
        if doubted := tuple(c for c in first if not trusting and not self.is_visible(x, c)):
            return Verdict(UNKNOWN, doubted=doubted)
        ancestors = self._distances(y).keys()  # those of x are among them
        given = ancestors - self._spread(first, True, avoid=x) - {x}
        reached = self._reached(x, y, first, given)
        if x in reached:
            return Verdict(UNKNOWN)
        return Verdict(IDENTIFIED, tuple(sorted(given & reached)))

    def needs_adjustment(self, x: int, y: int) -> bool:
        """Of an identified effect. If it does not, its set only adds precision."""
        first = self._first_steps(x, y)
        return x not in self.randomised and x in self._reached(x, y, first, set())
