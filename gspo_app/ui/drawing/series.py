"""A series as a picture: folded, with one node for each variable, or unrolled in time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from gspo_app.core.drawing.graphviz import Drawing, Point
from gspo_app.core.graphs.lags import Window, lagged
from gspo_app.core.graphs.mixed import BIDIRECTED, Edge
from gspo_app.ui.drawing.shapes import Picture, Stroke

_ACROSS, _DOWN = 130.0, 34.0  # between the nodes of an unrolled series


def _folded(edge: Edge, window: Window) -> tuple[Edge, int]:
    """The edge between the variables, from the earlier end, and its lag."""
    a, i = window.places[edge.source]
    b, j = window.places[edge.target]
    return (Edge(a, b, edge.type), i - j) if i >= j else (Edge(b, a, edge.type), j - i)


def folded_edges(edges: Iterable[Edge], window: Window) -> list[Edge]:
    """One for each pair of variables: what a layout needs."""
    between = (_folded(edge, window)[0] for edge in edges if window.is_between(edge))
    return list({edge.pair: edge for edge in between}.values())


def folded(picture: Picture, window: Window) -> Picture:
    """Lags that look alike share a line. It stands for the edge that is surest."""
    alike: dict[tuple[object, ...], list[tuple[int, Stroke]]] = defaultdict(list)
    for stroke in picture.strokes:
        if window.is_latest(stroke.edge):
            edge, lag = _folded(stroke.edge, window)
            kind = (edge.source,) if edge.source == edge.target else (edge, lag > 0, stroke.text)
            alike[kind].append((lag, stroke))
    strokes = []
    for group in alike.values():
        lags = sorted(lag for lag, _ in group)
        surest = max(group, key=lambda entry: (entry[1].width, -entry[0]))[1]
        edge = _folded(surest.edge, window)[0]
        text = f"t-{','.join(map(str, lags))}" if lags[0] else ""
        if edge.source == edge.target:
            surest = replace(surest, text="")  # its lags may differ in sign
            text = "" if lags == [1] else text
        elif text and edge.type == BIDIRECTED:
            text = f"{edge.source} {text}"  # its ends look alike
        text = " ".join(filter(None, (text, surest.text)))
        strokes.append(replace(surest, edge=edge, text=text, stands_for=surest.edge.pair))
    caption = "t-1 on an edge: from one step before. A loop: from a variable's own past."
    return replace(picture, nodes=window.variables, strokes=strokes).captioned(caption)


def unrolled_drawing(window: Window, sizes: Mapping[str, Point], edges: Sequence[Edge]) -> Drawing:
    """Time runs to the right, and linked variables are in nearby rows."""
    import networkx as nx

    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(window.variables)
    graph.add_edges_from(edge.pair for edge in folded_edges(edges, window))
    width, height = (max(size[k] for size in sizes.values()) for k in (0, 1))
    across = max(_ACROSS, 22.0 * len(graph))
    shift = 0.5 if window.lags > 1 else 0.0
    positions = {
        # Every other step is half a row lower, so that long lags pass between its nodes.
        lagged(name, lag): (-lag * (width + across), (row + lag % 2 * shift) * (height + _DOWN))
        for row, name in enumerate(nx.utils.reverse_cuthill_mckee_ordering(graph))
        for lag in range(window.lags + 1)
    }
    routes = {}
    for a, b in (edge.pair for edge in edges):
        x, top = positions[a]
        other, bottom = positions[b]
        if x == other and abs(top - bottom) > 1.5 * (height + _DOWN):  # around the nodes between
            out = x + width / 2 + min(20 + 0.3 * abs(top - bottom), 0.8 * across)
            ends = [(x + sizes[name][0] / 2, positions[name][1]) for name in (a, b)]
            routes[a, b] = ends[0], (out, top), (out, bottom), ends[1]
    return Drawing(positions, routes)
