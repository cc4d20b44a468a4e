"""Where the nodes of a graph go and how its edges curve: one call of Graphviz. Units are points."""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

Point = tuple[float, float]
Pair = tuple[str, str]
Link = tuple[str, str, bool]  # source, target, and whether the source belongs above the target

MOST_ROUTED = 60  # nodes
_lock = threading.Lock()  # Graphviz keeps global state


@dataclass(frozen=True)
class Drawing:
    """A route is a chain of cubic Béziers from the first name of a sorted pair to the second."""

    positions: Mapping[str, Point]
    routes: Mapping[Pair, tuple[Point, ...]]

    def bounds(self, sizes: Mapping[str, Point]) -> tuple[float, float, float, float]:
        """Left, top, right and bottom."""
        points = [point for route in self.routes.values() for point in route]
        for name, (x, y) in self.positions.items():
            width, height = sizes[name]
            points += [(x - width / 2, y - height / 2), (x + width / 2, y + height / 2)]
        xs, ys = zip(*points, strict=True)
        return min(xs), min(ys), max(xs), max(ys)

    def renamed(self, names: Mapping[str, str]) -> Drawing:
        """The routes of renamed nodes are dropped, since a route runs in the order of names."""
        positions = {names.get(name, name): place for name, place in self.positions.items()}
        same = {name for name in self.positions if names.get(name, name) == name}
        return Drawing(positions, {p: route for p, route in self.routes.items() if same >= {*p}})

    def to_json(self) -> dict[str, Any]:
        routes = [[a, b, points] for (a, b), points in self.routes.items()]
        return {"positions": dict(self.positions), "routes": routes}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Drawing:
        return cls(
            {name: (float(x), float(y)) for name, (x, y) in stored["positions"].items()},
            {
                (a, b): tuple((float(x), float(y)) for x, y in points)
                for a, b, points in stored["routes"]
            },
        )


def _point(text: str) -> Point:
    x, y = text.split(",")[:2]
    return float(x), -float(y)


def _node_gap(nodes: int, dense: bool) -> float:
    """Between the nodes of one layer, in inches."""
    if dense:
        return 0.16
    return 0.22 if nodes > 12 else 0.4


def _layout_program(nodes: int, layered: bool) -> str:
    if layered:
        return "dot"
    return "neato" if nodes < 300 else "sfdp"


def _read_routes(
    links: list[Link], curves: list[str], placed: Mapping[str, Point]
) -> dict[Pair, tuple[Point, ...]]:
    """Graphviz's splines, each from the first name of its sorted pair."""
    routes = {}
    for (a, b, _), curve in zip(links, curves, strict=True):
        points = list(map(_point, curve.split()))
        a, b = sorted((a, b))
        if len(points) % 3 == 1 and len(points) > 1:
            ends = [
                math.dist(points[0], placed[n]) - math.dist(points[-1], placed[n]) for n in (a, b)
            ]
            routes[a, b] = tuple(points if ends[0] < ends[1] else points[::-1])
    return routes


def graphviz(sizes: Mapping[str, Point], links: list[Link], style: str) -> Drawing:
    """Graphviz sees only numbered boxes, in the order of the names."""
    import pygraphviz

    ids = {name: f"n{k}" for k, name in enumerate(sorted(sizes))}
    layered = style != "spring"
    dense = len(links) > 2.2 * len(sizes)  # the gaps also stand between passing edges
    with _lock:
        graph = pygraphviz.AGraph(directed=True)
        graph.node_attr.update(shape="box", fixedsize="true", label="")
        graph.edge_attr.update(dir="none", len=0.75 + 0.55 * min(len(links) / len(sizes), 5))
        if layered:
            graph.graph_attr.update(
                rankdir="LR" if style == "right" else "TB",
                nodesep=_node_gap(len(sizes), dense),
                ranksep=min(1.2, 0.5 + 0.02 * max(0, len(sizes) - 20)),
            )
            graph.graph_attr.update(nslimit=20 if len(links) < 200 else 3)
        else:
            curved = len(sizes) <= MOST_ROUTED and len(links) < 200
            graph.graph_attr.update(splines=str(curved).lower(), esep="+7", sep="+16")
            graph.graph_attr.update(overlap="vpsc", start=1, K=len(sizes) / 60, pack=24)
            if len(sizes) > 8:
                graph.graph_attr.update(ratio=0.66)  # as wide as a window is
        for name, node in ids.items():
            graph.add_node(node, width=sizes[name][0] / 72, height=sizes[name][1] / 72)
        for a, b, ordered in links:
            # Side by side, two nodes need room for both arrowheads between them.
            free = {"constraint": "false", "minlen": 3 if dense else 2}
            graph.add_edge(ids[a], ids[b], **({} if ordered else free))
        graph.layout(_layout_program(len(sizes), layered))
        positions = {name: _point(graph.get_node(node).attr["pos"]) for name, node in ids.items()}
        curves = [graph.get_edge(ids[a], ids[b]).attr["pos"] or "" for a, b, _ in links]
        graph.close()
    return Drawing(positions, _read_routes(links, curves, positions))
