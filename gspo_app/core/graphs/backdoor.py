"""What to hold fixed for an effect in a diagram (van der Zander, Liśkiewicz and Textor 2019).

A set is valid if it holds nothing that a chain of arrows from the cause to the outcome affects,
and blocks every other path between the two. Those are the paths of the back-door graph, which
lacks the first arrow of each chain. The minimal sets are the minimal separators of the two in the
moral graph of their ancestors there.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.mixed import BIDIRECTED, DIRECTED

MOST_SETS = 1000
Near = Mapping[str, Collection[str]]
Path = tuple[str, ...]  # names, with a symbol between each two


def _reach(near: Near, start: Iterable[str], avoided: Collection[str] = ()) -> set[str]:
    reached = set(start)
    stack = list(reached)
    while stack:
        fresh = [u for u in near[stack.pop()] if u not in reached and u not in avoided]
        reached.update(fresh)
        stack += fresh
    return reached


def _minimal_separators(near: dict[str, set[str]], x: str, y: str) -> Iterator[frozenset[str]]:
    """From the one that is closest to x, each is pushed past one of its members towards y."""

    def border(removed: set[str]) -> frozenset[str]:
        side = _reach(near, [y], removed)
        return frozenset(v for v in removed if not near[v].isdisjoint(side))

    if y in near[x]:
        return
    queue = [border(near[x])]
    seen = set(queue)
    for separator in queue:
        yield separator
        for v in sorted(separator - near[y]):
            if (pushed := border(near[v] | separator)) not in seen:
                seen.add(pushed)
                queue.append(pushed)


class Paths:
    """The paths of a diagram without circles. Only `measured` variables can be held fixed."""

    def __init__(self, diagram: Diagram, measured: Iterable[str]) -> None:
        self._nodes = diagram.nodes
        self._measured = set(measured)
        self._parents: dict[str, list[str]] = {name: [] for name in diagram.nodes}
        self._children: dict[str, list[str]] = {name: [] for name in diagram.nodes}
        self._spouses: dict[str, list[str]] = {name: [] for name in diagram.nodes}
        for a, b, kind in diagram.edges:
            if kind == DIRECTED:
                self._children[a].append(b)
                self._parents[b].append(a)
            elif kind == BIDIRECTED:
                self._spouses[a].append(b)
                self._spouses[b].append(a)

    def ancestors(self, *names: str) -> set[str]:
        """With the variables themselves."""
        return _reach(self._parents, names)

    def descendants(self, *names: str) -> set[str]:
        return _reach(self._children, names)

    def measured_among(self, names: Collection[str]) -> tuple[str, ...]:
        """In the order of the diagram."""
        return tuple(name for name in self._nodes if name in names and name in self._measured)

    def _on_chains(self, causes: Sequence[str], outcome: str) -> set[str]:
        """The outcome and the mediators, if there is a chain of arrows."""
        return self.descendants(*causes) & _reach(self._parents, [outcome], causes) - set(causes)

    def causal_edges(self, cause: str, outcome: str) -> tuple[tuple[str, str], ...]:
        on = self._on_chains([cause], outcome)
        steps = ((a, b) for b in self._nodes if b in on for a in self._parents[b])
        return tuple((a, b) for a, b in steps if a == cause or a in on)

    def forbidden(self, causes: Sequence[str], outcome: str) -> set[str]:
        return self.descendants(*self._on_chains(causes, outcome)) | {*causes, outcome}

    def _back_door(self, causes: Sequence[str], outcome: str) -> dict[str, list[str]]:
        """The parents of each node in the back-door graph."""
        on = self._on_chains(causes, outcome)
        return {
            name: [parent for parent in parents if not (name in on and parent in causes)]
            for name, parents in self._parents.items()
        }

    def _open_path(
        self, parents: Near, starts: Sequence[str], end: str, given: Collection[str]
    ) -> Path | None:
        """The shortest one. A state is a node, and whether an arrowhead led to it."""
        opened = _reach(parents, given)  # as colliders
        paths: dict[tuple[str, bool], Path] = {(name, False): (name,) for name in starts}
        queue = list(paths)
        for v, by_arrowhead in queue:
            if v == end:
                return paths[v, by_arrowhead]
            steps = []
            if v not in given:
                steps += [("→", u) for u in self._children[v] if v in parents[u]]
            if v in opened if by_arrowhead else v not in given:
                steps += [("←", u) for u in parents[v]]
                steps += [("↔", u) for u in self._spouses[v]]
            for symbol, u in steps:
                if u not in starts and (state := (u, symbol != "←")) not in paths:
                    paths[state] = (*paths[v, by_arrowhead], symbol, u)
                    queue.append(state)
        return None

    def biasing_path(
        self, causes: Sequence[str], outcome: str, given: Collection[str]
    ) -> Path | None:
        """One that is no chain of arrows, and that the set leaves open."""
        return self._open_path(self._back_door(causes, outcome), causes, outcome, given)

    def is_valid(self, causes: Sequence[str], outcome: str, given: Collection[str]) -> bool:
        is_allowed = self.forbidden(causes, outcome).isdisjoint(given)
        return is_allowed and self.biasing_path(causes, outcome, given) is None

    def canonical_set(self, cause: str, outcome: str) -> tuple[str, ...]:
        """All the ancestors that are allowed. If any set is valid, this one is."""
        allowed = self.ancestors(cause, outcome) - self.forbidden([cause], outcome)
        return self.measured_among(allowed)

    def minimal_sets(self, cause: str, outcome: str) -> list[tuple[str, ...]]:
        """Up to MOST_SETS, the smallest first. The empty set means that none is needed."""
        parents = self._back_door([cause], outcome)
        ancestors = _reach(parents, [cause, outcome])
        near: dict[str, set[str]] = {name: set() for name in ancestors}

        def join(clique: set[str]) -> None:
            for name in clique:
                near[name] |= clique - {name}

        outside = set(self._nodes) - ancestors
        for name in ancestors:
            district = _reach(self._spouses, [name], outside)
            if name == min(district):
                join(district.union(*(parents[member] for member in district)))
        for name in ancestors - {cause, outcome, *self.canonical_set(cause, outcome)}:
            neighbours = near.pop(name)  # it cannot be held fixed, so paths pass through it
            for other in neighbours:
                near[other].remove(name)
            join(neighbours)
        separators = itertools.islice(_minimal_separators(near, cause, outcome), MOST_SETS)
        return sorted(map(self.measured_among, separators), key=lambda names: (len(names), names))

    def set_of_instrument(self, name: str, cause: str, outcome: str) -> tuple[str, ...] | None:
        """What to hold fixed so that a variable goes with the outcome only through the cause.

        None if no set is found, or if the variable then no longer goes with the cause.
        """
        affected = self.descendants(cause)
        if name in affected:
            return None
        parents = self._back_door([cause], outcome)
        given = self.measured_among(_reach(parents, [name, outcome]) - affected - {name})
        if self._open_path(parents, [name], outcome, given):
            return None
        for other in given:
            fewer = tuple(held for held in given if held != other)
            if not self._open_path(parents, [name], outcome, fewer):
                given = fewer
        return given if self._open_path(parents, [name], cause, given) else None
