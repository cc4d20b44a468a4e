"""Graphs with named nodes, as results hold them and formats write them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from gspo_app.core.graphs import bitgraph
from gspo_app.core.graphs.orientation import ARROW, CIRCLE, TAIL

if TYPE_CHECKING:
    import networkx as nx

DIRECTED = "directed"
BIDIRECTED = "bidirected"
CIRCLE_ARROW = "circle-arrow"
CIRCLE_CIRCLE = "circle-circle"

# The marks at the source and at the target of each type of edge.
ENDS = {
    DIRECTED: (TAIL, ARROW),
    BIDIRECTED: (ARROW, ARROW),
    CIRCLE_ARROW: (CIRCLE, ARROW),
    CIRCLE_CIRCLE: (CIRCLE, CIRCLE),
}
TYPE_OF_ENDS = {ends: kind for kind, ends in ENDS.items()}
SYMBOLS = {DIRECTED: "→", BIDIRECTED: "↔", CIRCLE_ARROW: "o→", CIRCLE_CIRCLE: "o–o"}


class Edge(NamedTuple):
    source: str
    target: str
    type: str

    @property
    def pair(self) -> tuple[str, str]:
        """The two ends in sorted order: the same for any edge between them."""
        return min(self.source, self.target), max(self.source, self.target)

    def mark_at(self, end: str) -> int:
        at_source, at_target = ENDS[self.type]
        return at_target if end == self.target else at_source

    def __str__(self) -> str:
        return f"{self.source} {SYMBOLS[self.type]} {self.target}"


def edge_from_marks(a: str, b: str, at_a: int, at_b: int) -> Edge:
    """The edge with these marks. The ends of a symmetric edge are sorted by name."""
    if (at_a, at_b) not in TYPE_OF_ENDS or (at_a == at_b and b < a):
        a, b, at_a, at_b = b, a, at_b, at_a
    return Edge(a, b, TYPE_OF_ENDS[at_a, at_b])


class MixedGraph:
    """An unchangeable graph. `marks[i, j]` is the mark at j on the edge between i and j."""

    def __init__(
        self, nodes: Iterable[str], marks: np.ndarray, latents: Iterable[str] = ()
    ) -> None:
        self.latents = frozenset(latents)  # the nodes that are known to be unmeasured
        self._nodes = tuple(nodes)
        self.marks = np.array(marks, dtype=np.int8, order="C")
        self.marks.flags.writeable = False

    @classmethod
    def from_edges(cls, nodes: Iterable[str], edges: Iterable[Sequence[str]]) -> Self:
        index = {name: i for i, name in enumerate(nodes)}
        marks = np.zeros((len(index), len(index)), dtype=np.int8)
        for source, target, kind in edges:
            a, b = index[source], index[target]
            marks[b, a], marks[a, b] = ENDS[kind]
        return cls(index, marks)

    @property
    def nodes(self) -> list[str]:
        """The names of the variables, in the order of the data's columns."""
        return list(self._nodes)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self._nodes)}

    @cached_property
    def edges(self) -> list[Edge]:
        """Every edge as (source, target, type), sorted by name."""
        names = self._nodes
        marks = self.marks
        pairs = np.argwhere(np.triu(marks)).tolist()
        return sorted(
            edge_from_marks(names[a], names[b], int(marks[b, a]), int(marks[a, b]))
            for a, b in pairs
        )

    def edge(self, a: str, b: str) -> Edge | None:
        i, j = self.index[a], self.index[b]
        if not self.marks[i, j]:
            return None
        return edge_from_marks(a, b, int(self.marks[j, i]), int(self.marks[i, j]))

    def neighbours(self, name: str) -> list[str]:
        return [self._nodes[i] for i in np.flatnonzero(self.marks[self.index[name]])]

    def restricted(self, names: Sequence[str]) -> Self:
        """The edges among `names`, with the nodes in that order."""
        keep = [self.index[name] for name in names]
        return type(self)(names, self.marks.take(keep, axis=0).take(keep, axis=1))

    def to_amat(self) -> np.ndarray:
        """Entry [i, j] is the mark at j: 0 none, 1 circle, 2 arrowhead, 3 tail."""
        return self.marks.astype(np.int64)

    def to_networkx(self) -> nx.DiGraph:
        """One arc for each edge, from source to target, with the edge's `type`."""
        import networkx as nx

        graph: nx.DiGraph = nx.DiGraph()
        graph.add_nodes_from(self._nodes)
        graph.add_edges_from((e.source, e.target, {"type": e.type}) for e in self.edges)
        return graph

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MixedGraph):
            return NotImplemented
        return self._nodes == other._nodes and np.array_equal(self.marks, other.marks)

    def __hash__(self) -> int:
        return hash((self._nodes, self.marks.tobytes()))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self._nodes)} nodes, {len(self.edges)} edges>"


class DMAG(MixedGraph):
    """Directed and bidirected edges only."""

    @classmethod
    def from_bits(cls, nodes: Iterable[str], g: np.ndarray) -> Self:
        directed, bidirected = bitgraph.to_edges(g)
        arrows = (directed | bidirected).view(np.int8)
        tails = directed.T.view(np.int8)
        return cls(nodes, arrows * ARROW + tails * TAIL)

    def to_bits(self) -> np.ndarray:
        arrows = self.marks == ARROW
        return bitgraph.from_edges(self.marks.T == TAIL, arrows & arrows.T)


class PAG(MixedGraph):
    """An equivalence class of DMAGs: a circle is a mark on which its members differ."""
