"""Where the nodes of a graph go and how its edges curve, by Graphviz. Units are points."""

from __future__ import annotations

import json
import math
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gspo_app.core.installation import start_child
from gspo_app.core.monitor import Monitor

Point = tuple[float, float]
Pair = tuple[str, str]
Link = tuple[str, str, bool]  # source, target, and whether the source belongs above the target

STYLES = {"down": "Causes above effects", "right": "Causes left of effects", "spring": "Compact"}
_IN_PROCESS = 45  # edges; Graphviz holds the GIL, so a larger graph gets a process
_MOST_LAYERED = 600  # edges
_MOST_IN_LAYERS = 80  # nodes, unless asked for: more make a strip too wide to read
_MOST_REROUTED = 60  # nodes
_PATIENCE = 12.0  # seconds, before a simpler style is tried
_lock = threading.Lock()  # Graphviz keeps global state


@dataclass(frozen=True)
class Drawing:
    """A route is a chain of cubic Béziers from the first name of a sorted pair to the second."""

    positions: Mapping[str, Point]
    routes: Mapping[Pair, tuple[Point, ...]]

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


def _graphviz(
    sizes: Mapping[str, Point],
    links: list[Link],
    style: str,
    fixed: Mapping[str, Point] | None = None,
) -> Drawing:
    """Graphviz sees only numbered boxes, in the order of the names."""
    import pygraphviz

    ids = {name: f"n{k}" for k, name in enumerate(sorted(sizes))}
    layered = fixed is None and style != "spring"
    dense = len(links) > 2.2 * len(sizes)  # the gaps also stand between passing edges
    with _lock:
        graph = pygraphviz.AGraph(directed=True)
        graph.node_attr.update(shape="box", fixedsize="true", label="")
        graph.edge_attr.update(dir="none", len=max(2.2, len(sizes) ** 0.5 / 5))
        if layered:
            graph.graph_attr.update(
                rankdir="LR" if style == "right" else "TB",
                nodesep=0.18 if dense else 0.25 if len(sizes) > 20 else 0.5,
                ranksep=min(1.6, (0.45 if dense else 0.6) + 0.035 * max(0, len(sizes) - 12)),
            )
            graph.graph_attr.update(nslimit=20 if len(links) < 200 else 3)
        else:
            curved = fixed is not None or (len(sizes) <= _MOST_REROUTED and len(links) < 200)
            graph.graph_attr.update(splines=str(curved).lower(), esep="+7", sep="+16")
            graph.graph_attr.update(
                {} if fixed else {"overlap": "vpsc", "start": 1, "K": len(sizes) / 60, "pack": 24}
            )
        for name, node in ids.items():
            place = {"pos": f"{fixed[name][0]},{-fixed[name][1]}"} if fixed else {}
            graph.add_node(node, width=sizes[name][0] / 72, height=sizes[name][1] / 72, **place)
        for a, b, ordered in links:
            # Side by side, two nodes need room for both arrowheads between them.
            free = {"constraint": "false", "minlen": 3 if dense else 2}
            graph.add_edge(ids[a], ids[b], **({} if ordered else free))
        program = "nop" if fixed else "dot" if layered else "neato" if len(sizes) < 300 else "sfdp"
        graph.layout(program)
        positions = {name: _point(graph.get_node(node).attr["pos"]) for name, node in ids.items()}
        curves = [graph.get_edge(ids[a], ids[b]).attr["pos"] or "" for a, b, _ in links]
        graph.close()
    first = next(iter(ids))
    dx, dy = (fixed[first][k] - positions[first][k] for k in (0, 1)) if fixed else (0.0, 0.0)
    placed, routes = fixed or positions, {}
    for (a, b, _), curve in zip(links, curves, strict=True):
        points = [(x + dx, y + dy) for x, y in map(_point, curve.split())]
        a, b = sorted((a, b))
        if len(points) % 3 == 1 and len(points) > 1:
            ends = [
                math.dist(points[0], placed[n]) - math.dist(points[-1], placed[n]) for n in (a, b)
            ]
            routes[a, b] = tuple(points if ends[0] < ends[1] else points[::-1])
    return Drawing(placed, routes)


def serve(path: str) -> None:
    """In a child process: replace the request in a file by its answer."""
    sizes, links, style = json.loads(Path(path).read_text())
    Path(path).write_text(json.dumps(_graphviz(sizes, links, style).to_json()))


def _in_child(
    sizes: Mapping[str, Point], links: list[Link], style: str, monitor: Monitor
) -> Drawing | None:
    with tempfile.TemporaryDirectory(prefix="gspo-") as folder:
        path = Path(folder, "layout.json")
        path.write_text(json.dumps([sizes, links, style]))
        child, deadline = start_child("layout", str(path)), time.monotonic() + _PATIENCE
        try:
            while child.poll() is None and time.monotonic() < deadline:
                monitor.check()
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0.03)
        finally:
            child.kill()
            child.wait()
        return Drawing.from_json(json.loads(path.read_text())) if child.returncode == 0 else None


def lay_out(
    sizes: Mapping[str, Point],
    links: Iterable[Link],
    style: str | None = None,
    monitor: Monitor | None = None,
) -> Drawing:
    """Lay out boxes of these sizes. What is too tangled for one style gets a simpler one."""
    links, style = sorted(links), style or ("down" if len(sizes) <= _MOST_IN_LAYERS else "spring")
    if len(links) <= _IN_PROCESS and len(sizes) <= _MOST_REROUTED:
        return _graphviz(sizes, links, style)
    for attempt in dict.fromkeys([style, "spring"] if len(links) <= _MOST_LAYERED else ["spring"]):
        if drawing := _in_child(sizes, links, attempt, monitor or Monitor()):
            return drawing
    step = max(width for width, _ in sizes.values()) + 60
    side = math.ceil(len(sizes) ** 0.5)
    return Drawing(
        {name: (k % side * step, k // side * step / 2) for k, name in enumerate(sorted(sizes))}, {}
    )


def with_routes(drawing: Drawing, sizes: Mapping[str, Point], pairs: Iterable[Pair]) -> Drawing:
    """Route around the nodes the pairs that have no route. In a large graph they stay straight."""
    links = [(a, b, False) for a, b in pairs if (a, b) not in drawing.routes]
    boxes = [(*drawing.positions[name], *size) for name, size in sizes.items()]
    if not links or len(sizes) > _MOST_REROUTED or len(links) > 2 * _IN_PROCESS:
        return drawing
    for k, (x, y, width, height) in enumerate(boxes):
        if any(
            abs(x - u) < (width + w) / 2 + 15 and abs(y - v) < (height + h) / 2 + 15
            for u, v, w, h in boxes[:k]
        ):
            return drawing  # there is no way around nodes that touch
    found = _graphviz(sizes, links, "", drawing.positions)
    return Drawing(drawing.positions, {**drawing.routes, **found.routes})
