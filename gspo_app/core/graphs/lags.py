"""Graphs over a window of time.

The nodes are all variables now, then all of them one step ago, and so on. A search of the window
is right only about the edges that end in the present: the older copies have lost some of their
past, and are joined by what it had in common. So the graph of a series repeats the present's edges
at every step, and has none among the oldest copies.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from gspo_app.core.graphs.mixed import Edge, MixedGraph

Graph = TypeVar("Graph", bound=MixedGraph)


def lagged(name: str, lag: int) -> str:
    return f"{name} (t-{lag})" if lag else name


@dataclass(frozen=True)
class Window:
    """Without lags it changes nothing."""

    variables: tuple[str, ...]
    lags: int = 0

    @classmethod
    def of(cls, nodes: Sequence[str], lags: int) -> Window:
        return cls(tuple(nodes[: len(nodes) // (lags + 1)]), lags)

    @cached_property
    def places(self) -> dict[str, tuple[str, int]]:
        """Each node's variable and lag."""
        return {lagged(v, lag): (v, lag) for lag in range(self.lags + 1) for v in self.variables}

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(self.places)

    def lag(self, node: str) -> int:
        return self.places[node][1]

    def copies(self, a: str, b: str) -> list[tuple[str, str]]:
        """The pair at every step that has room for it, the latest first."""
        (x, i), (y, j) = self.places[a], self.places[b]
        shifts = range(-min(i, j), self.lags - max(i, j) + 1)
        return [(lagged(x, i + shift), lagged(y, j + shift)) for shift in shifts]

    def latest(self, a: str, b: str) -> tuple[str, str]:
        return self.copies(a, b)[0] if self.lags else (a, b)

    def is_latest(self, edge: Edge) -> bool:
        return self.latest(*edge.pair) == edge.pair

    def count(self, edges: Iterable[Edge]) -> int:
        """In a series, an edge counts once for all its steps."""
        return sum(map(self.is_latest, edges))

    def is_between(self, edge: Edge) -> bool:
        """Is it the latest copy of an edge, and not one from a variable's own past?"""
        if not self.lags:
            return True
        return self.is_latest(edge) and self.places[edge.source][0] != self.places[edge.target][0]

    def repeated(self, cells: np.ndarray) -> np.ndarray:
        """A matrix over the nodes, with the present's entries at every step but the oldest."""
        if not self.lags:
            return cells
        steps = self.lags + 1
        size = len(self.variables)
        blocks = cells.reshape(steps, size, steps, size).copy()
        for i, j in itertools.product(range(1, steps), repeat=2):
            blocks[i, :, j] = blocks[i - min(i, j), :, j - min(i, j)]
        blocks[-1, :, -1] = 0
        return blocks.reshape(cells.shape)

    def steady(self, graph: Graph) -> Graph:
        if not self.lags:
            return graph
        return type(graph)(graph.nodes, self.repeated(graph.marks), graph.latents)
