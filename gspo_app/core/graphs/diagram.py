"""A causal diagram, as a researcher draws it.

It differs from a DMAG. An arrow is a direct cause, a pair may have both an arrow and a ↔, and
some variables may be unmeasured. A diagram that was read may have a cycle, or edges with circles.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gspo_app.core.errors import InputError
from gspo_app.core.graphs.adjustment import GraphClass
from gspo_app.core.graphs.ancestral import Projection
from gspo_app.core.graphs.mixed import (
    BIDIRECTED,
    CIRCLE_ARROW,
    CIRCLE_CIRCLE,
    DIRECTED,
    ENDS,
    Edge,
    MixedGraph,
)
from gspo_app.core.graphs.orientation import ARROW
from gspo_app.core.limits import MOST_COLUMNS, MOST_DRAWN, MOST_EDGES

if TYPE_CHECKING:
    import networkx as nx

# Where a diagram came from, and what was done to it since.
GIVEN, DRAWN, LEARNED = "given", "drawn", "learned"
ADDED, REMOVED, REPAIRED = "added", "removed", "repaired"


class CycleError(InputError):
    def __init__(self, cycle: Sequence[str]) -> None:
        """The `cycle` ends where it begins."""
        super().__init__(
            f"{' → '.join(cycle)} is a cycle, and nothing may cause itself. Remove or reverse one "
            "of these arrows. For feedback, use a variable for each point in time."
        )
        self.cycle = tuple(cycle)


class Change(NamedTuple):
    action: str
    edge: Edge


class Roles(NamedTuple):
    """The effect that the diagram was drawn for."""

    exposure: str | None = None
    outcome: str | None = None
    adjusted: tuple[str, ...] = ()
    mediators: tuple[str, ...] = ()
    instrument: str | None = None

    def renamed(self, names: Mapping[str, str | None]) -> Roles:
        """A name that becomes None loses its role."""

        def new(name: str | None) -> str | None:
            return name and names.get(name, name)

        def all_new(old: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(filter(None, map(new, old)))

        ends = new(self.exposure), new(self.outcome)
        return Roles(*ends, all_new(self.adjusted), all_new(self.mediators), new(self.instrument))


def check_size(edges: int, nodes: int = 0) -> None:
    """For readers, before they make that many."""
    if edges > MOST_EDGES or nodes > MOST_COLUMNS:
        raise InputError(
            f"It has over {MOST_COLUMNS:,} variables or {MOST_EDGES:,} edges, far too many for a "
            "diagram. Check that this is the right text."
        )


def tidy_edge(edge: Sequence[str]) -> Edge:
    """The ends of a symmetric edge are sorted by name, as in every graph."""
    edge = Edge(*edge)
    return Edge(*edge.pair, edge.type) if edge.type in (BIDIRECTED, CIRCLE_CIRCLE) else edge


@dataclass(frozen=True)
class Diagram:
    nodes: tuple[str, ...] = ()
    edges: tuple[Edge, ...] = ()
    unmeasured: frozenset[str] = frozenset()
    selected: frozenset[str] = frozenset()  # those of the unmeasured by which rows were chosen
    roles: Roles = field(default_factory=Roles)
    free_roots: bool = False  # the measured variables without a cause may all be correlated
    spare: tuple[str, ...] = ()  # on the canvas, and no nodes until they get an edge
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    origin: str = GIVEN
    changes: tuple[Change, ...] = ()

    @classmethod
    def of(
        cls, nodes: Iterable[str], edges: Iterable[Sequence[str]], unmeasured: Iterable[str] = ()
    ) -> Diagram:
        """On the listed nodes and all that the edges name."""
        tidy = tuple(dict.fromkeys(map(tidy_edge, edges)))
        for edge in tidy:
            if edge.source == edge.target:
                raise InputError(f"The edge {edge} joins a variable to itself. Remove it.")
        names = dict.fromkeys([*nodes, *(name for edge in tidy for name in edge[:2])])
        return cls(tuple(names), tidy, frozenset(unmeasured).intersection(names))

    @property
    def measured(self) -> list[str]:
        return [name for name in self.nodes if name not in self.unmeasured]

    @property
    def on_canvas(self) -> list[str]:
        return [*self.nodes, *self.spare]

    @property
    def open_edges(self) -> list[Edge]:
        """Those with a circle."""
        return [edge for edge in self.edges if edge.type in (CIRCLE_ARROW, CIRCLE_CIRCLE)]

    @cached_property
    def arrows(self) -> nx.DiGraph:
        import networkx as nx

        graph: nx.DiGraph = nx.DiGraph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(edge[:2] for edge in self.edges if edge.type == DIRECTED)
        return graph

    @property
    def roots(self) -> list[str]:
        return [name for name in self.measured if not self.arrows.in_degree(name)]

    @property
    def content(self) -> tuple[object, ...]:
        """All that its test depends on."""
        return self.nodes, self.edges, self.unmeasured, self.selected, self.free_roots

    @cached_property
    def cycle(self) -> tuple[str, ...]:
        """Any one, which ends where it begins; empty if there is none."""
        import networkx as nx

        if nx.is_directed_acyclic_graph(self.arrows):
            return ()
        names = [edge[0] for edge in nx.find_cycle(self.arrows)]
        return (*names, names[0])

    def check_drawable(self) -> None:
        if len(self.nodes) > MOST_DRAWN:
            raise InputError(
                f"The diagram has {len(self.nodes):,} variables, and at most {MOST_DRAWN} can be "
                "tested. Test it in parts."
            )

    def check_acyclic(self) -> None:
        if self.cycle:
            raise CycleError(self.cycle)

    def with_edge(self, edge: Edge, action: str = ADDED) -> Diagram:
        """It takes the place of the pair's open edge, or of its arrow the other way."""
        import networkx as nx

        edge = tidy_edge(edge)
        if edge in self.edges:
            return self
        rivals = [other for other in self.open_edges if other.pair == edge.pair]
        if edge.type == DIRECTED:
            rivals.append(Edge(edge.target, edge.source, DIRECTED))
        diagram = self.without_edges(rivals)
        diagram = replace(
            diagram,
            nodes=tuple(dict.fromkeys([*self.nodes, *edge[:2]])),
            edges=(*diagram.edges, edge),
            spare=tuple(name for name in self.spare if name not in edge[:2]),
            changes=(*diagram.changes, Change(action, edge)),
        )
        if edge.type == DIRECTED and nx.has_path(diagram.arrows, edge.target, edge.source):
            back = nx.shortest_path(diagram.arrows, edge.target, edge.source)
            raise CycleError([edge.source, *back])
        return diagram

    def without_edges(self, edges: Iterable[Edge]) -> Diagram:
        gone = [edge for edge in edges if edge in self.edges]
        return replace(
            self,
            edges=tuple(edge for edge in self.edges if edge not in gone),
            changes=(*self.changes, *(Change(REMOVED, edge) for edge in gone)),
        )

    def without_node(self, name: str) -> Diagram:
        return replace(
            self.without_edges(edge for edge in self.edges if name in edge[:2]),
            nodes=tuple(other for other in self.nodes if other != name),
            unmeasured=self.unmeasured - {name},
            selected=self.selected - {name},
            roles=self.roles.renamed({name: None}),
            spare=tuple(other for other in self.spare if other != name),
            positions={other: at for other, at in self.positions.items() if other != name},
        )

    def renamed(self, names: Mapping[str, str]) -> Diagram:
        def new(name: str) -> str:
            return names.get(name, name)

        def new_edge(edge: Edge) -> Edge:
            return tidy_edge((new(edge.source), new(edge.target), edge.type))

        nodes = tuple(map(new, self.nodes))
        if len(set(nodes)) < len(nodes):
            twice = next(name for name in nodes if nodes.count(name) > 1)
            raise InputError(f"The diagram would have '{twice}' twice. Choose another name.")
        return replace(
            self,
            nodes=nodes,
            edges=tuple(map(new_edge, self.edges)),
            unmeasured=frozenset(map(new, self.unmeasured)),
            selected=frozenset(map(new, self.selected)),
            roles=self.roles.renamed(names),
            spare=tuple(name for name in map(new, self.spare) if name not in nodes),
            positions={new(name): at for name, at in self.positions.items()},
            changes=tuple(Change(action, new_edge(edge)) for action, edge in self.changes),
        )

    def spelled_out(self, randomised: Iterable[str] = ()) -> Diagram:
        """With a ↔ for each pair of free roots. What was `randomised` goes with nothing."""
        if not self.free_roots:
            return self
        roots = set(self.roots).difference(randomised)
        return replace(self.with_confounded(roots), free_roots=False)

    def with_confounded(self, names: Iterable[str]) -> Diagram:
        """With a ↔ for each pair of these."""
        links = (Edge(a, b, BIDIRECTED) for a, b in itertools.combinations(sorted(names), 2))
        return replace(self, edges=tuple(dict.fromkeys([*self.edges, *links])))

    def has_arrowhead_at(self, name: str) -> bool:
        return any(name in edge[:2] and edge.mark_at(name) == ARROW for edge in self.edges)

    def within(self, name: str) -> Diagram:
        """Among rows that are alike in a variable. It implies nothing that is false of them.

        A root then affects nothing. Any other variable may link all that leads to it.
        """
        import networkx as nx

        if not self.has_arrowhead_at(name):
            return self.without_node(name)
        causes = nx.ancestors(self.arrows, name) | {name}
        pairs = (edge.pair for edge in self.edges if edge.type == BIDIRECTED)
        linked = causes.union(*(pair for pair in pairs if causes.intersection(pair)))
        return replace(self.with_confounded(linked), unmeasured=self.unmeasured | {name})

    def directed(self) -> Diagram:
        """With arrows for its open edges. Of a PAG, that gives a member of the class."""
        if not (open_edges := self.open_edges):
            return self
        graph = MixedGraph.from_edges(self.nodes, self.edges)
        member = GraphClass(graph.marks).member
        edges = [edge for edge in self.edges if edge not in open_edges]
        for a, b, _ in open_edges:
            is_forward = member[graph.index[a]][graph.index[b]] == ARROW
            edges.append(Edge(a, b, DIRECTED) if is_forward else Edge(b, a, DIRECTED))
        return replace(self, edges=tuple(edges))

    def _matrix(self, kind: str) -> np.ndarray:
        """[source, target], for the edges of one type."""
        index = {name: v for v, name in enumerate(self.nodes)}
        flags = np.zeros((len(index), len(index)), dtype=bool)
        for edge in self.edges:
            flags[index[edge.source], index[edge.target]] |= edge.type == kind
        return flags | flags.T if kind == BIDIRECTED else flags

    def projection(self, names: Sequence[str]) -> Projection:
        """Onto `names`, as if all other nodes were unmeasured."""
        seen = list(map(self.nodes.index, names))
        return Projection.of(self._matrix(DIRECTED), self._matrix(BIDIRECTED), seen)

    def to_graph(self) -> MixedGraph:
        """With one edge for a pair: a ↔ beside an arrow becomes an unmeasured variable."""
        seen: dict[tuple[str, str], Edge] = {}
        hidden: list[Edge] = []
        for edge in sorted(self.edges, key=lambda edge: edge.type == BIDIRECTED):
            first = seen.setdefault(edge.pair, edge)
            if (first.type, edge.type) == (DIRECTED, BIDIRECTED):
                hidden += [Edge(str(edge), end, DIRECTED) for end in edge.pair]
            elif first != edge:
                raise InputError(f"There are two edges for one pair: {first} and {edge}. Keep one.")
        causes = dict.fromkeys(edge.source for edge in hidden)
        graph = MixedGraph.from_edges([*self.nodes, *causes], [*seen.values(), *hidden])
        return MixedGraph(graph.nodes, graph.marks, self.unmeasured.union(causes))

    def to_json(self) -> dict[str, Any]:
        return {
            "nodes": self.nodes,
            "edges": self.edges,
            "unmeasured": sorted(self.unmeasured),
            "selected": sorted(self.selected),
            "roles": self.roles,
            "free_roots": self.free_roots,
            "spare": self.spare,
            "positions": dict(self.positions),
            "origin": self.origin,
            "changes": self.changes,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Diagram:
        changes = tuple(Change(action, Edge(*edge)) for action, edge in stored["changes"])
        diagram = cls.of(stored["nodes"], stored["edges"], stored["unmeasured"])
        if not {edge.type for edge in (*diagram.edges, *(c.edge for c in changes))} <= set(ENDS):
            raise ValueError("its diagram has an unknown type of edge")
        exposure, outcome, adjusted, mediators, instrument = stored["roles"]
        return replace(
            diagram,
            selected=diagram.unmeasured.intersection(stored["selected"]),
            roles=Roles(exposure, outcome, tuple(adjusted), tuple(mediators), instrument),
            free_roots=bool(stored["free_roots"]),
            spare=tuple(stored["spare"]),
            positions={name: (float(x), float(y)) for name, (x, y) in stored["positions"].items()},
            origin=stored["origin"],
            changes=changes,
        )
